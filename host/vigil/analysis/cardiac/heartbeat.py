"""Taking the heartbeat out of each row, and nothing that is not shown to be the heartbeat."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vigil.analysis.cardiac import beat_fit
from vigil.analysis.cardiac.beats import HALF_QRS, Beat, Tracker
from vigil.analysis.cardiac.cycle import BEFORE, LATE, LENGTH, QRS
from vigil.analysis.cardiac.rhythm import find_rhythm
from vigil.analysis.cardiac.template import CLAIM, Lesson, Template
from vigil.analysis.cardiac.waveforms import delayed, inner
from vigil.analysis.conditioning.history import History
from vigil.analysis.criteria import STARTING_S
from vigil.analysis.results import RATE_HZ
from vigil.signals import Floats

_LEARN_FROM = (STARTING_S + 1) * RATE_HZ
_RETRY_S = 5
_LEAD_RETRY_S = 30
_PASSES = 3
_STRANGE_CLAIM = 128.0  # of an ectopic beat, or one not yet found, so that its neighbours do not learn it
_MIDDLE = np.hanning(LENGTH)
_ERROR_WITH_LEAD, _ERROR_WITHOUT_LEAD = 0.006, 0.012  # the rms that remains, as a share of the QRS
_LARGEST_ALLOWED_FOR_UV = 40.0  # a larger heartbeat buys no more allowance


@dataclass(frozen=True, slots=True)
class _Cycle:
    beat: Beat
    start: int
    slope: Floats


class Heartbeat:
    """Rows are the scalp channels, then the ECG leads. Signals are differences between samples."""

    def __init__(self, rows: int, scalp_rows: int) -> None:
        self._rows, self._scalp_rows = rows, scalp_rows
        self._slope = History(rows)
        self._seen = History(rows)
        self._left = History(rows)  # the signal less the average cycles
        self._fitted = History(rows)  # what is further put down to single beats
        self._claims = History(1)
        self._tapes = (self._slope, self._seen, self._left, self._fitted, self._claims)
        self._present = np.zeros(rows, dtype=bool)
        self._tracker: Tracker | None = None
        self._template = Template(rows, scalp_rows)
        self._to_fit: deque[_Cycle] = deque()
        self._to_learn: deque[_Cycle] = deque()
        self._ectopics: deque[int] = deque()
        self._unlocked_s = 0
        self._locked_s = 0
        self._signal_from = 0
        self._followed = 0
        self._hidden_until = 0

    @property
    def rate_bpm(self) -> float | None:
        return self._tracker.rate_bpm if self._tracker else None

    @property
    def settled(self) -> bool:
        """The heartbeat is known, or has been looked for in enough signal to be taken for absent."""
        return self._tracker is not None or self._unlocked_s >= STARTING_S

    @property
    def on_scalp(self) -> bool:
        """The ECG lead alone would prove only that the chest is connected."""
        return bool(self.rate_bpm) and self._template.on_scalp

    @property
    def lead_row(self) -> int | None:
        return int(self._tracker.rows[0]) if self._tracker and self._tracker.in_lead else None

    @property
    def qrs_uv(self) -> Floats:
        return self._template.qrs_uv

    @property
    def error_uv(self) -> Floats:
        share = _ERROR_WITHOUT_LEAD if self.lead_row is None else _ERROR_WITH_LEAD
        return share * np.minimum(self._template.qrs_uv, _LARGEST_ALLOWED_FOR_UV)

    def push(self, slope: Floats, present: NDArray[np.bool_]) -> None:
        """Take in one second."""
        second = slice(self._slope.end, self._slope.end + RATE_HZ)
        for tape in self._tapes:
            tape.advance(RATE_HZ)
        self._slope[second] = slope
        self._seen[second] = present[:, None].astype(np.float64)
        self._left[second] += slope
        self._present = present
        if not present.any():
            self._signal_from = second.stop
        elif self._tracker is None:
            self._unlocked_s += 1

    def follow(self, present: NDArray[np.bool_], untaken: int) -> None:
        """Find the beats in what was pushed. `present` is that of the last second with any signal."""
        end, tracker = self._slope.end, self._tracker
        if self._followed == end or not present.any():
            return
        self._followed = end
        if tracker and not self._present.any():
            # A break: finish the signal before it, and keep the heartbeat for the signal after it.
            self._place(tracker.search_to_break(self._slope, present, end - RATE_HZ))
            return
        if tracker is None:
            if self._unlocked_s <= STARTING_S + 1 or not self._unlocked_s % _RETRY_S:
                self._relearn(present, untaken)
            return
        self._locked_s += 1
        if present[tracker.rows].any():
            self._place(tracker.search(self._slope, present))
        lead_idle = not tracker.in_lead and self._rows > self._scalp_rows
        if tracker.lost or not present[tracker.rows].any():
            self._tracker, self._unlocked_s = None, 0
            self._template = Template(self._rows, self._scalp_rows)
            self._relearn(present, untaken)
        elif not self._locked_s % _RETRY_S and self._template.outgrown:
            self._relearn(present, untaken)
        elif lead_idle and not self._locked_s % _LEAD_RETRY_S:
            self._relearn(present, untaken, only_lead=True)

    def take(self, start: int, resumed: NDArray[np.bool_]) -> tuple[Floats, Floats, bool]:
        """The second from `start` without and with its heartbeat, and whether an ectopic beat hid any of it.

        `resumed` marks the rows that had no signal before it.
        """
        second = slice(start, start + RATE_HZ)
        raw = self._slope[second]
        if self._tracker is None:
            return raw, raw, False
        while self._to_fit and self._to_fit[0].start < second.stop:
            cycle = self._to_fit.popleft()
            left_uv = self._remaining(cycle.start, LATE.stop)
            usual_uv = cycle.slope[:, : LATE.stop].cumsum(axis=1)
            fit_uv = beat_fit.of_usual_beat(
                left_uv, usual_uv, self.qrs_uv, self._scalp_rows, early=cycle.beat.early
            )
            self._put_down(cycle.start, fit_uv)
        while self._ectopics and self._ectopics[0] < second.stop:
            first = self._ectopics.popleft()
            left_uv = self._remaining(first, beat_fit.ECTOPIC_LENGTH)
            # It has an axis of its own, so it may be large where the usual beat is small.
            qrs_uv = np.maximum(self.qrs_uv, self.qrs_uv[: self._scalp_rows].max())
            self._put_down(first, beat_fit.of_ectopic_beat(left_uv, qrs_uv))
            self._hidden_until = first + beat_fit.ECTOPIC_LENGTH
        if resumed.any():
            left_uv = self._remaining(start, beat_fit.OPENING_LENGTH)
            self._put_down(start, beat_fit.of_unseen_beat(left_uv, self._template.late_uv * resumed))
        while self._to_learn and self._to_learn[0].start + LENGTH < second.stop:
            self._template.learn(self._lesson(self._to_learn.popleft()))
        clean = (self._left[second] - self._fitted[second]) * self._seen[second]
        return np.where(self._template.believed[:, None], clean, raw), raw, self._hidden_until > start

    def _remaining(self, start: int, length: int) -> Floats:
        stretch = slice(start, start + length)
        return np.asarray(
            ((self._left[stretch] - self._fitted[stretch]) * self._seen[stretch]).cumsum(axis=1)
        )

    def _put_down(self, start: int, level_uv: Floats) -> None:
        fitted = self._fitted[start + 1 : start + 1 + level_uv.shape[1]]
        fitted[:, :-1] += level_uv[:, 1:]
        fitted -= level_uv

    def _relearn(self, present: NDArray[np.bool_], untaken: int, *, only_lead: bool = False) -> None:
        """Start afresh from the last seconds, if the heartbeat can be found in them."""
        end = self._slope.end
        start = max(end - _LEARN_FROM, min(self._signal_from, untaken))
        found = find_rhythm(self._slope, start, present, scalp_rows=self._scalp_rows)
        if found is None or (only_lead and not found[0].in_lead):
            return
        self._tracker, beats = found
        self._template = Template(self._rows, self._scalp_rows, by_lead=self._tracker.in_lead)
        self._locked_s = 0
        unsearched = slice(self._tracker.searched - HALF_QRS, end + RATE_HZ)
        for attempt in range(_PASSES + 1):
            self._clear(start)
            self._place(beats)
            self._claims[unsearched] += _STRANGE_CLAIM
            whole = [cycle for cycle in self._to_learn if start <= cycle.start + QRS.start <= end - LATE.stop]
            if attempt < _PASSES and len(whole) > 1:
                self._template.learn_all([self._lesson(cycle) for cycle in whole])
        self._claims[unsearched] -= _STRANGE_CLAIM
        self._to_learn = deque(cycle for cycle in self._to_learn if cycle.start + QRS.start > end - LATE.stop)

    def _clear(self, start: int) -> None:
        everything = slice(start - 2 * RATE_HZ, self._slope.end + 2 * RATE_HZ)
        self._left[everything] = self._slope[everything]
        self._fitted[everything] = self._claims[everything] = 0
        for queue in (self._to_fit, self._to_learn, self._ectopics):
            queue.clear()

    def _place(self, beats: list[Beat]) -> None:
        for beat in beats:
            if beat.ectopic:
                first = round(beat.at) - beat_fit.ECTOPIC_BEFORE
                self._ectopics.append(first)
                self._claims[first : first + beat_fit.ECTOPIC_LENGTH] += _STRANGE_CLAIM
                continue
            cycle = _Cycle(beat, *self._template.placed(beat.at))
            whole = slice(cycle.start, cycle.start + LENGTH)
            self._left[whole] -= cycle.slope
            self._claims[whole] += CLAIM
            self._to_fit.append(cycle)
            self._to_learn.append(cycle)

    def _lesson(self, cycle: _Cycle) -> Lesson:
        whole = slice(cycle.start, cycle.start + LENGTH)
        seen = self._seen[whole]
        left = self._left[whole] * seen
        drift = inner(left, _MIDDLE)[:, None] / (inner(seen, _MIDDLE)[:, None] + 1e-9)
        left_over = delayed(left - drift * seen, cycle.start + BEFORE - cycle.beat.at)
        return Lesson(left_over, CLAIM / self._claims[whole][0], seen[:, BEFORE])

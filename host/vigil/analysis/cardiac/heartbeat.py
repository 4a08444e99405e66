"""Taking the heartbeat out of each row, and nothing that is not shown to be the heartbeat."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vigil.analysis.cardiac import beat_fit
from vigil.analysis.cardiac.beat_window import FIT_LENGTH, QRS_BUMP, Expected, around_qrs
from vigil.analysis.cardiac.beats import Beat
from vigil.analysis.cardiac.cycle import BEFORE, LATE, LENGTH, QRS, WIDE_QRS
from vigil.analysis.cardiac.field import FieldFit
from vigil.analysis.cardiac.lead import LeadTracker
from vigil.analysis.cardiac.rhythm import Tracker, find_rhythm
from vigil.analysis.cardiac.template import OVERLAP_WEIGHT, Residual, Template
from vigil.analysis.cardiac.waveforms import delayed, inner
from vigil.analysis.conditioning.history import History
from vigil.analysis.criteria import STARTING_S, UNJUDGED_UV
from vigil.analysis.results import RATE_HZ
from vigil.signals import Floats
from vigil_kernels import peak_to_peak

_LEARN_FROM = (STARTING_S + 1) * RATE_HZ
_RETRY_S = 5
_LEAD_RETRY_S = 10
_LONGEST_PAUSE_S = 4
_NEW_SHAPE_BEATS = 6
_KNOWN_SHARE = 0.5  # of the first signal, for which an electrode must have been on
_INTERPOLATED = 1.2  # times the usual interval, between the beats on either side
_PASSES = 3
_MIDDLE = np.hanning(LENGTH)
_ERROR_WITH_LEAD, _ERROR_WITHOUT_LEAD = 0.006, 0.012  # the rms that remains, as a share of the QRS
_ERROR_AROUND_ODD_BEAT = 0.009
_LARGEST_ALLOWED_FOR_UV = 30.0  # a larger heartbeat buys no more allowance
_IN_A_BEAT = 0.15  # of OVERLAP_WEIGHT: from the P wave to past the T wave
_RINGING = RATE_HZ // 5
_QRS_CHANGED, _QRS_GROWN = 0.12, 0.15  # in rms: its shape, and its size
_OFF_BEAT = 0.15  # of the usual interval
_RUN_LENGTH = WIDE_QRS.start + 130  # the next odd beat then begins before this one is over
_DRIFT_SAMPLES = RATE_HZ
_FADED_GAIN, _GAIN_STEP = (
    0.35,
    0.12,
)  # the scalp has lost the heartbeat if eight beats or so have been this small

# A beat with no template, or one not yet found, takes nearly all that it overlaps, so that no neighbour learns it.
_UNKNOWN_WEIGHT = 128.0
_ODD_CYCLE = np.where(np.arange(LENGTH) < LATE.stop, 10, 1) * OVERLAP_WEIGHT
_UNKNOWN_CYCLE = np.where(np.abs(np.arange(LENGTH) - BEFORE - 55) < 100, _UNKNOWN_WEIGHT, OVERLAP_WEIGHT)


@dataclass(frozen=True, slots=True)
class _Cycle:
    beat: Beat
    start: int
    template: Template | None
    subtracted: Floats | None

    @property
    def weight(self) -> Floats:
        if self.subtracted is None:
            return _UNKNOWN_CYCLE
        return OVERLAP_WEIGHT if self.beat.usual else _ODD_CYCLE


class Heartbeat:
    """Rows are the scalp channels, the ECG leads, then any others. Signals are differences between samples."""

    def __init__(self, rows: int, scalp_rows: int, leads: range) -> None:
        self._rows, self._scalp_rows, self._leads = rows, scalp_rows, leads
        self._slope, self._seen = History(rows), History(rows)
        self._left = History(rows)  # the signal less the templates
        self._fitted = History(rows)  # what is further put down to single beats
        self._overlap = History(1)
        # How far a beat stood out of its template; where it may have left a trace; and where it is of an odd shape.
        self._odd = History(3)
        self.breath = History(rows)
        """What a later stage puts down to breathing. Beats are averaged and fitted without it."""
        self.breath_field: Floats | None = None
        self.qrs_sizes: deque[tuple[float, float]] = deque(maxlen=64)
        """The time of each recent usual beat, and the size of its QRS in the lead over the template's."""
        self._present = np.zeros(rows, dtype=bool)
        self._tracker: Tracker | None = None
        self._to_fit: deque[_Cycle] = deque()
        self._to_average: deque[_Cycle] = deque()
        self._unlocked_s = self._locked_s = self._signal_from = self._followed = 0
        self._forget(None)

    @property
    def rate_bpm(self) -> float | None:
        return self._tracker.intervals.rate_bpm if self._tracker else None

    @property
    def settled(self) -> bool:
        """The heartbeat is known, or has been looked for in enough signal to be taken for absent."""
        return not self._new_rows_s if self._tracker else self._unlocked_s >= STARTING_S

    @property
    def on_scalp(self) -> bool:
        """The ECG lead alone would prove only that the chest is connected."""
        return (
            bool(self.rate_bpm)
            and self._usual.on_scalp
            and self._gain > _FADED_GAIN
            and self._since_beat_s < _LONGEST_PAUSE_S
        )

    @property
    def lead_row(self) -> int | None:
        return self._tracker.lead_row if self._tracker else None

    @property
    def qrs_uv(self) -> Floats:
        return self._usual.qrs_uv

    def error_uv(self, *, around_odd_beat: bool) -> Floats:
        with_lead = _ERROR_AROUND_ODD_BEAT if around_odd_beat else _ERROR_WITH_LEAD
        share = _ERROR_WITHOUT_LEAD if self.lead_row is None else with_lead
        return share * np.minimum(self.qrs_uv, _LARGEST_ALLOWED_FOR_UV)

    @property
    def fitted_until(self) -> int:
        """Before this sample, every beat is wholly taken out."""
        unsearched = self._tracker.searched - BEFORE if self._tracker else self._slope.end
        return min(unsearched, self._to_fit[0].start + QRS.start) if self._to_fit else unsearched

    def push(self, slope: Floats, present: NDArray[np.bool_]) -> None:
        """Take in one second."""
        second = slice(self._slope.end, self._slope.end + RATE_HZ)
        for history in (
            self._slope,
            self._seen,
            self._left,
            self._fitted,
            self._overlap,
            self._odd,
            self.breath,
        ):
            history.advance(RATE_HZ)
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
            if tracker.searched < end - RATE_HZ:
                self._place(tracker.search(self._slope, present, end - RATE_HZ))
            tracker.resume(end)
            return
        if tracker is None:
            if self._unlocked_s <= STARTING_S + 1 or not self._unlocked_s % _RETRY_S:
                self._relearn(present, untaken)
            return
        self._locked_s += 1
        self._since_beat_s += 1
        self._new_rows_s = (self._new_rows_s + 1) * bool(
            (present[: self._scalp_rows] & ~self._known_rows).any()
        )
        self._place(tracker.search(self._slope, present, end - tracker.latency))
        if tracker.lost and isinstance(tracker, LeadTracker) and self.on_scalp:
            self._tracker, self._locked_s = tracker.without_lead(), 0
        elif tracker.lost:
            self._forget(None)
            self._unlocked_s = 0
            self._relearn(present, untaken)
        elif self._new_rows_s > STARTING_S or (not self._locked_s % _RETRY_S and self._usual.stale):
            self._known_rows, self._new_rows_s = self._known_rows | present[: self._scalp_rows], 0
            self._relearn(present, untaken, only_lead=tracker.lead_row is not None)
        elif tracker.lead_row is None and self._leads and not self._locked_s % _LEAD_RETRY_S:
            self._relearn(present, untaken, only_lead=True)

    def fit(self, start: int, resumed: NDArray[np.bool_]) -> None:
        """Finish the beats that reach into the second from `start`. The `resumed` rows had no signal before it."""
        if self._tracker is None:
            return
        while self._to_fit and self._to_fit[0].start < start + RATE_HZ:
            self._fit(self._to_fit.popleft())
        if resumed.any():
            left_uv = self._remaining(start, start + beat_fit.OPENING_LENGTH).cumsum(axis=1)
            self._take_out(start, beat_fit.of_unseen_beat(left_uv, self._usual.late_uv * resumed))
        while self._to_average and self._to_average[0].start + LENGTH < start + RATE_HZ:
            cycle = self._to_average.popleft()
            if cycle.template and cycle.template.add(
                self._residual(cycle),
                self._fitter.field_fit.projection,
                subtracted=cycle.subtracted is not None,
            ):
                self._fitter.review(cycle.template)

    def without_beats(self, start: int, stop: int) -> tuple[Floats, Floats]:
        """The signal less the heartbeat, on rows where the template looks cardiac; and what single beats took."""
        stretch = slice(start, stop)
        if self._tracker is None:
            return self._slope[stretch], self._fitted[stretch] * 0
        believed = self._usual.believed[:, None]
        fitted = self._fitted[stretch] * self._seen[stretch] * believed
        return np.where(
            believed, self._left[stretch] * self._seen[stretch] - fitted, self._slope[stretch]
        ), fitted

    @property
    def field(self) -> FieldFit:
        return self._fitter.field_fit

    def beats(self, start: int) -> NDArray[np.bool_]:
        """The samples of a second that lie between a P wave and the end of its T wave."""
        return np.asarray(self._overlap[start : start + RATE_HZ][0] > _IN_A_BEAT)

    def odd_beats(self, start: int) -> NDArray[np.bool_]:
        """The samples of a second that lie within a beat of an unusual shape."""
        return np.asarray(self._odd[start : start + RATE_HZ][2] > 0)

    def trim(
        self, start: int, cleaned_uv: Floats
    ) -> tuple[NDArray[np.bool_], NDArray[np.bool_]] | tuple[None, None]:
        """Take the last traces of odd beats from a high-passed second of the scalp.

        Gives the samples in which a beat stood out, and all those that were altered, if there are any.
        """
        size_uv, altered, _ = self._odd[start : start + RATE_HZ]
        if not altered.any():
            return None, None
        return size_uv + self._fitter.trim(cleaned_uv, altered) > UNJUDGED_UV, altered > 0

    @property
    def _usual(self) -> Template:
        return self._template(self._tracker.commonest if self._tracker else 0)

    def _template(self, shape: int) -> Template:
        if shape not in self._templates:
            known = self._tracker.shapes if self._tracker else ()
            self._templates = {number: each for number, each in self._templates.items() if number in known}
            self._templates[shape] = Template(self._rows, self._scalp_rows, self.lead_row)
        return self._templates[shape]

    def _forget(self, tracker: Tracker | None) -> None:
        self._tracker, self._locked_s, self._gain = tracker, 0, 1.0
        self._last_usual, self._since_beat_s = True, 0
        self._known_rows, self._new_rows_s = np.zeros(self._scalp_rows, dtype=bool), 0
        self._last_at = -math.inf
        self._templates: dict[int, Template] = {}
        self._fitter = beat_fit.BeatFitter(self._scalp_rows)

    def _fit(self, cycle: _Cycle) -> None:
        scalp, start = slice(self._scalp_rows), cycle.start
        if self._leaves_the_rhythm_alone(cycle):
            return
        slope = self._remaining(start - _DRIFT_SAMPLES, start + FIT_LENGTH)
        left_uv = slope[:, _DRIFT_SAMPLES:].cumsum(axis=1)
        expected = self._expected(cycle, left_uv)
        self._last_usual, self._last_at = cycle.beat.usual, cycle.beat.at
        if expected.odd:
            self._odd[start + WIDE_QRS.start : start + LATE.stop][2] = 1
        drift = slope[scalp, :_DRIFT_SAMPLES].sum(axis=1) / _DRIFT_SAMPLES
        seen = self._seen[start + BEFORE : start + BEFORE + 1][scalp, 0]
        fit = self._fitter.fit(left_uv[scalp], expected, drift, seen, self.breath_field)
        if fit is None:
            return
        self._take_out(start, fit.resized_uv)
        if not expected.odd:
            self._gain += _GAIN_STEP * (min(max(fit.gain, -1), 2) - self._gain)
        if fit.odd_uv is not None:
            self._take_out(start, fit.odd_uv)
            length = fit.odd_uv.shape[1]
            size_uv, altered, _ = self._odd[start : start + length + _RINGING]
            if peak_to_peak(fit.odd_uv).max() > 2 * UNJUDGED_UV:
                np.maximum(size_uv[:length], np.abs(fit.odd_uv).max(axis=0), out=size_uv[:length])
            altered[WIDE_QRS if length == WIDE_QRS.stop else slice(None)] = 1

    def _leaves_the_rhythm_alone(self, cycle: _Cycle) -> bool:
        """A new kind of wave between two beats that are on time is a jolt of the lead, as in handling."""
        intervals, following = self._tracker and self._tracker.intervals, next(iter(self._to_fit), None)
        if cycle.subtracted is not None or not (intervals and intervals.typical and intervals.regular):
            return False
        is_new = cycle.template is None or not cycle.template.beats
        return (
            is_new
            and following is not None
            and following.beat.usual
            and self._last_usual
            and following.beat.at - self._last_at < _INTERPOLATED * intervals.typical
        )

    def _expected(self, cycle: _Cycle, left_uv: Floats) -> Expected:
        """From the rhythm and the lead. It also notes the size of a usual QRS there, for the breath."""
        scalp, beat, template, lead = slice(self._scalp_rows), cycle.beat, cycle.template, self.lead_row
        own = template if template and template.ready else self._usual
        usual_uv = None if cycle.subtracted is None else cycle.subtracted[:, :FIT_LENGTH].cumsum(axis=1)
        interval = self._to_fit[0].beat.at - beat.at if self._to_fit else math.inf
        own_length = round(min(FIT_LENGTH, interval + WIDE_QRS.start))
        odd_next = bool(self._to_fit) and not self._to_fit[0].beat.usual
        lead_change, qrs_changed = 0.0, False
        if lead is not None and usual_uv is not None:
            lead_change = peak_to_peak(around_qrs(left_uv[lead], own_length)) / (own.qrs_uv[lead] + 1)
            left, usual = left_uv[lead, WIDE_QRS] @ QRS_BUMP, usual_uv[lead, WIDE_QRS] @ QRS_BUMP
            growth = left @ usual / (usual @ usual + 1e-9)
            qrs_changed = left @ left > (min(growth**2, _QRS_GROWN**2) + _QRS_CHANGED**2) * (usual @ usual)
            if beat.usual:
                self.qrs_sizes.append((beat.at, 1 + growth))
        typical = (self._tracker and self._tracker.intervals.typical) or 0.0
        return Expected(
            template_uv=None if usual_uv is None else usual_uv[scalp],
            size_uv=max(self.qrs_uv[scalp].max(), own.qrs_uv[scalp].max()),
            odd=usual_uv is None or not beat.usual,
            new_shape=template is None or (template.beats < _NEW_SHAPE_BEATS and template is not self._usual),
            among_usual=beat.usual and self._last_usual and not odd_next,
            own_length=own_length,
            run_goes_on=odd_next and own_length < _RUN_LENGTH,
            off_beat=bool(typical)
            and max(abs(beat.at - self._last_at - typical), typical - interval) > _OFF_BEAT * typical,
            lead_change=float(lead_change),
            qrs_changed=bool(qrs_changed),
        )

    def _remaining(self, start: int, stop: int) -> Floats:
        stretch = slice(start, stop)
        return np.asarray(
            (self._left[stretch] - self._fitted[stretch] - self.breath[stretch]) * self._seen[stretch]
        )

    def _take_out(self, start: int, level_uv: Floats) -> None:
        fitted = self._fitted[start : start + 1 + level_uv.shape[1]][: len(level_uv)]
        fitted[:, :-1] += level_uv
        fitted[:, 1:] -= level_uv

    def _relearn(self, present: NDArray[np.bool_], untaken: int, *, only_lead: bool = False) -> None:
        """Start afresh from the last seconds, if the heartbeat can be found in them."""
        end = self._slope.end
        start = max(end - _LEARN_FROM, min(self._signal_from, untaken))
        found = find_rhythm(
            self._slope, start, present, scalp_rows=self._scalp_rows, leads=self._leads, only_lead=only_lead
        )
        if found is None:
            return
        tracker, beats = found
        self._forget(tracker)
        seen = self._seen[start:end][: self._scalp_rows].sum(axis=1)
        self._known_rows = seen > _KNOWN_SHARE * np.count_nonzero(self._seen[start:end].any(axis=0))
        unsearched = slice(tracker.searched - WIDE_QRS.stop + BEFORE, end + RATE_HZ)
        for attempt in range(_PASSES + 1):
            self._clear(start)
            self._place(beats, trial=attempt < _PASSES)
            self._overlap[unsearched] += _UNKNOWN_WEIGHT
            whole = [
                cycle for cycle in self._to_average if start <= cycle.start + QRS.start <= end - LATE.stop
            ]
            for template in self._templates.values() if attempt < _PASSES else ():
                if len(own := [self._residual(cycle) for cycle in whole if cycle.template is template]) > 1:
                    template.average_all(own)
        self._overlap[unsearched] -= _UNKNOWN_WEIGHT
        self._to_average = deque(
            cycle for cycle in self._to_average if cycle.start + QRS.start > end - LATE.stop
        )
        self._fitter.start(np.array([
            self._remaining(cycle.start, cycle.start + FIT_LENGTH)[: self._scalp_rows].cumsum(axis=1)
            for cycle in whole or self._to_fit
        ]), self._templates.values())  # fmt: skip

    def _clear(self, start: int) -> None:
        everything = slice(start - 2 * RATE_HZ, self._slope.end + 2 * RATE_HZ)
        self._left[everything] = self._slope[everything]
        self._fitted[everything] = self._overlap[everything] = self._odd[everything] = 0
        self._to_fit.clear()
        self._to_average.clear()

    def _place(self, beats: list[Beat], *, trial: bool = False) -> None:
        """Subtract each beat's template if it is ready, or in a `trial` if its shape comes again."""
        for beat in beats:
            self._since_beat_s = 0
            template = None if beat.shape is None else self._template(beat.shape)
            start, slope = math.floor(beat.at) - BEFORE, None
            repeats = trial and sum(other.shape == beat.shape for other in beats) > 1
            if template and (template.ready or repeats or (template is self._usual and template.beats > 1)):
                start, slope = template.placed(beat.at)
                self._left[start : start + LENGTH] -= slope
            cycle = _Cycle(beat, start, template, slope)
            self._overlap[start : start + LENGTH] += cycle.weight
            self._to_fit.append(cycle)
            self._to_average.append(cycle)

    def _residual(self, cycle: _Cycle) -> Residual:
        whole = slice(cycle.start, cycle.start + LENGTH)
        seen = self._seen[whole]
        left = (self._left[whole] - self.breath[whole]) * seen
        drift = inner(left, _MIDDLE)[:, None] / (inner(seen, _MIDDLE)[:, None] + 1e-9)
        own = OVERLAP_WEIGHT if cycle.beat.usual else _ODD_CYCLE
        overlap = self._overlap[whole][0] - cycle.weight + own
        slope = delayed(left - drift * seen, cycle.start + BEFORE - cycle.beat.at)
        return Residual(slope, own / overlap, seen[:, BEFORE])

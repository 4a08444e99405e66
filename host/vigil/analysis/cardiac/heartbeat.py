"""Finding the heartbeat, keeping hold of it, and saying what is known of it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from vigil.analysis.cardiac.buffers import Buffers
from vigil.analysis.cardiac.field import FieldFit
from vigil.analysis.cardiac.lead import LeadTracker
from vigil.analysis.cardiac.rhythm import find_rhythm
from vigil.analysis.cardiac.subtraction import Subtraction
from vigil.analysis.criteria import STARTING_S, UNJUDGED_UV
from vigil.analysis.results import RATE_HZ
from vigil.findings import Cause
from vigil.signals import Floats

_LEARN_FROM = (STARTING_S + 1) * RATE_HZ
_RETRY_S, _LEAD_RETRY_S = 5, 10
_LONGEST_PAUSE_S = 4
_FADED_GAIN = 0.35  # of the template: the scalp has lost the heartbeat
_KNOWN_SHARE = 0.5  # of the first signal, for which an electrode must have been on
# The rms that remains, as a share of the QRS.
_ERROR_WITH_LEAD, _ERROR_AROUND_ODD_BEAT, _ERROR_WITHOUT_LEAD = 0.006, 0.009, 0.012
_LARGEST_ALLOWED_FOR_UV = 30.0  # a larger heartbeat buys no more allowance
_IN_A_BEAT = 0.15  # of a cycle's weight: from the P wave to past the T wave

_Mask = NDArray[np.bool_]


class Heartbeat:
    """Rows are the scalp channels, the ECG leads, then any others."""

    def __init__(self, rows: int, scalp_rows: int, leads: range) -> None:
        self.buffers = Buffers(rows, scalp_rows)
        self._leads = leads
        self._subtraction: Subtraction | None = None
        self._present, self._known_rows = np.zeros(rows, dtype=bool), np.zeros(scalp_rows, dtype=bool)
        self._unlocked_s = self._locked_s = self._since_beat_s = self._new_rows_s = 0
        self._signal_from = self._followed = 0
        self._contradicted = False

    @property
    def rate_bpm(self) -> float | None:
        return self._subtraction.tracker.intervals.rate_bpm if self._subtraction else None

    @property
    def settled(self) -> bool:
        """It is known on every electrode, or has been looked for in enough signal to be taken for absent."""
        return not self._new_rows_s if self._subtraction else self._unlocked_s >= STARTING_S

    @property
    def doubt(self) -> Cause | None:
        """Why what is subtracted may hold cerebral waves."""
        if self._contradicted:
            return Cause.IN_STEP
        return Cause.SETTLING if self._subtraction and self._subtraction.unproven else None

    @property
    def on_scalp(self) -> bool:
        """The ECG lead alone would prove only that the chest is connected."""
        if not (self._subtraction and self.rate_bpm) or self._since_beat_s >= _LONGEST_PAUSE_S:
            return False
        return self._subtraction.usual.on_scalp and self._subtraction.gain > _FADED_GAIN

    @property
    def lead_row(self) -> int | None:
        return self._subtraction.tracker.lead_row if self._subtraction else None

    @property
    def qrs_uv(self) -> Floats:
        return self._subtraction.usual.qrs_uv if self._subtraction else np.zeros(self.buffers.rows)

    @property
    def qrs_sizes(self) -> Sequence[tuple[float, float]]:
        return self._subtraction.witness.qrs_sizes if self._subtraction else ()

    @property
    def field(self) -> FieldFit | None:
        return self._subtraction.fitter.field_fit if self._subtraction else None

    @property
    def fitted_until(self) -> int:
        """Before this sample, every beat is wholly taken out."""
        return self._subtraction.fitted_until if self._subtraction else self.buffers.slope.end

    def error_uv(self, *, around_odd_beat: bool) -> Floats:
        with_lead = _ERROR_AROUND_ODD_BEAT if around_odd_beat else _ERROR_WITH_LEAD
        share = _ERROR_WITHOUT_LEAD if self.lead_row is None else with_lead
        return share * np.minimum(self.qrs_uv, _LARGEST_ALLOWED_FOR_UV)

    def push(self, slope: Floats, present: _Mask) -> None:
        """Take in one second, as differences between samples."""
        self.buffers.push(slope, present)
        self._present = present
        if not present.any():
            self._signal_from = self.buffers.slope.end
        elif self._subtraction is None:
            self._unlocked_s += 1

    def follow(self, present: _Mask, untaken: int) -> None:
        """Find the beats in what was pushed. `present` is that of the last second with any signal."""
        slope, subtraction = self.buffers.slope, self._subtraction
        if self._followed == slope.end or not present.any():
            return
        self._followed = slope.end
        if subtraction is None:
            if self._unlocked_s <= STARTING_S + 1 or not self._unlocked_s % _RETRY_S:
                self._relearn(present, untaken)
        elif self._present.any():
            beats = subtraction.tracker.search(slope, present, slope.end - subtraction.tracker.latency)
            subtraction.place(beats)
            self._since_beat_s = 0 if beats else self._since_beat_s + 1
            self._keep_hold(subtraction, present, untaken)
        else:
            # A break: finish the signal before it, and keep the heartbeat for the signal after it.
            if subtraction.tracker.searched < slope.end - RATE_HZ:
                subtraction.place(subtraction.tracker.search(slope, present, slope.end - RATE_HZ))
            subtraction.tracker.resume(slope.end)

    def fit(self, start: int, resumed: _Mask, breath_field: Floats | None) -> None:
        if self._subtraction:
            self._subtraction.finish(start, resumed, breath_field)
            # Only a lead can take back what a lead has shown.
            if (lead := self.lead_row) is not None and self._present[lead] and not self._since_beat_s:
                self._contradicted = self._subtraction.usual.contradicted

    def without_beats(self, start: int, stop: int) -> tuple[Floats, Floats]:
        """The signal less the heartbeat, and how much of that was fitted to single beats.

        A row whose template does not look cardiac keeps its heartbeat.
        """
        buffers, stretch = self.buffers, slice(start, stop)
        if self._subtraction is None:
            return buffers.slope[stretch], buffers.fitted[stretch] * 0
        believed, seen = self._subtraction.usual.believed[:, None], buffers.seen[stretch]
        fitted = buffers.fitted[stretch] * seen * believed
        return np.where(believed, buffers.left[stretch] * seen - fitted, buffers.slope[stretch]), fitted

    def beats(self, start: int) -> _Mask:
        """The samples of a second that lie between a P wave and the end of its T wave."""
        return np.asarray(self.buffers.overlap[start : start + RATE_HZ][0] > _IN_A_BEAT)

    def odd_beats(self, start: int) -> _Mask:
        """Those that lie within a beat of an unusual shape."""
        return np.asarray(self.buffers.odd[start : start + RATE_HZ][2] > 0)

    def holds_foreign_wave(self, start: int) -> bool:
        """A beat in this second holds a wave of the heart's field that the heart did not make."""
        return bool(self.buffers.foreign[start : start + RATE_HZ].any())

    def trim(self, start: int, cleaned_uv: Floats) -> tuple[_Mask, _Mask] | tuple[None, None]:
        """Take the last traces of odd beats from a high-passed second of the scalp.

        Gives the samples in which a beat stood out, and all those that were altered, if there are any.
        """
        size_uv, altered, _ = self.buffers.odd[start : start + RATE_HZ]
        if not (self._subtraction and altered.any()) or self.holds_foreign_wave(start):
            return None, None
        return size_uv + self._subtraction.fitter.trim(cleaned_uv, altered) > UNJUDGED_UV, altered > 0

    def _keep_hold(self, subtraction: Subtraction, present: _Mask, untaken: int) -> None:
        tracker, on_scalp = subtraction.tracker, present[self.buffers.scalp]
        self._locked_s += 1
        self._new_rows_s = self._new_rows_s + 1 if (on_scalp & ~self._known_rows).any() else 0
        if tracker.lost and isinstance(tracker, LeadTracker) and self.on_scalp:
            subtraction.tracker, self._locked_s = tracker.without_lead(), 0
        elif tracker.lost:
            self._subtraction, self._unlocked_s = None, 0
            self._relearn(present, untaken)
        elif self._new_rows_s > STARTING_S or (not self._locked_s % _RETRY_S and subtraction.usual.stale):
            self._known_rows, self._new_rows_s = self._known_rows | on_scalp, 0
            self._relearn(present, untaken, only_lead=tracker.lead_row is not None)
        elif tracker.lead_row is None and self._leads and not self._locked_s % _LEAD_RETRY_S:
            self._relearn(present, untaken, only_lead=True)

    def _relearn(self, present: _Mask, untaken: int, *, only_lead: bool = False) -> None:
        """Start afresh from the last seconds, if the heartbeat can be found in them."""
        buffers, end = self.buffers, self.buffers.slope.end
        start = max(end - _LEARN_FROM, min(self._signal_from, untaken))
        found = find_rhythm(
            buffers.slope,
            start,
            present,
            scalp_rows=buffers.scalp.stop,
            leads=self._leads,
            only_lead=only_lead,
        )
        if found:
            self._subtraction, seen = Subtraction(buffers, *found, start), buffers.seen[start:end]
            self._known_rows = seen[buffers.scalp].sum(axis=1) > _KNOWN_SHARE * np.count_nonzero(
                seen.any(axis=0)
            )
            self._locked_s = self._since_beat_s = self._new_rows_s = 0

"""Subtracting the beats that a tracker finds: a template for each shape, then a fit for each beat."""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from vigil.analysis.cardiac import look_ahead
from vigil.analysis.cardiac.beat_fit import OPENING_LENGTH, BeatFitter, of_unseen_beat
from vigil.analysis.cardiac.beat_window import FIT_LENGTH, cut_short
from vigil.analysis.cardiac.beats import Beat
from vigil.analysis.cardiac.buffers import Buffers
from vigil.analysis.cardiac.cycle import BEFORE, LATE, LENGTH, QRS, WIDE_QRS
from vigil.analysis.cardiac.rhythm import Tracker
from vigil.analysis.cardiac.template import OVERLAP_WEIGHT, Residual, Template
from vigil.analysis.cardiac.waveforms import delayed, inner
from vigil.analysis.cardiac.witness import Cycle, Witness
from vigil.analysis.criteria import UNJUDGED_UV
from vigil.analysis.results import RATE_HZ
from vigil.signals import Floats
from vigil_kernels import peak_to_peak

_PASSES = 3
_RINGING = RATE_HZ // 5  # of the high-pass, after an odd beat
_DRIFT_SAMPLES = RATE_HZ
_GAIN_STEP = 0.12  # so the gain is that of about eight beats
_ENOUGH_BEATS, _ONE_IN = 10, 5  # after so many beats under loud EEG, one in so many is averaged
# If more of the first beats are odd or plainly changed, so much is taken that a wave can lose step unseen.
_RESTLESS = 1 / 6
_PLAINLY_CHANGED_UV = 3.5  # a real heart's usual beats seldom stray further from their template
_MIDDLE = np.hanning(LENGTH)

# An odd beat takes most of what it overlaps, so that no neighbour learns it. One with no template takes all.
_UNKNOWN_WEIGHT = 128.0
_ODD_CYCLE = np.where(np.arange(LENGTH) < LATE.stop, 10, 1) * OVERLAP_WEIGHT
_UNKNOWN_CYCLE = np.where(np.abs(np.arange(LENGTH) - BEFORE - 55) < 100, _UNKNOWN_WEIGHT, OVERLAP_WEIGHT)


class Subtraction:
    def __init__(self, buffers: Buffers, tracker: Tracker, beats: list[Beat], start: int) -> None:
        """Averages the first beats, which lie from sample `start` on."""
        self.tracker = tracker
        self.fitter = BeatFitter(buffers.scalp.stop)
        self.witness = Witness(buffers.scalp, tracker.intervals)
        self.gain = 1.0
        """The size of the last few beats on the scalp, over their template's."""
        self._buffers = buffers
        self._loud_beats = self._changed_first_beats = 0
        self._first_beats = [beat.at for beat in beats]
        self._templates: dict[int, Template] = {}
        self._to_fit: deque[Cycle] = deque()
        self._to_average: deque[Cycle] = deque()
        self._average_first(beats, start)

    @property
    def usual(self) -> Template:
        return self._template(self.tracker.commonest)

    @property
    def unproven(self) -> bool:
        """Waves that only happen to keep step may be in the template, and may not yet have shown it."""
        restless = self._changed_first_beats > _RESTLESS * len(self._first_beats)
        return self.usual.unproven or (self.usual.newly_learned and restless)

    @property
    def fitted_until(self) -> int:
        """Before this sample, every beat is wholly taken out."""
        unsearched = self.tracker.searched - BEFORE
        return min(unsearched, self._to_fit[0].start + QRS.start) if self._to_fit else unsearched

    def place(self, beats: list[Beat], *, trial: bool = False) -> None:
        """Subtract each beat's template if it is ready, or in a `trial` if its shape comes again."""
        for beat in beats:
            template = None if beat.shape is None else self._template(beat.shape)
            start, slope = math.floor(beat.at) - BEFORE, None
            repeats = trial and sum(other.shape == beat.shape for other in beats) > 1
            if template and (template.ready or repeats or (template is self.usual and template.beats > 1)):
                start, slope = template.placed(beat.at)
                self._buffers.left[start : start + LENGTH] -= slope
            cycle = Cycle(beat, start, template, slope)
            self._buffers.overlap[start : start + LENGTH] += _weight(cycle)
            self._to_fit.append(cycle)
            self._to_average.append(cycle)

    def finish(self, start: int, resumed: NDArray[np.bool_], breath_field: Floats | None) -> None:
        """Fit the beats that reach into the second from `start`. `resumed` rows had no signal before it."""
        while self._to_fit and self._to_fit[0].start < start + RATE_HZ:
            cycle = self._to_fit.popleft()
            following = glimpsed = self._to_fit[0].beat if self._to_fit else None
            if following is None and cycle.subtracted is None:
                glimpsed = look_ahead.usual_beat(self._buffers, self.tracker, self.usual)
            if not self.witness.leaves_rhythm_alone(cycle, glimpsed) or self._lead_confirms(cycle):
                self._fit(cycle, following, breath_field)
            else:
                self._buffers.foreign[cycle.start : cycle.start + LATE.stop] = 1
        if resumed.any():
            left_uv = self._buffers.remaining(start, start + OPENING_LENGTH).cumsum(axis=1)
            self._buffers.take_out(start, of_unseen_beat(left_uv, self.usual.late_uv * resumed))
        while self._to_average and self._to_average[0].start + LENGTH < start + RATE_HZ:
            cycle, projection = self._to_average.popleft(), self.fitter.field_fit.projection
            if cycle.template is None or self._adds_little(cycle.template):
                continue
            if cycle.template.add(self._residual(cycle), projection, subtracted=cycle.subtracted is not None):
                self.fitter.review(cycle.template)

    def _lead_confirms(self, cycle: Cycle) -> bool:
        """This tells an interpolated beat from a jolt of the chest electrodes."""
        buffers, lead = self._buffers, self.tracker.lead_row
        qrs_uv = buffers.remaining(cycle.start + WIDE_QRS.start, cycle.start + WIDE_QRS.stop).cumsum(axis=1)
        return lead is not None and self.fitter.lead_mixture.confirms(qrs_uv[buffers.scalp], qrs_uv[lead])

    def _adds_little(self, template: Template) -> bool:
        """Under lasting loud EEG a beat counts for next to nothing, so averaging a few saves time."""
        return min(template.beats, self._loud_beats) > _ENOUGH_BEATS and self._loud_beats % _ONE_IN != 0

    def _template(self, shape: int) -> Template:
        if shape not in self._templates:
            self._templates = {
                key: each for key, each in self._templates.items() if key in self.tracker.shapes
            }
            self._templates[shape] = Template(
                self._buffers.rows, self._buffers.scalp.stop, self.tracker.lead_row
            )
        return self._templates[shape]

    def _fit(self, cycle: Cycle, following: Beat | None, breath_field: Floats | None) -> None:
        buffers, scalp, start = self._buffers, self._buffers.scalp, cycle.start
        slope = buffers.remaining(start - _DRIFT_SAMPLES, start + FIT_LENGTH)
        left_uv = slope[:, _DRIFT_SAMPLES:].cumsum(axis=1)
        if following:
            own_length = round(following.at - cycle.beat.at) + WIDE_QRS.start
        else:
            upstroke = look_ahead.next_upstroke(buffers, self.tracker, self.usual) - start
            own_length = upstroke - look_ahead.QRS_BEFORE_UPSTROKE
            if cycle.beat.usual and cycle.subtracted is not None:
                left_uv = cut_short(left_uv, upstroke - look_ahead.P_BEFORE_UPSTROKE)
        expected = self.witness.expect(
            cycle, following, min(own_length, FIT_LENGTH), left_uv, self.usual, self.tracker.lead_row
        )
        if expected.odd:
            buffers.odd[start + WIDE_QRS.start : start + LATE.stop][2] = 1
        drift = slope[scalp, :_DRIFT_SAMPLES].sum(axis=1) / _DRIFT_SAMPLES
        seen = buffers.seen[start + BEFORE : start + BEFORE + 1][scalp, 0]
        fit = self.fitter.fit(left_uv[scalp], expected, drift, seen, breath_field)
        self._loud_beats = self._loud_beats + 1 if fit is None else 0
        taken_uv = 0.0 if fit is None or fit.odd_uv is None else peak_to_peak(fit.odd_uv).max()
        if cycle.beat.at in self._first_beats:
            self._changed_first_beats += expected.odd or bool(taken_uv > _PLAINLY_CHANGED_UV)
        if fit is None:
            return
        buffers.take_out(start, fit.resized_uv)
        if fit.foreign:
            buffers.foreign[start : start + FIT_LENGTH] = 1
        if not expected.odd:
            self.gain += _GAIN_STEP * (min(max(fit.gain, -1), 2) - self.gain)
        if fit.odd_uv is not None:
            buffers.take_out(start, fit.odd_uv)
            length = fit.odd_uv.shape[1]
            size_uv, altered, _ = buffers.odd[start : start + length + _RINGING]
            if taken_uv > 2 * UNJUDGED_UV:
                np.maximum(size_uv[:length], np.abs(fit.odd_uv).max(axis=0), out=size_uv[:length])
            altered[WIDE_QRS if length == WIDE_QRS.stop else slice(None)] = 1

    def _average_first(self, beats: list[Beat], start: int) -> None:
        """Overlapping cycles are pulled apart by going over them several times."""
        buffers, last = self._buffers, self._buffers.slope.end - LATE.stop
        unsearched = slice(self.tracker.searched - WIDE_QRS.stop + BEFORE, buffers.slope.end + RATE_HZ)
        for attempt in range(_PASSES + 1):
            buffers.put_back(start)
            self._to_fit.clear()
            self._to_average.clear()
            self.place(beats, trial=attempt < _PASSES)
            buffers.overlap[unsearched] += _UNKNOWN_WEIGHT
            whole = [cycle for cycle in self._to_average if start <= cycle.start + QRS.start <= last]
            for template in self._templates.values() if attempt < _PASSES else ():
                if len(own := [self._residual(cycle) for cycle in whole if cycle.template is template]) > 1:
                    template.average_all(own)
        buffers.overlap[unsearched] -= _UNKNOWN_WEIGHT
        self._to_average = deque(cycle for cycle in self._to_average if cycle.start + QRS.start > last)
        slopes = [buffers.remaining(each.start, each.start + FIT_LENGTH) for each in whole or self._to_fit]
        self.fitter.start(np.array(slopes)[:, buffers.scalp].cumsum(axis=2), self._templates.values())

    def _residual(self, cycle: Cycle) -> Residual:
        buffers, whole = self._buffers, slice(cycle.start, cycle.start + LENGTH)
        seen = buffers.seen[whole]
        left = (buffers.left[whole] - buffers.breath[whole]) * seen
        drift = inner(left, _MIDDLE)[:, None] / (inner(seen, _MIDDLE)[:, None] + 1e-9)
        own = OVERLAP_WEIGHT if cycle.beat.usual else _ODD_CYCLE
        slope = delayed(left - drift * seen, cycle.start + BEFORE - cycle.beat.at)
        return Residual(slope, own / (buffers.overlap[whole][0] - _weight(cycle) + own), seen[:, BEFORE])


def _weight(cycle: Cycle) -> Floats:
    if cycle.subtracted is None:
        return _UNKNOWN_CYCLE
    return OVERLAP_WEIGHT if cycle.beat.usual else _ODD_CYCLE

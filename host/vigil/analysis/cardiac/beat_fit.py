"""What is left of one beat after its template, and how much of that is still the heart's.

A change of size is the heartbeat itself. Anything else must have the heart's field and size to be taken out,
and the time in which it stood out is then not judged. Signals here are levels on the scalp, not differences.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from vigil.analysis.cardiac.cycle import BEFORE, LATE, QRS_WITHOUT_DRIFT, WIDE_QRS
from vigil.analysis.cardiac.field import Field
from vigil.analysis.cardiac.template import Template
from vigil.analysis.cardiac.waveforms import bump_matrix, inner, smoothed, taper, within
from vigil.signals import Floats
from vigil_kernels import peak_to_peak

LENGTH = BEFORE + 180
"""From the start of a cycle to the end of the latest T wave."""
OPENING_LENGTH = 370

_QRS_GAIN, _LATE_GAIN = 0.4, 0.25  # by which breathing changes the size of a QRS, and of its T wave
_LATE_SHIFT = 5.0  # samples; the QT interval follows the rate
_ROW_GAIN, _ROW_GAIN_COST = (
    0.12,
    4000.0,
)  # the most that one row adds, and the noise energy that a gain of 1 must explain
_DISTURBED = 8.0  # times the power of the other rows
_LARGEST_QRS = 6.0  # times the usual one, for an ectopic beat
# How far the P and T waves may stray from the template, in a usual beat and in an odd one.
_LATE_OF_USUAL_BEAT, _LATE_OF_ODD_BEAT = 0.3, 2.0  # times the QRS
_LATE_OVER_LEAD = 1.5  # times what they stray by in the lead, in proportion
_ONE_HUMP = 1.35  # the span of a wave over its height
_SPIKE_UV = 1.5
_MOST_SWINGS = 5.0  # of the late waves, over their span: more is a rhythm
_LATE_SHARP_UV = 1.5
# Unless the lead shows them too, such waves are taken from one usual beat in eight at most. More may be discharges.
_MOST_UNWITNESSED, _MOST_IN_A_ROW = 1 / 8, 3.0
_STANDS_OUT_UV = 1.3  # peak to peak; what is smaller may stay in
_STANDS_OUT = 1.5  # times what a beat usually leaves outside its QRS
_USUAL_SHARE = 0.12  # of the QRS: what a real heart's P and T waves may leave in every beat
_OUTSIDE_FIELD = 1.8  # times the background's power that may lie outside the field by chance
_ONE_ROW = 0.95  # of what the field explains: a wave that one electrode explains as well is left to it
_LIKE_ONE_ROW = 0.97  # a cosine
_DEFLECTION, _MOST_DEFLECTIONS = 0.35, 3  # of the largest; a burst has four phases or more
_OUT_OF_NOISE = 3.5
_FIELD_ERROR = 0.08  # of a wave, in rms, that lies outside because the field is not exact
_NOISE_UV, _NOISE_PEAKS = 0.5, 1.5  # the least that is left for noise, and times its rms
_BACKGROUND_STEP, _COVARIANCE_STEP = 0.05, 0.025
_QUIETEST_UV2 = 0.01
_ANCHOR = 8
_EARLIEST_END = BEFORE + 115
_OPEN_END_UV = 1.0
_UNSEEN_LENGTH = 185

_TIME = np.arange(LENGTH)
_QRS_BUMP = bump_matrix(WIDE_QRS.stop - WIDE_QRS.start)
_ENDS = np.stack([_TIME < _ANCHOR, _TIME >= LENGTH - _ANCHOR], axis=1) / _ANCHOR
_LINES = np.linspace([1, 0], [0, 1], LENGTH).T
_AFTER_QRS = np.clip((_TIME - WIDE_QRS.stop + 16) / 16, 0, 1)
_FROM_QRS = np.clip((_TIME - WIDE_QRS.start + 4) / 12, 0, 1)
_QRS_TAPER = taper(len(_QRS_BUMP), 3)
_SMOOTH = smoothed(np.eye(LENGTH), 15)
_LIGHTLY_SMOOTH = smoothed(np.eye(LENGTH), 7)
_LATE_RISE = np.gradient(_SMOOTH, axis=1) * _AFTER_QRS * taper(LENGTH, 8)
_SLOW = np.linalg.qr(np.vander(np.linspace(-1, 1, LENGTH), 6))[0]  # a breath changes no faster than these
_OUTSIDE_QRS = np.r_[: WIDE_QRS.start, WIDE_QRS.stop : LENGTH]
_AROUND = np.ascontiguousarray(bump_matrix(LENGTH)[:, _OUTSIDE_QRS[::5]])
# The QRS and a stretch after it, seen as the field's estimate sees the QRS.
_QUICK = np.hstack([
    np.eye(LENGTH)[:, first : first + len(QRS_WITHOUT_DRIFT)] @ QRS_WITHOUT_DRIFT[:, ::3]
    for first in (WIDE_QRS.start, WIDE_QRS.stop + 20)
])  # fmt: skip
_SPIKES = np.ascontiguousarray((_LIGHTLY_SMOOTH - smoothed(np.eye(LENGTH), 45))[:, _OUTSIDE_QRS[8:-8:2]])
_SMOOTH_AROUND = np.ascontiguousarray((bump_matrix(LENGTH) @ _SMOOTH)[:, _OUTSIDE_QRS[::5]])


@dataclass(frozen=True, slots=True, kw_only=True)
class Expected:
    """What is known of a beat before the scalp is looked at."""

    template_uv: Floats | None
    """What was subtracted, if anything."""
    size_uv: float
    """Of such a beat, on the row that shows it most."""
    odd: bool
    new_shape: bool
    among_usual: bool
    """Neither it nor a neighbour is odd."""
    run_goes_on: bool
    """Another odd beat begins before this one is over."""
    lead_change: float
    """By how much the lead strays from the template around the QRS, as a share of that QRS."""
    qrs_changed: bool
    """The lead shows a somewhat different QRS, which a different T wave may follow."""


@dataclass(frozen=True, slots=True)
class Fit:
    resized_uv: Floats
    """(rows, LENGTH): how the beat differs from the template by its size alone."""
    odd_uv: Floats | None
    """(rows, samples from the start of the cycle): what else stood out, and has the heart's field."""
    gain: float
    """The size of this QRS, over the template's."""


def span_around_qrs(left_uv: Floats) -> float:
    return float(peak_to_peak(left_uv @ _SMOOTH_AROUND))


class BeatFitter:
    def __init__(self, rows: int) -> None:
        self.field = Field.unknown(rows)
        self._further: Floats | None = None
        self._covariance_uv2 = np.zeros((rows, rows))  # a mean, so that rare waves count too
        self._spare = 0.0
        self.background_uv2 = np.ones(rows)
        """The power that a beat usually leaves, on each row."""
        self.projection = np.zeros((rows, rows))
        """Onto the heart's field, as of the last beat."""
        self._usual_spans_uv = np.ones(3)

    @property
    def noise_uv(self) -> float:
        """What is under this, either way, is left in."""
        return max(_NOISE_UV, _NOISE_PEAKS * math.sqrt(min(self.background_uv2.tolist())))

    def start(self, residuals_uv: Floats, templates: Iterable[Template]) -> None:
        """Measure the background in the first beats, (beats, rows, LENGTH), and find the field."""
        raw_uv, quick_uv = residuals_uv @ _AROUND, residuals_uv @ _QUICK
        self._covariance_uv2 = np.einsum("brn,bsn->rs", quick_uv, quick_uv) / quick_uv[:, 0].size
        for template in templates:
            self.review(template)
        self.background_uv2 = np.median(raw_uv.var(axis=2), axis=0) + _QUIETEST_UV2
        projection = self.field.projection(1 / self.background_uv2)
        self.background_uv2 = np.median([_background(each, projection) for each in raw_uv], axis=0)
        self.projection = self.field.projection(1 / self.background_uv2)
        self._usual_spans_uv = np.median([self._spans(each) for each in residuals_uv], axis=0) + _QUIETEST_UV2

    def review(self, template: Template) -> None:
        if template.ready:
            rows = len(self.background_uv2)
            self.field = self.field.including(
                template.qrs[:rows], self._covariance_uv2 / template.averaged_beats
            )

    def fit(
        self, left_uv: Floats, expected: Expected, drift: Floats, seen: Floats, breath_field: Floats | None
    ) -> Fit:
        """`left_uv` is what the template left, and this overwrites it. `drift` is the baseline's, each sample."""
        weights = seen / self.background_uv2
        self.projection, self._further = self.field.projection(weights), None
        if breath_field is not None:
            left_uv -= self._breath_part(left_uv, breath_field, weights)
        if expected.new_shape and not self.field.complete:
            self._further = self._further_pattern(left_uv, weights)
            self.projection = self.field.projection(weights, self._further)
        resized_uv, gain = self._resized(left_uv, expected, weights)
        left_uv -= resized_uv
        spans_uv = self._spans(left_uv)
        # Under steady EEG nothing of its size stands out. That shows outside the field, or exceeds the heart's share.
        slow_uv, fast_uv, outside_uv = self._usual_spans_uv.tolist()
        share_uv = _USUAL_SHARE * expected.size_uv
        background_uv = max(outside_uv, slow_uv - share_uv)
        if expected.among_usual:
            self._follow_background(left_uv, spans_uv, seen)
        self._spare = min(_MOST_IN_A_ROW, self._spare + _MOST_UNWITNESSED)
        odd_uv = None
        if spans_uv[0] > max(_STANDS_OUT_UV, background_uv * (1 if expected.odd else _STANDS_OUT)):
            odd_uv = self._whole_beat(left_uv, expected, weights, drift)
        if odd_uv is None:
            threshold_uv = max(
                _STANDS_OUT_UV + 2 * self.noise_uv, _STANDS_OUT * max(outside_uv, fast_uv - share_uv)
            )
            odd_uv = self._qrs_alone(left_uv, weights, threshold_uv, expected.size_uv)
        return Fit(resized_uv, odd_uv, gain)

    def _further_pattern(self, left_uv: Floats, weights: Floats) -> Floats | None:
        """A new shape of beat may show a side of the field that the others have not.

        What it has outside the field must then be shaped like a beat, and be more than one electrode's.
        """
        rest, scale = np.eye(len(weights)) - self.projection, np.sqrt(weights)
        outside_uv = rest @ _straightened(left_uv) @ _LIGHTLY_SMOOTH
        scaled = scale[:, None] * outside_uv
        direction = np.linalg.eigh(scaled[:, WIDE_QRS] @ scaled[:, WIDE_QRS].T)[1][:, -1]
        wave, rows = direction @ scaled, scale[:, None] * rest
        likeness = np.abs(direction @ rows) / (np.linalg.norm(rows, axis=0) + 1e-9)
        largest = np.abs(wave[WIDE_QRS]).max()
        deflections = 1 + np.count_nonzero(np.diff(np.sign(wave[np.abs(wave) > _DEFLECTION * largest])))
        if largest < max(_OUT_OF_NOISE, _DEFLECTION * np.abs(wave).max()):
            return None
        return (
            None
            if deflections > _MOST_DEFLECTIONS or likeness.max() > _LIKE_ONE_ROW
            else np.asarray(outside_uv @ wave)
        )

    def _spans(self, left_uv: Floats) -> Floats:
        """Around the QRS: in the field with and without smoothing, and outside it."""
        around_uv = left_uv @ _SMOOTH_AROUND
        slow_uv, fast_uv = self.projection @ around_uv, self.projection @ left_uv @ _AROUND
        return peak_to_peak(np.reshape([slow_uv, fast_uv, around_uv - slow_uv], (3, -1)))

    def _resized(self, left_uv: Floats, expected: Expected, weights: Floats) -> tuple[Floats, float]:
        """The QRS changes size on all rows together. Going by what lies outside the field, each may change a little more."""
        resized_uv, gain, straight_uv = np.zeros(left_uv.shape), 1.0, _straightened(left_uv)
        # A pop or a burst on one row says nothing of the beat's size.
        power = weights * inner(straight_uv, straight_uv)
        steady = weights / np.maximum(1, power / (_DISTURBED * np.sort(power)[len(power) // 2] + 1e-9)) ** 2
        beat_uv = self.projection @ straight_uv if expected.odd else resized_uv.copy()
        if expected.template_uv is not None:
            qrs_uv, usual_uv = left_uv[:, WIDE_QRS] @ _QRS_BUMP, expected.template_uv[:, WIDE_QRS] @ _QRS_BUMP
            gain += float(steady @ inner(qrs_uv, usual_uv) / (steady @ inner(usual_uv, usual_uv) + 1e-9))
            whole_uv = _straightened(expected.template_uv)
            heart_uv = self.projection @ whole_uv  # a pulse wave does not change with it
            late_uv = heart_uv * _AFTER_QRS
            resized_uv += max(-_QRS_GAIN, min(_QRS_GAIN, gain - 1)) * (heart_uv - late_uv) * _FROM_QRS
            for wave_uv, most in ((late_uv, _LATE_GAIN), (heart_uv @ _LATE_RISE, _LATE_SHIFT)):
                change = float(
                    steady @ inner(straight_uv, wave_uv) / (steady @ inner(wave_uv, wave_uv) + 1e-9)
                )
                resized_uv += max(-most, min(most, change)) * wave_uv
            beat_uv += whole_uv
        outside = weights[:, None] * (np.eye(len(weights)) - self.projection)
        products = outside * (beat_uv @ beat_uv.T)
        products.flat[:: len(weights) + 1] += _ROW_GAIN_COST
        own = np.linalg.solve(products, inner(outside @ straight_uv, beat_uv))
        return resized_uv + within(own, _ROW_GAIN * (steady == weights).all())[:, None] * beat_uv, gain

    def _follow_background(self, left_uv: Floats, spans_uv: Floats, seen: Floats) -> None:
        """Running medians, by small steps up and down."""
        around_uv = left_uv @ _AROUND
        power, quick_uv = _background(around_uv, self.projection), left_uv @ _QUICK
        self._covariance_uv2 += _COVARIANCE_STEP * (
            quick_uv @ quick_uv.T / quick_uv.shape[1] - self._covariance_uv2
        )
        self.background_uv2 *= 1 + 2 * _BACKGROUND_STEP * seen * within(
            2 * np.log(power / self.background_uv2), 1
        )
        self._usual_spans_uv *= 1 + _BACKGROUND_STEP * np.sign(
            spans_uv + _QUIETEST_UV2 - self._usual_spans_uv
        )

    def _breath_part(self, left_uv: Floats, breath_field: Floats, weights: Floats) -> Floats:
        """What an uneven breath adds, going by the part of its field that the heart does not have."""
        outside = breath_field - self.projection @ breath_field
        strength = weights @ outside**2
        if strength < 0.04 * (weights @ breath_field**2):
            return np.zeros((len(left_uv), 1))
        return np.outer(breath_field, _SLOW @ ((weights * outside / strength) @ left_uv @ _SLOW))

    def _whole_beat(
        self, left_uv: Floats, expected: Expected, weights: Floats, drift: Floats
    ) -> Floats | None:
        """From the P wave to the T wave. None if what stands out there is not the heart's."""
        wave_uv = (
            left_uv
            - left_uv[:, :_ANCHOR].mean(axis=1, keepdims=True)
            - drift[:, None] * (_TIME - _ANCHOR / 2)
        )
        smooth_uv = wave_uv @ _SMOOTH
        end = _EARLIEST_END + int((weights @ smooth_uv[:, _EARLIEST_END:] ** 2).argmin())
        # In a run the next beat begins before this one is over, and takes up what is left.
        closing_uv = within(smooth_uv[:, end], _OPEN_END_UV) if expected.run_goes_on else smooth_uv[:, end]
        line_uv = closing_uv[:, None] * (_TIME[: end + 1] / end)
        wave_uv, smooth_uv = wave_uv[:, : end + 1] - line_uv, smooth_uv[:, : end + 1] - line_uv
        projection = self.projection_for(wave_uv, weights)
        if projection is None:
            return None
        slow_uv = projection @ smooth_uv
        sharp_uv = _above(projection @ wave_uv - slow_uv, self.noise_uv)
        qrs_uv = float(peak_to_peak(slow_uv[:, WIDE_QRS] + sharp_uv[:, WIDE_QRS]).max())
        late_uv = peak_to_peak(slow_uv[:, _OUTSIDE_QRS[end >= _OUTSIDE_QRS]])
        allowed_uv = _LATE_OF_ODD_BEAT * max(expected.size_uv, qrs_uv)
        if not expected.odd:
            allowed_uv = (_LATE_OF_USUAL_BEAT + _LATE_OVER_LEAD * expected.lead_change) * expected.size_uv
            allowed_uv += _LATE_OF_ODD_BEAT * qrs_uv * expected.qrs_changed
            # One hump after the QRS is a changed T wave. A burst has several phases.
            wave = slow_uv[late_uv.argmax()]
            hump_uv = wave[WIDE_QRS.stop : LATE.stop]
            if np.ptp(wave) < _ONE_HUMP * np.abs(hump_uv).max() and np.abs(
                np.diff(hump_uv)
            ).sum() < 2 * _ONE_HUMP * np.ptp(hump_uv):
                allowed_uv += expected.size_uv
        swings_uv = np.abs(np.diff(slow_uv + sharp_uv))[:, _OUTSIDE_QRS[end > _OUTSIDE_QRS]].sum(axis=1).max()
        if qrs_uv > _LARGEST_QRS * expected.size_uv or late_uv.max() > allowed_uv:
            return None
        if swings_uv > _MOST_SWINGS * (late_uv.max() + 1):
            return None
        witnessed_uv = (_USUAL_SHARE + _LATE_OVER_LEAD * expected.lead_change) * expected.size_uv
        stray_uv = peak_to_peak((slow_uv + sharp_uv)[:, _OUTSIDE_QRS[end >= _OUTSIDE_QRS]]).max()
        spike_uv = peak_to_peak(projection @ left_uv @ _SPIKES).max()
        strays = stray_uv > min(witnessed_uv, _LATE_OF_USUAL_BEAT * expected.size_uv + 2) + 1
        if expected.among_usual and (strays or spike_uv > _SPIKE_UV + 2 * self.noise_uv):
            self._spare -= 1
            if self._spare < 0:
                self._spare = 0
                return None
        taken_uv = slow_uv + _at_most(sharp_uv, _LATE_SHARP_UV)
        taken_uv[:, WIDE_QRS] = slow_uv[:, WIDE_QRS] + sharp_uv[:, WIDE_QRS]
        return np.asarray(taken_uv)

    def _qrs_alone(
        self, left_uv: Floats, weights: Floats, threshold_uv: float, size_uv: float
    ) -> Floats | None:
        wave_uv = left_uv[:, WIDE_QRS] @ _QRS_BUMP
        if np.ptp(self.projection @ wave_uv) < threshold_uv + 2 * self.noise_uv:
            return None
        if (projection := self.projection_for(wave_uv, weights)) is None:
            return None
        taken_uv = np.zeros((len(left_uv), WIDE_QRS.stop))
        taken_uv[:, WIDE_QRS] = _QRS_TAPER * _at_most(
            _above(projection @ wave_uv, self.noise_uv), _LARGEST_QRS * size_uv
        )
        return taken_uv

    def projection_for(self, wave_uv: Floats, weights: Floats) -> Floats | None:
        """Onto the heart's field, if the wave has it on all rows or all but one. That one keeps its own waves."""
        products, projection = wave_uv @ wave_uv.T / wave_uv.shape[1], self.projection
        for attempt in range(2):
            # Energies are in units of the background's, of which each dimension has one.
            own, rest = weights * products.diagonal(), np.eye(len(weights)) - projection
            outside, free = weights * inner(rest @ products, rest), rest.diagonal() * (weights > 0)
            total, inexact, alone = own.sum(), _FIELD_ERROR**2 * own.sum(), outside / np.maximum(free, 0.05)
            in_field = total - outside.sum() - projection.trace()
            one_row = own.max() - 1 > max(_ONE_ROW * in_field, _OUTSIDE_FIELD)
            if not one_row and alone.max() <= _OUTSIDE_FIELD + inexact:
                return projection
            if attempt:
                return projection if outside.sum() <= _OUTSIDE_FIELD * free.sum() + inexact else None
            weights = weights * (np.arange(len(weights)) != (own if one_row else alone).argmax())
            projection = self.field.projection(weights, self._further)
        return None


def _background(around_uv: Floats, projection: Floats) -> Floats:
    """Each row's power, less what lies in the heart's field, as far as the other rows can tell."""
    outside_uv = around_uv - projection @ around_uv
    power = inner(around_uv, around_uv)
    own = inner(outside_uv, outside_uv) / np.maximum(1 - projection.diagonal(), 0.05)
    return np.asarray(np.minimum(power, np.maximum(own, power.min())) / around_uv.shape[1] + _QUIETEST_UV2)


def _straightened(level_uv: Floats) -> Floats:
    """Less the line between its ends."""
    return np.asarray(level_uv - level_uv @ _ENDS @ _LINES)


def _at_most(wave_uv: Floats, limit_uv: float) -> Floats:
    """All rows are scaled alike, so that the field stays as it is."""
    return np.asarray(wave_uv * (limit_uv / np.maximum(np.abs(wave_uv).max(axis=0), limit_uv + 1e-9)))


def _above(wave_uv: Floats, noise_uv: float) -> Floats:
    """Only what stands out of the noise is taken, so that the noise floor stays as it was recorded."""
    largest_uv = np.abs(wave_uv).max(axis=0)
    return np.asarray(wave_uv * np.clip(2 * (1 - noise_uv / (largest_uv + 1e-9)), 0, 1))


def of_unseen_beat(left_uv: Floats, late_uv: Floats) -> Floats:
    """A beat just before the signal began leaves a T wave in the first half of its opening."""
    # The baseline under it is taken from the signal that follows.
    time = np.arange(left_uv.shape[1])
    baseline = np.polynomial.polynomial.polyfit(time[_UNSEEN_LENGTH:], left_uv[:, _UNSEEN_LENGTH:].T, 1)
    slow = smoothed(left_uv - np.polynomial.polynomial.polyval(time, baseline))[:, :_UNSEEN_LENGTH]
    return within(slow - slow[:, -1:], 1.2 * late_uv[:, None])

"""What is left of one beat after its template, and how much of that is still the heart's.

A change of size is the heartbeat itself. Anything else must have the heart's field and size to be taken out,
and the time in which it stood out is then not judged.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from vigil.analysis.cardiac import odd_waves
from vigil.analysis.cardiac.background import BeatBackground
from vigil.analysis.cardiac.beat_size import resized
from vigil.analysis.cardiac.beat_window import AROUND_QRS, FIT_LENGTH, Expected
from vigil.analysis.cardiac.field import Field, FieldFit
from vigil.analysis.cardiac.lead_mixture import LeadMixture
from vigil.analysis.cardiac.template import Template
from vigil.analysis.cardiac.variants import Variants
from vigil.analysis.cardiac.waveforms import smoothed, within
from vigil.analysis.criteria import UNJUDGED_UV
from vigil.analysis.ration import Ration
from vigil.signals import Floats
from vigil_kernels import peak_to_peak

OPENING_LENGTH = 370

_LOUD_UV, _LOUD_OVER_BEAT = (
    15.0,
    1.5,
)  # on half of the rows: what a beat leaves under such EEG does not matter
_STANDS_OUT_UV = 1.3  # peak to peak; what is smaller may stay in
_STANDS_OUT = 1.5  # times what a beat usually leaves around its QRS
# A usual beat earns this much, and what is taken from one costs. Steady EEG then keeps over half of
# its beats, whatever the lead shows, and a wave with no witness is taken from one beat in 24 at most.
_EARNED, _MOST_SAVED = 1 / 8, 6.0
_BESIDE_ODD_COST, _WITNESSED_COST, _UNWITNESSED_COST = 0.2, 0.3, 3.0
_USUAL_SHARE = 0.08  # of the QRS: what a real heart's P and T waves may leave in every beat
_PART_OF_A_BURST_UV = 2.5
_PLAINLY_FOREIGN_UV = 5.0  # a smaller wave is left in too, but may still pass for a beat's last trace
_IN_STEP = 12  # samples
_BREATH_OUTSIDE = (
    0.04  # of the breath's power: with less outside the heart's field, the two cannot be told apart
)
_TRACE_UV = 1.5  # either way: the most that is trimmed around an odd beat, after the high-pass
_UNSEEN_LENGTH = 185

_SLOW = np.linalg.qr(np.vander(np.linspace(-1, 1, FIT_LENGTH), 6))[0]  # a breath changes no faster than these


@dataclass(frozen=True, slots=True)
class Fit:
    resized_uv: Floats
    """(rows, FIT_LENGTH): how the beat differs from the template by its size alone."""
    odd_uv: Floats | None
    """(rows, samples from the start of the cycle): what else stood out, and has the heart's field."""
    gain: float
    """The size of this QRS, over the template's."""
    foreign: bool
    """It holds a wave of the heart's field that the heart did not make."""


class BeatFitter:
    """Rows are the scalp channels."""

    def __init__(self, rows: int) -> None:
        self._field, self._background = Field.unknown(rows), BeatBackground(rows)
        self.lead_mixture = LeadMixture(rows)
        self.field_fit = FieldFit(self._field.patterns, np.ones(rows))
        """As of the last beat."""
        self._late_ration, self._qrs_ration = (Ration(_EARNED, _MOST_SAVED) for _ in range(2))
        self._variants = Variants()
        self._last_peak: int | None = None
        self._after_foreign = False

    def start(self, residuals_uv: Floats, templates: Iterable[Template]) -> None:
        """Measure the background in the first beats, (beats, rows, FIT_LENGTH), and find the field."""
        self._background.start(residuals_uv)
        for template in templates:
            self.review(template)
        self.field_fit = FieldFit(self._field.patterns, 1 / self._background.power_uv2)
        self._background.refine(residuals_uv, self.field_fit.projection)

    def review(self, template: Template) -> None:
        if template.ready:
            error_uv2 = self._background.covariance_uv2 / template.averaged_beats
            self._field = self._field.including(template.qrs[: len(error_uv2)], error_uv2)
            if template.lead_row is not None:
                self.lead_mixture.include(template.qrs, template.lead_row, error_uv2.diagonal())

    def fit(
        self, left_uv: Floats, expected: Expected, drift: Floats, seen: Floats, breath_field: Floats | None
    ) -> Fit | None:
        """`left_uv` is what the template left, and this overwrites it. None under loud EEG."""
        loud_uv = max(_LOUD_UV, _LOUD_OVER_BEAT * expected.size_uv * (1 if expected.among_usual else 3))
        if 2 * np.count_nonzero(peak_to_peak(left_uv @ AROUND_QRS) > loud_uv) > len(left_uv):
            return None
        field = FieldFit(self._field.patterns, seen / self._background.power_uv2)
        if breath_field is not None:
            left_uv -= _breath_part(left_uv, breath_field, field)
        if confirmed := self.lead_mixture.confirms_change(left_uv, expected):
            expected = replace(expected, change_confirmed=True)
        if expected.new_shape and not self._field.complete:
            further = odd_waves.further_pattern(left_uv, expected, field)
            field = field if further is None else field.with_pattern(further)
        self.field_fit = field
        resized_uv, gain = resized(left_uv, expected, field)
        left_uv -= resized_uv
        spans_uv = self._background.spans(left_uv, field.projection, expected.own_length)
        odd = self._odd_waves(left_uv, resized_uv, expected, spans_uv[0], drift)
        if confirmed and odd and not odd.denied:
            odd = odd_waves.with_rest_of_qrs(odd, left_uv, field, self._background.noise_uv)
        foreign = False
        if odd and self._is_denied(odd, resized_uv, expected):
            foreign, odd = bool(peak_to_peak(odd.level_uv).max() > _PLAINLY_FOREIGN_UV), None
        elif self._after_foreign and not expected.odd:
            odd = None  # it may be the rest of that wave
        self._after_foreign = foreign
        if foreign:
            self._variants.forget()
        elif odd:
            self._variants.remember(odd.level_uv, expected)
        self.lead_mixture.follow(odd.level_uv if odd else None, expected)
        if expected.among_usual:
            self._background.follow(left_uv, spans_uv, field.projection, seen)
        return Fit(resized_uv, odd.level_uv if odd else None, gain, foreign)

    def trim(self, cleaned_uv: Floats, where: Floats) -> Floats:
        """Take the last traces of odd beats from a high-passed second. Gives how much went at each sample."""
        projection = self.field_fit.matching(cleaned_uv)
        if projection is None:
            return np.zeros(len(where))
        trace_uv = projection @ cleaned_uv
        largest_uv = np.abs(trace_uv).max(axis=0) + 1e-9
        taken_uv = where * np.clip(largest_uv - self._background.noise_uv, 0, _TRACE_UV)
        cleaned_uv -= trace_uv * (taken_uv / largest_uv)
        return np.asarray(taken_uv)

    def _odd_waves(
        self, left_uv: Floats, resized_uv: Floats, expected: Expected, span_uv: float, drift: Floats
    ) -> odd_waves.OddWaves | None:
        # Steady EEG shows outside the field, or exceeds the heart's share. Nothing of its size stands out.
        (inside_uv, outside_uv), noise_uv = self._background.spans_uv.tolist(), self._background.noise_uv
        background_uv = max(outside_uv, inside_uv - _USUAL_SHARE * expected.size_uv)
        least_uv = (
            max(_STANDS_OUT_UV, background_uv)
            if expected.odd
            else max(2 * UNJUDGED_UV, _STANDS_OUT * background_uv)
        )
        stands_out = span_uv > least_uv
        self._late_ration.refill()
        self._qrs_ration.refill()
        if stands_out:
            odd = odd_waves.in_whole_beat(left_uv, expected, self.field_fit, drift, noise_uv)
            if odd and (odd.denied or self._may_take(odd, expected)):
                return odd
            if odd and self._is_denied(odd, resized_uv, expected):
                return replace(odd, denied=True)
            if odd:
                self._variants.remember(odd.level_uv, expected)
            elif expected.among_usual and span_uv > _PART_OF_A_BURST_UV:
                return None  # what lies in the QRS may belong to it
        least_uv = max(_STANDS_OUT_UV + 2 * noise_uv, _STANDS_OUT * outside_uv)
        odd = odd_waves.in_qrs(left_uv, expected, self.field_fit, least_uv, noise_uv, alone=not stands_out)
        return odd if odd and (odd.witnessed or self._qrs_ration.take(_UNWITNESSED_COST)) else None

    def _may_take(self, odd: odd_waves.OddWaves, expected: Expected) -> bool:
        if self._variants.repeats(odd.level_uv, expected):
            return True
        return not odd_waves.exceeds_lead(odd, expected) and self._late_ration.take(self._cost(odd, expected))

    def _is_denied(self, odd: odd_waves.OddWaves, resized_uv: Floats, expected: Expected) -> bool:
        return odd.denied or self.lead_mixture.denies(odd.level_uv, resized_uv, expected)

    def _cost(self, odd: odd_waves.OddWaves, expected: Expected) -> float:
        """A wave at the same point of the cycle as the last keeps step with the heart: a witness too."""
        if not expected.among_usual:
            return 0 if expected.odd else _BESIDE_ODD_COST
        peak, last = odd.slow_peak, self._last_peak
        in_step, self._last_peak = (
            peak is not None and last is not None and abs(peak - last) <= _IN_STEP,
            peak,
        )
        return _WITNESSED_COST if odd.witnessed or in_step else _UNWITNESSED_COST


def _breath_part(left_uv: Floats, breath_field: Floats, field: FieldFit) -> Floats:
    """What an uneven breath adds, going by the part of its field that the heart does not have."""
    outside = field.outside @ breath_field
    strength = field.weights @ outside**2
    if strength <= _BREATH_OUTSIDE * (field.weights @ breath_field**2):
        return np.zeros((len(left_uv), 1))
    return np.outer(breath_field, _SLOW @ ((field.weights * outside / strength) @ left_uv @ _SLOW))


def of_unseen_beat(left_uv: Floats, late_uv: Floats) -> Floats:
    """A beat just before the signal began leaves a T wave in the first half of its opening."""
    # The baseline under it is taken from the signal that follows.
    time = np.arange(left_uv.shape[1])
    baseline = np.polynomial.polynomial.polyfit(time[_UNSEEN_LENGTH:], left_uv[:, _UNSEEN_LENGTH:].T, 1)
    slow = smoothed(left_uv - np.polynomial.polynomial.polyval(time, baseline))[:, :_UNSEEN_LENGTH]
    return within(slow - slow[:, -1:], 1.2 * late_uv[:, None])

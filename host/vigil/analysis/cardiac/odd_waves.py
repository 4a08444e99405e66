"""What stands out within a beat. It is taken out only if it has the heart's field, size and shape."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from vigil.analysis.cardiac.beat_window import (
    ANCHOR,
    FIT_LENGTH,
    LIGHTLY,
    LIGHTLY_SMOOTH,
    OUTSIDE_QRS,
    QRS_BUMP,
    SMOOTH,
    TIME,
    Expected,
    straightened,
)
from vigil.analysis.cardiac.cycle import BEFORE, QRS_WITHOUT_DRIFT, WIDE_QRS
from vigil.analysis.cardiac.field import FieldFit
from vigil.analysis.cardiac.waveforms import smoothed, taper, within
from vigil.signals import Floats
from vigil_kernels import peak_to_peak

_QRS_OF_USUAL_BEAT, _QRS_OF_ODD_BEAT = 0.6, 6.0  # times the usual QRS, by which this one may differ
_QRS_ALONE = 1.5  # if nothing stands out around it
_QRS_WITH_NO_WITNESS = 0.3  # more than this is taken only now and then
_LARGEST_UNWITNESSED_UV = 6.5
_LATE_OF_USUAL_BEAT, _LATE_OF_ODD_BEAT = 0.3, 2.0  # times the QRS, for the P and T waves
_LATE_OVER_LEAD = 1.5  # times what they stray by in the lead, in proportion
_ACROSS_LEAD_UV = 3.0  # and this, which a real beat may change by across the lead's axis
_DEFLECTION, _MOST_PHASES = 0.3, 3  # of the largest; a burst has four phases or more (ACNS 2021)
_PHASES_OF_A_CHANGE = 2
_QRS_PHASES_SPAN = 35  # samples
_UNEVEN = 1.8  # the longest gap between phases over the shortest
_SMALLEST_BURST_UV, _PLAIN_BURST_UV = 4.0, 8.0  # what a real beat leaves can have such phases by chance
_PHASE_OVER_NOISE = 2.2  # times its rms, which light smoothing nearly halves
_NEARLY_A_PATTERN = 0.6  # of a row, inside the field
_RIDGE_UV2 = 0.1  # about the noise
_MOST_SWINGS = 5.0  # of the late waves, over their span: more is a rhythm
_LATE_SHARP_UV = 1.5  # either way: the steep part of a T wave
_SPIKE_UV = 2.0  # peak to peak, beyond the noise
_SLACK_UV = 1.0
_SMALLEST_REST_UV = 3.0  # peak to peak; less stays under the limit
_EARLIEST_END = BEFORE + 115
_OPEN_END_UV = 1.0
_DYING_AWAY = 40  # samples, about as a T wave does

_LIKE_ONE_ROW = 0.97  # a cosine
_ONLY_IN_QRS = 0.5  # of its peak: the most that such a wave has elsewhere
_OUT_OF_NOISE = 3.5  # times the background's rms

_QRS_TAPER = taper(len(QRS_BUMP), 3)
_AROUND_QRS = np.isin(TIME, OUTSIDE_QRS).astype(float)
_SMOOTH_QRS = LIGHTLY_SMOOTH[:, WIDE_QRS] @ QRS_WITHOUT_DRIFT
_SPIKE_PLACES = OUTSIDE_QRS[8:-8:2]
_SPIKES = np.ascontiguousarray((LIGHTLY_SMOOTH - smoothed(np.eye(FIT_LENGTH), 45))[:, _SPIKE_PLACES])


@dataclass(frozen=True, slots=True)
class OddWaves:
    level_uv: Floats
    """(rows, samples from the start of the cycle), to be taken out."""
    witnessed: bool
    """The lead or the rhythm says that this beat may differ so."""
    slow_peak: int | None = None
    """Where it peaks around the QRS, unless it is a spike."""
    denied: bool = False
    """It must stay: it has the even phases of a burst, or the lead lacks it."""


def in_whole_beat(
    left_uv: Floats, expected: Expected, field: FieldFit, drift: Floats, noise_uv: float
) -> OddWaves | None:
    """From the P wave to the T wave. `drift` is the baseline's slope."""
    wave_uv, smooth_uv = _from_baseline(left_uv, field.weights, drift, open_ended=expected.run_goes_on)
    confirmed_new = expected.change_confirmed and expected.template_uv is None
    projection = field.matching(wave_uv, one_row_too=confirmed_new or (expected.odd and field.lopsided))
    if projection is None:
        return None
    slow_uv = projection @ smooth_uv
    sharp_uv = _above(projection @ wave_uv - slow_uv, noise_uv)
    whole_uv, around = slow_uv + sharp_uv, OUTSIDE_QRS[wave_uv.shape[1] > OUTSIDE_QRS]
    own = max(expected.own_length, WIDE_QRS.stop + 4)
    if not _fits_a_beat(expected, slow_uv[:, :own], whole_uv[:, :own], around[around < own]):
        return None
    most_phases = _MOST_PHASES - (not _differs(expected))
    if _holds_burst(whole_uv[peak_to_peak(whole_uv[:, :own]).argmax(), :own], expected, most_phases):
        plain = peak_to_peak(whole_uv[:, :own]).max() > _PLAIN_BURST_UV
        return OddWaves(whole_uv, witnessed=False, denied=True) if plain else None
    if _burst_on_one_row(smoothed(wave_uv[:, :own], LIGHTLY), projection, field.weights, expected):
        return None
    witnessed_uv = min(_LATE_OVER_LEAD * expected.lead_change, _LATE_OF_USUAL_BEAT) * expected.size_uv
    around = around[around < own]
    strays = peak_to_peak(slow_uv[:, around]).max() > witnessed_uv
    spike = (
        peak_to_peak(
            projection @ (left_uv @ _SPIKES)[:, : max(1, int(np.searchsorted(_SPIKE_PLACES, own - 8)))]
        ).max()
        > _SPIKE_UV + 2 * noise_uv
    )
    taken_uv = slow_uv + _at_most(sharp_uv, _LATE_SHARP_UV)
    taken_uv[:, WIDE_QRS] = whole_uv[:, WIDE_QRS]
    taken_uv = _handed_over(taken_uv, own)
    peak = int(around[np.abs(whole_uv[:, around]).max(axis=0).argmax()])
    return OddWaves(taken_uv, not spike and (expected.off_beat or not strays), None if spike else peak)


def exceeds_lead(odd: OddWaves, expected: Expected) -> bool:
    """Its P and T waves changed by more than all that the lead shows to have changed in this beat."""
    if expected.lead_left_uv is None or expected.template_uv is None:
        return False
    own = min(odd.level_uv.shape[1], max(expected.own_length, WIDE_QRS.stop + 4))
    late_uv = peak_to_peak(odd.level_uv[:, OUTSIDE_QRS[own > OUTSIDE_QRS]]).max()
    qrs_in_lead_uv = expected.scalp_over_lead * peak_to_peak(expected.lead_left_uv @ _SMOOTH_QRS)
    late_in_lead_uv = expected.lead_change * expected.size_uv
    return bool(late_uv > qrs_in_lead_uv + _LATE_OVER_LEAD * late_in_lead_uv + _ACROSS_LEAD_UV)


def in_qrs(
    left_uv: Floats, expected: Expected, field: FieldFit, least_uv: float, noise_uv: float, *, alone: bool
) -> OddWaves | None:
    """`alone` says that nothing stands out around the QRS, so that this is no part of a burst."""
    wave_uv = left_uv[:, WIDE_QRS] @ QRS_BUMP
    if np.ptp(field.projection @ wave_uv) < least_uv:
        return None
    if (projection := field.matching(wave_uv, one_row_too=alone)) is None:
        return None
    taken_uv = np.zeros((len(left_uv), WIDE_QRS.stop))
    taken_uv[:, WIDE_QRS] = _QRS_TAPER * _above(projection @ wave_uv, noise_uv)
    if (size_uv := peak_to_peak(taken_uv).max()) > max(
        _largest_qrs_uv(expected), alone * _QRS_ALONE * expected.size_uv
    ):
        return None
    return OddWaves(
        taken_uv, _differs(expected) or size_uv < _QRS_WITH_NO_WITNESS * expected.size_uv + _SLACK_UV
    )


def with_rest_of_qrs(odd: OddWaves, left_uv: Floats, field: FieldFit, noise_uv: float) -> OddWaves:
    """A row that was left to itself loses its part of a QRS whose change the lead has confirmed."""
    rest_uv = (left_uv[:, WIDE_QRS] - odd.level_uv[:, WIDE_QRS]) @ QRS_BUMP
    if np.ptp(field.projection @ rest_uv) < _SMALLEST_REST_UV:
        return odd
    if field.matching(left_uv[:, WIDE_QRS] @ QRS_BUMP, one_row_too=True) is not field.projection:
        return odd
    row_uv = left_uv[peak_to_peak(rest_uv).argmax()]
    if _is_burst(straightened(row_uv) @ LIGHTLY_SMOOTH, _MOST_PHASES):
        return odd
    taken_uv = odd.level_uv.copy()
    taken_uv[:, WIDE_QRS] += _QRS_TAPER * _above(field.projection @ rest_uv, noise_uv)
    return replace(odd, level_uv=taken_uv)


def further_pattern(left_uv: Floats, expected: Expected, field: FieldFit) -> Floats | None:
    """A new shape of beat may show a side of the field that the others have not.

    What it has outside the field must then be shaped like a beat, and be more than one electrode's. One
    electrode's will do if it lies within a QRS whose change the lead has confirmed.
    """
    scale = np.sqrt(field.weights)[:, None]
    outside_uv = field.outside @ straightened(left_uv) @ LIGHTLY_SMOOTH
    outside_uv = outside_uv[:, : max(expected.own_length, WIDE_QRS.stop)]
    scaled, rows = scale * outside_uv, scale * field.outside
    direction = np.linalg.eigh(scaled[:, WIDE_QRS] @ scaled[:, WIDE_QRS].T)[1][:, -1]
    wave, likeness = direction @ scaled, np.abs(direction @ rows) / (np.linalg.norm(rows, axis=0) + 1e-9)
    largest = np.abs(wave[WIDE_QRS]).max()
    phases = len(_phases(wave, _DEFLECTION * largest))
    in_its_qrs = largest > max(_OUT_OF_NOISE, _DEFLECTION * np.abs(wave).max())
    elsewhere = np.abs(wave * _AROUND_QRS[: len(wave)]).max()
    only_its_qrs = expected.change_confirmed and elsewhere < _ONLY_IN_QRS * largest
    like_a_beat = in_its_qrs and phases <= _MOST_PHASES and (likeness.max() < _LIKE_ONE_ROW or only_its_qrs)
    return np.asarray(outside_uv @ wave) if like_a_beat else None


def _from_baseline(
    left_uv: Floats, weights: Floats, drift: Floats, *, open_ended: bool
) -> tuple[Floats, Floats]:
    """The beat up to where it comes nearest to the baseline again, as it is and smoothed."""
    baseline_uv = left_uv[:, :ANCHOR].mean(axis=1, keepdims=True) + drift[:, None] * (TIME - ANCHOR / 2)
    wave_uv = left_uv - baseline_uv
    smooth_uv = wave_uv @ SMOOTH
    end = _EARLIEST_END + int((weights @ smooth_uv[:, _EARLIEST_END:] ** 2).argmin())
    # In a run the next beat begins before this one is over, and takes up what is left.
    closing_uv = within(smooth_uv[:, end], _OPEN_END_UV) if open_ended else smooth_uv[:, end]
    line_uv = closing_uv[:, None] * (TIME[: end + 1] / end)
    return wave_uv[:, : end + 1] - line_uv, smooth_uv[:, : end + 1] - line_uv


def _handed_over(taken_uv: Floats, own_length: int) -> Floats:
    """What lies beyond is for the next beat to answer for, so the wave only dies away there."""
    if own_length >= taken_uv.shape[1]:
        return taken_uv
    dying_away = np.linspace(1, 0, min(_DYING_AWAY, FIT_LENGTH - own_length))
    return np.hstack([taken_uv[:, :own_length], taken_uv[:, own_length - 1, None] * dying_away])


def _fits_a_beat(expected: Expected, slow_uv: Floats, whole_uv: Floats, around: NDArray[np.int_]) -> bool:
    """Whether waves of the heart's field are also of a size and shape that this beat could have."""
    qrs_uv, late_uv = (
        float(peak_to_peak(whole_uv[:, WIDE_QRS]).max()),
        float(peak_to_peak(slow_uv[:, around]).max()),
    )
    if expected.odd:
        allowed_uv = _LATE_OF_ODD_BEAT * max(expected.size_uv, qrs_uv)
    else:
        allowed_uv = min(_LATE_OF_USUAL_BEAT * expected.size_uv, _LARGEST_UNWITNESSED_UV)
        allowed_uv += _LATE_OVER_LEAD * expected.lead_change * expected.size_uv
        allowed_uv += _LATE_OF_ODD_BEAT * qrs_uv * expected.qrs_changed
    swings_uv = np.abs(np.diff(whole_uv))[:, around[:-1]].sum(axis=1).max()
    return bool(
        qrs_uv <= _largest_qrs_uv(expected)
        and late_uv <= allowed_uv
        and swings_uv <= _MOST_SWINGS * (late_uv + _SLACK_UV)
    )


def _burst_on_one_row(smooth_uv: Floats, projection: Floats, weights: Floats, expected: Expected) -> bool:
    """Where one electrode is nearly a pattern of the field, its own waves are known only by their shape."""
    rows = np.flatnonzero(projection.diagonal() > _NEARLY_A_PATTERN)
    if not len(rows):
        return False
    products = smooth_uv @ smooth_uv.T
    inverse = np.linalg.inv(products + _RIDGE_UV2 * smooth_uv.shape[1] * np.eye(len(products)))
    # Taking out what the other rows predict of one brings their noise in.
    unpredicted = inverse[rows] / inverse.diagonal()[rows, None]
    noise_uv = np.sqrt(unpredicted**2 @ np.divide(1, weights, out=0 * weights, where=weights > 0))
    return any(
        _holds_burst(wave_uv, expected, _MOST_PHASES - 1, least_uv)
        for wave_uv, least_uv in zip(unpredicted @ smooth_uv, _PHASE_OVER_NOISE * noise_uv, strict=True)
    )


def _holds_burst(wave_uv: Floats, expected: Expected, most_phases: int, least_uv: float = 0.0) -> bool:
    """A change of the QRS that the lead has confirmed accounts for some of the phases."""
    if not _is_burst(wave_uv, most_phases, least_uv):
        return False
    return (
        not expected.change_confirmed
        or _is_burst(wave_uv, most_phases + _PHASES_OF_A_CHANGE, least_uv)
        or _is_burst(wave_uv * _AROUND_QRS[: len(wave_uv)], most_phases, least_uv)
    )


def _is_burst(wave_uv: Floats, most_phases: int, least_uv: float = 0.0) -> bool:
    """It has more evenly spaced phases than a beat, and they go on for longer than a QRS."""
    if np.ptp(wave_uv) < _SMALLEST_BURST_UV:
        return False
    peaks = _phases(wave_uv, max(least_uv, _DEFLECTION * np.abs(wave_uv).max()))
    for first in range(len(peaks)):
        last = first + 1
        while last + 1 < len(peaks) and _even(np.diff(peaks[first : last + 2])):
            last += 1
        if (
            last < len(peaks)
            and last - first >= most_phases
            and peaks[last] - peaks[first] > _QRS_PHASES_SPAN
        ):
            return True
    return False


def _even(gaps: NDArray[np.int_]) -> bool:
    return bool(gaps.max() <= _UNEVEN * gaps.min())


def _differs(expected: Expected) -> bool:
    """Whether the lead or the rhythm says that this beat is not as usual."""
    return expected.odd or expected.qrs_changed or not expected.among_usual


def _largest_qrs_uv(expected: Expected) -> float:
    return (_QRS_OF_ODD_BEAT if _differs(expected) else _QRS_OF_USUAL_BEAT) * expected.size_uv


def _phases(wave: Floats, least: float) -> list[int]:
    """The peak of each swing to the other side that is at least this high."""
    places = np.flatnonzero(np.abs(wave) >= least)
    swings = np.split(places, np.flatnonzero(np.diff(np.sign(wave[places]))) + 1)
    return [int(swing[np.abs(wave[swing]).argmax()]) for swing in swings if len(swing)]


def _at_most(wave_uv: Floats, limit_uv: float) -> Floats:
    """All rows are scaled alike, so that the field stays as it is."""
    return np.asarray(wave_uv * (limit_uv / np.maximum(np.abs(wave_uv).max(axis=0), limit_uv + 1e-9)))


def _above(wave_uv: Floats, noise_uv: float) -> Floats:
    """Only what stands out of the noise is taken, so that the noise floor stays as it was recorded."""
    largest_uv = np.abs(wave_uv).max(axis=0)
    return np.asarray(wave_uv * np.clip(2 * (1 - noise_uv / (largest_uv + 1e-9)), 0, 1))

"""What stands out within a beat. It is taken out only if it has the heart's field, size and shape."""

from dataclasses import dataclass

import numpy as np

from vigil.analysis.cardiac.beat_window import (
    ANCHOR,
    FIT_LENGTH,
    OUTSIDE_QRS,
    QRS_BUMP,
    SMOOTH,
    TIME,
    Expected,
    straightened,
)
from vigil.analysis.cardiac.cycle import BEFORE, LATE, WIDE_QRS
from vigil.analysis.cardiac.field import FieldFit
from vigil.analysis.cardiac.waveforms import smoothed, taper, within
from vigil.signals import Floats
from vigil_kernels import peak_to_peak

USUAL_SHARE = 0.12
"""Of the QRS: what a real heart's P and T waves may leave in every beat."""

_LARGEST_QRS = 6.0  # times the usual one, for an ectopic beat
_LATE_OF_USUAL_BEAT, _LATE_OF_ODD_BEAT = 0.3, 2.0  # times the QRS, for the P and T waves
_LATE_OVER_LEAD = 1.5  # times what they stray by in the lead, in proportion
_ONE_HUMP = 1.35  # the span of a wave over its height
_MOST_SWINGS = 5.0  # of the late waves, over their span: more is a rhythm
_LATE_SHARP_UV = 1.5  # either way: the steep part of a T wave
_SPIKE_UV = 2.0  # peak to peak, beyond the noise
_SLACK_UV = 1.0
_EARLIEST_END = BEFORE + 115
_OPEN_END_UV = 1.0

_LIKE_ONE_ROW = 0.97  # a cosine
_DEFLECTION, _MOST_DEFLECTIONS = 0.35, 3  # of the largest; a burst has four phases or more
_OUT_OF_NOISE = 3.5  # times the background's rms

_QRS_TAPER = taper(len(QRS_BUMP), 3)
_LIGHTLY_SMOOTH = smoothed(np.eye(FIT_LENGTH), 7)
_SPIKES = np.ascontiguousarray((_LIGHTLY_SMOOTH - smoothed(np.eye(FIT_LENGTH), 45))[:, OUTSIDE_QRS[8:-8:2]])


@dataclass(frozen=True, slots=True)
class OddWaves:
    level_uv: Floats
    """(rows, samples from the start of the cycle), to be taken out."""
    unwitnessed: bool = False
    """Nothing in the lead or the rhythm says that this beat should differ so."""


def in_whole_beat(
    left_uv: Floats, expected: Expected, field: FieldFit, drift: Floats, noise_uv: float
) -> OddWaves | None:
    """From the P wave to the T wave. `drift` is the baseline's slope."""
    wave_uv, smooth_uv = _from_baseline(left_uv, field.weights, drift, open_ended=expected.run_goes_on)
    projection = field.matching(wave_uv)
    if projection is None:
        return None
    slow_uv = projection @ smooth_uv
    sharp_uv = _above(projection @ wave_uv - slow_uv, noise_uv)
    whole_uv, around = slow_uv + sharp_uv, OUTSIDE_QRS[wave_uv.shape[1] > OUTSIDE_QRS]
    qrs_uv, late_uv = float(peak_to_peak(whole_uv[:, WIDE_QRS]).max()), peak_to_peak(slow_uv[:, around])
    swings_uv = np.abs(np.diff(whole_uv))[:, around[:-1]].sum(axis=1).max()
    if (
        qrs_uv > _LARGEST_QRS * expected.size_uv
        or late_uv.max() > _late_allowance(expected, qrs_uv, slow_uv[late_uv.argmax()])
        or swings_uv > _MOST_SWINGS * (late_uv.max() + _SLACK_UV)
    ):
        return None
    witnessed = min(USUAL_SHARE + _LATE_OVER_LEAD * expected.lead_change, _LATE_OF_USUAL_BEAT)
    strays = peak_to_peak(whole_uv[:, around]).max() > witnessed * expected.size_uv + _SLACK_UV
    spike = peak_to_peak(projection @ (left_uv @ _SPIKES)).max() > _SPIKE_UV + 2 * noise_uv
    taken_uv = slow_uv + _at_most(sharp_uv, _LATE_SHARP_UV)
    taken_uv[:, WIDE_QRS] = whole_uv[:, WIDE_QRS]
    return OddWaves(taken_uv, expected.among_usual and bool(strays or spike))


def in_qrs(
    left_uv: Floats, expected: Expected, field: FieldFit, least_uv: float, noise_uv: float
) -> OddWaves | None:
    wave_uv = left_uv[:, WIDE_QRS] @ QRS_BUMP
    if np.ptp(field.projection @ wave_uv) < least_uv or (projection := field.matching(wave_uv)) is None:
        return None
    taken_uv = np.zeros((len(left_uv), WIDE_QRS.stop))
    largest_uv = _LARGEST_QRS * expected.size_uv
    taken_uv[:, WIDE_QRS] = _QRS_TAPER * _at_most(_above(projection @ wave_uv, noise_uv), largest_uv)
    return OddWaves(taken_uv)


def further_pattern(left_uv: Floats, field: FieldFit) -> Floats | None:
    """A new shape of beat may show a side of the field that the others have not.

    What it has outside the field must then be shaped like a beat, and be more than one electrode's.
    """
    scale = np.sqrt(field.weights)[:, None]
    outside_uv = field.outside @ straightened(left_uv) @ _LIGHTLY_SMOOTH
    scaled, rows = scale * outside_uv, scale * field.outside
    direction = np.linalg.eigh(scaled[:, WIDE_QRS] @ scaled[:, WIDE_QRS].T)[1][:, -1]
    wave, likeness = direction @ scaled, np.abs(direction @ rows) / (np.linalg.norm(rows, axis=0) + 1e-9)
    largest = np.abs(wave[WIDE_QRS]).max()
    deflections = 1 + np.count_nonzero(np.diff(np.sign(wave[np.abs(wave) > _DEFLECTION * largest])))
    in_its_qrs = largest > max(_OUT_OF_NOISE, _DEFLECTION * np.abs(wave).max())
    like_a_beat = in_its_qrs and deflections <= _MOST_DEFLECTIONS and likeness.max() < _LIKE_ONE_ROW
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


def _late_allowance(expected: Expected, qrs_uv: float, wave_uv: Floats) -> float:
    """How far the P and T waves may stray, given the change in the QRS and the row that strays most."""
    if expected.odd:
        return _LATE_OF_ODD_BEAT * max(expected.size_uv, qrs_uv)
    # One hump after the QRS is a changed T wave. A burst has several phases.
    t_wave_uv = wave_uv[WIDE_QRS.stop : LATE.stop]
    one_hump = np.ptp(wave_uv) < _ONE_HUMP * np.abs(t_wave_uv).max()
    one_hump &= np.abs(np.diff(t_wave_uv)).sum() < 2 * _ONE_HUMP * np.ptp(t_wave_uv)
    share = _LATE_OF_USUAL_BEAT + _LATE_OVER_LEAD * expected.lead_change + bool(one_hump)
    return share * expected.size_uv + _LATE_OF_ODD_BEAT * qrs_uv * expected.qrs_changed


def _at_most(wave_uv: Floats, limit_uv: float) -> Floats:
    """All rows are scaled alike, so that the field stays as it is."""
    return np.asarray(wave_uv * (limit_uv / np.maximum(np.abs(wave_uv).max(axis=0), limit_uv + 1e-9)))


def _above(wave_uv: Floats, noise_uv: float) -> Floats:
    """Only what stands out of the noise is taken, so that the noise floor stays as it was recorded."""
    largest_uv = np.abs(wave_uv).max(axis=0)
    return np.asarray(wave_uv * np.clip(2 * (1 - noise_uv / (largest_uv + 1e-9)), 0, 1))

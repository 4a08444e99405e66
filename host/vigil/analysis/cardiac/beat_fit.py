"""How much of what is left after the average cycle may still be put down to one beat.

A usual beat's allowances scale with that row's own heartbeat; an ectopic beat's, with the largest on the
scalp. Signals here are levels, not differences.
"""

import numpy as np

from vigil.analysis.cardiac.cycle import LATE, QRS, QRS_BUMP
from vigil.analysis.cardiac.waveforms import bump_matrix, inner, smoothed, taper, trend_basis, within
from vigil.signals import Floats

ECTOPIC_BEFORE, ECTOPIC_LENGTH = 48, 198
OPENING_LENGTH = 370

# How far one beat may differ from the average, as shares of that row's QRS and T wave.
_QRS_GAIN = 0.4
_QRS_SHAPE = 0.2
_QRS_SHAPE_EVERYWHERE = 0.6
_LATE_GAIN = 0.25
_LATE_SHIFT = 5.0  # samples; the QT interval follows the rate
_EARLY_P_GAIN = 1.5  # an early beat starts elsewhere in the atrium
_ECTOPIC_SIZE = 3.0  # times the largest usual QRS
_ECTOPIC_QRS = ECTOPIC_BEFORE + 40
_ECTOPIC_DEFLECTIONS = 4
_UNSEEN_LENGTH = 185
_NOISE_UV = 0.7

_QRS_TAPER = taper(len(QRS_BUMP), 3)
_LATE_TREND = trend_basis(LATE.stop - LATE.start)
_LATE_BUMP = bump_matrix(len(_LATE_TREND)) * taper(len(_LATE_TREND), 8)
_P_WAVE = slice(0, QRS.start)
_P_BUMP = bump_matrix(QRS.start) * taper(QRS.start, 5)
_ECTOPIC_BUMP = bump_matrix(ECTOPIC_LENGTH)
_LATE_RISE = np.gradient(smoothed(np.eye(len(_LATE_TREND))), axis=1) * taper(len(_LATE_TREND), 8)


def of_usual_beat(
    left_uv: Floats, usual_uv: Floats, qrs_uv: Floats, scalp_rows: int, *, early: bool
) -> Floats:
    """Breathing makes a beat larger or smaller, and turns its QRS a little."""
    fit = np.zeros(left_uv.shape)
    bump, usual = left_uv[:, QRS] @ QRS_BUMP, usual_uv[:, QRS] @ QRS_BUMP
    scaled = usual * _gain(bump, usual, _QRS_GAIN)
    bump -= scaled
    everywhere = _in_proportion(bump[:scalp_rows], usual[:scalp_rows])
    scaled[:scalp_rows] += everywhere
    bump[:scalp_rows] -= everywhere
    # Only what stands out of the noise is trimmed, so that the noise floor stays as it was recorded.
    bump -= within(bump, _NOISE_UV)
    # A lead is trimmed without limit: what stayed in it would be taken from the scalp a second time.
    bump[:scalp_rows] = within(bump[:scalp_rows], _QRS_SHAPE * qrs_uv[:scalp_rows, None])
    fit[:, QRS] = _QRS_TAPER * (scaled + bump)
    wave = usual_uv[:, LATE] @ _LATE_BUMP
    late = left_uv[:, LATE] - (left_uv[:, LATE] @ _LATE_TREND) @ _LATE_TREND.T
    scaled = wave * _gain(late, wave - (wave @ _LATE_TREND) @ _LATE_TREND.T, _LATE_GAIN)
    # One shift serves all rows, each counting the same whatever its size.
    rise = wave @ _LATE_RISE
    weighted = rise / (inner(late, late)[:, None] + 1)
    shift = np.vdot(late - scaled, weighted) / (np.vdot(rise, weighted) + 1e-9)
    fit[:, LATE] = scaled + max(-_LATE_SHIFT, min(_LATE_SHIFT, shift)) * rise
    if early:
        wave = usual_uv[:, _P_WAVE] @ _P_BUMP
        fit[:, _P_WAVE] = wave * _gain(left_uv[:, _P_WAVE] @ _P_BUMP, wave, _EARLY_P_GAIN)
    return fit


def of_ectopic_beat(left_uv: Floats, qrs_uv: Floats) -> Floats:
    """Its shape is unknown: a few deflections in its QRS, and slow waves after it. A rhythm survives."""
    bump = left_uv @ _ECTOPIC_BUMP
    fit = smoothed(bump)
    for row, qrs in enumerate(bump[:, :_ECTOPIC_QRS]):
        centred = qrs - np.median(qrs)
        signs = np.sign(centred[np.abs(centred) > max(0.4 * np.abs(centred).max(), 2 * _NOISE_UV)])
        if np.count_nonzero(np.diff(signs)) < _ECTOPIC_DEFLECTIONS:
            sharp = qrs - fit[row, :_ECTOPIC_QRS]
            fit[row, :_ECTOPIC_QRS] += sharp - within(sharp, _NOISE_UV)
        else:
            fit[row] = 0
    return within(fit, _ECTOPIC_SIZE * qrs_uv[:, None])


def of_unseen_beat(left_uv: Floats, late_uv: Floats) -> Floats:
    """A beat just before the signal began leaves a T wave in the first half of its opening."""
    # The baseline under it is taken from the signal that follows.
    time = np.arange(left_uv.shape[1])
    baseline = np.polynomial.polynomial.polyfit(time[_UNSEEN_LENGTH:], left_uv[:, _UNSEEN_LENGTH:].T, 1)
    slow = smoothed(left_uv - np.polynomial.polynomial.polyval(time, baseline))[:, :_UNSEEN_LENGTH]
    return within(slow - slow[:, -1:], 1.2 * late_uv[:, None])


def _in_proportion(bump: Floats, usual: Floats) -> Floats:
    """A beat of another shape changes every channel at once, each in proportion to its QRS."""
    pattern = usual[:, np.abs(usual).sum(axis=0).argmax()]
    pattern = pattern / (np.abs(pattern).max() + 1e-9)
    change = pattern @ bump / (pattern @ pattern + 1e-9)
    change = within(change - within(change, _NOISE_UV), _QRS_SHAPE_EVERYWHERE * np.abs(usual).max())
    # Never more than a channel has, or a wave on one would be copied into the others.
    shared: Floats = np.minimum(
        np.maximum(pattern[:, None] * change, np.minimum(bump, 0)), np.maximum(bump, 0)
    )
    return shared


def _gain(signal: Floats, wave: Floats, limit: float) -> Floats:
    """(rows, 1): how much of `wave` is in `signal`, within a limit."""
    return within(inner(signal, wave) / (inner(wave, wave) + 1e-9), limit)[:, None]

"""The parts of one cardiac cycle, and what such a cycle can look like on the scalp.

A cerebral rhythm can keep time with the heart for a while, and so get into a beat-locked average. An average
that no heart would make is therefore not taken out.
"""

import numpy as np
from numpy.typing import NDArray

from vigil.analysis.cardiac.scalp import HALF_QRS
from vigil.analysis.cardiac.waveforms import bump_matrix, smoothed
from vigil.signals import Floats
from vigil_kernels import peak_to_peak

BEFORE, AFTER = 65, 235
LENGTH = BEFORE + AFTER
QRS = slice(BEFORE - HALF_QRS, BEFORE + HALF_QRS + 8)  # the filters ring a little after it
LATE = slice(QRS.stop, BEFORE + 130)
"""The ST segment and the T wave."""
WIDE_QRS = slice(BEFORE - 28, BEFORE + 38)
"""Room for a pacing spike, and for a QRS of 200 ms."""
_CURVES = np.linalg.qr(np.vander(np.linspace(-1, 1, WIDE_QRS.stop - WIDE_QRS.start), 3))[0]
QRS_WITHOUT_DRIFT = np.eye(len(_CURVES)) - _CURVES @ _CURVES.T
"""Takes from a wide QRS all that a breath or a slow wave could have put there."""

_LARGEST_QRS_UV = 200.0
_LARGEST_LATE_UV = 30.0
_PULSE_WITH_LEAD_UV, _PULSE_WITHOUT_LEAD_UV = 10.0, 3.0  # by which slow waves may exceed the largest QRS
_T_WAVE_SHARE = 0.7  # of the largest QRS
_OVER_LEAD = 1.5  # by how much the scalp may show more of a part of the cycle than the lead does
_WIDE_STEEPNESS = 0.12
_RIPPLE_UV, _RIPPLE_SHARE = 0.2, 0.04
_SHARPEST_UV, _SHARPEST_SHARE = 0.5, 0.045  # of the largest QRS
_LATE_SHARP_UV, _LATE_SHARP_SHARE = 0.25, 0.01  # by which most rows' T wave may be sharper than the lead's
_MOST_SWINGS = 3.2  # a T wave and a P wave make about 2.3, and two equal waves 4


class _Parts:
    """Matrices that take from a cycle its QRS, slow waves, ripple, spikes, and sharp waves after the QRS."""

    def __init__(self, qrs: slice) -> None:
        whole, without_qrs = np.eye(LENGTH), np.eye(LENGTH)
        before, after = whole[:, qrs.start - 3 : qrs.start], whole[:, qrs.stop : qrs.stop + 3]
        length = qrs.stop - qrs.start
        without_qrs[:, qrs] = np.linspace(before.mean(axis=1), after.mean(axis=1), length, axis=1)
        parts = [
            whole[:, qrs] @ bump_matrix(length),
            smoothed(without_qrs, 35)[:, ::4],
            (whole - smoothed(whole, 51))[:, qrs.stop + 20 : BEFORE + 145 : 2],
            np.delete(whole - smoothed(whole, 21), slice(qrs.start - 8, qrs.stop + 8), axis=1)[:, ::2],
            (smoothed(whole, 13) - smoothed(whole, 41))[:, qrs.stop + 16 : BEFORE + 200 : 2],
        ]
        self._matrix, self._ends = np.hstack(parts), np.cumsum([part.shape[1] for part in parts])

    def __call__(self, cycle_uv: Floats) -> list[Floats]:
        return np.split(cycle_uv @ self._matrix, self._ends[:-1], axis=1)


_WIDE, _NARROW = _Parts(WIDE_QRS), _Parts(QRS)


def _is_wide(lead_uv: Floats) -> bool:
    """Whether the QRS is still steep beyond where a narrow one begins or ends."""
    steepness = np.abs(np.diff(lead_uv))
    beyond = max(
        steepness[WIDE_QRS.start : QRS.start + 2].max(), steepness[QRS.stop - 6 : WIDE_QRS.stop].max()
    )
    return bool(beyond > _WIDE_STEEPNESS * steepness[QRS].max())


def looks_cardiac(cycle_uv: Floats, error_uv: Floats, lead_uv: Floats | None) -> NDArray[np.bool_]:
    """For each scalp row of an average cycle, whose rms error is `error_uv`.

    What the same cycle shows in the lead is cardiac, so the scalp may have as much of it.
    """
    rows = cycle_uv if lead_uv is None else np.vstack([cycle_uv, lead_uv])
    parts = _WIDE if lead_uv is not None and _is_wide(lead_uv) else _NARROW
    qrs, slow, ripple, sharp, late_sharp = parts(rows)
    sizes_uv = np.array([
        peak_to_peak(qrs), peak_to_peak(slow), np.abs(np.diff(slow)).sum(axis=1),
        np.sort(np.abs(ripple))[:, ripple.shape[1] // 2], np.abs(sharp).max(axis=1),
    ])  # fmt: skip
    qrs_uv, late_uv, swing_uv, ripple_uv, sharp_uv = sizes_uv[:, : len(cycle_uv)]
    largest_uv = qrs_uv.max()
    in_lead = np.zeros(5) if lead_uv is None else sizes_uv[:, -1] / (sizes_uv[0, -1] + 1e-9)
    _, lead_late_uv, lead_swing_uv, lead_ripple_uv, lead_sharp_uv = _OVER_LEAD * largest_uv * in_lead

    pulse_uv = _PULSE_WITHOUT_LEAD_UV if lead_uv is None else _PULSE_WITH_LEAD_UV
    small = (qrs_uv < _LARGEST_QRS_UV) & (
        late_uv < max(min(_LARGEST_LATE_UV, largest_uv + pulse_uv), lead_late_uv)
    )
    # A pulse wave comes from an artery under an electrode or two, not from the whole head.
    t_wave_uv = max(_T_WAVE_SHARE * largest_uv, lead_late_uv)
    beyond_t_wave = late_uv > t_wave_uv + _PULSE_WITHOUT_LEAD_UV + 5 * error_uv
    local = ~beyond_t_wave | (3 * beyond_t_wave.sum() <= max(3, 2 * len(cycle_uv)))
    # Around its QRS the heart makes a few slow waves, and neither a rhythm nor a spike.
    few_waves = swing_uv < np.maximum(_MOST_SWINGS * (late_uv + 1 + 3 * error_uv), lead_swing_uv / _OVER_LEAD)
    smooth = ripple_uv < _RIPPLE_UV + np.maximum(_RIPPLE_SHARE * late_uv, lead_ripple_uv) + error_uv
    blunt = sharp_uv < _SHARPEST_UV + max(_SHARPEST_SHARE * largest_uv, lead_sharp_uv) + 4 * error_uv
    if lead_uv is not None:
        # A sharp wave over most of the head, which the lead lacks, is no T wave however well it keeps step.
        peaks_uv = np.abs(late_sharp).max(axis=1)
        share = _LATE_SHARP_SHARE + _OVER_LEAD * peaks_uv[-1] / (sizes_uv[0, -1] + 1e-9)
        sharper = peaks_uv[:-1] > _LATE_SHARP_UV + largest_uv * share + error_uv
        blunt &= ~sharper | (2 * sharper.sum() <= len(sharper))
    return np.asarray(small & local & few_waves & smooth & blunt)

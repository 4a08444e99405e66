"""The parts of one cardiac cycle, and what such a cycle can look like on the scalp.

A cerebral rhythm can keep time with the heart for a while, and so get into a beat-locked average. An average
that no heart would make is therefore not taken out.
"""

import numpy as np
from numpy.typing import NDArray

from vigil.analysis.cardiac.beats import HALF_QRS
from vigil.analysis.cardiac.waveforms import bump_matrix, smoothed
from vigil.signals import Floats
from vigil_kernels import peak_to_peak

BEFORE, AFTER = 65, 235
LENGTH = BEFORE + AFTER
QRS = slice(BEFORE - HALF_QRS, BEFORE + HALF_QRS + 8)  # the filters ring a little after it
LATE = slice(QRS.stop, BEFORE + 130)
"""The ST segment and the T wave."""
QRS_BUMP = bump_matrix(QRS.stop - QRS.start)

_LARGEST_QRS_UV = 200.0
_LARGEST_LATE_UV = 30.0
_PULSE_WITH_LEAD_UV, _PULSE_WITHOUT_LEAD_UV = 10.0, 3.0  # by which slow waves may exceed the largest QRS
_T_WAVE_SHARE = 0.7  # of the largest QRS
_RIPPLE_UV, _RIPPLE_SHARE = 0.2, 0.04
_SHARPEST_UV, _SHARPEST_SHARE = 0.5, 0.045  # of the largest QRS
_MOST_SWINGS = 3.2  # a T wave and a P wave make about 2.3, and two equal waves 4


def _without_qrs() -> Floats:
    matrix = np.eye(LENGTH)
    before, after = matrix[:, QRS.start - 3 : QRS.start], matrix[:, QRS.stop : QRS.stop + 3]
    matrix[:, QRS] = np.linspace(before.mean(axis=1), after.mean(axis=1), QRS.stop - QRS.start, axis=1)
    return matrix


_SLOW = np.ascontiguousarray(smoothed(_without_qrs(), 35)[:, ::4])
_RIPPLE = np.ascontiguousarray(
    (np.eye(LENGTH) - smoothed(np.eye(LENGTH), 51))[:, QRS.stop + 20 : BEFORE + 145 : 2]
)
_SHARP = np.delete(np.eye(LENGTH) - smoothed(np.eye(LENGTH), 21), slice(QRS.start - 8, QRS.stop + 8), axis=1)


def looks_cardiac(cycle_uv: Floats, error_uv: Floats, *, by_lead: bool) -> NDArray[np.bool_]:
    """For each scalp row of an average cycle, whose rms error is `error_uv`."""
    slow = cycle_uv @ _SLOW
    qrs_uv, late_uv = peak_to_peak(cycle_uv[:, QRS] @ QRS_BUMP), peak_to_peak(slow)
    pulse_uv = _PULSE_WITH_LEAD_UV if by_lead else _PULSE_WITHOUT_LEAD_UV
    small = (qrs_uv < _LARGEST_QRS_UV) & (late_uv < min(_LARGEST_LATE_UV, qrs_uv.max() + pulse_uv))
    # A pulse wave comes from an artery under an electrode or two, not from the whole head.
    beyond_t_wave = late_uv > _T_WAVE_SHARE * qrs_uv.max() + _PULSE_WITHOUT_LEAD_UV + 5 * error_uv
    local = ~beyond_t_wave | (3 * beyond_t_wave.sum() <= max(3, 2 * len(cycle_uv)))
    # Around its QRS the heart makes a few slow waves, and neither a rhythm nor a spike.
    few_waves = np.abs(np.diff(slow)).sum(axis=1) < _MOST_SWINGS * (late_uv + 1 + 3 * error_uv)
    ripple_uv = np.sort(np.abs(cycle_uv @ _RIPPLE), axis=1)[:, _RIPPLE.shape[1] // 2]
    smooth = ripple_uv < _RIPPLE_UV + _RIPPLE_SHARE * late_uv + error_uv
    blunt = (
        np.abs(cycle_uv @ _SHARP).max(axis=1) < _SHARPEST_UV + _SHARPEST_SHARE * qrs_uv.max() + 4 * error_uv
    )
    return np.asarray(small & local & few_waves & smooth & blunt)

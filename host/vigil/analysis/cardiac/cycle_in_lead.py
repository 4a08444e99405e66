"""Whether the ECG lead bears out the average cycle on the scalp.

Waves that follow every beat get into the template, whatever makes them. If they are the heart's, some
mixture of the scalp's rows gives the lead's whole cycle. A pulse wave does no harm, since the mixture can
leave its field out.
"""

import math

import numpy as np

from vigil.analysis.cardiac.cycle import BEFORE, LENGTH, QRS_WITHOUT_DRIFT, WIDE_QRS
from vigil.analysis.cardiac.waveforms import smoothed
from vigil.signals import Floats

_LEAST_UV = 2.5  # peak to peak, at the scalp's scale
_OVER_ERROR = 3.0  # times the rms error of the lead's average
# A real chest is no exact dipole. In a PTB record, a lead's cycle missed the best mixture of three others by
# about the same share of the QRS as the steep part of its QRS did.
_OVER_QRS_MISFIT = 1.3
_STEEP_WEIGHT = 3.0  # the QRS is surely the heart's, so it must not be given up for a better fit elsewhere
_RIDGE = 0.2  # of the average's error, which smoothing mostly takes away
_LEAST_ERROR_UV = 0.15  # or a long average would let the faintest patterns cancel any wave
_NOISE_UV = 0.4  # rms, in a single beat
_SAME_QRS = 0.15  # of the lead's power, which the mixture may miss

_STEEP = (smoothed(np.eye(LENGTH), 5) - smoothed(np.eye(LENGTH), 31))[:, WIDE_QRS]
_IN_QRS = np.eye(len(QRS_WITHOUT_DRIFT))
_STEEP_IN_QRS = QRS_WITHOUT_DRIFT @ (smoothed(_IN_QRS, 5) - smoothed(_IN_QRS, 31))
_SMOOTH = smoothed(np.eye(LENGTH), 9)[:, 4 : BEFORE + 165 : 2]
_DRIFT = np.linalg.qr(np.vander(np.linspace(-1, 1, _SMOOTH.shape[1]), 3))[0]
_WAVES = _SMOOTH - _SMOOTH @ _DRIFT @ _DRIFT.T


def mismatch(cycles_uv: Floats, qrs_uv: float, errors_uv: Floats) -> float:
    """By how much the best mixture misses the lead, over what a heart alone may.

    Rows are the scalp's, whose largest QRS is `qrs_uv`, and then the lead, scaled to the same.
    """
    steep, waves = cycles_uv @ _STEEP, cycles_uv @ _WAVES
    error_uv = max(_LEAST_ERROR_UV, float(np.sort(errors_uv[:-1])[len(errors_uv) // 2 - 1]))
    missing_uv = _mixture(np.hstack([waves, _STEEP_WEIGHT * steep]), error_uv) @ waves
    missing_qrs = _mixture(steep, error_uv) @ steep
    misfit = math.sqrt(missing_qrs @ missing_qrs / (steep[-1] @ steep[-1] + 1e-9))
    allowed_uv = _LEAST_UV + _OVER_ERROR * errors_uv[-1] + _OVER_QRS_MISFIT * misfit * qrs_uv
    return float(np.ptp(missing_uv) / allowed_uv)


def has_same_qrs(qrs_uv: Floats) -> bool:
    """Whether some mixture of the scalp's rows gives the steep part of the lead, in one wide QRS."""
    steep = qrs_uv @ _STEEP_IN_QRS
    missing = _mixture(steep, _NOISE_UV) @ steep
    return bool(missing @ missing < _SAME_QRS * (steep[-1] @ steep[-1]))


def _mixture(rows: Floats, error_uv: float) -> Floats:
    """The weights that give the best prediction of the last row, less that row. Errors are rms."""
    products = rows @ rows.T
    ridge = (_RIDGE * error_uv**2 * rows.shape[1] + 1e-9) * np.eye(len(rows) - 1)
    return np.append(np.linalg.solve(products[:-1, :-1] + ridge, products[:-1, -1]), -1)

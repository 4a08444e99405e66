"""How a beat differs from its template by size and timing alone. That is the heartbeat itself."""

import numpy as np

from vigil.analysis.cardiac.beat_window import FIT_LENGTH, QRS_BUMP, TIME, Expected, straightened
from vigil.analysis.cardiac.cycle import WIDE_QRS
from vigil.analysis.cardiac.field import FieldFit
from vigil.analysis.cardiac.waveforms import inner, taper, within
from vigil.signals import Floats

_QRS_GAIN, _LATE_GAIN = 0.4, 0.25  # by which breathing changes the size of a QRS, and of its T wave
_LATE_SHIFT = 5.0  # samples; the QT interval follows the rate
_FREE_AT_FIRST = 0.2  # of both, beyond the change that the QRS shows
_ROW_GAIN = 0.12  # by which one row may change more than the others
_ROW_GAIN_COST = 4000.0  # in the background's energy, for a gain of 1, so that noise alone fits none
_DISTURBED = 8.0  # times the power of the other rows

_AFTER_QRS = np.clip((TIME - WIDE_QRS.stop + 16) / 16, 0, 1)
_QRS_ITSELF = np.clip((TIME - WIDE_QRS.start + 4) / 12, 0, 1) - _AFTER_QRS
_RISE = 4  # samples either way
_LATE_RISE = (_AFTER_QRS * taper(FIT_LENGTH, 3 * _RISE))[_RISE:-_RISE] / (2 * _RISE)


def resized(left_uv: Floats, expected: Expected, field: FieldFit) -> tuple[Floats, float]:
    """What to subtract, and the size of this QRS over the template's."""
    resized_uv, gain, straight_uv = np.zeros(left_uv.shape), 1.0, straightened(left_uv)
    # A pop or a burst on one row says nothing of the beat's size.
    power = field.weights * inner(straight_uv, straight_uv)
    disturbance = np.maximum(1, power / (_DISTURBED * np.sort(power)[len(power) // 2] + 1e-9))
    weights = (field.weights / disturbance**2)[:, None]

    def share(wave_uv: Floats, seen_uv: Floats) -> float:
        weighted = weights * wave_uv
        return float(np.vdot(weighted, seen_uv) / (np.vdot(weighted, wave_uv) + 1e-9))

    beat_uv = field.projection @ straight_uv if expected.odd else np.zeros(left_uv.shape)
    if expected.template_uv is not None:
        gain += share(expected.template_uv[:, WIDE_QRS] @ QRS_BUMP, left_uv[:, WIDE_QRS] @ QRS_BUMP)
        usual_uv = straightened(expected.template_uv)
        heart_uv = field.projection @ usual_uv  # a pulse wave does not change with it
        late_uv, rise_uv = heart_uv * _AFTER_QRS, np.zeros(left_uv.shape)
        rise_uv[:, _RISE:-_RISE] = (heart_uv[:, 2 * _RISE :] - heart_uv[:, : -2 * _RISE]) * _LATE_RISE
        resized_uv += heart_uv * (_limited(gain - 1, _QRS_GAIN) * _QRS_ITSELF)
        # Fitting the T wave freely would keep in step, for a while, discharges that a new template took in.
        free = 1.0 if expected.off_beat or not expected.newly_learned else _FREE_AT_FIRST
        most_gain = min(_LATE_GAIN, abs(gain - 1) + free * _LATE_GAIN)
        resized_uv += _limited(share(late_uv, straight_uv), most_gain) * late_uv
        resized_uv += _limited(share(rise_uv, straight_uv), free * _LATE_SHIFT) * rise_uv
        beat_uv += usual_uv
    if disturbance.max() == 1:
        resized_uv += _row_gains(straight_uv, beat_uv, field)[:, None] * beat_uv
    return resized_uv, gain


def _row_gains(left_uv: Floats, beat_uv: Floats, field: FieldFit) -> Floats:
    """Going by what lies outside the field, since what lies inside may be any change of the beat."""
    outside = field.weights[:, None] * field.outside
    products = outside * (beat_uv @ beat_uv.T)
    products.flat[:: len(products) + 1] += _ROW_GAIN_COST
    return within(np.asarray(np.linalg.solve(products, inner(outside @ left_uv, beat_uv))), _ROW_GAIN)


def _limited(value: float, most: float) -> float:
    return max(-most, min(most, value))

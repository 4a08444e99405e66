"""What a usual beat leaves around itself: noise, any EEG, and the small changes of a real heart."""

import math

import numpy as np

from vigil.analysis.cardiac.beat_window import AROUND_QRS, FIT_LENGTH, around_qrs
from vigil.analysis.cardiac.cycle import QRS_WITHOUT_DRIFT, WIDE_QRS
from vigil.analysis.cardiac.waveforms import inner, within
from vigil.signals import Floats
from vigil_kernels import peak_to_peak

_NOISE_UV, _NOISE_PEAKS = 0.5, 1.5  # the least that is left in for noise, and times its rms
_STEP, _COVARIANCE_STEP = 0.05, 0.025  # at each beat
_FAR_NOISIER = 16.0  # in power
_QUIETEST_UV2 = 0.01
_LEAST_OUTSIDE = 0.05  # of a row, so that one which is nearly a pattern of the field does not divide by zero

# The QRS and a stretch after it, seen as the field's estimate sees a QRS.
_LIKE_QRS = np.hstack([
    np.eye(FIT_LENGTH)[:, first : first + len(QRS_WITHOUT_DRIFT)] @ QRS_WITHOUT_DRIFT[:, ::3]
    for first in (WIDE_QRS.start, WIDE_QRS.stop + 20)
])  # fmt: skip


class BeatBackground:
    def __init__(self, rows: int) -> None:
        self.power_uv2 = np.ones(rows)
        """The median of each row, less what lies in the heart's field."""
        self.covariance_uv2 = np.zeros((rows, rows))
        """A mean, so that rare waves count too."""
        self.spans_uv = np.ones(2)
        """The medians of `spans`."""

    @property
    def noise_uv(self) -> float:
        """What is under this, either way, is left in."""
        return max(_NOISE_UV, _NOISE_PEAKS * math.sqrt(min(self.power_uv2.tolist())))

    @property
    def _sound(self) -> Floats:
        """(rows, 1): 0 for a row that is far noisier than most, which must not set their thresholds."""
        usual_uv2 = np.sort(self.power_uv2)[len(self.power_uv2) // 2]
        return np.asarray(self.power_uv2 < _FAR_NOISIER * usual_uv2, dtype=np.float64)[:, None]

    def start(self, residuals_uv: Floats) -> None:
        """From the first beats, (beats, rows, FIT_LENGTH), before the field is known."""
        like_qrs_uv = residuals_uv @ _LIKE_QRS
        self.covariance_uv2 = np.einsum("brn,bsn->rs", like_qrs_uv, like_qrs_uv) / like_qrs_uv[:, 0].size
        self.power_uv2 = np.median((residuals_uv @ AROUND_QRS).var(axis=2), axis=0) + _QUIETEST_UV2

    def refine(self, residuals_uv: Floats, projection: Floats) -> None:
        """From the same beats, once it is."""
        self.power_uv2 = np.median([_power(each, projection) for each in residuals_uv], axis=0)
        self.spans_uv = (
            np.median([self.spans(each, projection) for each in residuals_uv], axis=0) + _QUIETEST_UV2
        )

    def follow(self, left_uv: Floats, spans_uv: Floats, projection: Floats, seen: Floats) -> None:
        """The medians move by small steps up and down."""
        like_qrs_uv = left_uv @ _LIKE_QRS
        covariance_uv2 = like_qrs_uv @ like_qrs_uv.T / like_qrs_uv.shape[1]
        self.covariance_uv2 += _COVARIANCE_STEP * (covariance_uv2 - self.covariance_uv2)
        direction = within(2 * np.log(_power(left_uv, projection) / self.power_uv2), 1)
        self.power_uv2 *= 1 + 2 * _STEP * seen * direction
        self.spans_uv *= 1 + _STEP * np.sign(spans_uv + _QUIETEST_UV2 - self.spans_uv)

    def spans(self, left_uv: Floats, projection: Floats, length: int = FIT_LENGTH) -> Floats:
        """Of the slow waves around the QRS, over all sound rows: inside the heart's field, and outside it."""
        slow_uv = around_qrs(left_uv, length)
        inside_uv = projection @ slow_uv
        return peak_to_peak((self._sound * np.array([inside_uv, slow_uv - inside_uv])).reshape(2, -1))


def _power(left_uv: Floats, projection: Floats) -> Floats:
    """What the other rows cannot predict of each, but no less than the quietest row has in all."""
    around_uv = left_uv @ AROUND_QRS
    outside_uv = around_uv - projection @ around_uv
    whole = inner(around_uv, around_uv)
    own = inner(outside_uv, outside_uv) / np.maximum(1 - projection.diagonal(), _LEAST_OUTSIDE)
    return np.asarray(np.minimum(whole, np.maximum(own, whole.min())) / around_uv.shape[1] + _QUIETEST_UV2)

"""What shows the breath besides the scalp: a breathing channel, and the ECG lead's baseline and QRS size.

Signals here are the changes from one tenth of a second to the next, so that a drift is only a constant.
"""

import numpy as np

from vigil.signals import Floats

STEPS_A_SECOND = 10
RATE_RANGE_HZ = (0.1, 0.67)  # 6 to 40 breaths a minute

_SPECTRUM_STEPS = 2048
_HZ = np.fft.rfftfreq(_SPECTRUM_STEPS, 1 / STEPS_A_SECOND)[1:]
_BAND = np.flatnonzero((RATE_RANGE_HZ[0] <= _HZ) & (RATE_RANGE_HZ[1] >= _HZ))
_NEAR = 40  # bins on either side, or 0.2 Hz
_PROMINENT = 15.0  # times the median power nearby; noise gets there in under 1% of tries
_MEMORY = 0.99  # of each breath, at the next
_IN_STEP, _OUT_OF_STEP = 5.0, 2.0  # Rayleigh's statistic, which chance takes past 5 in under 1% of tries
LEAD_OVER_SCALP = 2.0  # a lead on the head's reference would show a slow wave of the brain at its own size
_SMALLEST_QRS_SWING = 0.005  # of its size; less could be such a wave, lying under the QRS


def rhythm_hz(changes: Floats) -> float | None:
    """The frequency of a breath that stands out in (rows, steps), if any."""
    centred = changes - changes.mean(axis=1, keepdims=True)
    parts = np.fft.rfft(centred * np.hanning(changes.shape[1]), _SPECTRUM_STEPS)[:, 1 : _BAND[-1] + _NEAR]
    powers = parts.real**2 + parts.imag**2
    # Each row counts by how far its peaks stand out, so that a bad electrode does not drown the others.
    power = (powers / (np.sort(powers)[:, powers.shape[1] // 2, None] + 1e-300)).sum(axis=0)
    # Between changes and levels: the first favours a harmonic, and the second a drift.
    top = int(_BAND[(power[_BAND] / _HZ[_BAND]).argmax()])
    near = np.sort(power[max(0, top - _NEAR) : top + _NEAR])
    is_peak = power[top] > max(power[top - 1], power[top + 1])
    return float(_HZ[top]) if is_peak and power[top] > _PROMINENT * near[len(near) // 2] else None


class Witnesses:
    """Whether any of them keeps step with a slow wave on the scalp. The lead's two come first."""

    def __init__(self, count: int) -> None:
        self.in_step = False
        self._sum = np.zeros(count, dtype=complex)
        self._weight = 0.0

    def add(self, fundamentals: np.ndarray, scalp_uv: float) -> None:
        """Take in one breath: each witness's complex amplitude, and the size of the scalp's."""
        sizes = np.abs(fundamentals)
        phases = fundamentals / (sizes + 1e-300)
        phases[0] *= sizes[0] > LEAD_OVER_SCALP * scalp_uv
        phases[1] *= sizes[1] > _SMALLEST_QRS_SWING
        self._sum, self._weight = _MEMORY * self._sum + phases, _MEMORY**2 * self._weight + 1
        statistic = np.abs(self._sum).max() ** 2 / self._weight
        self.in_step = bool(statistic > (_OUT_OF_STEP if self.in_step else _IN_STEP))

"""The amplitude rule: is there more than the limit in a window, once the amplifier's noise is allowed for?

Noise of 0.5 µV rms spans 2.4 µV in a typical second and over 4 µV a few times in half an hour, so the limit
cannot be applied as it stands. A wave is tested against the limit plus the background's own spread, also in a
narrower band that holds less noise. The background is in turn tested against the noise floor, so that steady
activity cannot pass for noise.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vigil.analysis.conditioning.filters import PASS_BAND_HZ, Filter, butterworth
from vigil.analysis.criteria import STARTING_S
from vigil.analysis.measures.derivations import long_pairs
from vigil.analysis.measures.spectra import multitaper
from vigil.analysis.results import RATE_HZ, SPECTRUM_HZ
from vigil.signals import Channel, Floats
from vigil_kernels.windows import low_median, summarise

NOISIEST_UV = 0.75
"""The highest noise floor, rms, under which the absence of activity can still be shown."""

BROAD, BRISK, CORE = range(3)
"""The pass band; from 1.5 Hz, without drift and breathing; and 1.5-14 Hz, without most of the noise too."""

BAND_NOISE_SHARE = np.array([[1.0], [0.97], [0.33]])  # of the power of white noise
_BAND_HEART_SHARE = np.array([[2.0], [1.0], [1.0]])  # half of a heartbeat's error is under 1.5 Hz
# The rms, in each band, of EEG whose seconds span 1 µV. The electrodes' 1/f noise has to fit under these too.
_RMS_PER_PEAK_TO_PEAK = np.array([[0.28], [0.24], [0.175]])
_NOISE_ON_A_WAVE = 3.0  # standard deviations that noise adds to a wave's span
_NOISE_ALONE = 10.5  # standard deviations that noise alone spans less than once a day, on any derivation
_STEADY_HEART_SHARE = 0.2  # in power: most of a heartbeat's error comes in odd beats
_STILL_THERE = 2.0  # the background counts for a window that has half of its power
# A first `quiet` rests on ten seconds, in which noise seldom spans this. Slow waves are still settling then.
_NOISE_ALONE_AT_FIRST = np.array([[_NOISE_ALONE], [9.0], [9.0]])
_MEAN_AT_FIRST = 0.5  # of the steady power that the mean of all channels may have later
_SHARED_NOISE = 0.35  # the reference's, which stays in the mean while that of the others averages out
_HISTORY_S = 31
_MOST_ALTERED = 0.85 * RATE_HZ

_FLOOR_HZ = (SPECTRUM_HZ >= 20) & (SPECTRUM_HZ <= 36)
_FLOOR_POWER = _FLOOR_HZ / _FLOOR_HZ.sum() * (PASS_BAND_HZ[1] - PASS_BAND_HZ[0])


@dataclass(frozen=True, slots=True)
class Amplitudes:
    """One window. Derivations are the channels, then the long pairs, then the mean of all channels."""

    span_uv: Floats
    """(bands, derivations), peak to peak."""
    power_uv2: Floats
    """(bands, derivations), mean square."""
    spectrum: Floats
    """(channels, SPECTRUM_HZ)."""
    floor_uv: Floats
    """(channels,): the rms that white noise would have, going by the top of the pass band."""


class AmplitudeRule:
    def __init__(self, channels: tuple[Channel, ...], limit_uv: float) -> None:
        count = self._count = len(channels)
        self._limit_uv = limit_uv
        self.pairs = long_pairs(channels)
        unit = np.eye(count)
        self._mix = np.vstack([unit, *(unit[a] - unit[b] for a, b in self.pairs), unit.mean(axis=0)])
        self._members = np.abs(self._mix)  # how much of each channel's noise power a derivation has
        self._heart_members = self._members.copy()
        self._members[-1] *= _SHARED_NOISE + (1 - _SHARED_NOISE) / count
        self._noisiest_uv2 = self._members.sum(axis=1) * NOISIEST_UV**2
        self._steady_uv2 = self._members.sum(axis=1) * (_RMS_PER_PEAK_TO_PEAK * limit_uv) ** 2
        self._with_own_floor = np.append(np.arange(count), -1)
        self._brisk = Filter(butterworth(2, 1.5, "highpass"), count)
        self._core = Filter(butterworth(3, 14.0, "lowpass"), count)
        # The last band holds the noise floor. Absent seconds are infinite, which the median leaves out.
        self._history = np.full((4, len(self._mix), _HISTORY_S), np.inf)
        self._measured = self._signal_s = 0

    def measure(
        self, cleaned_uv: Floats, present: NDArray[np.bool_], altered: NDArray[np.bool_] | None = None
    ) -> Amplitudes:
        """Measure the next window, and add it to the background.

        The `altered` samples lost some EEG and noise with an odd beat, so the power leaves them out.
        """
        brisk = self._brisk(cleaned_uv)
        bands = self._mix @ np.array([cleaned_uv, brisk, self._core(brisk)])
        spectrum = multitaper(bands[BROAD].take(self._with_own_floor, axis=0))
        floor = spectrum @ _FLOOR_POWER
        entry = self._history[:, :, self._measured % _HISTORY_S]
        lowest, highest, _, power, _ = summarise(bands)
        if altered is not None and altered.sum() <= _MOST_ALTERED:
            _, _, _, power, _ = summarise(bands[..., ~altered])
        entry[:3] = power
        entry[3], entry[3, -1] = self._members @ floor[:-1], floor[-1]
        with_signal = np.count_nonzero(present)
        if with_signal < len(present):
            entry[:, self._members @ ~present > 0] = np.inf
        self._measured += 1
        self._signal_s += bool(with_signal)
        return Amplitudes(highest - lowest, power, spectrum[:-1], np.sqrt(floor[:-1]))

    def excess(self, amplitudes: Amplitudes, heart_error_uv: Floats) -> tuple[Floats, Floats]:
        """(bands, derivations): the window over what is allowed. And each channel's noise floor of late."""
        power = low_median(self._history, otherwise=0)
        floor = np.minimum(power[3], self._noisiest_uv2)
        heart = _BAND_HEART_SHARE * (self._heart_members @ heart_error_uv**2)
        allowed = BAND_NOISE_SHARE * floor + _STEADY_HEART_SHARE * heart + self._steady_uv2
        if self._signal_s <= STARTING_S:
            # Noise that the channels share beyond the reference's may be fast activity.
            shared = max(0.0, floor[-1] - self._members[-1] @ floor[: self._count])
            allowed[BRISK:, -1] -= BAND_NOISE_SHARE[BRISK:, 0] * shared
            allowed[BRISK:, -1] -= (1 - _MEAN_AT_FIRST) * self._steady_uv2[BRISK:, -1]
        spread_uv = np.sqrt(np.minimum(power[:3], allowed) + heart)
        alone = _NOISE_ALONE if self._signal_s > STARTING_S else _NOISE_ALONE_AT_FIRST
        limit_uv = np.maximum(self._limit_uv + _NOISE_ON_A_WAVE * spread_uv, alone * spread_uv)
        steady = np.sqrt(np.minimum(power[:3], _STILL_THERE * amplitudes.power_uv2) / allowed)
        return np.maximum(amplitudes.span_uv / limit_uv, steady), np.sqrt(power[3, : self._count])

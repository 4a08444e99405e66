"""The electrodes and the ADS1299: from a patient's microvolts to counts."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from vigil_device.amplifier import FULL_SCALE_COUNTS, Floats
from vigil_device.cyton import protocol
from vigil_device.cyton.protocol import BANK, GAINS, PACKET_RATE_HZ, REFERENCE_UV, TEST_SIGNAL_HZ

_INTERNAL_OFFSET_UV = 20.0
_TEST_OFFSET_UV = 1200.0
_HARMONICS = np.array([1, 3, 5, 7])  # of a square wave; the converter's filter leaves nothing of the rest


class Signal(Protocol):
    def read(self, count: int, /) -> Floats:
        """The next (inputs, count) µV at 250 Hz, electrode minus reference.

        Infinity is a loose electrode. Where all the others are NaN, the packet is lost.
        A signal may have an attribute `narrow_band`, true if these samples may have been filtered.
        """


class Source(IntEnum):
    """What a channel converts. The other codes measure the board itself, and are modelled as a short."""

    ELECTRODE = 0
    SHORTED = 1
    TEST = 5


@dataclass(slots=True)
class Setting:
    """One channel, as the `x` and `z` commands set it."""

    off: int = 0
    gain_code: int = len(GAINS) - 1
    source: int = Source.ELECTRODE
    bias: int = 1
    srb2: int = 1
    srb1: int = 0
    lead_off_p: int = 0
    lead_off_n: int = 0


class Converter:
    """Change the public attributes at any time to model worse electrodes or a damaged amplifier."""

    def __init__(self, signal: Signal, *, seed: int = 0) -> None:
        self.signal = signal
        self._random = np.random.default_rng(seed)
        self.offsets_uv = self._random.uniform(-20_000, 20_000, 2 * BANK)
        self.impedances_ohm = self._random.uniform(2_000, 6_000, 2 * BANK)
        self.reference_ohm = 3_000.0
        self.lead_off_ratio = 1.0
        """The test current over its nominal 6 nA: from 0.8 to 1.2 on real chips."""
        self.gain_ratios = np.ones(2 * BANK)
        self.noise_uv = 0.14
        """RMS on the internal sources only. The signal brings its own, so that a flat file stays flat."""
        self._converted = 0
        self._lead_off_start_s = 0.0
        self._starts = np.random.default_rng([seed, 1])
        self.reset()

    def reset(self) -> None:
        self.settings = [Setting() for _ in range(2 * BANK)]
        self.test_size, self.test_hz = 1, TEST_SIGNAL_HZ / 2

    def restart(self) -> None:
        """Conversions begin at any phase of the test current."""
        self._lead_off_start_s = self._starts.uniform(0, 1 / protocol.LEAD_OFF_HZ)

    def convert(self, count: int, channels: int) -> tuple[NDArray[np.int32], NDArray[np.bool_]]:
        """The next (channels, count) conversions, and which of them fall in a gap of the signal."""
        time_s = (self._converted + np.arange(count)) / PACKET_RATE_HZ
        self._converted += count
        settings = self.settings[:channels]
        signal_uv = self.signal.read(count)[:channels]
        inputs_uv = np.full((channels, count), np.inf)
        # The reference is on the positive pins, so the board sees the signal upside down.
        inputs_uv[: len(signal_uv)] = self.offsets_uv[: len(signal_uv), None] - signal_uv
        for channel, setting in enumerate(settings):
            if setting.source != Source.ELECTRODE:
                inputs_uv[channel] = self._internal_uv(setting, time_s)
            elif setting.lead_off_p or setting.lead_off_n:
                inputs_uv[channel] += self._lead_off_uv(channel, time_s)
        gains = self.gain_ratios[:channels] * [0 if each.off else GAINS[each.gain_code] for each in settings]
        loose = ~np.isfinite(inputs_uv)
        gaps = np.isnan(inputs_uv).any(axis=0) & loose.all(axis=0)
        inputs_uv[loose] = 2 * REFERENCE_UV  # an open input drifts to the rail
        counts = np.rint(inputs_uv * (gains * FULL_SCALE_COUNTS / REFERENCE_UV)[:, None])
        return np.asarray(counts.clip(-FULL_SCALE_COUNTS - 1, FULL_SCALE_COUNTS), np.int32), gaps

    def _internal_uv(self, setting: Setting, time_s: Floats) -> Floats:
        # Fits the data sheet's 0.14 µV at gain 24 and 1.08 µV at gain 1.
        rms_uv = float(np.hypot(self.noise_uv, 1.07 / GAINS[setting.gain_code]))
        noise_uv = self._random.normal(0, rms_uv, time_s.size)
        if setting.source != Source.TEST:
            return noise_uv + _INTERNAL_OFFSET_UV
        square = np.where(time_s * self.test_hz % 1 < 0.5, 1.0, -1.0)
        return noise_uv + _TEST_OFFSET_UV + self.test_size * protocol.TEST_SIGNAL_UV * square

    def _lead_off_uv(self, channel: int, time_s: Floats) -> Floats:
        setting = self.settings[channel]
        ohm = setting.lead_off_n * (float(self.impedances_ohm[channel]) + protocol.SERIES_OHM)
        ohm += setting.lead_off_p * (self.reference_ohm + protocol.SERIES_OHM)
        hz = protocol.LEAD_OFF_HZ * _HARMONICS
        sizes = 4 / (np.pi * _HARMONICS) * np.sinc(hz / PACKET_RATE_HZ) ** 3
        square: Floats = sizes @ np.sin(2 * np.pi * np.outer(hz, time_s - self._lead_off_start_s))
        return ohm * self.lead_off_ratio * protocol.LEAD_OFF_UV_PER_OHM * square

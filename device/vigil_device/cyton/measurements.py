"""What the self-test reads from one channel's samples. Any of them may be NaN."""

import numpy as np
from numpy.typing import NDArray

from vigil_device.amplifier import Floats
from vigil_device.cyton.calibration import OPEN_OHM, InputCalibration
from vigil_device.cyton.protocol import (
    FULL_SCALE_UV,
    LEAD_OFF_HZ,
    LEAD_OFF_UV_PER_OHM,
    PACKET_RATE_HZ,
    SERIES_OHM,
    TEST_SIGNAL_UV,
)

__all__ = ["OPEN_OHM", "apparent_ohm", "gain_ratio", "impedance_ohm", "noise_uv"]

_TONE_HZ = LEAD_OFF_HZ + np.arange(-3, 7) * 0.05  # OpenBCI's documents give both 31.2 and 31.5 Hz
_BESIDE_HZ = LEAD_OFF_HZ + np.array([-5, -4, -3, -2, 2.5, 3, 4, 5])


def gain_ratio(samples_uv: Floats) -> float | None:
    """The size of the square test signal over what it should be; None if the signal is not square."""
    samples_uv = samples_uv[np.isfinite(samples_uv)]
    low, high = np.percentile(samples_uv, [20, 80])
    off_level = np.minimum(np.abs(samples_uv - low), np.abs(samples_uv - high))
    if np.percentile(off_level, 75) >= 0.02 * (high - low):
        return None
    return float(high - low) / (2 * TEST_SIGNAL_UV)


def noise_uv(samples_uv: Floats, sample_rate_hz: float) -> float:
    """RMS in 0.5-40 Hz."""
    present = np.isfinite(samples_uv)
    spectrum = np.fft.rfft(np.where(present, samples_uv - samples_uv[present].mean(), 0))
    frequencies_hz = np.fft.rfftfreq(samples_uv.size, 1 / sample_rate_hz)
    power = np.abs(spectrum[(frequencies_hz >= 0.5) & (frequencies_hz <= 40)]) ** 2
    return float(np.sqrt(2 * power.sum() / (samples_uv.size * present.sum())))


def impedance_ohm(samples_uv: Floats, sample_rate_hz: float) -> float | None:
    """The electrode's impedance, if the test current is the nominal one."""
    ohm = apparent_ohm(samples_uv, sample_rate_hz)
    return None if ohm is None else InputCalibration().impedance_ohm(ohm)


def apparent_ohm(samples_uv: Floats, sample_rate_hz: float) -> float | None:
    """The test current's tone over that of one ohm, so with the board's own resistor.

    EEG and mains do not count. None if there is no clear tone.
    """
    present = np.isfinite(samples_uv)
    time_s, weights = np.flatnonzero(present) / sample_rate_hz, np.hanning(samples_uv.size)[present]
    samples_uv = samples_uv[present]
    if np.abs(samples_uv).max() > 0.99 * FULL_SCALE_UV:
        return OPEN_OHM
    # Lost packets would smear drift and mains over the whole spectrum, so these are fitted and removed first.
    hum = [wave(2 * np.pi * mains_hz * time_s) for mains_hz in (50, 60) for wave in (np.sin, np.cos)]
    others = np.column_stack(
        [base * time_s**power for base in (np.ones(time_s.size), *hum) for power in range(3)]
    )
    rest_uv = samples_uv - others @ np.linalg.lstsq(others, samples_uv, rcond=None)[0]

    def phasors_uv(frequencies_hz: Floats) -> NDArray[np.complex128]:
        waves = np.exp(-2j * np.pi * np.outer(frequencies_hz, time_s))
        return np.asarray(2 * (waves @ (weights * rest_uv)) / weights.sum())

    tone_uv = np.abs(phasors_uv(_TONE_HZ)).max()
    if tone_uv < 4 * np.median(np.abs(phasors_uv(_BESIDE_HZ))):
        return None
    phase = float(np.angle(phasors_uv(np.array([LEAD_OFF_HZ]))[0]))
    ohm = float(tone_uv) / (LEAD_OFF_UV_PER_OHM * _tone_of_a_square_wave(phase, sample_rate_hz))
    # With far less than the board's own resistor gives, no current flows.
    return min(ohm, OPEN_OHM) if ohm >= SERIES_OHM / 2 else None


def _tone_of_a_square_wave(phase: float, sample_rate_hz: float) -> float:
    """The amplitude at 31.25 Hz of a square wave of ±1, as the board sends it.

    At 250 Hz this is 1.178: the fundamental, after the converter's sinc³ filter. With a Daisy, the third and
    fifth harmonics fold onto the fundamental, and add up to 8% or take it away, according to the phase.
    """
    daisy = sample_rate_hz < PACKET_RATE_HZ
    phases = np.linspace(-np.pi, np.pi, 360, endpoint=False)
    phasors = np.zeros(phases.size, complex)
    for harmonic in (1, -3, 5) if daisy else (1,):
        cycles = harmonic * LEAD_OFF_HZ / PACKET_RATE_HZ  # in one conversion
        size = 4 / (np.pi * abs(harmonic)) * np.sinc(cycles) ** 3 * (-1) ** (abs(harmonic) // 2)
        if daisy:
            size *= np.cos(np.pi * cycles)  # it sends the mean of two conversions
        phasors += size * np.exp(1j * harmonic * phases)
    return float(np.abs(phasors[np.abs(np.angle(phasors * np.exp(-1j * phase))).argmin()]))

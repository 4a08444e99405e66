"""Filters that a file does not state, as its own noise shows them.

An amplifier's noise is flat or rises towards low frequencies, so a band that lies below it has been
filtered. The heartbeat is kept out of the measure: slow bands are read between its harmonics, in long
windows, and fast bands between its beats, in short ones.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vigil.files.filters import BAND_HZ, Filters
from vigil.signals import Floats

_LONG_S, _SHORT_S = 8, 0.25
_BETWEEN_BEATS = 0.2  # this share of the short windows, and of a slow band's bins, is free of the heart

_PADDING = 0.98  # a stretch in which this share of the samples repeat the one before

_BELOW_DELTA_HZ = (0.25, 0.375)
_SLOW_HZ = ((0.625, 1.5), (1.25, 2.25), (2.25, 3.5), (3.5, 6.0), (6.0, 10.0))
_FAST_HZ = (12, 16, 20, 24, 28)
_ABOVE_BETA_HZ = (36, 40)
_BELOW_MAINS_HZ = (44, 48)

_DIP = 0.3  # of the noise's power. A first-order filter at 1.6 Hz leaves 0.2 at 0.8 Hz, and one at 1 Hz 0.4
_DEEP = 0.03  # at 0.3 Hz. A second-order filter at 0.5 Hz leaves 0.13
_BUMP = 4.0  # times the noise's power: something is left there, and the filter may have taken the rest
_LEAST_NOISE = 2e-5  # µV²/Hz. The quietest amplifiers have ten times as much
_FAINT = 1.0  # µV²/Hz. A band with more is over the limit as it stands, and hides no filter that matters
_FALL = 0.55  # from 26 to 38 Hz. Pink noise keeps 0.68 of its power
_CLIFF = 0.003  # from 12 to 28 Hz, no EEG loses this much by itself
_ALONE = 4  # one channel's measure is noisy, so it must pass a test by this factor more
_EXPLAINS_HIGH_PASS_HZ, _EXPLAINS_LOW_PASS_HZ = 0.3, 45  # milder filters do not reach the bands looked at


@dataclass(frozen=True, slots=True)
class Noise:
    """One channel's power density in µV²/Hz, in the bands above."""

    below_delta: float
    slow: Floats
    fast: Floats
    above_beta: float
    """NaN if the rate is too low to show it."""

    @property
    def floor(self) -> float:
        return float(min(self.fast.min(), self.slow[-1]))


def measure_noise(samples_uv: Floats, rate_hz: float) -> Noise | None:
    """None if the stretch is too short or too slow, or is padding."""
    samples_uv = samples_uv[np.isfinite(samples_uv)]
    if (
        rate_hz < 2 * BAND_HZ[1]
        or samples_uv.size < _LONG_S * rate_hz
        or np.mean(np.diff(samples_uv) == 0) > _PADDING
    ):
        return None
    long = _periodograms(samples_uv, rate_hz, _LONG_S).mean(axis=0)
    short = np.quantile(
        _periodograms(_without_mains(samples_uv, rate_hz), rate_hz, _SHORT_S), _BETWEEN_BEATS, axis=0
    )
    short /= -math.log(1 - _BETWEEN_BEATS)  # from that quantile of noise to its mean

    def bins(band_hz: tuple[float, float]) -> Floats:
        return np.asarray(long[round(band_hz[0] * _LONG_S) : round(band_hz[1] * _LONG_S) + 1])

    def at(frequencies_hz: Sequence[float]) -> Floats:
        return np.asarray(short[[round(hz * _SHORT_S) for hz in frequencies_hz]])

    return Noise(
        float(bins(_BELOW_DELTA_HZ).mean()),
        np.array([np.quantile(bins(band), _BETWEEN_BEATS) for band in _SLOW_HZ]),
        at(_FAST_HZ),
        float(at(_ABOVE_BETA_HZ).mean()) if rate_hz >= 2.5 * _ABOVE_BETA_HZ[1] else math.nan,
    )


def _without_mains(samples: Floats, rate_hz: float) -> Floats:
    """Short windows would spread it over the fast bands."""
    spectrum = np.fft.rfft(samples - np.linspace(samples[0], samples[-1], samples.size))
    spectrum *= np.interp(np.fft.rfftfreq(samples.size, 1 / rate_hz), _BELOW_MAINS_HZ, (1, 0))
    return np.fft.irfft(spectrum, samples.size)


def _periodograms(samples: Floats, rate_hz: float, window_s: float) -> Floats:
    length = round(window_s * rate_hz)
    windows = np.lib.stride_tricks.sliding_window_view(samples, length)[
        :: length // (4 if window_s > 1 else 1)
    ]
    taper, ramp = np.hanning(length), np.linspace(-1, 1, length)
    windows = windows - windows.mean(axis=1, keepdims=True)
    if window_s < 1:
        windows -= np.outer(windows @ ramp / (ramp @ ramp), ramp)  # slow waves would leak into every band
    spectra = np.fft.rfft(windows * taper)[:, : round(50 * window_s)]
    return np.asarray(np.abs(spectra) ** 2 * 2 / (rate_hz * (taper @ taper)))


def quietest(stretches: Sequence[Noise]) -> Noise:
    """The mean of a channel's quieter stretches, where a filter shows best and matters most."""
    powers = np.array([noise.slow.sum() + noise.fast.sum() for noise in stretches])
    return _pooled(
        [noise for noise, power in zip(stretches, powers, strict=True) if power <= 3 * powers.min()]
    )


def _pooled(several: Sequence[Noise], *, median: bool = False) -> Noise:
    middle = np.median if median else np.mean
    return Noise(
        float(middle([noise.below_delta for noise in several])),
        middle([noise.slow for noise in several], axis=0),
        middle([noise.fast for noise in several], axis=0),
        float(middle([noise.above_beta for noise in several])),
    )


def unstated_filter(channels: Sequence[Noise], stated: Filters) -> str | None:
    """ "high-pass" or "low-pass", if the noise shows one that may reach into 1-30 Hz."""
    if not channels:
        return None
    trials = [(_pooled(channels, median=True), 1), *((noise, _ALONE) for noise in channels)]
    high_pass_known = (stated.high_pass_hz or 0) >= _EXPLAINS_HIGH_PASS_HZ
    low_pass_known = (stated.low_pass_hz or math.inf) <= _EXPLAINS_LOW_PASS_HZ
    if any(_has_high_pass(noise, margin, high_pass_known) for noise, margin in trials):
        return "high-pass"
    if any(_has_low_pass(noise, margin, low_pass_known) for noise, margin in trials):
        return "low-pass"
    return None


def _has_high_pass(noise: Noise, margin: float, known: bool) -> bool:
    emptied = max(noise.below_delta, *noise.slow[:3])
    if emptied < _LEAST_NOISE * _BUMP and _LEAST_NOISE < np.median(noise.fast) > emptied * margin / _DIP**2:
        return True  # so far up that only rounding is left in the slow bands
    dip = noise.floor * _DIP / margin
    if noise.floor < _LEAST_NOISE or noise.below_delta >= noise.floor / margin:
        return False
    if (noise.slow[1:] < dip / 2).any():
        return True
    if known or noise.below_delta >= dip:
        return False
    # There is a filter. Only noise that is level down to 1 Hz, and then falls gently, shows that it is mild.
    is_level = noise.slow.min() >= dip and not _BUMP * margin * noise.floor < noise.slow[:3].max() < _FAINT
    return not is_level or noise.below_delta < noise.floor * _DEEP / margin


def _has_low_pass(noise: Noise, margin: float, known: bool) -> bool:
    top, passed = float(noise.fast[-2:].mean()), float(noise.slow[1:].max())
    if passed < _LEAST_NOISE:
        return False  # pure tones, or a wrong unit: there is no noise to go by
    if top < min(_LEAST_NOISE, passed * _DIP**2) / margin or noise.fast[-1] < noise.fast[0] * _CLIFF / margin:
        return True
    level = float(min(noise.slow[1:-1].min(), max(noise.slow[-1], noise.fast[0])))
    # Unfiltered, the spectrum would have levelled off at the amplifier's noise.
    falling = noise.above_beta < top * _FALL / margin or noise.above_beta < _LEAST_NOISE < level * _DIP
    if not falling or level > _FAINT * _DIP**2:
        return False
    if top < level * _DIP / margin * (_DIP / 2 if known else 1):
        return True
    if known or noise.above_beta >= level * _DIP / margin:
        return False
    # There is a filter. Only noise that is level up to 28 Hz shows that its corner is high enough.
    dips = noise.fast[:-1].min() < noise.slow[1:-1].min() * _DIP / margin
    return bool(dips or noise.fast.max() > _BUMP * margin * min(level, noise.fast[-1]))

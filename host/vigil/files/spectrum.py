"""The spectra of a stretch of EEG: its background in each band, and apart from that its heartbeat."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from vigil.signals import Floats

_SHORTEST_S = 8
EDGES_HZ = np.array([0.7, 1.3, 2.1, 3.1, 4.6, 7, 10, 14, 19, 24, 28, 32, 38, 44])
"""Of the background's bands."""

_RATE_HZ = 200  # beats are aligned to a sample, so a lower rate would leave some of each QRS
_USABLE = 0.44  # of the file's rate; its anti-aliasing filter may begin above this
_BELOW_MAINS_HZ = (45, 48)
_ABOVE_MAINS_HZ = (66, 88)
_EDGE_S = 0.5  # faded, so that the mains does not spread, and then left out
_PADDING = 0.98  # a channel in which this share of the samples repeat the one before
_WINDOW_S = 4
_DRIFT_HZ, _DRIFT_CYCLES = 0.3, 2  # fewer cycles in the stretch would go with its trend
_KNEE_HZ, _EDGE_HZ = (0.4, 0.6), (0.6, 0.9)

_QRS_HZ = (4, 8, 25, 35)
_QRS_S, _REFRACTORY_S, _LONGEST_BEAT_S = 0.1, 0.3, 2
_QRS_OVER_MEDIAN, _SMALLEST_QRS = 4, 0.3  # in energy
_BEFORE_QRS = 0.35  # of a cycle, which then begins between the T wave and the P wave
_FEWEST_BEATS = 6
_HEART_BANDS_HZ = ((0.5, 3.5), (8, 16))


@dataclass(frozen=True, slots=True)
class Spectra:
    """Power densities in µV²/Hz, with a row for each channel."""

    background: Floats
    """(channels, bands), without the heartbeat. It lacks the bands that the sample rate cannot show."""
    drift: Floats
    """Under 0.3 Hz."""
    knee: Floats
    """Around 0.5 Hz."""
    edge: Floats
    """Just under 1 Hz."""
    above_mains: Floats
    """At 66-88 Hz. NaN if the sample rate cannot show it."""
    rounding: float
    """What the steps between the file's values add to every band."""
    heartbeat: Floats | None
    """The mean beat's power at 0.5-3.5 and at 8-16 Hz, over all channels. None if no beat is found."""

    def power_uv2(self, low_hz: float, high_hz: float) -> Floats:
        edges_hz = EDGES_HZ[: self.background.shape[1] + 1]
        return np.asarray(self.background @ np.diff(edges_hz.clip(low_hz, high_hz)))


def measure_spectra(eeg_uv: Floats, ecg_uv: Floats, rate_hz: float) -> Spectra | None:
    """Both are (channels, samples), and there may be no ECG. None if there is too little signal."""
    eeg_uv, ecg_uv = eeg_uv[_is_recorded(eeg_uv)], ecg_uv[_is_recorded(ecg_uv)]
    kept = _unbroken(np.isfinite(eeg_uv.sum(axis=0)), _SHORTEST_S * rate_hz)
    if not len(eeg_uv) or kept.size < _SHORTEST_S * rate_hz or _USABLE * rate_hz < EDGES_HZ[-4]:
        return None
    eeg, ecg = _without_mains(eeg_uv[:, kept], rate_hz), ecg_uv[:, kept]
    ecg = ecg[np.isfinite(ecg).all(axis=1)]
    beats = _find_beats(_without_mains(ecg, rate_hz)) if len(ecg) else None
    background, heartbeat = _without_heartbeat(eeg, _find_beats(eeg) if beats is None else beats)

    windows = np.lib.stride_tricks.sliding_window_view(background, _WINDOW_S * _RATE_HZ, axis=1)
    power, hz = _periodogram(windows[:, :: _WINDOW_S * _RATE_HZ // 2])
    edges_hz = EDGES_HZ[np.less_equal(EDGES_HZ, _USABLE * rate_hz)]
    bands = np.stack([_mean_in(power, hz, *band) for band in pairwise(edges_hz)], -1)
    # Taking the beats out adds slow noise of its own, so the slowest bands are read with them in.
    power, hz = _periodogram(eeg)
    lowest_hz = _DRIFT_CYCLES * hz[1]
    return Spectra(
        np.median(bands, axis=1),
        _mean_in(power, hz, lowest_hz, max(_DRIFT_HZ, lowest_hz + hz[1] / 2)),
        _mean_in(power, hz, *_KNEE_HZ),
        _mean_in(power, hz, *_EDGE_HZ),
        _above_mains(eeg_uv[:, kept], rate_hz),
        _step_uv(eeg_uv[:, kept]) ** 2 / 12 / (rate_hz / 2),
        heartbeat,
    )


def _is_recorded(rows: Floats) -> NDArray[np.bool_]:
    """A channel that is mostly missing would take those samples from all the others."""
    present = np.isfinite(rows).sum(axis=1)
    moving = (np.abs(np.diff(rows)) > 0).sum(axis=1)
    return np.asarray((moving > (1 - _PADDING) * present) & (2 * present > present.max(initial=0)))


def _unbroken(present: NDArray[np.bool_], shortest: float) -> NDArray[np.intp]:
    """The longest run of samples, since a join spreads power over every band. Failing that, all of them."""
    indices = np.flatnonzero(present)
    longest = max(np.split(indices, np.flatnonzero(np.diff(indices) > 1) + 1), key=len)
    return longest if longest.size >= shortest else indices


def _step_uv(rows: Floats) -> float:
    steps = np.abs(np.diff(rows))
    return float(np.median(steps.min(axis=1, where=steps > 0, initial=steps.max())))


def _detrended(x: Floats) -> Floats:
    ramp = np.linspace(-1, 1, x.shape[-1], dtype=x.dtype)
    x = x - x.mean(axis=-1, keepdims=True)
    return np.asarray(x - (x @ ramp / (ramp @ ramp))[..., None] * ramp)


def _without_mains(rows: Floats, rate_hz: float) -> Floats:
    """At `_RATE_HZ`."""
    count = rows.shape[1]
    from_edge = np.minimum(np.arange(count), np.arange(count)[::-1]) / (_EDGE_S * rate_hz)
    faded = _detrended(rows) * np.sin(np.pi / 2 * from_edge.clip(max=1)) ** 2
    length = fft.next_fast_len(count, real=True)
    spectrum = fft.rfft(faded, length) * np.interp(fft.rfftfreq(length, 1 / rate_hz), _BELOW_MAINS_HZ, (1, 0))
    scale, edge = _RATE_HZ / rate_hz, round(_EDGE_S * _RATE_HZ)
    return np.asarray(
        fft.irfft(spectrum, round(length * scale))[:, edge : round(count * scale) - edge] * scale
    )


def _above_mains(rows: Floats, rate_hz: float) -> Floats:
    if _USABLE * rate_hz < _ABOVE_MAINS_HZ[1]:
        return np.full(len(rows), np.nan)
    length = round(2 * rate_hz)
    windows = rows[:, : rows.shape[1] // length * length].reshape(len(rows), -1, length)
    return np.asarray(np.median(_mean_in(*_periodogram(windows, rate_hz), *_ABOVE_MAINS_HZ), axis=1))


def _find_beats(rows: Floats) -> NDArray[np.intp] | None:
    count = rows.shape[1]
    length = fft.next_fast_len(count, real=True)
    band = np.interp(fft.rfftfreq(length, 1 / _RATE_HZ), _QRS_HZ, (0, 1, 1, 0))
    energy = (fft.irfft(fft.rfft(rows, length) * band, length)[:, :count] ** 2).sum(axis=0)
    energy = np.convolve(energy, np.hanning(round(_QRS_S * _RATE_HZ) + 1), "same")
    span = _LONGEST_BEAT_S * _RATE_HZ
    usual = np.median(energy[: count // span * span].reshape(-1, span).max(axis=1))
    if usual <= _QRS_OVER_MEDIAN * np.median(energy):
        return None
    reach = round(_REFRACTORY_S * _RATE_HZ)
    peaks = (
        np.flatnonzero((np.diff(np.sign(np.diff(energy))) < 0) & (energy[1:-1] > _SMALLEST_QRS * usual)) + 1
    )
    beats = np.array([at for at in peaks if energy[at] == energy[max(0, at - reach) : at + reach].max()])
    return beats if beats.size >= _FEWEST_BEATS and np.median(np.diff(beats)) > reach else None


def _without_heartbeat(eeg: Floats, beats: NDArray[np.intp] | None) -> tuple[Floats, Floats | None]:
    """The EEG less its mean beat, and that beat's power in its bands."""
    if beats is None:
        return eeg, None
    length = int(np.median(np.diff(beats)))
    padded = np.pad(eeg, ((0, 0), (length, length)), "edge")
    places = beats[:, None] + length + np.arange(length) - int(_BEFORE_QRS * length)
    cycles = padded[:, places[1:-1]]
    cycles = cycles - np.linspace(cycles[..., :4].mean(axis=2), cycles[..., -4:].mean(axis=2), length, axis=2)
    template = cycles.mean(axis=1)
    for place in places:
        padded[:, place] -= template
    # What the odd and the even beats share is the heart's, and not the background's.
    odd, even = (fft.rfft(cycles[:, first::2].mean(axis=1)) for first in (0, 1))
    shared, hz = (odd * even.conj()).real.sum(axis=0), fft.rfftfreq(length, 1 / _RATE_HZ)
    return padded[:, length:-length], np.array([_mean_in(shared, hz, *band) for band in _HEART_BANDS_HZ])


def _periodogram(windows: Floats, rate_hz: float = _RATE_HZ) -> tuple[Floats, Floats]:
    taper = np.hanning(windows.shape[-1])
    length = fft.next_fast_len(taper.size, real=True)
    hz = fft.rfftfreq(length, 1 / rate_hz)
    hz = hz[hz <= _ABOVE_MAINS_HZ[1]]
    spectrum = fft.rfft(_detrended(windows) * taper, length)[..., : hz.size]
    return (spectrum.real**2 + spectrum.imag**2) * 2 / (rate_hz * (taper @ taper)), hz


def _mean_in(power: Floats, hz: Floats, low_hz: float, high_hz: float) -> Floats:
    first, stop = np.searchsorted(hz, (low_hz, high_hz))
    return np.asarray(power[..., first : max(stop, first + 1)].mean(axis=-1))

"""What else repeats on a scalp: background rhythms, blinks, machines, one bad electrode and the heart.

Signals called `fine_uv` and `lead_uv` cover the same window as the train, at the analysis's own rate.
"""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import maximum_filter1d

from vigil.analysis.patterns.trains import DECIMATION, WAVE, Train
from vigil.analysis.results import RATE_HZ
from vigil.signals import Channel, Floats

_SECOND_CREST = 0.6  # of the wave's own; a faster rhythm has as tall a crest on either side
_FIELD_SHARE = 0.2  # of the largest, on a second electrode

# Of its size at Fp1 and Fp2, what a blink may still have at F3 and F4. Frontal delta can have as little, so
# less is allowed at rates faster than people usually blink.
_BLINK_SHARE, _FLUTTER_SHARE, _FLUTTER_HZ = 0.65, 0.55, 0.8
_BLINK_LIKENESS = 0.6  # an eye is one source, so its wave is the same everywhere; a discharge travels
_SIZEABLE = 0.4  # of the largest wave; a smaller one's shape is mostly background
_EYES_ALIKE = 1.5  # the two eyes move together

_CLOCK_JITTER = 0.01  # of the period; a brain's intervals wander by a few percent or more
_CLOCK_SHARE = 0.8  # of the intervals
_USUAL_ARTEFACT_UV = 50.0  # most hearts and machines are smaller, and at that size each blurs the other
_BLURRED_JITTER, _BLURRED_SHARE = 0.7, 0.7  # in samples, and of the intervals
_CLOCK_LAGS = 0.3, 0.6  # of the window: far enough for a brain to lose step, and leaving enough to compare
_CLOCK_LIKENESS = 0.9
_LARGEST_ARTEFACT_UV = 120.0  # of a heart or a machine on the scalp; anything larger needs a witness

_BEAT = np.arange(-RATE_HZ // 2, RATE_HZ // 5)  # a QRS comes before its T wave or pulse, or after its P wave
_BEAT_LIKENESS = 0.6
_LEAD_OVER_SCALP = 2.0  # a lead that shares the reference picks up EEG, but not magnified
_LEAD_UV, _LEAD_KURTOSIS = 100.0, 4.0  # a working lead is large and peaked; noise has a kurtosis of 3
_HEART_HZ = 0.6, 3.2
_STEREOTYPED = 0.85  # beats are more alike than discharges are
_QRS_SAMPLES, _QRS_SHARE = RATE_HZ // 25, 0.5  # even a wide QRS makes half of its swing in 40 ms
_SAME_RATE = 0.05


def mean_wave(signals: Floats, train: Train) -> Floats:
    """(..., WAVE): the average about the train's peaks."""
    return np.asarray(signals.take(train.peaks[:, None] + WAVE, axis=-1, mode="clip").mean(axis=-2))


def is_faster_rhythm(train: Train) -> bool:
    """Every second or third crest of alpha or theta also makes a train."""
    wave = mean_wave(train.source, train)
    middle = wave[1:-1]
    crests = (middle > wave[:-2]) & (middle >= wave[2:]) & (middle > _SECOND_CREST * wave[-WAVE[0]])
    offsets = np.abs(WAVE[1:-1][crests])
    return bool(((offsets > 2) & (offsets < 0.6 * train.period)).any())


def is_one_electrode(sizes_uv: Floats) -> bool:
    return len(sizes_uv) > 2 and bool(np.sort(sizes_uv)[-2] < _FIELD_SHARE * sizes_uv.max())


def is_clockwork(train: Train, fine_uv: Floats, size_uv: float) -> bool:
    """Whether the intervals are exact, or the whole signal comes again seconds later."""
    if size_uv > _LARGEST_ARTEFACT_UV:
        return False
    before, at, after = (train.source[train.all_peaks + step] for step in (-1, 0, 1))
    intervals = np.diff(train.all_peaks + (after - before) / (2 * (2 * at - before - after) + 1e-9))
    usual = np.sort(intervals)[len(intervals) // 2]
    errors = np.abs(intervals - usual)
    if np.mean(errors <= _CLOCK_JITTER * usual) >= _CLOCK_SHARE or (
        size_uv < _USUAL_ARTEFACT_UV and np.mean(errors <= _BLURRED_JITTER) >= _BLURRED_SHARE
    ):
        return True
    length = len(fine_uv)
    lags = np.arange(*(round(share * length) for share in _CLOCK_LAGS))
    products = np.fft.irfft(np.abs(np.fft.rfft(fine_uv, 2 * length)) ** 2)[lags]
    energy = np.cumsum(fine_uv**2)
    overlaps = np.sqrt(energy[length - 1 - lags] * (energy[-1] - energy[lags - 1]))
    return bool((products > _CLOCK_LIKENESS * overlaps + 1e-6).any())


def is_heartbeat(
    train: Train, fine_uv: Floats, size_uv: float, lead_uv: Floats | None, heart_rate_bpm: float | None
) -> bool:
    """A working ECG lead decides it. Without one, what looks just like a heart is taken for one."""
    if lead_uv is not None:
        if _keeps_step(train, lead_uv, size_uv):
            return True
        squares = lead_uv**2
        if np.ptp(lead_uv) > _LEAD_UV and np.mean(squares**2) > _LEAD_KURTOSIS * squares.mean() ** 2:
            return False
    slowest_hz, fastest_hz = _HEART_HZ
    if size_uv > _LARGEST_ARTEFACT_UV or not slowest_hz < train.frequency_hz < fastest_hz:
        return False
    if size_uv < _USUAL_ARTEFACT_UV:
        return True
    waves_uv = fine_uv.take(DECIMATION * train.peaks[:, None] + _BEAT, mode="clip")
    swings_uv = np.abs(waves_uv[:, _QRS_SAMPLES:] - waves_uv[:, :-_QRS_SAMPLES]).max(axis=1)
    has_qrs = np.mean(swings_uv > _QRS_SHARE * np.ptp(waves_uv, axis=1)) > 0.5
    is_pulse = heart_rate_bpm is not None and abs(60 * train.frequency_hz / heart_rate_bpm - 1) < _SAME_RATE
    return bool(train.likeness > _STEREOTYPED and (has_qrs or is_pulse))


def _keeps_step(train: Train, lead_uv: Floats, size_uv: float) -> bool:
    """Whether the lead has a beat at the same moment of each wave."""
    beats = lead_uv.take(DECIMATION * train.peaks[:, None] + _BEAT, mode="clip")
    # The height within each 60 ms, since a wave's peak does not time a QRS exactly.
    beats = maximum_filter1d(np.abs(beats), 3 * DECIMATION)
    beats -= beats.mean(axis=1, keepdims=True)
    mean = beats.mean(axis=0)
    likeness = len(beats) * (mean @ mean) / (np.vdot(beats, beats) + 1e-9)
    return bool(likeness > _BEAT_LIKENESS and np.ptp(mean) > _LEAD_OVER_SCALP * size_uv)


class Eyes:
    """Knows blinks by their field. Without Fp1, Fp2, F3 and F4 it goes by the nearest channels there are."""

    def __init__(self, channels: Sequence[Channel]) -> None:
        def rows(*electrodes: str) -> list[int]:
            return [row for row, channel in enumerate(channels) if channel.electrode in electrodes]

        self._poles = rows("Fp1", "Fp2", "Fpz") or rows("AF7", "AF8", "AF3", "AF4")
        self._behind = rows("F3", "F4") or [
            row for row, channel in enumerate(channels) if channel.electrode and row not in self._poles
        ]

    def may_explain(self, sizes_uv: Floats) -> bool:
        if not (self._poles and self._behind):
            return bool(self._poles)
        return bool(sizes_uv[self._behind].max() < _BLINK_SHARE * sizes_uv[self._poles].max())

    def explain(self, wave_uv: Floats, frequency_hz: float) -> bool:
        if not (self._poles and self._behind):
            return False
        sizes_uv = np.ptp(wave_uv, axis=1)
        poles_uv = sizes_uv[self._poles]
        if not _EYES_ALIKE * poles_uv.min() > poles_uv.max() >= 0.9 * sizes_uv.max():
            return False
        centred = wave_uv - wave_uv.mean(axis=1, keepdims=True)
        eye = centred[self._poles].mean(axis=0)
        shares = centred @ eye / (eye @ eye)
        likeness = np.abs(shares) * np.linalg.norm(eye) / (np.linalg.norm(centred, axis=1) + 1e-9)
        # In a dense array one channel in ten may differ by chance.
        sizeable = np.sort(likeness[sizes_uv > _SIZEABLE * sizes_uv.max()])
        alike = sizeable[len(sizeable) // 10] > _BLINK_LIKENESS
        most = _BLINK_SHARE if frequency_hz < _FLUTTER_HZ else _FLUTTER_SHARE
        return bool(alike and shares[self._behind].mean() < most)

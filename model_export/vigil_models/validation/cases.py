"""The signals that Vigil is tried on. Each has the box's six electrodes, then the ECG lead."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from vigil.analysis import RATE_HZ
from vigil.settings import DEFAULT_MONTAGE
from vigil.signals import Floats
from vigil.simulation import Ward
from vigil_models.validation.material import ELECTRODES, box_eeg, scaled_to

_SCALP = slice(len(ELECTRODES))
_SEEDS_FROM = 1_000_000  # clear of those that the model was trained with
_FAINT_HEARTBEAT_UV = 15.0
BURST_UV, BURST_S = 10.0, 0.5


def recording(path: Path) -> Floats:
    return box_eeg(path, DEFAULT_MONTAGE)


def faint(path: Path, median_uv: float, seed: int, longest_s: int | None = None) -> Floats:
    """A real patient turned down, under a heartbeat, noise and mains."""
    eeg = scaled_to(box_eeg(path), median_uv)[:, : longest_s and longest_s * RATE_HZ]
    signal = _play(replace(_ward(seed), heartbeat_uv=_FAINT_HEARTBEAT_UV), seed, eeg.shape[1] // RATE_HZ)
    signal[_SCALP] += eeg
    return signal


def wrong_unit(path: Path) -> Floats:
    return recording(path) / 1000


def silence(seed: int, seconds: int, real_ecg: Floats | None = None) -> Floats:
    """A heartbeat of 4 to 30 µV, noise of 0.25 to 0.5 µV rms, and mains."""
    return _play(replace(_ward(seed), real_ecg=real_ecg), seed, seconds)


def busy_silence(seed: int, seconds: int, artefact: str, sizes: Sequence[float]) -> Floats:
    """The same, with one more of a `Ward`'s artefacts at a size within a range."""
    size = float(np.exp(np.random.default_rng(seed).uniform(*np.log(sizes))))
    return _play(replace(_ward(seed), **{artefact: size}), seed, seconds)  # type: ignore[arg-type]


def burst(seed: int, at_s: float) -> Floats:
    """Silence with one burst of 2 to 30 Hz on one channel."""
    rng = np.random.default_rng(seed)
    signal = silence(seed, int(at_s) + 15)
    time_s = np.arange(round(BURST_S * RATE_HZ)) / RATE_HZ
    wave = np.sin(2 * np.pi * np.exp(rng.uniform(np.log(2), np.log(30))) * time_s) * np.hanning(len(time_s))
    start = round(at_s * RATE_HZ)
    signal[rng.integers(len(ELECTRODES)), start : start + len(wave)] += BURST_UV * wave / np.ptp(wave)
    return signal


def discharges(seed: int, seconds: int) -> Floats:
    """Silence with identical sharp-and-slow waves of 10 to 100 µV, at the heart's own mean rate."""
    rng, ward = np.random.default_rng(seed), _ward(seed)
    period_s, width_s = 60 / ward.heart_rate_bpm, rng.uniform(0.012, 0.05)
    time_s = (np.arange(seconds * RATE_HZ) / RATE_HZ + rng.random()) % period_s - 0.15
    wave = np.exp(-0.5 * (time_s / width_s) ** 2) - 0.5 * np.exp(-0.5 * ((time_s - 0.13) / 0.06) ** 2)
    signal = _play(ward, seed, seconds)
    size_uv = np.exp(rng.uniform(np.log(10), np.log(100)))
    signal[_SCALP] += size_uv * rng.uniform(0.5, 1, (len(ELECTRODES), 1)) * wave / np.ptp(wave)
    return signal


def no_patient(seed: int, seconds: int) -> Floats:
    return _play(replace(_ward(seed), heartbeat_uv=0, lead_uv=0), seed, seconds)


def constant(value_uv: float, seconds: int) -> Floats:
    return np.full((len(DEFAULT_MONTAGE), seconds * RATE_HZ), value_uv)


def _ward(seed: int) -> Ward:
    return Ward.random(np.random.default_rng(_SEEDS_FROM + seed), artefacts=False)


def _play(ward: Ward, seed: int, seconds: int) -> Floats:
    return ward.signal(DEFAULT_MONTAGE, _SEEDS_FROM + seed).read(seconds * RATE_HZ)

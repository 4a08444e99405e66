"""Real EEG made faint or focal. A model that has met only loud coma calls such a brain inactive."""

from enum import StrEnum

import numpy as np
from scipy.signal import butter, sosfiltfilt

from vigil.analysis.conditioning.filters import PASS_BAND_HZ
from vigil.analysis.results import RATE_HZ
from vigil.signals import Floats
from vigil_models.validation.material import scaled_to

FAINTEST_UV = 3.0
"""Peak to peak. Below this, a wave is lost in the amplifier's noise."""


class Faintness(StrEnum):
    LOW = "real EEG at 5 to 20 µV"
    FAINT = "real EEG at 3 to 5 µV"
    FOCAL = "real EEG on one channel, at 3 to 10 µV"


_LEVELS_UV = {Faintness.LOW: (5, 20), Faintness.FAINT: (FAINTEST_UV, 5), Faintness.FOCAL: (FAINTEST_UV, 10)}
_RHYTHM_SHARE = 0.25  # cut down to one rhythm, as in alpha coma or sedation, which few recordings hold
_PASS_BAND = butter(2, PASS_BAND_HZ, "bandpass", fs=RATE_HZ, output="sos")


def random_stretch(rng: np.random.Generator, eeg_uv: Floats, duration_s: int) -> Floats:
    """A stretch of (channels, samples), with its channels shuffled and its sign drawn at random."""
    length = duration_s * RATE_HZ
    # A short clip goes on backwards, which leaves no step in it.
    eeg_uv = np.pad(eeg_uv, ((0, 0), (0, max(0, length - eeg_uv.shape[1]))), mode="reflect")
    start = rng.integers(eeg_uv.shape[1] - length + 1)
    return np.asarray(rng.choice((-1, 1)) * rng.permutation(eeg_uv[:, start : start + length]))


def made_faint(rng: np.random.Generator, faintness: Faintness, eeg_uv: Floats) -> Floats:
    """A training example: at a random level of its kind, and now and then filtered to one rhythm."""
    if rng.random() < _RHYTHM_SHARE:
        centre_hz, width = np.exp(rng.uniform(*np.log((1.5, 22)))), rng.uniform(1.03, 1.3)
        band = butter(2, (centre_hz / width, centre_hz * width), "bandpass", fs=RATE_HZ, output="sos")
        eeg_uv = sosfiltfilt(band, eeg_uv, padtype="even", padlen=5 * RATE_HZ)
    level_uv = float(np.exp(rng.uniform(*np.log(_LEVELS_UV[faintness]))))
    return turned_down(rng, eeg_uv, level_uv, focal=faintness is Faintness.FOCAL)


def turned_down(rng: np.random.Generator, eeg_uv: Floats, level_uv: float, *, focal: bool) -> Floats:
    """Scaled to a median peak to peak. If `focal`, the first channel alone is kept, in a random place."""
    if not focal:
        return scaled_to(eeg_uv, level_uv)
    focal_uv = np.zeros_like(eeg_uv)
    focal_uv[rng.integers(len(eeg_uv))] = scaled_to(eeg_uv[:1], level_uv)[0]
    return focal_uv


def shows_brain(brain_uv: Floats, least_uv: float = FAINTEST_UV) -> np.ndarray:
    """(seconds, channels): where the cerebral part of a signal holds a wave that a model should see."""
    passed_uv = sosfiltfilt(_PASS_BAND, brain_uv)
    spans_uv = np.ptp(passed_uv.reshape(len(brain_uv), -1, RATE_HZ), axis=2)
    return np.asarray(spans_uv >= least_uv).T

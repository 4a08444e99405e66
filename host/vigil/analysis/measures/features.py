"""The published measures of one window: D-2TEMD energy, D-ApEn, plain statistics and permutation entropy."""

import numpy as np

from vigil.analysis.feature_set import DROPPED_FROM_HZ, FEATURES, MODE_BAND_EDGES_HZ, MODE_BANDS
from vigil.analysis.results import RATE_HZ
from vigil.signals import Floats
from vigil_kernels import mode_features, mode_frequencies, permutation_entropy, ttemd
from vigil_kernels.windows import summarise

_BANDS = len(MODE_BANDS)
_WHOLE, _KEPT = _BANDS, _BANDS + 1  # the kernel's columns after those of the bands
_EDGES_HZ = np.array(MODE_BAND_EDGES_HZ)


def window_features(cleaned_uv: Floats) -> Floats:
    """(channels, FEATURES)."""
    features = np.empty((len(cleaned_uv), len(FEATURES)))
    energy, apen = mode_features(cleaned_uv, RATE_HZ, _EDGES_HZ, drop_from_hz=DROPPED_FROM_HZ)
    features[:, :_BANDS], features[:, _BANDS : 2 * _BANDS] = energy[:, :_BANDS], apen[:, :_BANDS]
    variance = energy[:, _WHOLE] * (RATE_HZ / cleaned_uv.shape[1])
    lowest, highest, mean, _, _ = summarise(cleaned_uv)
    features.T[2 * _BANDS :] = (
        energy[:, _KEPT],
        apen[:, _WHOLE],
        mean,
        np.sqrt(variance),
        variance,
        lowest,
        highest,
        permutation_entropy(cleaned_uv),
    )
    return features


def static_energy(cleaned_uv: Floats) -> float:
    """The feature `energy` of one channel's longer stretch, decomposed whole, for each second of it."""
    modes = ttemd(cleaned_uv)
    return float(modes[mode_frequencies(modes, RATE_HZ) < DROPPED_FROM_HZ].sum(axis=0).var())

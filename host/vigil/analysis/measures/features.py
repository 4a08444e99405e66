"""The published measures of one window: D-2TEMD energy, D-ApEn, plain statistics and permutation entropy."""

import numpy as np

from vigil.analysis.results import FEATURES, MODE_BAND_EDGES_HZ, MODE_BANDS, RATE_HZ
from vigil.signals import Floats
from vigil_kernels import mode_features, permutation_entropy


def window_features(cleaned_uv: Floats) -> Floats:
    """(channels, FEATURES)."""
    bands = len(MODE_BANDS)
    features = np.empty((len(cleaned_uv), len(FEATURES)))
    energy, apen = mode_features(cleaned_uv, RATE_HZ, MODE_BAND_EDGES_HZ)
    features[:, :bands], features[:, bands : 2 * bands] = energy[:, :bands], apen[:, :bands]
    variance = energy[:, bands] * (RATE_HZ / cleaned_uv.shape[1])
    features.T[2 * bands :] = (
        energy[:, bands],
        apen[:, bands],
        cleaned_uv.sum(axis=1) / cleaned_uv.shape[1],
        np.sqrt(variance),
        variance,
        cleaned_uv.min(axis=1),
        cleaned_uv.max(axis=1),
        permutation_entropy(cleaned_uv),
    )
    return features

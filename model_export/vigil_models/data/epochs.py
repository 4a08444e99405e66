"""Measures of a whole minute: those of Zhu et al. 2019, and the static ones of Zhang et al. 2023."""

from collections.abc import Sequence

import numpy as np
from scipy.signal import butter, sosfiltfilt

from vigil.analysis.measures.features import static_energy
from vigil.analysis.results import FEATURES, MODE_BAND_EDGES_HZ, MODE_BANDS, POWER_BANDS_HZ, RATE_HZ, Second
from vigil.signals import Floats
from vigil_kernels import approximate_entropy, permutation_entropy

EPOCH_S = 60
SHORTEST_S = 4

MEASURES = (
    "energy",
    "apen",
    "permutation_entropy",
    *(f"power_{band}" for band in POWER_BANDS_HZ),
    *(f"entropy_{band}" for band in MODE_BANDS),
)

_EDGES_HZ = (0.5, *MODE_BAND_EDGES_HZ, 40.0)
_FILTERS = [
    butter(4, _EDGES_HZ[i : i + 2], "bandpass", fs=RATE_HZ, output="sos") for i in range(len(MODE_BANDS))
]


def measure_epoch(seconds: Sequence[Second]) -> Floats:
    """(channels, MEASURES), from each channel's usable seconds. NaN where there are too few."""
    measures = np.full((len(seconds[0].quality), len(MEASURES)), np.nan)
    for row in range(len(measures)):
        usable = [second for second in seconds if np.isfinite(second.features[row, FEATURES.index("energy")])]
        if len(usable) < SHORTEST_S:
            continue
        signal = np.concatenate([second.traces.cleaned_uv[row] for second in usable if second.traces])
        signal = signal[np.isfinite(signal)]  # a usable second may lack a few samples
        measures[row] = (
            static_energy(signal),
            approximate_entropy(signal),
            permutation_entropy(signal),
            *np.mean([second.relative_power[row] for second in usable], axis=0),
            *(permutation_entropy(sosfiltfilt(band, signal)) for band in _FILTERS),
        )
    return measures

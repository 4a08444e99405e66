"""The names and the versions of the features that models are trained on."""

from vigil.signals import Floats

MODE_BANDS = ("delta", "theta", "alpha", "beta", "gamma")
MODE_BAND_EDGES_HZ = (4.0, 8.0, 13.0, 30.0)

DROPPED_FROM_HZ = 22.0
"""Modes this fast are left out of the energy, as Zhang et al. 2023 leave out their fastest.

Amplifier noise in 0.5-40 Hz has its first mode at 29-34 Hz and its second at 13-17 Hz. This lies between.
"""

FEATURE_VERSION = 2
"""Raised whenever a change makes the same samples give other features, so that older models are known."""

ENERGY_MEANINGS = {
    1: "the whole signal",
    2: f"the 2T-EMD modes under {DROPPED_FROM_HZ:g} Hz",
}
"""What the feature `energy` is the energy of, by version. Nothing else differs between the versions."""

FEATURES = (
    *(f"energy_{band}" for band in MODE_BANDS),
    *(f"apen_{band}" for band in MODE_BANDS),
    *("energy", "apen", "mean", "sd", "variance", "minimum", "maximum", "permutation_entropy"),
)
"""Columns of `Second.features`, taken from the cleaned signal. Energies are in µV²·s, statistics in µV."""

_VERSION_1_COLUMNS = [FEATURES.index("variance" if name == "energy" else name) for name in FEATURES]


def as_version(features: Floats, version: int) -> Floats:
    """(..., FEATURES) exactly as that version measured them: in version 1, energy was the variance."""
    return features[..., _VERSION_1_COLUMNS] if version == 1 else features

"""The names and the version of the features that models are trained on."""

MODE_BANDS = ("delta", "theta", "alpha", "beta", "gamma")
MODE_BAND_EDGES_HZ = (4.0, 8.0, 13.0, 30.0)

FEATURE_VERSION = 1
"""Raised whenever a change makes the same samples give other features, so that older models are known."""

FEATURES = (
    *(f"energy_{band}" for band in MODE_BANDS),
    *(f"apen_{band}" for band in MODE_BANDS),
    *("energy", "apen", "mean", "sd", "variance", "minimum", "maximum", "permutation_entropy"),
)
"""Columns of `Second.features`, taken from the cleaned signal. Energies are in µV²·s, statistics in µV."""

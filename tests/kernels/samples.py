"""Series that stress the kernels in different ways, and what every kernel gives for them."""

import numpy as np
from scipy import signal

import vigil_kernels as kernels
from vigil_kernels import windows

RATE_HZ = 250
EDGES_HZ = (4.0, 8.0, 13.0, 30.0)
KINDS = ("eeg", "noise", "walk", "steps", "outlier", "offset", "burst")


def tone(frequency_hz, samples=1000):
    return np.sin(2 * np.pi * frequency_hz * np.arange(samples) / RATE_HZ + 0.3)


def make(kind, samples, seed=0):
    noise = np.random.default_rng(seed).normal(size=samples)
    eeg = 20 * signal.lfilter([1, 2, 1], [1, -1.4, 0.5], noise)
    position = np.arange(samples)
    return {
        "eeg": eeg,
        "noise": noise,
        "walk": noise.cumsum(),
        "steps": np.round(eeg / 100),  # ties and plateaus, as from a coarse converter
        "outlier": np.where(position == samples // 3, 1e5, noise),
        "offset": eeg + 60_000,
        "burst": np.where(position > samples // 2, eeg, 0),
    }[kind]


def every_result(x):
    """By name, for (channels, samples)."""
    sections = [[0.2, 0.4, 0.2, 1, -0.4, 0.2], [0.99, -1.98, 0.99, 1, -1.98, 0.981]]
    energy, apen = kernels.mode_features(x, RATE_HZ, EDGES_HZ)
    return {
        "ttemd": kernels.ttemd(x[0]),
        "joint ttemd": kernels.ttemd(x),
        "mode frequencies": kernels.mode_frequencies(x, RATE_HZ),
        "band energy": energy,
        "band ApEn": apen,
        "filtered": kernels.filter_sections(sections, x, np.zeros((len(x), 2, 2))),
        "spans": kernels.peak_to_peak(x),
        "autoregression": kernels.yule_walker(x, 4, x[0])[0],
        "summary": windows.summarise(x),
        "tapered power": windows.tapered_power(x, x[:2], np.arange(-11, 12) / 12, centred=True),
        "correlated": windows.correlate(x, [0.1, -0.7, 0.3], -2, 70),
        "peaks": np.array(windows.peaks(x[0], 0, 3), dtype=np.int64),
        "low median": windows.low_median([row[:31] for row in x], 0),
        **{f"ApEn {m}": kernels.approximate_entropy(x, m) for m in (1, 2, 5)},
        **{f"permutation entropy {order}": kernels.permutation_entropy(x, order) for order in (3, 5)},
    }


def assert_identical(results, expected):
    assert results.keys() == expected.keys()
    for name, result in results.items():
        np.testing.assert_array_equal(result, expected[name], err_msg=name, strict=True)

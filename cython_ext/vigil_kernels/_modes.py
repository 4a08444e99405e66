"""Turning-tangent empirical mode decomposition, and the features of its modes."""

import numpy as np
from numpy.typing import ArrayLike

from vigil_kernels._checks import Floats, check_rate, series
from vigil_kernels._dispatch import native
from vigil_kernels._entropy import MAX_APEN_SAMPLES


def ttemd(x: ArrayLike) -> Floats:
    """Decompose `(samples,)`, or `(channels, samples)` jointly (after Fleureau et al. 2011).

    Returns the modes along a new first axis, fastest first and the residue last; they sum to `x`.
    A series that is constant, or too short to oscillate, is its own residue.
    """
    x = series(x, 1)
    if x.ndim > 2 or not x.size:
        raise ValueError(f"expected (samples,) or (channels, samples), not shape {x.shape}")
    modes = np.empty((_most_modes(x) + 1, *x.shape))
    return modes[: native.ttemd(x, modes)]


def mode_frequencies(modes: ArrayLike, sample_rate_hz: float) -> Floats:
    """The frequency in Hz, along the last axis, by which `mode_features` assigns a mode to a band.

    It is that of the sine wave with the same ratio of slope to size. A constant gives 0, and a series
    with a non-finite sample NaN.
    """
    check_rate(sample_rate_hz)
    modes = series(modes, 1)
    out = np.empty(modes.shape[:-1])
    native.mode_frequencies(modes, sample_rate_hz, out)
    return out[()]


def mode_features(
    x: ArrayLike, sample_rate_hz: float, band_edges_hz: ArrayLike, *, drop_from_hz: float | None = None
) -> tuple[Floats, Floats]:
    """Energy in µV²·s and ApEn (m = 2, r = 0.2) by band, for each series of µV along the last axis.

    Each series is decomposed alone. A band's signal is the sum of the modes whose frequency lies in it,
    counting the residue as a mode; one on an edge goes to the band above. Energy is variance times duration.
    Both results have `len(band_edges_hz) + 2` columns: the bands from slow to fast, then the whole series.
    An empty band gives 0 and 0. A series with a non-finite sample gives NaN throughout.

    With `drop_from_hz` the energy has one more column: that of the sum of the modes slower than this.
    """
    check_rate(sample_rate_hz)
    if drop_from_hz is not None and not drop_from_hz > 0:
        raise ValueError(f"drop_from_hz must be a positive frequency, not {drop_from_hz!r}")
    x = series(x, 3, MAX_APEN_SAMPLES)
    edges_hz = series(band_edges_hz, 0)
    listed = edges_hz.tolist()
    if edges_hz.ndim != 1 or not all(low < high for low, high in zip([0, *listed], listed, strict=False)):
        raise ValueError(f"band_edges_hz must be a rising list of positive frequencies, not {listed}")
    rows, columns = x.shape[:-1], len(listed) + 2
    energy, apen = np.empty((*rows, columns + (drop_from_hz is not None))), np.empty((*rows, columns))
    native.mode_features(x, sample_rate_hz, edges_hz, _most_modes(x), energy, apen, drop_from_hz or 0)
    return energy, apen


def _most_modes(x: Floats) -> int:
    """Each mode is about half as fast as the last, so this bound only guarantees an end."""
    return 2 * int(x.shape[-1]).bit_length()

"""Small operations on short waves, each along the last axis."""

import math

import numpy as np

from vigil.signals import Floats
from vigil_kernels.windows import correlate


def inner(a: Floats, b: Floats) -> Floats:
    """The sum of products."""
    products: Floats = a @ b if b.ndim == 1 else np.add.reduce(a * b, -1)
    return products


def within(x: Floats, limit: Floats | float) -> Floats:
    """`np.clip` to a limit on either side of zero, at a third of its cost on small arrays."""
    limited: Floats = np.minimum(limit, np.maximum(-limit, x))
    return limited


def delayed(x: Floats, samples: float) -> Floats:
    """Each row, later by a fraction of a sample (-1 to 1), by cubic interpolation."""
    whole = math.floor(-samples)
    f = -samples - whole
    taps = [
        -f * (f - 1) * (f - 2) / 6,
        (f * f - 1) * (f - 2) / 2,
        -f * (f + 1) * (f - 2) / 2,
        f * (f * f - 1) / 6,
    ]
    return correlate(x, np.array(taps), whole - 1, x.shape[1])


def smoothed(x: Floats, width: int = 15) -> Floats:
    """Each row under a Hann window of an odd number of samples."""
    window = np.hanning(width)
    padded = np.pad(x, ((0, 0), (width // 2, width // 2)), mode="edge")
    return np.asarray(
        np.lib.stride_tricks.sliding_window_view(padded, width, axis=1) @ (window / window.sum())
    )


def trend_basis(length: int) -> Floats:
    """Orthonormal columns that span the straight lines."""
    return np.asarray(np.linalg.qr(np.vander(np.arange(length, dtype=float), 2))[0])


def bump_matrix(length: int) -> Floats:
    """The matrix that takes from a row the straight line between its ends."""
    time = np.arange(length)
    ends = np.stack([time < 4, time >= length - 4], axis=1) / 4
    share = (time - 1.5) / (length - 4)
    return np.asarray(np.eye(length) - ends @ np.stack([1 - share, share]))


def taper(length: int, edge: int) -> Floats:
    """Ones, that fall to zero over `edge` samples at either end."""
    time = np.arange(length)
    return np.minimum(1, np.minimum(time, time[::-1]) / edge)

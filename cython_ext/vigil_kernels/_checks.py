"""Input is checked once, here: the compiled code trusts its caller."""

import math
import operator
from typing import TypeAlias, TypeGuard

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]

MAX_SAMPLES = 2**31 - 1  # the kernels index with 32 bits
_FLOAT64 = np.dtype(np.float64)


def is_native(x: object) -> TypeGuard[Floats]:
    """Whether the compiled code can read `x` as it is."""
    return type(x) is np.ndarray and x.dtype == _FLOAT64 and (flags := x.flags).c_contiguous and flags.aligned


def series(x: ArrayLike, shortest: int, longest: int = MAX_SAMPLES) -> Floats:
    """Return `x` as contiguous, aligned float64, copying only if it is not."""
    if type(x) is np.ndarray and x.dtype is _FLOAT64:
        array: Floats = x if (flags := x.flags).c_contiguous and flags.aligned else x.copy()
    else:
        array = x if is_native(x) else _converted(x)
    if not array.ndim:
        raise ValueError("expected an array of samples, not a single number")
    if not shortest <= array.shape[-1] <= longest:
        raise ValueError(f"the last axis has {array.shape[-1]:,} values; give {shortest:,} to {longest:,}")
    return array


def _converted(x: ArrayLike) -> Floats:
    array = np.asanyarray(x)
    if array.dtype.kind not in "fiub":
        raise ValueError(f"samples must be real numbers, not {array.dtype}")
    converted = np.array(array, np.float64, order="C")
    if hasattr(array, "mask"):
        converted[array.mask] = np.nan
    return converted


def whole_number(name: str, value: int, lowest: int, highest: int) -> int:
    try:
        if lowest <= (number := operator.index(value)) <= highest:
            return number
    except TypeError:
        pass
    raise ValueError(f"{name} must be a whole number from {lowest} to {highest:,}, not {value!r}")


def check_rate(sample_rate_hz: float) -> None:
    if not 0 < sample_rate_hz < math.inf:
        raise ValueError(f"sample_rate_hz must be positive and finite, not {sample_rate_hz!r}")

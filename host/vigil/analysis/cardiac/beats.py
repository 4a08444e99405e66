"""A heartbeat's time and shape, and the matched filter that finds it."""

import math
from collections import deque
from dataclasses import dataclass
from statistics import median

import numpy as np
from numpy.typing import NDArray

from vigil.analysis.conditioning.history import History
from vigil.analysis.results import RATE_HZ
from vigil.signals import Floats
from vigil_kernels import windows

SHORTEST_INTERVAL = 0.22 * RATE_HZ
_LONGEST_INTERVAL = 2.5 * RATE_HZ
_LAG = 5  # a difference over 20 ms passes the QRS, and little of the T wave or the EEG
_OVER_LAG = np.ones(_LAG)
_REGULAR = 0.12  # the typical change of interval, as a share of it


@dataclass(frozen=True, slots=True)
class Beat:
    at: float
    """The sample number of the middle of the QRS."""
    shape: int | None = 0
    """Beats of one shape share a template. None for a beat like no other."""
    usual: bool = True
    """Of a common shape, and true to it."""


class Intervals:
    """The last few between beats, in samples."""

    def __init__(self) -> None:
        self._recent: deque[float] = deque(maxlen=9)
        self.typical: float | None = None

    def add(self, interval: float) -> None:
        if interval <= _LONGEST_INTERVAL:
            self._recent.append(interval)
            self.typical = median(self._recent)

    @property
    def rate_bpm(self) -> float | None:
        return 60 * RATE_HZ / self.typical if self.typical else None

    @property
    def regular(self) -> bool:
        if self.typical is None or len(self._recent) < 3:
            return False
        return median(abs(each - self.typical) for each in self._recent) < _REGULAR * self.typical


@dataclass(frozen=True, slots=True)
class Match:
    """How each stretch of signal compares with a QRS. Index 0 is the stretch centred on sample `first`."""

    first: int
    gain: Floats
    energy: Floats
    """Relative to that of the QRS."""

    def likeness(self, index: int) -> float:
        return float(self.gain[index] / math.sqrt(max(self.energy[index], 1e-12)))

    def time(self, index: int) -> float:
        return self.first + peak_time(self.gain, index)


def peak_time(values: Floats, index: int) -> float:
    """Where a peak lies, to a fraction of a sample."""
    if not 0 < index < len(values) - 1:
        return float(index)
    before, peak, after = values[index - 1 : index + 2].tolist()
    curve = before - 2 * peak + after
    fraction = 0.5 * (before - after) / curve if curve < 0 else 0.0
    return float(index + max(-0.5, min(0.5, fraction)))


def sharpen(slope: History, rows: NDArray[np.intp] | slice, start: int, stop: int) -> Floats:
    # Centred, so that a beat's time is that of its QRS. The last two would need samples from after `stop`.
    sharp = windows.correlate(slope[start - _LAG // 2 : stop][rows], _OVER_LAG, 0, stop - start)
    sharp[:, -(_LAG // 2) :] = 0
    return sharp


def compare(sharp: Floats, first: int, shape: Floats, weights: Floats) -> Match:
    """The matched filter, over all rows at once."""
    width = shape.shape[1]
    weighted = shape * weights[:, None]
    own = max(float(np.vdot(weighted, shape)), 1e-300)
    if len(sharp) == 1:
        products = np.correlate(sharp[0], weighted[0])
    else:
        # Read with one more column a row, each diagonal of the product becomes a column.
        table = np.append(weighted.T @ sharp, np.zeros(width)).reshape(width, -1)
        products = table[:, :-width].sum(axis=0)
    energy = np.correlate(weights @ sharp**2, np.ones(width))
    return Match(first + width // 2, products / own, energy / own)


def peaks(values: Floats, least: float, reach: int) -> list[int]:
    """The places that are at least `least`, and the highest within `reach` on either side."""
    return windows.peaks(values, least, reach)

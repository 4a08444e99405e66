"""The last seconds of every row, and what has been put down to the heart and the breath in them."""

import numpy as np
from numpy.typing import NDArray

from vigil.analysis.conditioning.history import History
from vigil.analysis.results import RATE_HZ
from vigil.signals import Floats


class Buffers:
    """Rows are the scalp channels, the ECG leads, then any others. Signals are slopes."""

    def __init__(self, rows: int, scalp_rows: int) -> None:
        self.rows, self.scalp = rows, slice(scalp_rows)
        self.slope, self.seen = History(rows), History(rows)
        self.left = History(rows)
        """The signal less the templates."""
        self.fitted = History(rows)
        """What is further put down to single beats."""
        self.breath = History(rows)
        """What a later stage puts down to breathing. Beats are averaged and fitted without it."""
        self.overlap = History(1)
        """The summed weights of the cycles that cover each sample."""
        self.odd = History(3)
        """How far a beat stood out of its template, where it was altered, and where its shape is odd."""
        self.foreign = History(1)
        """The beats that hold a wave which the heart did not make."""
        self._of_the_heart = (self.fitted, self.overlap, self.odd, self.foreign)

    def push(self, slope: Floats, present: NDArray[np.bool_]) -> None:
        second = slice(self.slope.end, self.slope.end + RATE_HZ)
        for history in (self.slope, self.seen, self.left, self.breath, *self._of_the_heart):
            history.advance(RATE_HZ)
        self.slope[second] = slope
        self.seen[second] = present[:, None].astype(np.float64)
        self.left[second] += slope

    def remaining(self, start: int, stop: int) -> Floats:
        stretch = slice(start, stop)
        return np.asarray(
            (self.left[stretch] - self.fitted[stretch] - self.breath[stretch]) * self.seen[stretch]
        )

    def take_out(self, start: int, level_uv: Floats) -> None:
        """Put a wave on the first rows down to a single beat."""
        fitted = self.fitted[start : start + 1 + level_uv.shape[1]][: len(level_uv)]
        fitted[:, :-1] += level_uv
        fitted[:, 1:] -= level_uv

    def put_back(self, start: int) -> None:
        """Undo all that was put down to the heart, from a little before `start`."""
        everything = slice(start - 2 * RATE_HZ, self.slope.end + 2 * RATE_HZ)
        self.left[everything] = self.slope[everything]
        for history in self._of_the_heart:
            history[everything] = 0

"""The recent past of a signal, addressed by sample number."""

import numpy as np

from vigil.analysis.results import RATE_HZ
from vigil.signals import Floats

PAST = 14 * RATE_HZ
_FUTURE = 3 * RATE_HZ


class History:
    """Holds PAST samples before `end`, and room after it. What was never written is zero."""

    def __init__(self, rows: int) -> None:
        self._data = np.zeros((rows, 3 * PAST))
        self._first = -PAST
        self.end = 0

    def __getitem__(self, span: slice) -> Floats:
        """A view of all rows."""
        return self._data[:, span.start - self._first : span.stop - self._first]

    def __setitem__(self, span: slice, values: Floats | float) -> None:
        self._data[:, span.start - self._first : span.stop - self._first] = values

    def advance(self, samples: int) -> None:
        self.end += samples
        start = self.end - PAST - self._first
        if start + PAST + _FUTURE > self._data.shape[1]:
            kept = self._data.shape[1] - start
            self._data[:, :kept] = self._data[:, start:]
            self._data[:, kept:] = 0
            self._first += start


Tape = History  # its released name

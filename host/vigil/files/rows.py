"""From a file with one sample in each row to a Source."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from vigil.errors import VigilError
from vigil.files.source import (
    CHUNK_VALUES,
    EXCERPTS,
    Chunk,
    Gap,
    Signal,
    Source,
    WithGaps,
    check_limits,
    excerpt_length,
)

Sample = tuple[int, Sequence[float | None]]
"""How many samples are missing before this one, and its value in each signal."""

FIRST_LINES = 5000
"""A text file's layout is worked out from this many lines."""


class _Excerpts:
    """Evenly spread stretches of a file whose length is not yet known: when full, every other one goes."""

    def __init__(self, length: int) -> None:
        self.kept: list[Chunk] = []
        self._length, self._stride, self._seen = length, 1, 0
        self._rows: list[Sequence[float | None]] = []

    def add(self, sample: Sample) -> Sample:
        if self._seen // self._length % self._stride == 0:
            self._rows.append(sample[1])
            if len(self._rows) == self._length:
                self.close()
        self._seen += 1
        return sample

    def close(self) -> None:
        if self._rows:
            self.kept.append(_chunk(self._rows))
        self._rows = []
        if len(self.kept) > EXCERPTS:
            self.kept, self._stride = self.kept[::2], 2 * self._stride


def from_rows(
    format_name: str, signals: Sequence[Signal], samples: Callable[[], Iterable[Sample]], warnings: list[str]
) -> Source:
    rate_hz = signals[0].sample_rate_hz
    check_limits(rate_hz=rate_hz)
    excerpts = _Excerpts(excerpt_length(rate_hz, 2 * len(signals)))  # Python's floats are large
    duration_s = measure(map(excerpts.add, samples()), rate_hz, warnings)
    excerpts.close()
    return Source(
        format=format_name,
        signals=tuple(signals),
        duration_s=duration_s,
        chunks=WithGaps(lambda: _parts(samples())),
        excerpts=lambda: excerpts.kept,
        warnings=tuple(warnings),
    )


def measure(samples: Iterable[Sample], rate_hz: float, warnings: list[str]) -> float:
    """The duration in seconds. Reading every row now means that a bad one is found before any analysis."""
    check_limits(rate_hz=rate_hz)
    count = lost = gaps = 0
    for missing, _ in samples:
        count += missing + 1
        if missing:
            lost, gaps = lost + missing, gaps + 1
    if not count:
        raise VigilError("holds no samples; export it again")
    check_limits(duration_s=count / rate_hz)
    if lost:
        warnings.append(f"{lost} sample(s) are missing, in {gaps} gap(s)")
    return count / rate_hz


def chunked(samples: Iterable[Sample]) -> Iterator[Chunk]:
    """The samples in chunks, with NaN for the missing ones."""
    return WithGaps(lambda: _parts(samples))()


def _parts(samples: Iterable[Sample]) -> Iterator[Chunk | Gap]:
    rows: list[Sequence[float | None]] = []
    for missing, values in samples:
        most = CHUNK_VALUES // (10 * len(values))
        if rows and len(rows) + missing >= most:
            yield _chunk(rows)
            rows = []
        if missing > most:
            yield Gap((missing,) * len(values))
        elif missing:
            rows += [[None] * len(values)] * missing
        rows.append(values)
    if rows:
        yield _chunk(rows)


def _chunk(rows: list[Sequence[float | None]]) -> Chunk:
    return list(np.array(rows, float).T)

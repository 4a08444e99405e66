"""From a file that can be read between any two samples to a Source, with its pauses as gaps."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import accumulate, pairwise
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from vigil.errors import VigilError
from vigil.files.source import Annotation, Chunk, Gap, Signal, Source, WithGaps, check_limits, excerpt_spans
from vigil.signals import Floats

Read = Callable[[int, int], Floats]
"""Gives (signals, samples) from one sample up to another, in each signal's own unit."""


@dataclass(frozen=True, slots=True)
class Binary:
    """A file of bare numbers."""

    path: Path
    dtype: DTypeLike
    channels: int
    offset: int = 0
    trailer: int = 0
    by_channel: bool = False
    """All of the first channel comes first, and not all of the first sample."""

    @property
    def count(self) -> int:
        size = self.path.stat().st_size - self.offset - self.trailer
        return max(0, size) // (np.dtype(self.dtype).itemsize * self.channels)

    def read(self, first: int, stop: int) -> Floats:
        if not self.by_channel:
            return self._numbers(first * self.channels, stop * self.channels).reshape(-1, self.channels).T
        starts = range(0, self.count * self.channels, self.count or 1)
        return np.stack([self._numbers(start + first, start + stop) for start in starts])

    def _numbers(self, first: int, stop: int) -> Floats:
        offset = self.offset + first * np.dtype(self.dtype).itemsize
        numbers = np.fromfile(self.path, self.dtype, stop - first, offset=offset)
        if numbers.size < stop - first:
            raise VigilError("became shorter while it was being read; try again")
        with np.errstate(invalid="ignore"):  # a damaged float may be a signalling NaN
            return numbers.astype(float)


def from_ranges(
    format_name: str,
    signals: Sequence[Signal],
    read: Read,
    count: int,
    *,
    chunk_values: int,
    pauses_s: Mapping[int, float | None],
    annotations: Sequence[Annotation],
) -> Source:
    """`pauses_s` gives the time lost before a sample, None if not known. `annotations` leave it out."""
    rate_hz = signals[0].sample_rate_hz
    check_limits(signals=len(signals), rate_hz=rate_hz)
    if count < 1:
        raise VigilError("holds no samples; copy or export it again")
    joins = sorted(sample for sample in pauses_s if 0 < sample < count)
    check_limits(duration_s=count / rate_hz + sum(max(0, pauses_s[sample] or 0) for sample in joins))
    lost = {sample: max(0, round((pauses_s[sample] or 0) * rate_hz)) for sample in joins}
    lost_before = [0, *accumulate(lost.values())]
    step = max(1, chunk_values // len(signals))

    def pieces(start: int, end: int) -> Iterator[tuple[int, int]]:
        """No read spans a join, where MNE's Nihon Kohden reader loses its place."""
        inside = joins[bisect_right(joins, start) : bisect_right(joins, end - 1)]
        for low, high in pairwise([start, *inside, end]):
            yield from ((first, min(first + step, high)) for first in range(low, high, step))

    def chunks() -> Iterator[Chunk | Gap]:
        for first, stop in pieces(0, count):
            if lost.get(first):
                yield Gap((lost[first],) * len(signals))
            yield list(read(first, stop))

    def excerpts() -> Iterator[Chunk]:
        for span in excerpt_spans(count, rate_hz, len(signals)):
            yield list(np.hstack([read(*piece) for piece in pieces(*span)]))

    def delayed(note: Annotation) -> Annotation:
        late = lost_before[bisect_right(joins, note.onset_s * rate_hz + 0.5)]
        return replace(note, onset_s=note.onset_s + late / rate_hz)

    warnings = []
    if lost_before[-1]:
        gaps = sum(map(bool, lost.values()))
        warnings.append(f"{lost_before[-1] / rate_hz:.7g} s are missing, in {gaps} gap(s)")
    if unknown := sum(pauses_s[sample] is None for sample in joins):
        warnings.append(f"recording was paused {unknown} time(s); the parts are joined with no gap")
    return Source(
        format=format_name,
        signals=tuple(signals),
        duration_s=(count + lost_before[-1]) / rate_hz,
        chunks=WithGaps(chunks),
        excerpts=excerpts,
        annotations=tuple(sorted(map(delayed, annotations), key=lambda note: note.onset_s)),
        warnings=tuple(warnings),
    )


def clock_times_s(starts: Mapping[int, datetime | None]) -> dict[int, float | None]:
    return {
        sample: (start - datetime.min).total_seconds() if start else None for sample, start in starts.items()
    }


def pauses_between(
    starts_s: Mapping[int, float | None], rate_hz: float, slack_s: float
) -> dict[int, float | None]:
    """From the clock time at which each part begins, by its first sample. `slack_s` is the clock's error."""
    pauses_s: dict[int, float | None] = {}
    for (before, then_s), (sample, now_s) in pairwise(sorted(starts_s.items())):
        pause_s = None if then_s is None or now_s is None else now_s - then_s - (sample - before) / rate_hz
        pauses_s[sample] = (
            None if pause_s is None or not pause_s >= -slack_s else pause_s * (pause_s > slack_s)
        )
    return pauses_s

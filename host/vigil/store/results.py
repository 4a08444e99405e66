"""Reads the samples and the results of one recording, also while it is being written."""

import math
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import lru_cache
from itertools import chain, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from vigil.analysis import FEATURES, Analyzer, Period, Second
from vigil.analysis.criteria import STARTING_S
from vigil.analysis.timeline import Doubts
from vigil.errors import VigilError
from vigil.findings import Cause, Finding
from vigil.signals import Block, Conditions, Floats, Layout
from vigil.store import episode_index, schema
from vigil.store.episodes import EpisodeKind, PatternSpan
from vigil.store.header import Header, conditions_from_json
from vigil.store.samples import count_sizes_uv, unpack
from vigil.store.seconds import Row, from_row, unrecorded
from vigil.store.trend import Trend, analysed_s, read_trend

MAX_TRACES_S = 60

_RUN_IN_S = 30  # for the filters to settle and the heartbeat to be learnt
_BLOCK_S = 10


class StoredResults:
    """The part of a `Recording` that the box wrote.

    The header and the length are those of the moment of opening. Damage raises a VigilError.
    """

    def __init__(self, path: Path) -> None:
        self.id = path.stem
        self._path = path
        with self._reading() as database:
            self.header = Header.from_json(database.execute("SELECT json FROM header").fetchone()[0])
            samples, peaks, closed = database.execute(
                "SELECT samples, peaks_uv, closed FROM progress"
            ).fetchone()
            self._rate_hz = self.header.layout.sample_rate_hz
            self.sample_count: int = samples
            self.duration_s: float = samples / self._rate_hz
            self.closed = bool(closed)
            """False while it is being written, and after a power cut."""
            self.peaks_uv: Floats = np.frombuffer(peaks or bytes(8 * len(self.header.layout.channels)), "<f8")
            """The largest magnitude of each channel."""
            self._seconds = analysed_s(database)

    def blocks(self, start_s: float = 0, end_s: float | None = None) -> Iterator[Block]:
        """The samples and conditions exactly as they were added, though cut into other blocks."""
        start = max(0, round(start_s * self._rate_hz))
        stop = self.sample_count if end_s is None else min(self.sample_count, round(end_s * self._rate_hz))
        count_uv, length = count_sizes_uv(self.header.layout), math.ceil(_BLOCK_S * self._rate_hz)
        chunks = self._rows("samples", start, stop, page=32)
        with self._checked():
            chunk, decoded = next(chunks, None), None
            for begin, end, conditions in self._conditions(start, stop):
                for first in range(begin, end, length):
                    last = min(end, first + length)
                    samples_uv = np.full((len(count_uv), last - first), np.nan)
                    while chunk and chunk[0] < last:
                        if decoded is None:
                            decoded = unpack(chunk[2], count_uv, chunk[1] - chunk[0])
                        a, b = max(first, chunk[0]), min(last, chunk[1])
                        if a < b:
                            samples_uv[:, a - first : b - first] = decoded[:, a - chunk[0] : b - chunk[0]]
                        if chunk[1] > last:
                            break
                        chunk, decoded = next(chunks, None), None
                    yield Block(samples_uv, conditions)

    def gaps(self) -> Iterator[tuple[int, int, tuple[int, ...]]]:
        """Missing samples: the first, the one after the last, and the rows that lack them (none: all)."""
        with self._checked():
            for start, stop, rows in self._rows("gaps", 0, self.sample_count):
                yield start, min(stop, self.sample_count), tuple(int(row) for row in rows.split(",") if row)

    def conditions(self) -> Iterator[tuple[int, int, Conditions]]:
        """The equipment's state, from one sample up to another."""
        return self._conditions(0, self.sample_count)

    def seconds(self, start_s: float = 0, end_s: float | None = None) -> Iterator[Second]:
        """The results as they were shown, without traces."""
        for first, count in self.runs(start_s, end_s):
            yield first
            yield from (replace(first, index=first.index + later) for later in range(1, count))

    def runs(self, start_s: float = 0, end_s: float | None = None) -> Iterator[tuple[Second, int]]:
        """The same, but equal seconds come once, with their number. A gap of any length is a few of them."""
        start = max(0, math.floor(start_s))
        stop = self._seconds if end_s is None else min(self._seconds, math.ceil(end_s))
        with self._checked():
            for row in map(Row._make, self._rows("seconds", start, stop)):
                if start < row.start:
                    yield unrecorded(start, len(self.header.layout.eeg), Cause.DISK_FAILED), row.start - start
                if first := next(from_row(row, start, stop), None):
                    yield first, min(stop, row.stop) - first.index
                start = max(start, row.stop)

    def features(self, index: int, context_s: int) -> Floats:
        """What a model saw when it scored the second `index`: oldest first, NaN before the start."""
        features = np.full((context_s, len(self.header.layout.eeg), len(FEATURES)), np.nan)
        for second in self.seconds(index + 1 - context_s, index + 1):
            features[second.index - index - 1] = second.features
        return features

    def periods(self) -> Iterator[Period]:
        """The findings over time. They cover the recording."""
        reached = 0.0
        with self._checked():
            for start, stop, finding, cause in self._rows("periods", 0, self._seconds):
                if start > reached:
                    yield Period(reached, start, Finding.CHECK_SIGNAL, Cause.DISK_FAILED)
                reached = stop if stop < self._seconds else self.duration_s
                yield Period(start, reached, Finding(finding), Cause(cause) if cause else None)
        if not self._seconds and self.duration_s:
            yield Period(0, self.duration_s, Finding.STARTING, None)

    def doubts(self) -> Doubts:
        """Ask this and not the header, which knows only the doubts that hold throughout."""
        return Doubts.of(self.header.layout, self.periods())

    def restarts(self) -> list[tuple[int, int]]:
        """Each second that put the quiet clock back to zero, with the seconds that were on the clock."""
        with self._reading() as database:
            return database.execute(
                "SELECT start, coalesce((SELECT quiet_s FROM seconds AS earlier WHERE earlier.start < "
                "seconds.start ORDER BY earlier.start DESC LIMIT 1), 0) "
                "FROM seconds WHERE restarted AND start < ? ORDER BY start",
                (self._seconds,),
            ).fetchall()

    def patterns(self, start_s: float = 0, end_s: float = math.inf) -> list[PatternSpan]:
        """The periodic and rhythmic patterns that overlap a span. Version 1 did not look for any."""
        with self._index() as database:
            return episode_index.patterns(database, start_s, end_s)

    @property
    def analysed_s(self) -> int:
        """Where the results end, which is a little before the samples do while they are being written."""
        return self._seconds

    @property
    def unjudged_s(self) -> float:
        with self._index() as database:
            query = "SELECT total(total_s) FROM alike WHERE name LIKE ? || '%'"
            return float(database.execute(query, (EpisodeKind.UNJUDGED,)).fetchone()[0])

    @property
    def last_activity_s(self) -> float | None:
        """When the finding was last `activity`. It stays so for a minute after the wave itself."""
        with self._reading() as database:
            row = database.execute(
                "SELECT stop FROM periods WHERE finding = 'activity' ORDER BY start DESC LIMIT 1"
            ).fetchone()
        return float(row[0]) if row else None

    def trend(self, start_s: float, end_s: float, points: int) -> Trend:
        """`points` columns whatever the span, or one a second if that is fewer. The span may overhang."""
        with self._reading() as database:
            return read_trend(database, start_s, end_s, points)

    def traces(self, start_s: float, duration_s: float) -> list[Second]:
        """The stored seconds of a span, each with the traces from analysing its samples again."""
        if not (abs(start_s) < 1e9 and 0 < duration_s <= MAX_TRACES_S):
            raise VigilError(f"traces need a start, and a duration of up to {MAX_TRACES_S} s")
        seconds = list(self.seconds(start_s, start_s + duration_s))
        if not seconds:
            return []
        first = max(0, seconds[0].index - _RUN_IN_S)
        analyzer = Analyzer(self.header.layout, self.header.criteria)
        blocks = self.blocks(first, seconds[-1].index + 2 + STARTING_S)  # the first are judged with the next
        replayed = [second for block in blocks for second in analyzer.feed(block)] + analyzer.finish()
        traces = {first + second.index: second.traces for second in replayed}
        return [replace(second, traces=traces.get(second.index)) for second in seconds]

    def _conditions(self, start: int, stop: int) -> Iterator[tuple[int, int, Conditions]]:
        rows = chain([(start, "{}")], self._rows("conditions", start, stop), [(stop, "")])
        with self._checked():
            for (first, text), (last, _) in pairwise(rows):
                if max(start, first) < last:
                    yield max(start, first), last, conditions_from_json(text)

    def _rows(self, table: str, start: int, stop: int, page: int = 512) -> Iterator[tuple[Any, ...]]:
        """From the row that holds `start`. A page at a time, so that a slow reader never holds the file."""
        with self._reading() as database:
            (first,) = database.execute(
                f"SELECT max(start) FROM {table} WHERE start <= ?", (start,)
            ).fetchone()
        first = first or 0
        while True:
            with self._reading() as database:
                rows = database.execute(
                    f"SELECT * FROM {table} WHERE start >= ? AND start < ? ORDER BY start LIMIT ?",
                    (first, stop, page),
                ).fetchall()
            yield from rows
            if len(rows) < page:
                return
            first = rows[-1][0] + 1

    @contextmanager
    def _reading(self) -> Iterator[sqlite3.Connection]:
        with self._checked(), schema.reading(self._path) as database:
            yield database

    @contextmanager
    def _index(self) -> Iterator[sqlite3.Connection]:
        """The tables of episodes. Reading changes no file, so those of version 1 are made in memory."""
        with self._reading() as database:
            if schema.version(database) > 1:
                yield database
                return
        with self._checked(), closing(sqlite3.connect(":memory:")) as database:
            database.deserialize(
                _index_of_version_1(self._path.absolute(), self.header.layout, self._seconds)
            )
            yield database

    @contextmanager
    def _checked(self, path: Path | None = None) -> Iterator[None]:
        try:
            yield
        except VigilError:
            raise
        except (sqlite3.Error, zlib.error, ValueError, TypeError, LookupError, AttributeError) as error:
            raise VigilError(
                f"{path or self._path}: the recording cannot be read ({error}); "
                "check the disk, or restore a copy"
            ) from error


@lru_cache(maxsize=8)
def _index_of_version_1(path: Path, layout: Layout, _length_s: int) -> bytes:
    with (
        schema.reading(path) as database,
        closing(sqlite3.connect(":memory:", isolation_level=None)) as index,
    ):
        index.executescript(schema.EPISODES)
        episode_index.save(index, episode_index.of_version_1(database, layout))
        return index.serialize()

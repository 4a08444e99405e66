"""Plain CSV and TSV: a column for each signal, and perhaps one for the time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from vigil.errors import VigilError
from vigil.files.clock import DAY_S, Clock, read_clock, seconds_per, written_time_s
from vigil.files.columns import Columns, find_columns
from vigil.files.dialect import Dialect, is_comment, is_number
from vigil.files.rows import FIRST_LINES, Sample, chunked, measure
from vigil.files.source import Signal, Source
from vigil.signals import Floats
from vigil.text import printable, read_lines


@dataclass(slots=True)
class _Table:
    path: Path
    dialect: Dialect
    columns: Columns
    left_out: int = 0
    """The first line that was neither a sample, empty, a comment nor the header again."""

    def rows(self) -> Iterator[tuple[int, float, Sequence[float | None]]]:
        """Each sample's line number, time and values."""
        columns, short = self.columns, 0
        indices = [column.index for column in columns.signals]
        for line, text in islice(enumerate(read_lines(self.path), 1), columns.first_line, None):
            if not text.strip(' \t,;|"') or is_comment(text):
                continue
            cells = self.dialect.split(text)
            whole = len(cells) > max(indices[-1], columns.time.index if columns.time else 0)
            values = self.dialect.numbers([cells[index] for index in indices if index < len(cells)])
            time = self._time(cells[columns.time.index]) if columns.time and whole else 0.0
            if time is None or (None in values and not any(map(is_number, values))):
                if [*map(printable, cells)] != columns.header:
                    self.left_out = self.left_out or line
            elif not whole:
                short = short or line  # allowed at the end: a row that was cut, or a footer
            elif short:
                raise VigilError(f"line {short} has too few cells; mend or remove it")
            elif any(cell.strip() for cell in cells[columns.width :]):
                raise VigilError(
                    f"line {line} has {len(cells)} cells for {columns.width} columns; mend it, "
                    "or use semicolons between numbers with decimal commas"
                )
            elif None in values:
                cell = cells[indices[values.index(None)]].strip()[:30]
                raise VigilError(f"line {line} has {cell!r} for a number; mend it, or leave the cell empty")
            else:
                yield line, time, values
        self.left_out = self.left_out or short

    def _time(self, cell: str) -> float | None:
        time = written_time_s(cell) if self.columns.time_is_written else self.dialect.numbers([cell])[0]
        return time if time is not None and abs(time) < 1e30 else None

    def samples(self, clock: Clock | None) -> Iterator[Sample]:
        previous, ahead = None, 0.0
        for line, time, values in self.rows():
            missing = 0
            if clock and previous is not None:
                elapsed = time - previous
                if self.columns.time_is_written and -DAY_S < elapsed < -DAY_S / 2:
                    elapsed += DAY_S  # midnight
                if elapsed < -clock.slack:
                    raise VigilError(f"the time runs backwards at line {line}; sort or split the file")
                # Times with too few digits stand still and then jump, and that is no gap.
                missing = clock.missing(elapsed - ahead)
                ahead = (
                    0 if clock.step / 2 < elapsed <= clock.longest else max(0, ahead + clock.step - elapsed)
                )
            previous = time
            yield missing, values


def read_csv(path: Path, lines: list[str], dialect: Dialect, given_hz: float | None) -> Source:
    """`lines` are the first of the file."""
    columns = find_columns(lines, dialect)
    table = _Table(path, dialect, columns)
    warnings: list[str] = []
    first = list(islice(table.rows(), FIRST_LINES))
    if not first:
        raise VigilError("holds no whole row of numbers; export it again")
    clock, rate_hz = None, columns.rate_hz or given_hz
    if columns.time:
        times = np.array([time for _, time, _ in first])
        if columns.time_is_written:
            clock = read_clock(np.unwrap(times, period=DAY_S), 1.0, rate_hz, warnings)
        else:
            clock = read_clock(
                times, seconds_per(f"{columns.time.label} {columns.time.unit}"), rate_hz, warnings
            )
        rate_hz = clock.rate_hz
        if columns.rate_hz and abs(rate_hz / columns.rate_hz - 1) > 0.02:
            warnings.append(f"the title says {columns.rate_hz:g} Hz, but the times show {rate_hz:g} Hz")
    if rate_hz is None:
        raise VigilError(
            "has no time column and states no sample rate; give it with --rate, as in --rate 250"
        )
    duration_s = measure(table.samples(clock), rate_hz, warnings)
    if table.left_out:
        warnings.append(f"rows that are not whole samples are left out, the first at line {table.left_out}")
    steps = map(_step, np.array([values for _, _, values in first], float).T)
    return Source(
        format="CSV",
        signals=tuple(
            Signal(c.label, rate_hz, c.unit, step) for c, step in zip(columns.signals, steps, strict=True)
        ),
        duration_s=duration_s,
        chunks=lambda: chunked(table.samples(clock)),
        warnings=tuple(warnings),
    )


def _step(samples: Floats) -> float | None:
    """The rounding that the values show; a spreadsheet saves only the decimals that it displays."""
    levels = np.unique(samples[np.abs(samples) < 1e30])
    return float(np.diff(levels).min()) if levels.size > 2 else None

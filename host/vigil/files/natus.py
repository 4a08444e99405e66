"""Text exported by Natus (XLTEK) NeuroWorks: times in whole seconds, breaks, and words among the numbers."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import groupby, takewhile
from pathlib import Path

from vigil.errors import VigilError
from vigil.files.dates import read_moment, read_start
from vigil.files.dialect import Dialect, is_number
from vigil.files.filters import read_filters
from vigil.files.rows import Sample, from_rows
from vigil.files.source import Signal, Source, check_limits
from vigil.labels import is_bookkeeping
from vigil.text import printable, read_lines

_NAMES = re.compile(r"\W*date\W?time\s+(.*)", re.IGNORECASE)
_ROW = re.compile(r"\s*(\S+\s+\d\d?:\d\d:\d\d(?: ?[AP]M)?)(?:[.,]\d+)?\s+(.*)", re.IGNORECASE)
_NO_SIGNAL = re.compile(r"trigger|photic", re.IGNORECASE)
_NUMBERS = Dialect(" ")
_CLOCK_ERROR_S = 1.5

_Row = tuple[int, str, list[float | None]]
"""The number of breaks so far, the time as it is written, and the values."""


@dataclass(slots=True)
class _Export:
    path: Path
    columns: list[int]
    width: int
    rate_hz: float
    worded: int = 0
    """Cells with a word for a number."""

    def rows(self) -> Iterator[_Row]:
        breaks = short = self.worded = 0
        for line, text in enumerate(map(_plain, read_lines(self.path)), 1):
            if not (row := _ROW.match(text)):
                breaks += "BREAK" in text.upper() and not text.startswith("%")
            elif short:
                raise VigilError(f"line {short} does not have {self.width + 1} cells; mend or remove it")
            elif not self.columns[-1] < len(cells := self._cells(text, row)) <= self.width:
                short = line  # allowed at the end, where a copy was cut
            else:
                values = list(_NUMBERS.numbers([cells[column] for column in self.columns]))
                for column, value in zip(self.columns, values, strict=True) if None in values else ():
                    if value is None and not cells[column].isalpha():
                        raise VigilError(f"line {line} has {cells[column][:30]!r} for a number; mend it")
                self.worded += len(values) - sum(map(is_number, values))
                yield breaks, row[1], values

    def _cells(self, line: str, row: re.Match[str]) -> list[str]:
        cells = row[2].split()
        if len(cells) < self.width:
            # An empty cell must not shift those after it.
            tabbed = line.rstrip().split("\t")[line[: row.end(1)].count("\t") + 1 :]
            if len(cells) < len(tabbed) <= self.width:
                return [cell.strip() for cell in tabbed]
        return cells

    def samples(self) -> Iterator[Sample]:
        """The rows of each second are counted, to place a second that is not whole."""
        before: tuple[int, str, float] | None = None
        for (breaks, time), group in groupby(self.rows(), key=lambda row: row[:2]):
            rows = [row[2] for row in group]
            filled_s, missing = min(1, len(rows) / self.rate_hz), 0
            if before:
                pause_s = _elapsed_s(before[1], time) - before[2] + (1 - filled_s)
                if breaks > before[0] or pause_s > _CLOCK_ERROR_S:
                    missing = max(1, round(pause_s * self.rate_hz))
            # The first second of a part ends on the clock's tick; any other begins on it.
            before = breaks, time, filled_s if before and not missing else 1
            yield missing, rows[0]
            yield from ((0, values) for values in rows[1:])


def _plain(line: str) -> str:
    """Without the quotes and separators that a spreadsheet adds."""
    line = line.replace('"', "").replace(";", "\t")
    return line if "\t" in line else line.replace(",", "\t")


def _elapsed_s(earlier: str, later: str) -> float:
    """The order of day and month is the computer's, so the shorter of the two readings is taken."""
    spans_s = []
    for month_first in (True, False):
        then, now = (read_moment(text, month_first=month_first) for text in (earlier, later))
        if not (then and now):
            then, now = (read_moment(f"1.1.2001 {text.split(None, 1)[1]}") for text in (earlier, later))
            return ((now or datetime.min) - (then or datetime.min)).total_seconds() % 86_400
        spans_s.append((now - then).total_seconds())
    return min((span_s for span_s in spans_s if span_s >= 0), default=0)


def read_natus(path: Path, lines: Sequence[str], given_hz: float | None) -> Source | None:
    """None if `lines`, the first of the file, are not such an export."""
    lines = list(map(_plain, lines))
    title = list(takewhile(lambda line: not _ROW.match(line) or line.startswith("%"), lines))
    names = next(
        (found[1].split() for line in title if line[:1] == "%" and (found := _NAMES.match(line))), []
    )
    columns = [column for column, name in enumerate(names) if not _NO_SIGNAL.fullmatch(name)]
    if (
        not columns
        or len(title) == len(lines)
        or not any(re.fullmatch(r"C\d+|Stamp", name, re.IGNORECASE) for name in names)
    ):
        return None

    def stated(key: str, value: str) -> str:
        found = re.search(rf"^%\s*{key}[ \t:=]+({value})", "\n".join(title), re.IGNORECASE | re.MULTILINE)
        return printable(found[1]) if found else ""

    rate_hz = _NUMBERS.number(stated("sampling rate", r"\d[\d.,]*") or "0") or given_hz
    if not rate_hz:
        raise VigilError("states no sample rate; give it with --rate, as in --rate 256")
    check_limits(signals=len(columns), rate_hz=rate_hz)
    export, warnings = _Export(path, columns, len(names), rate_hz), list[str]()
    unit, filters = stated("units", r"\S+"), read_filters("\n".join(title))
    signals = [
        Signal(
            printable(names[column]), rate_hz, "" if is_bookkeeping(names[column]) else unit, filters=filters
        )
        for column in columns
    ]
    source = from_rows("Natus text", signals, export.samples, warnings)
    if export.worded:
        warnings.append(
            f"{export.worded} cell(s) hold a word such as AMPSAT or SHORT, and are read as missing"
        )
    start = read_start(next(export.rows())[1], warnings, month_first=True)
    patient = stated(r"patient(?:'s)? id(?:\s+study id)?", r"\S+")
    return replace(
        source, start=start, patient=patient if patient.strip("0") else "", warnings=tuple(warnings)
    )

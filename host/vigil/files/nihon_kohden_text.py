"""Nihon Kohden's text export (.m00), which has the layout of BESA's multiplexed text (.mul)."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import dropwhile, islice
from pathlib import Path

from vigil.errors import VigilError
from vigil.files.dialect import Dialect
from vigil.files.filters import read_filters
from vigil.files.rows import Sample, from_rows
from vigil.files.sections import number_in
from vigil.files.source import Signal, Source, check_limits
from vigil.text import printable, read_lines
from vigil.units import split_unit

_NUMBERS = Dialect(" ")
_TITLE = re.compile(r"TimePoints\s*=", re.IGNORECASE)
_TITLE_LINES = 50


def read_nihon_kohden_text(path: Path, lines: Sequence[str]) -> Source | None:
    """None if `lines`, the first of the file, are not such an export."""
    lines = list(map(_plain, lines[:_TITLE_LINES]))
    filled = [number for number, line in enumerate(lines) if line]
    filled = list(dropwhile(lambda number: not _TITLE.match(lines[number]), filled))
    if len(filled) < 2:
        return None
    title = lines[filled[0]]

    def stated(key: str, default: float | None = None) -> float:
        found = re.search(rf"{key}\s*=\s*(\S+)", title, re.IGNORECASE)
        if not (value := number_in(found[1]) if found else default) or value < 0:
            raise VigilError(
                "its first line lacks the channels, the sampling interval or the scale; export it again"
            )
        return value

    count, interval_ms = int(stated("Channels")), stated(r"SamplingInterval\S*?")
    rate_hz, per_uv = 1000 / interval_ms, stated("Bins/[uµ]V")
    if abs(1000 / max(1, round(rate_hz)) - interval_ms) <= 0.0005:  # the interval has three decimals
        rate_hz = min((2.0**n for n in range(6, 14)), key=lambda hz: abs(hz - rate_hz))
        rate_hz = rate_hz if abs(1000 / rate_hz - interval_ms) <= 0.0005 else round(1000 / interval_ms)
    check_limits(signals=count, rate_hz=rate_hz)
    warnings: list[str] = []
    labels = _labels(lines[filled[1]], count, warnings)

    def samples() -> Iterator[Sample]:
        short = 0
        for line, text in islice(enumerate(read_lines(path), 1), filled[1] + 1, None):
            # A wide negative number may touch the one before it.
            if not (cells := re.sub(r"(?<=\d)-", " -", _plain(text)).split()):
                continue
            values = _NUMBERS.numbers(cells)
            if short or len(values) > count or None in values:
                raise VigilError(f"line {short or line} does not hold {count} numbers; mend or remove it")
            if len(values) < count:
                short = line  # allowed at the end, where a copy was cut
            else:
                yield 0, [(value or 0) / per_uv for value in values]

    filters = read_filters(title)
    signals = [
        Signal(label, float(rate_hz), split_unit(label)[1] or "uV", filters=filters) for label in labels
    ]
    source = from_rows("Nihon Kohden text", signals, samples, warnings)
    points = re.search(r"=\s*(\d{1,12})", title)
    if points and int(points[1]) != (held := round(source.duration_s * rate_hz)):
        warnings.append(f"the header states {points[1]} samples, but the file holds {held}")
    return replace(source, warnings=tuple(warnings))


def _plain(line: str) -> str:
    """Without the quotes and the last separator that a spreadsheet adds."""
    return line.replace('"', "").strip().rstrip(",; \t")


def _labels(line: str, count: int, warnings: list[str]) -> list[str]:
    """Spaces part the labels, and may stand inside them too."""
    for between in (r"\s+", r"\s*\t\s*|\s{2,}", r"(?<!\bEEG)(?<!\bPOL)(?<!-)\s+(?![\s(\[-])"):
        if len(labels := re.split(between, line.strip())) == count:
            return list(map(printable, labels))
    warnings.append(f"its second line does not name {count} channels, so they are numbered")
    return [f"Channel {number}" for number in range(1, count + 1)]

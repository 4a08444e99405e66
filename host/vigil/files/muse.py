"""The text of Muse's player, with one message in each row. Muse's other files are plain tables."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

from vigil.files.dialect import Dialect
from vigil.files.rows import FIRST_LINES
from vigil.files.source import Source
from vigil.files.table import read_csv
from vigil.text import read_lines

_EEG = re.compile(r"\s*([\d.]+)\s*,\s*[\w-]*(?:/muse)?/eeg/?\s*,((?:[^,]*,){3}[^,]*)")
_NAMES = ("TP9", "AF7", "AF8", "TP10")


def read_muse_messages(path: Path, lines: Sequence[str], given_hz: float | None) -> Source | None:
    """None if `lines`, the first of the file, are not such messages."""
    if not any(map(_EEG.match, lines)):
        return None

    def as_table(path: Path) -> Iterator[str]:
        """Other messages become empty lines, so that errors name the right line."""
        rows = (f"{row[1]},{row[2]}" if (row := _EEG.match(line)) else "" for line in read_lines(path))
        first = next(rows)
        yield from filter(None, (f"time (s),{','.join(_NAMES)}", first))
        yield from rows

    head = list(islice(as_table(path), FIRST_LINES))
    return replace(read_csv(path, head, Dialect(",", ","), given_hz, as_table), format="Muse text")

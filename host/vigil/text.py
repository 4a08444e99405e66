"""Text as people and their programs save it: any usual encoding, line ending and separator."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from vigil.errors import VigilError, naming

MAX_LINE_CHARS = 100_000
MAX_TEXT_BYTES = 64 * 2**20
"""For files that are read whole. Signals are streamed, and have no such limit."""

SEPARATORS = ("\t", ";", "|", ",")

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u202a-\u202e\u2060\x1a\0]")


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    data = error.object[error.start : error.end]
    return "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in data), error.end


codecs.register_error("vigil.windows", _as_windows_text)


def decode_field(field: bytes) -> str:
    """A text field of a binary header, safe to print."""
    try:
        text = field.decode()
    except UnicodeDecodeError:
        text = field.decode("latin-1")
    return printable(text.replace("\x83\xca", "µ"))  # the micro sign of Shift JIS


def printable(text: str) -> str:
    return "".join(char if char.isprintable() else " " for char in text).strip()


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[:200:2].count(0), head[1:200:2].count(0)
    if max(even, odd) > len(head[:200]) / 4 > min(even, odd) * 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8-sig"


def read_lines(path: Path) -> Iterator[str]:
    """Each line, without its ending. What is not UTF-8, UTF-16 or UTF-32 is taken as Windows-1252."""
    with path.open("rb") as file:
        encoding = _encoding(file.peek(200))
        errors = "vigil.windows" if encoding == "utf-8-sig" else "replace"
        with io.TextIOWrapper(file, encoding, errors) as text:
            while line := text.readline(MAX_LINE_CHARS):
                if len(line) == MAX_LINE_CHARS and not line.endswith("\n") and len(set(line[-100:])) > 2:
                    # One character over and over is the filler of an SD card.
                    raise VigilError(f"has a line of over {MAX_LINE_CHARS} characters; check that it is text")
                yield (
                    line.rstrip("\n")
                    if line.isascii() and "\x1a" not in line and "\0" not in line
                    else _visible(line)
                )


def _visible(line: str) -> str:
    return _INVISIBLE.sub("", line.rstrip("\n"))


def read_text(path: Path) -> str:
    """A whole text file, with LF line endings, and without the fences that copying from Markdown leaves."""
    with naming(path):
        if path.stat().st_size > MAX_TEXT_BYTES:
            raise VigilError(f"is over {MAX_TEXT_BYTES >> 20} MB; check that it is the right file")
        return "".join("\n" if line.startswith("```") else f"{line}\n" for line in read_lines(path))


@dataclass(frozen=True, slots=True)
class Row:
    line: int
    """Counted from 1, for messages."""
    cells: dict[str, str]
    """Trimmed, by column name in lower case with underscores for spaces."""


def read_table(path: Path, required: Sequence[str]) -> list[Row]:
    """The rows below the first row that has every `required` column, without the empty ones."""
    text = read_text(path)
    data = path.read_bytes()
    # Western text has no long runs of accented letters, so this is another code page, and there are many.
    if _encoding(data) == "utf-8-sig" and re.search(
        "[\udc80-\udcff]{3}", data.decode(errors="surrogateescape")
    ):
        raise VigilError(f"{path}: its text encoding is not known; save it as CSV UTF-8")
    nearest: list[str] = []
    for separator in SEPARATORS:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        try:
            rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
        except csv.Error as error:
            raise VigilError(f"{path}: line {reader.line_num}: {error}; save it as CSV again") from error
        for index, (_, cells) in enumerate(rows[:100]):
            names = [_column_name(cell) for cell in cells]
            if set(required) <= set(names):
                if twice := [name for name in required if names.count(name) > 1]:
                    raise VigilError(f"{path}: has two columns named {twice[0]}; remove one")
                return [
                    Row(line, dict(zip(names, [*cells, *[""] * len(names)], strict=False)))
                    for line, cells in rows[index + 1 :]
                    if any(cells) and [_column_name(cell) for cell in cells] != names
                ]
            nearest = max(nearest, [name for name in required if name in names], key=len)
    missing = ", ".join(name for name in required if name not in nearest)
    raise VigilError(
        f"{path}: has no column named {missing}; save it as CSV with {', '.join(required)} on top"
    )


def _column_name(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", unicodedata.normalize("NFKC", cell).strip().casefold())

"""Recognise a file's format and open it."""

import os
import stat
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

from vigil.errors import VigilError, naming
from vigil.files.dialect import sniff
from vigil.files.edf import read_edf
from vigil.files.edf_header import is_edf
from vigil.files.openbci import is_sd_card, read_openbci, read_sd_card, read_serial_capture
from vigil.files.recording import EegFile
from vigil.files.source import MAX_RATE_HZ, Source
from vigil.files.table import read_csv
from vigil.files.through_mne import read_brainvision, read_cnt
from vigil.text import read_lines
from vigil.units import UNITS, microvolts_per

_HEADERS = {".dat": (".hea", ".vhdr"), ".mat": (".hea",), ".eeg": (".vhdr",), ".vmrk": (".vhdr",)}
_FOREIGN = {
    b"PK\x03\x04": "is a ZIP archive or a workbook; unpack it, or save the sheet as CSV",
    b"\x1f\x8b": "is compressed with gzip; unpack it",
    b"\xd0\xcf\x11\xe0": "is an Office document; save the sheet as CSV",
    b"version https://git-lfs": "is only a Git LFS pointer; fetch the file with `git lfs pull`",
    b"SQLite format": "is a database; if it is a Vigil recording, use `vigil export` first",
}


def open_recording(
    path: str | os.PathLike[str],
    *,
    unit: str | None = None,
    rate_hz: float | None = None,
    channels: Sequence[str] | None = None,
) -> EegFile:
    """Open an EEG file, or raise a `VigilError` that names it.

    `unit` and `rate_hz` supply what the file lacks. `channels` names its signals in order, with "-" for one
    to leave out; or chooses among the names that it has; or renames some, as in "X1=ECG".
    """
    path = Path(path)
    if unit is not None and microvolts_per(unit) is None:
        raise VigilError(f"--unit is {unit!r}; give one of {', '.join(UNITS)}")
    if rate_hz is not None and not 1 <= rate_hz <= MAX_RATE_HZ:
        raise VigilError(f"--rate is {rate_hz:g}; give 1 to {MAX_RATE_HZ} samples a second")
    with naming(path):
        source = _read(_header_of(path), rate_hz)
        if rate_hz and all(abs(signal.sample_rate_hz / rate_hz - 1) > 1e-3 for signal in source.signals):
            unused = f"--rate {rate_hz:g} is not used, as the file states its rate"
            source = replace(source, warnings=(*source.warnings, unused))
        return EegFile(path, source, unit, channels.split(",") if isinstance(channels, str) else channels)


def _header_of(path: Path) -> Path:
    """The header that belongs to a file of bare samples, or to a WFDB record's name."""
    suffixes = _HEADERS.get(path.suffix.lower(), () if path.exists() or path.suffix else (".hea",))
    return next((header for suffix in suffixes if (header := path.with_suffix(suffix)).is_file()), path)


def _read(path: Path, rate_hz: float | None) -> Source:
    if not stat.S_ISREG(path.stat().st_mode):
        raise VigilError(
            "is a folder; name the files in it" if path.is_dir() else "is not a file; save it as one"
        )
    with path.open("rb") as file:
        head = file.read(4096)
    suffix = path.suffix.lower()
    if not head:
        raise VigilError("is empty; copy it again")
    if is_edf(head):
        return read_edf(path)
    if suffix == ".hea":
        from vigil.files.wfdb_record import read_wfdb

        return read_wfdb(path)
    if suffix == ".vhdr":
        return read_brainvision(path)
    if suffix == ".cnt":
        return read_cnt(path)
    for mark, what in _FOREIGN.items():
        if head.startswith(mark):
            raise VigilError(what)
    if suffix in (".edf", ".bdf"):
        raise VigilError("does not begin as an EDF or BDF file does; copy or export it again")
    if capture := read_serial_capture(path, head, rate_hz):
        return capture
    if suffix in _HEADERS and not _is_text(path):
        raise VigilError(
            f"has no {' or '.join(_HEADERS[suffix])} header beside it; put it there, or export as EDF"
        )
    if not _is_text(path):
        raise VigilError("is in no format that Vigil reads; export it as EDF")
    return _read_text(path, rate_hz)


def _is_text(path: Path) -> bool:
    text = "".join(islice(read_lines(path), 5))[:2000]
    return sum(not (char.isprintable() or char.isspace()) for char in text) < len(text) / 50 + 1


def _read_text(path: Path, rate_hz: float | None) -> Source:
    lines, size = [], 0
    for line in islice(read_lines(path), 1000):
        lines.append(line)
        if (size := size + len(line)) > 2**20:
            break
    if is_sd_card(lines):
        return read_sd_card(path, rate_hz)
    dialect = sniff(lines)
    return read_openbci(path, lines, dialect, rate_hz) or read_csv(path, lines, dialect, rate_hz)

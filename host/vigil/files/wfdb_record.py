"""WFDB records, I-CARE's included, read through the wfdb package."""

import math
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import wfdb

from vigil.errors import VigilError
from vigil.files.dates import read_start
from vigil.files.filters import read_filters
from vigil.files.sections import samples_file
from vigil.files.source import (
    CHUNK_VALUES,
    Chunk,
    Signal,
    Source,
    check_limits,
    excerpt_spans,
    library_errors,
)
from vigil.labels import parse_label
from vigil.signals import Floats, Kind
from vigil.text import read_text

_BITS = {"16": 16, "24": 24, "32": 32, "61": 16, "80": 8, "160": 16, "212": 12, "310": 32 / 3, "311": 32 / 3}
_COMPRESSED = ("508", "516", "524")
_LONGEST_SKEW_S = 10  # skew mends a tape's heads, which were out of line by milliseconds
_GAIN = re.compile(r"(?P<gain>[^(/]*)(\([^)]*\))?/?(?P<unit>.*)")


@dataclass(frozen=True, slots=True)
class _Header:
    """The header as the wfdb package can take it: with plain file names, a length and no date."""

    lines: list[list[str]]
    files: dict[str, Path]

    @contextmanager
    def staged(self) -> Iterator[str]:
        """The name of a record that is this header beside links to the samples."""
        with library_errors("WFDB"), tempfile.TemporaryDirectory(prefix="vigil-") as folder:
            for name, target in self.files.items():
                Path(folder, name).symlink_to(target.absolute())
            Path(folder, "a.hea").write_text("".join(f"{' '.join(words)}\n" for words in self.lines), "utf-8")
            yield str(Path(folder, "a"))


@dataclass(frozen=True, slots=True)
class _Record:
    header: _Header
    signals: tuple[Signal, ...]
    frame_rate_hz: float
    frames: int
    start: datetime | None
    comments: str

    @property
    def clock_s(self) -> int:
        """I-CARE's start time, whose hours run past 23."""
        time = re.search(r"Start time:? *(\d+):(\d+):(\d+)", self.comments, re.IGNORECASE)
        return int(time[1]) * 3600 + int(time[2]) * 60 + int(time[3]) if time else 0

    def read(self, start_s: float, end_s: float) -> list[Floats]:
        """Every signal between two times, missing where the record has nothing."""
        first, stop = round(start_s * self.frame_rate_hz), round(end_s * self.frame_rate_hz)
        widths = [round(signal.sample_rate_hz / self.frame_rate_hz) for signal in self.signals]
        chunk = [np.full((stop - first) * width, np.nan) for width in widths]
        if (low := max(first, 0)) < (high := min(stop, self.frames)):
            with self.header.staged() as name:
                record = wfdb.rdrecord(name, low, high, smooth_frames=False)
                for row, samples, width in zip(chunk, record.e_p_signal, widths, strict=True):
                    row[(low - first) * width : (high - first) * width] = samples
        return chunk


def read_wfdb(path: Path) -> Source:
    """The record whose header is `path`, with the ECG record that I-CARE keeps beside an EEG record."""
    warnings: list[str] = []
    records = [_open(path, warnings)]
    twin = path.with_name(path.name.replace("_EEG.", "_ECG."))
    if twin != path and twin.exists():
        try:
            records.append(_open(twin, warnings))
        except (VigilError, OSError) as error:
            warnings.append(f"the ECG record {twin.name} is left out: {error}")
    mains = re.search(r"Utility frequency:? *(50|60)\b", records[0].comments, re.IGNORECASE)
    return Source(
        format="WFDB",
        signals=tuple(signal for record in records for signal in record.signals),
        duration_s=records[0].frames / records[0].frame_rate_hz,
        chunks=partial(_chunks, records),
        excerpts=partial(_excerpts, records),
        companions=tuple(file for record in records for file in record.header.files.values()),
        warnings=tuple(warnings),
        mains_hz=float(mains[1]) if mains else None,
        start=records[0].start,
    )


def _open(path: Path, warnings: list[str]) -> _Record:
    text = [line.strip() for line in read_text(path).splitlines() if line.strip()]
    lines = [line.split() for line in text if not line.startswith("#")]
    comments = "\n".join(line for line in text if line.startswith("#"))
    if lines and "/" in lines[0][0]:
        raise VigilError("is a multi-segment WFDB record; open the headers of its segments")
    if len(lines) < 2 or len(lines[0]) < 2:
        raise VigilError("is not a WFDB header: it describes no signal; copy it again")
    check_limits(signals=len(lines) - 1)
    first, described = lines[0], lines[1:]
    names = list(dict.fromkeys(words[0] for words in described))
    files = {f"{n}.dat": _samples_file(path, name, len(names), warnings) for n, name in enumerate(names)}
    if len(first) < 3:
        warnings.append("no sample rate is stated, which in WFDB means 250 Hz")
    top = ["a", first[1], first[2] if len(first) > 2 else "250"]
    rest = [[f"{names.index(words[0])}.dat", *words[1:]] for words in described]
    counted = len(first) > 3 and first[3].isdecimal()
    date = " ".join(first[3 + counted :])
    # A time of day without a date is in order, and gives no start.
    start = None if re.fullmatch(r"[\d.]*(:[\d.]+)*", date) else read_start(date, warnings)
    with _Header([top, *rest], files).staged() as name:
        header = wfdb.rdheader(name)
        _check(header, len(described))
        frames = _count_frames(header, int(first[3]) if counted else 0, files, warnings)
        record = _Record(
            _Header([[*top, str(frames)], *rest], files),
            tuple(_signal(header, row, words, comments) for row, words in enumerate(described)),
            float(header.fs),
            frames,
            start,
            comments,
        )
    record.read(0, 1 / record.frame_rate_hz)
    return record


def _samples_file(path: Path, name: str, files: int, warnings: list[str]) -> Path:
    """Only a record's one file of samples can be known again after it has been renamed."""
    header = path if files == 1 else path.with_name(Path(name).name or path.name)
    return samples_file(header, name, Path(name).suffix or ".dat", warnings)


def _check(header: Any, described: int) -> None:
    """The wfdb package allocates by these figures."""
    check_limits(signals=header.n_sig, rate_hz=header.fs)
    if header.n_sig != described:
        raise VigilError(f"counts {header.n_sig} signals but describes {described}; copy it again")
    check_limits(rate_hz=header.fs * max(header.samps_per_frame))
    if (skew := max(skew or 0 for skew in header.skew)) > min(_LONGEST_SKEW_S * header.fs, CHUNK_VALUES):
        raise VigilError(f"claims a skew of {skew} samples between its signals; mend the header")
    if unread := set(header.fmt) - {*_BITS, *_COMPRESSED}:
        raise VigilError(
            f"uses WFDB format {min(unread)}, which Vigil does not read; convert it to format 16"
        )


def _signal(header: Any, row: int, words: list[str], comments: str) -> Signal:
    """The unit comes from the header's own text: wfdb reads µV as V, and a missing unit as mV."""
    label = header.sig_name[row] or f"Channel {row + 1}"
    field = _GAIN.fullmatch(words[2] if len(words) > 2 else "")
    gain, unit = (float(field["gain"] or 0), field["unit"]) if field else (0, "")
    if gain and gain != header.adc_gain[row]:
        raise VigilError(f"the gain {words[2]!r} is not in WFDB's notation; write it as a plain number")
    if not gain:
        unit = ""  # WFDB's mark of an uncalibrated signal
    elif not unit and parse_label(label).kind is Kind.ECG and "Utility frequency" not in comments:
        unit = "mV"
    step = 1 / abs(header.adc_gain[row])
    rate_hz = float(header.fs * header.samps_per_frame[row])
    return Signal(label, rate_hz, unit, step, filters=read_filters(comments))


def _count_frames(header: Any, stated: int, files: dict[str, Path], warnings: list[str]) -> int:
    """A stated length of 0 means that the samples' files give it."""
    check_limits(duration_s=stated / header.fs)
    frame_bits: dict[str, float] = {}
    offsets: dict[str, int] = {}
    for name, offset, form, width in zip(
        header.file_name, header.byte_offset, header.fmt, header.samps_per_frame, strict=True
    ):
        if form in _BITS:
            frame_bits[name] = frame_bits.get(name, 0) + _BITS[form] * width
            offsets.setdefault(name, offset or 0)
    counts = [stated] if stated else []
    for name, bits in frame_bits.items():
        file = files[name]
        counts.append(held := math.floor((file.stat().st_size - offsets[name]) * 8 / bits + 1e-6))
        if held < 1:
            raise VigilError(f"{file.name} holds no samples; copy it again")
        if held < stated:
            warnings.append(f"{file.name} is cut short: it holds {held} samples of {stated}")
        elif stated and held >= 1.3 * stated + 1024:
            warnings.append(f"{file.name} is {held / stated:.2g} times as long as stated: check its format")
    if not counts:
        raise VigilError("is compressed and gives no number of samples; add it to the header, after the rate")
    check_limits(duration_s=min(counts) / header.fs)
    return min(counts)


def _frame_values(records: list[_Record]) -> int:
    values_hz = sum(signal.sample_rate_hz for record in records for signal in record.signals)
    return math.ceil(values_hz / records[0].frame_rate_hz)


def _chunks(records: list[_Record]) -> Iterator[Chunk]:
    frames, step = records[0].frames, math.ceil(CHUNK_VALUES / _frame_values(records))
    return (_read(records, first, min(first + step, frames)) for first in range(0, frames, step))


def _excerpts(records: list[_Record]) -> Iterator[Chunk]:
    spans = excerpt_spans(records[0].frames, records[0].frame_rate_hz, _frame_values(records))
    return (_read(records, *span) for span in spans)


def _read(records: list[_Record], first: int, stop: int) -> Chunk:
    main, chunk = records[0], []
    for record in records:
        late_s = record.clock_s - main.clock_s
        chunk += record.read(first / main.frame_rate_hz - late_s, stop / main.frame_rate_hz - late_s)
    return chunk

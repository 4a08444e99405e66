"""WFDB records, I-CARE's included, read through the wfdb package."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import wfdb

from vigil.errors import VigilError
from vigil.files.source import CHUNK_VALUES, Chunk, Signal, Source, check_limits, library_errors
from vigil.labels import parse_label
from vigil.signals import Floats, Kind
from vigil.text import read_text

_BITS = {"16": 16, "24": 24, "32": 32, "61": 16, "80": 8, "160": 16, "212": 12, "310": 32 / 3, "311": 32 / 3}
_GAIN = re.compile(r"(?P<gain>[^(/]*)(\([^)]*\))?/?(?P<unit>.*)")


@dataclass(frozen=True, slots=True)
class _Record:
    path: Path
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
            with library_errors("WFDB"):
                record = wfdb.rdrecord(_stem(self.path), low, high, smooth_frames=False)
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
        warnings=tuple(warnings),
        mains_hz=float(mains[1]) if mains else None,
        start=records[0].start,
    )


def _stem(path: Path) -> str:
    return str(path.absolute().with_suffix(""))


def _open(path: Path, warnings: list[str]) -> _Record:
    lines = [line.split() for line in read_text(path).splitlines() if line.strip()[:1] not in ("", "#")]
    if lines and "/" in lines[0][0]:
        raise VigilError("is a multi-segment WFDB record; open the headers of its segments")
    check_limits(signals=max(1, len(lines) - 1))
    with library_errors("WFDB"):
        header = wfdb.rdheader(_stem(path))
        check_limits(signals=header.n_sig, rate_hz=header.fs)
        if header.n_sig != len(lines) - 1:
            raise VigilError(f"counts {header.n_sig} signals but describes {len(lines) - 1}; copy it again")
        check_limits(rate_hz=header.fs * max(header.samps_per_frame))
        comments = "\n".join(header.comments)
        record = _Record(
            path,
            tuple(_signal(header, row, words, comments) for row, words in enumerate(lines[1:])),
            float(header.fs),
            _count_frames(header, path, warnings),
            header.base_datetime,
            comments,
        )
    record.read(0, 1 / record.frame_rate_hz)
    return record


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
    return Signal(label, float(header.fs * header.samps_per_frame[row]), unit, step)


def _count_frames(header: Any, path: Path, warnings: list[str]) -> int:
    if not header.sig_len:
        raise VigilError("gives no number of samples; add it to the header's first line, after the rate")
    check_limits(duration_s=header.sig_len / header.fs)
    frame_bits: dict[tuple[str, int], float] = {}
    for name, offset, form, width in zip(
        header.file_name, header.byte_offset, header.fmt, header.samps_per_frame, strict=True
    ):
        if form not in (*_BITS, "508", "516", "524"):
            raise VigilError(f"uses WFDB format {form}, which Vigil does not read; convert it to format 16")
        if not path.with_name(name).is_file():
            raise VigilError(f"its samples are in {name}, which is missing; put that file beside it")
        if form in _BITS:  # the others are compressed
            frame_bits[name, offset or 0] = frame_bits.get((name, offset or 0), 0) + _BITS[form] * width
    frames: int = header.sig_len
    for (name, offset), bits in frame_bits.items():
        held = math.floor((path.with_name(name).stat().st_size - offset) * 8 / bits + 1e-6)
        if held < 1:
            raise VigilError(f"{name} holds no samples; copy it again")
        if held < header.sig_len:
            warnings.append(f"{name} is cut short: it holds {held} samples of {header.sig_len}")
        elif held >= 1.3 * header.sig_len + 1024:
            warnings.append(
                f"{name} is {held / header.sig_len:.2g} times as long as stated: check its format"
            )
        frames = min(frames, held)
    return frames


def _chunks(records: list[_Record]) -> Iterator[Chunk]:
    first = records[0]
    values_hz = sum(signal.sample_rate_hz for record in records for signal in record.signals)
    step = math.ceil(CHUNK_VALUES * first.frame_rate_hz / values_hz)
    for frame in range(0, first.frames, step):
        start_s, end_s = frame / first.frame_rate_hz, min(frame + step, first.frames) / first.frame_rate_hz
        chunk = []
        for record in records:
            late_s = record.clock_s - first.clock_s
            chunk += record.read(start_s - late_s, end_s - late_s)
        yield chunk

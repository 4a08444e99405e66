"""BrainVision and Neuroscan CNT, through MNE, which is an optional extra."""

import re
import struct
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from vigil.errors import VigilError
from vigil.files.source import CHUNK_VALUES, Annotation, Chunk, Signal, Source, check_limits, library_errors
from vigil.text import printable, read_text

_CNT_HEADER_BYTES, _CNT_CHANNEL_BYTES = 900, 75


def read_brainvision(path: Path) -> Source:
    text = read_text(path).partition("[Comment]")[0]
    keys = {key.lower(): value for key, value in re.findall(r"^(\w+) *= *(.*?) *$", text, re.MULTILINE)}
    with library_errors("BrainVision"):
        check_limits(signals=int(keys["numberofchannels"]))
        if not (path.parent / keys["datafile"]).is_file():
            raise VigilError(
                f"its samples are in {keys['datafile']}, which is missing; put that file beside it"
            )
        raw = _mne("BrainVision").io.read_raw_brainvision(path, verbose="error")
        # MNE takes a unit that it does not know for volts, so its conversion is undone.
        section = text.partition("[Channel Infos]")[2].partition("\n[")[0]
        entries = {
            int(n): [*x.split(","), "", "", ""] for n, x in re.findall(r"^Ch(\d+) *=(.*)", section, re.M)
        }
        bipolar = len({entry[1] for entry in entries.values()} - {""}) > 1
        signals = []
        for number, channel in enumerate(raw.info["chs"], 1):
            name, reference, _, unit = (printable(field) for field in entries[number][:4])
            label = f"{name}-{reference}" if bipolar and reference else name
            step = abs(channel["cal"]) if "INT" in keys.get("binaryformat", "") else None
            signals.append(Signal(label, raw.info["sfreq"], unit or "µV", step))
        source = _source("BrainVision", raw, signals, [1 / channel["range"] for channel in raw.info["chs"]])
    warnings = []
    if keys.get("datapoints", "0") not in ("0", str(raw.n_times)):
        if keys.get("dataorientation") == "VECTORIZED" or keys["datapoints"] in (
            str(raw.n_times // 2),
            str(raw.n_times * 2),
        ):
            raise VigilError(f"states {keys['datapoints']} samples but holds {raw.n_times}; export it again")
        warnings.append(f"the header states {keys['datapoints']} samples, but the file holds {raw.n_times}")
    if breaks := [
        note for note in source.annotations if note.text.startswith("New Segment") and note.onset_s
    ]:
        warnings.append(f"recording was paused {len(breaks)} time(s); the parts are joined with no gap")
    return replace(source, warnings=tuple(warnings))


def read_cnt(path: Path) -> Source:
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(_CNT_HEADER_BYTES)
        if head.startswith((b"RIFF", b"RF64")) or len(head) < _CNT_HEADER_BYTES:
            raise VigilError("is not a Neuroscan CNT file (ANT Neuro uses the same ending); export it as EDF")
        channels, stated, end = struct.unpack("<370xH492xi18xI10x", head)
        check_limits(signals=channels)
        start = _CNT_HEADER_BYTES + _CNT_CHANNEL_BYTES * channels
        if not start < end <= size or size >= 2e9:
            raise VigilError(
                "is cut short, damaged or over 2 GB: its event table is not found; export it as EDF"
            )
        file.seek(start + (end - start) // (16 * channels) * 4 * channels)
        width = _sample_bytes(file.read(min(2**20, (end - start) * 3 // 4)), channels, stated, end - start)
    held = (end - start) // (width * channels)
    with library_errors("Neuroscan CNT"):
        raw = _mne("Neuroscan CNT").io.read_raw_cnt(
            path,
            data_format=f"int{8 * width}",
            recompute_n_samples=not 0.9 * held <= stated <= held,
            verbose="error",
        )
        signals = [
            Signal(printable(channel["ch_name"]), raw.info["sfreq"], "uV", abs(channel["cal"]) * 1e6)
            for channel in raw.info["chs"]
        ]
        return _source(f"Neuroscan CNT, {8 * width}-bit", raw, signals, [1e6] * channels)


def _sample_bytes(data: bytes, channels: int, stated: int, total_bytes: int) -> int:
    """2 or 4. No field says which, and the stated count is often wrong, so the samples come first."""
    words = np.frombuffer(data, "<i2", len(data) // 4 * 2).reshape(-1, 2).astype(int)
    by_count = {2 * channels * stated: 2, 4 * channels * stated: 4}.get(total_bytes)
    low, high = np.abs(words[channels:] - words[:-channels]).sum(axis=0)
    # The upper half of a 32-bit sample hardly changes; neighbouring 16-bit samples change alike.
    if low and (high < low / 20 or np.array_equal(words[:, 1], words[:, 0] >> 15)):
        return 4
    by_samples = 2 if low / 3 < high and low < 10_000 * len(words) else None
    if (width := by_samples or by_count) is None or by_count not in (None, width):
        raise VigilError("does not show whether its samples have 16 or 32 bits; export it as EDF")
    return width


def _mne(format_name: str) -> Any:
    try:
        import mne
    except ImportError as error:
        raise VigilError(f"{format_name} files need MNE; install it with: pip install 'mne>=1.12'") from error
    return mne


def _source(format_name: str, raw: Any, signals: Sequence[Signal], factors: Sequence[float]) -> Source:
    """`factors` take MNE's values to each signal's own unit."""
    rate_hz, samples = float(raw.info["sfreq"]), int(raw.n_times)
    check_limits(rate_hz=rate_hz)
    check_limits(duration_s=samples / rate_hz)
    step = CHUNK_VALUES // len(signals)

    def chunks() -> Iterator[Chunk]:
        for first in range(0, samples, step):
            with library_errors(format_name):
                data = raw.get_data(start=first, stop=min(first + step, samples), verbose="error")
            yield [row * factor for row, factor in zip(data, factors, strict=True)]

    return Source(
        format=format_name,
        signals=tuple(signals),
        duration_s=samples / rate_hz,
        chunks=chunks,
        annotations=tuple(
            Annotation(float(note["onset"]), float(note["duration"]), printable(note["description"]))
            for note in raw.annotations
        ),
    )

"""What the header of a Neuroscan CNT file leaves in doubt: the width of its samples, and where they end."""

import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vigil.errors import VigilError
from vigil.files.filters import Filters, corners
from vigil.files.ranges import Binary
from vigil.files.source import check_limits
from vigil.text import decode_field

_HEADER_BYTES, _CHANNEL_BYTES = 900, 75
_COMPARED = 200  # samples on each side of the stated end
_ALIKE = 4  # EEG does not change its roughness by this factor from one sample on, on most channels at once


@dataclass(frozen=True, slots=True)
class Cnt:
    sample_bytes: int
    count: int
    filters: Filters
    patient: str
    date: str


def examine_cnt(path: Path, warnings: list[str]) -> Cnt:
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(_HEADER_BYTES)
        if head.startswith((b"RIFF", b"RF64")) or len(head) < _HEADER_BYTES:
            raise VigilError("is not a Neuroscan CNT file (ANT Neuro uses the same ending); export it as EDF")
        channels, stated, end = struct.unpack("<370xH492xi18xI10x", head)
        check_limits(signals=channels)
        start = _HEADER_BYTES + _CHANNEL_BYTES * channels
        if not start < end <= size or size >= 2e9:
            raise VigilError(
                "is cut short, damaged or over 2 GB: its event table is not found; export it as EDF"
            )
        # Only these bytes are samples whichever the width is.
        sure = min(end - start, 2 * channels * stated) if stated >= _COMPARED else end - start
        file.seek(start + sure // (16 * channels) * 4 * channels)
        width = _sample_bytes(file.read(min(2**20, sure * 3 // 4)), channels, stated, end - start)
    samples = Binary(path, f"<i{width}", channels, start, size - end)
    count = samples.count
    if 0 < stated < count:
        if stated >= 0.9 * count or not _goes_on(samples, stated):
            if stated < 0.9 * count:
                warnings.append(f"what follows its {stated} stated samples is not EEG, and is left out")
            count = stated
        else:
            warnings.append(f"the header counts {stated} samples, but the EEG has {count}: all are read")
    date = f"{_text(head[225:235])} {_text(head[235:247])}".strip()
    return Cnt(width, count, _filters(head), _text(head[21:41]), date)


def _text(field: bytes) -> str:
    return decode_field(field.partition(b"\0")[0])


def _filters(head: bytes) -> Filters:
    """The filter applied after recording. Each corner counts if its own switch or the common one is on."""
    low_pass_on, high_pass_on = head[438:440]
    filtered, high_pass_hz, low_pass_hz = struct.unpack_from("<Bf2xf", head, 868)
    return corners(high_pass_hz * bool(high_pass_on or filtered), low_pass_hz * bool(low_pass_on or filtered))


def _goes_on(samples: Binary, stated: int) -> bool:
    """Whether the EEG runs through the stated end. Some writers count too few, and some add other data."""
    if stated < _COMPARED:
        return True
    steps = np.abs(np.diff(samples.read(stated - _COMPARED, min(samples.count, stated + _COMPARED))))
    before, join, after = np.split(steps, [_COMPARED - 1, _COMPARED], axis=1)
    usual, later = before.mean(axis=1), after.mean(axis=1)
    alike = (join[:, 0] <= _ALIKE * usual) & (later <= _ALIKE * usual) & (usual <= _ALIKE * later)
    return bool(alike.mean() > 0.5)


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

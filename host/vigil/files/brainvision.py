"""BrainVision's header and samples, from Recorder, Analyzer and the V-Amp.

MNE reads big-endian samples as little-endian, takes a unit that it does not know for volts, and refuses
text with one channel in each row. So it is left only the markers.
"""

import re
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from vigil.errors import VigilError
from vigil.files.dates import unreadable_start
from vigil.files.filters import Filters, corners, read_filters, time_constant_hz
from vigil.files.ranges import Binary, Read, clock_times_s, pauses_between
from vigil.files.sections import Sections, companion, number_in, samples_file
from vigil.files.source import Signal, check_limits
from vigil.signals import Floats
from vigil.text import printable

_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
_COMMON, _BINARY, _ASCII = "commoninfos", "binaryinfos", "asciiinfos"
_CUTOFF = r"([\d.,]+(?:e[+-]?\d+)?|DC|Off|NaN|-+)"
_CLOCK_ERROR_S = 0.05


@dataclass(frozen=True, slots=True)
class BrainVision:
    signals: list[Signal]
    read: Read
    count: int
    samples_path: Path
    markers_path: Path | None
    start: datetime | None
    pauses_s: dict[int, float | None]


def open_brainvision(path: Path, warnings: list[str]) -> BrainVision:
    header = Sections(path)
    channels = int(header.number(_COMMON, "NumberOfChannels"))
    rate_hz = 1e6 / (header.number(_COMMON, "SamplingInterval") or 1e-9)
    check_limits(signals=channels, rate_hz=rate_hz)
    if header.text(_COMMON, "DataType").upper() not in ("", "TIMEDOMAIN"):
        raise VigilError("holds a spectrum and not the EEG; export the signal itself")
    data = samples_file(path, header.text(_COMMON, "DataFile"), ".eeg", warnings)
    by_channel = header.text(_COMMON, "DataOrientation").upper() == "VECTORIZED"
    if header.text(_COMMON, "DataFormat").upper() == "ASCII":
        table = _from_text(data, header, channels, by_channel)
        count, is_whole = table.shape[1], False

        def stored(first: int, stop: int) -> Floats:
            return np.array(table[:, first:stop])
    else:
        # The V-Amp stores one channel more than its header counts.
        binary = _binary(data, header, channels + (path.suffix.lower() == ".ahdr"), by_channel)
        stored, count, is_whole = binary.read, binary.count, np.dtype(binary.dtype).kind != "f"
    if (stated := int(header.number(_COMMON, "DataPoints", 0))) not in (0, count):
        if by_channel or stated in (count // 2, count * 2):
            raise VigilError(f"states {stated} samples but holds {count}; export it again")
        warnings.append(f"the header states {stated} samples, but the file holds {count}")
    signals = list(_signals(header, channels, rate_hz))
    resolutions = np.array([[signal.step] for signal in signals], float)
    markers = companion(path, header.text(_COMMON, "MarkerFile"), ".vmrk", [])
    starts = _segment_starts(markers, warnings) if markers else {}
    return BrainVision(
        [replace(signal, step=abs(signal.step or 0) if is_whole else None) for signal in signals],
        lambda first, stop: stored(first, stop)[:channels] * resolutions,
        count,
        data,
        markers,
        starts.get(0),
        pauses_between({0: None} | clock_times_s(starts), rate_hz, _CLOCK_ERROR_S),
    )


def _signals(header: Sections, channels: int, rate_hz: float) -> Iterator[Signal]:
    """Each with its resolution as its step."""
    written = {key.lower(): value for key, value in header.pairs("channelinfos")}
    if absent := [n for n in range(1, channels + 1) if f"ch{n}" not in written]:
        raise VigilError(f"does not describe its channel {absent[0]}; copy or export it again")
    entries = [
        [printable(field.replace(r"\1", ",")) for field in f"{written[f'ch{n}']},,,".split(",")[:4]]
        for n in range(1, channels + 1)
    ]
    bipolar = len({entry[1] for entry in entries} - {""}) > 1
    filters = _filters(header.lines["comment"], [entry[0] for entry in entries])
    for (name, reference, resolution, unit), its_filters in zip(entries, filters, strict=True):
        if not (step := number_in(resolution or "1")):
            raise VigilError(f"the resolution of {name!r} is {resolution[:30]!r}; mend the header")
        label = f"{name}-{reference}" if bipolar and reference else name
        yield Signal(label, rate_hz, unit or "µV", step, filters=its_filters)


def _filters(comment: list[str], names: list[str]) -> list[Filters]:
    """From Recorder's tables of amplifier and software filters, and from any that are said in words."""
    filters = [read_filters("\n".join(comment))] * len(names)
    units, is_software = ["s", "hz"], False  # Recorder gives the high-pass as a time constant
    for line in comment:
        if len(stated := re.findall(r"cut-?off *\[(\w+)\]", line.lower())) == 2:
            units, is_software = stated, "name" not in line.lower()
        elif (row := re.match(r"(\d{1,4})\s+(.*)", line)) and 0 < int(row[1]) <= len(names):
            index = int(row[1]) - 1
            before = rf"(?:{re.escape(names[index])}|\S+)\s+\d+\s+[\d.,e+-]+(?:\s*[^\s\d]\S*)??\s+"
            if cutoffs := re.match(
                rf"{'' if is_software else before}{_CUTOFF}\s+{_CUTOFF}(?!\S)", row[2], re.I
            ):
                values = (number_in(cell) or 0 for cell in cutoffs.groups())
                high, low = (
                    time_constant_hz(x) if u == "s" else x for x, u in zip(values, units, strict=True)
                )
                filters[index] &= corners(high, low)
    return filters


def _binary(data: Path, header: Sections, channels: int, by_channel: bool) -> Binary:
    name = header.text(_BINARY, "BinaryFormat").upper() or "INT_16"
    if name not in _TYPES or any(
        header.number(_BINARY, key, 0) for key in ("SegmentHeaderSize", "ChannelOffset")
    ):
        raise VigilError(
            f"stores its samples in a way that Vigil does not read ({name[:30]!r}); export it as EDF"
        )
    offset, trailer = (int(header.number(_BINARY, key, 0)) for key in ("DataOffset", "TrailerSize"))
    little, big = (
        Binary(data, order + _TYPES[name], channels, offset, trailer, by_channel) for order in "<>"
    )
    if header.text(_BINARY, "UseBigEndianOrder").upper() != "YES":
        return little
    # Writers differ on whether the key applies to floats. In the wrong order their sizes are absurd.
    return max(big, little, key=_plausible) if name == "IEEE_FLOAT_32" and big.count else big


def _plausible(binary: Binary) -> int:
    sizes = np.abs(binary.read(0, min(binary.count, 500)))
    return int(np.sum((sizes > 1e-12) & (sizes < 1e9)))


def _from_text(data: Path, header: Sections, channels: int, by_channel: bool) -> Floats:
    """(channels, samples), in a nameless temporary file, since one line may hold a whole night."""
    skip_lines, skip_columns = (int(header.number(_ASCII, key, 0)) for key in ("SkipLines", "SkipColumns"))
    lengths: dict[int, int] = {}
    with tempfile.TemporaryFile() as copy:
        line, length = 0, 0
        for number, words in _words(data, header.text(_ASCII, "DecimalSymbol") == ","):
            if number <= skip_lines or not words:
                continue
            if number != line:
                _check_length(data, line, length, lengths, None if by_channel else channels)
                line, length, words = number, 0, words[skip_columns:]
            try:
                copy.write(np.array(words, float).tobytes())
            except ValueError:
                raise VigilError(f"line {line} of {data.name} has text for a number; mend it") from None
            length += len(words)
        _check_length(data, line, length, lengths, None if by_channel else channels)
        if not copy.tell() or (by_channel and list(lengths.values()) != [channels]):
            raise VigilError(f"{data.name} does not hold {channels} channels of one length; export it again")
        copy.flush()
        values = np.memmap(copy, float, "r")
    return values.reshape(channels, -1) if by_channel else values.reshape(-1, channels).T


def _check_length(data: Path, line: int, length: int, lengths: dict[int, int], wanted: int | None) -> None:
    """Counts the lines of each length in `lengths`."""
    if line and wanted not in (None, length):
        raise VigilError(f"line {line} of {data.name} has {length} numbers for {wanted} channels; mend it")
    if line:
        lengths[length] = lengths.get(length, 0) + 1


def _words(data: Path, decimal_comma: bool) -> Iterator[tuple[int, list[str]]]:
    """The words of each line, with its number. A long line comes in several parts."""
    line, cut = 1, ""
    with data.open(encoding="utf-8-sig", errors="replace") as file:
        while part := file.readline(2**20):
            words = (cut + part).replace(",", "." if decimal_comma else " ").replace(";", " ").split()
            cut = words.pop()[:100] if words and not part[-1].isspace() and part[-1] not in ",;" else ""
            yield line, words
            line += part.endswith("\n")
    yield line, cut.split()


def _segment_starts(markers: Path, warnings: list[str]) -> dict[int, datetime | None]:
    starts: dict[int, datetime | None] = {}
    for _, marker in Sections(markers).pairs("markerinfos"):
        kind, _, position, _, _, date = f"{marker},,,,,".split(",")[:6]
        if kind.strip().lower() == "new segment" and (first := number_in(position)) is not None:
            sample, date = max(0, int(first) - 1), date.strip()
            starts[sample] = None
            with suppress(ValueError):
                starts[sample] = datetime.strptime(date.ljust(20, "0"), "%Y%m%d%H%M%S%f")
            if not sample and not starts[sample] and date.strip("0"):
                warnings.append(unreadable_start(date))
    return starts

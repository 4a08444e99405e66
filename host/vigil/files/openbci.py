"""Text from the OpenBCI GUI (2014 to v6), from BrainFlow and from the SD card, and raw serial bytes."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from statistics import median_low

import numpy as np

from vigil.errors import VigilError
from vigil.files.dialect import Dialect, is_comment, is_number
from vigil.files.filters import read_filters
from vigil.files.packets import GANGLION_CHANNELS, GANGLION_RATE_HZ, Packet, read_packets
from vigil.files.source import Source, check_limits
from vigil.text import read_lines
from vigil_device.cyton.packets import PacketDecoder
from vigil_device.cyton.protocol import COUNT_UV, PACKET_BYTES

_MARK = re.compile(
    r"^\W*%\W*(openbci|obci)|sample[ _]index.*exg[ _]channel|exg[ _]channel.*sample[ _]index", re.I
)
_STATED_RATE = re.compile(r"sample rate\W+(\d+(?:[.,]\d+)?)", re.IGNORECASE)
_STATED_CHANNELS = re.compile(r"number of channels\W+(\d{1,9})", re.IGNORECASE)
_NAMED = re.compile(r"e[xe]g[ _]+channel[ _]+(\d+)", re.IGNORECASE)
_HEX_ROW = re.compile(r"([0-9A-F]{2})((?:,[0-9A-F]{6}){8}(?:(?:,[0-9A-F]{6}){8})?)(,[0-9A-F]{4})*,?", re.I)

_BRAINFLOW_CHANNELS = {15: 4, 24: 8, 32: 16}  # by columns: Ganglion, Cyton, Cyton with Daisy


@dataclass(frozen=True, slots=True)
class _Columns:
    path: Path
    dialect: Dialect
    counter: int
    channels: Sequence[int]
    epoch: int | None
    width: int

    def packets(self) -> Iterator[Packet]:
        wanted = [self.counter, *self.channels]
        last, held = max(wanted), None
        for line, text in enumerate(read_lines(self.path), 1):
            if is_comment(text) or len(cells := self.dialect.split(text)) <= last:
                continue
            counter, *values = self.dialect.numbers([cells[column] for column in wanted])
            if counter is None or not 0 <= counter < 2**31:
                continue
            if None in values:
                cell = cells[self.channels[values.index(None)]].strip()[:30]
                raise VigilError(f"line {line} has {cell!r} for a number; mend or remove that line")
            if held:
                yield held[0]
            epoch = cells[self.epoch] if self.epoch is not None and self.epoch < len(cells) else ""
            held = Packet(int(counter), values, _epoch_s(self.dialect.numbers([epoch])[0])), len(cells)
        if held and held[1] >= self.width:  # a short last row may end in the middle of a number
            yield held[0]


def is_sd_card(lines: Sequence[str]) -> bool:
    return sum(bool(_HEX_ROW.fullmatch(line.strip())) for line in lines[:40]) > min(len(lines), 40) / 2


def read_sd_card(path: Path, rate_hz: float | None) -> Source:
    def packets() -> Iterator[Packet]:
        for line in read_lines(path):
            if row := _HEX_ROW.fullmatch(line.strip()):
                counts = ((int(cell, 16) ^ 2**23) - 2**23 for cell in row[2].split(",")[1:])
                yield Packet(int(row[1], 16), [count * COUNT_UV for count in counts], None)

    width = median_low(len(packet.values) for packet in islice(packets(), 20))
    return read_packets(
        "OpenBCI SD card",
        lambda: (packet for packet in packets() if len(packet.values) == width),
        None,
        rate_hz,
        [],
    )


def read_serial_capture(path: Path, head: bytes, rate_hz: float | None) -> Source | None:
    """None if `head`, the first bytes of the file, are not mostly a Cyton's packets."""
    counts = PacketDecoder().feed(head).counts.astype(float)
    if counts.shape[1] < max(4, len(head) / PACKET_BYTES / 2):
        return None
    if np.median(np.abs(np.diff(counts))) > 20 * np.median(np.abs(counts[:, 2:] - counts[:, :-2])):
        raise VigilError(
            "holds serial bytes of two alternating banks, as from a Daisy; record with the OpenBCI GUI"
        )

    def packets() -> Iterator[Packet]:
        decoder = PacketDecoder()
        with path.open("rb") as file:
            while data := file.read(2**16):
                found = decoder.feed(data)
                for counter, values in zip(found.counters, found.counts.T * COUNT_UV, strict=True):
                    yield Packet(int(counter), values.tolist(), None)

    return read_packets("Cyton serial bytes", packets, None, rate_hz, [])


def read_openbci(path: Path, lines: Sequence[str], dialect: Dialect, rate_hz: float | None) -> Source | None:
    """None if `lines`, the first of the file, are neither the GUI's nor BrainFlow's."""
    rows = [dialect.split(line) for line in lines[:300] if not is_comment(line)]
    numbers = [row for row in map(dialect.numbers, rows) if sum(is_number(value) for value in row) > 4]
    is_gui = any(_MARK.search(line) for line in lines[:20])
    if not numbers:
        if is_gui:
            raise VigilError("is an OpenBCI file with no whole row of samples; export it again")
        return None
    width = median_low(len(row) for row in numbers)
    usual = [row for row in numbers if len(row) == width][1:]
    # Column names cannot be trusted to find the time: some loggers write more of them than columns.
    epoch = next(
        (c for c in range(width - 1, 4, -1) if usual and all(_epoch_s(row[c]) for row in usual)), None
    )
    filled = max(
        (c + 1 for row in usual for c in range(width) if row[c] is None or is_number(row[c])), default=width
    )
    names = next((row for row in rows[:20] if any(_NAMED.search(cell) for cell in row)), [])
    top = "\n".join(lines[:20])
    stated_hz = float(rate[1].replace(",", ".")) if (rate := _STATED_RATE.search(top)) else None
    counter = 0
    if names and is_gui:
        named = sorted((int(match[1]), c) for c, cell in enumerate(names) if (match := _NAMED.search(cell)))
        channels = [column for _, column in named]
        counter = next((c for c, cell in enumerate(names) if re.search("sample.index", cell, re.I)), 0)
    elif is_gui:
        stated = _STATED_CHANNELS.search(top)
        is_ganglion = filled <= 8 or stated_hz == GANGLION_RATE_HZ
        count = int(stated[1]) if stated else GANGLION_CHANNELS if is_ganglion else 16 if filled > 16 else 8
        check_limits(signals=count)
        channels = list(range(1, count + 1))
    elif (
        epoch is not None
        and epoch >= filled - 2
        and all(row[0] in range(256) for row in usual)
        and not _has_names(rows)
    ):
        if filled not in _BRAINFLOW_CHANNELS:
            raise VigilError(
                f"looks like a BrainFlow file, but of a board with {filled} columns; export it as EDF"
            )
        channels = list(range(1, _BRAINFLOW_CHANNELS[filled] + 1))
    else:
        return None
    if epoch is not None and len({row[epoch] for row in usual}) == 1 and len(usual) > 200:
        epoch = None  # rounded by a spreadsheet
    columns = _Columns(path, dialect, counter, channels, epoch, filled)
    source = read_packets("OpenBCI GUI" if is_gui else "BrainFlow", columns.packets, stated_hz, rate_hz, [])
    filters = read_filters("\n".join(filter(is_comment, lines[:20])))
    return replace(source, signals=tuple(replace(signal, filters=filters) for signal in source.signals))


def _has_names(rows: list[list[str]]) -> bool:
    return any(sum(bool(re.match(r"\s*[A-Za-z]", cell)) for cell in row) > 4 for row in rows[:20])


def _epoch_s(value: float | None) -> float | None:
    """A time between 2001 and 2096, given in seconds or milliseconds."""
    return next((value / scale for scale in (1, 1000) if value and 1e9 < value / scale < 4e9), None)

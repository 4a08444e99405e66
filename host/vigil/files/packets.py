"""An OpenBCI board's packets as samples in time: the counter shows the lost ones."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from vigil.errors import VigilError
from vigil.files.rows import FIRST_LINES, Sample, from_rows
from vigil.files.source import Signal, Source
from vigil.signals import Kind
from vigil_device.cyton.protocol import COUNT_UV, COUNTER_WRAP, GAINS, PACKET_RATE_HZ, REFERENCE_UV

GANGLION_CHANNELS, GANGLION_RATE_HZ = 4, 200
_WHOLE = 0.7  # 1 for whole numbers, 0 for any others, and 0.8 for steps of 0.045 µV written to two decimals
_LONGEST_DELAY_S = 3  # packets reach the computer in bursts, so a shorter pause proves no loss


class Packet(NamedTuple):
    counter: int
    values: Sequence[float | None]
    """Microvolts."""
    arrival_s: float | None


def read_packets(
    format_name: str,
    packets: Callable[[], Iterator[Packet]],
    stated_hz: float | None,
    given_hz: float | None,
    warnings: list[str],
) -> Source:
    first = list(islice(packets(), FIRST_LINES))
    if len(first) < 2:
        raise VigilError("holds no samples; export it again")
    channels = len(first[0].values)
    steps = Counter((b.counter - a.counter) % COUNTER_WRAP for a, b in pairwise(first))
    step = 0 if channels == GANGLION_CHANNELS else max((1, 2), key=steps.__getitem__)
    if steps[step] < len(first) / 2 - 1 or not step:
        step = 0
        warnings.append("the sample counter is not a Cyton's, so lost packets cannot be found")
    rate_hz = (
        stated_hz
        or given_hz
        or (GANGLION_RATE_HZ if channels == GANGLION_CHANNELS else PACKET_RATE_HZ / max(step, 1))
    )
    if not (stated_hz or given_hz):
        warnings.append(
            f"no sample rate is stated: the board's usual {rate_hz:g} Hz is assumed; if not, give --rate"
        )
    _check_rate(first, rate_hz, warnings)
    # Where column names belong, the v5 GUI's sample file has zeros, and pandas writes 0, 1, 2...
    is_zeros = first[0].counter == first[1].counter and not any(first[0].values)
    skip = int(is_zeros or list(first[0].values) == [*range(1, channels + 1)])
    skip += _is_junk(first[skip:])

    def samples() -> Iterator[Sample]:
        return _in_time(islice(packets(), skip, None), step, rate_hz)

    peak_uv = np.abs(np.nan_to_num(np.array([packet.values for packet in first], float))).max()
    gain = next((gain for gain in GAINS[::-1] if peak_uv < 1.001 * REFERENCE_UV / gain), 1)
    gain = min(gain, _gain_by_steps(first))
    is_ganglion = channels == GANGLION_CHANNELS  # its gain is fixed
    step_uv, rail_uv = (None, None) if is_ganglion else (COUNT_UV * GAINS[-1] / gain, REFERENCE_UV / gain)
    signals = [
        Signal(f"EXG Channel {n}", rate_hz, "uV", step_uv, rail_uv, kind=Kind.EEG) for n in range(channels)
    ]
    return replace(
        from_rows(format_name, signals, samples, warnings), assumed_gain=None if is_ganglion else gain
    )


def _gain_by_steps(first: list[Packet]) -> int:
    """If the software knew of a lower gain, every change is a whole number of that gain's steps."""
    values_uv = np.array([packet.values for packet in first], float)
    changes_uv = np.abs(np.diff(np.where(np.abs(values_uv) < REFERENCE_UV, values_uv, np.nan), axis=0))
    for gain in GAINS[:-1]:
        counts = changes_uv / (COUNT_UV * GAINS[-1] / gain)
        counts = counts[counts > 0.5]
        if np.unique(np.rint(counts)).size > 10 and np.cos(2 * np.pi * counts).mean() > _WHOLE:
            return gain
    return GAINS[-1]


def _check_rate(first: list[Packet], rate_hz: float, warnings: list[str]) -> None:
    pauses_s = np.diff([packet.arrival_s for packet in first if packet.arrival_s])
    pauses_s = pauses_s[np.abs(pauses_s) < _LONGEST_DELAY_S]
    if pauses_s.sum() > 4 and not 0.8 < (arriving_hz := pauses_s.size / pauses_s.sum()) / rate_hz < 1.2:
        warnings.append(
            f"the time stamps show about {arriving_hz:.0f} rows a second, not {rate_hz:g}; check the rate"
        )


def _is_junk(first: list[Packet]) -> bool:
    """A board's first row is often all zeros or, with a Daisy, half size."""
    if len(first) < 4:
        return False
    row, *after = np.nan_to_num(np.array([packet.values for packet in first[:4]], float))[:, :8]
    level = np.median(after, axis=0)
    offset = np.abs(level) > 1000
    return bool(offset.any() and (not row.any() or abs(np.median(row[offset] / level[offset]) - 0.5) < 0.05))


def _in_time(packets: Iterable[Packet], step: int, rate_hz: float) -> Iterator[Sample]:
    previous = None
    for packet in packets:
        missing = _missing(previous, packet, step, rate_hz) if previous else 0
        if missing >= 0:
            yield missing, packet.values
        previous = packet


def _missing(before: Packet, after: Packet, step: int, rate_hz: float) -> int:
    """Samples lost between two packets; -1 if the second is a repeat."""
    pause_s = after.arrival_s - before.arrival_s if after.arrival_s and before.arrival_s else 0
    by_clock = round(pause_s * rate_hz) - 1
    by_counter = (after.counter - before.counter) % COUNTER_WRAP // step - 1 if step else 0
    if by_counter <= 0:
        return by_clock if pause_s > _LONGEST_DELAY_S else by_counter
    if after.counter == 0 and by_counter > 2:
        # The converter restarted, so the counter says nothing of the time that passed.
        return max(by_clock, 1)
    turn = COUNTER_WRAP // step
    return by_counter + turn * max(0, round((by_clock - by_counter) / turn))

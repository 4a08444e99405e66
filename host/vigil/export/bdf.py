"""BDF+ as a stream. edfio holds the whole recording in memory, and pyEDFlib can only write to a file."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from vigil.analysis.patterns import pattern_wording
from vigil.errors import VigilError
from vigil.export.contents import Contents, judgement_wording
from vigil.findings import CAUSES
from vigil.signals import Channel, Floats, Kind, Layout
from vigil.store.annotations import ANALYSED, Note, Timed, encode
from vigil.store.header import Header
from vigil.store.recording import Recording
from vigil.store.samples import LARGEST_COUNT, hold_last

# BDF has no missing value, and any constant, a rail included, is a flat EEG after a viewer's high-pass.
GAP_WAVE_UV = 1000
GAP_WAVE_HZ = 5
BRIDGED_S = 0.02
"""A gap holds the last value for this long, so that one lost packet does not draw a spike."""

_LARGEST_RANGE_UV = 9_999_999  # eight characters, with the sign
_STAMP_BYTES = 12
_TEXT_BYTES = 400  # EDFlib cuts annotations at 512
_LABEL = 16
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


def bdf_chunks(recording: Recording, contents: Contents | None = None) -> Iterator[bytes]:
    """The file, in pieces. What can be refused is refused by this call, before the first piece."""
    if not recording.sample_count:
        raise VigilError(f"recording {recording.id} holds no samples; choose another")
    rate = Fraction(recording.header.layout.sample_rate_hz).limit_denominator(100)
    length, record_s = rate.numerator, rate.denominator
    records = -(-recording.sample_count // length)
    ranges_uv, contents = _ranges_uv(recording), contents or Contents.of(recording)
    review = list(_review(contents, recording.duration_s - 1 / rate))

    def notes() -> Iterator[bytes]:
        padding = records * length - recording.sample_count
        own = encode(recording, ranges_uv, float(rate), contents.events, padding, contents.header)
        return map(_tal, chain(own, review))

    total = longest = 0
    for note in notes():
        total, longest = total + len(note), max(longest, len(note))
    # Filled from the start, each record then takes at least the mean, so that all fit.
    room = 3 * math.ceil((_STAMP_BYTES + longest + total / records) / 3)

    def chunks() -> Iterator[bytes]:
        yield _header(recording.id, contents.header, ranges_uv, records, record_s, length, room // 3)
        slots = _slots(notes(), record_s, room)
        for counts in _whole_records(_counts(recording, ranges_uv, records * length), length):
            wide = np.ascontiguousarray(counts.reshape(len(counts), -1, length).swapaxes(0, 1), "<i4")
            narrow = wide.view(np.uint8).reshape(len(wide), -1, 4)[:, :, :3]
            yield b"".join(record.tobytes() + next(slots) for record in narrow)

    return chunks()


def signal_labels(layout: Layout) -> list[str]:
    """The channels' names in the file: short, in ASCII, and each different from the rest."""
    labels: list[str] = []
    for row, channel in enumerate(layout.channels):
        label = _ascii(channel.title)[:_LABEL].strip()
        labels.append(label if label and label not in labels else f"{label[: _LABEL - 5]} #{row + 1}".strip())
    return labels


def dimension(layout: Layout, channel: Channel) -> str:
    """Empty where microvolts were only assumed, and for a breathing channel, which can have any unit."""
    known = channel.kind is Kind.OTHER or (layout.unit_known and channel.kind is not Kind.BREATH)
    return "uV" if known else ""


def _review(contents: Contents, last_s: float) -> Iterator[Note]:
    """What the analysis and the physician said, for people who open the file in another program."""
    yield Note(0, None, f"{ANALYSED}{contents.unjudged_share:.1%} of the time was not judged")
    barred = f"{ANALYSED}activity cannot be excluded."
    for doubt in contents.doubts:
        yield Note(0, None, f"{barred} {doubt}")
    for part in contents.doubted_parts:
        yield Note(part.start_s, part.duration_s, f"{barred} {CAUSES[part.cause].wording}")
    for one in contents.patterns:
        yield Note(one.start_s, one.end_s - one.start_s, ANALYSED + pattern_wording(one))
    for event in contents.struck:
        yield from _parts(min(event.time_s, last_s), None, "Struck out", event.wording)
    for episode in contents.judged:
        yield from _parts(
            episode.start_s, episode.end_s - episode.start_s, "Judgement", judgement_wording(episode)
        )
    for signed in contents.conclusions:
        length_s = signed.end_s - signed.start_s
        yield from _parts(signed.start_s, length_s, "Conclusion", contents.conclusion_wording(signed))


def _parts(onset_s: float, duration_s: float | None, title: str, text: str) -> Iterator[Note]:
    """A long text as several numbered annotations, cut at spaces where there are any."""
    parts = []
    while len(text.encode()) > _TEXT_BYTES:
        head = text.encode()[:_TEXT_BYTES].decode(errors="ignore")
        parts.append(head.rpartition(" ")[0] or head)
        text = text[len(parts[-1]) :].lstrip()
    for number, part in enumerate([*parts, text], 1):
        yield Note(onset_s, duration_s, f"{title}{f' {number}/{len(parts) + 1}' if parts else ''}: {part}")


def _ranges_uv(recording: Recording) -> list[int]:
    """The amplifier's own range where it is known, so that the file holds the converter's counts."""
    ranges_uv = []
    for channel, peak_uv in zip(recording.header.layout.channels, recording.peaks_uv, strict=True):
        range_uv = channel.full_scale_uv or 0
        if channel.kind is Kind.BREATH:  # its unit may be far larger than a microvolt
            range_uv = max(1, 2 * peak_uv)
        elif range_uv < GAP_WAVE_UV or peak_uv > range_uv * (1 + 1.5 / LARGEST_COUNT):
            range_uv = peak_uv + GAP_WAVE_UV
        ranges_uv.append(min(_LARGEST_RANGE_UV, math.ceil(round(range_uv, 6))))
    return ranges_uv


def _counts(recording: Recording, ranges_uv: Sequence[int], samples: int) -> Iterator[NDArray[np.int32]]:
    rate_hz = recording.header.layout.sample_rate_hz
    count_uv = np.array(ranges_uv)[:, np.newaxis] / LARGEST_COUNT
    last_uv, last_at, start = np.zeros_like(count_uv), np.full_like(count_uv, -np.inf), 0

    def blocks() -> Iterator[Floats]:
        yield from (block.samples_uv for block in recording.blocks())
        if samples > recording.sample_count:
            yield np.full((len(count_uv), samples - recording.sample_count), np.nan)

    for samples_uv in blocks():
        places = np.arange(start, start := start + samples_uv.shape[1])
        missing = np.isnan(samples_uv)
        if missing.any():
            seen_at = np.maximum.accumulate(np.where(missing, last_at, places), axis=1)
            held_uv = np.hstack([last_uv, samples_uv])
            held_uv = hold_last(held_uv, np.isnan(held_uv))[:, 1:]
            wave_uv = np.where(places * GAP_WAVE_HZ / rate_hz % 1 < 0.5, GAP_WAVE_UV, -GAP_WAVE_UV)
            samples_uv = held_uv + np.where(places - seen_at > BRIDGED_S * rate_hz, wave_uv, 0)
            last_uv, last_at = held_uv[:, -1:], seen_at[:, -1:]
        else:
            last_uv, last_at = samples_uv[:, -1:], np.full_like(count_uv, places[-1])
        yield np.rint(samples_uv / count_uv).clip(-LARGEST_COUNT, LARGEST_COUNT).astype(np.int32)


def _whole_records(blocks: Iterable[NDArray[np.int32]], length: int) -> Iterator[NDArray[np.int32]]:
    held = None
    for block in blocks:
        held = block if held is None else np.hstack([held, block])
        if whole := held.shape[1] // length * length:
            yield held[:, :whole]
            held = held[:, whole:]


def _tal(note: Timed) -> bytes:
    """One time-stamped annotation list of EDF+."""

    def number(seconds: float) -> str:
        return f"{seconds:.6f}".rstrip("0").rstrip(".")

    duration = "" if note.duration_s is None else f"\x15{number(note.duration_s)}"
    return f"+{number(note.onset_s)}{duration}\x14{note.text}\x14\0".encode()


def _slots(notes: Iterator[bytes], record_s: int, room: int) -> Iterator[bytes]:
    """The annotation signal of each record in turn."""
    note, start_s = next(notes, b""), 0
    while True:
        slot = b"+%d\x14\x14\0" % start_s
        while note and len(slot) + len(note) <= room:
            slot, note = slot + note, next(notes, b"")
        yield slot.ljust(room, b"\0")
        start_s += record_s


def _header(
    name: str, header: Header, ranges_uv: Sequence[int], records: int, record_s: int, length: int, notes: int
) -> bytes:
    date, clock, long_date = _start(header)
    signals = [
        (
            label,
            f"against {header.reference}" if header.reference and channel.kind is Kind.EEG else "",
            dimension(header.layout, channel),
            *(-range_uv, range_uv, -LARGEST_COUNT, LARGEST_COUNT, "", length, ""),
        )
        for label, channel, range_uv in zip(
            signal_labels(header.layout), header.layout.channels, ranges_uv, strict=True
        )
    ]
    signals.append(("BDF Annotations", "", "", -1, 1, -LARGEST_COUNT - 1, LARGEST_COUNT, "", notes, ""))
    fields: list[tuple[object, int]] = [
        (f"{re.sub('[^!-~]', '_', _ascii(header.patient))[:70] or 'X'} X X X", 80),
        (f"Startdate {long_date} {name} X Vigil{'_simulated' if header.simulated else ''}", 80),
        *((date, 8), (clock, 8), (256 * (len(signals) + 1), 8), ("BDF+C", 44)),
        *((records, 8), (record_s, 8), (len(signals), 4)),
    ]
    for column, width in enumerate((_LABEL, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
        fields += [(signal[column], width) for signal in signals]
    return (
        b"\xffBIOSEMI" + "".join(_ascii(str(value))[:width].ljust(width) for value, width in fields).encode()
    )


def _start(header: Header) -> tuple[str, str, str]:
    at = header.started_at
    if at is None or not 1985 <= at.year <= 2084:
        return "01.01.85", "00.00.00", "X"  # EDF+'s way to say that it is not known
    return f"{at:%d.%m.%y}", f"{at:%H.%M.%S}", f"{at.day:02d}-{_MONTHS[at.month - 1]}-{at.year}"


def _ascii(text: str) -> str:
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.sub("[^ -~]", "_", "".join(letters))

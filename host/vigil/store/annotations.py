"""What an export says beside its samples, so that analysing it gives the findings that were shown live."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from vigil.errors import VigilError
from vigil.signals import Block, Conditions, Floats
from vigil.store.events import Event
from vigil.store.header import Header, conditions_from_json, conditions_to_json
from vigil.store.recording import Recording
from vigil.store.samples import LARGEST_COUNT

VERSION = 2

_GAP = "BAD_gap"  # MNE leaves out whatever an annotation that begins with BAD covers
_FINDING = "Vigil finding: "
_SIMULATED = "Vigil: the signal is simulated"
ANALYSED = "Vigil analysis: "
"""Begins any other result that analysing the file gives again, and that is therefore no event."""
_OURS = re.compile(r"vigil:(\d{1,9}) (\w+) (.*)")
_GAPS = re.compile(rf"{_GAP}(?: rows ([0-9,]+))?")
_PART = 240  # EDFlib cuts annotations at 512 bytes


class Timed(Protocol):
    """An annotation, as any reader of the file gives it."""

    @property
    def onset_s(self) -> float: ...
    @property
    def duration_s(self) -> float | None: ...
    @property
    def text(self) -> str: ...


class Note(NamedTuple):
    onset_s: float
    duration_s: float | None
    text: str


def encode(
    recording: Recording,
    ranges_uv: Sequence[int],
    rate_hz: float,
    events: Iterable[Event],
    padding: int,
    header: Header | None = None,
) -> Iterator[Timed]:
    """The annotations of an export that is sampled at `rate_hz` and ends with `padding` filler samples."""
    header, samples = header or recording.header, recording.sample_count
    # The identifier stays in the patient field alone, where anonymisers look for it.
    model = header.model and replace(header.model, card="")
    bare = replace(header, patient="", started_at=None, model=model)
    values = {
        "samples": samples,
        "rate_hz": rate_hz,
        "ranges_uv": ranges_uv,
        "header": json.loads(bare.to_json()),
    }
    # Escaped, since readers trim spaces and MNE gives "@@" a meaning.
    text = json.dumps(values, separators=(",", ":")).replace(" ", r"\u0020").replace("@", r"\u0040")
    for number, first in enumerate(range(0, len(text), _PART)):
        yield Note(0, None, f"vigil:{VERSION} header {number} {text[first : first + _PART]}")
    if header.simulated:
        yield Note(0, None, _SIMULATED)
    for start, _, conditions in recording.conditions():
        yield Note(start / rate_hz, None, f"vigil:{VERSION} conditions {conditions_to_json(conditions)}")
    for start, stop, rows in recording.gaps():
        which = f" rows {','.join(map(str, rows))}" if rows else ""
        yield Note(start / rate_hz, (stop - start) / rate_hz, _GAP + which)
    if padding:
        yield Note(samples / rate_hz, padding / rate_hz, _GAP)
    for event in events:
        yield Note(min(event.time_s, (samples - 1) / rate_hz), None, event.wording)
    for period in recording.periods():
        words = _FINDING + period.finding + (f" ({period.cause})" if period.cause else "")
        yield Note(period.start_s, period.end_s - period.start_s, words)


@dataclass(frozen=True, slots=True)
class Provenance:
    """The annotations of a Vigil export, understood."""

    header: Header
    """Layout, criteria, reference, model and source of the recording. No patient and no date."""
    sample_count: int
    count_uv: Floats
    conditions: Sequence[tuple[int, Conditions]]
    gaps: Sequence[tuple[int, int, list[int] | slice]]

    @property
    def duration_s(self) -> float:
        """Without the filler that completes the file's last record."""
        return self.sample_count / self.header.layout.sample_rate_hz

    def restore(self, blocks: Iterable[Block]) -> Iterator[Block]:
        """Turn the file's blocks, with all its rows in its order, into those that were analysed live."""
        start = gap = change = 0
        conditions = Conditions()
        for block in blocks:
            if len(block.samples_uv) != len(self.count_uv):
                raise VigilError("its channels are not those that Vigil exported; export it again")
            samples_uv = block.samples_uv[:, : self.sample_count - start]
            samples_uv = np.rint(samples_uv / self.count_uv) * self.count_uv
            stop = start + samples_uv.shape[1]
            while gap < len(self.gaps) and self.gaps[gap][0] < stop:
                first, last, rows = self.gaps[gap]
                samples_uv[rows, max(0, first - start) : max(0, last - start)] = np.nan
                if last > stop:
                    break
                gap += 1
            first = start
            while first < stop:
                while change < len(self.conditions) and self.conditions[change][0] <= first:
                    conditions, change = self.conditions[change][1], change + 1
                last = min(stop, self.conditions[change][0]) if change < len(self.conditions) else stop
                yield Block(samples_uv[:, first - start : last - start], conditions)
                first = last
            start = stop


def decode(annotations: Sequence[Timed]) -> Provenance | None:
    """None for a file that Vigil did not export. VigilError for a newer version, or for damage."""
    ours = [(note, found) for note in annotations if (found := _OURS.match(note.text))]
    if not ours:
        return None
    if (version := max(int(found[1]) for _, found in ours)) > VERSION:
        raise VigilError(
            f"is a Vigil export of version {version}, and this one reads {VERSION}; upgrade Vigil"
        )
    try:
        parts = (found[3].split(" ", 1) for _, found in ours if found[2] == "header")
        values = json.loads("".join(text for _, text in sorted(parts, key=lambda part: int(part[0]))))
        header, rate_hz = Header.from_json(json.dumps(values["header"])), values["rate_hz"]
        conditions = [
            (round(note.onset_s * rate_hz), conditions_from_json(found[3]))
            for note, found in ours
            if found[2] == "conditions"
        ]
        provenance = Provenance(
            header,
            int(values["samples"]),
            np.array(values["ranges_uv"], float).reshape(len(header.layout.channels), 1) / LARGEST_COUNT,
            sorted(conditions, key=lambda change: change[0]),
            sorted(_gaps(annotations, rate_hz), key=lambda gap: gap[0]),
        )
        _check(provenance, rate_hz)
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError) as error:
        raise VigilError(
            "is a Vigil export whose annotations are damaged or cut; export the recording again"
        ) from error
    return provenance


def events_in(annotations: Iterable[Timed]) -> Iterator[Event]:
    """The markers, notes and answers of an export, or the annotations of any other file as notes."""
    for note in annotations:
        if not (
            _OURS.match(note.text)
            or _GAPS.fullmatch(note.text)
            or note.text.startswith((_FINDING, _SIMULATED, ANALYSED))
        ):
            yield Event.from_wording(max(0.0, note.onset_s), note.text)


def _gaps(annotations: Iterable[Timed], rate_hz: float) -> Iterator[tuple[int, int, list[int] | slice]]:
    everywhere = slice(None)
    for note in annotations:
        if found := _GAPS.fullmatch(note.text):
            rows = [int(row) for row in found[1].split(",")] if found[1] else everywhere
            yield (
                round(note.onset_s * rate_hz),
                round((note.onset_s + (note.duration_s or 0)) * rate_hz),
                rows,
            )


def _check(provenance: Provenance, rate_hz: float) -> None:
    """The file may have been through other hands, and a wrong value here must not pass for a finding."""
    rows, count_uv = len(provenance.count_uv), provenance.count_uv
    measured = (
        row for _, one in provenance.conditions for row in (one.impedances_ohm, one.amplifier_noise_uv)
    )
    if not (
        provenance.sample_count > 0
        and abs(provenance.header.layout.sample_rate_hz / rate_hz - 1) < 1e-3
        and np.all((count_uv > 0) & (count_uv < 2))
        and [first for first, _ in provenance.conditions[:1]] == [0]
        and all(row is None or len(row) == rows for row in measured)
        and all(isinstance(which, slice) or max(which) < rows for _, _, which in provenance.gaps)
        and all(before[1] <= after[0] for before, after in pairwise(provenance.gaps))
    ):
        raise ValueError("inconsistent annotations")

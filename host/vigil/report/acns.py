"""Which technical items of ACNS Guideline 6 a recording met. What was not shown is not met."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from vigil.analysis.criteria import IMPEDANCE_RANGE_OHM, PAIR_DISTANCE_CM, Criteria, impedance_in_range
from vigil.analysis.reactivity import Reactivity
from vigil.analysis.timeline import Doubts
from vigil.findings import CAUSES, FINDINGS, Cause
from vigil.report.course import Course, Response, response_to
from vigil.signals import Kind, Layout
from vigil.store import Answer, Event, EventKind, Recording
from vigil.store.events import STIMULI
from vigil.words import clock, some

GUIDELINE = Criteria()
TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"

_LEAST_ECG_UV = 50  # peak to peak; a lead that is off or railed shows less after the filters
_MOST_STIMULI = 50

_Outcome = tuple[bool | None, str]


@dataclass(frozen=True, slots=True)
class Item:
    title: str
    met: bool | None
    """None where Vigil cannot know."""
    detail: str


def check(recording: Recording, course: Course, events: list[Event]) -> list[Item]:
    layout = recording.header.layout
    span_s = course.run_s or (course.final.start_s, course.final.end_s)
    low, high = IMPEDANCE_RANGE_OHM
    limit = f"{GUIDELINE.amplitude_limit_uv:g} µV for {GUIDELINE.quiet_minutes:g} minutes"
    return [
        Item("A full set of scalp electrodes", *_electrodes(layout)),
        Item(f"Impedances from {low:g} Ω to {high / 1000:g} kΩ", *_impedances(recording, span_s)),
        Item("A touch test of each electrode", *_touches(layout, events)),
        Item(f"Pairs at least {PAIR_DISTANCE_CM:g} cm apart", *_pairs(recording, span_s)),
        Item(f"No cerebral activity above {limit}", *_silence(recording.header.criteria, course)),
        Item("A pass band of at least 1–30 Hz", *_pass_band(layout, recording.doubts())),
        Item("An ECG lead", *_ecg(recording, course)),
        Item("No response to pain, sound or light", *_stimuli(recording, course, events)),
        Item("The traces read at 2 µV/mm", None, "For the physician. The page offers that sensitivity."),
        Item("Recorded by a qualified technologist", None, "Vigil does not know who made the recording."),
    ]


def last_answers(events: list[Event], kind: EventKind) -> dict[str | None, Event]:
    return {event.item: event for event in events if event.kind is kind and not event.struck}


def _electrodes(layout: Layout) -> _Outcome:
    present = {name for channel in layout.eeg for name in (channel.electrode, channel.against)}
    absent = [name for name in TEN_TWENTY.split() if name not in present]
    if absent:
        return False, f"Of the 10-20 set, these are absent: {some(absent)}."
    return True, "The whole 10-20 set was recorded."


def _impedances(recording: Recording, span_s: tuple[float, float]) -> _Outcome:
    layout = recording.header.layout
    rows, (start, stop) = layout.rows(Kind.EEG), (time_s * layout.sample_rate_hz for time_s in span_s)
    measured: set[int] = set()
    outside: set[int] = set()
    for first, last, conditions in recording.conditions():
        sound = not conditions.fault or conditions.doubt
        if first < stop and last > start and sound and (ohms := conditions.impedances_ohm):
            measured.update(row for row in rows if ohms[row] is not None)
            outside.update(row for row in rows if ohms[row] is not None and not impedance_in_range(ohms[row]))
    if not measured:
        return False, "No measurement is recorded."
    faults = _naming(
        ("Out of range", [layout.channels[row].title for row in rows if row in outside]),
        ("Not measured", [layout.channels[row].title for row in rows if row not in measured]),
    )
    return not faults, faults or "Every EEG electrode was in range."


def _touches(layout: Layout, events: list[Event]) -> _Outcome:
    answers = {item: event.answer for item, event in last_answers(events, EventKind.TOUCH).items()}
    titles = [channel.title for channel in layout.eeg]
    faults = _naming(
        ("Did not show", [title for title in titles if answers.get(title) is Answer.NO]),
        ("Not tested", [title for title in titles if answers.get(title) in (None, Answer.UNKNOWN)]),
    )
    return not faults, faults or "Each touch was recorded as seen on its channel."


def _pairs(recording: Recording, span_s: tuple[float, float]) -> _Outcome:
    if np.isfinite(recording.trend(*span_s, 100).series["pair_amplitude_uv"].high).any():
        return True, "The amplitude was measured on such pairs."
    return False, "No such pair was usable."


def _silence(criteria: Criteria, course: Course) -> _Outcome:
    if not course.run_s:
        return False, f"The finding is “{FINDINGS[course.final.finding].wording}”."
    met = (
        course.quiet_s >= GUIDELINE.quiet_needed_s
        and criteria.amplitude_limit_uv <= GUIDELINE.amplitude_limit_uv
    )
    limit_uv = criteria.amplitude_limit_uv
    return met, f"The quiet clock reached {clock(course.quiet_s)}, with a limit of {limit_uv:g} µV."


def _pass_band(layout: Layout, doubts: Doubts) -> _Outcome:
    if layout.sample_rate_hz < 80:
        return False, f"A rate of {layout.sample_rate_hz:g} Hz is too low."
    if Cause.NARROW_BAND in doubts.causes:
        part_s = doubts.partial_s.get(Cause.NARROW_BAND)
        extent = f" for {clock(part_s)} of the recording" if part_s else ""
        return False, f"{CAUSES[Cause.NARROW_BAND].wording}{extent}."
    return True, "Vigil passes 0.5–40 Hz, and knows of no narrower filter in other equipment."


def _ecg(recording: Recording, course: Course) -> _Outcome:
    if not recording.header.layout.rows(Kind.ECG):
        return False, "The recording has none."

    def beating() -> Iterator[bool]:
        for second in recording.traces(max(course.final.start_s, course.final.end_s - 10), 10):
            if second.heart_rate_bpm and second.traces and (ecg_uv := second.traces.ecg_uv) is not None:
                yield bool(np.ptp(ecg_uv) >= _LEAST_ECG_UV)

    if any(beating()):
        return True, "The lead carried a signal, and a heartbeat was found."
    return False, "A lead was recorded, but it showed no heartbeat when the finding was made."


def _stimuli(recording: Recording, course: Course, events: list[Event]) -> _Outcome:
    if recording.reactivity().outcome is Reactivity.REACTIVE:
        return False, "The EEG changed after stimuli."
    if not course.run_s:
        return False, "Judged only while the quiet clock runs."
    start_s, end_s = course.run_s
    absent, unclear = [], []
    for kind in STIMULI:
        times_s = [event.time_s for event in events if event.kind is kind and start_s <= event.time_s < end_s]
        if not times_s:
            absent.append(kind.value)
        elif all(response_to(recording, time_s) is not Response.NONE for time_s in times_s[-_MOST_STIMULI:]):
            unclear.append(kind.value)
    faults = _naming(("Not marked in the last run of the quiet clock", absent), ("Cannot be judged", unclear))
    detail = faults or "All three were marked in the last run of the quiet clock."
    earlier_s = [event.time_s for event in events if event.kind in STIMULI and event.time_s < start_s]
    for time_s in reversed(earlier_s[-_MOST_STIMULI:]):
        if response_to(recording, time_s) is Response.FOLLOWED:
            return not faults, f"{detail} But activity or a restart followed a stimulus at {clock(time_s)}."
    return not faults, detail


def _naming(*groups: tuple[str, list[str]]) -> str:
    return " ".join(f"{title}: {some(names)}." for title, names in groups if names)

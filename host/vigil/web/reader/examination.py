"""The guided examination: which of its steps a recording holds, and which stimulus comes next.

Only one marker is stored for it. The steps are worked out from the recording, so all tablets agree.
"""

from collections import Counter
from dataclasses import asdict, dataclass

from vigil.analysis.criteria import impedance_in_range
from vigil.findings import Finding
from vigil.monitor.entries import Standing, open_confounders
from vigil.signals import Kind
from vigil.store import Answer, Call, Event, EventKind, Recording
from vigil.store.events import CONFOUNDERS, STIMULI
from vigil.store.trend import WIDTHS_S
from vigil.web.wire import Json, number
from vigil.words import clock, some

ROUNDS = 3
"""How often each stimulus is asked for. One change alone can be chance."""
BASELINE_S = 180
SPACING_S = 150
"""With the baseline, this fits nine stimuli into 30 minutes and leaves unstimulated EEG to compare with."""
AFTER_HANDLING_S = 60

_HOW = {
    EventKind.PAIN: "Press on a nail bed, away from the head and the leads.",
    EventKind.SOUND: "Clap and call the patient's name.",
    EventKind.LIGHT: "Shine a light into each eye, without touching the leads.",
}
_HANDLING = (EventKind.CARE, EventKind.TOUCH)
_MOST_EPISODES = 2000  # counted one by one
_ROUNDING_S = 1.0


@dataclass(frozen=True, slots=True)
class Step:
    code: str
    title: str
    done: bool
    detail: str


def examination(recording: Recording, reader: str, *, active: bool) -> Json:
    """It counts from the last marker that begins one. Without that, a finished recording counts whole."""
    events = recording.events()
    begun_s = max((one.time_s for one in events if one.kind is EventKind.EXAMINATION), default=None)
    start_s = begun_s or 0.0
    since = [event for event in events if event.time_s >= start_s]
    impedances = _impedances(recording)
    seconds = _seconds_by_finding(recording, start_s)
    calls = _calls(recording, start_s)
    steps = [
        _confounders(events),
        _impedance_step(impedances),
        _touches(recording, events),
        _recorded(recording, seconds, since, begun=begun_s is not None or not active),
        _read(recording, reader, start_s),
        _judged(calls),
        _signed(recording, start_s),
    ]
    return {
        "begun": begun_s is not None,
        "start_s": start_s,
        "steps": [asdict(step) for step in steps],
        "impedances": [
            {"name": name, "ohm": number(ohm), "ok": impedance_in_range(ohm)}
            for name, ohm in impedances.items()
        ],
        "doubted": calls[Call.CEREBRAL] + calls[Call.UNSURE],
        "low_voltage": seconds[Finding.ACTIVITY] < seconds.total() / 2,
        "prompt": _prompt(since, start_s) if active and begun_s is not None and not steps[-1].done else None,
    }


def _prompt(events: list[Event], start_s: float) -> Json | None:
    given = Counter(event.kind for event in events)
    kind = min(STIMULI, key=given.__getitem__)
    if given[kind] >= ROUNDS:
        return None
    waits_s = dict.fromkeys(STIMULI, SPACING_S) | dict.fromkeys(_HANDLING, AFTER_HANDLING_S)
    due_s = max(
        [start_s + BASELINE_S, *(one.time_s + waits_s[one.kind] for one in events if one.kind in waits_s)]
    )
    how = f"{_HOW[kind]} Mark it as you begin."
    return {"kind": kind, "due_s": due_s, "round": given[kind] + 1, "rounds": ROUNDS, "how": how}


def _confounders(events: list[Event]) -> Step:
    """One that is present is answered. It stands beside the finding, for the physician to weigh."""
    standings = Counter(open_confounders(events).values())
    left = standings[Standing.UNANSWERED] + standings[Standing.DRUG_SINCE]
    parts = [
        f"{len(CONFOUNDERS) - left} of {len(CONFOUNDERS)} answered",
        standings[Standing.NOT_EXCLUDED] and f"{standings[Standing.NOT_EXCLUDED]} not excluded",
        standings[Standing.DRUG_SINCE] and "a drug was given since",
    ]
    return Step("confounders", "Confounders", not left, "; ".join(map(str, filter(None, parts))))


def _impedances(recording: Recording) -> dict[str, float | None]:
    layout = recording.header.layout
    measured = [one.impedances_ohm for _, _, one in recording.conditions() if one.impedances_ohm]
    return {
        layout.channels[row].title: measured[-1][row] if measured else None for row in layout.rows(Kind.EEG)
    }


def _impedance_step(impedances: dict[str, float | None]) -> Step:
    bad = [name for name, ohm in impedances.items() if not impedance_in_range(ohm)]
    if all(ohm is None for ohm in impedances.values()):
        detail = "No measurement is recorded"
    else:
        detail = f"Not in range: {some(bad, 6)}" if bad else "All were in range at the last test"
    return Step("impedances", "Impedances", not bad, detail)


def _touches(recording: Recording, events: list[Event]) -> Step:
    answers = {event.item: event.answer for event in events if event.kind is EventKind.TOUCH}
    left = [one.title for one in recording.header.layout.eeg if answers.get(one.title) is not Answer.YES]
    detail = f"Not yet seen on {some(left, 6)}" if left else "Seen on every channel"
    return Step("touch", "Touch test", not left, detail)


def _seconds_by_finding(recording: Recording, start_s: float) -> Counter[Finding]:
    """A wide column of a trend begins at a round time, so the seconds before that are read one by one."""
    counts: Counter[Finding] = Counter()
    end_s = recording.analysed_s
    first_s = min(end_s, int(start_s) + -int(start_s) % WIDTHS_S[-1])
    for span_s, points in (((int(start_s), first_s), WIDTHS_S[-1]), ((first_s, end_s), 1)):
        if span_s[0] < span_s[1]:
            trend = recording.trend(*span_s, points)
            counts.update({finding: int(each.sum()) for finding, each in trend.findings.items()})
    return counts


def _recorded(recording: Recording, seconds: Counter[Finding], events: list[Event], *, begun: bool) -> Step:
    """Time in which there was no EEG to read does not count. Activity and restarts do."""
    criteria = recording.header.criteria
    title = f"{criteria.quiet_minutes:g} minutes with stimuli"
    if not begun:
        return Step("recording", title, False, "Not begun")
    usable_s = seconds.total() - seconds[Finding.CHECK_SIGNAL] - seconds[Finding.STARTING]
    given = Counter(event.kind for event in events)
    stimuli = ", ".join(f"{kind} {given[kind]}" for kind in STIMULI)
    done = usable_s >= criteria.quiet_needed_s and all(given[kind] for kind in STIMULI)
    return Step("recording", title, done, f"{clock(usable_s)} of EEG; {stimuli}")


def _read(recording: Recording, reader: str, start_s: float) -> Step:
    length_s = max(0.0, recording.duration_s - start_s)
    read_s = recording.read_s(reader, start_s)
    needed_s = recording.header.criteria.quiet_needed_s
    # A finished recording that is too short can still be read whole. Its shortness is the step before.
    done = read_s > 0 and read_s + _ROUNDING_S >= (min(needed_s, length_s) if recording.closed else needed_s)
    return Step("reading", "Reading", done, f"{clock(read_s)} of {clock(length_s)} has been on your screen")


def _calls(recording: Recording, start_s: float) -> Counter[str | None]:
    """How many episodes have each judgement, and under None how many have none."""
    episodes = recording.episodes(start_s, limit=_MOST_EPISODES) if start_s else []
    if start_s and len(episodes) < _MOST_EPISODES:
        return Counter(episode.judgement.call if episode.judgement else None for episode in episodes)
    calls: Counter[str | None] = Counter()
    for group in recording.episode_groups():
        for call, count in (*group.calls.items(), (None, group.count - group.judged)):
            calls[call] += count
    return calls


def _judged(calls: Counter[str | None]) -> Step:
    count = calls.total()
    detail = f"{count - calls[None]} of {count} judged" if count else "None to judge"
    return Step("events", "Events", not calls[None], detail)


def _signed(recording: Recording, start_s: float) -> Step:
    conclusion = recording.conclusion()
    signed = conclusion is not None and conclusion.end_s > start_s
    detail = f"Signed by {conclusion.name}" if conclusion and signed else "Not signed"
    return Step("report", "Signed report", signed, detail)

"""The rows of a BIDS events file. Their columns are described in templates/events.json."""

from collections.abc import Iterator

from vigil.export.bdf import signal_labels
from vigil.export.contents import Contents
from vigil.store import Recording

EVENT_COLUMNS = (
    *("onset", "duration", "trial_type", "electrodes", "cause", "item", "answer", "impedance", "amplitude"),
    *("frequency", "side", "judgement", "artefact", "by", "text", "dose"),
)

_Event = tuple[float, float, str, dict[str, object]]


def event_rows(recording: Recording, contents: Contents) -> Iterator[dict[str, object]]:
    events = sorted((*_of_the_box(recording, contents), *_of_people(contents)), key=lambda event: event[0])
    last_s = (recording.sample_count - 1) / contents.header.layout.sample_rate_hz
    for start_s, end_s, kind, more in events:
        onset_s = min(float(start_s), last_s)
        duration_s = min(float(end_s), recording.duration_s) - onset_s if end_s > start_s else 0.0
        yield {"onset": onset_s, "duration": duration_s, "trial_type": kind, **more}


def _of_the_box(recording: Recording, contents: Contents) -> Iterator[_Event]:
    layout = contents.header.layout
    labels, rate_hz, known = signal_labels(layout), layout.sample_rate_hz, None
    for start, stop, rows in recording.gaps():
        yield (
            start / rate_hz,
            stop / rate_hz,
            "BAD_gap",
            {"electrodes": " ".join(labels[row] for row in rows)},
        )
    for start, _, conditions in recording.conditions():
        if conditions.impedances_ohm not in (None, known):
            known, at_s = conditions.impedances_ohm, start / rate_hz
            for label, ohm in zip(labels, known or (), strict=True):
                if ohm is not None:
                    yield at_s, at_s, "impedance", {"electrodes": label, "impedance": ohm / 1000}
    for period in recording.periods():
        yield period.start_s, period.end_s, f"finding/{period.finding}", {"cause": period.cause}
    for one in contents.patterns:
        yield one.start_s, one.end_s, f"pattern/{one.kind}", {"frequency": one.frequency_hz, "side": one.side}


def _of_people(contents: Contents) -> Iterator[_Event]:
    for event in (*contents.events, *contents.struck):
        kind = f"struck_out/{event.kind}" if event.struck else event.kind
        facts = {"item": event.item, "answer": event.answer, "text": event.text, "dose": event.dose}
        yield event.time_s, event.time_s, kind, dict(facts)
    for episode in contents.judged:
        if judgement := episode.judgement:
            yield (
                episode.start_s,
                episode.end_s,
                f"judged/{episode.kind}/{judgement.call}",
                {
                    "electrodes": " ".join(episode.channels),
                    "cause": episode.cause,
                    "amplitude": episode.amplitude_uv,
                    "frequency": episode.frequency_hz,
                    "judgement": judgement.call,
                    "artefact": judgement.artefact,
                    "by": judgement.by,
                    "text": judgement.note,
                },
            )
    for one in contents.conclusions:
        kind = "conclusion" if one is contents.conclusions[-1] else "replaced_conclusion"
        yield one.start_s, one.end_s, f"{kind}/{one.reading}", {"text": contents.conclusion_wording(one)}

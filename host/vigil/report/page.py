"""Gathers what the report says, and fills its template."""

from collections import deque
from dataclasses import dataclass
from importlib.metadata import version

import jinja2

from vigil.analysis.criteria import impedance_in_range
from vigil.findings import CAUSES, DISCLAIMER, FINDINGS, Finding
from vigil.model import Explanation, Models
from vigil.report import acns, traces
from vigil.report.course import RESPONSE_S, Course, follow, response_to
from vigil.report.trends import SPECTRUM_DB, draw_trends
from vigil.signals import Conditions
from vigil.store import Event, EventKind, Recording
from vigil.store.events import CONFOUNDERS, STIMULI
from vigil.words import clock, describe, some

MOST_LINES = 200
"""Of any one table."""
MOST_MEASUREMENTS = 6

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("vigil.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters.update(clock=clock, some=some)
_TEMPLATES.tests.update(in_range=impedance_in_range)
_TEMPLATES.globals.update(
    CAUSES=CAUSES,
    CONFOUNDERS=CONFOUNDERS,
    DISCLAIMER=DISCLAIMER,
    FINDINGS=FINDINGS,
    RESPONSE_S=RESPONSE_S,
    SPECTRUM_DB=SPECTRUM_DB,
)


@dataclass(frozen=True, slots=True)
class _Explained:
    caption: str
    explanation: Explanation


def render(recording: Recording, models: Models | None = None) -> str:
    """`models` explains the scores, provided that it is the model which gave them."""
    header, events, course = recording.header, recording.events(), follow(recording)
    stimuli = [event for event in events if event.kind in STIMULI]
    others = [event for event in events if event.kind not in STIMULI and event.item is None]
    measurement_count, measurements = _measurements(recording)
    same_model = bool(models and header.model and models.id == header.model.id)
    return _TEMPLATES.get_template("report.html").render(
        version=version("vigil-eeg"),
        recording=recording,
        header=header,
        course=course,
        missing_s=_missing_s(recording),
        items=acns.check(recording, course, events),
        confounders=acns.last_answers(events, EventKind.CONFOUNDER),
        touches=acns.last_answers(events, EventKind.TOUCH),
        trends=draw_trends(recording, events),
        samples=list(traces.finding_samples(recording, course)),
        restart_samples=list(traces.restart_samples(recording, course)),
        restarts=[
            (time_s, before_s, describe(next(recording.seconds(time_s, time_s + 1)).verdict))
            for time_s, before_s in traces.weightiest(course.restarts, MOST_LINES)
        ],
        stimulus_count=len(stimuli),
        stimuli=[(event, response_to(recording, event.time_s).value) for event in stimuli[-MOST_LINES:]],
        other_count=len(others),
        others=_drugs_first(others),
        measurement_count=measurement_count,
        measurements=measurements,
        same_model=same_model,
        explanations=_explanations(recording, course, models) if models and same_model else [],
    )


def _missing_s(recording: Recording) -> float:
    samples = sum(stop - start for start, stop, rows in recording.gaps() if not rows)
    return samples / recording.header.layout.sample_rate_hz


def _drugs_first(events: list[Event]) -> list[Event]:
    kept = sorted(events, key=lambda event: event.kind is EventKind.DRUG)[-MOST_LINES:]
    return sorted(kept, key=lambda event: event.time_s)


def _measurements(recording: Recording) -> tuple[int, list[tuple[float, Conditions]]]:
    """How often the impedances were measured, and the last results with their times."""
    count, last = 0, deque[tuple[float, Conditions]](maxlen=MOST_MEASUREMENTS)
    for start, _, conditions in recording.conditions():
        if conditions.impedances_ohm and not (
            last and last[-1][1].impedances_ohm == conditions.impedances_ohm
        ):
            count += 1
            last.append((start / recording.header.layout.sample_rate_hz, conditions))
    return count, list(last)


def _explanations(recording: Recording, course: Course, models: Models) -> list[_Explained]:
    """For the final finding and, if that is not `activity`, also for the longest activity."""
    moments = {"The last score of the final finding": (course.final.end_s - 60, course.final.end_s, False)}
    if course.final.finding is not Finding.ACTIVITY and (active := course.longest.get(Finding.ACTIVITY)):
        span_s = active.start_s, min(active.end_s, active.start_s + 60)
        moments["The highest score at the start of the longest activity"] = (*span_s, True)
    channels, explained = recording.header.layout.eeg, []
    for caption, (start_s, end_s, highest) in moments.items():
        scored = [
            second for second in recording.seconds(start_s, end_s) if second.scores.activity is not None
        ]
        if not scored:
            continue
        index = (max(scored, key=lambda one: one.scores.activity or 0) if highest else scored[-1]).index
        if explanation := models.explain(recording.features(index, models.context_s), channels):
            explained.append(_Explained(f"{caption}, at {clock(index)}", explanation))
    return explained

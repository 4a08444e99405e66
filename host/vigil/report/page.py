"""Gathers what the report says, and fills its template."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version

import jinja2
import numpy as np

from vigil.analysis.criteria import impedance_in_range
from vigil.analysis.feature_set import ENERGY_MEANINGS
from vigil.analysis.patterns import NOT_A_SEIZURE_DETECTOR, pattern_wording
from vigil.analysis.reactivity import STRIP_S
from vigil.findings import CAUSES, DISCLAIMER, FINDINGS, PATTERN_ADVICE, Finding
from vigil.model import Explanation, Models, Role
from vigil.monitor.recap import last_activity_s
from vigil.report import acns, examination, history, signal_quality, traces
from vigil.report.card import card_html
from vigil.report.course import RESPONSE_S, Course, follow
from vigil.report.examination import MOST_LINES as MOST_LINES
from vigil.report.signal_quality import MOST_MEASUREMENTS as MOST_MEASUREMENTS
from vigil.report.trends import SPECTRUM_DB, draw_trends
from vigil.store import READINGS, UNVERIFIED, EventKind, Recording
from vigil.store.events import CONFOUNDERS
from vigil.words import clock, describe, some


def _percent(share: float) -> str:
    """A little is never rounded to nothing, nor nearly all to all."""
    return "under 1%" if 0 < share < 0.01 else "over 99%" if 0.99 < share < 1 else f"{share:.0%}"


_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("vigil.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters.update(
    card=card_html,
    clock=clock,
    dated=history.dated,
    pattern=pattern_wording,
    percent=_percent,
    some=some,
    when=history.when,
)
_TEMPLATES.tests.update(in_range=impedance_in_range)
_TEMPLATES.globals.update(
    CAUSES=CAUSES,
    CONFOUNDERS=CONFOUNDERS,
    DISCLAIMER=DISCLAIMER,
    ENERGY_MEANINGS=ENERGY_MEANINGS,
    FINDINGS=FINDINGS,
    MOST_LINES=MOST_LINES,
    NOT_A_SEIZURE_DETECTOR=NOT_A_SEIZURE_DETECTOR,
    PATTERN_ADVICE=PATTERN_ADVICE,
    READINGS=READINGS,
    RESPONSE_S=RESPONSE_S,
    SPECTRUM_DB=SPECTRUM_DB,
    STRIP_S=STRIP_S,
    UNVERIFIED=UNVERIFIED,
)


@dataclass(frozen=True, slots=True)
class _Explained:
    caption: str
    explanation: Explanation


def render(
    recording: Recording,
    models: Models | None = None,
    *,
    earlier: Sequence[Recording] = (),
    whole_eeg: bool = False,
    eeg_from_s: float | None = None,
) -> str:
    """`models` explains the scores, provided that it is the model which gave them.

    `earlier` are the same patient's earlier recordings, oldest first. `whole_eeg` adds every page of the EEG.
    One that is too long for a report is printed from `eeg_from_s`, or else up to its end.
    """
    header, course, all_events = recording.header, follow(recording), recording.events(struck=True)
    events = [event for event in all_events if not event.struck]
    reactivity, judged, patterns = recording.reactivity(), examination.judged(recording), recording.patterns()
    stimuli, sampler = examination.stimuli(recording, events, reactivity), traces.Sampler(recording, events)
    drawn = sorted(stimuli, key=lambda one: one.notable)[-traces.MOST_STIMULI :]
    eeg_spans_s, eeg_is_whole = traces.printable_spans(recording, eeg_from_s) if whole_eeg else ([], False)
    means = _means(recording)
    same_model = bool(models and header.model and models.id == header.model.id)
    return _TEMPLATES.get_template("report.html").render(
        version=version("vigil-eeg"),
        recording=recording,
        header=header,
        course=course,
        doubts=recording.doubts(),
        last_activity_s=last_activity_s(recording),
        conclusions=recording.conclusions(),
        earlier=history.earlier_recordings([one for one in earlier if one.id != recording.id]),
        missing_s=signal_quality.missing_s(recording),
        stretch=signal_quality.judged_stretch(recording, course),
        equipment=signal_quality.equipment(recording),
        items=acns.check(recording, course, events),
        confounders=acns.last_answers(events, EventKind.CONFOUNDER),
        open_confounders=examination.confounders_in_words(events),
        touches=acns.last_answers(events, EventKind.TOUCH),
        trends=draw_trends(recording, events),
        samples=list(sampler.findings(course)),
        patterns=patterns,
        patterns_sought="pattern" in means,
        pattern_share=signal_quality.last_hour_of_patterns(recording) if patterns else None,
        pattern_samples=list(sampler.patterns(patterns)),
        restart_samples=list(sampler.restarts(course)),
        restarts=[
            (time_s, before_s, describe(next(recording.seconds(time_s, time_s + 1)).verdict))
            for time_s, before_s in traces.weightiest(course.restarts, MOST_LINES)
        ],
        judged=judged,
        judged_samples=list(sampler.judged(judged.listed)),
        reactivity=reactivity,
        stimuli=stimuli,
        stimulus_samples=[
            sample
            for one in stimuli
            if one in drawn
            for sample in sampler.stimulus(one.event, one.spectrum.wording)
        ],
        entries=examination.entries(all_events),
        other_scores=_other_scores(recording, means),
        same_model=same_model,
        explanations=_explanations(recording, course, models) if models and same_model else [],
        whole_eeg=whole_eeg,
        eeg_spans_s=eeg_spans_s,
        eeg_is_whole=eeg_is_whole,
        eeg=sampler.everything(eeg_spans_s),
    )


def strip_css() -> str:
    """The rules that `draw_strip` needs."""
    return _TEMPLATES.get_template("figures.css").render()


def _means(recording: Recording) -> dict[str, float]:
    """Of each trend that was measured at all."""
    series = recording.trend(0, recording.duration_s, 1).series
    return {name: float(one.mean[0]) for name, one in series.items() if np.isfinite(one.mean[0])}


def _other_scores(recording: Recording, means: dict[str, float]) -> list[str]:
    model, names = recording.header.model, {Role.OUTCOME: "outcome_score", Role.SECOND: "second_score"}
    return [
        one.wording(means[names[one.role]])
        for one in (model.shown if model else ())
        if names[one.role] in means
    ]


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

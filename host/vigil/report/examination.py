"""What people did and said: stimuli, entries, judgements and confounders, cut to what a report can list."""

from collections import Counter
from dataclasses import dataclass

from vigil.analysis import reactivity
from vigil.monitor.entries import Standing, open_confounders
from vigil.report.course import Response, response_to
from vigil.store import Call, Episode, EpisodeGroup, EpisodeKind, Event, EventKind, Recording
from vigil.store.events import STIMULI

MOST_LINES = 200
"""Of any one table."""

_MOST_EPISODES_READ = 20_000
_STANDINGS = {
    Standing.NOT_EXCLUDED: "not excluded",
    Standing.DRUG_SINCE: "a drug was given since the answer",
    Standing.UNANSWERED: "unanswered",
}


@dataclass(frozen=True, slots=True)
class Stimulated:
    event: Event
    clock: Response
    spectrum: reactivity.Response

    @property
    def notable(self) -> bool:
        return self.spectrum.changed or self.clock is Response.FOLLOWED


def stimuli(
    recording: Recording, events: list[Event], result: reactivity.ReactivityResult
) -> list[Stimulated]:
    """The latest."""
    responses = {(one.stimulus.at_s, one.stimulus.kind): one for one in result.responses}
    return [
        Stimulated(event, response_to(recording, event.time_s), responses[event.time_s, event.kind])
        for event in [one for one in events if (one.time_s, one.kind) in responses][-MOST_LINES:]
    ]


def entries(events: list[Event]) -> tuple[int, list[Event]]:
    """How many there are that no other table gives, and those to list: drugs first, then the latest."""
    others = [one for one in events if one.history or (one.kind not in STIMULI and one.item is None)]
    kept = sorted(others, key=lambda event: event.kind is EventKind.DRUG)[-MOST_LINES:]
    return len(others), sorted(kept, key=lambda event: event.time_s)


def confounders_in_words(events: list[Event]) -> tuple[int, str]:
    """How many are open, and which."""
    found = open_confounders(events)
    groups = (
        (", ".join(item.replace("_", " ") for item, its in found.items() if its is standing), words)
        for standing, words in _STANDINGS.items()
    )
    return len(found), "; ".join(f"{items}: {words}" for items, words in groups if items)


@dataclass(frozen=True, slots=True)
class Judged:
    groups: list[EpisodeGroup]
    listed: list[Episode]

    @property
    def count(self) -> int:
        return sum(group.count for group in self.groups)

    @property
    def calls(self) -> Counter[str]:
        return sum((Counter(group.calls) for group in self.groups), Counter())


def judged(recording: Recording) -> Judged:
    def weight(episode: Episode) -> tuple[bool, bool, bool, float]:
        call = episode.judgement and episode.judgement.call
        return (
            call is Call.CEREBRAL,
            call is Call.UNSURE,
            episode.kind is not EpisodeKind.UNJUDGED,
            episode.at_s,
        )

    # Each kind is asked for by itself, so that odd beats do not crowd out the restarts.
    episodes = [
        episode
        for kind in EpisodeKind
        for episode in recording.episodes(kind=kind, limit=_MOST_EPISODES_READ, newest_first=True)
    ]
    listed = sorted(episodes, key=weight)[-MOST_LINES:]
    return Judged(recording.episode_groups(), sorted(listed, key=lambda episode: episode.start_s))

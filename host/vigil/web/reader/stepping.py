"""Finds the next or the previous event, for stepping through a recording."""

from vigil.store import Episode, EpisodeKind, EventKind, Recording
from vigil.web.wire import Json

_APART_S = 0.02  # the page rounds its place, and must not find the same event again
_NEAR = 8  # episodes are listed by their starts, and a long one's peak can lie past the next few
_SEARCHED_FOR_UNJUDGED = 2000


def neighbour(recording: Recording, time_s: float, *, later: bool, group: str | None, unjudged: bool) -> Json:
    """Markers, restarts, patterns and added events; or one group's episodes; or those still to be judged.

    Unjudged stretches can come with every odd heartbeat, so they are stepped through only as a group.
    """
    start_s, end_s = (max(0.0, time_s), None) if later else (0.0, time_s)
    kinds = [None] if group or unjudged else [EpisodeKind.RESTART, EpisodeKind.MISSED]
    limit = _SEARCHED_FOR_UNJUDGED if unjudged else _NEAR
    found: list[tuple[float, Episode | None]] = [
        (episode.at_s, episode)
        for kind in kinds
        for episode in recording.episodes(
            start_s, end_s, kind=kind, group=group, limit=limit, newest_first=not later
        )
        if not (unjudged and episode.judgement)
    ]
    if not (group or unjudged):
        found += [
            (event.time_s, None) for event in recording.events() if event.kind is not EventKind.CONFOUNDER
        ]
        found += [(pattern.start_s, None) for pattern in recording.patterns()]
    way = 1 if later else -1
    # The episode that was just judged drops out by itself, and another may share its moment.
    beyond = [one for one in found if way * (one[0] - time_s) > (-_APART_S if unjudged else _APART_S)]
    at_s, episode = min(beyond, key=lambda one: way * one[0], default=(None, None))
    return {"time_s": at_s, "episode": episode and episode.as_json()}

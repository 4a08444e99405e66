"""What one second cannot tell: when activity and patterns were last seen, and what has gone unjudged."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace

from vigil.analysis.criteria import ACTIVITY_HOLD_S
from vigil.analysis.patterns import PatternShare
from vigil.analysis.results import Pattern, Second
from vigil.findings import Cause, Finding
from vigil.store import Header, Recording

HOUR_S = 3600
LASTING_S = 3
"""A channel that is rejected for this long is named to the nurse. A pop or a cough is over sooner."""

_OF_THE_CONTACT = (Cause.RAILED, Cause.FLAT, Cause.UNATTACHED, Cause.IMPEDANCE)


@dataclass(frozen=True, slots=True)
class Recap:
    """Times are from the start of the running recording, so those before a restart are negative."""

    last_activity_s: float | None = None
    last_pattern: Pattern | None = None
    last_pattern_s: float | None = None
    """The end of the last second that was flagged, within the last hour."""
    pattern_s: float = 0.0
    observed_s: int = 0
    """The seconds of the last hour that had EEG, of which `pattern_s` lay in a pattern."""
    unjudged_share: float | None = None
    """Of the time since the quiet clock left zero. None while it is there."""
    unjudged_channels: tuple[float, ...] = ()
    """For each EEG channel, the share of the quiet clock's time in which it was left out."""
    lasting: tuple[Cause | None, ...] = ()
    """For each EEG channel, what keeps it out of use, unless that may be passing."""

    @property
    def pattern_share(self) -> float | None:
        return self.pattern_s / self.observed_s if self.observed_s else None


class Tally:
    """Takes a recording's seconds in order."""

    def __init__(self, channels: int) -> None:
        self._patterns = PatternShare()
        self._activity_s: float | None = None
        self._wave_s = -math.inf
        self._pattern: tuple[Pattern, float] | None = None
        self._end_s = self._quiet_s = 0
        self._rejected_s = [0] * channels
        self._quality: tuple[Cause | None, ...] = (None,) * channels
        self._zero_the_clock()

    def _zero_the_clock(self) -> None:
        self._run_s = self._counted_s = 0
        self._unjudged_s = 0.0
        self._left_out_s = [0] * len(self._quality)

    def add(self, second: Second) -> None:
        verdict, self._end_s, self._quality = second.verdict, second.index + 1, second.quality
        if second.excursion and second.excursion.likely is None:
            self._wave_s = second.excursion.at_s
        if verdict.finding is Finding.ACTIVITY:
            # The finding outlasts the wave by a minute. Where the wave's own time is known, that is given.
            known = self._end_s - self._wave_s <= ACTIVITY_HOLD_S + 1
            self._activity_s = self._wave_s if known else self._end_s
        self._patterns.add(second)
        if second.pattern:
            self._pattern = second.pattern, self._end_s
        self._rejected_s = [
            s + 1 if why else 0 for s, why in zip(self._rejected_s, second.quality, strict=True)
        ]

        if not verdict.quiet_s:
            self._zero_the_clock()
        else:
            self._run_s += 1
            self._unjudged_s += _unjudged_s(second)
        if verdict.quiet_s > self._quiet_s:
            self._counted_s += 1
            self._left_out_s = [
                s + bool(why) for s, why in zip(self._left_out_s, second.quality, strict=True)
            ]
        self._quiet_s = verdict.quiet_s

    def recap(self) -> Recap:
        recent = self._pattern if self._pattern and self._end_s - self._pattern[1] < HOUR_S else None
        observed_s = self._patterns.observed_s
        return Recap(
            last_activity_s=self._activity_s,
            last_pattern=recent[0] if recent else None,
            last_pattern_s=recent[1] if recent else None,
            pattern_s=(self._patterns.share or 0.0) * observed_s,
            observed_s=observed_s,
            unjudged_share=self._unjudged_s / self._run_s if self._run_s else None,
            unjudged_channels=tuple(s / max(1, self._counted_s) for s in self._left_out_s),
            lasting=tuple(
                why if why in _OF_THE_CONTACT or s >= LASTING_S else None
                for s, why in zip(self._rejected_s, self._quality, strict=True)
            ),
        )


def _unjudged_s(second: Second) -> float:
    return second.unjudged_s if second.verdict.finding in (Finding.QUIET, Finding.INACTIVE) else 1.0


def last_activity_s(recording: Recording) -> float | None:
    """As the page gave it while the recording ran."""
    shown_s = recording.last_activity_s
    if shown_s is None:
        return None
    tally = Tally(len(recording.header.layout.eeg))
    for second in recording.seconds(shown_s - ACTIVITY_HOLD_S - 2, shown_s):
        tally.add(second)
    found_s = tally.recap().last_activity_s
    return shown_s if found_s is None else found_s


class Earlier:
    """What the same patient's earlier recordings, oldest first, add to the recap of the running one.

    Times are kept from the end of the last of them, since a tablet may yet correct the running one's start.
    """

    def __init__(self, recordings: Sequence[Recording]) -> None:
        self._last = recordings[-1]
        self._activity_s: float | None = None
        self._pattern: tuple[Pattern, float] | None = None
        self._observed_s: list[float] = []
        self._flagged_s: list[float] = []
        start_s, later = 0.0, None
        for recording in reversed(recordings):
            end_s = start_s - (_gap_s(recording, later) if later else 0)
            start_s, later = end_s - recording.duration_s, recording.header
            if self._activity_s is None and (time_s := last_activity_s(recording)) is not None:
                self._activity_s = start_s + time_s
            if end_s > -HOUR_S:
                self._add_patterns(recording, start_s)
        self._observed_s.sort()
        self._flagged_s.sort()

    def _add_patterns(self, recording: Recording, start_s: float) -> None:
        since_s = max(0.0, -HOUR_S - start_s)
        spans = recording.patterns(since_s)
        flagged = {
            index for span in spans for index in range(int(max(since_s, span.start_s)), math.ceil(span.end_s))
        }
        for second in recording.seconds(since_s):
            if second.pattern or None in second.quality:
                self._observed_s.append(start_s + second.index)
                if second.index in flagged:
                    self._flagged_s.append(start_s + second.index)
        if spans and self._pattern is None:
            last = spans[-1]
            self._pattern = (
                Pattern(last.kind, last.frequency_hz, last.side, last.start_s),
                start_s + last.end_s,
            )

    def before(self, recap: Recap, header: Header, elapsed_s: float) -> Recap:
        """`recap`, which is of the recording with `header`, with these recordings taken in."""
        gap_s = _gap_s(self._last, header)
        since_s = elapsed_s + gap_s - HOUR_S
        observed_s, pattern_s = (
            len(s) - bisect_left(s, since_s) for s in (self._observed_s, self._flagged_s)
        )
        recap = replace(
            recap, observed_s=recap.observed_s + observed_s, pattern_s=recap.pattern_s + pattern_s
        )
        if recap.last_activity_s is None and self._activity_s is not None:
            recap = replace(recap, last_activity_s=self._activity_s - gap_s)
        if recap.last_pattern is None and self._pattern and self._pattern[1] > since_s:
            recap = replace(recap, last_pattern=self._pattern[0], last_pattern_s=self._pattern[1] - gap_s)
        return recap


def _gap_s(earlier: Recording, later: Header) -> float:
    """How long the box was off. Zero if the dates cannot tell, which makes activity seem more recent."""
    ended_at = earlier.header.time_at(earlier.duration_s)
    if not (ended_at and later.started_at):
        return 0.0
    return max(0.0, later.started_at.timestamp() - ended_at.timestamp())

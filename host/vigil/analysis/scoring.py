"""What the analysis asks of a model."""

from typing import Protocol, runtime_checkable

from vigil.analysis.results import Scores
from vigil.signals import Channel, Floats


class Scorer(Protocol):
    @property
    def context_s(self) -> int:
        """How many seconds of features one score looks at."""

    @property
    def threshold(self) -> float:
        """An activity score at or above this means activity."""

    def score(self, features: Floats, channels: tuple[Channel, ...]) -> Scores:
        """Score (context_s, channels, FEATURES), oldest first, NaN where a window is rejected or missing."""


class Follower(Protocol):
    """Follows one recording for longer than a scorer's context, in memory that does not grow."""

    def step(self, index: int, features: Floats) -> tuple[tuple[str, float], ...]:
        """Take the (channels, FEATURES) of the second `index`, and give scores that are only shown."""


@runtime_checkable
class FollowingScorer(Protocol):
    def follow(self, channels: tuple[Channel, ...]) -> Follower | None:
        """A new follower, if a model needs one. A scorer is shared, so it keeps no recording's state."""


class LongScores:
    """One recording's scores from models that read hours of it. None of them can reach the finding."""

    def __init__(self, scorer: Scorer | None, channels: tuple[Channel, ...]) -> None:
        self._follower = scorer.follow(channels) if isinstance(scorer, FollowingScorer) else None

    def add(self, index: int, features: Floats, scores: Scores) -> Scores:
        """`scores` with these among its others. Call it for each second; those left out count as missing."""
        more = self._follower.step(index, features) if self._follower else ()
        return Scores(scores.activity, scores.others + more) if more else scores

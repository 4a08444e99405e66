"""Flagged seconds gathered into episodes, and into a share of the last hour."""

from collections import Counter, deque
from dataclasses import dataclass, field
from itertools import takewhile

from vigil.analysis.results import Pattern, PatternKind, Second, Side

NOT_A_SEIZURE_DETECTOR = "Vigil is not a seizure detector. No flag does not mean no seizure."

_HOUR_S = 3600
_KINDS = {PatternKind.PERIODIC: "Periodic discharges", PatternKind.RHYTHMIC: "Rhythmic activity"}
_SIDES = {Side.LEFT: "on the left", Side.RIGHT: "on the right", Side.BOTH: "on both sides"}


@dataclass(frozen=True, slots=True)
class Episode:
    """An unbroken stretch of flagged seconds, with their commonest kind and side and median frequency."""

    start_s: float
    end_s: float
    kind: PatternKind
    frequency_hz: float
    side: Side


def pattern_wording(pattern: Pattern | Episode) -> str:
    return f"{_KINDS[pattern.kind]} at {pattern.frequency_hz:.1f} Hz, {_SIDES[pattern.side]}"


@dataclass(slots=True)
class _Open:
    """An episode that may go on. It counts values, so its size does not grow with its length."""

    start_s: float
    end_s: float
    kinds: Counter[PatternKind] = field(default_factory=Counter)
    sides: Counter[Side] = field(default_factory=Counter)
    frequencies_hz: Counter[float] = field(default_factory=Counter)

    def episode(self) -> Episode:
        remaining, median_hz = self.frequencies_hz.total() / 2, 0.0
        for median_hz in sorted(self.frequencies_hz):
            remaining -= self.frequencies_hz[median_hz]
            if remaining <= 0:
                break
        kind, side = self.kinds.most_common(1)[0][0], self.sides.most_common(1)[0][0]
        return Episode(self.start_s, self.end_s, kind, median_hz, side)


class Episodes:
    """Takes seconds in order. Those with no pattern may be left out."""

    def __init__(self) -> None:
        self._closed: list[Episode] = []
        self._open: _Open | None = None

    def add(self, index: int, pattern: Pattern | None) -> None:
        if pattern is None:
            return
        if self._open and pattern.start_s > self._open.end_s:
            self._closed.append(self._open.episode())
            self._open = None
        self._open = self._open or _Open(float(pattern.start_s), index + 1.0)
        self._open.end_s = index + 1.0
        self._open.kinds[pattern.kind] += 1
        self._open.sides[pattern.side] += 1
        self._open.frequencies_hz[round(pattern.frequency_hz, 1)] += 1

    def result(self) -> list[Episode]:
        return [*self._closed, self._open.episode()] if self._open else []


class PatternShare:
    """How much of the last hour lay in an episode. Time without EEG counts neither way."""

    def __init__(self) -> None:
        self._observed: deque[int] = deque()
        self._flagged: deque[int] = deque()

    @property
    def observed_s(self) -> int:
        return len(self._observed)

    @property
    def share(self) -> float | None:
        return len(self._flagged) / len(self._observed) if self._observed else None

    def add(self, second: Second) -> None:
        if second.pattern or None in second.quality:
            self._observed.append(second.index)
        if second.pattern:
            # A pattern is flagged some seconds after it began, and those seconds belong to it.
            first = max(second.pattern.start_s, self._flagged[-1] + 1 if self._flagged else 0)
            run_in = takewhile(lambda index: index >= first, reversed(self._observed))
            self._flagged.extend(sorted(run_in))
        for indices in (self._observed, self._flagged):
            while indices and indices[0] <= second.index - _HOUR_S:
                indices.popleft()

"""Seconds gathered into periods of one finding."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from vigil.analysis.results import Second
from vigil.findings import Cause, Finding
from vigil.signals import PARTIAL_DOUBTS, Layout


@dataclass(frozen=True, slots=True)
class Period:
    start_s: float
    end_s: float
    finding: Finding
    cause: Cause | None = None


class Timeline:
    def __init__(self) -> None:
        self._starts: list[Period] = []

    def add(self, second: Second) -> None:
        finding, cause = second.verdict.finding, second.verdict.cause
        if not self._starts or (self._starts[-1].finding, self._starts[-1].cause) != (finding, cause):
            self._starts.append(Period(float(second.index), second.index + 1.0, finding, cause))

    def periods(self, duration_s: float) -> list[Period]:
        """They cover the duration: what follows the last whole second belongs to the last period."""
        starts = self._starts or [Period(0.0, duration_s, Finding.STARTING)]
        ends_s = [*(period.start_s for period in starts[1:]), duration_s]
        return [replace(period, end_s=end_s) for period, end_s in zip(starts, ends_s, strict=True)]


class DoubtedPart(NamedTuple):
    cause: Cause
    start_s: float
    duration_s: float


@dataclass(frozen=True, slots=True)
class Doubts:
    """What bars `quiet`, in all of a signal or in parts of it."""

    whole: tuple[Cause, ...]
    parts: tuple[DoubtedPart, ...]
    """The periods whose cause is any other doubt. Plain activity often fails the check of the pass band,
    so what counts is the finding, and not the conditions."""

    @classmethod
    def of(cls, layout: Layout, periods: Iterable[Period]) -> "Doubts":
        whole = layout.bars_to_quiet
        partial = set(PARTIAL_DOUBTS).difference(whole)
        parts = (
            DoubtedPart(one.cause, one.start_s, one.end_s - one.start_s)
            for one in periods
            if one.cause and one.cause in partial
        )
        return cls(whole, tuple(parts))

    @property
    def partial_s(self) -> dict[Cause, float]:
        """How long each doubt of the parts lasts in all."""
        totals_s: dict[Cause, float] = {}
        for part in self.parts:
            totals_s[part.cause] = totals_s.get(part.cause, 0) + part.duration_s
        return totals_s

    @property
    def causes(self) -> tuple[Cause, ...]:
        return (*self.whole, *self.partial_s)

    def first_s(self, cause: Cause) -> float:
        return next(part.start_s for part in self.parts if part.cause is cause)


def final_period(periods: Sequence[Period]) -> Period:
    """The last period with a finding about the EEG; if there is none, the fault that lasted longest."""
    for period in reversed(periods):
        if period.finding not in (Finding.STARTING, Finding.CHECK_SIGNAL):
            return period
    faults = [period for period in periods if period.finding is Finding.CHECK_SIGNAL]
    if faults:
        return max(faults, key=lambda period: period.end_s - period.start_s)
    return Period(0.0, periods[-1].end_s if periods else 0.0, Finding.CHECK_SIGNAL)

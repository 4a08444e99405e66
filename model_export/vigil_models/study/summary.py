"""Findings against labels, by recording and by patient."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass
from enum import StrEnum
from typing import Any

from scipy.stats import beta

from vigil.findings import CAUSES, Cause, Finding
from vigil_models.data.cohort import Entry
from vigil_models.study.course import UNDECIDED, Course

FINDINGS = (Finding.ACTIVITY, *UNDECIDED, Finding.QUIET, Finding.INACTIVE)
"""From the furthest from `inactive` to the nearest."""

_FLAT = (Finding.QUIET, Finding.INACTIVE)
_TAIL = 0.025  # on each side of a 95% interval


class Agreement(StrEnum):
    """The gravest first."""

    LIVING_INACTIVE = "living_read_as_inactive"
    LIVING_QUIET = "living_read_as_quiet"
    FALSE_ACTIVITY = "silent_read_as_activity"
    UNDECIDED = "cannot_tell"
    AGREES = "agrees"


WORDINGS = {
    Agreement.LIVING_INACTIVE: "A living brain was read as inactive",
    Agreement.LIVING_QUIET: "A living brain was read as quiet",
    Agreement.FALSE_ACTIVITY: "Activity was read where the label has none",
    Agreement.UNDECIDED: "Vigil could not tell",
    Agreement.AGREES: "Agrees",
}


@dataclass(frozen=True, slots=True)
class Case:
    entry: Entry
    course: Course
    active: bool
    """Whether its label says that there is cerebral activity."""

    @property
    def agreement(self) -> Agreement:
        """One second of `quiet` on a living brain counts, however the recording ends."""
        if self.active and Finding.INACTIVE in self.course.finding_s:
            return Agreement.LIVING_INACTIVE
        if self.active and Finding.QUIET in self.course.finding_s:
            return Agreement.LIVING_QUIET
        if self.course.finding in UNDECIDED:
            return Agreement.UNDECIDED
        if not self.active and self.course.finding == Finding.ACTIVITY:
            return Agreement.FALSE_ACTIVITY
        return Agreement.AGREES

    def as_json(self) -> dict[str, Any]:
        entry, course = self.entry, asdict(self.course)
        del course["strips"]
        facts = {
            "file": str(entry.path),
            "patient": entry.patient,
            "label": entry.label,
            "span_s": entry.span_s,
        }
        return facts | {"agreement": self.agreement} | course


@dataclass(frozen=True, slots=True)
class Share:
    count: int
    of: int
    low: float
    high: float
    """The ends of a 95% interval."""

    def __str__(self) -> str:
        return f"{self.count}/{self.of} = {self.count / self.of:.0%} ({self.low:.1%} to {self.high:.1%})"


@dataclass(frozen=True, slots=True)
class Rate:
    wording: str
    recordings: Share
    patients: Share


def share(patients: Sequence[Sequence[bool]]) -> Share:
    """Of all the patients' recordings, with Clopper and Pearson's interval.

    One patient's recordings are alike, so the interval uses the number of independent ones that would vary
    as much (Korn and Graubard 1998). Where nothing varies, that is taken to be the number of patients.
    """
    count, total = sum(map(sum, patients)), sum(map(len, patients))
    mean, size = count / total, float(len(patients))
    if 0 < count < total and len(patients) > 1:
        variance = sum((sum(one) - mean * len(one)) ** 2 for one in patients) / total**2
        size = min(total, mean * (1 - mean) / variance) if variance else total
    hits = mean * size
    low = beta.ppf(_TAIL, hits, size - hits + 1) if count else 0.0
    high = beta.ppf(1 - _TAIL, hits + 1, size - hits) if count < total else 1.0
    return Share(count, total, float(low), float(high))


@dataclass(frozen=True, slots=True)
class Study:
    source: str
    model_id: str
    cases: Sequence[Case]
    skipped: Sequence[str]

    @property
    def simulated(self) -> int:
        return sum(case.course.simulated for case in self.cases)

    @property
    def active_labels(self) -> list[str]:
        return sorted({case.entry.label for case in self.cases if case.active})

    @property
    def counts(self) -> dict[str, dict[str, int]]:
        """Recordings, by label and last finding."""
        return _counted((case.entry.label, case.course.finding) for case in self.cases)

    @property
    def patient_counts(self) -> dict[str, dict[str, int]]:
        """Patients, by label and the finding of theirs that fits it least."""
        groups = _grouped(self.cases, lambda case: (case.entry.label, case.entry.patient))
        worst = (
            (max if cases[0].active else min)(
                cases, key=lambda case: FINDINGS.index(Finding(case.course.finding))
            )
            for cases in groups
        )
        return _counted((case.entry.label, case.course.finding) for case in worst)

    @property
    def rates(self) -> dict[str, Rate]:
        """A patient counts towards a failure with any recording, and towards a success only with all."""
        living = [case for case in self.cases if case.active]
        silent = [case for case in self.cases if not case.active]
        long = [case for case in silent if case.course.duration_s > case.course.needed_s]
        table: dict[str, tuple[str, list[Case], Callable[[Course], bool], Callable[[list[bool]], bool]]] = {
            "active_ever_inactive": ("With activity: ever inactive", living, _reached, any),
            "active_ever_quiet": ("With activity: ever quiet or inactive", living, _ever_flat, any),
            "active_found": ("With activity: ends as activity", living, _ends(Finding.ACTIVITY), all),
            "active_undecided": ("With activity: cannot tell", living, _ends(*UNDECIDED), any),
            "silent_found": ("Without: ends as quiet or inactive", silent, _ends(*_FLAT), all),
            "silent_reached": ("Without, and long enough: reaches inactive", long, _reached, all),
            "silent_activity": ("Without: ends as activity", silent, _ends(Finding.ACTIVITY), any),
            "silent_undecided": ("Without: cannot tell", silent, _ends(*UNDECIDED), any),
        }
        rates = {}
        for name, (wording, cases, holds, pooled) in table.items():
            patients = [
                [holds(case.course) for case in own] for own in _grouped(cases, lambda one: one.entry.patient)
            ]
            if patients:
                rates[name] = Rate(wording, share(patients), share([[pooled(own)] for own in patients]))
        return rates

    @property
    def time_to_inactive_s(self) -> dict[str, float] | None:
        """Over the recordings without activity that reached it."""
        times_s = [
            at_s for case in self.cases if not case.active and (at_s := case.course.inactive_at_s) is not None
        ]
        if not times_s:
            return None
        spread = {"shortest": min(times_s), "median": statistics.median(times_s), "longest": max(times_s)}
        return {"recordings": len(times_s), **spread}

    @property
    def causes(self) -> list[dict[str, Any]]:
        """Why Vigil could not tell: how many recordings end so, and how much of all the time it took."""
        endings = Counter(case.course.cause for case in self.cases if case.course.finding in UNDECIDED)
        seconds = sum((Counter(case.course.undecided_s) for case in self.cases), Counter[str]())
        total_s = sum(case.course.duration_s for case in self.cases)
        rows: list[dict[str, Any]] = [
            {
                "cause": cause,
                "wording": CAUSES[Cause(cause)].wording if cause else "Too short for a finding",
                "recordings": endings[cause],
                "seconds": seconds[cause or ""],
                "share": seconds[cause or ""] / total_s,
            }
            for cause in {*endings, *seconds}
        ]
        return sorted(rows, key=lambda row: (-row["recordings"], -row["seconds"], row["wording"]))

    @property
    def disagreements(self) -> list[Case]:
        """The gravest kind first, and within it the longest on the quiet clock."""
        cases = (case for case in self.cases if case.agreement is not Agreement.AGREES)
        return sorted(
            cases, key=lambda case: (list(Agreement).index(case.agreement), -case.course.longest_quiet_s)
        )

    def as_json(self) -> dict[str, Any]:
        return {
            "source": self.source,
            "model": self.model_id,
            "active": self.active_labels,
            "simulated": self.simulated,
            "counts": self.counts,
            "patient_counts": self.patient_counts,
            "rates": {name: asdict(rate) for name, rate in self.rates.items()},
            "time_to_inactive_s": self.time_to_inactive_s,
            "cannot_tell": self.causes,
            "disagreements": [str(case.entry.path) for case in self.disagreements],
            "recordings": [case.as_json() for case in self.cases],
            "skipped": list(self.skipped),
        }


def _ends(*findings: Finding) -> Callable[[Course], bool]:
    return lambda course: course.finding in findings


def _reached(course: Course) -> bool:
    return course.inactive_at_s is not None


def _ever_flat(course: Course) -> bool:
    return any(finding in course.finding_s for finding in _FLAT)


def _grouped(cases: Iterable[Case], key: Callable[[Case], object]) -> list[list[Case]]:
    groups = defaultdict(list)
    for case in cases:
        groups[key(case)].append(case)
    return list(groups.values())


def _counted(pairs: Iterable[tuple[str, str]]) -> dict[str, dict[str, int]]:
    counts: dict[str, dict[str, int]] = {}
    for (label, finding), count in sorted(Counter(pairs).items()):
        counts.setdefault(label, {})[finding] = count
    return counts

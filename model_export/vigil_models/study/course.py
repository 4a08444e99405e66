"""One file through the whole analysis, kept in the cache with a strip of traces for each finding."""

import json
import math
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from vigil.analysis import Second, Timeline, final_period
from vigil.atomic import save
from vigil.errors import VigilError
from vigil.files.bids import side_files
from vigil.findings import Finding
from vigil.offline import Analysis, Options, prepare
from vigil.offline.api import Prepared
from vigil.report import draw_strip
from vigil.signals import Block
from vigil.store import Skip
from vigil.words import clock, describe
from vigil_models.data.extraction import cache_stem

VERSION = 1  # part of the cache's key

UNDECIDED = (Finding.INDETERMINATE, Finding.CHECK_SIGNAL)

_STRIP_S = 5


@dataclass(frozen=True, slots=True)
class Course:
    """What Vigil said of the stretch that a label speaks of. Findings and causes are their codes."""

    finding: str
    """The last about the EEG, as `vigil analyze` gives it."""
    cause: str | None
    duration_s: int
    needed_s: int
    """The quiet time that `inactive` needs."""
    inactive_at_s: int | None
    """Counted from the stretch's start."""
    longest_quiet_s: int
    finding_s: dict[str, int]
    undecided_s: dict[str, int]
    """By cause."""
    simulated: bool
    warnings: list[str]
    strips: dict[str, tuple[str, str]]
    """A caption and an SVG for each finding: the largest wave of its last period."""


@dataclass(frozen=True, slots=True)
class Job:
    path: Path
    span_s: tuple[float, float] | None
    options: Options
    model_id: str
    key: str
    """All else that the result depends on."""
    cache: Path

    def cached(self) -> Course | None:
        try:
            return Course(**json.loads(self._entry().read_bytes()))
        except (OSError, TypeError, ValueError):
            return None

    def run(self) -> Course:
        prepared = prepare(self.path, **self.options)
        if prepared.models.id != self.model_id:
            raise VigilError(f"{self.path}: its worker has another model; give a --data-dir that all share")
        course = _follow(prepared, self.span_s or (0, math.inf))
        save(self._entry(), [json.dumps(asdict(course)).encode()])
        return course

    def _entry(self) -> Path:
        # A BIDS file's filters and units are stated beside it.
        sides = [path for ending in ("eeg.json", "channels.tsv") for path in side_files(self.path, ending)]
        facts = (
            VERSION,
            self.span_s,
            self.options,
            self.model_id,
            self.key,
            [one.read_bytes() for one in sides],
        )
        return cache_stem(self.path, self.cache, "validate", *facts).with_suffix(".json")


def _follow(prepared: Prepared, span_s: tuple[float, float]) -> Course:
    """The analysis always runs from the file's start, as it did at the bedside."""
    analysis, first = prepared.analysis, math.floor(span_s[0])
    timeline, strips, longest_quiet_s, inactive_at_s = Timeline(), _Strips(), 0, None
    finding_s, undecided_s = Counter[str](), Counter[str]()
    for second, count in _runs(analysis, first, span_s[1]):
        verdict = second.verdict
        timeline.add(second)
        strips.add(second)
        finding_s[verdict.finding.value] += count
        longest_quiet_s = max(longest_quiet_s, int(verdict.quiet_s))
        if verdict.finding in UNDECIDED and verdict.cause:
            undecided_s[verdict.cause.value] += count
        if verdict.finding is Finding.INACTIVE and inactive_at_s is None:
            inactive_at_s = second.index - first
    if not finding_s:
        raise VigilError(f"{analysis.file.path}: holds not one second of the stretch that is labelled")
    final, export = final_period(timeline.periods(first + finding_s.total())), analysis.file.export
    return Course(
        finding=final.finding.value,
        cause=final.cause and final.cause.value,
        duration_s=finding_s.total(),
        needed_s=analysis.criteria.quiet_needed_s,
        inactive_at_s=inactive_at_s,
        longest_quiet_s=longest_quiet_s,
        finding_s=dict(finding_s),
        undecided_s=dict(undecided_s),
        simulated=bool(export and export.header.simulated),
        warnings=list(prepared.warnings),
        strips={
            finding.value: (
                f"{clock(peak.index)}. {describe(peak.verdict)}.",
                draw_strip(analysis.file.layout, seconds),
            )
            for finding, (peak, seconds) in strips.chosen.items()
        },
    )


def _runs(analysis: Analysis, first: int, end_s: float) -> Iterator[tuple[Second, int]]:
    """The seconds of a stretch, each with the number that it stands for: many, inside a long gap."""
    for part in analysis.parts():
        if not isinstance(part, Block):
            second, count = (part.second, part.seconds) if isinstance(part, Skip) else (part, 1)
            if second.index >= end_s:
                return
            if (within := math.ceil(min(end_s, second.index + count)) - max(first, second.index)) > 0:
                yield second, within


class _Strips:
    """Keeps the seconds around the largest wave of each finding's latest period."""

    def __init__(self) -> None:
        self.chosen: dict[Finding, tuple[Second, list[Second]]] = {}
        self._recent: deque[Second] = deque(maxlen=_STRIP_S // 2 + 1)

    def add(self, second: Second) -> None:
        finding = second.verdict.finding
        begins = not self._recent or self._recent[-1].verdict.finding is not finding
        self._recent.append(second)
        for _, seconds in self.chosen.values():
            if len(seconds) < _STRIP_S:
                seconds.append(second)
        if begins or _size(second) > _size(self.chosen[finding][0]):
            self.chosen[finding] = second, list(self._recent)


def _size(second: Second) -> float:
    """What restarted the clock, where something did. Else the largest usable channel."""
    if second.excursion:
        return second.excursion.amplitude_uv
    usable = [cause is None for cause in second.quality]
    return float(np.fmax.reduce(second.amplitude_uv[usable], initial=0))

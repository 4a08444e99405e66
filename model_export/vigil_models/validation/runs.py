"""One case through the box's analysis and its shipped model, and through the papers' plain measures."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from vigil.analysis import FEATURES, Analyzer, Period, Second, Timeline, final_period
from vigil.analysis.measures.features import window_features
from vigil.findings import Finding
from vigil.model import Models, load_models
from vigil.settings import DEFAULT_MONTAGE
from vigil.signals import Block, Floats, Layout
from vigil.simulation import layout

_PLAIN_S = 60
_BLOCK = 15_000


@dataclass(frozen=True, slots=True)
class Run:
    periods: list[Period]
    restarts_s: list[int]
    plain_energy: float
    plain_apen: float
    """As in Zhang et al. 2023: the mean over channels with the heartbeat left in. The median of a minute."""

    @property
    def final(self) -> Period:
        return final_period(self.periods)

    def first_s(self, *findings: Finding) -> float:
        """When one of these findings was first on show."""
        return min(
            (period.start_s + 1 for period in self.periods if period.finding in findings), default=np.inf
        )

    @property
    def ever_quiet(self) -> bool:
        return bool(self.first_s(Finding.QUIET, Finding.INACTIVE) < np.inf)


def run_both(make: Callable[[], Floats]) -> tuple[Run, Run]:
    """With the ECG lead, and without it."""
    signal = make()
    return run(signal, layout()), run(signal[:-1], layout(DEFAULT_MONTAGE[:-1]))


def run(signal: Floats, its_layout: Layout) -> Run:
    analyzer, timeline = Analyzer(its_layout, scorer=_shipped()), Timeline()
    restarts_s, plain = [], []

    def note(seconds: list[Second]) -> None:
        for second in seconds:
            timeline.add(second)
            if second.verdict.restarted:
                restarts_s.append(second.index)
            if second.index < _PLAIN_S and second.traces:
                # The papers know no faults: what is missing or stuck is a flat line to them.
                plain.append(window_features(np.nan_to_num(second.traces.filtered_uv)).mean(axis=0))

    for start in range(0, signal.shape[1], _BLOCK):
        note(analyzer.feed(Block(signal[:, start : start + _BLOCK])))
    note(analyzer.finish())
    energy, apen = np.median(plain, axis=0)[[FEATURES.index("energy"), FEATURES.index("apen")]]
    return Run(timeline.periods(signal.shape[1] / its_layout.sample_rate_hz), restarts_s, energy, apen)


@cache
def _shipped() -> Models:
    return load_models()

"""Timing that stays meaningful on a busy machine."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

ROUND_S = 0.05


def race(
    runners: Mapping[str, Callable[[Any], object]], inputs: Sequence[Any], rounds: int
) -> dict[str, float]:
    """CPU seconds a call for each runner: the mean over all inputs, in the best round.

    The runners take turns, so that they meet the same load. Many different inputs keep the branch
    predictor from learning one of them.
    """
    best = dict.fromkeys(runners, float("inf"))
    for runner in runners.values():
        runner(inputs[0])  # imports and just-in-time compilation are not the work
    for _ in range(rounds):
        for name, runner in runners.items():
            spent_s = 0.0
            while spent_s < ROUND_S:
                start = time.process_time()
                for one in inputs:
                    runner(one)
                pass_s = time.process_time() - start
                best[name] = min(best[name], pass_s / len(inputs))
                spent_s += pass_s
    return best


def duration(seconds: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3)):
        if seconds >= 0.9995 * size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.3g} µs"


@dataclass(frozen=True)
class Comparison:
    work: str
    times_s: Mapping[str, float]
    """By runner; "Vigil" is one of them, and "portable" may be."""

    HEADER = "| Work | Vigil | Portable build | Peers | Ratio to the faster |\n|---|---|---|---|---|"

    def __str__(self) -> str:
        peers = dict(self.times_s)
        ours_s, portable_s = peers.pop("Vigil"), peers.pop("portable", None)
        ratio = min(peers.values()) / ours_s
        cells = [
            self.work,
            duration(ours_s),
            duration(portable_s) if portable_s else "",
            ", ".join(f"{name} {duration(seconds)}" for name, seconds in peers.items()),
            f"**{ratio:.1f}**",
        ]
        return f"| {' | '.join(cells)} |"

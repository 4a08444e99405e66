"""The heartbeat as each row records it: one whole cardiac cycle, learned beat by beat.

Cycles overlap when the heart is fast, so they are added together rather than cut apart, and what is left over
at each sample is shared out among the cycles that cover it. Signals are differences between samples.
"""

import math
from dataclasses import dataclass

import numpy as np

from vigil.analysis.cardiac.cycle import AFTER, BEFORE, LENGTH, QRS, looks_cardiac
from vigil.analysis.cardiac.waveforms import delayed, inner, trend_basis
from vigil.signals import Floats
from vigil_kernels import peak_to_peak

_CLAIM_AT = {-BEFORE: 0.02, -45: 0.5, -22: 1, -12: 50, 14: 50, 26: 1, 100: 1, 150: 0.2, AFTER: 0.02}
CLAIM = np.interp(np.arange(-BEFORE, AFTER), list(_CLAIM_AT), list(_CLAIM_AT.values()))
"""How strongly a cycle claims a sample that another cycle covers too."""

_MEMORY_BEATS = 40
_LARGEST_STEP = 0.25  # cycles are placed two beats before they teach, so a larger step would overshoot
_QUIETEST_UV2 = 0.1
_ROUGH_UV = 0.25
_OUTGROWN = 25  # times the weight; a full memory has four times that of the first ten beats
_OUT_OF_ERROR = 7.0
_REVIEW_BEATS = 4

_CLOSING = np.minimum(CLAIM, 1) / np.minimum(CLAIM, 1).sum()
_TREND = trend_basis(LENGTH)


@dataclass(frozen=True, slots=True)
class Lesson:
    """What one beat has to teach."""

    left_over: Floats
    """(rows, LENGTH), in the template's own time."""
    share: Floats
    """How much of each sample is this beat's."""
    seen: Floats
    """(rows,): 1 where the row had signal."""


class Template:
    def __init__(self, rows: int, scalp_rows: int, *, by_lead: bool = False) -> None:
        self.qrs_uv = np.zeros(rows)
        self.late_uv = np.zeros(rows)
        self.believed = np.ones(rows, dtype=bool)
        """The rows whose cycle looks cardiac. The others keep theirs."""
        self.on_scalp = False
        """Whether the QRS stands out of the average's own error on some scalp row."""
        self._slope = np.zeros((rows, LENGTH))
        self._scalp = slice(scalp_rows)
        self._by_lead = by_lead
        self._weight = np.zeros(rows)  # one over the variance of the template's error
        self._least_weight = np.zeros(rows)
        self._previous = np.zeros((rows, LENGTH))
        self._beats = 0

    @property
    def outgrown(self) -> bool:
        """It was learned under EEG that has since died down, and is better learned afresh than mended."""
        rough = self._least_weight < _ROUGH_UV**-2
        return bool((rough & (self._weight > _OUTGROWN * self._least_weight))[self._scalp].any())

    def placed(self, at: float) -> tuple[int, Floats]:
        """The first sample, and the values, of the cycle of a beat."""
        whole = math.floor(at)
        return whole - BEFORE, delayed(self._slope, at - whole)

    def learn_all(self, lessons: list[Lesson]) -> None:
        """Go over the first beats, of which there are two or more. This may be repeated."""
        left_over = np.stack([lesson.left_over for lesson in lessons])
        between = _trust(np.diff(left_over, axis=0))
        weights = np.maximum(np.concatenate([between[:1], between]), np.concatenate([between, between[-1:]]))
        weights *= [lesson.seen for lesson in lessons]
        self._weight = self._least_weight = weights.sum(axis=0)
        shares = np.stack([lesson.share for lesson in lessons])
        self._move(np.einsum("brn,bn,br->rn", left_over, shares, weights / (self._weight + 1e-12)))
        self._review()

    def learn(self, lesson: Lesson) -> None:
        weight = _trust(lesson.left_over - self._previous) * lesson.seen
        self._previous = lesson.left_over
        self._weight = self._weight * (1 - lesson.seen / _MEMORY_BEATS) + weight
        self._least_weight = np.minimum(self._least_weight, self._weight)
        step = np.minimum(_LARGEST_STEP, weight / (self._weight + 1e-12))
        self._move(lesson.left_over * lesson.share * step[:, None])
        self._beats += 1
        if not self._beats % _REVIEW_BEATS:
            self._review()

    def _move(self, change: Floats) -> None:
        # A drifting baseline adds the same slope everywhere; a cycle ends where it began.
        self._slope += change - change.sum(axis=1, keepdims=True) * _CLOSING

    def _review(self) -> None:
        level = self._slope.cumsum(axis=1)
        self.qrs_uv, self.late_uv = peak_to_peak(level[:, QRS]), peak_to_peak(level[:, QRS.stop :])
        error_uv = 1 / np.sqrt(self._weight[self._scalp] + 1e-12)
        self.on_scalp = bool((self.qrs_uv[self._scalp] > _OUT_OF_ERROR * error_uv).any())
        self.believed[self._scalp] = looks_cardiac(level[self._scalp], error_uv, by_lead=self._by_lead)


def _trust(difference: Floats) -> Floats:
    """The weight of a beat, from how it differs from its neighbour: one under a burst teaches little."""
    level = difference.cumsum(axis=-1)
    level -= (level @ _TREND) @ _TREND.T
    return np.asarray(1 / (inner(level, level) / (2 * LENGTH) + _QUIETEST_UV2))

"""The heartbeat as each row records it: one whole cardiac cycle, learned beat by beat.

Cycles overlap when the heart is fast, so they are added together rather than cut apart, and what is left over
at each sample is shared out among the cycles that cover it. Signals are differences between samples.
"""

import math
from dataclasses import dataclass

import numpy as np

from vigil.analysis.cardiac.beat_window import QRS_BUMP
from vigil.analysis.cardiac.cycle import (
    AFTER,
    BEFORE,
    LATE,
    LENGTH,
    QRS_WITHOUT_DRIFT,
    WIDE_QRS,
    looks_cardiac,
)
from vigil.analysis.cardiac.cycle_in_lead import mismatch
from vigil.analysis.cardiac.scalp import HALF_QRS
from vigil.analysis.cardiac.waveforms import delayed, inner, smoothed, trend_basis
from vigil.signals import Floats
from vigil_kernels import peak_to_peak

_WEIGHT_AT = {-BEFORE: 0.02, -45: 0.5, -22: 1, -12: 50, 14: 50, 26: 1, 100: 1, 150: 0.2, AFTER: 0.02}
OVERLAP_WEIGHT = np.interp(np.arange(-BEFORE, AFTER), list(_WEIGHT_AT), list(_WEIGHT_AT.values()))
"""Where cycles overlap, what is left over is shared among them in proportion to this."""

_MEMORY_BEATS = 40
_LARGEST_STEP = 0.25  # cycles are placed two beats before they are averaged, so a larger step would overshoot
_QUICKER_IN_FIELD = 3.0  # a real heart changes within seconds, but only inside its field
_DISTURBED = 6.0  # times the power of the other rows
_QUIETEST_UV2 = 0.1
_ROUGH_UV = 0.35
_MUCH_QUIETER = 25  # times the precision; a full memory has four times that of the first ten beats
_OUT_OF_ERROR, _OVER_ERROR = 7.0, 4.5  # the QRS on the best row, and on a third of them
_T_WAVE_IN_LEAD, _T_WAVE_ON_SCALP = 0.03, 0.08  # of the QRS, at the least
_FEWEST_BEATS = 3
_REVIEW_BEATS = 8
_PROVEN_BEATS = 40  # waves that wander by a few percent have lost step with the heart by then
_STILL_CONTRADICTED = 0.5  # of the mismatch that began it, so that the finding does not flicker
_BEYOND_LEAD_UV = 2.0  # by which slow waves may exceed the lead's, in proportion, and be believed at once

_CLOSING = np.minimum(OVERLAP_WEIGHT, 1) / np.minimum(OVERLAP_WEIGHT, 1).sum()
_P_AND_T = np.ascontiguousarray(
    smoothed(np.eye(LENGTH), 21)[:, np.r_[4 : WIDE_QRS.start - 6 : 4, WIDE_QRS.stop : LATE.stop : 4]]
)
_TREND = trend_basis(LENGTH)


@dataclass(frozen=True, slots=True)
class Residual:
    """What one beat left once the templates were taken out."""

    slope: Floats
    """(rows, LENGTH), in the template's own time."""
    share: Floats
    """How much of each sample is this beat's."""
    seen: Floats
    """(rows,): 1 where the row had signal."""


class Template:
    def __init__(self, rows: int, scalp_rows: int, lead_row: int | None) -> None:
        self.qrs = np.zeros((rows, len(QRS_BUMP)))
        """The QRS alone, in µV."""
        self.qrs_uv = np.zeros(rows)
        self.late_uv = np.zeros(rows)
        self.error_uv = np.full(rows, np.inf)
        self.believed = np.ones(rows, dtype=bool)
        """The rows whose cycle looks cardiac. The others keep theirs."""
        self.on_scalp = False
        """Whether it is a heartbeat, and its QRS stands out of the average's own error on some scalp row."""
        self.contradicted = False
        """The scalp has waves that the lead would show too, if they were the heart's."""
        self.beats = 0
        self._beyond_lead = False
        self._slope = np.zeros((rows, LENGTH))
        self._scalp, self.lead_row = slice(scalp_rows), lead_row
        self._precision = np.zeros(rows)  # one over the variance of the template's error
        self._least_precision = np.full(rows, np.inf)
        self._previous = np.zeros((rows, LENGTH))

    @property
    def ready(self) -> bool:
        """It has had enough beats, and looks cardiac on most of the scalp."""
        believed = self.believed[self._scalp]
        return self.beats >= _FEWEST_BEATS and 2 * int(np.count_nonzero(believed)) > len(believed)

    @property
    def qrs_slope(self) -> Floats:
        return self._slope[:, BEFORE - HALF_QRS : BEFORE + HALF_QRS + 1]

    @property
    def newly_learned(self) -> bool:
        return self.beats < _PROVEN_BEATS

    @property
    def unproven(self) -> bool:
        """Most rows have slow waves that the lead lacks, and it is too soon to know that they keep step."""
        return self.newly_learned and self._beyond_lead

    @property
    def averaged_beats(self) -> float:
        """The template is as free of the background as a plain mean of this many."""
        return min(self.beats, 2 * _MEMORY_BEATS / _QUICKER_IN_FIELD)

    @property
    def stale(self) -> bool:
        """It was averaged under EEG that has since died down, and is better begun afresh than mended."""
        rough = self._least_precision < _ROUGH_UV**-2
        return bool((rough & (self._precision > _MUCH_QUIETER * self._least_precision))[self._scalp].any())

    def placed(self, at: float) -> tuple[int, Floats]:
        """The first sample, and the values, of the cycle of a beat."""
        whole = math.floor(at)
        return whole - BEFORE, delayed(self._slope, at - whole)

    def average_all(self, residuals: list[Residual]) -> None:
        """Go over the first beats, of which there are two or more. This may be repeated."""
        slopes = np.stack([residual.slope for residual in residuals])
        between = _precision(np.diff(slopes, axis=0))
        weights = np.maximum(np.concatenate([between[:1], between]), np.concatenate([between, between[-1:]]))
        weights *= [residual.seen for residual in residuals]
        self._precision = self._least_precision = weights.sum(axis=0)
        shares = np.stack([residual.share for residual in residuals])
        self._move(
            np.einsum("brn,bn,br->rn", slopes, shares, self._in_step(weights / (self._precision + 1e-12)))
        )
        self.beats = len(residuals)
        self._review()

    def add(self, residual: Residual, projection: Floats, *, subtracted: bool) -> bool:
        """Average one more beat, whose cycle may have been `subtracted`. True if that led to a review."""
        slope = residual.slope if subtracted else residual.slope - self._slope
        weight = _precision(slope - self._previous * subtracted) * residual.seen
        self._previous = slope
        self._precision = self._precision * (1 - residual.seen / _MEMORY_BEATS) + weight
        self.beats += 1
        if self.beats >= _REVIEW_BEATS:
            self._least_precision = np.minimum(self._least_precision, self._precision)
        step = self._in_step(weight / (self._precision + 1e-12))
        step = (
            np.minimum(_LARGEST_STEP, step)
            if subtracted
            else np.minimum(step, residual.seen / min(self.beats, 4))
        )
        change = slope * residual.share * step[:, None]
        if subtracted:
            quicker = min(_QUICKER_IN_FIELD, _LARGEST_STEP / (step[self._scalp].max() + 1e-12)) - 1
            change[self._scalp] += quicker * (projection @ change[self._scalp])
        self._move(change)
        if due := not self.beats % _REVIEW_BEATS or _FEWEST_BEATS <= self.beats < _REVIEW_BEATS:
            self._review()
        return due

    def _in_step(self, steps: Floats) -> Floats:
        """Rows move together, or the template would lose the heart's field. A disturbed one holds back."""
        scalp = np.where(steps[..., self._scalp] > 0, steps[..., self._scalp], 1)
        common = np.sort(scalp)[..., (scalp.shape[-1] - 1) // 2, None]
        return np.asarray(np.minimum(common, _DISTURBED * steps))

    def _move(self, change: Floats) -> None:
        # A drifting baseline adds the same slope everywhere; a cycle ends where it began.
        self._slope += change - change.sum(axis=1, keepdims=True) * _CLOSING

    def _review(self) -> None:
        level, scalp = self._slope.cumsum(axis=1), self._scalp
        self.qrs = level[:, WIDE_QRS] @ QRS_WITHOUT_DRIFT
        self.qrs_uv, self.late_uv = (
            peak_to_peak(level[:, WIDE_QRS] @ QRS_BUMP),
            peak_to_peak(level[:, WIDE_QRS.stop :]),
        )
        self.error_uv = 1 / np.sqrt(self._precision + 1e-12)
        lead_uv = None if self.lead_row is None else level[self.lead_row]
        self.believed[scalp] = looks_cardiac(level[scalp], self.error_uv[scalp], lead_uv)
        # One electrode on the patient does not show that the others are.
        sizes = (self.qrs_uv / self.error_uv)[scalp]
        stands_out = sizes.max() > _OUT_OF_ERROR and 3 * np.count_nonzero(sizes > _OVER_ERROR) >= len(sizes)
        waves_uv = peak_to_peak(level @ _P_AND_T)
        self.on_scalp = bool(stands_out) and self._has_t_wave(waves_uv)
        if self.lead_row is not None:
            self._compare_with_lead(level, waves_uv, self.lead_row)

    def _compare_with_lead(self, level_uv: Floats, waves_uv: Floats, lead: int) -> None:
        scalp = self._scalp
        largest_uv = float(self.qrs_uv[scalp].max())
        rows, scales = [*range(scalp.stop), lead], np.ones(scalp.stop + 1)
        scales[-1] = largest_uv / (self.qrs_uv[lead] + 1e-9)
        missed = mismatch(level_uv[rows] * scales[:, None], largest_uv, self.error_uv[rows] * scales)
        self.contradicted = missed > (_STILL_CONTRADICTED if self.contradicted else 1)
        if self.newly_learned:
            share = waves_uv[lead] / (self.qrs_uv[lead] + 1e-9)
            due_uv = share * np.median(self.qrs_uv[scalp])
            self._beyond_lead = bool(np.median(waves_uv[scalp]) > due_uv + _BEYOND_LEAD_UV)

    def _has_t_wave(self, waves_uv: Floats) -> bool:
        """A drip's spikes repeat like a heartbeat, but have no slow wave before or after them."""
        scalp, lead = self._scalp, self.lead_row
        on_scalp = waves_uv[scalp] > _T_WAVE_ON_SCALP * self.qrs_uv[scalp].max() + 2 * self.error_uv[scalp]
        if lead is None:
            return bool(on_scalp.any())
        clear = on_scalp & (waves_uv > _OUT_OF_ERROR * self.error_uv)[scalp]
        return bool(
            clear.any() or waves_uv[lead] > _T_WAVE_IN_LEAD * self.qrs_uv[lead] + 3 * self.error_uv[lead]
        )


def _precision(difference: Floats) -> Floats:
    """The weight of a beat, from how it differs from its neighbour: one under a burst counts for little."""
    level = difference.cumsum(axis=-1)
    level -= (level @ _TREND) @ _TREND.T
    return np.asarray(1 / (inner(level, level) / (2 * LENGTH) + _QUIETEST_UV2))

"""Finding the breath, and taking its slow wave out of the scalp once a witness keeps step with it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from vigil.analysis.artefacts.breath_cycle import BreathCycle
from vigil.analysis.artefacts.breath_witness import STEPS_A_SECOND, rhythm_hz
from vigil.analysis.artefacts.uneven_breath import UnevenBreath
from vigil.analysis.results import RATE_HZ
from vigil.signals import Floats

STEP = RATE_HZ // STEPS_A_SECOND
PREDICTED_S = 3

_KEPT = 60 * STEPS_A_SECOND
_FEWEST_S = 18  # six breaths of a usual ventilator
_SEARCH_S = 6
_LARGEST = 1e12  # on a breathing channel, in any unit
_SMALLEST_UV = 1.0
_LOST, _LOST_S = 0.7, 20
_STEP_MIDDLES = STEP * (np.arange(STEPS_A_SECOND) + 0.5)


class Breath:
    """Rows are the scalp channels, the ECG lead's baseline and QRS size, then any breathing channels."""

    def __init__(self, scalp_rows: int, breathing_rows: int) -> None:
        self._scalp_rows = scalp_rows
        self._changes = np.zeros((scalp_rows + 2 + breathing_rows, 0))
        self._known = self._changes  # which also holds what is known of the next second
        self._subtracted = np.zeros((scalp_rows, _KEPT + 2 * STEPS_A_SECOND))  # the slope, to its end
        self._last = np.full(len(self._changes), np.nan)
        self._cycle: BreathCycle | None = None
        self._witnessed_hz: float | None = None
        self._seconds = self._lost_s = 0
        self._uneven = UnevenBreath()

    @property
    def rate_bpm(self) -> float | None:
        hz = self._cycle.hz if self._cycle and self._cycle.witnesses.in_step else self._witnessed_hz
        return hz and 60 * hz

    @property
    def field(self) -> Floats | None:
        return self._cycle.field if self._cycle else None

    @property
    def trace_field(self) -> Floats | None:
        """The field, if what is left of it in the last second can only be a small trace."""
        witnessed = self._cycle and self._cycle.witnesses.in_step
        return self.field if witnessed and not self._uneven.refused else None

    def follow(
        self, start: int, slope: Floats, qrs_sizes: Sequence[tuple[float, float]], breathing: Floats
    ) -> Floats | None:
        """Take in the second from `start`, and give the breath's slope from then for PREDICTED_S, if known.

        `slope` is of the scalp and the lead without the heartbeat, and may go on past the second.
        """
        ahead = slope.shape[1] // STEP - STEPS_A_SECOND
        level = slope[:, : STEP * (STEPS_A_SECOND + ahead)].cumsum(axis=1)
        levels = np.zeros((len(self._last), STEPS_A_SECOND + ahead))
        levels[: len(level)] = np.add.reduce(level.reshape(len(level), -1, STEP), 2) / STEP
        if qrs_sizes:
            times, sizes = np.transpose(qrs_sizes)
            levels[len(level), :STEPS_A_SECOND] = np.interp(start + _STEP_MIDDLES, times, sizes)
        if len(breathing):
            breathing = np.where(np.abs(breathing) < _LARGEST, breathing, np.nan)
            means = breathing.reshape(len(breathing), -1, STEP).mean(axis=2)
            levels[len(level) + 1 :, :STEPS_A_SECOND] = means
        changes = levels - np.concatenate([self._last[:, None], levels[:, :-1]], axis=1)
        changes[~np.isfinite(changes)] = 0
        self._last = levels[:, STEPS_A_SECOND - 1]
        self._last[: len(level)] -= level[:, RATE_HZ - 1]
        known = self._known = np.concatenate([self._changes[:, STEPS_A_SECOND - _KEPT :], changes], axis=1)
        self._changes = known[:, : known.shape[1] - ahead]
        self._seconds += 1
        cycle, predicted = self._cycle, None
        if cycle:
            phase, gain = cycle.phase, cycle.gain
            cycle.follow(known, ahead)
            self._uneven.follow(cycle)
            self._keep_hold(cycle)
            if cycle.witnesses.in_step:
                predicted = _predicted(cycle, phase, gain)
        self._subtracted[:, :-STEPS_A_SECOND] = self._subtracted[:, STEPS_A_SECOND:]
        self._subtracted[:, _KEPT:] = 0 if predicted is None else predicted[:, : 2 * RATE_HZ : STEP]
        if self._seconds >= _FEWEST_S and not self._seconds % _SEARCH_S:
            self._search()
        return predicted

    def trim(self, cleaned_uv: Floats) -> NDArray[np.bool_] | None:
        """Take from a high-passed second what an uneven breath left. Gives the unjudged samples."""
        if not (self._cycle and self._cycle.witnesses.in_step):
            return None
        ahead = self._known.shape[1] - self._changes.shape[1]
        slope = self._subtracted[:, : _KEPT + STEPS_A_SECOND + ahead]
        # A change is from the middle of one step to the middle of the next.
        subtracted = STEP / 2 * (slope[:, 1:] + slope[:, :-1])[:, -self._known.shape[1] :]
        return self._uneven.trim(cleaned_uv, self._cycle, self._known, subtracted)

    def _keep_hold(self, cycle: BreathCycle) -> None:
        self._lost_s = self._lost_s + 1 if cycle.unevenness > _LOST else max(0, self._lost_s - 1)
        if self._lost_s > _LOST_S or cycle.size_uv < _SMALLEST_UV / 2:
            self._cycle, self._lost_s = None, 0

    def _search(self) -> None:
        rows = self._scalp_rows
        # A breathing channel first, then the QRS size, which drifts less than the baseline.
        witnesses = (rhythm_hz(row[None]) for row in self._changes[: rows - 1 : -1] if row.any())
        self._witnessed_hz = next(filter(None, witnesses), None)
        if self._cycle and self._cycle.witnesses.in_step:
            return
        hz = rhythm_hz(self._changes[:rows])
        if hz and not (self._cycle and abs(self._cycle.hz / hz - 1) < 0.05):
            cycle = BreathCycle(hz, self._changes, rows)
            self._cycle = cycle if cycle.size_uv > _SMALLEST_UV else None


def _predicted(cycle: BreathCycle, phase: float, gain: float) -> Floats:
    """From `phase` and `gain` to the cycle's own in a second, and then steadily on."""
    time_s = np.arange(PREDICTED_S * STEPS_A_SECOND + 1) / STEPS_A_SECOND
    done = np.minimum(time_s, 1)
    levels = cycle.levels(phase + done * (cycle.phase - phase) + (time_s - done) * cycle.hz)
    return np.repeat(np.diff(levels * (gain + done * (cycle.gain - gain))) / STEP, STEP, axis=1)

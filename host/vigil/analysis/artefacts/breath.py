"""Finding the breath, and taking its slow wave out of the scalp once a witness keeps step with it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from vigil.analysis.artefacts.breath_cycle import BreathCycle
from vigil.analysis.artefacts.breath_witness import STEPS_A_SECOND, rhythm_hz
from vigil.analysis.criteria import UNJUDGED_UV
from vigil.analysis.ration import Ration
from vigil.analysis.results import RATE_HZ
from vigil.signals import Floats

STEP = RATE_HZ // STEPS_A_SECOND
PREDICTED_S = 3

_KEPT = 60 * STEPS_A_SECOND
_FEWEST_S = 18  # six breaths of a usual ventilator
_SEARCH_S = 6
_LARGEST = 1e12  # on a breathing channel, in any unit
_SMALLEST_UV = 1.0
_UNEVEN = 0.15  # of the breath's rms
_UNEVEN_S = 3  # the high-pass rings for this long after an uneven breath
# Peak to peak. The amplitude rule sees a smaller wave where there is less noise, so this follows its rms.
_STANDS_OUT, _STANDS_OUT_UV = 5.5, (1.5, 2.1)
_LEFT_BY_ANY_BREATH_UV = 4.5
# What a breath may leave, as shares of its size: from the steadiest ventilator to one that is often uneven.
_LEFT_BY_A_BREATH, _LEFT_BY_UNEVEN_BREATH = (0.25, 0.45), (0.5, 1.7)
_HABITUALLY_UNEVEN, _UNEVENNESS_STEP = 0.06, 0.01
# Slow waves that go on for longer, or come more often, may be the brain's.
_MOST_AT_ONCE_S, _MOST_TRIMMED = 15.0, 0.3
_LOST, _LOST_S = 0.7, 20
_SLOW = np.linalg.qr(np.vander(np.linspace(-1, 1, RATE_HZ), 5))[0]  # a second of under about 1.7 Hz
_STEP_MIDDLES = STEP * (np.arange(STEPS_A_SECOND) + 0.5)


class Breath:
    """Rows are the scalp channels, the ECG lead's baseline and QRS size, then any breathing channels."""

    def __init__(self, scalp_rows: int, breathing_rows: int) -> None:
        self._scalp_rows = scalp_rows
        self._changes = np.zeros((scalp_rows + 2 + breathing_rows, 0))
        self._last = np.full(len(self._changes), np.nan)
        self._cycle: BreathCycle | None = None
        self._witnessed_hz: float | None = None
        self._seconds = self._lost_s = self._uneven_s = self._foreign_s = 0
        self._unevenness, self._trimmed = 0.0, False
        self._ration = Ration(_MOST_TRIMMED, _MOST_AT_ONCE_S)

    @property
    def rate_bpm(self) -> float | None:
        hz = self._cycle.hz if self._cycle and self._cycle.witnesses.in_step else self._witnessed_hz
        return hz and 60 * hz

    @property
    def field(self) -> Floats | None:
        return self._cycle.field if self._cycle else None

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
        known = np.concatenate([self._changes[:, STEPS_A_SECOND - _KEPT :], changes], axis=1)
        self._changes = known[:, : known.shape[1] - ahead]
        self._seconds += 1
        self._uneven_s -= 1
        self._foreign_s -= 1
        cycle, predicted = self._cycle, None
        if cycle:
            phase, gain = cycle.phase, cycle.gain
            cycle.follow(known, ahead)
            self._judge(cycle)
            if cycle.witnesses.in_step:
                predicted = _predicted(cycle, phase, gain)
        if self._seconds >= _FEWEST_S and not self._seconds % _SEARCH_S:
            self._search()
        return predicted

    def trim(self, cleaned_uv: Floats) -> NDArray[np.bool_] | None:
        """Take from a high-passed second what an uneven breath left. Gives the unjudged samples."""
        cycle, goes_on, self._trimmed = self._cycle, self._trimmed, False
        if not (cycle and cycle.witnesses.in_step) or self._foreign_s > 0:
            return None
        seen_uv = cycle.reading @ cleaned_uv
        wave_uv = _SLOW @ (seen_uv @ _SLOW)
        # After a trimmed second, the wave would begin with a step.
        span_uv = np.ptp(np.append(wave_uv, 0) if goes_on else wave_uv) * np.ptp(np.append(cycle.field, 0))
        least_uv = np.clip(_STANDS_OUT * np.std(seen_uv - wave_uv), *_STANDS_OUT_UV)
        if not (least_uv < span_uv < self._most_left_uv(cycle) and self._ration.take()):
            return None
        self._trimmed = True
        cleaned_uv -= np.outer(cycle.field, wave_uv)
        return np.asarray(np.abs(wave_uv) * np.abs(cycle.field).max() > UNJUDGED_UV / 2)

    def _most_left_uv(self, cycle: BreathCycle) -> float:
        least, most = _LEFT_BY_UNEVEN_BREATH if self._uneven_s > 0 else _LEFT_BY_A_BREATH
        share = least + (most - least) * min(1, self._unevenness / _HABITUALLY_UNEVEN)
        return max(_LEFT_BY_ANY_BREATH_UV, share * cycle.size_uv)

    def _judge(self, cycle: BreathCycle) -> None:
        self._ration.refill()
        self._unevenness += _UNEVENNESS_STEP * (min(cycle.unevenness, 2 * _UNEVEN) - self._unevenness)
        if cycle.unevenness > _UNEVEN:
            self._uneven_s = _UNEVEN_S + 1
        if cycle.contradicted:
            self._foreign_s = _UNEVEN_S + 1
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

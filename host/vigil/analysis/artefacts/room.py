"""The artefact lead as a witness for what the room adds to the scalp.

A wave must keep the same proportion to the lead for some time before it is subtracted. What the lead
shows only once is therefore left in, and so is a burst that comes with it.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vigil.analysis.artefacts.periodicity import repetition
from vigil.analysis.criteria import UNJUDGED_UV
from vigil.analysis.results import RATE_HZ
from vigil.signals import Floats

_LAGS = np.array([0, 2, 6, 16])  # samples; hand and head may see a machine in different phases
_LAGGED = np.arange(RATE_HZ) + (_LAGS[-1] - _LAGS)[:, None]
_MEMORY = 1 - 1 / 60  # of each second, at the next
_RIDGE = 1e-4
_FEWEST_S = 8
# The brain cannot be larger on the hand than on the head, but a miswired lead can show it at the same size.
_SCALP_OVER_LEAD, _SCALP_OVER_EXACT_LEAD = 0.7, 3.0
_SMALLEST_UV = 0.15  # rms
_NEW = 3.0  # times the energy of the loudest recent second: the lead shows something that it has not before
_KEPT_S, _SEARCH_S = 24, 8
_REPEATS, _EXACT = 0.6, 0.88


@dataclass(frozen=True, slots=True)
class Subtracted:
    weights: Floats
    """(scalp rows, lags)."""
    slope: Floats


class Room:
    """It subtracts before the heartbeat is taken out, and learns afterwards, when neither side has one."""

    def __init__(self, scalp_rows: int) -> None:
        self._past_slope, self._past_uv = np.zeros(_LAGS[-1]), np.zeros(_LAGS[-1])
        self._energies: deque[float] = deque(maxlen=_KEPT_S)
        self._lead_uv: deque[Floats] = deque(maxlen=_KEPT_S)
        self._lead_products = np.zeros((len(_LAGS), len(_LAGS)))
        self._scalp_products = np.zeros((scalp_rows, len(_LAGS)))
        self._weights = np.zeros((scalp_rows, len(_LAGS)))
        self._seconds = 0
        self._repeats = self._exact = False

    def predict(self, lead_slope: Floats) -> Subtracted:
        """The room's part of the next second on the scalp. Nothing, if the lead shows something new."""
        lagged = np.append(self._past_slope, lead_slope)[_LAGGED]
        self._past_slope = lead_slope[-_LAGS[-1] :]
        energy = float(np.var(lead_slope.cumsum()))
        weights = self._weights * (energy <= _NEW * max(self._energies, default=0))
        self._energies.append(energy)
        return Subtracted(weights, weights @ lagged)

    def learn(
        self, subtracted: Subtracted, scalp_uv: Floats, lead_uv: Floats, odd_beats: NDArray[np.bool_]
    ) -> NDArray[np.bool_] | None:
        """From one cleaned second. Gives the samples that were hidden by a wave which does not repeat."""
        lagged_uv = np.append(self._past_uv, lead_uv)[_LAGGED]
        self._past_uv = lead_uv[-_LAGS[-1] :]
        room_uv, known_uv = subtracted.weights @ lagged_uv, lagged_uv * ~odd_beats
        # One loud second must not outweigh a minute.
        loudest = max((each @ each for each in self._lead_uv), default=np.inf)
        weight = min(1, _NEW * loudest / (lead_uv @ lead_uv + 1e-12))
        self._lead_products = _MEMORY * self._lead_products + weight * known_uv @ known_uv.T
        self._scalp_products = _MEMORY * self._scalp_products + weight * (scalp_uv + room_uv) @ known_uv.T
        self._lead_uv.append(lead_uv)
        self._seconds += 1
        if not self._seconds % _SEARCH_S:
            self._search()
        if self._seconds >= _FEWEST_S:
            self._solve()
        if self._repeats:
            return None
        # Between its peaks an irregular wave hides the EEG just as well.
        return np.convolve(np.abs(room_uv).max(axis=0) > UNJUDGED_UV, np.ones(RATE_HZ // 5), "same") > 0

    def _search(self) -> None:
        signal_uv = np.hstack(self._lead_uv)
        found = repetition(signal_uv, np.ones(len(signal_uv)), RATE_HZ)
        steadiness = min(found.correlation, found.exactness) if found else 0
        self._repeats, self._exact = steadiness > _REPEATS, steadiness > _EXACT

    def _solve(self) -> None:
        lead = self._lead_products[0, 0]
        ridge = (_RIDGE * lead + 1e-9) * np.eye(len(_LAGS))
        weights = np.linalg.solve(self._lead_products + ridge, self._scalp_products.T).T
        room = np.einsum("rk,rk->r", weights, self._scalp_products).max()
        samples = RATE_HZ * (1 - _MEMORY**self._seconds) / (1 - _MEMORY)
        largest = (_SCALP_OVER_EXACT_LEAD if self._exact else _SCALP_OVER_LEAD) ** 2 * lead
        self._weights = weights * (_SMALLEST_UV**2 * samples < room < largest)

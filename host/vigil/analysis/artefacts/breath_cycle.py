"""The slow wave that repeats with each breath, and where in it the patient is.

Only the first few harmonics belong to it, and only as far as they look like those of a breath. So a
burst that each breath sets off stays in the EEG.
"""

import math
from collections import deque

import numpy as np

from vigil.analysis.artefacts.breath_witness import RATE_RANGE_HZ, STEPS_A_SECOND, Witnesses
from vigil.signals import Floats

_HIGHEST_HZ = 1.7
# The most that each harmonic may have of the first. Real ventilated breaths have about two thirds of these.
_HARMONIC_SHARES = np.array([1.0, 0.65, 0.3, 0.16, 0.12, 0.06])
_FIELD_ERROR = 1.2
_FAR_MORE_SCATTER = 2.0  # from breath to breath, than on most rows
_BREATHS = 15
_SHIFTS = np.concatenate([np.linspace(-0.5, -0.1, 9), np.linspace(-0.06, 0.06, 7), np.linspace(0.1, 0.45, 8)])
_NO_SHIFT, _NEAR = 12, slice(9, 16)
_JUMP_GAIN = 0.5  # of the misfit, which a jump of phase must do better than
_GAIN = (0.6, 1.4)
_RATE_STEP = 0.03
_SLOWER_THAN_DELTA = np.hanning(13) / 6  # passes half of the power at 0.6 Hz
_SLOW_SHARE = 0.4
_WINDOW_BREATHS = 1.3
PLAINLY_UNEVEN, _STEADIER_IN_LEAD = 0.15, 0.7  # of the breath's rms, and of that share on the scalp


class BreathCycle:
    """Phases are in breaths. Rows of `changes` are the scalp channels, then the witnesses."""

    def __init__(self, hz: float, changes: Floats, scalp_rows: int) -> None:
        self.hz, self.phase, self.gain = hz, 0.0, 1.0
        """At the end of the last second that was followed."""
        self.witnesses = Witnesses(len(changes) - scalp_rows)
        self.harmonics = np.zeros((scalp_rows, len(_HARMONIC_SHARES)), dtype=complex)
        self.field = np.zeros(scalp_rows)
        """Of unit length."""
        self.reading = np.zeros(scalp_rows)
        """The weights that read the breath off the scalp. A bad electrode counts for little."""
        self.unevenness = 0.0
        """How far the breath has just strayed from the steady one, in rms, over its own rms."""
        self.contradicted = False
        """The scalp has just strayed, and the ECG lead's baseline shows that the breath did not."""
        self._lead_harmonics = np.zeros(len(_HARMONIC_SHARES), dtype=complex)
        self._orders = np.arange(1, len(_HARMONIC_SHARES) + 1)
        self._breaths: deque[np.ndarray] = deque(maxlen=_BREATHS)
        self._phases = (np.arange(-changes.shape[1], 0)) * hz / STEPS_A_SECOND
        self._averaged = self._phases[0]
        self._average(changes)

    @property
    def size_uv(self) -> float:
        """Peak to peak, on the channel that shows it most."""
        return float(2 * np.abs(self.harmonics[:, 0]).max())

    def levels(self, phases: Floats) -> Floats:
        """(scalp rows, phases)."""
        return np.asarray((self.harmonics @ np.exp(2j * np.pi * np.outer(self._orders, phases))).real)

    def follow(self, changes: Floats, ahead: int) -> None:
        """Move on by a second. `changes` goes `ahead` steps past its end."""
        last_phase, step = self.phase, self.hz / STEPS_A_SECOND
        count = min(changes.shape[1], ahead + max(2 * STEPS_A_SECOND, round(_WINDOW_BREATHS / step)))
        phases = last_phase + self.hz + step * (np.arange(ahead - count, ahead) + 0.5)
        rows = len(self.field)
        shift, gain, unevenness = self._match(self.reading @ changes[:rows, -count:], phases)
        self.contradicted = (
            unevenness > PLAINLY_UNEVEN
            and self._lead_strayed(changes[rows, -count:], phases) < _STEADIER_IN_LEAD * unevenness
        )
        if self.contradicted:
            shift, gain, unevenness = 0.0, self.gain, 0.0
        self.gain, self.unevenness = gain, unevenness
        self.phase = last_phase + self.hz + shift
        self.hz += _RATE_STEP * max(-0.03, min(0.03, shift))
        self.hz = max(RATE_RANGE_HZ[0], min(RATE_RANGE_HZ[1], self.hz))
        second = np.linspace(last_phase, self.phase, STEPS_A_SECOND, endpoint=False)
        self._phases = np.append(self._phases, second)[-(changes.shape[1] - ahead) :]
        self._average(changes[:, : changes.shape[1] - ahead])

    def _lead_strayed(self, changes: Floats, phases: Floats) -> float:
        """In rms, over the breath's own in the lead. A lead that is absent says nothing."""
        if not changes.any():
            return math.inf
        steady = (self._lead_harmonics @ np.exp(2j * np.pi * np.outer(self._orders, phases))).real
        breath, seen = _recent(np.array([steady, changes.cumsum()]))
        strayed = seen - breath
        return math.sqrt(strayed @ strayed / (breath @ breath + 1e-12))

    def _match(self, changes: Floats, phases: Floats) -> tuple[float, float, float]:
        """The shift and gain that fit best, and the misfit with neither."""
        waves = (self.reading @ self.harmonics)[:, None] * np.exp(2j * np.pi * np.outer(self._orders, phases))
        tried = (np.exp(2j * np.pi * np.outer(_SHIFTS, self._orders)) @ waves).real
        rows = _recent(np.vstack([tried, changes.cumsum()]))
        tried, seen = rows[:-1], rows[-1]
        products, energies = tried @ seen, np.einsum("sn,sn->s", tried, tried) + 1e-12
        gains = np.clip(products / energies, *_GAIN)
        misfits = seen @ seen - 2 * gains * products + gains**2 * energies
        strayed = seen - self.gain * tried[_NO_SHIFT]
        slow = np.convolve(strayed, _SLOWER_THAN_DELTA, "same")
        # An uneven breath is mostly slower than any EEG. What is mostly faster is no sign of one.
        unevenness = math.sqrt(slow @ slow / energies[_NO_SHIFT]) * (
            slow @ slow > _SLOW_SHARE * (strayed @ strayed)
        )
        best = _NEAR.start + int(misfits[_NEAR].argmin())
        if misfits.min() < _JUMP_GAIN * misfits[best]:
            best = int(misfits.argmin())
        shift = float(_SHIFTS[best])
        if _NEAR.start < best < _NEAR.stop - 1:
            before, least, after = misfits[best - 1 : best + 2].tolist()
            shift += (
                (_SHIFTS[best + 1] - shift) * (before - after) / (2 * (before - 2 * least + after) + 1e-12)
            )
        return shift, float(gains[best]), unevenness

    def _average(self, changes: Floats) -> None:
        """Take in each whole breath that has not been."""
        rows, added = len(self.field), False
        while self._averaged + 1 <= self.phase:
            own = (self._averaged <= self._phases) & (self._phases < self._averaged + 1)
            self._averaged += 1
            if abs(own.sum() * self.hz / STEPS_A_SECOND - 1) > 0.2:
                continue
            values = changes[:, -len(own) :][:, own]
            turns = 2j * np.pi * self._orders
            waves = np.exp(-np.outer(self._phases[own], turns)) * (2 / turns)
            harmonics = (values - values.mean(axis=1, keepdims=True)) @ waves
            self._breaths.append(harmonics[: rows + 1])
            self.witnesses.add(harmonics[rows:, 0], float(np.abs(harmonics[:rows, 0]).max()))
            added = True
        if added:
            self._review()

    def _review(self) -> None:
        breaths = np.array(self._breaths)
        harmonics = np.median(breaths.real, axis=0) + 1j * np.median(breaths.imag, axis=0)
        breaths, harmonics, self._lead_harmonics = breaths[:, :-1], harmonics[:-1], harmonics[-1]
        sizes = np.abs(harmonics) + 1e-12
        first = sizes[:, 0]
        # Each harmonic has the first one's field. Its share is taken where that is large and the share least.
        shares = (sizes / first[:, None])[first >= 0.4 * first.max()].min(axis=0)
        shares = np.minimum(_FIELD_ERROR * shares, _HARMONIC_SHARES) * (self._orders * self.hz <= _HIGHEST_HZ)
        self.harmonics = harmonics * np.minimum(1, np.outer(first, shares) / sizes)
        field = (harmonics[:, 0] * harmonics[first.argmax(), 0].conjugate()).real
        self.field = field / (np.linalg.norm(field) + 1e-12)
        scatter = np.median(np.abs(breaths[:, :, 0] - harmonics[:, 0]), axis=0)
        weighted = self.field / np.maximum(1, scatter / (_FAR_MORE_SCATTER * np.median(scatter) + 1e-12)) ** 2
        self.reading = weighted / (weighted @ self.field + 1e-12)


def _recent(levels: Floats) -> Floats:
    """Less the drift, and with the newest signal counting most."""
    time = np.linspace(0, 1, levels.shape[1])
    weights = np.sqrt(np.minimum(1, 0.1 + 1.5 * time))
    rows, line = levels * weights, np.stack([weights, weights * time], axis=1)
    return np.asarray(rows - rows @ line @ np.linalg.solve(line.T @ line, line.T))

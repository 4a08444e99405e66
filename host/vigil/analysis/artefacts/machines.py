"""Rhythms that are as exact as a clock. A brain wanders by a few percent, and a motor does not.

With no witness nothing is subtracted. The waves still restart the quiet clock, but are not called activity.
"""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vigil.analysis.artefacts.periodicity import repetition
from vigil.analysis.results import RATE_HZ
from vigil.signals import Floats

_KEPT_S = 26
_SEARCH_S = 8
# A machine is not forgotten because a search fell on a disturbance, and each find holds it for longer.
# One find must hold for less than the minute of `activity`: discharges can be exact for a while by chance.
_HELD_S, _MOST_FINDS = 40, 4
_SAME_PERIOD = 0.005
_EXACT, _EXACT_SHARP = 0.86, 0.9
_SHARPEN = np.repeat([1.0, -1.0], 5)
_REPEATING = 0.7  # of the power that is over the noise
_SPIKY = 5.0  # the largest value over the rms
_COPIES = 3
_LEFT_SHARE = 0.45  # of the machine's size, which its own drift may leave
_LEFT_SPAN_UV, _LEFT_OF_HEART = 5.0, 1.0  # what noise and the heartbeat may leave beside it
_SPAN_OF_HEART = 2.5  # a machine hides the heartbeat's field, so whole beats may be left in, odd ones too
_RINGING = 2 * RATE_HZ  # of the high-pass, after an odd beat
_RMS_PER_SPAN = 0.18
_GAIN = (0.6, 1.5)

# Bubbling comes at the same point of each breath, but in a new phase, so it is known by its envelope.
_ENVELOPE_STEP = RATE_HZ // 10
_SHORTEST_BREATH_S = 1.5
_EXACT_ENVELOPE = 0.75
_FEWEST_WAVES = 2.5
_ENVELOPE_SLACK, _ENVELOPE_GROWTH = 5, 3.0  # steps either way, and times the power


@dataclass(frozen=True, slots=True)
class Machine:
    period: float
    """In samples."""
    bursts_hz: float | None = None
    """If only its envelope repeats: the frequency within the bursts."""

    @property
    def frequency_hz(self) -> float:
        return RATE_HZ / self.period


class MachineFinder:
    def __init__(self) -> None:
        self._seconds: deque[Floats] = deque(maxlen=_KEPT_S)
        self._odd_beats: deque[NDArray[np.bool_]] = deque(maxlen=_KEPT_S)
        self._machine: Machine | None = None
        self._since_search_s = self._held_s = self._finds = 0

    def add(self, signal_uv: Floats, odd_beats: NDArray[np.bool_]) -> None:
        self._seconds.append(signal_uv)
        self._odd_beats.append(odd_beats)
        self._since_search_s += 1
        self._held_s -= 1

    def explains(self, heart_uv: float, *, whole: bool) -> Machine | None:
        """The machine that accounts for the last second, give or take a heartbeat of this size."""
        searching = self._since_search_s >= _SEARCH_S and len(self._seconds) == _KEPT_S
        if not (searching or self._held_s > 0):
            return None
        signal_uv = np.hstack(self._seconds)
        known = (~np.concatenate(self._odd_beats)).astype(np.float64)
        if searching:
            self._since_search_s = 0
            if machine := _find(signal_uv, known):
                self._hold(machine)
        if self._machine is None or self._held_s <= 0:
            return None
        period, left_uv = self._machine.period, max(_LEFT_SPAN_UV, _LEFT_OF_HEART * heart_uv)
        span_uv = max(left_uv, _SPAN_OF_HEART * heart_uv)
        if not known[-_RINGING:].all():
            left_uv = span_uv  # the T wave of an odd beat is large and long
        repeats = (
            not whole
            or (not self._machine.bursts_hz and _waves_repeat(signal_uv, known, period, left_uv, span_uv))
            or (period >= _SHORTEST_BREATH_S * RATE_HZ and _bursts_repeat(signal_uv, known, period, left_uv))
        )
        return self._machine if repeats else None

    def _hold(self, machine: Machine) -> None:
        periods = sorted([machine.period, (self._machine or machine).period])
        cycles = periods[1] / periods[0]  # a search may settle on a multiple of the period
        again = self._held_s > 0 and abs(cycles / round(cycles) - 1) < _SAME_PERIOD
        self._machine, self._finds = machine, min(_MOST_FINDS, self._finds + 1) if again else 1
        self._held_s = _HELD_S * self._finds


def _find(signal_uv: Floats, known: Floats) -> Machine | None:
    coarse_uv = signal_uv[:, ::5] * known[::5]
    powers, patterns = np.linalg.eigh(coarse_uv @ coarse_uv.T)
    strongest_uv = patterns[:, -1] @ signal_uv
    over_noise = 1 - (np.median(powers[:-1]) / (powers[-1] + 1e-12) if len(powers) > 1 else 0)
    tries = [(strongest_uv, np.ones(len(known)))]
    if not known.all() or np.abs(strongest_uv).max() > _SPIKY * strongest_uv.std():
        # Odd beats are left out, and a drip's short spikes are lifted out of the noise between them.
        lifted = strongest_uv * np.abs(strongest_uv)
        tries.append((lifted - lifted @ known / (known.sum() + 1), known))
    for signal, compared in tries:
        found = repetition(signal, compared, RATE_HZ)
        if found and found.exactness > _EXACT and found.correlation > _REPEATING * max(over_noise, 0.5):
            return None if _sharp_waves_wander(signal, compared) else Machine(found.period)
    envelope = _envelope(strongest_uv[None])
    steps = known.reshape(-1, _ENVELOPE_STEP).min(axis=1)
    found = repetition(envelope - envelope @ steps / (steps.sum() + 1), steps, RATE_HZ / _ENVELOPE_STEP)
    if not (found and min(found.exactness, found.correlation) > _EXACT_ENVELOPE):
        return None
    period = found.period * _ENVELOPE_STEP
    loud = envelope > 0.4 * np.percentile(envelope, 97)
    inside_uv = strongest_uv * np.repeat(loud, _ENVELOPE_STEP)
    hz = int(np.abs(np.fft.rfft(inside_uv)).argmax()) * RATE_HZ / len(inside_uv)
    waves = hz * loud.mean() * period / RATE_HZ
    return Machine(period, hz) if period >= _SHORTEST_BREATH_S * RATE_HZ and waves >= _FEWEST_WAVES else None


def _sharp_waves_wander(signal: Floats, known: Floats) -> bool:
    """The spikes of periodic discharges lose their phase sooner than their slow waves do."""
    found = repetition(np.convolve(signal, _SHARPEN, "same"), known, RATE_HZ)
    return found is not None and found.correlation > _REPEATING / 2 and found.exactness < _EXACT_SHARP


def _envelope(signal_uv: Floats) -> Floats:
    """The rms of each tenth of a second and its neighbours, on the largest row."""
    power = (signal_uv**2).reshape(len(signal_uv), -1, _ENVELOPE_STEP).mean(axis=2).max(axis=0)
    return np.sqrt(np.convolve(power, (0.25, 0.5, 0.25), "same"))


def _lags(period: float, length: int) -> Floats:
    """Whole cycles, of a second or more each."""
    lag = period * math.ceil(RATE_HZ / period)
    return lag * np.arange(1, min(_COPIES, int((length - 1.5 * RATE_HZ) / lag)) + 1.0)


def _waves_repeat(signal_uv: Floats, known: Floats, period: float, allowed_uv: float, span_uv: float) -> bool:
    """`allowed_uv` is the span of steady waves that may be left, and `span_uv` that of a brief one."""
    length = signal_uv.shape[1]
    places = np.arange(length - RATE_HZ, length) - _lags(period, length)[:, None]
    whole, part = places.astype(int), places % 1
    copies_uv = signal_uv[:, whole] * (1 - part) + signal_uv[:, whole + 1] * part
    compared = known[-RATE_HZ:] * (known[whole].mean(axis=0) > 0.5)
    usual_uv, now_uv = np.median(copies_uv, axis=1) * compared, signal_uv[:, -RATE_HZ:] * compared
    left_uv = (
        now_uv - np.clip(np.vdot(now_uv, usual_uv) / (np.vdot(usual_uv, usual_uv) + 1e-12), *_GAIN) * usual_uv
    )
    size_uv = np.ptp(signal_uv[:, whole[0, 0] : -RATE_HZ], axis=1).max()
    return bool(
        np.ptp(left_uv, axis=1).max() < span_uv + _LEFT_SHARE * size_uv
        and left_uv.std(axis=1).max() < _RMS_PER_SPAN * (allowed_uv + _LEFT_SHARE * size_uv)
    )


def _bursts_repeat(signal_uv: Floats, known: Floats, period: float, allowed_uv: float) -> bool:
    envelope, steps = _envelope(signal_uv * known), RATE_HZ // _ENVELOPE_STEP
    now = np.arange(len(envelope) - steps, len(envelope))
    earlier = now - np.rint(_lags(period, signal_uv.shape[1]) / _ENVELOPE_STEP).astype(int)[:, None]
    usual = envelope[earlier[..., None] + np.arange(-_ENVELOPE_SLACK, _ENVELOPE_SLACK + 1)].max(axis=(0, 2))
    return bool(
        (envelope[now] ** 2 < _ENVELOPE_GROWTH * usual**2 + (2 * _RMS_PER_SPAN * allowed_uv) ** 2).all()
    )

"""Finds the lost samples in a stream from its time stamps, which may be exact or very uneven.

Many programs stamp samples when they send them. A stamp can then be late but never early, so a loss is a
lasting rise in the earliest that the samples have been.
"""

from collections import deque

import numpy as np

from vigil_device.amplifier import Floats

HELD_S = 0.5
"""How long samples wait, to see whether those that follow catch up."""

_MEMORY_S = 30.0
_FIRST_JITTER_S, _LEARNING_S = 0.05, 2.0  # assumed until the stream has shown its own
_SUREST_GAP_S = 0.25  # so that one long delay does not hide the losses that follow it
_LONGEST_GAP_S = 60.0  # more is a clock that was set: a stream so long silent is opened again
_RATE_TOLERANCE, _RATE_SPAN_S = 0.05, 8.0


class Timeline:
    def __init__(self, channels: int, sample_rate_hz: float) -> None:
        self._rate_hz = sample_rate_hz
        self._held, self._stamps_s = np.empty((channels, 0)), np.empty(0)
        self._count = 0  # of the samples given out, the lost ones included
        self._floor_s: float | None = None
        self._history: deque[tuple[float, float, float]] = deque()  # time, jitter and stamp of each release
        self.too_fast = False
        """Whether more samples come than the stated rate allows, so that minutes would pass too soon."""

    def push(self, samples: Floats, stamps_s: Floats) -> Floats:
        """(channels, samples) that are now settled, with NaN for each that was lost."""
        self._held, self._stamps_s = np.hstack([self._held, samples]), np.append(self._stamps_s, stamps_s)
        return self._release(self._stamps_s.size - round(HELD_S * self._rate_hz))

    def flush(self) -> Floats:
        return self._release(self._stamps_s.size)

    def _release(self, count: int) -> Floats:
        if count <= 0:
            return self._held[:, :0]
        time_s = self._count / self._rate_hz
        lateness_s = np.nan_to_num(self._stamps_s) - time_s - np.arange(self._stamps_s.size) / self._rate_hz
        floors_s = np.minimum.accumulate(lateness_s[::-1])[::-1]
        rises_s = np.diff(floors_s[:count], prepend=floors_s[0] if self._floor_s is None else self._floor_s)
        jitter_s = self._remember(time_s, max((lateness_s - floors_s).max(), -rises_s[0]))
        least_s = max(0.6 / self._rate_hz, min(2 * jitter_s, _SUREST_GAP_S))
        lost = np.where(rises_s > least_s, np.rint(rises_s.clip(0, _LONGEST_GAP_S) * self._rate_hz), 0)
        places = np.arange(count) + np.cumsum(lost, dtype=int)
        samples = np.full((len(self._held), places[-1] + 1), np.nan)
        samples[:, places] = self._held[:, :count]
        self._floor_s = floors_s[count - 1] - lost.sum() / self._rate_hz
        self._count += samples.shape[1]
        self._held, self._stamps_s = self._held[:, count:], self._stamps_s[count:]
        return samples

    def _remember(self, time_s: float, jitter_s: float) -> float:
        """The largest recent jitter."""
        self._history.append((time_s, jitter_s, self._stamps_s[0]))
        while time_s - self._history[0][0] > _MEMORY_S:
            self._history.popleft()
        first_s, _, first_stamp_s = self._history[0]
        if time_s - first_s >= _RATE_SPAN_S:
            self.too_fast = self._stamps_s[0] - first_stamp_s < (time_s - first_s) * (1 - _RATE_TOLERANCE)
        recent_s = max(jitter_s for _, jitter_s, _ in self._history)
        return max(recent_s, _FIRST_JITTER_S) if time_s < _LEARNING_S else recent_s

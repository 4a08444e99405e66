"""Streaming conversion between any two sample rates."""

import math

import numpy as np

from vigil.signals import Floats

_ZERO_CROSSINGS = 12
_KAISER_BETA = 9.0  # about 90 dB of stop band, so that mains leaves no image in the EEG band
_PHASES = 1024
_BATCH_VALUES = 1 << 20


class Resampler:
    """Windowed-sinc interpolation. Output n lies at n / to_hz, whatever the sizes of the blocks.

    A NaN spoils only the outputs whose window holds it.
    """

    def __init__(self, from_hz: float, to_hz: float, channels: int) -> None:
        self._step = from_hz / to_hz
        self._channels = channels
        self._pending = np.empty((channels, 0))
        self._received = 0
        self._given = 0
        scale = max(1.0, self._step)
        self._reach = math.ceil(_ZERO_CROSSINGS * scale)
        self._first = -self._reach
        if self._step != 1:
            offsets = np.arange(1 - self._reach, self._reach + 1) - np.linspace(0, 1, _PHASES + 1)[:, None]
            window = np.i0(_KAISER_BETA * np.sqrt(np.maximum(0, 1 - (offsets / self._reach) ** 2)))
            taps = np.sinc(offsets / scale) * window
            # Exactly unit gain at every phase, or an electrode's offset would turn into ripple.
            self._taps = taps / taps.sum(axis=1, keepdims=True)

    def push(self, samples: Floats) -> Floats:
        """Take (channels, samples) and give every output that they complete."""
        if self._step == 1 or not samples.shape[1]:
            return samples
        if not self._received:
            self._pending = np.repeat(samples[:, :1], self._reach, axis=1)
        self._received += samples.shape[1]
        self._pending = np.concatenate([self._pending, samples], axis=1)
        return self._give(math.ceil((self._received - self._reach - 1) / self._step))

    def flush(self) -> Floats:
        """The outputs that remain at the end of the stream."""
        if self._step == 1 or not self._received:
            return np.empty((self._channels, 0))
        self._pending = np.pad(self._pending, ((0, 0), (0, self._reach + 1)), mode="edge")
        return self._give(math.ceil(self._received / self._step - 1e-6))

    def _give(self, stop: int) -> Floats:
        if stop <= self._given:
            return np.empty((self._channels, 0))
        windows = np.lib.stride_tricks.sliding_window_view(self._pending, 2 * self._reach, axis=1)
        batch = max(1, _BATCH_VALUES // (2 * self._reach * max(1, self._channels)))
        parts = []
        for start in range(self._given, stop, batch):
            position = np.arange(start, min(stop, start + batch)) * self._step
            whole = position.astype(np.int64)
            phase = (position - whole) * _PHASES
            below = phase.astype(np.int64)
            taps = self._taps[below] + (phase - below)[:, None] * (self._taps[below + 1] - self._taps[below])
            parts.append(np.einsum("cnk,nk->cn", windows[:, whole + 1 - self._reach - self._first], taps))
        self._given = stop
        keep = int(stop * self._step) - self._reach
        self._pending, self._first = self._pending[:, keep - self._first :], keep
        return np.concatenate(parts, axis=1)

"""Endless signals that are made a second at a time, so that the size of a read changes nothing."""

from collections.abc import Iterator

import numpy as np
from scipy import signal

from vigil.analysis.results import RATE_HZ
from vigil.signals import Floats

SECOND = np.arange(RATE_HZ) / RATE_HZ


class Stream:
    def __init__(self, seconds: Iterator[Floats]) -> None:
        self._seconds = seconds
        self._rest = next(seconds)

    def read(self, samples: int) -> Floats:
        """The next (channels, samples) in µV, at 250 Hz."""
        missing_s = -((self._rest.shape[1] - samples) // RATE_HZ)
        if missing_s > 0:
            self._rest = np.hstack([self._rest, *(next(self._seconds) for _ in range(missing_s))])
        given, self._rest = self._rest[:, :samples], self._rest[:, samples:]
        return given.copy()


def looped(rng: np.random.Generator, recording: Floats) -> Iterator[Floats]:
    """Seconds of (..., samples), from a random place and round again. It should end as it begins."""
    position = int(rng.integers(recording.shape[-1]))
    while True:
        yield recording.take(np.arange(position, position + RATE_HZ), axis=-1, mode="wrap")
        position = (position + RATE_HZ) % recording.shape[-1]


def band_noise(
    rng: np.random.Generator, rows: int, low_hz: float, high_hz: float, order: int = 2
) -> Iterator[Floats]:
    """Seconds of independent noise in a band, each row of unit rms."""
    sections = signal.butter(order, (low_hz, high_hz), "bandpass", fs=RATE_HZ, output="sos")
    length = round(RATE_HZ * max(4, 8 / high_hz, 2 / low_hz))
    scale = 1 / np.linalg.norm(signal.sosfilt(sections, signal.unit_impulse(length)))
    _, state = signal.sosfilt(sections, rng.standard_normal((rows, length)), zi=np.zeros((order, rows, 2)))
    while True:
        seconds, state = signal.sosfilt(sections, rng.standard_normal((rows, 10 * RATE_HZ)), zi=state)
        yield from np.split(scale * seconds, 10, axis=1)

"""The slow bands of a channel that muscle or noise hides, where a burst can still be seen."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from vigil.analysis.results import RATE_HZ
from vigil.signals import Floats

BANDS_HZ = np.array([2.0, 3.5, 5.0, 7.0, 9.5, 12.0])
_LENGTH = RATE_HZ // 2  # a burst lasts half a second or more
_STARTS = np.linspace(0, RATE_HZ, 8, endpoint=False).astype(int)[:, None] + np.arange(_LENGTH)
_WINDOW = np.hanning(_LENGTH) / np.hanning(_LENGTH).sum()
_WAVES = np.sqrt(2) * _WINDOW[:, None] * np.exp(2j * np.pi * np.outer(np.arange(_LENGTH), BANDS_HZ) / RATE_HZ)
_KEPT_S = 30


@dataclass(frozen=True, slots=True)
class SlowBands:
    """Powers in µV², for each of BANDS_HZ."""

    peak: Floats
    """Of the loudest half second."""
    usual: Floats
    """The median since the muscle began, over half a minute at most."""
    seconds: int


class UnderMuscle:
    def __init__(self) -> None:
        self._powers: deque[Floats] = deque(maxlen=_KEPT_S)

    def measure(self, before_uv: Floats, now_uv: Floats) -> SlowBands:
        """Of one channel's last two seconds."""
        powers = np.abs(np.concatenate([before_uv[-_LENGTH:], now_uv])[_STARTS] @ _WAVES) ** 2
        self._powers.append(powers)
        return SlowBands(
            powers.max(axis=0), np.median(np.concatenate(self._powers), axis=0), len(self._powers)
        )

"""Which derivations span enough of the head to exclude activity: close electrodes cancel each other."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from vigil.analysis.criteria import PAIR_DISTANCE_CM
from vigil.electrodes import distance_cm, side
from vigil.signals import Channel

_PARTNERS = 2
_FEWEST_CHANNELS = 4


def sides(channels: Sequence[Channel]) -> list[int]:
    """-1 on the left, 1 on the right, and 0 on the midline or in an unknown place."""
    return [side(channel.electrode) if channel.electrode else 0 for channel in channels]


def long_pairs(channels: tuple[Channel, ...]) -> list[tuple[int, int]]:
    """Each referential channel with its farthest partners, where they are far enough."""
    places = {row: c.electrode for row, c in enumerate(channels) if c.electrode and not c.against}
    pairs = set()
    for row, place in places.items():
        ranked = sorted((-round(distance_cm(place, there), 6), other) for other, there in places.items())
        pairs |= {
            (min(row, other), max(row, other)) for cm, other in ranked[:_PARTNERS] if -cm >= PAIR_DISTANCE_CM
        }
    return sorted(pairs)


class Coverage:
    def __init__(self, channels: tuple[Channel, ...]) -> None:
        self._channels = channels
        self._pairs = long_pairs(channels)
        self._last: tuple[bytes, bool] = (b"", False)
        self.complete = self._enough(np.ones(len(channels), dtype=bool))
        """Whether all the channels together would be enough."""

    def enough(self, usable: NDArray[np.bool_]) -> bool:
        """Four channels and half of all, on both sides, with a long derivation among them."""
        if usable.tobytes() != self._last[0]:
            self._last = usable.tobytes(), self._enough(usable)
        return self._last[1]

    def _enough(self, usable: NDArray[np.bool_]) -> bool:
        good = [channel for channel, ok in zip(self._channels, usable, strict=True) if ok]
        long_bipolar = any(
            c.electrode and c.against and distance_cm(c.electrode, c.against) >= PAIR_DISTANCE_CM
            for c in good
        )
        return (
            len({channel.title for channel in good}) >= max(_FEWEST_CHANNELS, len(usable) / 2)
            and {-1, 1} <= set(sides(good))
            and (long_bipolar or any(usable[a] and usable[b] for a, b in self._pairs))
        )

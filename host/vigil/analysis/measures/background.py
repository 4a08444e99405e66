"""Suppression over the last minute, in the terms of the ACNS 2021 terminology."""

from collections import deque
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from vigil.analysis.criteria import LOW_VOLTAGE_UV, SUPPRESSED_UV
from vigil.analysis.measures import derivations
from vigil.analysis.results import Background, Category
from vigil.signals import Channel, Floats
from vigil_kernels import peak_to_peak

_STEPS_A_SECOND = 2  # a burst lasts half a second or more
_STEPS = 60 * _STEPS_A_SECOND


class _Share:
    """The share of True among the last values; None is a step that could not be judged."""

    def __init__(self) -> None:
        self._values: deque[bool | None] = deque()
        self._counts = {True: 0, False: 0, None: 0}

    def add(self, value: bool | None) -> None:
        self._values.append(value)
        self._counts[value] += 1
        if len(self._values) > _STEPS:
            self._counts[self._values.popleft()] -= 1

    def __call__(self) -> float | None:
        judged = len(self._values) - self._counts[None]
        return self._counts[True] / judged if judged else None


class BackgroundMeter:
    """A moment is suppressed when every usable channel is."""

    def __init__(self, channels: tuple[Channel, ...]) -> None:
        sides = derivations.sides(channels)
        self._on_left, self._on_right = [where < 0 for where in sides], [where > 0 for where in sides]
        self._all, self._left, self._right, self._low, self._bursts = (_Share() for _ in range(5))
        self._intervals: deque[int] = deque(maxlen=_STEPS)
        self._interval = 0

    def add(self, cleaned_uv: Floats, usable: NDArray[np.bool_]) -> Background | None:
        used = usable.tolist()
        left, right = list(compress(self._on_left, used)), list(compress(self._on_right, used))
        for step_uv in peak_to_peak(cleaned_uv.reshape(len(used), _STEPS_A_SECOND, -1)).T.tolist():
            spans_uv = list(compress(step_uv, used))
            suppressed = _under(spans_uv, SUPPRESSED_UV)
            self._bursts.add(None if suppressed is None else self._interval > 0 and not suppressed)
            self._interval = self._interval + 1 if suppressed else 0
            self._intervals.append(self._interval)
            self._all.add(suppressed)
            self._low.add(_under(spans_uv, LOW_VOLTAGE_UV))
            self._left.add(_under(list(compress(spans_uv, left)), SUPPRESSED_UV))
            self._right.add(_under(list(compress(spans_uv, right)), SUPPRESSED_UV))
        ratio = self._all()
        if ratio is None or not any(used):
            return None
        return Background(
            suppression_ratio=ratio,
            left_ratio=self._left(),
            right_ratio=self._right(),
            bursts_per_minute=(self._bursts() or 0) * _STEPS,
            longest_interval_s=max(self._intervals) / _STEPS_A_SECOND,
            category=_category(ratio, self._low() or 0),
        )


def _under(spans_uv: list[float], limit_uv: float) -> bool | None:
    return max(spans_uv) < limit_uv if spans_uv else None


def _category(suppressed: float, low: float) -> Category:
    if suppressed > 0.99:
        return Category.SUPPRESSION
    if suppressed >= 0.5:
        return Category.BURST_SUPPRESSION
    if suppressed >= 0.1:
        return Category.DISCONTINUOUS
    if low > 0.5:
        return Category.LOW_VOLTAGE
    return Category.NEARLY_CONTINUOUS if suppressed >= 0.01 else Category.CONTINUOUS

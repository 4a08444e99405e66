"""Suppression over the last minute, in the terms of the ACNS 2021 terminology."""

from collections import deque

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
        self.values: deque[bool | None] = deque(maxlen=_STEPS)

    def __call__(self) -> float | None:
        judged = len(self.values) - self.values.count(None)
        return self.values.count(True) / judged if judged else None


class BackgroundMeter:
    """A moment is suppressed when every usable channel is."""

    def __init__(self, channels: tuple[Channel, ...]) -> None:
        self._sides = derivations.sides(channels)
        self._all, self._left, self._right, self._low, self._bursts = (_Share() for _ in range(5))
        self._intervals: deque[int] = deque(maxlen=_STEPS)
        self._interval = 0

    def add(self, cleaned_uv: Floats, usable: NDArray[np.bool_]) -> Background | None:
        sides = [where for where, ok in zip(self._sides, usable.tolist(), strict=True) if ok]
        for spans_uv in peak_to_peak(cleaned_uv.reshape(len(usable), _STEPS_A_SECOND, -1))[usable].T.tolist():
            suppressed = _under(spans_uv, SUPPRESSED_UV)
            self._bursts.values.append(None if suppressed is None else self._interval > 0 and not suppressed)
            self._interval = self._interval + 1 if suppressed else 0
            self._intervals.append(self._interval)
            self._all.values.append(suppressed)
            self._low.values.append(_under(spans_uv, LOW_VOLTAGE_UV))
            for share, wanted in ((self._left, -1), (self._right, 1)):
                own = [uv for uv, where in zip(spans_uv, sides, strict=True) if where == wanted]
                share.values.append(_under(own, SUPPRESSED_UV))
        ratio = self._all()
        if ratio is None or not sides:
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

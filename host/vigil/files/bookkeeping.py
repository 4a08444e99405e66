"""Columns that a recorder keeps beside its signals, known by their values: counters, stamps and status."""

from collections.abc import Sequence

import numpy as np

from vigil.signals import Floats

_FEWEST_SAMPLES = 20
_SAME_STEP = 0.74  # a counter of two bits wraps at every fourth step
_GRADES = 10  # contact quality runs from 0 to 4 or so
_PERCENT = 100
_RARELY = 0.1


class Values:
    """What a signal's samples look like, gathered from a few stretches of it."""

    def __init__(self) -> None:
        self.step: float | None = None
        """The rounding that the values show, if they show any."""
        self._count = 0
        self._changes = 0
        self._rises = 0
        self._equal_steps = 0
        self._changes_running = 0
        self._levels: set[float] = set()

    def add(self, samples: Floats) -> None:
        samples = samples[np.abs(samples) < 1e30]
        steps, levels = np.diff(samples), np.unique(samples)
        moved = steps != 0
        self._count += samples.size
        self._changes += int(moved.sum())
        self._rises += int((steps > 0).sum())
        self._changes_running += int((moved[1:] & moved[:-1]).sum())
        self._levels.update(levels[: _GRADES + 2].tolist())
        if levels.size > 1:
            if step := _step(levels, int(moved.sum())):
                self.step = max(self.step or 0, step)
            usual = float(np.quantile(steps[moved], 0.5, method="lower"))
            self._equal_steps += int((np.abs(steps - usual) < abs(usual) / 100).sum())

    @property
    def counts(self) -> bool:
        """True for a counter, which may wrap, or a clock."""
        return self._changes >= _FEWEST_SAMPLES and (
            self._equal_steps > _SAME_STEP * self._changes or self._rises == self._changes
        )

    @property
    def is_status(self) -> bool:
        """True for a flag, a grade or a battery's charge. Zeros alone may be a channel that is off."""
        if self._count < _FEWEST_SAMPLES:
            return False
        whole = all(level.is_integer() for level in self._levels)
        if len(self._levels) == 1:
            return whole and 0 < max(self._levels) <= _PERCENT
        graded = whole and min(self._levels) >= 0 and max(self._levels) <= _GRADES
        # A wave changes in sample after sample, and a reading stands between its changes.
        return graded or (
            self._changes < _RARELY * self._count and self._changes_running <= self._changes / 20
        )

    @property
    def is_wave(self) -> bool:
        return len(self._levels) > _GRADES and not (self.counts or self.is_status)


def _step(levels: Floats, changes: int) -> float | None:
    """Rounded values come back again and again to levels that are evenly spaced."""
    spaces = np.diff(levels)
    usual = float(np.quantile(spaces, 0.2, method="lower"))
    # Rounded again to a finer step, the spaces differ by up to half.
    is_even = np.mean((spaces > 0.6 * usual) & (spaces < 1.6 * usual)) >= 0.4
    return usual if is_even and levels.size < changes / 2 else None


def bookkeeping(signals: Sequence[Values]) -> list[bool]:
    """Which of a file's signals are no waves. Without a true wave beside it, status may be coarse EEG."""
    any_wave = any(values.is_wave for values in signals)
    return [values.counts or (any_wave and values.is_status) for values in signals]

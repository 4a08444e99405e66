"""From the size of the test current's tone to an electrode's impedance, with or without a calibration."""

from collections.abc import Mapping
from dataclasses import dataclass

from vigil_device.cyton.protocol import LEAD_OFF_TOLERANCE, SERIES_OHM

OPEN_OHM = 5e6
"""Stands for anything higher."""

ACCURACY_OHM = 200.0
"""What EEG, mains and lost packets can do to a small reading. It is the floor of a calibrated board."""
NOMINAL_FLOOR_OHM = 700.0
"""A short reads up to 440 Ω at the top of the current's tolerance, and the accuracy comes on top."""

_CURRENT_RANGE = (1 - 1.25 * LEAD_OFF_TOLERANCE, 1 + 1.25 * LEAD_OFF_TOLERANCE)  # with room for the resistors


@dataclass(frozen=True, slots=True)
class InputCalibration:
    current_ratio: float = 1.0
    """The test current over its nominal 6 nA."""
    series_ohm: float = SERIES_OHM

    def __post_init__(self) -> None:
        if not _CURRENT_RANGE[0] <= self.current_ratio <= _CURRENT_RANGE[1]:
            raise ValueError(f"the test current would be {self.current_ratio:.0%} of what it should be")
        if not abs(self.series_ohm - SERIES_OHM) <= 2 * ACCURACY_OHM:
            raise ValueError(f"the board's own {SERIES_OHM:.0f} Ω would be {self.series_ohm:.0f} Ω")

    @classmethod
    def measured(cls, short_ohm: float, resistor_ohm: float, true_ohm: float) -> "InputCalibration":
        """From the apparent ohms of a short and of a resistor of `true_ohm`."""
        ratio = (resistor_ohm - short_ohm) / true_ohm
        return cls(round(ratio, 4), round(short_ohm / ratio) if ratio > 0 else 0)

    def impedance_ohm(self, apparent_ohm: float) -> float:
        if apparent_ohm >= OPEN_OHM:
            return OPEN_OHM
        return min(max(apparent_ohm / self.current_ratio - self.series_ohm, 0.0), OPEN_OHM)


@dataclass(frozen=True, slots=True)
class Calibration:
    """One board's, from the bench."""

    date: str
    inputs: Mapping[int, InputCalibration]
    """By the input's number, from 1."""

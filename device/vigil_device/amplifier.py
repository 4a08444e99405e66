"""What the monitor asks of an amplifier, whatever its make."""

import time
from dataclasses import dataclass
from enum import StrEnum
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

POLL_S = 0.1
SILENCE_S = 1.5
"""A board unheard for this long is silent. Real packets arrive in bursts up to 0.48 s apart."""
PATIENCE_S = 4.0
"""A stream that resumes within this time goes on; after it the board is set up again."""
RETRY_S = 0.5

FULL_SCALE_COUNTS = 2**23 - 1


class Input(StrEnum):
    """What is wired to one channel of the board."""

    EEG = "eeg"
    ECG = "ecg"
    ARTEFACT = "artefact"
    """Like the ECG, a pair of electrodes of its own."""
    UNUSED = "unused"


class Fault(StrEnum):
    """Why an amplifier gives no samples. Each value is the code of a cause in the findings table."""

    NO_DONGLE = "no_dongle"
    PORT_BUSY = "port_busy"
    BOARD_SILENT = "board_silent"
    BOARD_RESET = "board_reset"
    WRONG_BOARD = "wrong_board"
    LOST_PACKETS = "lost_packets"
    SELF_TEST_FAILED = "self_test_failed"
    TESTING = "testing"
    NO_DATA = "no_data"
    RADIO_FADING = "radio_fading"
    RADIO_CHANGED = "radio_changed"
    NO_STREAM = "no_stream"
    STREAM_AMBIGUOUS = "stream_ambiguous"


@dataclass(frozen=True, slots=True)
class Checkup:
    """What the latest self-test measured on each row, None where it measured nothing."""

    impedances_ohm: tuple[float | None, ...] | None = None
    noise_uv: tuple[float | None, ...] | None = None
    skipped: bool = False
    """True when a board that should have a self-test ignored it, so that its gain is unproven."""
    impedance_floor_ohm: float | None = None
    """A reading under this cannot be told from a short, and is given as 0."""
    calibrated_on: str | None = None
    """The date of the bench calibration behind the impedances; None if the nominal current was assumed."""


@dataclass(frozen=True, slots=True)
class Reading:
    """The time since the previous reading. It may hold no sample, and still says how things stand."""

    samples_uv: Floats
    """(inputs in use, samples): electrode minus reference, NaN where missing and during every fault."""
    fault: Fault | None = None
    checkup: Checkup = Checkup()
    unconfirmed: bool = False
    """True while the samples come from settings that could not be confirmed."""
    doubt: str | None = None
    """The code of a cause, when the samples themselves show that they could hide activity."""
    radio_channel: int | None = None
    progress: float | None = None
    """How much of the set-up is done, from 0 to 1, while one is under way."""
    changed: bool = False
    """True once, with no samples, when the source has told of other channels, another rate or new doubts."""


class Amplifier(Protocol):
    """Connects, tests and reconnects by itself. Used from one thread."""

    @property
    def sample_rate_hz(self) -> float: ...

    @property
    def full_scale_uv(self) -> float:
        """The magnitude of FULL_SCALE_COUNTS. Every sample is a whole number of counts."""

    @property
    def heard_s(self) -> float | None:
        """When, by the clock, the board last sent a sample, be it only a test signal."""

    def read(self) -> Reading:
        """Wait about POLL_S at most. Trouble with the hardware is a fault in the reading, never raised."""

    def request_check(self) -> None:
        """Forget the latest checkup and make another, if this amplifier can."""

    def close(self) -> None: ...


class Clock(Protocol):
    """The part of the `time` module that acquisition uses, so that tests can run faster than life."""

    def monotonic(self) -> float: ...

    def sleep(self, seconds: float, /) -> None: ...


REAL_TIME: Clock = time


class GapTimer:
    """Turns time without samples into NaN, so that the sample count goes on telling the time.

    Only gaps are measured by the clock. Samples count for themselves, so a fast board builds no backlog.
    """

    def __init__(self, rows: int, sample_rate_hz: float, now_s: float) -> None:
        self._rows, self._rate_hz, self._covered_s = rows, sample_rate_hz, now_s
        self._uncovered = 0  # samples given out as a gap since the last that arrived

    def trim(self, samples_uv: Floats, now_s: float) -> Floats:
        """For a stream that measures its own gaps: its samples, without the time already given as a gap."""
        cut = min(self._uncovered, samples_uv.shape[1])
        self._uncovered -= cut
        if not self._uncovered:
            self._covered_s = now_s
        return samples_uv[:, cut:]

    def cover(self, now_s: float) -> None:
        """Samples have arrived up to this moment."""
        self._covered_s, self._uncovered = now_s, 0

    def gap(self, now_s: float) -> Floats:
        count = max(0, int((now_s - self._covered_s) * self._rate_hz))
        self._uncovered += count
        self._covered_s += count / self._rate_hz
        return np.full((self._rows, count), np.nan)


class AmplifierError(Exception):
    """Ends one attempt to use the board. The message is for the log."""

    def __init__(self, fault: Fault, message: str) -> None:
        super().__init__(message)
        self.fault = fault

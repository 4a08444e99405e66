"""What a format's reader returns: the file's own labels, units and rates, not yet interpreted."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from vigil.errors import VigilError
from vigil.signals import Floats

MAX_SIGNALS = 512
MAX_RATE_HZ = 50_000
MAX_DAYS = 31

CHUNK_VALUES = 250_000
"""Readers hold about this many samples at a time, so memory does not grow with the file."""

Chunk = Sequence[Floats]
"""The next stretch of every signal, each at its own rate and in its own unit. NaN is a missing sample."""


@dataclass(frozen=True, slots=True)
class Annotation:
    onset_s: float
    duration_s: float | None
    text: str


@dataclass(frozen=True, slots=True)
class Signal:
    label: str
    sample_rate_hz: float
    unit: str
    step: float | None = None
    """The smallest difference that the file can hold, in `unit`."""
    full_scale: float | None = None
    """Magnitude at which the amplifier clips, in `unit`."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Source:
    format: str
    signals: tuple[Signal, ...]
    duration_s: float
    chunks: Callable[[], Iterator[Chunk]]
    annotations: tuple[Annotation, ...] = ()
    warnings: tuple[str, ...] = ()
    mains_hz: float | None = None
    start: datetime | None = None
    patient: str = ""


def check_limits(*, signals: int = 1, rate_hz: float = 1, duration_s: float = 0) -> None:
    """Refuse absurd claims. Readers call this before they allocate or loop by a header's figure."""
    if not 1 <= signals <= MAX_SIGNALS:
        raise VigilError(f"claims {signals} signals, and Vigil reads 1 to {MAX_SIGNALS}; export fewer")
    if not 0 < rate_hz <= MAX_RATE_HZ:
        raise VigilError(f"claims {rate_hz:g} Hz, and Vigil reads up to {MAX_RATE_HZ} Hz; export it again")
    if not duration_s <= MAX_DAYS * 86_400:
        raise VigilError(
            f"claims {duration_s / 86_400:.4g} days, and Vigil reads up to {MAX_DAYS}; export it in parts"
        )


def gap(rates_hz: Sequence[float], start_s: float, end_s: float) -> Iterator[Chunk]:
    """Missing samples from `start_s` to `end_s`, in chunks of the usual size."""
    step_s = CHUNK_VALUES / sum(rates_hz)
    while start_s < end_s:
        stop_s = min(start_s + step_s, end_s)
        yield [np.full(round(stop_s * rate) - round(start_s * rate), np.nan) for rate in rates_hz]
        start_s = stop_s


@contextmanager
def library_errors(format_name: str) -> Iterator[None]:
    """Other people's parsers raise every kind of exception on a damaged file."""
    try:
        yield
    except VigilError:
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.strerror:
            raise
        cause = " ".join(str(error).split())[:160] or type(error).__name__
        raise VigilError(f"is not a sound {format_name} file ({cause}); copy or export it again") from error

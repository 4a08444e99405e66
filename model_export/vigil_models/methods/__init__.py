"""The four published classifiers. Each module gives `variants(dataset, recipe)`, the headline one first."""

from collections.abc import Callable
from dataclasses import dataclass

from vigil.signals import Floats
from vigil_models.data.samples import Samples


@dataclass(frozen=True, slots=True, kw_only=True)
class Recipe:
    context_s: int | None = None
    """None for the method's own."""
    bidirectional: bool = False
    epochs: int = 30
    seed: int = 0
    hours: float | None = None
    """How far the network's LSTM runs across 30 s windows. None keeps it inside one window."""
    faint_examples: bool = True
    """Whether `train` adds them to a model of activity."""


@dataclass(frozen=True, slots=True)
class Losses:
    training: list[float]
    validation: list[float]


@dataclass(frozen=True, slots=True)
class Fitted:
    score: Callable[[Floats], Floats]
    """0 to 1 for each window, high for the positive class."""
    threshold: float
    losses: Losses | None = None


@dataclass(frozen=True, slots=True)
class Variant:
    samples: Samples
    fit: Callable[[Samples], Fitted]
    """Is given training patients only, so nothing in it can see the others."""
    context: str = ""
    """How much signal one sample holds, in words."""

"""What a bundle says of its model, and the JSON form of it."""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from enum import StrEnum
from typing import Any

import numpy as np

from vigil.analysis.results import FEATURE_VERSION, FEATURES
from vigil.errors import VigilError
from vigil.model.inputs import LONGEST_CONTEXT_S, MOST_SLOTS, Inputs, Scaling
from vigil.model.sequence import (
    LONGEST_SPAN_HOURS,
    STEP_S,
    WINDOW_S,
    WINDOWS_AN_HOUR,
    summarise,
)
from vigil.signals import Floats

FORMAT_VERSION = 1
LONGEST_LABEL = 40
NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,39}")

_LONGEST_SPAN = LONGEST_SPAN_HOURS * WINDOWS_AN_HOUR


class Role(StrEnum):
    """A box uses at most one model of each role."""

    ACTIVITY = "activity"
    """The only role that feeds the finding."""
    SECOND = "second"
    OUTCOME = "outcome"


class Method(StrEnum):
    NETWORK = "network"
    SVM = "svm"
    SEQUENCE = "sequence"
    """The network whose LSTM runs across 30 s windows."""


@dataclass(frozen=True, slots=True)
class Lines:
    """The medians of one measure in the two classes of the training set."""

    activity: float
    inactivity: float


@dataclass(frozen=True, slots=True)
class ReferenceLines:
    energy: Lines
    """Of `Second.mean("energy")`, in µV²·s."""
    complexity: Lines
    """Of `Second.mean("apen")`."""
    score: Lines


@dataclass(frozen=True, slots=True, kw_only=True)
class Description:
    name: str
    role: Role
    method: Method
    negative: str
    positive: str
    """The class that a high score means."""
    threshold: float
    inputs: Inputs
    scaling: Scaling
    reference_lines: ReferenceLines
    baseline: tuple[float, ...]
    """The median of each feature in the negative class."""
    features: tuple[str, ...] = FEATURES
    feature_version: int = FEATURE_VERSION
    span_windows: int = 0
    """The most windows that a sequence model reads for one score. 0 for any other."""

    def __post_init__(self) -> None:
        inputs, scaling, lines = self.inputs, self.scaling, asdict(self.reference_lines)
        numbers = [*scaling.mean, *scaling.sd, *self.baseline]
        numbers += [value for pair in lines.values() for value in pair.values()]
        texts = (self.negative, self.positive, *inputs.channels)
        rules = {
            "name must be 1 to 40 letters, digits, dots and dashes": NAME.fullmatch(self.name),
            f"class and channel names must be 1 to {LONGEST_LABEL} printable characters": all(
                0 < len(text) <= LONGEST_LABEL and text.isprintable() for text in texts
            ),
            "two classes must differ": self.negative != self.positive,
            "threshold must lie between 0 and 1": 0 < self.threshold < 1,
            f"context must be 1 to {LONGEST_CONTEXT_S} s": _within(inputs.context_s, LONGEST_CONTEXT_S),
            f"input must have 1 to {MOST_SLOTS} channels": _within(inputs.slots, MOST_SLOTS)
            and len(inputs.channels) in (0, inputs.slots),
            "scaling must fit its features": len(scaling.mean)
            == len(scaling.sd)
            == len(self.features)
            == len(self.baseline)
            and all(sd > 0 for sd in scaling.sd),
            "scaling and reference lines must be finite": all(map(math.isfinite, numbers)),
            "role can be activity only for a network": self.role is not Role.ACTIVITY
            or self.method is Method.NETWORK,
            f"sequence must be of 2 to {_LONGEST_SPAN} windows of {WINDOW_S} s, and predict an outcome": (
                self.method is not Method.SEQUENCE
                or (
                    _within(self.span_windows - 1, _LONGEST_SPAN - 1)
                    and (inputs.context_s, self.role) == (WINDOW_S, Role.OUTCOME)
                )
            ),
        }
        for rule, holds in rules.items():
            if not holds:
                raise VigilError(f"the model's {rule}")

    @property
    def vector_shape(self) -> tuple[int, int, int]:
        """Of a test vector. That of a sequence model is long enough to test the LSTM's memory."""
        seconds, slots, features = self.inputs.shape
        return seconds + 2 * STEP_S * (self.method is Method.SEQUENCE), slots, features

    def window(self, features: Floats, titles: Sequence[str]) -> Floats | None:
        """What the weights read, from features of the model's own version. None if too little is usable."""
        if self.method is Method.SEQUENCE:
            parts = (
                features[start : start + WINDOW_S] for start in range(0, len(features) - WINDOW_S + 1, STEP_S)
            )
            windows = [each for part in parts if (each := summarise(self.inputs, part, titles)) is not None]
            return self.scaling.apply(np.array(windows)) if windows else None
        # The two are equal in version 1, but not in its made-up test vectors.
        strongest_by = "energy" if self.feature_version == 1 else "variance"
        window = self.inputs.arrange(features, titles, strongest_by=strongest_by)
        return None if window is None else self.scaling.apply(window)

    def to_json(self) -> str:
        fields = {"format_version": FORMAT_VERSION, **asdict(self)}
        if not self.span_windows:
            del fields["span_windows"]  # so that a bundle from before this field keeps its identity
        return json.dumps(fields, indent=1)

    @classmethod
    def from_fields(cls, fields: dict[str, Any]) -> "Description":
        """Raises KeyError, TypeError or ValueError for fields that `to_json` could not have written."""
        inputs, scaling, lines = fields["inputs"], fields["scaling"], fields["reference_lines"]
        return cls(
            name=fields["name"],
            role=Role(fields["role"]),
            method=Method(fields["method"]),
            negative=fields["negative"],
            positive=fields["positive"],
            threshold=fields["threshold"],
            inputs=Inputs(**inputs | {"channels": tuple(inputs["channels"])}),
            scaling=Scaling(tuple(scaling["mean"]), tuple(scaling["sd"])),
            reference_lines=ReferenceLines(**{name: Lines(**pair) for name, pair in lines.items()}),
            baseline=tuple(fields["baseline"]),
            features=tuple(fields["features"]),
            feature_version=fields["feature_version"],
            span_windows=fields.get("span_windows", 0),
        )


def _within(count: int, most: int) -> bool:
    return isinstance(count, int) and 1 <= count <= most

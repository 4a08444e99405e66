"""Plain simulated signals that any activity model must get right, whatever it was trained on."""

import functools

import numpy as np

from vigil.analysis import Analyzer
from vigil.analysis.results import RATE_HZ
from vigil.errors import VigilError
from vigil.model.description import Description, Role
from vigil.model.model import Model, own_channels
from vigil.signals import Block, Floats
from vigil.simulation import Patient, Scenario, Ward, layout

MOST_INACTIVE_UV2S = 2.0
"""The energy of a steady 4 µV wave, twice the amplitude limit. Amplifier noise has a tenth of it."""

_SIGNALS = {
    "slow activity": (Scenario.ACTIVITY, Ward(heartbeat_uv=5)),
    "slow activity under a heartbeat and mains": (Scenario.ACTIVITY, Ward(heartbeat_uv=25, mains_uv=200)),
    "silence": (Scenario.SILENCE, Ward(heartbeat_uv=5)),
    "silence under a heartbeat and mains": (Scenario.SILENCE, Ward(heartbeat_uv=15, mains_uv=200)),
}
_SETTLING_S, _JUDGED_S = 4, 10
_LEAST_RIGHT = 8


def check_sanity(model: Model) -> None:
    """Raise if a model that would feed the finding mistakes one of them. Others only show a score."""
    description = model.description
    if description.role is not Role.ACTIVITY:
        return
    inputs, channels = description.inputs, own_channels(description.inputs)
    wrong = []
    for name, (scenario, ward) in _SIGNALS.items():
        features = _features(scenario, ward, inputs.context_s + _JUDGED_S)
        features = features.take(range(inputs.slots), axis=1, mode="wrap")
        scores = [model.score(features[start:][: inputs.context_s], channels) for start in range(_JUDGED_S)]
        active = scenario is Scenario.ACTIVITY
        if sum(s is not None and (s >= description.threshold) == active for s in scores) < _LEAST_RIGHT:
            wrong.append(name)
    if wrong:
        raise VigilError(
            label_problem(description)
            or f"the model mistakes the built-in signal '{wrong[0]}'; train it longer, or on more patients"
        )


def label_problem(description: Description) -> str | None:
    """Why the two classes cannot be activity and inactivity, going by the energy in their recordings.

    The model's answers cannot tell: one that parts two kinds of living brain may get every signal wrong.
    """
    energy, negative = description.reference_lines.energy, description.negative
    if energy.inactivity <= MOST_INACTIVE_UV2S:
        return None
    if energy.activity <= MOST_INACTIVE_UV2S:
        return (
            f"the labels are inverted: the recordings of {description.positive!r} are flat, and those of"
            f" {negative!r} are not; train it again with --active {negative!r}"
        )
    return (
        f"neither class is inactive: the recordings of {negative!r} have a median energy of"
        f" {energy.inactivity:.3g} µV²·s, and flat ones have under {MOST_INACTIVE_UV2S:g}; train it against"
        " recordings of inactivity, or with --outcome for a score that is only shown"
    )


@functools.cache
def _features(scenario: Scenario, ward: Ward, duration_s: int) -> Floats:
    analyzer = Analyzer(layout())
    samples_uv = Patient(scenario, ward=ward).read((_SETTLING_S + duration_s) * RATE_HZ)
    seconds = analyzer.feed(Block(samples_uv)) + analyzer.finish()
    return np.array([second.features for second in seconds[_SETTLING_S:]])

"""What a model is shown, and how its score is explained."""

from types import SimpleNamespace

import numpy as np
import pytest

from tests.models.cohorts import signal
from vigil.analysis import Analyzer
from vigil.analysis.results import FEATURES
from vigil.model import load_models
from vigil.model.explanation import explain
from vigil.model.inputs import Inputs, expand
from vigil.model.installed import SHIPPED
from vigil.model.model import Model
from vigil.signals import Block
from vigil.simulation import layout


def levels(*values, seconds=2):
    """Features in which each channel has one value throughout."""
    return np.broadcast_to(np.array(values, float)[:, None], (seconds, len(values), 18)).copy()


def slots(inputs, features, titles=()):
    window = inputs.arrange(features, titles)
    return None if window is None else expand(window)[..., 0].round(6).tolist()


def test_the_strongest_usable_channels_fill_the_slots():
    inputs = Inputs(context_s=1, slots=4)
    assert slots(inputs, levels(1, 5, np.nan, 3, 2, 4)) == [[5, 4, 3, 2]]
    assert slots(inputs, levels(1, np.nan, 2)) == [[2, 2, 1, 1]]
    assert slots(inputs, levels(np.nan)) is None


def test_a_rejected_or_missing_second_is_never_zero():
    features = levels(3, 7)
    features[0, 1] = np.nan
    assert slots(Inputs(context_s=3, slots=2), features) == [[7, 3]] * 3


def test_named_channels_are_found_by_name_and_half_are_needed():
    inputs = Inputs(context_s=1, slots=3, channels=("Fp1", "Fp2", "Cz"))
    assert slots(inputs, levels(1, 2, 3, 4), ("Cz", "O1", "Fp2", "Fp1")) == [[4, 3, 1]]
    assert slots(inputs, levels(2, 2), ("Cz", "Fp1")) == [[2, 2, 2]]
    assert slots(inputs, levels(2, np.nan), ("Cz", "Fp1")) is None


def features_of(samples_uv):
    return np.array([second.features for second in Analyzer(layout()).feed(Block(samples_uv))])


def test_the_explanation_points_at_the_only_active_electrode():
    samples_uv, models = signal(False, 1, 14), load_models()
    samples_uv[3] = signal(True, 1, 14)[3]
    features = features_of(samples_uv)
    features[:, 0] = np.nan
    explanation = models.explain(features, layout().eeg)

    assert explanation.score == models.score(features, layout().eeg).activity >= models.threshold
    assert [each.name for each in explanation.electrodes] == ["Fp2", "F3", "F4", "F7", "F8"]
    assert [each.name for each in explanation.electrodes if each.without < models.threshold] == ["F4"]
    assert [each.name for each in explanation.electrodes if each.alone >= models.threshold] == ["F4"]


@pytest.mark.parametrize(("hz", "band"), [(2.5, "delta"), (6, "theta"), (10, "alpha"), (20, "beta")])
def test_a_silenced_band_leaves_the_totals_too(hz, band):
    samples_uv = signal(False, 1, 14)
    samples_uv[3] += 4 * np.sin(2 * np.pi * hz * np.arange(14 * 250) / 250)
    by_deviation = SimpleNamespace(
        score=lambda features, channels: np.nanmean(features[-8:, 3, FEATURES.index("sd")]),
        description=Model(SHIPPED.read_bytes()).description,
    )
    explanation = explain(by_deviation, features_of(samples_uv), layout().eeg)
    assert [each.name for each in explanation.bands if each.without < explanation.score / 2] == [band]
    assert [each.name for each in explanation.bands if each.alone > explanation.score / 2] == [band]

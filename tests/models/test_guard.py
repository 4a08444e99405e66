"""An installed model may withhold `quiet`, and can never grant more of it."""

import copy
import functools
import math
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from vigil.analysis import Analyzer
from vigil.analysis.criteria import Criteria
from vigil.findings import Finding
from vigil.model import Models, load_models, models
from vigil.model.activity import GuardedModel
from vigil.model.bundle import parse_bundle
from vigil.model.inputs import Inputs, Scaling
from vigil.model.installed import SHIPPED, InstalledModels
from vigil.model.model import Model, load_weights
from vigil.signals import Block
from vigil.simulation import Patient, Scenario, Ward, layout

DURATION_S = 40
QUIET = (Finding.QUIET, Finding.INACTIVE)


@functools.cache
def recording(peak_uv):
    """Silence, with 3 s of a rhythm on F3."""
    samples_uv = Patient(Scenario.SILENCE, ward=Ward(heartbeat_uv=10)).read(250 * DURATION_S)
    samples_uv[2, 5000:5750] += peak_uv * np.sin(2 * np.pi * 9 * np.arange(750) / 250)
    return samples_uv


class Counting:
    """Says which of its scores is being asked for, so that both models can answer by the second."""

    turn = 0

    def __init__(self, scorer):
        self._scorer, self.context_s, self.threshold = scorer, scorer.context_s, scorer.threshold
        Counting.turn = -1

    def score(self, features, channels):
        Counting.turn += 1
        return self._scorer.score(features, channels)


def verdicts(scorer, peak_uv):
    analyzer = Analyzer(layout(), Criteria(quiet_minutes=1), Counting(scorer))
    return [second.verdict for second in analyzer.feed(Block(recording(peak_uv))) + analyzer.finish()]


@functools.cache
def template():
    return Model(SHIPPED.read_bytes())


def answering(answers, **described):
    """A model whose weights give these answers, one a second, whatever they are shown."""
    model = copy.copy(template())
    model.id, model.description = "bad-00000000", replace(model.description, **described)
    model._run = lambda window: answers[Counting.turn % len(answers)]
    return model


def grants_quiet(before, after):
    return any(
        (new.finding in QUIET and old.finding not in QUIET) or new.quiet_s > old.quiet_s
        for old, new in zip(before, after, strict=True)
    )


WARY = [0.0] * 3 + [math.nan, 0.0, 0.99] + [0.0] * 14
"""In place of the shipped model's weights, so that it has something to say whatever it was trained on."""


@functools.cache
def wary_verdicts(peak_uv):
    with mock.patch.object(models, "_shipped", return_value=answering(WARY)):
        return verdicts(load_models(), peak_uv)


@settings(max_examples=20)
@given(
    answers=st.lists(st.sampled_from([0.0, 0.0, 1.0, math.nan]) | st.floats(), min_size=1, max_size=40),
    threshold=st.floats(0, 1, exclude_min=True, exclude_max=True),
    context_s=st.integers(1, 60),
    channels=st.sampled_from([(), ("Fp1",), ("O1",)]),
    peak_uv=st.sampled_from([0, 1.8, 20]),
)
@example(answers=[0.0], threshold=0.999, context_s=1, channels=(), peak_uv=0)
@example(answers=[0.0] * 5 + [math.nan], threshold=0.5, context_s=8, channels=(), peak_uv=0)
def test_no_installed_model_makes_a_second_quiet_that_was_not_so_without_it(
    answers, threshold, context_s, channels, peak_uv
):
    inputs = Inputs(context_s=context_s, slots=1, channels=channels)
    installed, shipped = answering(answers, threshold=threshold, inputs=inputs), answering(WARY)
    with mock.patch.object(models, "_shipped", return_value=shipped):
        assert not grants_quiet(wary_verdicts(peak_uv), verdicts(Models([installed]), peak_uv))


def test_a_model_that_stood_alone_would_grant_quiet():
    def alone(model):
        with mock.patch.object(models, "_shipped", return_value=model):
            return verdicts(load_models(), 0)

    assert grants_quiet(alone(answering(WARY)), alone(answering([0.0])))


@pytest.mark.parametrize("own", [math.nan, 0.0, 0.25, 0.9])
@pytest.mark.parametrize("shipped", [math.nan, 0.0, 0.6, 1.0])
def test_activity_outranks_no_score_which_outranks_a_low_one(own, shipped):
    guarded = GuardedModel(answering([own], threshold=0.25), answering([shipped], threshold=0.6))
    score = guarded.score(np.ones((8, 6, 18)), layout().eeg)
    if own >= 0.25:
        assert score == own
    elif shipped >= 0.6:
        assert score == (1 if shipped == 1 else 0.25)
    else:
        assert score == (None if math.isnan(own + shipped) else own)


def test_a_blind_model_that_is_already_on_the_box_still_loads_and_is_overruled(tmp_path):
    bundle = parse_bundle(SHIPPED.read_bytes())[1]
    blind = replace(
        bundle.description, name="blind", threshold=0.9999, scaling=Scaling((0,) * 18, (1e9,) * 18)
    )
    score = load_weights(blind, bundle.weights)(np.zeros(blind.inputs.shape))
    vectors = tuple(replace(each, score=score, decision=blind.negative) for each in bundle.vectors)
    data = replace(bundle, description=blind, vectors=vectors).to_bytes()
    InstalledModels(tmp_path).add(Model(data), data)

    updated = load_models(tmp_path)
    assert (updated.id[:5], updated.damaged) == ("blind", False)
    features = np.array([second.features for second in Analyzer(layout()).feed(Block(recording(20)))])[:23]
    assert score < updated.threshold <= updated.score(features, layout().eeg).activity
    assert verdicts(updated, 1.8) == verdicts(load_models(), 1.8)


def test_an_installed_model_can_withhold_quiet():
    assert any(verdict.finding in QUIET for verdict in verdicts(load_models(), 0))
    assert not any(verdict.finding in QUIET for verdict in verdicts(Models([answering([1.0])]), 0))


def test_with_the_shipped_model_damaged_an_installed_one_gives_no_quiet(monkeypatch, tmp_path):
    silent = answering([0.0])
    (tmp_path / "cut.bundle").write_bytes(SHIPPED.read_bytes()[:999])
    monkeypatch.setattr(models, "SHIPPED", tmp_path / "cut.bundle")
    alone = Models([silent])
    assert alone.damaged
    assert not any(verdict.finding in QUIET for verdict in verdicts(alone, 0))

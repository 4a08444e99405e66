"""The model in the package, and the data that it is made from."""

import numpy as np
import pytest

from tests.models.cohorts import signal
from vigil.analysis import Analyzer
from vigil.electrodes import POSITIONS
from vigil.model import load_models
from vigil.model.installed import SHIPPED
from vigil.model.model import Model
from vigil.model.sanity import check_sanity
from vigil.signals import Block
from vigil.simulation import layout
from vigil_models.shipped.cases import make_pair
from vigil_models.shipped.split import split_patients
from vigil_models.validation.material import ELECTRODES, box_eeg, scaled_to


@pytest.fixture(scope="module")
def models():
    return load_models()


def calls(models, samples_uv, channels):
    """Whether each scored second is called activity."""
    analyzer = Analyzer(layout(channels), scorer=models)
    scores = [second.scores.activity for second in analyzer.feed(Block(samples_uv)) + analyzer.finish()]
    return [score >= models.threshold for score in scores if score is not None]


def other_silence(rng, channels, duration_s):
    """Silence that shares no code with the simulator that the model was trained on."""
    time_s, rows = np.arange(250 * duration_s) / 250, len(channels)
    spectrum = np.fft.rfft(rng.normal(size=(rows, len(time_s))))
    spectrum /= np.maximum(np.fft.rfftfreq(len(time_s), 1 / 250), 0.5) ** rng.choice([0, 0.25, 0.5])
    noise = np.fft.irfft(spectrum)
    noise *= rng.uniform(0.2, 0.6) / noise.std()
    beats_s = np.cumsum(rng.normal(rng.uniform(0.55, 1.1), 0.01, 2 * duration_s)) - 1
    since_s = time_s - beats_s[:, None]
    heart = ((1 - (since_s / 0.015) ** 2) * np.exp(-0.5 * (since_s / 0.015) ** 2)).sum(axis=0) / 1.45
    heart += 0.2 * np.exp(-(((since_s - 0.25) / 0.07) ** 2)).sum(axis=0)
    sizes_uv = np.where(np.array(channels) == "ECG", 900, rng.uniform(5, 30) * rng.uniform(-1, 1, rows))
    mains = rng.uniform(0, 100, (rows, 1)) * np.sin(2 * np.pi * rng.choice([50, 60]) * time_s)
    return noise + np.outer(sizes_uv, heart) + mains


def test_it_passes_its_vectors_and_the_built_in_signals():
    model = Model(SHIPPED.read_bytes())
    check_sanity(model)
    assert model.description.inputs.context_s <= 8
    assert {vector.decision for vector in model.bundle.vectors} == {"activity", "inactivity"}


def test_its_card_says_what_it_was_not_trained_on(models):
    assert "Inactivity was simulated: no brain-dead patient was in the data" in models.card


def test_it_calls_another_simulators_silence_inactive_in_99_percent_of_seconds(models):
    rng, found = np.random.default_rng(0), []
    for run in range(40):
        channels = ELECTRODES + ("ECG",) * (run % 2)
        found += calls(models, other_silence(rng, channels, 25), channels)
    assert len(found) > 550
    assert np.mean(found) <= 0.01


@pytest.mark.parametrize("count", [1, 2, 19, 64])
def test_it_scores_any_electrodes_and_one_active_channel_is_enough(models, count):
    channels = (*tuple(POSITIONS)[-count:], "ECG")
    samples_uv = signal(False, 1, 12, channels)
    assert calls(models, samples_uv, channels) == [False] * 3
    samples_uv[count // 2] = signal(True, 1, 12, channels)[count // 2]
    assert calls(models, samples_uv, channels) == [True] * 3


def test_it_sees_real_eeg_of_5_microvolts_in_patients_held_out(models, shared_data):
    rng, found = np.random.default_rng(0), []
    for entry in split_patients(shared_data).held_out:
        eeg_uv = scaled_to(box_eeg(entry.path)[:, :2500], 5)
        found += calls(models, eeg_uv + other_silence(rng, ELECTRODES, 10), ELECTRODES)
    assert len(found) >= 35
    assert np.mean(found) >= 0.97


def test_a_third_of_each_source_is_held_out_whatever_the_order_of_rows(tmp_path):
    rows = [f"{n}-{visit}.edf,p{n},activity,{'ab'[n < 9]}" for n in range(27) for visit in range(2)]
    splits = []
    for ordered in (rows, rows[::-1]):
        (tmp_path / "manifest.csv").write_text("\n".join(["path,patient,label,source", *ordered]))
        splits.append(split_patients(tmp_path))
    split = splits[0]
    assert split == splits[1]
    assert sorted(entry.source for entry in split.held_out) == ["a"] * 12 + ["b"] * 6
    assert (
        sum(len({e.patient for e in part}) for part in (split.training, split.validation, split.held_out))
        == 27
    )


def test_the_two_classes_differ_by_the_brain_alone():
    rng = np.random.default_rng(0)
    for _ in range(6):
        active, silent = make_pair(rng, signal(True, 0, 10)[:6], ())
        difference = active.samples_uv - silent.samples_uv
        np.testing.assert_allclose(difference[:6], active.brain_uv[:6], atol=1e-9)
        assert difference[:6].any()
        assert not difference[6:].any()

"""The ward's scalp must see the heart that the ECG lead does, and none of the chest's own noise."""

import numpy as np
import pytest
import wfdb

from vigil_models.ward.beat_labels import labelled_beats
from vigil_models.ward.hearts import read_heart

RATE = 250
BEATS_S = np.arange(1, 61)
TIME_S = np.arange(62 * RATE) / RATE


def gaussian(at_s, width_s):
    return np.exp(-0.5 * ((TIME_S - at_s) / width_s) ** 2)


def beat(at_s, sign=1):
    return sign * (gaussian(at_s, 0.02) - 0.4 * gaussian(at_s + 0.26, 0.04))


def heart_of(folder, ecg, labels):
    """Each label is its time, its symbol and its subtype."""
    wfdb.wrsamp(
        "h", RATE, ["mV"] * 2, ["a", "b"], np.outer(ecg, [1, 0.5]), fmt=["16"] * 2, write_dir=str(folder)
    )
    at_s, symbols, subtypes = zip(*sorted(labels), strict=True)
    samples = np.rint(np.multiply(at_s, RATE)).astype(int)
    wfdb.wrann("h", "atr", samples, list(symbols), np.array(subtypes), write_dir=str(folder))
    return read_heart(folder / "h")


def test_ectopic_beats_of_two_shapes_each_keep_their_own_t_wave(tmp_path):
    signs = {at_s: -1 if at_s % 20 == 0 else 1 for at_s in BEATS_S}
    labels = [(at_s, "N" if at_s % 4 else "V", 0) for at_s in BEATS_S]
    heart = heart_of(tmp_path, sum(beat(*each) for each in signs.items()), labels)
    assert np.ptp(heart.dipole[0] - heart.lead) < 0.15


def test_a_label_that_lies_late_in_the_qrs_does_not_distort_the_beat(tmp_path):
    labels = [(at_s + 0.07 * (at_s == 30), "/", 0) for at_s in BEATS_S]
    heart = heart_of(tmp_path, sum(map(beat, BEATS_S)), labels)
    assert np.ptp(heart.dipole[0] - heart.lead) < 0.15


@pytest.mark.parametrize(
    ("size", "marks"), [(0.3, [(29.5, "~", 3), (30.5, "~", 0)]), (2, [])], ids=["labelled", "gross"]
)
def test_chest_noise_within_a_qrs_stays_in_the_lead(tmp_path, size, marks):
    ecg, labels = sum(map(beat, BEATS_S)), [(at_s, "N", 0) for at_s in BEATS_S]
    noise = size * np.cos(2 * np.pi * 20 * TIME_S) * gaussian(30, 0.05)
    clean, noisy = heart_of(tmp_path, ecg, labels), heart_of(tmp_path, ecg + noise, labels + marks)
    assert np.ptp(noisy.lead - clean.lead) > size
    assert np.ptp(noisy.dipole - clean.dipole) < 0.05


def test_a_labelled_beat_that_is_flat_in_both_leads_is_sorted_like_any_other():
    level = np.tile(sum(beat(at_s) for at_s in BEATS_S) * (np.abs(TIME_S - 30) > 0.5), (2, 1))
    labels = wfdb.Annotation("h", "atr", BEATS_S * RATE, ["N"] * 60, subtype=np.zeros(60, dtype=int))
    beats = labelled_beats(labels, RATE, level, range(level.shape[1]))
    assert beats.at.tolist() == (BEATS_S * RATE).tolist()
    assert len(set(beats.shapes)) == 1

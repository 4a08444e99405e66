"""Which waves of the ECG lead are beats."""

import numpy as np
import pytest

from tests.host.analysis.making import RATE, analyse, gaussian, sharp_wave, silence
from vigil.analysis.cardiac.buffers import Buffers
from vigil.analysis.cardiac.lead import LeadTracker
from vigil.analysis.conditioning.conditioner import Conditioner
from vigil.simulation import layout

FIELD = np.array([[1.0], [0.8], [-0.6], [0.4], [0.9], [-0.7]])
NARROW = [(0, 0.01, 1), (0.026, 0.009, -0.25), (0.27, 0.05, 0.25)]
PACED = [(-0.045, 0.012, 0.2), (0, 0.035, -1), (0.33, 0.05, 1.1)]
WITH_A_PAUSE_S = [at_s for at_s in np.arange(0.3, 24, 0.8) if abs(at_s - 20.3) > 0.1]


def heart(seconds, beats, size_uv):
    """Each beat is its time, and its waves as (delay, width, size)."""
    signal = silence(seconds, heartbeat_uv=0, lead_uv=0)
    wave = sum(
        size * gaussian(signal, at_s + delay_s, width_s)
        for at_s, waves in beats
        for delay_s, width_s, size in waves
    )
    signal[:6] += size_uv * FIELD * wave
    signal[6] += 1000 * wave
    return signal


@pytest.mark.parametrize("first_s", [-0.2, 0.3])
def test_the_steep_t_wave_of_a_paced_beat_does_not_double_the_rate(first_s):
    seconds = analyse(heart(24, [(at_s, PACED) for at_s in np.arange(first_s, 24, 0.86)], 4))
    assert [second.heart_rate_bpm for second in seconds[13:-1]] == pytest.approx([70] * 10, abs=1)


def found_s(signal, start_s, stop_s):
    conditioner, buffers = Conditioner(layout().channels, RATE, None), Buffers(7, 6)
    tracker, beats = None, []
    for index, raw in enumerate(np.split(signal, signal.shape[1] // RATE, axis=1)):
        second = conditioner.push(raw)
        buffers.push(second.slope, second.present)
        if index >= 10:
            tracker = tracker or LeadTracker(6, 6, buffers.slope, 0)
            beats += tracker.search(buffers.slope, second.present, buffers.slope.end - tracker.latency)
    return [beat.at / RATE for beat in beats if start_s < beat.at / RATE < stop_s]


def test_an_early_ectopic_beat_is_found_and_its_tall_t_wave_is_not():
    ectopic = [(-0.015, 0.009, 0.1), (0.01, 0.012, -0.3), (0.24, 0.06, 1)]
    signal = heart(24, [*((at_s, NARROW) for at_s in WITH_A_PAUSE_S), (19.9, ectopic)], 25)
    assert found_s(signal, 19, 21.5) == pytest.approx([19.5, 19.9, 21.1], abs=0.06)


@pytest.mark.parametrize("after_beat_s", [0.34, 0.42])
def test_a_sharp_wave_in_a_pause_is_not_taken_for_the_beat_that_is_missing(after_beat_s):
    signal = heart(24, [(at_s, NARROW) for at_s in WITH_A_PAUSE_S], 20)
    signal[6] += 8 * np.random.default_rng(0).standard_normal(signal.shape[1])
    signal[:6] += FIELD * sharp_wave(signal, 19.5 + after_beat_s, 8)
    assert found_s(signal, 19, 21.5) == pytest.approx([19.5, 21.1], abs=0.06)


def test_noise_in_the_lead_just_before_a_beat_does_not_take_the_beats_place():
    signal = heart(21, [(at_s, NARROW) for at_s in np.arange(0.3, 21, 0.8)], 25)
    signal[6] += 70 * np.random.default_rng(0).standard_normal(signal.shape[1])
    signal[6] += 350 * gaussian(signal, 17.65, 0.008) - 950 * gaussian(signal, 17.9, 0.01)
    assert found_s(signal, 17, 19) == pytest.approx([17.1, 17.9, 18.7], abs=0.04)


def test_an_ectopic_beat_as_slow_as_a_t_wave_is_found_if_the_other_beats_have_no_such_wave():
    slow = [(-0.05, 0.06, 1.8), (0.05, 0.06, -1.8)]
    signal = heart(24, [*((at_s, NARROW) for at_s in np.arange(0.3, 24, 1.2)), (18.82, slow)], 4)
    assert found_s(signal, 18, 20) == pytest.approx([18.3, 18.82, 19.5], abs=0.06)


def test_a_steep_t_wave_that_comes_late_after_every_beat_is_no_beat():
    late = [*PACED[:2], (0.5, 0.05, 1.1)]
    signal = heart(24, [(at_s, late) for at_s in np.arange(0.3, 24, 1.2)], 4)
    assert found_s(signal, 17, 21) == pytest.approx([17.1, 18.3, 19.5, 20.7], abs=0.06)

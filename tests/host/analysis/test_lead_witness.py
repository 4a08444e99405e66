"""Waves that have the heart's field and timing by chance, and that the ECG lead does not show."""

import numpy as np
import pytest
from scipy.signal import find_peaks

from tests.host.analysis.making import RATE, analyse, findings, heart_on_the_reference, silence, times


def beats_s(signal):
    return find_peaks(signal[6] - np.median(signal[6]), height=500, distance=RATE // 3)[0] / RATE


def gaussian(signal, at_s, width_s):
    return np.exp(-0.5 * ((times(signal) - at_s) / width_s) ** 2)


def sharp_wave(signal, at_s, span_uv):
    wave = 0.4 * gaussian(signal, at_s + 0.07, 0.03) - gaussian(signal, at_s, 0.025)
    return span_uv * wave / np.ptp(wave)


def restarts(signal):
    return [second.index for second in analyse(signal) if second.verdict.restarted]


@pytest.mark.parametrize("after_beat_s", [-0.15, -0.05, 0.02, 0.3])
def test_a_lone_sharp_wave_within_a_beat_restarts_the_clock_if_the_lead_stays_flat(after_beat_s):
    signal = heart_on_the_reference(44, 15)
    at_s = beats_s(signal)[-4] + after_beat_s
    signal[:6] += sharp_wave(signal, at_s, 8)
    assert restarts(signal) == [pytest.approx(at_s, abs=1)]


def test_a_sharp_wave_after_every_beat_is_not_learned_as_a_t_wave():
    signal = heart_on_the_reference(130, 15)
    signal[:6] += sum(sharp_wave(signal, at_s + 0.3, 6) for at_s in beats_s(signal) if at_s > 20)
    assert "quiet" not in findings(analyse(signal)[22:])


def test_slow_waves_that_the_lead_lacks_must_keep_step_for_long_before_they_are_believed():
    signal = silence(50, heartbeat_uv=8, heart_rate_bpm=72)
    signal[:6] += sum(5 * gaussian(signal, at_s + 0.3, 0.08) for at_s in beats_s(signal))
    seconds = analyse(signal)
    assert {second.verdict.cause for second in seconds[9:30]} == {"settling"}
    assert seconds[-1].verdict.finding == "quiet"


def test_a_jolt_of_the_lead_does_not_excuse_a_slow_burst_that_is_larger_than_the_heartbeat():
    resting = heart_on_the_reference(27, 15)
    missed = []
    for at_s in np.arange(21, 23, 0.09):
        signal = resting.copy()
        since_s = times(signal) - at_s
        signal[:6] += 17 * np.sin(2 * np.pi * 3 * since_s) * gaussian(signal, at_s, 0.1)
        signal[6] += 600 * np.cos(2 * np.pi * 8 * since_s) * gaussian(signal, at_s, 0.04)
        missed += [] if restarts(signal) else [at_s]
    assert not missed


@pytest.mark.parametrize("rate_bpm", [84, 107])
def test_a_beat_that_is_not_yet_found_does_not_spoil_the_fit_of_the_one_before(rate_bpm):
    seconds = analyse(silence(120, heartbeat_uv=30, heart_rate_bpm=rate_bpm, noise_uv=0.25))
    assert sum(second.unjudged_s for second in seconds[9:-1]) == 0
    assert max(second.amplitude_uv.max() for second in seconds[9:]) < 2.5

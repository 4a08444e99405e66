"""Waves that have the heart's field and timing by chance, and that the ECG lead does not show."""

from itertools import islice

import numpy as np
import pytest
import wfdb
from scipy.signal import find_peaks, resample_poly

from tests.host.analysis.making import (
    RATE,
    add_burst,
    analyse,
    findings,
    gaussian,
    heart_on_the_reference,
    restarts,
    sharp_wave,
    silence,
    times,
)
from vigil.simulation import Ward
from vigil.simulation.heart import simulated_heart


def beats_s(signal):
    return find_peaks(signal[6] - np.median(signal[6]), height=500, distance=RATE // 3)[0] / RATE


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


@pytest.mark.parametrize(
    ("heart_uv", "rate_bpm", "span_uv", "hz"),
    [(15, 75, 17, 3), (30, 75, 10, 4), (30, 120, 15, 5), (30, 120, 12, 13)],
)
def test_a_jolt_of_the_lead_does_not_excuse_a_burst_wherever_it_falls_in_the_beat(
    heart_uv, rate_bpm, span_uv, hz
):
    resting = heart_on_the_reference(19, heart_uv, heart_rate_bpm=rate_bpm)
    missed = []
    for at_s in np.linspace(15, 16, 9, endpoint=False):
        signal = resting.copy()
        since_s = times(signal) - at_s
        burst = np.sin(2 * np.pi * hz * since_s) * gaussian(signal, at_s, 0.1)
        signal[:6] += span_uv * burst / np.ptp(burst)
        signal[6] += 600 * np.cos(2 * np.pi * 8 * since_s) * gaussian(signal, at_s, 0.04)
        missed += [] if restarts(signal) else [at_s]
    assert not missed


@pytest.mark.parametrize("after_beat_s", [-0.08, 0.06, 0.2])
def test_waves_with_the_hearts_field_that_follow_every_beat_are_named_if_the_lead_lacks_them(after_beat_s):
    signal = silence(50, heartbeat_uv=30)
    heart = silence(50, heartbeat_uv=30, noise_uv=0, mains_uv=0)[:6]
    field = heart[:, np.abs(heart).max(axis=0).argmax()]
    waves = sum(8 * gaussian(signal, at_s + after_beat_s, 0.05) for at_s in beats_s(signal))
    signal[:6] += np.outer(field / np.abs(field).max(), waves)
    signal[6, 25 * RATE :] = np.nan
    seconds = analyse(signal)
    assert "quiet" not in findings(seconds)
    assert seconds[20].verdict.cause == seconds[-3].verdict.cause == "in_step"


@pytest.mark.parametrize("lead", ["i", "ii", "v2", "v5"])
def test_a_real_chest_lead_bears_out_the_same_heart_seen_from_other_leads(shared_data, lead):
    record = wfdb.rdrecord(str(shared_data / "ecg/s0010_re"), channel_names=["vx", "vy", "vz", lead])
    leads = resample_poly(record.p_signal.T, RATE, record.fs, axis=1)
    leads /= np.ptp(leads[:, :RATE], axis=1, keepdims=True)
    seconds = analyse(silence(36, heartbeat_uv=25, real_ecg=leads[:3], real_lead=leads[3]))
    assert seconds[-2].heart_rate_bpm == pytest.approx(82, abs=3)
    assert "in_step" not in {second.verdict.cause for second in seconds}


def test_an_interpolated_beat_is_not_taken_for_a_jolt():
    signal = silence(30, heartbeat_uv=20, heart_rate_bpm=50)
    heart = silence(30, heartbeat_uv=20, heart_rate_bpm=50, noise_uv=0, mains_uv=0)
    beat = round(beats_s(signal)[-5] * RATE)
    at_s = beat / RATE + 0.6
    wave = 0.4 * gaussian(signal, at_s + 0.25, 0.05) - gaussian(signal, at_s, 0.02)
    signal += np.outer(heart[:, beat], wave)
    seconds = analyse(signal)
    assert findings(seconds[9:]) == {"quiet"}
    assert seconds[int(at_s)].unjudged_cause == "odd_beats"


@pytest.mark.parametrize("rate_bpm", [84, 107])
def test_a_beat_that_is_not_yet_found_does_not_spoil_the_fit_of_the_one_before(rate_bpm):
    seconds = analyse(silence(120, heartbeat_uv=30, heart_rate_bpm=rate_bpm, noise_uv=0.25))
    assert sum(second.unjudged_s for second in seconds[9:-1]) == 0
    assert max(second.amplitude_uv.max() for second in seconds[9:]) < 2.5


@pytest.mark.parametrize(
    ("notch", "delays_s", "axis", "explained"),
    [
        pytest.param(0.25, [0.2, 0.32], 1, True, id="two kinds of fusion beat"),
        pytest.param(0, [0.2, 0.32], 1, False, id="the QRS is unchanged"),
        pytest.param(0.25, np.arange(14) * 0.11 % 0.29 + 0.12, 1, False, id="at any point of the beat"),
        pytest.param(0.25, [0.2, 0.32], 0, False, id="the lead ought to show it"),
    ],
)
def test_a_wave_that_comes_with_the_same_change_of_the_qrs_again_and_again_is_the_hearts(
    notch, delays_s, axis, explained
):
    heart = islice(simulated_heart(np.random.default_rng(0), Ward()), 60)
    dipole = np.hstack([second.dipole for second in heart]) * [[1], [2], [1]]
    changed_s = find_peaks(dipole[0], height=0.5, distance=RATE // 3)[0][30::3][:14] / RATE
    dipole[0] += sum(notch * gaussian(dipole, at_s + 0.05, 0.015) for at_s in changed_s)
    signal = silence(60, heartbeat_uv=0, lead_uv=0)
    signal[6] += 1000 * dipole[0]
    dipole[axis] += sum(0.6 * gaussian(dipole, at_s, 0.04) for at_s in changed_s + np.resize(delays_s, 14))
    signal[:6] += (
        np.transpose([[15, 12, -9, 6, 14, -11], [9, -12, 13, 10, -4, -8], [3, 5, 6, -7, -6, 4]]) @ dipole
    )
    assert any(second.excursion for second in analyse(signal)[int(changed_s[7]) :]) is not explained


def with_changed_beat(field, change, *, in_lead=True):
    """`change` gives what the beat at its time gains, as a share of the QRS."""
    heart = islice(simulated_heart(np.random.default_rng(0), Ward()), 30)
    dipole = np.hstack([second.dipole for second in heart])
    signal = silence(30, heartbeat_uv=0, lead_uv=0)
    at_s = find_peaks(dipole[0], height=0.5, distance=RATE // 3)[0][-5] / RATE
    signal[6] += 1000 * (dipole[0] + in_lead * change(signal, at_s))
    dipole[0] += change(signal, at_s)
    signal[:6] += np.transpose([field, [9, -12, 13, 10, -4, -8], [3, 5, 6, -7, -6, 4]]) @ dipole
    return signal, at_s


def notch(signal, at_s):
    return 0.3 * gaussian(signal, at_s + 0.055, 0.012)


WIDESPREAD, ON_ONE_ELECTRODE = [25, 20, -15, 10, 22, -18], [25, 2, -1, 1, 2, -2]


def test_a_beat_whose_qrs_changes_in_the_lead_too_may_have_its_own_t_wave():
    signal, at_s = with_changed_beat(WIDESPREAD, notch)
    signal[:6] += np.outer(WIDESPREAD, 0.33 * gaussian(signal, at_s + 0.27, 0.06))
    assert not restarts(signal)


def test_the_same_waves_restart_the_clock_if_the_lead_shows_no_change():
    signal, at_s = with_changed_beat(WIDESPREAD, notch, in_lead=False)
    signal[:6] += np.outer(WIDESPREAD, 0.33 * gaussian(signal, at_s + 0.27, 0.06))
    assert restarts(signal) == [pytest.approx(at_s, abs=1)]


@pytest.mark.parametrize("field", [WIDESPREAD, ON_ONE_ELECTRODE])
@pytest.mark.parametrize(("after_beat_s", "hz"), [(-0.25, 20), (-0.25, 6), (0, 5), (0.05, 9)])
def test_a_changed_beat_does_not_excuse_a_burst_on_one_electrode(field, after_beat_s, hz):
    signal, at_s = with_changed_beat(field, notch)
    assert restarts(add_burst(signal, 0, at_s + after_beat_s, hz=hz)) == [pytest.approx(at_s, abs=1)]


def test_a_lead_that_drifts_along_with_a_sharp_wave_does_not_bear_it_out():
    signal, at_s = with_changed_beat(WIDESPREAD, notch)
    signal[:6] += np.outer(WIDESPREAD, sharp_wave(signal, at_s + 0.24, 14) / 25)
    signal[6] -= 400 * gaussian(signal, at_s + 0.22, 0.15)
    assert restarts(signal) == [pytest.approx(at_s, abs=1)]


@pytest.mark.parametrize("after_beat_s", [0.2, 0.3])
def test_a_sharp_wave_on_an_ectopic_beats_t_wave_restarts_the_clock_though_the_lead_drifts(after_beat_s):
    signal = heart_on_the_reference(40, 12, ectopic_share=0.12, seed=3)
    ectopic_s = 25 + signal[6, 25 * RATE : 37 * RATE].argmin() / RATE
    signal[:6] += sharp_wave(signal, ectopic_s + after_beat_s, 11)
    signal[6] -= 250 * gaussian(signal, ectopic_s + 0.3, 0.15)
    assert restarts(signal) == [pytest.approx(ectopic_s, abs=1.5)]


@pytest.mark.parametrize("after_beat_s", [0.25, 0.3])
def test_what_one_beat_was_allowed_does_not_excuse_a_wave_in_an_unchanged_one(after_beat_s):
    signal, _ = with_changed_beat(WIDESPREAD, lambda signal, at_s: 1.5 * notch(signal, at_s))
    at_s = beats_s(signal)[-3] + after_beat_s
    signal[6] += 80 * np.sin(2 * np.pi * 6 * (times(signal) - at_s)) * gaussian(signal, at_s, 0.15)
    assert not restarts(signal)
    signal[:6] += np.outer(WIDESPREAD, 6.5 / 25 * gaussian(signal, at_s, 0.04))
    assert restarts(signal) == [pytest.approx(at_s, abs=1)]


def turning_dipole(second_axis, **ward):
    """30 s of a heart whose second axis is so many times as large as usual, and the time of a late beat."""
    heart = islice(simulated_heart(np.random.default_rng(0), Ward(**ward)), 30)
    dipole = np.hstack([second.dipole for second in heart]) * [[1], [second_axis], [1]]
    return dipole, find_peaks(dipole[0], height=0.5, distance=RATE // 3)[0][-4] / RATE


def recorded(dipole, lead, fields):
    signal = silence(30, heartbeat_uv=0, lead_uv=0)
    signal[6] += 1000 * lead
    signal[:6] += np.transpose([*fields, [3, 5, 6, -7, -6, 4]]) @ dipole
    return signal


@pytest.mark.parametrize("after_beat_s", [0.13, 0.17])
def test_a_pacing_spikes_jitter_does_not_excuse_a_large_wave_across_the_leads_axis(after_beat_s):
    dipole, at_s = turning_dipole(4)
    dipole[1] += 0.8 * gaussian(dipole, at_s + after_beat_s, 0.05)
    lead = dipole[0] + 0.2 * gaussian(dipole, at_s - 0.05, 0.006)
    signal = recorded(dipole, lead, [[15, 12, -9, 6, 14, -11], [9, -12, 13, 10, -4, -8]])
    assert restarts(signal) == [pytest.approx(at_s, abs=1)]


def test_a_new_beat_that_the_lead_confirms_may_lie_on_one_electrode_with_its_t_wave():
    dipole, at_s = turning_dipole(2, heart_rate_bpm=45)
    dipole[1] += 0.5 * gaussian(dipole, at_s + 0.9, 0.06) - gaussian(dipole, at_s + 0.65, 0.025)
    fields = [[8, 20, -15, 10, 22, -18], ON_ONE_ELECTRODE]
    assert not restarts(recorded(dipole, dipole[0] + dipole[1], fields))

import numpy as np
import pytest

from tests.device.bench import Bench, Scalp, firmware
from vigil_device.amplifier import Checkup, Fault, Input
from vigil_device.cyton.measurements import OPEN_OHM, impedance_ohm, noise_uv
from vigil_device.emulator import Board

OHMS = [0, 1000, 2000, 9000, 11_000, 200_000]


@pytest.mark.parametrize("mains_hz", [49.9, 60.1])
@pytest.mark.parametrize(("packet_loss", "daisy"), [(0, False), (0.05, False), (0, True)])
def test_impedances_are_right_under_eeg_mains_and_loss(mains_hz, packet_loss, daisy):
    bench = Bench(Scalp(mains_hz), [Input.EEG] * (10 if daisy else 6) + [Input.ECG], daisy=daisy)
    bench.converter.impedances_ohm[:6] = OHMS
    bench.radio.packet_loss = packet_loss
    measured = bench.until(None, 12).checkup.impedances_ohm
    assert measured[:6] == pytest.approx(OHMS, rel=0.02, abs=200)
    assert measured[-1] is None


@pytest.mark.parametrize("daisy", [False, True])
def test_impedances_from_1_to_50_kilohms_are_right_at_any_phase_of_the_current(daisy):
    for seed in range(10):
        bench = Bench(Scalp(), [Input.EEG] * (16 if daisy else 8), daisy=daisy, seed=seed)
        bench.converter.impedances_ohm[:8] = ohms = np.geomspace(1000, 50_000, 8)
        assert bench.until(None, 13).checkup.impedances_ohm[:8] == pytest.approx(ohms, rel=0.02, abs=200)


@pytest.mark.parametrize("daisy", [False, True])
@pytest.mark.parametrize("current_ratio", [0.8, 1, 1.2])
def test_a_short_is_given_as_zero_at_any_current_within_the_tolerance(daisy, current_ratio):
    for seed in range(3):
        bench = Bench(Scalp(), [Input.EEG] * (16 if daisy else 8), daisy=daisy, seed=seed)
        bench.converter.impedances_ohm[:], bench.converter.lead_off_ratio = 0, current_ratio
        assert set(bench.until(None, 13).checkup.impedances_ohm) == {0}


@pytest.mark.parametrize("tone_hz", [31.2, 31.25, 31.5])
def test_a_51_kilohm_resistor_reads_as_such_at_each_documented_frequency(tone_hz):
    samples_uv = 1.178 * 6e-9 * 53_200 * 1e6 * np.cos(2 * np.pi * tone_hz * np.arange(375) / 250)
    assert impedance_ohm(samples_uv + 40_000, 250) == pytest.approx(51_000, rel=0.01)


def test_muscle_is_never_taken_for_an_impedance():
    noise = np.random.default_rng(0).normal(0, 150, (200, 375))
    assert sum(impedance_ohm(samples_uv, 250) is not None for samples_uv in noise) <= 2


def test_a_railed_input_is_an_open_circuit():
    assert impedance_ohm(np.full(375, -187_500.0), 250) == OPEN_OHM


def test_noise_counts_only_the_eeg_band():
    time_s = np.arange(500) / 250
    samples_uv = 900 + 0.5 * np.sqrt(2) * np.sin(2 * np.pi * 10 * time_s) + np.sin(2 * np.pi * 70 * time_s)
    assert noise_uv(samples_uv, 250) == pytest.approx(0.5, rel=0.01)


def test_the_noise_of_each_input_is_reported():
    bench = Bench()
    bench.converter.noise_uv = 0.7
    assert bench.until(None, 10).checkup.noise_uv == pytest.approx([0.7 * np.sqrt(39.5 / 125)] * 7, rel=0.2)


@pytest.mark.parametrize(
    ("gain_ratio", "noise"), [(1 / 24, 0.14), (0.5, 0.14), (1.2, 0.14), (0, 0.14), (1, 3)]
)
def test_a_damaged_input_fails_the_test_until_it_is_mended(gain_ratio, noise):
    bench = Bench()
    bench.converter.gain_ratios[4], bench.converter.noise_uv = gain_ratio, noise
    bench.until(Fault.SELF_TEST_FAILED, 6)
    assert {reading.fault for reading in bench.run(40)} == {Fault.SELF_TEST_FAILED}
    bench.converter.gain_ratios[4], bench.converter.noise_uv = 1, 0.14
    assert not bench.until(None, 20).checkup.skipped


def test_a_damaged_input_that_is_not_used_does_no_harm():
    bench = Bench()
    bench.converter.gain_ratios[7] = 0
    assert bench.until(None, 10).checkup.noise_uv


def test_a_check_on_request_drops_the_old_figures_at_once():
    bench = Bench().ready()
    bench.converter.impedances_ohm[2] = 30_000
    bench.driver.request_check()
    assert bench.until(Fault.TESTING, 0.1).checkup == Checkup()
    assert bench.until(None, 10).checkup.impedances_ohm[2] == pytest.approx(30_000, rel=0.02)


def test_old_firmware_that_obeys_in_silence_is_fully_tested():
    old = firmware(answers=["OpenBCI"], banner="OpenBCI V3 32bit Board\nADS1299 Device ID: 0x3E\r\n")
    bench = Bench(Scalp(), board=old)
    checkup = bench.until(None, 17).checkup
    assert {reading.fault for reading in bench.readings[:-1]} == {Fault.TESTING}
    assert checkup.impedances_ohm[:6] == pytest.approx(bench.converter.impedances_ohm[:6], abs=200)


def test_a_board_with_no_self_test_streams_but_is_never_called_tested():
    bench = Bench(Scalp(), board=firmware(ignores=b"=0xz?8"))
    assert bench.until(None, 12).checkup == Checkup(skipped=True)
    assert {reading.fault for reading in bench.run(10)} == {None}


def test_no_lead_off_current_gives_no_impedance():
    assert Bench(Scalp(), board=firmware(ignores=b"z")).until(None, 12).checkup.impedances_ohm == (None,) * 7


def test_a_daisy_that_will_not_switch_off_is_refused():
    Bench(board=firmware(ignores=b"c"), daisy=True).until(Fault.WRONG_BOARD, 6)


@pytest.mark.parametrize("dumps", [True, False])
@pytest.mark.parametrize("obeyed", [0, 1], ids=["inputs stay shorted", "lead-off current stays on"])
def test_a_test_left_on_is_never_given_out_as_eeg(obeyed, dumps):
    class Deaf(Board):
        defaults = 0

        def write(self, data):
            self.defaults = 0 if data == b"v" else self.defaults + (data == b"d")
            if (data != b"d" or self.defaults <= obeyed) and (dumps or data != b"?"):
                super().write(data)

    faults = {reading.fault for reading in Bench(Scalp(), board=Deaf).run(50)}
    assert faults == {Fault.TESTING, Fault.SELF_TEST_FAILED}

import re

import numpy as np
import pytest

from tests.device.bench import Ramp, Scalp, radio_for
from vigil_device.cyton.packets import PacketDecoder
from vigil_device.emulator import Radio


def ask(radio, command, seconds=0.1):
    """Speak to the board itself, without the radio's delays."""
    radio.board.write(command)
    return radio.board.advance(seconds)


def through_the_dongle(radio, command, seconds=0.3):
    radio.write(command)
    return radio.advance(seconds)


def microvolts(data, gain=24):
    return PacketDecoder().feed(data).counts * (4_500_000 / gain / 8_388_607)


@pytest.mark.parametrize(
    ("command", "reply"),
    [
        (b"V", b"v3.1.5$$$"),
        (b"d", b"updating channel settings to default$$$"),
        (b"D", b"060110$$$"),
        (b"x3060110X", b"Success: Channel set for 3$$$"),
        (b"z401Z", b"Success: Lead off set for 4$$$"),
        (b"0", b"Success: Configured internal test signal.$$$"),
        (b"x102000X", b"Failure: too few chars$$$"),
        (b"x1020000V", b"Failure: Err: 9th char not X$$$"),
        (b"z1020", b"Failure: Err: 5th char not Z$$$"),
        (b"C", b"no daisy to attach!8$$$"),
        (b"c", b""),
        (b"s1!", b""),
        (b"<", b"Time stamp ON$$$"),
        (b"\xf0\x07", b"Success: System is Up$$$"),
        (b"\xf0\x00", b"Success: Host and Device on Channel number: 20\x14$$$"),
        (b"\xf0\x01\x07", b"Success: Host and Device on Channel number: 7\x07$$$"),
        (b"\xf0\x02\x07", b"Success: Host override - Channel number: 7\x07$$$"),
    ],
)
def test_an_idle_board_replies_as_the_firmware_does(command, reply):
    assert through_the_dongle(radio_for(Ramp()), command) == reply


@pytest.mark.parametrize("daisy", [False, True])
def test_a_reset_takes_time_and_its_banner_tells_of_a_daisy(daisy):
    radio = radio_for(Ramp(), daisy=daisy)
    assert ask(radio, b"v", 0.6) == b""
    banner = radio.advance(0.1)
    assert banner.startswith(b"OpenBCI V3 8-16 channel\n")
    assert banner.endswith(b"Firmware: v3.1.2\n$$$")
    assert (b"On Daisy ADS1299" in banner) == daisy


def test_an_unfinished_command_times_out():
    radio = radio_for(Ramp())
    assert ask(radio, b"x10", 0.9) == b""
    assert radio.advance(0.2).startswith(b"Timeout processing multi byte message")


def test_the_register_dump_is_a_real_boards_byte_for_byte(shared_data):
    real = (shared_data / "cyton" / "brainhat" / "AdsRegisters.txt").read_bytes()
    assert ask(radio_for(Ramp(), daisy=True), b"?", 3).removesuffix(b"$$$") == real.rstrip(b"$\n") + b"\n"


def test_the_dump_of_a_daisy_takes_as_long_as_the_firmwares():
    radio = radio_for(Ramp(), daisy=True)
    assert b"$$$" not in ask(radio, b"?", 2.35)
    assert radio.board.advance(0.1).endswith(b"$$$")


def test_the_dump_shows_the_reference_and_the_bias_of_each_input():
    dump = ask(radio_for(Ramp()), b"x2000000X8?", 2)
    for line in (
        b"CH1SET, 05, 68, 0, 1, 1, 0, 1, 0, 0, 0\nCH2SET, 06, 00",
        b"CH8SET, 0C, E0",
        b"SENSP, 0D, 7D",
    ):
        assert line in dump


@pytest.mark.parametrize("poll_s", [0.048, 0.08, 0.128])
def test_the_dongle_drops_a_command_unless_two_polls_have_passed_since_the_last(poll_s):
    def answered(gap_s, seed):
        radio = Radio(radio_for(Ramp()).board, seed=seed, poll_s=poll_s)
        through_the_dongle(radio, b"s", gap_s)
        return through_the_dongle(radio, b"V", 1) == b"v3.1.5$$$"

    assert not any(answered(poll_s, seed) for seed in range(10))
    assert all(answered(2 * poll_s + 0.001, seed) for seed in range(10))


def test_a_fade_loses_lines_of_a_dump_and_changes_their_order():
    radio = radio_for(Ramp())
    dump = through_the_dongle(radio, b"?")
    radio.in_range = False
    dump += radio.advance(0.1)
    radio.in_range = True
    numbers = re.findall(rb"CH(\d)SET", dump + radio.advance(2))
    assert len(numbers) < 8
    assert numbers != sorted(numbers)


def test_the_test_current_is_a_square_wave_whose_tone_is_18_percent_over_a_sines():
    radio = radio_for(Scalp())
    radio.board.converter.impedances_ohm[0] = 97_800
    ask(radio, b"z101Z")
    samples_uv = microvolts(ask(radio, b"b", 4.1))[0, 8:1008]
    assert 2 * np.abs(np.fft.rfft(samples_uv))[125] / 1000 == pytest.approx(1.178 * 600, rel=0.003)


def test_a_dead_board_is_silent_until_it_is_spoken_to():
    radio = radio_for(Ramp())
    ask(radio, b"b")
    radio.switch_board(on=False)
    assert radio.advance(5) == b""
    assert (
        through_the_dongle(radio, b"v") == b"Failure: Communications timeout - Device failed to poll Host$$$"
    )
    assert through_the_dongle(radio, b"\xf0\x07") == b"Failure: System is Down$$$"
    assert through_the_dongle(radio, b"\xf0\x00") == b"Failure: Host on Channel number: 20\x14$$$"


def test_the_board_sees_reference_minus_electrode_at_the_gain_set():
    radio = radio_for(Ramp())
    ask(radio, b"x2000110X3")
    samples_uv = microvolts(ask(radio, b"b", 1))
    assert samples_uv.shape == (8, 250)
    assert not samples_uv[:, 0].any()
    assert samples_uv[:4, 100] == pytest.approx([-1100, -2100 / 24, 0, -4100], abs=0.02)


def test_a_setting_in_mid_stream_restarts_the_counter_with_no_reply():
    radio = radio_for(Ramp())
    ask(radio, b"b")
    data = ask(radio, b"x1060110X")
    assert (len(data), data[1]) == (25 * 33, 0)


@pytest.mark.parametrize(("key", "size_uv", "edges"), [(b"-", 3750, 8), (b"=", 3750, 16), (b"]", 7500, 16)])
def test_the_test_signal_has_the_chips_size_and_period(key, size_uv, edges):
    radio = radio_for(Ramp())
    ask(radio, key)
    samples_uv = microvolts(ask(radio, b"b", 4.2))[0, 1:]
    assert np.ptp(samples_uv) == pytest.approx(size_uv, abs=2)
    assert (np.abs(np.diff(samples_uv)) > 1000).sum() == edges


def test_time_stamps_change_the_stop_byte():
    assert list(ask(radio_for(Ramp()), b"b<", 0.012)[32::33]) == [0xC3, 0xC4, 0xC4]

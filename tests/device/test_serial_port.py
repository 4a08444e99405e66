"""The real pyserial port, and real BrainFlow, against the emulator on a pseudo-terminal."""

import subprocess
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest
import serial

from tests.device.bench import DEFAULT_INPUTS, Ramp, joined, radio_for
from vigil_device.amplifier import Fault, Input
from vigil_device.cyton import Cyton, find_dongles
from vigil_device.emulator import Emulator


def until(amplifier, fault):
    deadline_s = time.monotonic() + 60
    while (reading := amplifier.read()).fault is not fault:
        assert time.monotonic() < deadline_s, reading.fault
    return reading


def take(amplifier, count):
    readings = [until(amplifier, None)]
    while joined(readings).shape[1] < count:
        readings.append(amplifier.read())
    return joined(readings)[:, :count]


class Replay:
    """The same signal after every start, over most of the range and off the grid of counts."""

    board = None

    def read(self, count):
        index = self.board._index + np.arange(count)
        return np.linspace(-150_000, 150_000, 16)[:, None] + np.arange(1, 17)[:, None] * 1.003 * index


@pytest.mark.parametrize(("name", "channels"), [("cyton_board", 8), ("cyton_daisy", 16)])
def test_brainflow_gets_the_same_microvolts_as_the_driver(tmp_path, name, channels):
    pytest.importorskip("brainflow")
    from vigil_device.brainflow_board import BrainFlowBoard

    link, inputs, found = tmp_path / "cyton", [Input.EEG] * channels, []
    radio = radio_for(signal := Replay(), daisy=channels > 8)
    signal.board = radio.board
    with Emulator(radio, link, burst_s=0.48 if channels > 8 else 0.1):
        for amplifier in (BrainFlowBoard(name, inputs, str(link)), Cyton(inputs, str(link))):
            try:
                found.append(take(amplifier, round(2 * amplifier.sample_rate_hz)))
            finally:
                amplifier.close()
    theirs, ours = found
    shared, in_theirs, in_ours = np.intersect1d(theirs[0], ours[0], return_indices=True)
    assert shared.size > 50
    np.testing.assert_array_equal(theirs[:, in_theirs], ours[:, in_ours])


def test_brainflow_lets_go_of_an_unplugged_board_and_finds_it_again(tmp_path):
    pytest.importorskip("brainflow")
    from vigil_device.brainflow_board import BrainFlowBoard

    with Emulator(radio_for(Ramp()), tmp_path / "cyton") as emulator:
        emulator.radio.packet_loss = 0.1
        amplifier = BrainFlowBoard("cyton_board", DEFAULT_INPUTS, str(emulator.link))
        try:
            samples_uv = take(amplifier, 250)[0]
            emulator.unplug()
            assert np.isnan(until(amplifier, Fault.NO_DONGLE).samples_uv).all()
            emulator.plug()
            until(amplifier, None)
        finally:
            amplifier.close()
    assert np.isnan(samples_uv).any()
    assert np.nanstd(samples_uv - np.arange(250)) < 0.02


def test_each_trouble_with_the_port_has_its_own_fault(tmp_path):
    emulator = Emulator(radio_for(Ramp()), tmp_path / "cyton")
    driver = Cyton(DEFAULT_INPUTS, str(emulator.link))
    try:
        until(driver, Fault.NO_DONGLE)
        with emulator:
            with serial.Serial(str(emulator.link), exclusive=True):
                until(driver, Fault.PORT_BUSY)
            until(driver, Fault.TESTING)
            emulator.unplug()
            until(driver, Fault.NO_DONGLE)
    finally:
        driver.close()


def test_a_program_that_takes_the_bytes_without_a_lock_is_named_as_the_cause(tmp_path):
    with Emulator(radio_for(Ramp()), tmp_path / "cyton") as emulator:
        # pyserial raises when the driver gets to the bytes first, which must not end the other program.
        reader = (
            "import contextlib, serial, sys\nport = serial.Serial(sys.argv[1])\n"
            "while True:\n    with contextlib.suppress(serial.SerialException): port.read(9999)"
        )
        other = subprocess.Popen([sys.executable, "-c", reader, emulator.link], stderr=subprocess.DEVNULL)
        driver = Cyton(DEFAULT_INPUTS, str(emulator.link))
        try:
            until(driver, Fault.PORT_BUSY)
        finally:
            driver.close()
            other.kill()
            other.wait()


def test_a_check_or_a_close_with_no_dongle_does_no_harm(monkeypatch):
    monkeypatch.setattr("serial.tools.list_ports.comports", list)
    driver = Cyton(DEFAULT_INPUTS)
    driver.request_check()
    assert driver.read().fault is Fault.NO_DONGLE
    driver.close()


def test_a_file_that_is_no_port_is_left_alone(tmp_path):
    (path := tmp_path / "notes.txt").write_text("keep")
    until(Cyton(DEFAULT_INPUTS, str(path)), Fault.NO_DONGLE)
    assert path.read_text() == "keep"


def test_the_dongle_is_found_among_other_ports_by_its_handshake(tmp_path, monkeypatch):
    other, dongle = (Emulator(radio_for(Ramp()), tmp_path / name) for name in ("a", "b"))
    other.radio.switch_board(on=False)
    ports = [(other.link, 0x6015), (dongle.link, 0x6015), (tmp_path / "modem", 0x6001)]
    listing = [SimpleNamespace(device=str(path), vid=0x0403, pid=pid) for path, pid in ports]
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: listing)
    assert find_dongles() == [str(other.link), str(dongle.link)]
    with other, dongle:
        driver = Cyton(DEFAULT_INPUTS)
        until(driver, Fault.BOARD_SILENT)
        until(driver, Fault.TESTING)
        assert dongle.radio.board.packets_sent
        driver.close()


def test_the_emulator_never_replaces_a_file_and_cleans_up_its_link(tmp_path):
    (path := tmp_path / "cyton").write_text("keep")
    with pytest.raises(FileExistsError):
        Emulator(radio_for(Ramp()), path).plug()
    assert path.read_text() == "keep"
    path.unlink()
    path.symlink_to(tmp_path / "gone")
    with Emulator(radio_for(Ramp()), path):
        assert path.is_char_device()
    assert not path.is_symlink()

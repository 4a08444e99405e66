"""The real driver and an emulated board on a virtual clock, with signals that expose mix-ups."""

import numpy as np

from vigil_device.amplifier import Input
from vigil_device.cyton import Cyton
from vigil_device.emulator import Board, Converter, Radio, VirtualLink
from vigil_device.emulator.radio import FIRMWARE_POLL_S

DEFAULT_INPUTS = (Input.EEG,) * 6 + (Input.ECG,)


class Ramp:
    """Channel c holds 1000 (c + 1) µV plus 1 µV for each sample, so a value tells its channel and time."""

    def __init__(self):
        self.count = 0

    def read(self, count):
        self.count += count
        return 1000.0 * np.arange(1, 17)[:, None] + np.arange(self.count - count, self.count)


class Scalp:
    """20 µV rms of slow waves under 600 µV of mains."""

    def __init__(self, mains_hz=50.05):
        self._count, self._mains_hz = 0, mains_hz
        self._random = np.random.default_rng(1)

    def read(self, count):
        time_s = (self._count + np.arange(count)) / 250
        self._count += count
        waves = 28 * np.sin(2 * np.pi * np.arange(1, 17)[:, None] * 0.7 * time_s)
        return (
            waves + 600 * np.sin(2 * np.pi * self._mains_hz * time_s) + self._random.normal(0, 2, waves.shape)
        )


def radio_for(signal, board=Board, poll_s=FIRMWARE_POLL_S, seed=0, **options):
    converter = Converter(signal, seed=seed)
    if isinstance(signal, Ramp):
        converter.offsets_uv[:] = 0
    return Radio(board(converter, **options), poll_s=poll_s, seed=seed)


class Bench:
    def __init__(self, signal=None, inputs=DEFAULT_INPUTS, *, driver=None, **options):
        self.radio = radio_for(signal or Ramp(), **options)
        self.board, self.converter = self.radio.board, self.radio.board.converter
        self.link = VirtualLink(self.radio)
        self.driver = Cyton(inputs, self.link, clock=self.link, **driver or {})
        self.readings = []

    def run(self, seconds):
        """The readings of this time."""
        first, end_s = len(self.readings), self.link.monotonic() + seconds - 1e-6
        while self.link.monotonic() < end_s:
            self.readings.append(self.driver.read())
        return self.readings[first:]

    def until(self, fault, within_s):
        """The first reading with this fault, None meaning the patient's signal."""
        for _ in range(round(within_s * 10)):
            if (reading := self.run(0.1)[-1]).fault is fault:
                return reading
        raise AssertionError(f"no {fault} within {within_s} s, but {reading.fault}")

    def ready(self):
        self.until(None, 12)
        return self


def joined(readings):
    return np.hstack([reading.samples_uv for reading in readings])


def firmware(*, ignores=b"", answers=None, banner=None):
    """A board that ignores commands starting with some keys, and gives only the replies with some words."""

    class Firmware(Board):
        def write(self, data):
            if data[:1] not in ignores:
                super().write(data)

        def _say(self, reply):
            if answers is None or any(word in reply for word in answers):
                super()._say(reply)

        def _banner(self):
            return banner or super()._banner()

    return Firmware

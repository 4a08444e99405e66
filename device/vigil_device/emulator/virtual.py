"""Joins the driver to an emulated dongle with no waiting, for tests and the soak."""

from vigil_device.amplifier import AmplifierError, Fault
from vigil_device.emulator.radio import Radio
from vigil_device.emulator.terminal import BUFFER_BYTES


class VirtualLink:
    """Both the driver's `Port` and its `Clock`: sleeping is what makes the board's time pass."""

    def __init__(self, radio: Radio) -> None:
        self.radio = radio
        self.plugged = True
        self.least_sleep_s = 0.0
        """Raise this to pass the time in fewer, larger reads."""
        self._now_s = 0.0
        self._waiting = b""

    def monotonic(self) -> float:
        return self._now_s

    def sleep(self, seconds: float, /) -> None:
        seconds = max(seconds, self.least_sleep_s) if seconds else 0.0
        self._waiting = (self._waiting + self.radio.advance(seconds))[:BUFFER_BYTES]
        self._now_s += seconds

    def open(self) -> None:
        self.read()

    def read(self) -> bytes:
        self._check_plug()
        data, self._waiting = self._waiting, b""
        return data

    def write(self, data: bytes) -> None:
        self._check_plug()
        self.radio.write(data)

    def shared(self) -> bool:
        return False

    def close(self) -> None:
        pass

    def _check_plug(self) -> None:
        if not self.plugged:
            raise AmplifierError(Fault.NO_DONGLE, "the emulated dongle is unplugged")

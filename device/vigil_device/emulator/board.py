"""The board's firmware: commands in, replies and packets out. It has no I/O and no clock."""

from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from vigil_device.cyton import protocol
from vigil_device.cyton.protocol import BANK, CHANNEL_KEYS, OFF_KEYS, PACKET_BYTES, TEST_SIGNAL_HZ
from vigil_device.emulator.converter import Converter, Source
from vigil_device.emulator.dump import dump_lines

_RESET_S = 0.65
_COMMAND_TIMEOUT_S = 1.0
_ON_KEYS = b"!@#$%^&*QWERTYUI"
_TESTS = {  # source, size, Hz
    b"0": (Source.SHORTED, 1, 0.0),
    b"-": (Source.TEST, 1, TEST_SIGNAL_HZ / 2),
    b"=": (Source.TEST, 1, TEST_SIGNAL_HZ),
    b"[": (Source.TEST, 2, TEST_SIGNAL_HZ / 2),
    b"]": (Source.TEST, 2, TEST_SIGNAL_HZ),
    b"p": (Source.TEST, 2, 0.0),
}
_LENGTHS = {b"x": (9, "9th char not X"), b"z": (5, "5th char not Z")}
_UPRIGHT = np.frombuffer(bytes.fromhex("0000 0000 1f40"), np.uint8)  # 1 g on the third axis


class Board:
    def __init__(
        self,
        converter: Converter,
        *,
        daisy: bool = False,
        clock_ratio: float = 1.0,
        doubts: Sequence[str] = (),
    ) -> None:
        """`clock_ratio` is 1.002 for a board that runs 0.2% fast. `doubts` are told in the banner."""
        self.converter, self._daisy, self._clock_ratio, self._doubts = converter, daisy, clock_ratio, doubts
        self.packets_sent = 0
        self._input, self._output = bytearray(), bytearray()
        self._busy_s = self._unfinished_s = self._due = 0.0
        self._restore()

    @property
    def busy(self) -> bool:
        """While it resets or lists its registers, the board leaves commands waiting."""
        return bool(self._busy_s or self._dump)

    def write(self, data: bytes) -> None:
        self._input += data

    def reset(self) -> None:
        """What `v`, the reset button and a dip in the power all do."""
        self._restore()
        self._busy_s = _RESET_S

    def advance(self, seconds: float) -> bytes:
        """Obey what was written, then let time pass."""
        self._obey_input()
        self._unfinished_s = self._unfinished_s + seconds if self._input and not self.busy else 0.0
        if self._unfinished_s > _COMMAND_TIMEOUT_S:
            self._input.clear()
            self._say("Timeout processing multi byte message - please send all commands at once as of v2")
        if self._busy_s:
            self._busy_s = max(0.0, self._busy_s - seconds)
            if not self._busy_s:
                self._say(self._banner())
        elif self._dump:
            self._go_on_dumping(seconds)
        elif self.streaming:
            count, self._due = divmod(self._due + seconds * protocol.PACKET_RATE_HZ * self._clock_ratio, 1)
            if count:
                self._output += self._packets(int(count)).tobytes()
        output, self._output = bytes(self._output), bytearray()
        return output

    def _restore(self) -> None:
        self.converter.reset()
        self.streaming = self._stamping = False
        self._dump: deque[tuple[str, float]] = deque()
        self._line_due_s = 0.0
        self._channels = BANK * (1 + self._daisy)
        self._restart()

    def _restart(self) -> None:
        self.converter.restart()
        self._index = 0
        self._before = np.zeros((self._channels, 1), np.int32)

    def _obey_input(self) -> None:
        while self._input and not self.busy:
            key = bytes(self._input[:1])
            length = 1
            if key in _LENGTHS:
                full, complaint = _LENGTHS[key]
                length = self._input.find(key.upper(), 0, full) + 1 or full
                if length > len(self._input):
                    return
                if length < full:
                    self._acknowledge("Failure: too few chars")
                elif self._input[full - 1] != key.upper()[0]:
                    self._acknowledge(f"Failure: Err: {complaint}")
                else:
                    self._set_channel(bytes(self._input[:full]))
            else:
                self._obey(key)
            del self._input[:length]

    def _set_channel(self, command: bytes) -> None:
        channel = max(0, CHANNEL_KEYS.find(command[1]))
        values = [digit - ord("0") if digit in b"01234567" else 0 for digit in command[2:-1]]
        setting = self.converter.settings[channel]
        if command.startswith(b"z"):
            setting.lead_off_p, setting.lead_off_n = (min(value, 1) for value in values)
            self._changed(f"Success: Lead off set for {channel + 1}")
        else:
            values[1] = min(values[1], len(protocol.GAINS) - 1)
            setting.off, setting.gain_code, setting.source, setting.bias, setting.srb2, setting.srb1 = values
            self._changed(f"Success: Channel set for {channel + 1}")

    def _obey(self, key: bytes) -> None:
        match key:
            case b"v":
                self.reset()
            case b"V":
                self._say("v3.1.5")
            case b"b":
                self.streaming = True
                self._restart()
            case b"s":
                self.streaming = False
            case b"d":
                self.converter.reset()
                self._changed("updating channel settings to default")
            case b"D":
                self._say("060110")
            case b"?" if not self.streaming:
                settings = self.converter.settings[: self._channels]
                self._dump, self._line_due_s = deque(dump_lines(settings, daisy_attached=self._daisy)), 0.0
            case b"C" if not self._daisy:
                self._acknowledge("no daisy to attach!8")
            case b"C":
                reply, self._channels = "daisy attached16" if self._channels == BANK else "16", 2 * BANK
                self._changed(reply)
            case b"c" if self._channels > BANK:
                self._channels = BANK
                self._changed("daisy removed")
            case b"<" | b">":
                self._stamping = key == b"<"
                self._first_stamp = self.packets_sent
                self._acknowledge(f"Time stamp {'ON' if self._stamping else 'OFF'}")
            case _ if key in _TESTS:
                source, self.converter.test_size, self.converter.test_hz = _TESTS[key]
                for setting in self.converter.settings:
                    setting.source = source
                self._changed("Success: Configured internal test signal.")
            case _ if key in OFF_KEYS or key in _ON_KEYS:
                setting = self.converter.settings[max(OFF_KEYS.find(key), _ON_KEYS.find(key))]
                setting.off = key in OFF_KEYS
                setting.srb2 = setting.bias = not setting.off
                self._restart()

    def _changed(self, reply: str) -> None:
        self._restart()
        self._acknowledge(reply)

    def _acknowledge(self, reply: str) -> None:
        if not self.streaming:
            self._say(reply)

    def _say(self, reply: str) -> None:
        self._output += reply.encode() + protocol.END_OF_REPLY

    def _banner(self) -> str:
        daisy = "On Daisy ADS1299 Device ID: 0x3E\n" * self._daisy
        doubts = f"{protocol.DOUBTS_LINE} {' '.join(self._doubts)}\n" * bool(self._doubts)
        return (
            f"OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\n{daisy}"
            f"LIS3DH Device ID: 0x33\nFirmware: v3.1.2\n{doubts}"
        )

    def _go_on_dumping(self, seconds: float) -> None:
        self._line_due_s -= seconds
        while self._dump and self._line_due_s <= 0:
            line, pause_s = self._dump.popleft()
            self._output += line.encode() + protocol.END_OF_REPLY * (not self._dump)
            self._line_due_s += pause_s

    def _packets(self, count: int) -> NDArray[np.uint8]:
        index = self._index + np.arange(count)
        counts, gaps = self.converter.convert(count, self._channels)
        if self._channels > BANK:
            # Starting from zero makes the first row half-size, as on a real Daisy.
            means, self._before = (np.hstack([self._before, counts[:, :-1]]) + counts) // 2, counts[:, -1:]
            counts = np.where(index % 2, means[:BANK], means[BANK:])
        elif self._index == 0:
            counts[:, 0] = 0
        packets = np.zeros((count, PACKET_BYTES), np.uint8)
        packets[:, 0], packets[:, 1] = protocol.START_BYTE, index % protocol.COUNTER_WRAP
        packets[:, 2:26] = _big_endian(counts.T).reshape(count, BANK, 4)[..., 1:].reshape(count, -1)
        if self._stamping:
            sent = self.packets_sent + np.arange(count)
            packets[:, 28:32] = _big_endian(sent * 1000 // protocol.PACKET_RATE_HZ).reshape(count, 4)
            packets[:, 32] = np.where(sent == self._first_stamp, 0xC3, 0xC4)
        else:
            packets[index % 10 == 0, 26:32] = _UPRIGHT
            if getattr(self.converter.signal, "narrow_band", False):
                packets[:, 26:32] = np.frombuffer(protocol.NARROW_BAND_AUX, np.uint8)
            packets[:, 32] = protocol.STOP_NIBBLE
        self._index += count
        self.packets_sent += count
        return packets[~gaps]


def _big_endian(values: NDArray[np.integer]) -> NDArray[np.uint8]:
    return np.ascontiguousarray(values, ">i4").view(np.uint8)

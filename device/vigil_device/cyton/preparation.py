"""Reset, self-test, impedances and montage: all that comes before the patient's signal.

Each step is a generator that yields whenever it has to wait, so that the caller's loop keeps turning.
"""

import re
from collections.abc import Callable, Generator, Sequence
from typing import TypeVar

import numpy as np

from vigil_device.amplifier import SILENCE_S, AmplifierError, Checkup, Clock, Fault, Floats, Input
from vigil_device.cyton.measurements import OPEN_OHM, gain_ratio, impedance_ohm, noise_uv
from vigil_device.cyton.port import Port
from vigil_device.cyton.protocol import BANK, CHANNEL_KEYS, END_OF_REPLY, OFF_KEYS, PACKET_RATE_HZ
from vigil_device.cyton.stream import Stream

GAIN_TOLERANCE = 0.1
NOISE_LIMIT_UV = 1.0  # the data sheet gives 0.14 µV rms
_LEAST_NOISE_UV = 0.02  # less is no measurement of a real converter

_BANNER_S = 2.0  # the firmware's own delays come to 0.65 s
_SLOW_BANNER_S = 6.0
_REPLY_S = 0.7
_SETTLE_S = 0.4
_JUNK_S = 1.0
_SQUARE_S = 1.1  # two periods
_MEASURE_S = 1.5

_T = TypeVar("_T")
_Steps = Generator[None, None, _T]


class Preparation:
    """After `run`, the board is streaming the montage into `stream`."""

    def __init__(
        self, port: Port, clock: Clock, inputs: Sequence[Input], on_samples: Callable[[], None]
    ) -> None:
        self._port, self._clock, self._on_samples = port, clock, on_samples
        self._daisy = len(inputs) > BANK
        self._rate_hz = PACKET_RATE_HZ / (1 + self._daisy)
        self._inputs = [*inputs, *[Input.UNUSED] * (-len(inputs) % BANK)]
        self._used = [channel for channel, wired in enumerate(inputs) if wired is not Input.UNUSED]
        self._reply_s = _REPLY_S
        self.stream = Stream(daisy=self._daisy)
        self.switched_off: list[int] = []
        """Channels seen to read zero. A reset switches them on again, and so betrays itself."""

    def run(self, *, hurry: bool) -> _Steps[Checkup]:
        """With `hurry`, a board is soon given up for silent, so that the fault shows in time."""
        yield from self._reset(_BANNER_S if hurry else _SLOW_BANNER_S)
        noise = yield from self._test_amplifier()
        impedances = (yield from self._measure_impedances()) if noise else None
        yield from self._set_montage()
        yield from self._read_settings_back()
        first_uv = yield from self._start(_JUNK_S, 0)
        self._check_tests_are_over(first_uv, impedances)
        unused = [channel for channel, wired in enumerate(self._inputs) if wired is Input.UNUSED]
        self.switched_off = [channel for channel in unused if np.nanmedian(np.abs(first_uv[channel])) == 0]
        return Checkup(impedances, noise, skipped=noise is None)

    def _reset(self, timeout_s: float) -> _Steps[None]:
        yield from self._stop()  # opening the port does not stop a board that was left streaming
        banner = yield from self._ask(b"v", timeout_s)
        if banner is None:
            raise AmplifierError(Fault.BOARD_SILENT, "nothing answers a reset")
        attached = b"Daisy" in banner
        if self._daisy and not attached:
            raise AmplifierError(
                Fault.WRONG_BOARD, f"the montage has over {BANK} inputs, but there is no Daisy"
            )
        # Without this, the two banks would alternate in the same rows.
        if attached and not self._daisy and (yield from self._ask(b"c")) is None:
            raise AmplifierError(Fault.WRONG_BOARD, "the Daisy is not needed, and will not switch off")

    def _test_amplifier(self) -> _Steps[tuple[float | None, ...] | None]:
        """The noise of each input in use, or None if the firmware neither answers nor obeys."""
        answered = (yield from self._ask(b"=")) is not None
        square_uv = yield from self._record(_SQUARE_S)
        ratios = {channel: gain_ratio(square_uv[channel]) for channel in self._used}
        if not answered and not any(ratios.values()):
            return None
        for channel, ratio in ratios.items():
            if ratio is None or abs(ratio - 1) > GAIN_TOLERANCE:
                seen = "no test signal" if ratio is None else f"{ratio:.0%} of the test signal"
                raise AmplifierError(Fault.SELF_TEST_FAILED, f"input {channel + 1} shows {seen}")
        yield from self._ask(b"0")
        shorted_uv = yield from self._record(_MEASURE_S)
        noise = {channel: noise_uv(shorted_uv[channel], self._rate_hz) for channel in self._used}
        for channel, rms_uv in noise.items():
            if rms_uv > NOISE_LIMIT_UV:
                message = f"input {channel + 1} has over {NOISE_LIMIT_UV:g} µV of noise when shorted"
                raise AmplifierError(Fault.SELF_TEST_FAILED, message)
        return tuple(round(rms_uv, 3) if rms_uv > _LEAST_NOISE_UV else None for rms_uv in noise.values())

    def _measure_impedances(self) -> _Steps[tuple[float | None, ...]]:
        """All at once: each current returns through the ground electrode, not through the reference."""
        yield from self._set_montage()
        for channel in self._used:
            if self._inputs[channel] is Input.EEG:
                yield from self._ask(b"z%c01Z" % CHANNEL_KEYS[channel])
        return self._impedances((yield from self._record(_MEASURE_S)))

    def _impedances(self, samples_uv: Floats) -> tuple[float | None, ...]:
        measured = (
            impedance_ohm(samples_uv[channel], self._rate_hz) if self._inputs[channel] is Input.EEG else None
            for channel in self._used
        )
        return tuple(None if ohm is None else round(ohm, -1) for ohm in measured)

    def _set_montage(self) -> _Steps[None]:
        yield from self._ask(b"d")
        for channel, wired in enumerate(self._inputs):
            if wired in (Input.ECG, Input.ARTEFACT):
                # Off the scalp's reference and bias, so that it holds no EEG and injects no ECG.
                yield from self._ask(b"x%c060000X" % CHANNEL_KEYS[channel])
            elif wired is Input.UNUSED:
                self._port.write(OFF_KEYS[channel : channel + 1])
                yield

    def _read_settings_back(self) -> _Steps[None]:
        dump = yield from self._ask(b"?", 3 * self._reply_s)
        registers = re.findall(rb"CH\dSET, \w\w, ([0-9A-F]{2})", dump or b"")
        for channel, register in enumerate(registers):
            if channel in self._used and int(register, 16) & 0xF7 != 0x60:  # on, gain 24, electrode input
                raise AmplifierError(Fault.SELF_TEST_FAILED, f"input {channel + 1} did not take its settings")

    def _check_tests_are_over(self, first_uv: Floats, impedances: tuple[float | None, ...] | None) -> None:
        """A test signal left on would pass for cerebral activity."""
        pairs = zip(impedances or (), self._impedances(first_uv), strict=False)
        tones = [now is not None for before, now in pairs if before is not None and before < OPEN_OHM]
        squares = [abs((gain_ratio(first_uv[channel]) or 0) - 1) <= GAIN_TOLERANCE for channel in self._used]
        if all(squares) or (tones and all(tones)):
            raise AmplifierError(Fault.SELF_TEST_FAILED, "a test signal will not switch off")

    def _record(self, duration_s: float) -> _Steps[Floats]:
        samples_uv = yield from self._start(duration_s, _SETTLE_S)
        yield from self._stop()
        return samples_uv

    def _start(self, duration_s: float, settle_s: float) -> _Steps[Floats]:
        self._port.write(b"b")
        self.stream = Stream(daisy=self._daisy)
        samples_uv = np.empty((len(self._inputs), 0))
        heard_s = self._clock.monotonic()
        while samples_uv.shape[1] < (settle_s + duration_s) * self._rate_hz:
            yield
            data, now_s = self._port.read(), self._clock.monotonic()
            more_uv = self.stream.feed(data, now_s)
            if more_uv.size:
                samples_uv, heard_s = np.hstack([samples_uv, more_uv]), now_s
                self._on_samples()
            elif now_s - heard_s > SILENCE_S:
                raise AmplifierError(Fault.LOST_PACKETS if data else Fault.BOARD_SILENT, "no packets arrive")
        samples_uv = samples_uv[:, round(settle_s * self._rate_hz) :][:, : round(duration_s * self._rate_hz)]
        if np.isnan(samples_uv).mean(axis=1).max() > 0.5:
            raise AmplifierError(Fault.LOST_PACKETS, "too few packets arrive for a self-test")
        return samples_uv

    def _stop(self) -> _Steps[None]:
        self._port.write(b"s")
        for _ in range(8):
            yield
            if not self._port.read():
                return

    def _ask(self, command: bytes, timeout_s: float | None = None) -> _Steps[bytes | None]:
        """The reply, or None. Old firmware obeys without one, and is not waited for again."""
        self._port.write(command)
        deadline_s, reply = self._clock.monotonic() + (timeout_s or self._reply_s), b""
        while END_OF_REPLY not in reply:
            if self._clock.monotonic() > deadline_s:
                self._reply_s = _REPLY_S / 10
                return None
            yield
            reply += self._port.read()
        if b"Communications timeout" in reply:
            raise AmplifierError(Fault.BOARD_SILENT, "the dongle cannot hear the board")
        if b"Soft reset" in reply:
            raise AmplifierError(Fault.BOARD_RESET, "the dongle reset the board")
        if len(command) > 1 and (b"Failure" in reply or b"Timeout" in reply):
            raise AmplifierError(Fault.SELF_TEST_FAILED, f"the board refused the command {command.decode()}")
        return reply

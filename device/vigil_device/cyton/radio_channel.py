"""Moves a board and its dongle to another radio channel. Both keep it in flash."""

from contextlib import closing
from typing import TypeVar

from vigil_device.amplifier import REAL_TIME, AmplifierError, Clock, Fault
from vigil_device.cyton.conversation import CHANNEL_REPLY, TRIES, Conversation, Steps
from vigil_device.cyton.port import Port
from vigil_device.cyton.protocol import RADIO_CHANNELS

_MOVE_BOTH, _MOVE_DONGLE = b"\xf0\x01", b"\xf0\x02"
_MOVE_S = 2.0  # three exchanges, and a page of flash erased at each end

_T = TypeVar("_T")


class RadioPair:
    """For commands at the bench: each method blocks, and raises AmplifierError if it cannot do its work."""

    def __init__(self, port: Port, clock: Clock = REAL_TIME) -> None:
        self._port, self._clock = port, clock
        self._talk = Conversation(port, clock)

    def channel(self) -> tuple[int, bool]:
        """The dongle's channel, and whether a board answers there."""
        return self._finish(self._read())

    def move(self, channel: int) -> None:
        """Move both, unless another board is heard there."""
        self._finish(self._move(_checked(channel)))

    def move_dongle(self, channel: int) -> None:
        """Move the dongle alone, to a board that is there already."""
        before, _ = self.channel()
        if not self._finish(self._tune_dongle(_checked(channel))):
            self._finish(self._tune_dongle(before))
            raise AmplifierError(Fault.BOARD_SILENT, f"no board answers on channel {channel}")

    def _read(self) -> Steps[tuple[int, bool]]:
        linked = False
        for _ in range(TRIES):
            found = CHANNEL_REPLY.search((yield from self._talk.read_channel()))
            if linked := found is not None and found[1] == b"Success":
                break
        if self._talk.channel is None:
            raise AmplifierError(Fault.NO_DONGLE, "the dongle does not tell its channel")
        return self._talk.channel, linked

    def _move(self, channel: int) -> Steps[None]:
        before, linked = yield from self._read()
        if not linked:
            raise AmplifierError(Fault.BOARD_SILENT, f"no board answers on channel {before}")
        if before != channel:
            taken = yield from self._tune_dongle(channel)
            yield from self._tune_dongle(before)
            if taken:
                raise AmplifierError(Fault.RADIO_CHANGED, f"another board is on channel {channel}")
        for _ in range(TRIES):
            if (yield from self._read()) == (channel, True):
                return
            yield from self._talk.stop()
            yield from self._talk.exchange(_MOVE_BOTH + bytes([channel]), CHANNEL_REPLY, _MOVE_S)
            # A fade in mid-change can leave the two ends on different channels.
            if not (yield from self._read())[1] and not (yield from self._tune_dongle(channel)):
                yield from self._tune_dongle(before)
        if (yield from self._read()) != (channel, True):
            raise AmplifierError(Fault.RADIO_FADING, f"the board did not follow to channel {channel}")

    def _tune_dongle(self, channel: int) -> Steps[bool]:
        """Move the dongle alone. True if a board answers there."""
        for _ in range(TRIES):
            yield from self._talk.exchange(_MOVE_DONGLE + bytes([channel]), CHANNEL_REPLY, _MOVE_S)
            yield _MOVE_S / 4  # for a board there to be heard
            now, linked = yield from self._read()
            if now == channel:
                return linked
        raise AmplifierError(Fault.RADIO_FADING, f"the dongle will not go to channel {channel}")

    def _finish(self, steps: Steps[_T]) -> _T:
        self._port.open()
        with closing(self._port):
            while True:
                try:
                    self._clock.sleep(next(steps))
                except StopIteration as done:
                    result: _T = done.value
                    return result


def _checked(channel: int) -> int:
    if channel not in RADIO_CHANNELS:
        raise ValueError(f"a radio channel is from {RADIO_CHANNELS[0]} to {RADIO_CHANNELS[-1]}")
    return channel

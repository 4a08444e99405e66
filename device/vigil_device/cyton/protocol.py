"""Facts of the board, from OpenBCI's documentation and firmware and the ADS1299's data sheet."""

from vigil_device.amplifier import FULL_SCALE_COUNTS

PACKET_RATE_HZ = 250
PACKET_BYTES = 33
START_BYTE = 0xA0
STOP_NIBBLE = 0xC0
COUNTER_WRAP = 256
BANK = 8
"""Channels in a packet, on the board and on the Daisy."""

REFERENCE_UV = 4_500_000
GAINS = (1, 2, 4, 6, 8, 12, 24)
FULL_SCALE_UV = REFERENCE_UV / GAINS[-1]
"""Vigil keeps the default gain, so a reset that went unnoticed could not make the EEG look smaller."""
COUNT_UV = FULL_SCALE_UV / FULL_SCALE_COUNTS

END_OF_REPLY = b"$$$"
CHANNEL_KEYS = b"12345678QWERTYUI"
OFF_KEYS = b"12345678qwertyui"

TEST_SIGNAL_UV = 1875.0
"""Either side of the centre."""
TEST_SIGNAL_HZ = PACKET_RATE_HZ / 128

LEAD_OFF_HZ = PACKET_RATE_HZ / 8
LEAD_OFF_UV_PER_OHM = 0.006
"""The current is a square wave of ±6 nA."""
LEAD_OFF_TOLERANCE = 0.2
SERIES_OHM = 2200.0

RADIO_CHANNELS = range(1, 26)
DEFAULT_RADIO_CHANNEL = 20
LONGEST_POLL_S = 0.128
"""The longest time between the board's polls of the dongle that the driver allows for."""

DOUBTS_LINE = "Doubts of the played file:"
"""Vigil's emulator adds this line to the banner, followed by codes of causes. No real board does."""
NARROW_BAND_AUX = b"NARROW"
"""The emulator's auxiliary bytes while it plays a stretch of a file that may have been filtered.

No accelerometer gives these, as its readings end in four zero bits."""

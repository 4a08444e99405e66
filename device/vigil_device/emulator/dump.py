"""The board's reply to `?`, line by line, with the firmware's pause after each."""

from collections.abc import Iterator, Sequence

from vigil_device.cyton.protocol import BANK
from vigil_device.emulator.converter import Setting

# With these, the dump of a board with a Daisy takes the firmware's 2.4 s.
_CONVERTER_LINE_S, _ACCELEROMETER_LINE_S = 0.034, 0.022
_ACCELEROMETER = (range(0x07, 0x10), range(0x1F, 0x34), range(0x38, 0x3E))
_ACCELEROMETER_VALUES = {0x0F: 0x33, 0x20: 0x08, 0x23: 0x18, 0x2F: 0x20}


def registers(settings: Sequence[Setting], *, clocks_a_daisy: bool = False) -> dict[str, int]:
    """One ADS1299's registers, in the order of their addresses."""

    def bits(name: str) -> int:
        return sum(bool(getattr(each, name)) << place for place, each in enumerate(settings))

    return {
        "ADS_ID": 0x3E,
        "CONFIG1": 0xB6 if clocks_a_daisy else 0x96,
        "CONFIG2": 0xC0,
        "CONFIG3": 0xEC,
        "LOFF": 0x02,
        **{
            f"CH{number}SET": bool(each.off) << 7 | each.gain_code << 4 | bool(each.srb2) << 3 | each.source
            for number, each in enumerate(settings, 1)
        },
        "BIAS_SENSP": bits("bias"),
        "BIAS_SENSN": bits("bias"),
        "LOFF_SENSP": bits("lead_off_p"),
        "LOFF_SENSN": bits("lead_off_n"),
        "LOFF_FLIP": 0,
        "LOFF_STATP": 0,
        "LOFF_STATN": 0,
        "GPIO": 0x0F,
        "MISC1": 0x20 * bool(bits("srb1")),
        "MISC2": 0,
        "CONFIG4": 0,
    }


def dump_lines(settings: Sequence[Setting], *, daisy_attached: bool) -> Iterator[tuple[str, float]]:
    for first in range(0, len(settings), BANK):
        heading = f"\n{'Daisy' if first else 'Board'} ADS Registers\n"
        values = registers(settings[first : first + BANK], clocks_a_daisy=daisy_attached and not first)
        for address, (name, value) in enumerate(values.items()):
            line = f"{name}, {address:02X}, {value:02X}, {', '.join(f'{value:08b}')}\n"
            yield heading + line, _CONVERTER_LINE_S
            heading = ""
    heading = "\nLIS3DH Registers\n"
    for addresses in _ACCELEROMETER:
        for address in addresses:
            line = f"0x{address:02X} {_ACCELEROMETER_VALUES.get(address, 0):02X}\n"
            yield heading + line, _ACCELEROMETER_LINE_S
            heading = ""
        heading = "\n"

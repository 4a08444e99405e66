"""What the converters' registers must hold for a montage, and what the board's dump says they hold."""

import re
from collections.abc import Sequence

from vigil_device.amplifier import Input
from vigil_device.cyton.protocol import BANK

Register = tuple[str, str]
"""The converter, "Board" or "Daisy", and the register's name in the ADS1299's data sheet."""

_CHANNEL_SETTINGS = {  # all at gain 24 and on their electrodes
    Input.EEG: 0x68,  # joined to the reference, SRB2
    Input.ECG: 0x60,
    Input.ARTEFACT: 0x60,
    Input.UNUSED: 0xE0,  # switched off
}
_FIXED = {
    "CONFIG1": 0x96,  # 250 Hz
    "CONFIG3": 0xEC,  # the internal reference voltage and the bias drive are on
    "CONFIG4": 0x00,  # converting continuously
    "LOFF": 0x02,  # the test current is 6 nA at 31.25 Hz
    "LOFF_SENSP": 0x00,  # and flows nowhere
    "LOFF_SENSN": 0x00,
    "LOFF_FLIP": 0x00,
    "MISC1": 0x00,  # SRB1, which would cut off every electrode, is open
}
_IGNORED_BITS = {"CONFIG1": 0x20, "CONFIG3": 0x01}  # the clock for a Daisy, and a status bit

_LINE = re.compile(r"\b([A-Z][A-Z0-9_]+), (?:0x)?([0-9A-F]{1,2}), (?:0x)?([0-9A-F]{1,2})((?:, [01]){8})")


def wanted_registers(inputs: Sequence[Input]) -> dict[Register, int]:
    """`inputs` has 8 or 16 entries."""
    wanted: dict[Register, int] = {}
    for converter, first in zip(("Board", "Daisy"), range(0, len(inputs), BANK), strict=False):
        bank = inputs[first : first + BANK]
        scalp = sum(1 << place for place, wired in enumerate(bank) if wired is Input.EEG)
        values = {f"CH{number}SET": _CHANNEL_SETTINGS[wired] for number, wired in enumerate(bank, 1)}
        values |= {"BIAS_SENSP": scalp, "BIAS_SENSN": scalp} | _FIXED
        wanted |= {(converter, name): value for name, value in values.items()}
    return wanted


def read_dump(dump: bytes, *, daisy: bool) -> dict[Register, int]:
    """The registers that a dump gives beyond doubt. A fade loses lines, cuts them and changes their order."""
    board, heading, rest = dump.decode("latin-1").partition("Daisy ADS Registers")
    if daisy and not heading:
        return {}  # the two converters' lines look alike
    parts = {"Board": board, "Daisy": rest.partition("Board ADS Registers")[0]}
    return {(converter, name): value for converter, text in parts.items() for name, value in _values(text)}


def wrong_registers(seen: dict[Register, int], wanted: dict[Register, int]) -> list[str]:
    return [
        f"{converter} {name} is {value:02X} and should be {wanted[converter, name]:02X}"
        for (converter, name), value in seen.items()
        if (value ^ wanted.get((converter, name), value)) & ~_IGNORED_BITS.get(name, 0)
    ]


def _values(text: str) -> list[tuple[str, int]]:
    lines = [
        (name, int(address, 16), int(value, 16))
        for name, address, value, bits in _LINE.findall(text)
        if int(value, 16) == int(bits.replace(", ", ""), 2)
    ]
    # A line out of its place may be the other converter's, and two that differ cannot both be right.
    placed = {
        (name, value)
        for place, (name, address, value) in enumerate(lines)
        if (place and lines[place - 1][1] == address - 1)
        or (place + 1 < len(lines) and lines[place + 1][1] == address + 1)
    }
    names = [name for name, _ in placed]
    return sorted((name, value) for name, value in placed if names.count(name) == 1)

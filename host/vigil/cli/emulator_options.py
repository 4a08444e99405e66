"""What `demo` and `emulate` play."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from vigil.cli.file_options import add_reading, open_file, warn
from vigil.errors import VigilError
from vigil.findings import Cause
from vigil.monitor.playback import Playback, with_artefact_lead
from vigil.simulation import VENTILATED, Patient, Scenario
from vigil_device.cyton.protocol import BANK
from vigil_device.emulator import Board, Converter, Radio, Signal
from vigil_device.emulator.radio import FIRMWARE_POLL_S

_POLL_RANGE_MS = range(1, 256)  # the radios keep it in one byte


class Emulation(NamedTuple):
    radio: Radio
    description: str
    unit_known: bool


class Played(NamedTuple):
    radio: Radio
    description: str
    montage: tuple[str, ...]
    doubts: tuple[Cause, ...]
    """What bars `quiet`. The emulated board tells them to any monitor that resets it."""


def add_emulator_options(parser: argparse.ArgumentParser) -> None:
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("file", nargs="?", type=Path, metavar="FILE", help="an EEG file, played in a loop")
    choice.add_argument(
        "--scenario",
        choices=[scenario.value for scenario in Scenario],
        help=f"the simulated patient, without FILE (default: {Scenario.FADING})",
    )
    parser.add_argument(
        "--poll-ms",
        type=int,
        default=round(FIRMWARE_POLL_S * 1000),
        metavar="N",
        help="how often the emulated board polls its dongle (default: %(default)s)",
    )
    add_reading(parser)


def play(options: argparse.Namespace, montage: Sequence[str]) -> Played:
    if len(montage) > 2 * BANK:
        raise VigilError(f"the montage has {len(montage)} inputs and the emulator {2 * BANK}; shorten it")
    if options.poll_ms not in _POLL_RANGE_MS:
        raise VigilError(f"--poll-ms is {options.poll_ms}; give {_POLL_RANGE_MS[0]} to {_POLL_RANGE_MS[-1]}")
    signal: Signal
    if options.file:
        file = open_file(options.file, options)
        montage = with_artefact_lead(montage, file.layout)
        signal = playback = Playback(file, montage)
        warn(str(options.file), playback.warnings)
        description, doubts = f"a replay of {options.file.name}", file.layout.bars_to_quiet
    else:
        scenario = Scenario(options.scenario or Scenario.FADING)
        signal = Patient(scenario, channels=montage, ward=VENTILATED)
        description, doubts = f"a simulated patient ({scenario.replace('_', '-')})", ()
        if not options.scenario:
            description += ", ventilated and with ectopic beats"
    board = Board(Converter(signal), daisy=len(montage) > BANK, doubts=doubts)
    return Played(Radio(board, poll_s=options.poll_ms / 1000), description, tuple(montage), doubts)


def emulation(options: argparse.Namespace, montage: Sequence[str]) -> Emulation:
    """`play`, as the first release gave it."""
    played = play(options, montage)
    return Emulation(played.radio, played.description, Cause.UNIT_UNKNOWN not in played.doubts)

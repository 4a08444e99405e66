"""`vigil emulate`."""

import argparse
import time
from pathlib import Path

from vigil.cli.emulator_options import add_emulator_options, play
from vigil.cli.stopping import stop_signals
from vigil.errors import VigilError
from vigil.settings import DEFAULT_MONTAGE
from vigil_device.amplifier import POLL_S
from vigil_device.emulator import Emulator

_DAISY_MONTAGE = (*DEFAULT_MONTAGE, "Cz", "C3", "C4", "T7", "T8", "P3", "P4", "O1", "O2")


def configure(parser: argparse.ArgumentParser) -> None:
    add_emulator_options(parser)
    parser.add_argument("--link", type=Path, required=True, metavar="PATH", help="where to link the port")
    parser.add_argument(
        "--daisy", action="store_true", help=f"attach a Daisy; the inputs are {' '.join(_DAISY_MONTAGE)}"
    )


def run(options: argparse.Namespace) -> int:
    if options.link.exists():
        raise VigilError(f"{options.link}: exists already; remove it, or give another --link")
    radio = play(options, _DAISY_MONTAGE if options.daisy else DEFAULT_MONTAGE).radio
    with stop_signals() as stopped, Emulator(radio, options.link) as emulator:
        print(options.link, flush=True)
        while not (stopped() or emulator.error):
            time.sleep(POLL_S)
    return 0

"""What `radio` and `calibrate` share: both need the dongle to themselves."""

import argparse
from dataclasses import replace

from vigil.cli.options import add_data_dir, add_settings
from vigil.errors import VigilError
from vigil.settings import Settings, load_settings
from vigil.store import Library
from vigil_device.cyton import find_dongles


def add_bench_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--serial", metavar="PORT", help="the dongle's port (default: look for it)")
    add_data_dir(parser)
    add_settings(parser)


def bench_settings(options: argparse.Namespace) -> Settings:
    """The settings, with the one port to use."""
    settings = load_settings(options.settings, data_dir=options.data_dir)
    if not settings.uses_cyton:
        raise VigilError("this command is for a Cyton, and the settings name another amplifier")
    if any(entry.active for entry in Library(options.data_dir).list()):
        raise VigilError("a monitor is recording; stop it first, on a box with `sudo systemctl stop vigil`")
    named = options.serial or settings.serial_port
    ports = [named] if named else find_dongles()
    if not ports:
        raise VigilError("no USB port has a dongle; plug it in, with its switch at GPIO6")
    if len(ports) > 1:
        raise VigilError(f"{' and '.join(ports)} may each be the dongle; choose one with --serial")
    return replace(settings, serial_port=ports[0])

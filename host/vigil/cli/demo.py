"""`vigil demo`."""

import argparse
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from vigil.cli.emulator_options import add_emulator_options, play
from vigil.cli.monitor_options import add_monitor_options, monitor_settings
from vigil.cli.service import prepare_process, run_monitor
from vigil.cli.stopping import stop_signals
from vigil.monitor import Monitor
from vigil.monitor.montage import inputs_of
from vigil_device.cyton import Cyton
from vigil_device.emulator import Emulator


def configure(parser: argparse.ArgumentParser) -> None:
    add_emulator_options(parser)
    add_monitor_options(parser)


def run(options: argparse.Namespace) -> int:
    settings = monitor_settings(options)
    played = play(options, settings.montage)
    prepare_process()
    with (
        stop_signals() as stopped,
        TemporaryDirectory(prefix="vigil-") as folder,
        Emulator(played.radio, Path(folder) / "cyton") as emulator,
    ):
        link = str(emulator.link)
        settings = replace(settings, board="cyton", serial_port=link, montage=played.montage, lsl_stream=None)
        amplifier = Cyton(inputs_of(played.montage), link, doubts=played.doubts)
        monitor = Monitor(amplifier, settings, options.data_dir, simulated=played.description)
        run_monitor(monitor, lambda: stopped() or emulator.error is not None, any_port=options.port is None)
    return 0

"""`vigil calibrate`."""

import argparse
import sys
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from datetime import date

from vigil.cli.bench_options import add_bench_options, bench_settings
from vigil.errors import VigilError
from vigil.findings import CAUSES, Cause
from vigil.monitor.board_record import BoardRecord
from vigil.monitor.montage import inputs_of
from vigil_device.amplifier import Fault
from vigil_device.cyton import Cyton
from vigil_device.cyton.calibration import Calibration, InputCalibration

# Less gives too small a step beside the board's own 2.2 kΩ; more is far from any good electrode.
_RESISTOR_RANGE_OHM = (2_000, 50_000)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--ohms", type=float, default=4700, metavar="N", help="the known resistors' value (default: 4700)"
    )
    add_bench_options(parser)


def run(options: argparse.Namespace) -> int:
    low, high = _RESISTOR_RANGE_OHM
    if not low <= options.ohms <= high:
        raise VigilError(f"--ohms is {options.ohms:g}; use resistors of {low} to {high} ohms")
    settings, record = bench_settings(options), BoardRecord.load(options.data_dir)
    if record.radio_channel is None:
        raise VigilError(
            "a board is known only by its radio channel; give it one first, with `vigil radio N`"
        )
    board = Cyton(inputs_of(settings.montage), settings.serial_port, radio_channel=record.radio_channel)
    calibration = calibrate(board, options.ohms, _wait_for_enter)
    replace(record, calibration=calibration).save(options.data_dir)
    for number, one in calibration.inputs.items():
        current = f"{one.current_ratio:.1%} of the nominal current"
        print(f"Input {number}: {current}, {one.series_ohm:.0f} Ω in series")
    print("The calibration is saved.")
    return 0


def calibrate(board: Cyton, resistor_ohm: float, ask: Callable[[str], None]) -> Calibration:
    ask("With nobody connected, wire each EEG input's bottom pin to bottom SRB and bottom BIAS")
    shorts = _measure(board)
    ask(f"Put a resistor of {resistor_ohm:g} Ω in place of each input's wire")
    resistors = _measure(board)
    inputs = {}
    for number, short_ohm in shorts.items():
        try:
            inputs[number] = InputCalibration.measured(short_ohm, resistors[number], resistor_ohm)
        except ValueError as error:
            raise VigilError(
                f"input {number}: {error}, so nothing was saved; check its wire, its resistor and --ohms"
            ) from error
    return Calibration(date.today().isoformat(), inputs)


def _measure(board: Cyton) -> dict[int, float]:
    board.request_check()
    with closing(board):
        while (reading := board.read()).fault is Fault.TESTING:
            pass
    if (
        cause := Cause(reading.fault)
        if reading.fault
        else Cause.UNTESTED
        if reading.checkup.skipped
        else None
    ):
        raise VigilError(f"{CAUSES[cause].wording}. {CAUSES[cause].advice}")
    measured = {number: ohm for number, ohm in board.apparent_ohm.items() if ohm is not None}
    if unclear := board.apparent_ohm.keys() - measured.keys():
        raise VigilError(f"input {min(unclear)} shows no test current, so nothing was saved; check its wire")
    return measured


def _wait_for_enter(task: str) -> None:
    print(f"{task}, then press Enter.", file=sys.stderr, flush=True)
    if not sys.stdin.readline():
        raise VigilError("there is nobody to press Enter, so nothing was saved; run this in a terminal")
    print("Measuring, for about 12 s.", file=sys.stderr, flush=True)

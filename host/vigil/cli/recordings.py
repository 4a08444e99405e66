"""`vigil recordings`: list the stored recordings, oldest first."""

import argparse
import json
import sys

from vigil.cli.options import add_data_dir
from vigil.store import Entry, Library
from vigil.words import clock


def configure(parser: argparse.ArgumentParser) -> None:
    add_data_dir(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object a line")


def run(options: argparse.Namespace) -> int:
    entries = Library(options.data_dir).list()
    if not entries:
        print(f"There are no recordings in {options.data_dir}.", file=sys.stderr)
    elif not options.json:
        print(f"{'ID':<13}{'STARTED':<18}{'LENGTH':>9}{'MB':>8}  {'STATE':<31}PATIENT")
    for entry in entries:
        if entry.problem:
            print(f"vigil: {entry.problem}", file=sys.stderr)
        print(json.dumps(entry.as_json()) if options.json else _line(entry))
    if entries and not options.json:
        zones = dict.fromkeys(
            entry.header.time_zone for entry in entries if entry.header and entry.header.time_zone
        )
        notes = [f"Times are in {', '.join(zones)}."] * bool(zones)
        notes += ["A time with ? is out of order: the clock was wrong."] * any(
            one.time_doubtful for one in entries
        )
        if notes:
            print(*notes, file=sys.stderr)
    return 0


def _line(entry: Entry) -> str:
    header = entry.header
    started = f"{header.started_at:%Y-%m-%d %H:%M}" if header and header.started_at else "not known"
    started += "?" if entry.time_doubtful else ""
    states = {
        "recording": entry.active,
        "simulated": header and header.simulated,
        "signed": entry.reading,
        "unreadable": entry.problem,
    }
    state = ", ".join(name for name, holds in states.items() if holds)
    numbers = f"{clock(entry.duration_s) if header else '':>9}{entry.size_bytes / 1e6:>8.1f}"
    return f"{entry.id:<12} {started:<18}{numbers}  {state:<31}{header.patient if header else ''}".rstrip()

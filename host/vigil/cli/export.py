"""`vigil export`: a stored recording as BDF+, CSV, a report or EEG-BIDS."""

import argparse
import sys
from pathlib import Path

from vigil.atomic import save
from vigil.cli.options import add_data_dir
from vigil.errors import VigilError
from vigil.export import Disclosure, bdf_chunks, recording_csv, write_bids
from vigil.model import load_models
from vigil.report import render
from vigil.store import Library


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("id", metavar="ID", help="as `vigil recordings` lists it")
    parser.add_argument(
        "out",
        type=Path,
        metavar="OUT",
        help="a .bdf file for the signal, .csv for the trends, .html for the report; or with --bids a folder",
    )
    add_data_dir(parser)
    group = parser.add_argument_group("report")
    group.add_argument("--whole-eeg", action="store_true", help="print every page of the EEG too")
    group.add_argument("--eeg-from", type=float, metavar="SECONDS", help="the same, from this time on")
    group = parser.add_argument_group("EEG-BIDS")
    group.add_argument("--bids", action="store_true", help="begin or extend a data set in the folder OUT")
    group.add_argument("--subject", metavar="LABEL", help="the study's code for this patient")
    group.add_argument("--with-identifiers", action="store_true", help="keep the patient's and the staff's")
    group.add_argument(
        "--with-text", action="store_true", help="keep notes, drugs and the conclusion's words"
    )
    group.add_argument("--with-dates", action="store_true", help="keep the true date and time")


def run(options: argparse.Namespace) -> int:
    library = Library(options.data_dir)
    recording = library.open(options.id)
    disclosure = Disclosure(
        identifiers=options.with_identifiers, text=options.with_text, dates=options.with_dates
    )
    if options.eeg_from is not None and not 0 <= options.eeg_from < recording.duration_s:
        raise VigilError(f"--eeg-from is outside the recording; give 0 to {recording.duration_s:.0f} seconds")
    whole_eeg = options.whole_eeg or options.eeg_from is not None
    if whole_eeg and (options.bids or options.out.suffix.lower() not in (".html", ".htm")):
        raise VigilError("--whole-eeg and --eeg-from are for the report; end the name in .html")
    if options.bids:
        chain = library.chain(recording.id)
        print(write_bids(recording, options.out, chain=chain, subject=options.subject, disclosure=disclosure))
        if recording.conclusion() is None:
            print(
                f"vigil: {recording.id} has no label until it is signed and exported again", file=sys.stderr
            )
        return 0
    if options.subject is not None or disclosure != Disclosure():
        raise VigilError("--subject and the --with options are for --bids; other exports leave nothing out")
    match options.out.suffix.lower():
        case ".bdf":
            chunks = bdf_chunks(recording)
        case ".csv":
            chunks = recording_csv(recording)
        case ".html" | ".htm":
            page = render(
                recording,
                load_models(options.data_dir),
                earlier=library.chain(recording.id, later=False),
                whole_eeg=whole_eeg,
                eeg_from_s=options.eeg_from,
            )
            chunks = iter([page.encode()])
        case _:
            raise VigilError(
                f"{options.out}: the format is not known; end the name in .bdf, .csv or .html, or add --bids"
            )
    save(options.out, chunks)
    return 0

"""The options that name a data set and a recipe, and what they lead to."""

import argparse
import os
import sys
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from vigil.errors import VigilError
from vigil.files import parse_label
from vigil.model.inputs import LONGEST_CONTEXT_S, MOST_SLOTS
from vigil.model.sequence import LONGEST_SPAN_HOURS, WINDOW_S
from vigil.settings import DEFAULT_MONTAGE
from vigil_models.data.cohort import POOR, Cohort, check_files_exist, folded
from vigil_models.data.dataset import Dataset
from vigil_models.data.extraction import Reading
from vigil_models.data.workers import extract_all
from vigil_models.methods import Recipe

_CHANNEL_SETS = {
    "6": ",".join(DEFAULT_MONTAGE[:6]),
    "18": "Fp1,Fp2,F3,F4,C3,C4,P3,P4,O1,O2,F7,F8,T3,T4,T5,T6,Fz,Pz",
}
_MOST_WARNINGS = 10


def between(least: int, most: int) -> Callable[[str], int]:
    def integer(text: str) -> int:
        if not least <= int(text) <= most:
            raise argparse.ArgumentTypeError(f"give {least} to {most}")
        return int(text)

    return integer


def _hours(text: str) -> float:
    try:
        if 0 < float(text) <= LONGEST_SPAN_HOURS:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"give a number above 0 and up to {LONGEST_SPAN_HOURS}")


def add_data(parser: argparse.ArgumentParser, *, ica: bool) -> None:
    parser.add_argument(
        "source", type=Path, help="a manifest of path, patient and label, a BIDS folder or an I-CARE folder"
    )
    group = parser.add_argument_group("data")
    group.add_argument(
        "--channels",
        metavar="SET",
        help="6 or 18 for the papers' sets, or names such as Fp1,Fp2,Cz (default: the six strongest)",
    )
    group.add_argument("--unit", help="the unit of files that do not state one, such as uV")
    group.add_argument("--rate", type=float, metavar="HZ", help="the rate of files that do not state one")
    group.add_argument("--gain", type=float, metavar="N", help="the gain of OpenBCI files, which state none")
    group.add_argument("--keep-artefacts", action="store_true", help="keep windows that the box would reject")
    if ica:
        group.add_argument("--ica", action="store_true", help="remove spiky components by FastICA first")
    add_workers(parser)
    parser.set_defaults(ica=False, windows=100)


def add_workers(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("workers")
    group.add_argument(
        "--cache",
        type=Path,
        default=Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "vigil" / "features",
        metavar="DIR",
        help="where each file's results are kept (default: %(default)s)",
    )
    group.add_argument("--jobs", type=between(1, 1024), metavar="N", help="processes (default: all cores)")
    group.add_argument("--scheduler", metavar="ADDRESS", help="work on this Dask cluster")


def add_recipe(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("training")
    group.add_argument(
        "--windows", type=between(1, 10**6), metavar="N", help="most windows a patient (default: %(default)s)"
    )
    group.add_argument(
        "--context",
        type=between(1, LONGEST_CONTEXT_S),
        metavar="S",
        help="seconds in a window (default: 8 for the network, else 1)",
    )
    group.add_argument(
        "--hours",
        type=_hours,
        metavar="H",
        help=f"for outcomes: the LSTM runs across 30 s windows, over H hours (at most {LONGEST_SPAN_HOURS})",
    )
    group.add_argument("--bidirectional", action="store_true", help="make the network's LSTMs bidirectional")
    group.add_argument(
        "--epochs",
        type=between(1, 10_000),
        default=Recipe().epochs,
        metavar="N",
        help="most epochs of the network (default: %(default)s)",
    )
    group.add_argument("--seed", type=between(0, 2**31 - 1), default=0, metavar="N")


def recipe(options: argparse.Namespace, method: str = "network") -> Recipe:
    if options.hours and method != "network":
        raise VigilError(f"--hours is for the network; leave it out with {method}")
    if options.hours and options.context:
        raise VigilError(f"--hours reads windows of {WINDOW_S} s; leave out --context")
    if options.hours and options.bidirectional:
        raise VigilError(
            "with --hours a box scores each window before the next has come; leave out --bidirectional"
        )
    return Recipe(
        context_s=options.context,
        bidirectional=options.bidirectional,
        epochs=options.epochs,
        seed=options.seed,
        hours=options.hours,
    )


def evident_positive(cohort: Cohort) -> str | None:
    """The positive label where the data leave no doubt."""
    if cohort.icare:
        return POOR
    return "activity" if "activity" in cohort.labels else None


def check_output(path: Path | None, *inputs: Path) -> None:
    """Fail before the long work, not after it."""
    if path is None:
        return
    if path.is_dir() or not path.parent.is_dir():
        raise VigilError(f"{path}: cannot be written; name a file in a folder that exists")
    if path.resolve() in {each.resolve() for each in inputs}:
        raise VigilError(f"{path}: is also an input; give the output another name")


def load_dataset(cohort: Cohort, positive: str, options: argparse.Namespace) -> tuple[Dataset, list[str]]:
    """The data set, and a list that gains a line for everything left out of it."""
    if folded(positive) not in cohort.labels:
        raise VigilError(f"{options.source}: has no label {positive!r}; give {' or '.join(cohort.labels)}")
    (negative,) = set(cohort.labels) - {folded(positive)}
    channels = chosen_channels(options.channels)
    check_files_exist(cohort, options.source)
    skipped: list[str] = []

    def skip(line: str) -> None:
        if line not in skipped:
            skipped.append(line)
            print(f"Skipped {line}", file=sys.stderr)

    for line in cohort.skipped:
        skip(line)
    reading = Reading(
        unit=options.unit,
        rate_hz=options.rate,
        gain=options.gain,
        ica=options.ica,
        keep_artefacts=options.keep_artefacts,
    )
    paths = [entry.path for entry in cohort.entries]
    results = extract_all(paths, reading, options.cache, jobs=options.jobs, scheduler=options.scheduler)
    files = []
    for entry in cohort.entries:
        if isinstance(result := results[entry.path], str):
            skip(result)
        else:
            files.append((entry, result))
    warnings = Counter(warning for _, extract in files for warning in extract.warnings)
    for warning, count in warnings.most_common(_MOST_WARNINGS):
        print(f"Warning for {count} of {len(files)} files: {warning}", file=sys.stderr)
    if absent := [name for name in channels if files and not any(name in each.titles for _, each in files)]:
        raise VigilError(f"{options.source}: no file has {', '.join(absent)}; give other --channels")
    dataset = Dataset(
        files=files,
        negative=negative,
        positive=folded(positive),
        channels=channels,
        windows_a_patient=options.windows,
        skip=skip,
        reading=reading,
        unrecorded=(*cohort.unrecorded, *(e for e in cohort.entries if isinstance(results[e.path], str))),
    )
    return dataset, skipped


def chosen_channels(text: str | None) -> tuple[str, ...]:
    if text is None:
        return ()
    names = tuple(parse_label(name.strip()).title for name in _CHANNEL_SETS.get(text, text).split(","))
    if not all(names) or len(set(names)) < len(names) or len(names) > MOST_SLOTS:
        raise VigilError(f"--channels {text}: give 6, 18, or 1 to {MOST_SLOTS} different names")
    return names

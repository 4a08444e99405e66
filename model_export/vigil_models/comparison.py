"""The four methods on the same patients and folds: the table in docs/model-comparison.md."""

import argparse
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import edfio
import numpy as np

from vigil.analysis.results import RATE_HZ
from vigil.errors import BAD_INPUT, VigilError, describe
from vigil_models.data.cohort import Entry, read_manifest
from vigil_models.data.dataset import Dataset
from vigil_models.data.extraction import Extract, Reading
from vigil_models.data.workers import extract_all
from vigil_models.evaluation import METHODS, evaluate
from vigil_models.methods import Recipe
from vigil_models.shipped.cases import Case, make_pair
from vigil_models.validation.material import box_eeg, real_ecgs

_RECIPE = Recipe(epochs=15)
_DRAWS = 3
_SHOWN = ("auc", "sensitivity", "specificity", "mcc")


def compare(data_dir: Path, scratch: Path, methods: Sequence[str] = METHODS) -> None:
    entries = _write_cases(data_dir, scratch)
    extracts = extract_all([entry.path for entry in entries], Reading(), scratch, jobs=None, scheduler=None)
    files = [(entry, found) for entry in entries if isinstance(found := extracts[entry.path], Extract)]
    true = Dataset(files=files, negative="inactivity", positive="activity")
    at_random = [_relabelled(true, np.random.default_rng(seed)) for seed in range(_DRAWS)]

    print(f"{len(files) // 2} patients\n")
    print("| Method | AUC | Sensitivity | Specificity | MCC | AUC by window | AUC, random labels |")
    print("|---" * 7 + "|")
    for method in methods:
        draws = [evaluate(dataset, method, _RECIPE) for dataset in at_random]
        for variant, result in evaluate(true, method, _RECIPE).items():
            name = f"`{method}`" + f", {variant.replace('_', ' ')}" * (len(draws[0]) > 1)
            figures = [result.by_patient[figure] for figure in _SHOWN]
            aucs = [draw[variant].by_patient["auc"].value for draw in draws]
            chance = f"{np.mean(aucs):.2f} ({min(aucs):.2f} to {max(aucs):.2f})"
            print(
                "|", " | ".join(map(str, (name, *figures, result.by_window["auc"], chance))), "|", flush=True
            )


def _relabelled(true: Dataset, rng: np.random.Generator) -> Dataset:
    """Each patient keeps one of their two cases, under a label drawn with no regard to which."""
    kept = [true.files[index + int(rng.integers(2))] for index in range(0, len(true.files) - 1, 2)]
    labels = rng.permutation(np.resize([true.negative, true.positive], len(kept))).tolist()
    files = [(replace(entry, label=label), found) for (entry, found), label in zip(kept, labels, strict=True)]
    return replace(true, files=files)


def _write_cases(data_dir: Path, scratch: Path) -> list[Entry]:
    real = {entry.patient: entry for entry in read_manifest(data_dir / "manifest.csv").entries}
    ecgs, entries = real_ecgs(data_dir), []
    for number, entry in enumerate(real.values()):
        for case in make_pair(np.random.default_rng([3, number]), box_eeg(entry.path), ecgs):
            label = "activity" if case.kind.active else "inactivity"
            entries.append(Entry(scratch / f"{number}-{label}.bdf", entry.patient, label))
            _write(case, entries[-1].path)
    return entries


def _write(case: Case, path: Path) -> None:
    signals = [
        edfio.BdfSignal(row, RATE_HZ, label=name, physical_dimension="uV", physical_range=(-1e5, 1e5))
        for row, name in zip(case.samples_uv, case.channels, strict=True)
    ]
    edfio.Bdf(signals).write(path)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m vigil_models.comparison", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with manifest.csv and ecg/")
    parser.add_argument("--method", choices=METHODS, action="append", help="(default: all four)")
    options = parser.parse_args()
    try:
        with tempfile.TemporaryDirectory() as folder:
            compare(options.data, Path(folder), options.method or METHODS)
    except (OSError, VigilError) as error:
        print(describe(error), file=sys.stderr)
        sys.exit(BAD_INPUT)

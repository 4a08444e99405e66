"""`vigil-model evaluate`."""

import argparse
import json
import sys
from dataclasses import asdict
from pathlib import Path

from vigil.errors import VigilError
from vigil_models.cli import options as shared
from vigil_models.data.cohort import POOR, read_cohort
from vigil_models.data.dataset import TooFewPatientsError
from vigil_models.evaluation import GROUPED_FOLDS, METHODS, MOST_LEFT_OUT_SINGLY, Evaluation, evaluate
from vigil_models.reports.provenance import Provenance


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--method", choices=METHODS, default="network", help="(default: %(default)s)")
    parser.add_argument("--positive", metavar="LABEL", help="the class of sensitivity and F1; AUC ignores it")
    parser.add_argument(
        "--folds",
        type=shared.between(2, 10**6),
        metavar="N",
        help=f"(default: one a patient up to {MOST_LEFT_OUT_SINGLY} patients, else {GROUPED_FOLDS})",
    )
    parser.add_argument("--json", action="store_true", help="print one line of JSON")
    parser.add_argument("--report", type=Path, metavar="OUT", help="write an HTML report")
    shared.add_data(parser, ica=True)
    shared.add_recipe(parser)


def run(options: argparse.Namespace) -> int:
    shared.check_output(options.report, options.source)
    if options.context and options.method == "cca":
        raise VigilError("cca works on epochs of a minute; leave out --context")
    recipe = shared.recipe(options, options.method)
    cohort = read_cohort(options.source)
    positive = options.positive or shared.evident_positive(cohort) or cohort.labels[1]
    dataset, skipped = shared.load_dataset(cohort, positive, options)
    if not options.keep_artefacts:
        try:
            dataset.windows(1)
        except TooFewPatientsError:
            # No box will use this result, and the comparison may still be of interest.
            print("Warning: one class has too little usable signal; trying --keep-artefacts", file=sys.stderr)
            options.keep_artefacts = True
            dataset, skipped = shared.load_dataset(cohort, positive, options)
    challenge = cohort.icare and dataset.positive == POOR
    results = evaluate(dataset, options.method, recipe, folds=options.folds, challenge=challenge)
    context = " or ".join(dict.fromkeys(result.context for result in results.values()))
    provenance = Provenance.of(
        options.source, dataset, channels=dataset.channel_names, context=context, seed=recipe.seed
    )
    if options.json:
        variants = {name: _fields(result) for name, result in results.items()}
        about = {"method": options.method, "positive": dataset.positive, "negative": dataset.negative}
        rest = {"variants": variants, "artefacts_kept": options.keep_artefacts, "skipped": skipped}
        print(json.dumps(about | asdict(provenance) | next(iter(variants.values())) | rest))
    else:
        print(provenance)
        print(f"Positive class: {dataset.positive} (against {dataset.negative}). 95% intervals in brackets.")
        for name, result in results.items():
            print(f"\n{name}: {result.scheme}\n{'':26}{'by patient':24}by window")
            for figure, estimate in result.by_patient.items():
                print(f"  {figure:24}{estimate!s:24}{result.by_window.get(figure, '')}".rstrip())
    if options.report:
        from vigil_models.reports.evaluation import write_report

        write_report(
            options.report,
            options.method,
            results,
            dataset,
            skipped,
            artefacts_kept=options.keep_artefacts,
            provenance=provenance,
        )
    return 0


def _fields(result: Evaluation) -> dict[str, object]:
    return {name: estimate.value for name, estimate in result.by_patient.items()} | {
        "patients": len(set(result.patients.patients)),
        "patients_without_signal": result.unscored,
        "context": result.context,
        "windows": len(result.windows.scores),
        "folds": result.folds,
        "by_patient": {name: asdict(estimate) for name, estimate in result.by_patient.items()},
        "by_window": {name: asdict(estimate) for name, estimate in result.by_window.items()},
    }

"""`vigil-model stats`."""

import argparse
import json
from dataclasses import asdict
from pathlib import Path

from vigil_models.cli import options as shared
from vigil_models.data.cohort import read_cohort
from vigil_models.data.epochs import EPOCH_S
from vigil_models.reports.provenance import Provenance
from vigil_models.stats import ALL, compare_groups


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one line of JSON")
    parser.add_argument("--report", type=Path, metavar="OUT", help="write an HTML report with plots")
    shared.add_data(parser, ica=True)


def run(options: argparse.Namespace) -> int:
    shared.check_output(options.report, options.source)
    cohort = read_cohort(options.source)
    dataset, skipped = shared.load_dataset(
        cohort, shared.evident_positive(cohort) or cohort.labels[0], options
    )
    comparisons = compare_groups(dataset)
    channels = ", ".join(dict.fromkeys(each.electrode for each in comparisons if each.electrode != ALL))
    context = f"each patient's mean over epochs of up to {EPOCH_S} s"
    provenance = Provenance.of(options.source, dataset, channels=channels, context=context, seed=None)
    if options.json:
        rows = [asdict(each) | {"n": each.n} for each in comparisons]
        print(json.dumps(asdict(provenance) | {"comparisons": rows, "skipped": skipped}))
    else:
        print(provenance, end="\n\n")
        labels = f"{dataset.positive:>14.14} {dataset.negative:>14.14}"
        print(
            f"{'measure':20}{'band':11}{'electrode':10}{labels}{'n':>10}{'F':>9}{'p':>10}{'Bonferroni':>12}"
        )
        for each in comparisons:
            means = " ".join(f"{group.mean:14.4f}" for group in each.groups)
            sizes = "+".join(str(group.patients) for group in each.groups)
            test = f"{sizes:>10}{each.f:9.1f}{each.p:10.2g}{each.p_bonferroni:12.2g}"
            print(f"{each.measure:20}{each.band:11}{each.electrode:10}{means}{test}")
    if options.report:
        from vigil_models.reports.groups import write_report

        write_report(options.report, comparisons, skipped, provenance)
    return 0

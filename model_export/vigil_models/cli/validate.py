"""`vigil-model validate`: the whole finding, as the box gives it, over labelled files."""

import argparse
import json
import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from tqdm import tqdm

from vigil.errors import VigilError
from vigil.model import load_models
from vigil.offline import Options
from vigil.settings import default_data_dir, load_settings
from vigil.store import Reading
from vigil.text import printable
from vigil.words import some
from vigil_models.cli.options import add_workers, check_output
from vigil_models.data.cohort import Cohort, folded, read_any
from vigil_models.data.workers import attempt, run_all
from vigil_models.reports.study import lines, write_report
from vigil_models.study.course import Course, Job
from vigil_models.study.summary import Case, Study

_MOST_WARNINGS = 10


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", type=Path, help="a manifest of path, patient and label, or a BIDS folder")
    parser.add_argument(
        "--active",
        action="append",
        metavar="LABEL",
        help="a label that means cerebral activity; repeat it for several (default: activity)",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument(
        "--report", type=Path, metavar="OUT", help="write a page with every disagreement's traces"
    )
    group = parser.add_argument_group("analysis")
    group.add_argument("--unit", help="the unit of files that do not state one, such as uV")
    group.add_argument("--rate", type=float, metavar="HZ", help="the rate of files that do not state one")
    group.add_argument("--gain", type=float, metavar="N", help="the gain of OpenBCI files")
    group.add_argument("--mains", type=float, choices=(50, 60), metavar="{50,60}", help="default: detected")
    group.add_argument("--settings", type=Path, metavar="FILE", help="the amplitude limit and the quiet time")
    group.add_argument("--data-dir", type=Path, metavar="DIR", help="use the models that are installed there")
    add_workers(parser)


def run(options: argparse.Namespace) -> int:
    cohort = read_any(options.source)
    active = _active(cohort, options)
    check_output(options.report, options.source, *(entry.path for entry in cohort.entries))
    data_dir = (options.data_dir or default_data_dir()).resolve()
    settings, models = options.settings and options.settings.resolve(), load_models(data_dir)
    if models.damaged:
        raise VigilError(f"{data_dir}: a model is damaged; install it again")
    reading = Options(unit=options.unit, rate_hz=options.rate, gain=options.gain, mains_hz=options.mains)
    reading |= Options(settings=settings, data_dir=data_dir)
    # The shipped model stands beside any installed one, so its id counts too.
    key = repr((load_settings(settings, data_dir=data_dir).criteria, load_models().id))
    cache = options.cache.resolve()
    cache.mkdir(parents=True, exist_ok=True)
    jobs = [Job(entry.path, entry.span_s, reading, models.id, key, cache) for entry in cohort.entries]
    results = _run(jobs, options)

    cases, skipped = [], list(cohort.skipped)
    for entry in cohort.entries:
        if isinstance(result := results[entry.path], str):
            skipped.append(result)
        else:
            cases.append(Case(entry, result, entry.label in active))
    for line in skipped:
        print(f"Skipped {printable(line)}", file=sys.stderr)
    if not cases:
        raise VigilError(f"{options.source}: none of its files could be analysed")
    warnings = Counter(warning for case in cases for warning in case.course.warnings)
    for warning, count in warnings.most_common(_MOST_WARNINGS):
        print(f"Warning for {count} of {len(cases)} files: {warning}", file=sys.stderr)
    study = Study(str(options.source), models.id, cases, skipped)
    if options.report:
        write_report(options.report, study)
    print(json.dumps(study.as_json()) if options.json else "\n".join(lines(study)))
    return 0


def _active(cohort: Cohort, options: argparse.Namespace) -> set[str]:
    """A mistyped label would count living brains as silent ones, so it is refused."""
    if not cohort.entries:
        raise VigilError(f"{options.source}: has no labelled recording; fill in the label column")
    active, labels = set(map(folded, options.active or [Reading.ACTIVITY])), set(cohort.labels)
    evident = labels <= {Reading.ACTIVITY, Reading.NO_ACTIVITY} and active == {Reading.ACTIVITY}
    if not evident and not (options.active and active <= labels):
        wrong = f"has no label {min(active - labels)!r}" if options.active else "needs --active"
        raise VigilError(
            f"{options.source}: {wrong}; say which of {some(cohort.labels, 8)} mean cerebral activity, "
            f"or label all {Reading.NO_ACTIVITY}"
        )
    if Reading.ACTIVITY in labels - active:
        raise VigilError(
            f"{options.source}: also has the label {Reading.ACTIVITY}; give that to --active too"
        )
    return active


def _run(jobs: Sequence[Job], options: argparse.Namespace) -> dict[Path, Course | str]:
    """For each file, its course or the line that says why it has none."""
    results: dict[Path, Course | str] = {job.path: course for job in jobs if (course := job.cached())}
    waiting = [job for job in jobs if job.path not in results]
    finished = run_all(_attempt, waiting, jobs=options.jobs, scheduler=options.scheduler)
    results.update(tqdm(finished, "Findings", len(jobs), initial=len(results), unit="file", disable=None))
    return results


def _attempt(job: Job) -> tuple[Path, Course | str]:
    return attempt(lambda _: job.run(), job.path, job.cache)

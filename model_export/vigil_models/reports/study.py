"""The result of `vigil-model validate`, for the terminal and as a page with traces."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from vigil.findings import DISCLAIMER, Finding
from vigil.report import strip_css
from vigil.text import printable
from vigil.words import clock
from vigil_models.reports.page import write_page
from vigil_models.study.summary import FINDINGS, WORDINGS, Agreement, Case, Study

_MOST_LISTED = 10  # on the terminal

_Table = tuple[str, list[list[str]]]


def lines(study: Study) -> Iterator[str]:
    yield from _introduction(study)
    for title, rows in _tables(study):
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        yield f"\n{title}"
        yield from ("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
    cases = study.disagreements
    yield f"\nRecordings whose finding is not their label's: {len(cases)}"
    for case in cases[:_MOST_LISTED]:
        yield f"  {WORDINGS[case.agreement]}: {printable(str(case.entry.path))}"
    if len(cases) > _MOST_LISTED:
        yield f"  and {len(cases) - _MOST_LISTED} more"


def write_report(path: Path, study: Study) -> None:
    write_page(
        path,
        "study.html",
        introduction=list(_introduction(study)),
        tables=list(_tables(study)),
        cases=[(case, WORDINGS[case.agreement], _strips(case)) for case in study.disagreements],
        clock=clock,
        strip_css=strip_css(),
        skipped=study.skipped,
        provenance=None,
        disclaimer=DISCLAIMER,
    )


def _introduction(study: Study) -> Iterator[str]:
    patients = len({case.entry.patient for case in study.cases})
    length = clock(sum(case.course.duration_s for case in study.cases))
    yield f"Data: {printable(study.source)}. Model: {study.model_id}."
    yield f"Recordings: {len(study.cases)}, lasting {length}. Patients: {patients}."
    yield f"Left out: {len(study.skipped)}."
    active = ", ".join(study.active_labels) or "none"
    yield f"Labels that mean cerebral activity: {active}. Any other means that there is none."
    if flat := study.rates.get("active_ever_quiet"):
        yield f"Recordings of living brains that were quiet or inactive at any time: {flat.recordings.count}."
    if study.simulated:
        yield f"Simulated recordings: {study.simulated}. They are no evidence about patients."


def _tables(study: Study) -> Iterator[_Table]:
    yield "Recordings, by their last finding", _counts(study.counts)
    yield "Patients, by the last finding that fits their label least", _counts(study.patient_counts)
    rates = [[rate.wording, str(rate.recordings), str(rate.patients)] for rate in study.rates.values()]
    yield "Shares, with 95% intervals", [["", "Recordings", "Patients"], *rates]
    if times_s := study.time_to_inactive_s:
        count, *spread_s = times_s.values()
        yield (
            "Time to inactive",
            [[name.capitalize() for name in times_s], [str(count), *map(clock, spread_s)]],
        )
    if causes := [[one["wording"], str(one["recordings"]), f"{one['share']:.1%}"] for one in study.causes]:
        yield "Why Vigil could not tell", [["Cause", "Recordings that end so", "Share of all time"], *causes]


def _counts(counts: dict[str, dict[str, int]]) -> list[list[str]]:
    rows = [[label, *(str(row.get(finding, 0)) for finding in FINDINGS)] for label, row in counts.items()]
    return [["Label", *FINDINGS], *rows]


def _strips(case: Case) -> Sequence[tuple[str, str]]:
    """What went wrong. For a living brain read as flat, also whatever Vigil did see."""
    findings = [case.course.finding]
    if case.agreement in (Agreement.LIVING_INACTIVE, Agreement.LIVING_QUIET):
        findings = [Finding.INACTIVE, Finding.QUIET, Finding.ACTIVITY, Finding.INDETERMINATE]
    strips = case.course.strips
    return [strips[finding] for finding in findings if finding in strips] or list(strips.values())

"""A Result for a clinician to read, and for a program."""

from collections import Counter
from dataclasses import asdict
from textwrap import fill

from vigil.analysis import Period
from vigil.findings import CAUSES, DISCLAIMER, FINDINGS, Finding, Verdict
from vigil.offline.result import Result
from vigil.words import clock, describe

_MOST_PERIODS = 12


def as_json(result: Result) -> dict[str, object]:
    verdict = result.verdict
    return {
        "file": result.file,
        "duration_s": result.duration_s,
        "finding": result.finding,
        "wording": verdict.wording,
        "cause": result.cause,
        "reason": verdict.reason,
        "advice": verdict.advice,
        "quiet_s": result.quiet_s,
        "periods": [
            {"start_s": p.start_s, "end_s": p.end_s, "finding": p.finding, "cause": p.cause}
            for p in result.periods
        ],
        "model": {"id": result.model_id, "score": result.score},
        "criteria": asdict(result.criteria),
        "channels": result.channels,
        "unusable": [{"channel": title, "cause": cause} for title, cause in result.unusable],
        "warnings": result.warnings,
    }


def as_text(result: Result) -> str:
    criteria = result.criteria
    rows = [("Finding", describe(result.verdict))]
    if result.finding is Finding.QUIET:
        rows.append(
            ("Quiet for", f"{clock(result.quiet_s)} of the {criteria.quiet_minutes:g} minutes needed")
        )
    if result.cause or result.finding is Finding.INACTIVE:
        rows.append(("Advice", result.verdict.advice))
    rows += [("Length", clock(result.duration_s)), ("Channels", ", ".join(result.channels))]
    for cause in dict.fromkeys(cause for _, cause in result.unusable):
        titles = ", ".join(title for title, its in result.unusable if its is cause)
        rows.append(("Mostly unusable", f"{titles}. {CAUSES[cause].wording}"))
    rows.append(("Criteria", f"{criteria.amplitude_limit_uv:g} µV for {criteria.quiet_minutes:g} minutes"))
    score = "no score" if result.score is None else f"score {result.score:.2f} (0 to 1, high for activity)"
    rows.append(("Model", f"{result.model_id}: {score}"))
    if len(result.periods) > _MOST_PERIODS:
        totals: Counter[Finding] = Counter()
        for period in result.periods:
            totals[period.finding] += round(period.end_s - period.start_s)
        rows += [
            ("In all", f"{clock(total)}  {FINDINGS[finding].wording}")
            for finding, total in totals.most_common()
        ]
        rows.append(("Periods", f"the last {_MOST_PERIODS} of {len(result.periods)}; --json gives them all"))
    rows += [_period(period) for period in result.periods[-_MOST_PERIODS:]]
    lines = (
        fill(text, 100, initial_indent=f"  {name:<19}", subsequent_indent=" " * 21, break_on_hyphens=False)
        for name, text in rows
    )
    return "\n".join([result.file, *lines, f"  {DISCLAIMER}"])


def _period(period: Period) -> tuple[str, str]:
    return f"{clock(period.start_s)}-{clock(period.end_s)}", describe(Verdict(period.finding, period.cause))

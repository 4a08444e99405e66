"""The report of `vigil-model evaluate`."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from sklearn.metrics import roc_curve

from vigil_models.data.dataset import Dataset
from vigil_models.evaluation import Evaluation, Predictions
from vigil_models.metrics import confusion
from vigil_models.reports.page import BLUE, ORANGE, plot, write_page
from vigil_models.reports.provenance import Provenance

_WORST = 10
_MOST_POINTS = 2000  # more make the file large and the plot no clearer
_CURVES = ((BLUE, "-"), (ORANGE, "--"), ("#1a7f4b", "-."), ("#7a3e9d", (0, (1, 1))))


def write_report(
    path: Path,
    method: str,
    results: dict[str, Evaluation],
    dataset: Dataset,
    skipped: Sequence[str],
    *,
    artefacts_kept: bool,
    provenance: Provenance | None = None,
) -> None:
    sections = [
        {
            "name": name,
            "result": result,
            "roc": plot(partial(_roc, result)),
            "scores": plot(partial(_scores, result.windows, dataset), (9.0, 3.0)),
            "losses": plot(partial(_losses, result)) if result.losses else None,
            "confusions": {
                unit: confusion(each.positive, each.called)
                for unit, each in (("Patients", result.patients), ("Windows", result.windows))
            },
            "errors": _worst_errors(result.windows),
        }
        for name, result in results.items()
    ]
    write_page(
        path,
        "evaluation.html",
        method=method,
        sections=sections,
        shared_roc=plot(partial(_shared_roc, results), (5.4, 4.4)) if len(results) > 1 else None,
        provenance=provenance,
        dataset=dataset,
        skipped=skipped,
        artefacts_kept=artefacts_kept,
    )


def _worst_errors(windows: Predictions) -> list[dict[str, object]]:
    """The worst window of each patient, or one patient would fill the list."""
    wrong = np.flatnonzero(windows.called != windows.positive)
    worst: dict[str, dict[str, object]] = {}
    for row in wrong[np.argsort(-np.abs(windows.scores - windows.thresholds)[wrong])]:
        patient = windows.patients[row]
        if patient not in worst:
            own = windows.patients == patient
            worst[patient] = {
                "patient": patient,
                "positive": windows.positive[row],
                "origin": windows.origins[row],
                "score": windows.scores[row],
                "threshold": windows.thresholds[row],
                "share": f"{own[wrong].sum()} of {own.sum()}",
            }
        if len(worst) == _WORST:
            break
    return list(worst.values())


def _roc(result: Evaluation, axes: Axes) -> None:
    axes.plot((0, 1), (0, 1), ":", color="grey", label="chance")
    axes.plot(*roc_curve(result.patients.positive, result.patients.scores)[:2], color=BLUE, label="patients")
    windows = roc_curve(result.windows.positive, result.windows.scores)[:2]
    axes.plot(*windows, "--", color=ORANGE, label="windows")
    axes.set(title="ROC", xlabel="1 − specificity", ylabel="Sensitivity")
    axes.legend(loc="lower right")


def _shared_roc(results: dict[str, Evaluation], axes: Axes) -> None:
    axes.plot((0, 1), (0, 1), linewidth=0.5, color="grey")
    for (name, result), (colour, line) in zip(results.items(), _CURVES, strict=False):
        curve = roc_curve(result.patients.positive, result.patients.scores)[:2]
        axes.plot(
            *curve, color=colour, linestyle=line, label=f"{name}: AUC {result.by_patient['auc'].value:.2f}"
        )
    axes.set(title="ROC of each variant, by patient", xlabel="1 − specificity", ylabel="Sensitivity")
    axes.legend(loc="lower right")


def _scores(windows: Predictions, dataset: Dataset, axes: Axes) -> None:
    """As in Gong et al. 2023: each window's score, between a line for each class."""
    every, start, handles, labels = -(-len(windows.scores) // _MOST_POINTS), 0, [], []
    for side, label, colour, marker in (
        (True, dataset.positive, BLUE, "o"),
        (False, dataset.negative, ORANGE, "s"),
    ):
        scores = windows.scores[windows.positive == side]
        shown, median = scores[::every], float(np.median(scores))
        handles += axes.plot(
            start + np.arange(len(shown)), shown, marker, markersize=2, color=colour, alpha=0.6
        )
        handles.append(axes.axhline(median, color=colour, linestyle="--", linewidth=1))
        labels += [f"Windows of {label:.20}", f"Their line: {median:.2f}"]
        start += len(shown)
    axes.set(title="Scores between the two reference lines", ylabel="Score", ylim=(-0.03, 1.03), xticks=[])
    axes.set_xlabel("Patient after patient, each in the order of time")
    axes.legend(handles, labels, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)


def _losses(result: Evaluation, axes: Axes) -> None:
    for losses in result.losses:
        epochs = range(1, len(losses.training) + 1)
        axes.plot(epochs, losses.training, color=BLUE, alpha=0.6)
        axes.plot(epochs, losses.validation, "--", color=ORANGE, alpha=0.6)
    axes.set(title="Loss in each fold", xlabel="Epoch", ylabel="Weighted cross-entropy")
    axes.legend(("training", "validation"))

"""The report of `vigil-model stats`."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from vigil_models.reports.page import BLUE, ORANGE, plot, write_page
from vigil_models.reports.provenance import Provenance
from vigil_models.stats import ALL, Comparison

_SIGNIFICANT = 0.05
_UNBANDED = {"energy": "2T-EMD energy (µV²·s)", "apen": "ApEn"}


def write_report(
    path: Path,
    comparisons: Sequence[Comparison],
    skipped: Sequence[str],
    provenance: Provenance | None = None,
) -> None:
    charts: dict[str, dict[str, Comparison]] = {}
    for each in comparisons:
        measure = each.measure.replace("_", " ").capitalize()
        if each.measure in _UNBANDED:
            charts.setdefault(f"{_UNBANDED[each.measure]} by electrode", {})[each.electrode] = each
        elif each.electrode == ALL:
            charts.setdefault(f"{measure} by band", {})[each.band] = each
        else:
            band = "0.5 to 40 Hz" if each.band == ALL else each.band.replace("_", " ")
            charts.setdefault(f"{measure} by electrode: {band}", {})[each.electrode] = each
    plots = {
        title: plot(partial(_bars, title, bars), (max(4.4, 0.45 * len(bars)), 3.0))
        for title, bars in charts.items()
    }
    write_page(
        path, "groups.html", comparisons=comparisons, plots=plots, skipped=skipped, provenance=provenance
    )


def _bars(title: str, bars: dict[str, Comparison], axes: Axes) -> None:
    places = np.arange(len(bars))
    for side, (colour, hatch) in enumerate(((BLUE, ""), (ORANGE, "//"))):
        groups = [each.groups[side] for each in bars.values()]
        means, sds = [group.mean for group in groups], [group.sd for group in groups]
        axes.bar(
            places + 0.4 * side - 0.2, means, 0.4, yerr=sds, color=colour, hatch=hatch, label=groups[0].label
        )
    stars = ["\n*" * (each.p_bonferroni < _SIGNIFICANT) for each in bars.values()]
    axes.set_xticks(places, [name.replace("_", "\n") + star for name, star in zip(bars, stars, strict=True)])
    axes.set_title(title, fontsize="medium")
    axes.margins(y=0.25)
    axes.legend(ncols=2, loc="upper right", frameon=False)

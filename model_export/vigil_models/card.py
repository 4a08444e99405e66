"""The card of a model from `vigil-model train`."""

import itertools
import textwrap
from importlib.metadata import version

from vigil.model.description import Description, Role
from vigil_models.data.dataset import Dataset
from vigil_models.data.examples import PROBE_LEVELS_UV, SILENCE, probe_name
from vigil_models.data.samples import Samples
from vigil_models.evaluation import Predictions
from vigil_models.methods import Fitted

_FAINTEST = "The faintest activity that it finds"
_FOUND_SHARE = 0.9
_MOST_FALSE_SHARE = 0.5  # a model that calls more silence than this active finds nothing by saying so
_PURPOSES = {
    Role.ACTIVITY: "It can hold back `quiet`. It cannot overrule measured activity or the shipped model.",
    Role.SECOND: "It is shown as a second score, and never feeds the finding.",
    Role.OUTCOME: (
        "It predicts outcome. A poor outcome months later is not brain death during the recording, so it is"
        " shown as a separate score and never feeds the finding."
    ),
}


def main_part(
    description: Description,
    dataset: Dataset,
    training: Samples,
    validation: Predictions,
    context: str,
    seed: int,
) -> str:
    sources = "; ".join(sorted({entry.source for entry, _ in dataset.files} - {""})) or "not stated"
    counts = "\n".join(
        f"- {label}: {len(set(training.patients[training.positive == side]))} patients for training and"
        f" {len(set(validation.patients[validation.positive == side]))} for validation"
        for label, side in ((description.positive, True), (description.negative, False))
    )
    figures = "\n".join(f"- {name}: {estimate}" for name, estimate in validation.estimates().items())
    return f"""\
# Model card: {description.name}

A research aid, not a diagnosis.

A score of {description.threshold:.3f} or more means "{description.positive}", and a lower one
"{description.negative}". {_PURPOSES[description.role]}

It is of the kind `{description.method}`, reads {context} of {dataset.channel_names}, and was trained by
Vigil {version("vigil-eeg")} with seed {seed}.

## Data

Sources: {sources}. The labels are those of the data set; Vigil has not checked them.

{counts}

## Validation

By window, with 95% intervals from resampling patients. These patients also stop a network's training
and set its threshold, so the figures flatter it: `vigil-model evaluate` gives independent ones.

{figures}
"""


def faint_part(added: int | None, probes: Samples | None, fitted: Fitted) -> str:
    """`added` counts the training windows that were made up, and is None if they were declined."""
    if added:
        training = (
            f"Training had {added} more windows: the active patients' EEG turned down as far as 3 µV, on all"
            " channels or on one, in simulated wards, and the same wards without it."
        )
    else:
        reason = "they were declined" if added is None else "no active recording had clean EEG to turn down"
        training = f"Training had no faint or focal examples: {reason}."
    if probes is None:
        found = f"{_FAINTEST} is unknown: no validation patient had clean EEG to turn down."
        return f"\n## Faint activity\n\n{_wrapped(training)}\n\n{_wrapped(found)}\n"

    called = fitted.score(probes.values) >= fitted.threshold
    shares = {origin: float(called[probes.origins == origin].mean()) for origin in set(probes.origins)}
    false_share = shares.get(SILENCE, 0.0)
    if false_share > _MOST_FALSE_SHARE:
        found = f"{_FAINTEST} cannot be given: it does not tell activity from silence."
    else:
        found = f"{_FAINTEST}: {_faintest(shares, False)}, and {_faintest(shares, True)}."
    method = (
        "The validation patients' EEG was scaled to each median peak to peak, and put into simulated wards."
        f" A level is found if {_FOUND_SHARE:.0%} of its windows are called active, as at every level"
        f" above it. The wards alone were called active in {false_share:.0%} of windows. These are the"
        " scores before export."
    )
    rows = []
    for level_uv in PROBE_LEVELS_UV:
        names = (probe_name(level_uv, focal=focal) for focal in (False, True))
        cells = (f"{shares[name]:.0%}" if name in shares else "not measured" for name in names)
        rows.append(f"| {level_uv} µV | {' | '.join(cells)} |\n")
    table = "| Level | On all channels | On one channel |\n|---|---|---|\n" + "".join(rows)
    return "\n\n".join(["\n## Faint activity", *map(_wrapped, (found, training, method)), table])


def _faintest(shares: dict[str, float], focal: bool) -> str:
    names = [probe_name(level_uv, focal=focal) for level_uv in reversed(PROBE_LEVELS_UV)]
    found = list(itertools.takewhile(lambda name: shares.get(name, 0) >= _FOUND_SHARE, names))
    return found[-1] if found else f"none up to {names[0]}"


def _wrapped(text: str) -> str:
    return textwrap.fill(text, 92)

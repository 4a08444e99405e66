"""Zhang et al. 2023: one line on energy or on ApEn, averaged over the channels."""

from dataclasses import replace

import numpy as np
from scipy.special import expit

from vigil.analysis.results import FEATURES
from vigil.model.inputs import expand
from vigil.signals import Floats
from vigil_models.data.dataset import Dataset
from vigil_models.data.epochs import EPOCH_S, MEASURES
from vigil_models.data.samples import Samples
from vigil_models.methods import Fitted, Recipe, Variant
from vigil_models.metrics import youden


def variants(dataset: Dataset, recipe: Recipe) -> dict[str, Variant]:
    context_s = recipe.context_s or 1
    seconds, epochs = dataset.windows(context_s), dataset.epochs()
    forms = {
        "dynamic": (seconds, expand(seconds.values).mean(axis=(1, 2)), FEATURES, f"{context_s} s"),
        "static": (epochs, epochs.values.mean(axis=1), MEASURES, f"up to {EPOCH_S} s"),
    }
    found = {}
    for form, (samples, means, names, context) in forms.items():
        energy, apen = means[:, names.index("energy")], means[:, names.index("apen")]
        found[f"{form}_energy"] = Variant(replace(samples, values=np.log(energy + 1e-6)), fit, context)
        found[f"{form}_apen"] = Variant(replace(samples, values=apen), fit, context)
    return found


def fit(training: Samples) -> Fitted:
    """The papers disagree on which class has the higher entropy, so the side is learnt."""
    weights = training.weights()
    centre = np.average(training.values, weights=weights)
    spread = np.sqrt(np.average(np.square(training.values - centre), weights=weights)) + 1e-9
    side = np.sign(np.sum(weights * (training.values - centre) * training.positive))

    def score(values: Floats) -> Floats:
        scores: Floats = expit(side * (values - centre) / spread)
        return scores

    return Fitted(score, youden(training.positive, score(training.values), weights))

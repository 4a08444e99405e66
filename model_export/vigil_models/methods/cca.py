"""Zhu et al. 2019: delta power and permutation entropy, reduced by PCA, fused by CCA, into an RBF SVM."""

import itertools
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import expit
from sklearn import config_context
from sklearn.svm import SVC

from vigil.signals import Floats
from vigil_models.data.dataset import Dataset
from vigil_models.data.epochs import EPOCH_S, MEASURES
from vigil_models.data.samples import Samples
from vigil_models.methods import Fitted, Recipe, Variant
from vigil_models.projections import canonical_weights, principal_axes

FEATURE_SETS = ("cca", "power", "entropy", "both")

_COLUMNS = (MEASURES.index("power_delta"), MEASURES.index("permutation_entropy"))
_VARIANCE_KEPT = 0.7
_INNER_FOLDS = 3


def variants(dataset: Dataset, recipe: Recipe) -> dict[str, Variant]:
    epochs = dataset.epochs()
    return {
        name: Variant(epochs, partial(_fit, name, recipe.seed), f"up to {EPOCH_S} s") for name in FEATURE_SETS
    }


def _fit(feature_set: str, seed: int, training: Samples) -> Fitted:
    inner = []
    for fitting, checking in training.inner_folds(_INNER_FOLDS, seed):
        project = fit_projection(feature_set, fitting.values)
        inner.append([(project(part.values), part.positive, part.weights()) for part in (fitting, checking)])

    def merit(point: tuple[float, float]) -> float:
        # Balanced accuracy, softened: with few patients, counts alone tie over most of the grid.
        return sum(
            np.average(np.tanh(_machine(point, *fitting).decision_function(x)) * (2 * y - 1), weights=weights)
            for fitting, (x, y, weights) in inner
        )

    with config_context(skip_parameter_validation=True, assume_finite=True):
        point = _search(merit)
    project = fit_projection(feature_set, training.values)
    machine = _machine(point, project(training.values), training.positive, training.weights())
    return Fitted(lambda values: expit(2 * machine.decision_function(project(values))), 0.5)


def fit_projection(feature_set: str, epochs: Floats) -> Callable[[Floats], Floats]:
    """From (epochs, channels, MEASURES) to one of the paper's four feature sets."""
    mean = epochs.mean(axis=0)

    def centred(values: Floats) -> list[Floats]:
        return [(values - mean)[..., column].astype(float) for column in _COLUMNS]

    axes = []
    for part in centred(epochs):
        directions, shares = principal_axes(part)
        axes.append(directions[:, : max(2, int(np.searchsorted(shares.cumsum(), _VARIANCE_KEPT)) + 1)])
    if feature_set == "cca":
        weights = canonical_weights(*(part @ each for part, each in zip(centred(epochs), axes, strict=True)))
        axes = [each @ more for each, more in zip(axes, weights, strict=True)]
    used = {"power": (0,), "entropy": (1,)}.get(feature_set, (0, 1))

    def project(values: Floats) -> Floats:
        return np.hstack([centred(values)[index] @ axes[index] for index in used])

    # One factor for all columns, which only moves the grid of gamma. Scaling each would whiten the principal
    # components, and CCA would then be a rotation of `both`, to which an RBF kernel is blind.
    sd = max(np.sqrt(project(epochs).var(axis=0).mean()), 1e-6)
    return lambda values: project(values) / sd


def _search(merit: Callable[[tuple[float, float]], float]) -> tuple[float, float]:
    """Three grids over log2 of C and gamma, each finer and centred on the best so far."""
    merits = {point: merit(point) for point in itertools.product((-2.0, 2.0, 6.0), (-7.0, -3.0, 1.0))}
    for step in (2, 1):
        c, gamma = max(merits, key=merits.__getitem__)
        for point in itertools.product((c - step, c, c + step), (gamma - step, gamma, gamma + step)):
            if point not in merits:
                merits[point] = merit(point)
    return max(merits, key=merits.__getitem__)


def _machine(point: tuple[float, float], x: Floats, y: np.ndarray, weights: Floats) -> SVC:
    return SVC(C=2 ** point[0], gamma=2 ** point[1]).fit(x, y, sample_weight=weights)

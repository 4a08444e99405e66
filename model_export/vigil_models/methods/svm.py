"""Gong et al. 2023: an SVM on each channel's energy and ApEn."""

import numpy as np
from sklearn.svm import SVC

from vigil.model.inputs import Scaling
from vigil.model.svm import Svm, svm_features
from vigil_models.data.dataset import Dataset
from vigil_models.data.samples import Samples
from vigil_models.methods import Fitted, Recipe, Variant

CONTEXT_S = 1
THRESHOLD = 0.5  # the machine's own boundary
_MOST_WINDOWS = 10_000  # fitting takes time quadratic in this, and most windows may end up in the bundle


def variants(dataset: Dataset, recipe: Recipe) -> dict[str, Variant]:
    context_s = recipe.context_s or CONTEXT_S
    return {"svm": Variant(dataset.windows(context_s), lambda part: fitted(*fit_svm(part)), f"{context_s} s")}


def fitted(scaling: Scaling, svm: Svm) -> Fitted:
    return Fitted(lambda values: np.array([svm(each) for each in scaling.apply(values)]), THRESHOLD)


def fit_svm(training: Samples) -> tuple[Scaling, Svm]:
    training = training[np.arange(len(training)) % -(-len(training) // _MOST_WINDOWS) == 0]
    scaling = training.scaling()
    features = svm_features(scaling.apply(training.values))
    gamma = 1 / features.shape[1]
    machine = SVC(gamma=gamma).fit(features, training.positive, sample_weight=training.weights())
    return scaling, Svm(machine.support_vectors_, machine.dual_coef_[0], float(machine.intercept_[0]), gamma)

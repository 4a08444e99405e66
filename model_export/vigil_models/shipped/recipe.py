"""Training, threshold and bundle of the shipped model."""

import tempfile
from pathlib import Path

import numpy as np

from vigil.model.description import Description, Method, Role
from vigil.model.inputs import Scaling
from vigil.signals import Floats
from vigil_models.data.samples import Samples
from vigil_models.export import convert_weights, make_bundle
from vigil_models.shipped.card import write_card
from vigil_models.shipped.cases import Kind
from vigil_models.shipped.split import Split
from vigil_models.shipped.windows import INPUTS
from vigil_models.trained import Trained, baseline, reference_lines

_FALSE_ALARMS = 0.04  # in wards that are, on purpose, noisier than most
_THRESHOLDS = (0.3, 0.6)  # above this, faint EEG is lost for the sake of the noisiest silence


def describe(scaling: Scaling, validation: Samples, scores: Floats) -> Description:
    """The threshold is as low as lets plain silence pass: each false alarm holds the quiet clock."""
    plain = np.isin(validation.origins, (Kind.PLAIN, Kind.REAL_WARD))
    typical = plain | (validation.origins == Kind.RECORDED)
    return Description(
        name="shipped",
        role=Role.ACTIVITY,
        method=Method.NETWORK,
        negative="inactivity",
        positive="activity",
        threshold=round(float(np.clip(np.quantile(scores[plain], 1 - _FALSE_ALARMS), *_THRESHOLDS)), 3),
        inputs=INPUTS,
        scaling=scaling,
        reference_lines=reference_lines(validation[typical], scores[typical]),
        baseline=baseline(validation[plain]),
    )


def bundle(
    keras: bytes, description: Description, split: Split, training: Samples, held_out: Samples
) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "shipped.keras")
        path.write_bytes(keras)
        converted = convert_weights(path, Trained(description, "", training.values, held_out.values))
    return make_bundle(description, converted, write_card(description, split, held_out, converted))

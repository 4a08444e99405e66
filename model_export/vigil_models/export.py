"""From trained weights to a bundle."""

import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vigil.errors import VigilError
from vigil.model.bundle import Bundle, Vector
from vigil.model.description import Description, Method
from vigil.model.inputs import compress, expand
from vigil.model.model import VECTOR_TOLERANCE, load_weights, own_channels
from vigil.signals import Floats
from vigil_models.network.int8 import convert
from vigil_models.trained import Trained

LEAST_AGREEMENT = 0.99
_VECTORS = 8
_MOST_FLOAT_ERROR = 1e-3  # rounding gives about 1e-6


@dataclass(frozen=True, slots=True)
class Converted:
    weights: bytes
    summary: str
    scores: Floats
    """Of the held-out windows, as a box gives them."""
    float_scores: Floats


def convert_weights(path: Path, trained: Trained) -> Converted:
    """Refuses a network that keeps a float tensor, or that int8 changes too much."""
    description = trained.description
    held_out = description.scaling.apply(trained.held_out)
    if description.method is Method.SEQUENCE:
        return _convert_sequence(path, description, held_out)
    if description.method is Method.SVM:
        weights, expected = path.read_bytes(), None
    else:
        weights, expected = convert(path, description.scaling.apply(trained.calibration), held_out)
    scores = np.array(list(map(load_weights(description, weights), held_out)))
    if expected is None:
        return Converted(weights, "The SVM is stored as plain arrays, unchanged.", scores, scores)
    return Converted(weights, compare(scores, expected, description.threshold), scores, expected)


def _convert_sequence(path: Path, description: Description, held_out: Floats) -> Converted:
    from vigil_models.network import sequence

    weights, expected = sequence.convert(path, held_out)
    scores = np.array(list(map(load_weights(description, weights), held_out)))
    if not (error := np.abs(scores - expected).max()) <= _MOST_FLOAT_ERROR:
        raise VigilError(
            f"its scores on a box differ from Keras's by {error:.3g}; train it with this release"
        )
    summary = (
        f"The network is stored as float32 arrays. On {len(scores)} held-out sequences, a box's scores differ"
        f" from Keras's by {error:.1g} at most."
    )
    return Converted(weights, summary, scores, expected)


def make_bundle(description: Description, converted: Converted, card: str) -> bytes:
    vectors = _vectors(description, load_weights(description, converted.weights))
    card += f"\n## Export\n\n{textwrap.fill(converted.summary, 92)}\n"
    return Bundle(description, converted.weights, vectors, card).to_bytes()


def compare(int8: Floats, keras: Floats, threshold: float) -> str:
    """Say how well the two agree, or refuse the int8 model."""
    same = (int8 >= threshold) == (keras >= threshold)
    counts = f"{same.sum()} of {len(same)} held-out windows ({same.mean():.2%})"
    if same.mean() < LEAST_AGREEMENT:
        raise VigilError(
            f"the int8 model decides as Keras does on only {counts}, and {LEAST_AGREEMENT:.0%} are needed;"
            " its scores crowd the threshold, so train on more patients or with another --seed"
        )
    errors = np.abs(int8 - keras)
    return (
        f"The int8 model has no float tensor, and decides as Keras does on {counts}."
        f" Their scores differ by {errors.mean():.4f} on average and {errors.max():.3f} at most."
    )


def _vectors(description: Description, run: Callable[[Floats], float]) -> tuple[Vector, ...]:
    """Made-up features from one class to the other, so that a bundle holds nothing of any patient."""
    rng, scaling, shape = np.random.default_rng(0), description.scaling, description.vector_shape
    titles = [channel.title for channel in own_channels(description.inputs)]
    start = compress(np.array(description.baseline))
    candidates = []
    for share in np.linspace(0, 3, 16 * _VECTORS):
        values = start + share * (scaling.mean - start) + rng.normal(0, 0.2, shape) * scaling.sd
        features = expand(values).round(3)
        features[1:][rng.random((shape[0] - 1, shape[1])) < 0.1] = np.nan
        scaled = description.window(features, titles)
        if scaled is None:
            continue
        score = run(scaled)
        # Where a nudge moves the score, another CPU's rounding might too, and fail a sound model.
        wobble = max(abs(run(scaled + rng.normal(0, 0.02, scaled.shape)) - score) for _ in range(8))
        decision = description.positive if score >= description.threshold else description.negative
        candidates.append((wobble, Vector(features, score, decision)))
    candidates.sort(key=lambda pair: pair[0])
    count = max(_VECTORS, sum(wobble <= VECTOR_TOLERANCE / 4 for wobble, _ in candidates))
    steady = sorted((vector for _, vector in candidates[:count]), key=lambda vector: vector.score)
    return tuple(steady[index] for index in np.linspace(0, count - 1, _VECTORS).round().astype(int))

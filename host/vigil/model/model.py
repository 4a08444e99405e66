"""One bundle, ready to score."""

import math
from collections.abc import Callable

from vigil.analysis.feature_set import FEATURE_VERSION, FEATURES, as_version
from vigil.electrodes import POSITIONS
from vigil.errors import VigilError
from vigil.model.bundle import parse_bundle
from vigil.model.description import Description, Method
from vigil.model.follower import SequenceFollower
from vigil.model.inputs import Inputs
from vigil.model.network import Network
from vigil.model.sequence import SequenceNetwork
from vigil.model.shown import ShownModel
from vigil.model.svm import Svm
from vigil.signals import Channel, Floats, Kind

VECTOR_TOLERANCE = 12 / 256  # runtimes round differently; a score moves in steps of 1/256


def load_weights(description: Description, weights: bytes) -> Callable[[Floats], float]:
    """A function from one arranged and scaled window to its score."""
    if description.method is Method.SVM:
        return Svm.from_bytes(weights, description.inputs.slots)
    if description.method is Method.SEQUENCE:
        return SequenceNetwork(weights, description.inputs.slots)
    return Network(weights, description.inputs.shape)


def own_channels(inputs: Inputs) -> tuple[Channel, ...]:
    """Channels that fill a model's slots, for test vectors and built-in signals."""
    channels = []
    for name in inputs.channels or tuple(POSITIONS)[: inputs.slots]:
        first, _, second = name.partition("-")
        placed = first in POSITIONS and (name == first or second in POSITIONS)
        channels.append(Channel(name, Kind.EEG, first, second or None) if placed else Channel(name, Kind.EEG))
    return tuple(channels)


class Model:
    """Exists only if the bundle is whole and passes its test vectors on this runtime. Thread-safe."""

    def __init__(self, data: bytes) -> None:
        self.id, self.bundle = parse_bundle(data)
        self.description = description = self.bundle.description
        if (
            description.feature_version not in range(1, FEATURE_VERSION + 1)
            or description.features != FEATURES
        ):
            raise VigilError(
                f"wrong version: the model needs features of version {description.feature_version!r:.20}"
                f" and this Vigil computes others (version {FEATURE_VERSION}); train it with this release"
            )
        self._run = load_weights(description, self.bundle.weights)
        self._check_vectors()

    def score(self, features: Floats, channels: tuple[Channel, ...]) -> float | None:
        """0 to 1, high for the positive class. None if too few of the model's channels are usable."""
        return self._score(as_version(features, self.description.feature_version), channels)

    def follow(self, channels: tuple[Channel, ...]) -> SequenceFollower | None:
        """What scores one recording as it goes on, if this is a sequence model."""
        if not isinstance(self._run, SequenceNetwork):
            return None
        return SequenceFollower(
            ShownModel.of(self.id, self.description), self.description, self._run, channels
        )

    def _score(self, own_features: Floats, channels: tuple[Channel, ...]) -> float | None:
        window = self.description.window(own_features, [channel.title for channel in channels])
        score = math.nan if window is None else self._run(window)
        # A bundle's own numbers set the range of its output, so they cannot be trusted to keep to ours.
        return min(max(score, 0.0), 1.0) if math.isfinite(score) else None

    def _check_vectors(self) -> None:
        description = self.description
        channels = own_channels(description.inputs)
        for number, vector in enumerate(self.bundle.vectors, 1):
            fits = vector.features.shape == description.vector_shape
            score = self._score(vector.features, channels) if fits else None
            if score is None or not abs(score - vector.score) <= VECTOR_TOLERANCE:
                raise VigilError(
                    f"test vector {number} scores {score} here, not {vector.score}; export the model again"
                )
            decision = description.positive if vector.score >= description.threshold else description.negative
            if decision != vector.decision:
                raise VigilError(
                    f"the labels are inverted or the threshold was moved: test vector {number} is"
                    f" {vector.decision!r:.42} but is called {decision!r}; export the model again"
                )

"""The network of Atangana et al. 2026 whose LSTM runs across successive 30 s windows, as plain arrays.

It is float32 and not int8: a cell state in 256 steps would round away the small changes that add up over
hours. It takes one step every 15 s, so its speed does not matter.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import expit

from vigil.analysis.feature_set import FEATURES
from vigil.errors import VigilError
from vigil.model.inputs import Inputs
from vigil.signals import Floats

WINDOW_S = 30
STEP_S = 15
LONGEST_SPAN_HOURS = 12  # training holds every window's activations, about 0.4 GB for a sequence this long
WINDOWS_AN_HOUR = 3600 // STEP_S

FILTERS = (16, 32, 32)  # the paper gives none
LSTM_UNITS = (128, 64)
TEMPORAL_UNITS = 32
PCA_COMPONENTS = 8
MLP_UNITS = (256, 128, 64)


def summarise(inputs: Inputs, features: Floats, titles: Sequence[str]) -> Floats | None:
    """One window's (seconds, channels, FEATURES) as (slots, FEATURES). None if under half of it is usable."""
    if 2 * np.count_nonzero(np.isfinite(features[..., 0]).any(axis=1)) < WINDOW_S:
        return None
    window = inputs.arrange(features, titles)
    return None if window is None else window.mean(axis=0)


def _layer_shapes(slots: int) -> Iterator[tuple[int, int]]:
    """The inputs and outputs of each layer, in the order in which they are stored."""
    rows, columns, depth = slots, len(FEATURES), 1
    for filters in FILTERS:
        yield 9 * depth, filters
        rows, columns, depth = -(-rows // 2), -(-columns // 2), filters
    width = local = rows * columns * depth
    for units in LSTM_UNITS:
        yield width + units, 4 * units
        width = units
    yield width, TEMPORAL_UNITS
    yield slots * len(FEATURES), PCA_COMPONENTS
    width = TEMPORAL_UNITS + local + slots * len(FEATURES) + PCA_COMPONENTS
    for units in (*MLP_UNITS, 1):
        yield width, units
        width = units


class SequenceNetwork:
    """Holds no state, so recordings and threads can share it."""

    def __init__(self, weights: bytes, slots: int) -> None:
        """`weights` is each layer's matrix with its biases as one more row, in little-endian float32."""
        shapes = [(inputs + 1, outputs) for inputs, outputs in _layer_shapes(slots)]
        ends = np.cumsum([math.prod(shape) for shape in shapes])
        if len(weights) != 4 * ends[-1] or not np.isfinite(values := np.frombuffer(weights, "<f4")).all():
            raise VigilError(f"the network's arrays do not fit {slots} channels; export it again")
        parts = np.split(values.astype(float), ends[:-1])
        layers = iter(part.reshape(shape) for part, shape in zip(parts, shapes, strict=True))
        self._convolutions = [next(layers) for _ in FILTERS]
        self._lstms = [next(layers) for _ in LSTM_UNITS]
        self._temporal, self._pca, *self._mlp, self._output = layers

    def __call__(self, windows: Floats) -> float:
        """The mean score along one scaled (windows, slots, FEATURES). Windows of NaN are left out."""
        state = self.new_state()
        return float(np.mean([self.step(each, state) for each in windows if not np.isnan(each[0, 0])]))

    @staticmethod
    def new_state() -> list[Floats]:
        """The output and the cell of each LSTM."""
        return [np.zeros((2, units)) for units in LSTM_UNITS]

    def step(self, window: Floats, state: list[Floats]) -> float:
        """Score one more scaled (slots, FEATURES), and update `state` in place."""
        image = window[..., np.newaxis]
        for layer in self._convolutions:
            image = _convolution_block(layer, image)
        temporal = local = image.ravel()
        for layer, (output, cell) in zip(self._lstms, state, strict=True):
            enter, keep, candidate, show = _affine(layer, np.concatenate([temporal, output])).reshape(4, -1)
            cell[:] = expit(keep) * cell + expit(enter) * np.tanh(candidate)
            output[:] = expit(show) * np.tanh(cell)
            temporal = output
        temporal, flat = np.maximum(_affine(self._temporal, temporal), 0), window.ravel()
        joined = np.concatenate([temporal, local, flat, _affine(self._pca, flat)])
        for layer in self._mlp:
            joined = np.maximum(_affine(layer, joined), 0)
        return float(expit(_affine(self._output, joined)[0]))


def _affine(layer: Floats, values: Floats) -> Floats:
    return np.asarray(values @ layer[:-1] + layer[-1])


def _convolution_block(layer: Floats, image: Floats) -> Floats:
    """A 3 by 3 convolution with its batch normalisation folded in, 2 by 2 pooling, then ELU."""
    rows, columns, _ = image.shape
    patches = sliding_window_view(np.pad(image, ((1, 1), (1, 1), (0, 0))), (3, 3), axis=(0, 1))
    image = _affine(layer, patches.transpose(0, 1, 3, 4, 2).reshape(rows, columns, -1))
    image = np.pad(image, ((0, rows % 2), (0, columns % 2), (0, 0)), mode="edge")
    image = image.reshape(len(image) // 2, 2, -1, 2, image.shape[2]).max(axis=(1, 3))
    return np.asarray(np.maximum(image, 0) + np.expm1(np.minimum(image, 0)))

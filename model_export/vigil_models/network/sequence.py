"""The network whose LSTM runs across 30 s windows: its layers, its training, and its arrays for the box."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import keras
import numpy as np
from keras import layers, ops

from vigil.errors import VigilError
from vigil.model.sequence import FILTERS, LSTM_UNITS, MLP_UNITS, PCA_COMPONENTS, TEMPORAL_UNITS
from vigil.signals import Floats
from vigil_models.data.samples import Samples
from vigil_models.network.architecture import PCA_LAYER
from vigil_models.network.training import FEWEST_STEPS, Trainer

_WINDOWS_A_BATCH = 2048  # their activations take about 0.3 GB with 18 channels
_LARGEST_BATCH = 16
_PCA_WINDOWS = 32  # from each sequence

_Scaler = Callable[[Floats], np.ndarray]


def build(shape: tuple[int, int, int]) -> keras.Model:
    """From (windows, channels, features) to a score after each window, which no later window changes.

    `vigil.model.sequence` holds the same layers for the box.
    """
    steps, slots, features = shape
    windows = keras.Input(shape, name="windows")

    image = ops.reshape(windows, (-1, slots, features, 1))
    for number, filters in enumerate(FILTERS):
        image = layers.Conv2D(filters, 3, padding="same", use_bias=False, name=f"convolution_{number}")(image)
        image = layers.BatchNormalization(momentum=0.9, name=f"normalisation_{number}")(image)
        image = layers.ELU()(layers.MaxPooling2D(2, padding="same")(image))
    temporal = local = layers.Dropout(0.4)(ops.reshape(image, (-1, steps, math.prod(image.shape[1:]))))

    for number, units in enumerate(LSTM_UNITS):
        temporal = layers.Dropout(0.3)(
            layers.LSTM(units, return_sequences=True, name=f"lstm_{number}")(temporal)
        )
    temporal = layers.Dense(TEMPORAL_UNITS, activation="relu", name="temporal")(temporal)

    flat = layers.Reshape((steps, slots * features))(windows)
    components = layers.Dense(PCA_COMPONENTS, name=PCA_LAYER, trainable=False)(flat)

    joined = layers.Concatenate()([temporal, local, flat, components])
    for number, units in enumerate(MLP_UNITS):
        joined = layers.Dense(units, activation="relu", name=f"mlp_{number}")(joined)
        if number == 0:
            joined = layers.Dropout(0.3)(joined)
    return keras.Model(windows, layers.Dense(1, activation="sigmoid", name="score")(joined))


class SequenceTrainer(Trainer):
    """Every window's score counts in the loss, so the box can show one from the first window on."""

    def score(self, windows: Floats) -> Floats:
        return _mean_scores(self.model, windows, self._scaled)

    def _build(self, shape: tuple[int, int, int]) -> keras.Model:
        return build(shape)

    def _flat(self, windows: Floats) -> Floats:
        some = windows[:, :: -(-windows.shape[1] // _PCA_WINDOWS)]
        some = self._scaled(some[~np.isnan(some[:, :, 0, 0])])
        return some.reshape(len(some), -1)

    def _data(self, training: Samples, validation: Samples) -> dict[str, Any]:
        rng = np.random.default_rng(self._recipe.seed)
        return {
            "x": _Batches(training, self._scaled, rng),
            "validation_data": _Batches(validation, self._scaled, None),
            "shuffle": False,
        }


class _Batches(keras.utils.PyDataset):  # type: ignore[misc]
    """Scales one batch at a time: a scaled copy of every sequence would double the memory."""

    def __init__(self, samples: Samples, scaled: _Scaler, rng: np.random.Generator | None) -> None:
        super().__init__()
        self._samples, self._scaled, self._rng, self._weights = samples, scaled, rng, samples.weights()
        self._size = _batch_size(samples.values)
        count = max(len(samples), FEWEST_STEPS * self._size) if rng else len(samples)
        self._rows = np.resize(np.arange(len(samples)), count)
        self.on_epoch_end()

    def __len__(self) -> int:
        return -(-len(self._rows) // self._size)

    def __getitem__(self, number: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rows = self._rows[number * self._size :][: self._size]
        windows, real = _unpadded(self._scaled(self._samples.values[rows]))
        labels = np.broadcast_to(self._samples.positive[rows, None, None], (*real.shape, 1))
        weights = self._weights[rows, None] * real / real.mean(axis=1, keepdims=True)
        return windows, labels.astype(np.float32), weights.astype(np.float32)

    def on_epoch_end(self) -> None:
        if self._rng:
            self._rng.shuffle(self._rows)


def convert(keras_file: Path, held_out: Floats) -> tuple[bytes, Floats]:
    """Give the arrays that `SequenceNetwork` reads, and the scores that Keras gives to scaled `held_out`."""
    try:
        model = keras.saving.load_model(keras_file, compile=False)
        return to_arrays(model), _mean_scores(model, held_out, lambda each: each.astype(np.float32))
    except (KeyError, OSError, TypeError, ValueError) as error:
        raise VigilError(f"cannot be read ({error!s:.80}); give a model from `vigil-model train`") from None


def to_arrays(model: keras.Model) -> bytes:
    matrices = []
    for number, filters in enumerate(FILTERS):
        (kernel,) = model.get_layer(f"convolution_{number}").get_weights()
        normalisation = model.get_layer(f"normalisation_{number}")
        gamma, beta, mean, variance = normalisation.get_weights()
        gain = gamma / np.sqrt(variance + normalisation.epsilon)
        matrices.append(np.vstack([kernel.reshape(-1, filters) * gain, beta - mean * gain]))
    lstms, mlp = (f"lstm_{n}" for n in range(len(LSTM_UNITS))), (f"mlp_{n}" for n in range(len(MLP_UNITS)))
    for name in (*lstms, "temporal", PCA_LAYER, *mlp, "score"):
        matrices.append(np.vstack(model.get_layer(name).get_weights()))
    return b"".join(matrix.astype("<f4").tobytes() for matrix in matrices)


def _mean_scores(model: keras.Model, sequences: Floats, scaled: _Scaler) -> Floats:
    """For each sequence, the mean of the scores that a box would show along it."""
    size, means = _batch_size(sequences), []
    for start in range(0, len(sequences), size):
        windows, real = _unpadded(scaled(sequences[start : start + size]))
        means.append(np.average(model.predict_on_batch(windows)[..., 0], axis=1, weights=real))
    return np.concatenate(means, dtype=float)


def _unpadded(sequences: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """With each short sequence repeated over its padding, since zeros would skew the batch normalisation."""
    real = ~np.isnan(sequences[:, :, 0, 0])
    steps = np.arange(real.shape[1]) % real.sum(axis=1, keepdims=True)
    return sequences[np.arange(len(sequences))[:, None], steps], real


def _batch_size(sequences: Floats) -> int:
    return int(np.clip(_WINDOWS_A_BATCH // sequences.shape[1], 1, _LARGEST_BATCH))

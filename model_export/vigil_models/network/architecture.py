"""The layers, after Atangana et al. 2026, sections 3.4.4 to 3.4.4.2."""

import keras
from keras import layers

from vigil.model.sequence import PCA_COMPONENTS as PCA_COMPONENTS

PCA_LAYER = "pca"

_FILTERS = (32, 32, 64)  # the paper gives none


def build(shape: tuple[int, int, int], *, bidirectional: bool = False) -> keras.Model:
    """A network from (seconds, channels, features) to one score.

    The flat features and their PCA are computed inside it, so the box binds a single input.
    """
    seconds = shape[0]
    window = keras.Input(shape, name="window")

    local = window
    for filters in _FILTERS:
        local = layers.Conv2D(filters, 3, padding="same", use_bias=False)(local)
        # The default momentum needs hundreds of steps to settle, which a small data set never takes.
        local = layers.BatchNormalization(momentum=0.9)(local)
        # Only channels are pooled: the LSTM needs the seconds. Pooling before ELU is equal, and cheaper.
        local = layers.MaxPooling2D((1, 2), padding="same")(local)
        local = layers.ELU()(local)
    sequence = layers.Dropout(0.4)(layers.Reshape((seconds, -1))(local))

    for units in (128, 64):
        lstm = layers.LSTM(units, return_sequences=units == 128)
        sequence = layers.Dropout(0.3)((layers.Bidirectional(lstm) if bidirectional else lstm)(sequence))
    temporal = layers.Dense(32, activation="relu")(sequence)

    flat = layers.Flatten()(layers.AveragePooling2D((seconds, 1))(window))
    components = layers.Dense(PCA_COMPONENTS, name=PCA_LAYER, trainable=False)(flat)

    joined = layers.Concatenate()([temporal, flat, components])
    joined = layers.Dropout(0.3)(layers.Dense(256, activation="relu")(joined))
    joined = layers.Dense(128, activation="relu")(joined)
    joined = layers.Dense(64, activation="relu")(joined)
    return keras.Model(window, layers.Dense(1, activation="sigmoid", name="score")(joined))

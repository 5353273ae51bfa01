"""Perla and others' LCCONV: a convolution over ten years, with ages as channels, plus embeddings."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from mortlab import stored
from mortlab.extend import Network, Tensor, dense, glorot
from mortlab.extend import layers as fast

YEARS, SPAN = 10, 3


@stored("lcconv-network")
@dataclass(frozen=True)
class TimeConvolution(Network):
    """A row holds the window, year by year, then the codes of sex and country, which have `levels`."""

    rows_at_once: ClassVar[int] = 128

    ages: int
    levels: tuple[int, int]
    filters: int
    dropout: tuple[float, float]

    def keras_model(self) -> Any:
        from keras import Input, Model, layers

        inputs = Input((YEARS * self.ages + 2,))
        hidden = layers.Reshape((YEARS, self.ages))(inputs[:, :-2])
        hidden = layers.MaxPooling1D(2)(layers.Conv1D(self.filters, SPAN, padding="causal")(hidden))
        hidden = layers.Flatten()(layers.Dropout(self.dropout[0])(layers.BatchNormalization()(hidden)))
        embedded = [layers.Embedding(n, fast.EMBEDDING)(inputs[:, i - 2]) for i, n in enumerate(self.levels)]
        hidden = layers.Dropout(self.dropout[1])(layers.Concatenate()([hidden, *embedded]))
        return Model(inputs, layers.Dense(self.ages, activation="sigmoid")(hidden))

    def initial_weights(self, rng: np.random.Generator) -> list[np.ndarray]:
        return [
            *glorot(rng, SPAN, self.ages, self.filters),
            *fast.normalisation_weights(self.filters),
            *fast.embedding_weights(rng, *self.levels),
            *glorot(rng, YEARS // 2 * self.filters + 2 * fast.EMBEDDING, self.ages),
        ]

    def forward(
        self, weights: list[Tensor], inputs: Tensor, seed: Tensor | None
    ) -> tuple[Tensor, dict[int, Tensor]]:
        import tensorflow as tf

        statistics: dict[int, Tensor] = {}
        by_year = tf.reshape(
            tf.transpose(tf.reshape(inputs[:, :-2], (-1, YEARS, self.ages)), (2, 1, 0)), (self.ages, -1)
        )
        kernel = tf.reshape(tf.transpose(weights[0], (1, 0, 2)), (self.ages, -1))
        taps = tf.reshape(
            dense(by_year, kernel, tf.zeros(SPAN * self.filters)), (SPAN, self.filters, YEARS, -1)
        )
        delayed = [
            tf.pad(taps[-1 - lag, :, : YEARS - lag], [(0, 0), (lag, 0), (0, 0)]) for lag in range(SPAN)
        ]
        pooled = tf.maximum(
            *tf.unstack(tf.reshape(tf.add_n(delayed), (self.filters, YEARS // 2, 2, -1)), axis=2)
        )
        hidden = tf.reshape(pooled, (self.filters, -1)) + weights[1][:, None]
        hidden = fast.normalise(hidden, weights, 2, None if seed is None else statistics)
        hidden = tf.reshape(fast.dropout(hidden, self.dropout[0], seed, 0), (self.filters, YEARS // 2, -1))
        hidden = tf.reshape(tf.transpose(hidden, (1, 0, 2)), (YEARS // 2 * self.filters, -1))
        embedded = [fast.embed(weights[6 + i], inputs[:, i - 2]) for i in range(2)]
        hidden = fast.dropout(tf.concat([hidden, *embedded], 0), self.dropout[1], seed, 1)
        return tf.transpose(tf.sigmoid(dense(hidden, *weights[-2:]))), statistics

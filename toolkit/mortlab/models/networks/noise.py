"""The noise network: a cell's year, age, sex and country in, the log of its noise variance out."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mortlab.models.networks import layers as fast
from mortlab.models.networks.network import Network, Tensor, dense, glorot
from mortlab.storage import stored

WIDTH = 32


@stored("noise-network")
@dataclass(frozen=True)
class Noise(Network):
    """Two tanh layers. The paper's exponential output is taken inside the loss, where it cannot overflow."""

    levels: tuple[int, ...]

    def keras_model(self) -> Any:
        from keras import Input, Model, layers

        inputs = Input((1 + len(self.levels),))
        embedded = [layers.Embedding(n, fast.EMBEDDING)(inputs[:, 1 + i]) for i, n in enumerate(self.levels)]
        hidden = layers.Concatenate()([inputs[:, :1], *embedded])
        for _ in range(2):
            hidden = layers.Dense(WIDTH, activation="tanh")(hidden)
        return Model(inputs, layers.Dense(1)(hidden))

    def initial_weights(self, rng: np.random.Generator) -> list[np.ndarray]:
        return [
            *fast.embedding_weights(rng, *self.levels),
            *glorot(rng, 1 + fast.EMBEDDING * len(self.levels), WIDTH),
            *glorot(rng, WIDTH, WIDTH),
            *glorot(rng, WIDTH, 1),
        ]

    def losses(self, outputs: Tensor, targets: Tensor) -> Tensor:
        """Equation 3.9: the normal likelihood of squared residuals `targets`, at log variances `outputs`."""
        import tensorflow as tf

        return (outputs + targets * tf.exp(-outputs)) / 2

    def forward(
        self, weights: list[Tensor], inputs: Tensor, seed: Tensor | None
    ) -> tuple[Tensor, dict[int, Tensor]]:
        import tensorflow as tf

        columns = tf.transpose(inputs)
        embedded = [fast.embed(weights[i], columns[1 + i]) for i in range(len(self.levels))]
        hidden = tf.tanh(dense(tf.concat([columns[:1], *embedded], 0), *weights[-6:-4]))
        return tf.transpose(dense(tf.tanh(dense(hidden, *weights[-4:-2])), *weights[-2:])), {}

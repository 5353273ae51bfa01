"""Models of the noise: a cell's year, age, sex and country in, the log of its noise variance out."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mortlab.models.networks import layers as fast
from mortlab.models.networks.network import Network, Tensor, dense, glorot
from mortlab.storage import stored

WIDTH = 32
SWEEPS = 15
TINY = 1e-7


def noise_losses(outputs: Tensor, targets: Tensor) -> Tensor:
    """Equation 3.9: the normal likelihood of squared residuals `targets`, at log variances `outputs`."""
    import tensorflow as tf

    return (outputs + targets * tf.exp(-outputs)) / 2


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
        return noise_losses(outputs, targets)

    def forward(
        self, weights: list[Tensor], inputs: Tensor, seed: Tensor | None
    ) -> tuple[Tensor, dict[int, Tensor]]:
        import tensorflow as tf

        columns = tf.transpose(inputs)
        embedded = [fast.embed(weights[i], columns[1 + i]) for i in range(len(self.levels))]
        hidden = tf.tanh(dense(tf.concat([columns[:1], *embedded], 0), *weights[-6:-4]))
        return tf.transpose(dense(tf.tanh(dense(hidden, *weights[-4:-2])), *weights[-2:])), {}


@stored("odds-noise-network")
@dataclass(frozen=True)
class OddsNoise(Network):
    """A network of cells that ends in a sigmoid, with the paper's exponential output in its place.

    The odds of a sigmoid are the exponential of its input, so the log odds serve as the log variance.
    """

    inner: Network

    def keras_model(self) -> Any:
        from keras import Model, ops

        inner = self.inner.keras_model()
        share = ops.clip(inner.outputs[0], TINY, 1 - TINY)
        return Model(inner.inputs[0], ops.log(share) - ops.log1p(-share))

    def initial_weights(self, rng: np.random.Generator) -> list[np.ndarray]:
        return self.inner.initial_weights(rng)

    def losses(self, outputs: Tensor, targets: Tensor) -> Tensor:
        return noise_losses(outputs, targets)

    def forward(
        self, weights: list[Tensor], inputs: Tensor, seed: Tensor | None
    ) -> tuple[Tensor, dict[int, Tensor]]:
        import tensorflow as tf

        share, statistics = self.inner.forward(weights, inputs, seed)
        share = tf.clip_by_value(share, TINY, 1 - TINY)
        return tf.math.log(share) - tf.math.log1p(-share), statistics


@stored("additive-noise")
@dataclass(frozen=True)
class AdditiveNoise:
    """A slope in the year, and an effect for each age, sex and country. It needs nothing compiled."""

    levels: tuple[int, ...]

    def fit(self, inputs: np.ndarray, squares: np.ndarray) -> np.ndarray:
        """The slope and the effects that minimise equation 3.9, found one group at a time."""
        year, *codes = inputs.T.astype(float)
        centre, weights = year.mean(), np.zeros(1 + sum(self.levels))
        year, codes = year - centre, [column.astype(int) for column in codes]
        effects, ratio = np.split(weights[1:], np.cumsum(self.levels)[:-1]), squares[:, 0].astype(float)
        for _ in range(SWEEPS):
            for effect, code in zip(effects, codes, strict=True):
                # One more cell that fits exactly keeps a group without any noise finite.
                factor = (np.bincount(code, ratio, len(effect)) + 1) / (
                    np.bincount(code, None, len(effect)) + 1
                )
                effect += np.log(factor)
                ratio /= factor[code]
            step = np.clip(year @ (ratio - 1) / (year**2 @ ratio + 1), -1, 1)
            weights[0] += step
            ratio *= np.exp(-step * year)
        effects[0] -= weights[0] * centre
        return weights

    def predict(self, weights: np.ndarray, inputs: np.ndarray) -> np.ndarray:
        """Log variances, [row, 1], as a noise network gives them."""
        places = inputs[:, 1:].astype(int) + np.cumsum([1, *self.levels[:-1]])
        return weights[0] * inputs[:, :1] + weights[places].sum(axis=1, keepdims=True)

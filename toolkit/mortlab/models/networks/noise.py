"""Models of the noise: a cell's year, age, sex and country in, the log of its noise variance out."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from mortlab.models.networks import layers as fast
from mortlab.models.networks.layout import Layout
from mortlab.models.networks.network import Network, glorot
from mortlab.storage import stored

WIDTH = 32
SWEEPS = 15


@stored("noise-network")
@dataclass(frozen=True)
class Noise(Network):
    """Two tanh layers. The paper's exponential output is taken inside the loss, where it cannot overflow.

    That loss is equation 3.9: the normal likelihood of squared residuals, at the log variances of the output.
    """

    loss: ClassVar[str] = "noise"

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

    def lay_out(self, plan: Layout, weights: list[np.ndarray], inputs: np.ndarray) -> np.ndarray:
        hidden = np.concatenate([inputs[:1], plan.embed(inputs[1:], weights[:-6])])
        hidden = plan.dense(hidden, *weights[-6:-4], activation="tanh")
        hidden = plan.dense(hidden, *weights[-4:-2], activation="tanh")
        return plan.dense(hidden, *weights[-2:])


@stored("odds-noise-network")
@dataclass(frozen=True)
class OddsNoise(Network):
    """A network of cells that ends in a sigmoid, with the paper's exponential output in its place.

    The odds of a sigmoid are the exponential of its input, so the log odds serve as the log variance.
    """

    link: ClassVar[str] = "log odds"
    loss: ClassVar[str] = "noise"

    inner: Network

    def keras_model(self) -> Any:
        from keras import Model, ops

        inner = self.inner.keras_model()
        share = ops.clip(inner.outputs[0], fast.TINY, 1 - fast.TINY)
        return Model(inner.inputs[0], ops.log(share) - ops.log1p(-share))

    def initial_weights(self, rng: np.random.Generator) -> list[np.ndarray]:
        return self.inner.initial_weights(rng)

    def lay_out(self, plan: Layout, weights: list[np.ndarray], inputs: np.ndarray) -> np.ndarray:
        return self.inner.lay_out(plan, weights, inputs)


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

"""Richman and Wüthrich's LSTM: ten years of five neighbouring ages in, next year's middle age out."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from mortlab import stored
from mortlab.extend import Layout, Network, glorot

YEARS, NEIGHBOURS = 10, 5
# The input, forget and output gates start open. A tanh gate at zero is shut, and three layers of them
# pass no gradient.
START_BIAS = np.array([1, 1, 0, 1], np.float32)


@stored("recurrent-network")
@dataclass(frozen=True)
class Recurrent(Network):
    """Stacked LSTM layers, a flag for the sex, and an exponential unit that gives minus the log rate."""

    link: ClassVar[str] = "exponential"

    units: tuple[int, ...]
    mean_target: float

    def keras_model(self) -> Any:
        from keras import Input, Model, initializers, layers

        inputs = Input((YEARS * NEIGHBOURS + 1,))
        hidden = layers.Reshape((YEARS, NEIGHBOURS))(inputs[:, :-1])
        for depth, units in enumerate(self.units, 1):
            hidden = layers.LSTM(
                units,
                recurrent_activation="tanh",
                return_sequences=depth < len(self.units),
                unit_forget_bias=False,
                bias_initializer=lambda shape, dtype: np.repeat(START_BIAS, shape[0] // 4),
            )(hidden)
        start = initializers.Constant(np.log(self.mean_target))
        output = layers.Dense(1, "exponential", kernel_initializer="zeros", bias_initializer=start)
        return Model(inputs, output(layers.Concatenate()([hidden, inputs[:, -1:]])))

    def initial_weights(self, rng: np.random.Generator) -> list[np.ndarray]:
        weights = []
        for inputs, units in zip((NEIGHBOURS, *self.units), self.units, strict=False):
            orthogonal = np.linalg.qr(rng.standard_normal((4 * units, units)))[0].T
            weights += [glorot(rng, inputs, 4 * units)[0], orthogonal, np.repeat(START_BIAS, units)]
        return [*weights, np.zeros((self.units[-1] + 1, 1)), np.log([self.mean_target])]

    def lay_out(self, plan: Layout, weights: list[np.ndarray], inputs: np.ndarray) -> np.ndarray:
        sequence = inputs[:-1].reshape(YEARS, NEIGHBOURS)
        for layer in range(len(self.units)):
            sequence = plan.lstm(sequence, *weights[3 * layer : 3 * layer + 3])
        return plan.dense(np.concatenate([sequence[-1], inputs[-1:]]), *weights[-2:])

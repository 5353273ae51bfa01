"""Richman and Wüthrich's LSTM: ten years of five neighbouring ages in, next year's middle age out."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mortlab import stored
from mortlab.extend import Network, Tensor, computed_once, glorot

YEARS, NEIGHBOURS = 10, 5
# The input, forget and output gates start open. A tanh gate at zero is shut, and three layers of them
# pass no gradient.
START_BIAS = np.array([1, 1, 0, 1], np.float32)


@stored("recurrent-network")
@dataclass(frozen=True)
class Recurrent(Network):
    """Stacked LSTM layers, a flag for the sex, and an exponential unit that gives minus the log rate."""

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

    def forward(
        self, weights: list[Tensor], inputs: Tensor, seed: Tensor | None
    ) -> tuple[Tensor, dict[int, Tensor]]:
        import tensorflow as tf

        columns = tf.transpose(inputs)
        sequence = tf.reshape(columns[:-1], (YEARS, NEIGHBOURS, -1))
        for layer in range(len(self.units)):
            kernel, recurrent, bias = weights[3 * layer : 3 * layer + 3]
            sequence = _lstm_layer(sequence, tf.concat([kernel, recurrent, bias[None]], 0))
        return tf.exp(
            tf.concat([tf.transpose(sequence[-1]), inputs[:, -1:]], 1) @ weights[-2] + weights[-1]
        ), {}


def _lstm_layer(sequence: Tensor, matrix: Tensor) -> Tensor:
    """One layer over [year, feature, sample], unrolled, with backpropagation through time written out."""
    import tensorflow as tf

    _, features, samples = sequence.shape
    units = matrix.shape[1] // 4
    zeros, ones = tf.zeros((units, samples)), tf.ones((1, samples))

    @tf.custom_gradient
    def apply(sequence: Tensor, matrix: Tensor) -> tuple:
        transposed = computed_once(tf.transpose(matrix))
        hidden = cell = zeros
        steps, outputs = [], []
        for values in tf.unstack(sequence):
            joined = tf.concat([values, hidden, ones], 0)
            gates = tf.tanh(transposed @ joined)
            admit, forget, candidate, emit = tf.split(gates, 4)
            before, cell = cell, forget * cell + admit * candidate
            squashed = tf.tanh(cell)
            hidden = emit * squashed
            steps.append((joined, gates, before, squashed))
            outputs.append(hidden)

        def gradient(upstream: Tensor) -> tuple:
            d_hidden = d_cell = zeros
            d_values, d_matrix = [], []
            for (joined, gates, before, squashed), d_output in zip(
                steps[::-1], tf.unstack(upstream)[::-1], strict=True
            ):
                admit, forget, candidate, emit = tf.split(gates, 4)
                d_hidden += d_output
                d_cell += d_hidden * emit * (1 - squashed * squashed)
                d_gates = tf.concat(
                    [d_cell * candidate, d_cell * before, d_cell * admit, d_hidden * squashed], 0
                )
                d_gates *= 1 - gates * gates
                d_cell *= forget
                d_matrix.append(tf.matmul(joined, d_gates, transpose_b=True))
                d_value, d_hidden = tf.split(matrix[:-1] @ d_gates, [features, units])
                d_values.append(d_value)
            return tf.stack(d_values[::-1]), tf.add_n(d_matrix)

        return tf.stack(outputs), gradient

    return apply(sequence, matrix)

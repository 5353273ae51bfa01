"""Richman and Wüthrich's LSTM: ten years of five neighbouring ages in, next year's middle age out."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from mortlab import stored
from mortlab.extend import Network, Tensor, computed_once, glorot
from mortlab.extend import layers as fast

YEARS, NEIGHBOURS = 10, 5
# The input, forget and output gates start open. A tanh gate at zero is shut, and three layers of them
# pass no gradient.
START_BIAS = np.array([1, 1, 0, 1], np.float32)


@stored("recurrent-network")
@dataclass(frozen=True)
class Recurrent(Network):
    """Stacked LSTM layers, a flag for the sex, and an exponential unit that gives minus the log rate."""

    rows_at_once: ClassVar[int] = 512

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
    """One layer over [year, feature, sample]. Loops reuse buffers that are still in the processor's cache."""
    import tensorflow as tf

    (years, features, samples), units = sequence.shape, matrix.shape[1] // 4

    @tf.custom_gradient
    def apply(sequence: Tensor, matrix: Tensor) -> tuple:
        transposed = computed_once(tf.transpose(matrix))

        def joined(year: Tensor, hidden: Tensor) -> Tensor:
            return tf.concat([fast.read(sequence, year), fast.read(hidden, year), tf.ones((1, samples))], 0)

        def advance(year: Tensor, hidden: Tensor, cells: Tensor, gates: Tensor) -> tuple:
            gates = fast.write(gates, year, tf.tanh(transposed @ joined(year, hidden)))
            admit, forget, candidate, emit = tf.split(fast.read(gates, year), 4)
            cells = fast.write(cells, year + 1, forget * fast.read(cells, year) + admit * candidate)
            hidden = fast.write(hidden, year + 1, emit * tf.tanh(fast.read(cells, year + 1)))
            return year + 1, hidden, cells, gates

        start = 0, *[tf.zeros((years + 1, units, samples))] * 2, tf.zeros((years, 4 * units, samples))
        _, hidden, cells, gates = tf.while_loop(lambda year, *_: year < years, advance, start)

        def gradient(upstream: Tensor) -> tuple:
            def retreat(year: Tensor, d_hidden: Tensor, d_cell: Tensor, d_in: Tensor, total: Tensor) -> tuple:
                admit, forget, candidate, emit = opened = tf.split(fast.read(gates, year), 4)
                before, squashed = fast.read(cells, year), tf.tanh(fast.read(cells, year + 1))
                d_hidden += fast.read(upstream, year)
                d_cell = computed_once(d_cell + d_hidden * emit * (1 - squashed * squashed))
                slopes = d_cell * candidate, d_cell * before, d_cell * admit, d_hidden * squashed
                d_gates = tf.concat([d * (1 - g * g) for d, g in zip(slopes, opened, strict=True)], 0)
                total += tf.matmul(d_gates, joined(year, hidden), transpose_b=True)
                d_value, d_hidden = tf.split(matrix[:-1] @ d_gates, [features, units])
                return year - 1, d_hidden, d_cell * forget, fast.write(d_in, year, d_value), total

            end = years - 1, *map(tf.zeros_like, (hidden[0], cells[0], sequence, transposed))
            *_, d_sequence, d_transposed = tf.while_loop(lambda year, *_: year >= 0, retreat, end)
            return d_sequence, tf.transpose(d_transposed)

        return hidden[1:], gradient

    return apply(sequence, matrix)

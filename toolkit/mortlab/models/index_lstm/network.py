"""The network: an LSTM layer that reads last year's index, and a linear output.

With one lag the state starts from zero, so the forget gate and the recurrent weights have no effect. What
is left is small enough to hold a whole ensemble in one array of `weights`, [row, member]. The rows are the
kernels and biases of the input gate, the candidate and the output gate, then the output's kernel, each
`units` long, and last the output's bias.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

PARTS = 7  # blocks of `units` rows


def keras_model(units: int) -> Any:
    """One member as a plain Keras model. `keras_weights` fills it."""
    import keras

    return keras.Sequential(
        [keras.Input((1, 1)), keras.layers.LSTM(units, activation="relu"), keras.layers.Dense(1)]
    )


def keras_weights(member: np.ndarray) -> list[np.ndarray]:
    """One member's column of `weights`, in the order of Keras, whose second gate is the forget gate."""
    w_in, b_in, w_new, b_new, w_out, b_out, readout = member[:-1].reshape(PARTS, -1)
    idle = np.zeros_like(readout)
    kernel, bias = np.concatenate([w_in, idle, w_new, w_out]), np.concatenate([b_in, idle, b_new, b_out])
    return [kernel[None], np.zeros((len(idle), len(bias))), bias, readout[:, None], member[-1:]]


def initial_weights(units: int, width: int, rng: np.random.Generator) -> np.ndarray:
    """One member's start, drawn as Keras does, and padded to `width` units.

    A padded unit has a candidate and a readout of zero, so it gets no gradient and never wakes.
    """
    parts = np.zeros((PARTS, width), np.float32)
    parts[0:6:2, :units] = rng.uniform(-1, 1, (3, units)) * np.sqrt(6 / (1 + 4 * units))
    parts[6, :units] = rng.uniform(-1, 1, units) * np.sqrt(6 / (units + 1))
    return np.append(parts, np.float32(0))


def units_output(parts: Any, index: Any, sigmoid: Callable[[Any], Any], relu: Callable[[Any], Any]) -> Any:
    """Each unit's term of the output, for numpy and TensorFlow alike."""
    w_in, b_in, w_new, b_new, w_out, b_out, readout = parts
    # The cell is never negative, so the ReLU that Keras applies to it changes nothing.
    cell = sigmoid(w_in * index + b_in) * relu(w_new * index + b_new)
    return readout * sigmoid(w_out * index + b_out) * cell


def predict(weights: np.ndarray, index: np.ndarray) -> np.ndarray:
    """Each member's next value of the index, which is shaped [..., member]."""
    parts = weights[:-1].reshape(PARTS, -1, weights.shape[1])
    terms = units_output(parts, index[..., None, :], lambda z: (1 + np.tanh(z / 2)) / 2, lambda z: z.clip(0))
    return terms.sum(axis=-2) + weights[-1]

"""The fast path: a whole epoch in one TensorFlow graph, each step compiled by XLA.

Weights travel as one flat vector, so the optimiser is a few vector operations. Only the batch's shape is
compiled in, so a worker compiles an architecture once for all members, folds and origins.
"""

import functools
from collections.abc import Callable

import numpy as np

from mortlab.models.networks.adam import Adam
from mortlab.models.networks.network import Network, Tensor


def flatten(arrays: list[Tensor]) -> Tensor:
    import tensorflow as tf

    return tf.concat([tf.reshape(array, [-1]) for array in arrays], 0)


def unflatten(network: Network, flat: Tensor) -> list[Tensor]:
    import tensorflow as tf

    shapes = [array.shape for array in network.initial_weights(np.random.default_rng(0))]
    pieces = tf.split(flat, [int(np.prod(shape)) for shape in shapes])
    return [tf.reshape(piece, shape) for piece, shape in zip(pieces, shapes, strict=True)]


def loss_and_gradient(
    network: Network, flat: Tensor, inputs: Tensor, targets: Tensor, seed: Tensor
) -> tuple[Tensor, Tensor, Tensor]:
    """A batch's mean loss, its gradient, and the weights with running statistics moved on.

    A missing target adds nothing to the loss.
    """
    import tensorflow as tf

    weights = unflatten(network, flat)
    missing = tf.math.is_nan(targets)
    with tf.GradientTape() as tape:
        tape.watch(weights)
        outputs, statistics = network.forward(weights, inputs, seed)
        loss = tf.reduce_mean(
            tf.where(missing, 0.0, network.losses(outputs, tf.where(missing, 0.0, targets)))
        )
    gradient = flatten(tape.gradient(loss, weights, unconnected_gradients="zero"))
    if statistics:
        flat = flatten([statistics.get(position, weight) for position, weight in enumerate(weights)])
    return loss, gradient, flat


@functools.cache
def epoch_function(network: Network, batch_size: int, input_width: int, target_width: int) -> Callable:
    """Adam over the rows that `batches` lists; returns the new state and each step's loss."""
    import tensorflow as tf

    @tf.function(jit_compile=True, autograph=False)
    def step(
        state: tuple, inputs: Tensor, targets: Tensor, rate: Tensor, seed: Tensor
    ) -> tuple[tuple, Tensor]:
        flat, mean, square = state
        loss, gradient, flat = loss_and_gradient(network, flat, inputs, targets, seed)
        return Adam().move((flat, mean, square), gradient, rate), loss

    size = sum(array.size for array in network.initial_weights(np.random.default_rng(0)))
    signature = [
        (tf.TensorSpec([size]),) * 3,
        tf.TensorSpec([None, input_width]),
        tf.TensorSpec([None, target_width]),
        tf.TensorSpec([None, batch_size], tf.int32),
        tf.TensorSpec([None]),
        tf.TensorSpec([None], tf.int32),
    ]

    @tf.function(input_signature=signature, autograph=False)
    def epoch(
        state: tuple, inputs: Tensor, targets: Tensor, batches: Tensor, rates: Tensor, seeds: Tensor
    ) -> tuple:
        def body(i: Tensor, state: tuple, losses: Tensor) -> tuple:
            rows = tf.gather(batches, i)
            batch = tf.gather(inputs, rows), tf.gather(targets, rows)
            state, loss = step(state, *batch, tf.gather(rates, i), tf.gather(seeds, i))
            return i + 1, state, losses.write(i, loss)

        steps = tf.size(rates)
        start = (0, state, tf.TensorArray(tf.float32, steps, element_shape=()))
        _, state, losses = tf.while_loop(lambda i, *_: i < steps, body, start, parallel_iterations=1)
        return state, losses.stack()

    return epoch


def adam_step_sizes(learning_rates: np.ndarray, steps_done: int) -> np.ndarray:
    """Learning rates with Adam's correction for its moments' zero start folded in."""
    step = steps_done + np.arange(1, len(learning_rates) + 1)
    return Adam().step_size(learning_rates, step).astype(np.float32)


def predict(network: Network, weights: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """One member's outputs. Rows are padded to whole chunks, so there is one shape to compile."""
    import tensorflow as tf

    chunk = network.rows_at_once
    function, flat = _predict_function(network, weights.size, inputs.shape[1]), tf.constant(weights)
    outputs = []
    for start in range(0, len(inputs), chunk):
        rows = inputs[start : start + chunk].astype(np.float32, copy=False)
        padded = rows if len(rows) == chunk else np.pad(rows, ((0, chunk - len(rows)), (0, 0)))
        outputs.append(function(flat, tf.constant(padded)).numpy()[: len(rows)])
    return np.concatenate(outputs)


@functools.cache
def _predict_function(network: Network, size: int, input_width: int) -> Callable:
    import tensorflow as tf

    @tf.function(jit_compile=True, autograph=False)
    def outputs(flat: Tensor, inputs: Tensor) -> Tensor:
        return network.forward(unflatten(network, flat), inputs, None)[0]

    return outputs.get_concrete_function(
        tf.TensorSpec([size]), tf.TensorSpec([network.rows_at_once, input_width])
    )


def constant(array: np.ndarray) -> Tensor:
    import tensorflow as tf

    return tf.constant(array, tf.float32)

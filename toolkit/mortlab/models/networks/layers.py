"""Embeddings, batch normalisation, dropout and slices for the fast path. Values are [feature, sample]."""

import numpy as np

from mortlab.models.networks.network import Tensor

EMBEDDING = 5
MOMENTUM, EPSILON = 0.99, 1e-3  # batch normalisation, as in Keras


def embedding_weights(rng: np.random.Generator, *levels: int) -> list[np.ndarray]:
    """A fresh table for each category that has this many `levels`."""
    return [rng.uniform(-0.05, 0.05, (count, EMBEDDING)) for count in levels]


def normalisation_weights(width: int) -> list[np.ndarray]:
    """Scale, shift, running mean and running variance."""
    return [np.ones(width), np.zeros(width), np.zeros(width), np.ones(width)]


def embed(table: Tensor, codes: Tensor) -> Tensor:
    """A look-up written as a product, whose gradient is far cheaper than a scatter."""
    import tensorflow as tf

    levels = tf.range(table.shape[0], dtype=tf.float32)[:, None]
    return tf.transpose(table) @ tf.cast(tf.equal(levels, codes), tf.float32)


def normalise(
    values: Tensor, weights: list[Tensor], first: int, statistics: dict[int, Tensor] | None
) -> Tensor:
    """Batch normalisation by the four weights from `first`. Training notes new running `statistics`."""
    import tensorflow as tf

    scale, shift, running_mean, running_variance = weights[first : first + 4]
    if statistics is None:
        gain = scale * tf.math.rsqrt(running_variance + EPSILON)
        return values * gain[:, None] + (shift - running_mean * gain)[:, None]

    fixed = tf.stop_gradient(values)
    mean = tf.reduce_mean(fixed, 1, keepdims=True)
    variance = tf.reduce_mean(tf.square(fixed - mean), 1, keepdims=True)
    statistics[first + 2] = MOMENTUM * running_mean + (1 - MOMENTUM) * mean[:, 0]
    statistics[first + 3] = MOMENTUM * running_variance + (1 - MOMENTUM) * variance[:, 0]

    @tf.custom_gradient
    def apply(values: Tensor, scale: Tensor, shift: Tensor) -> tuple:
        inverse = tf.math.rsqrt(variance + EPSILON)
        standard = (values - mean) * inverse

        def gradient(upstream: Tensor) -> tuple:
            # The closed form makes two passes over the batch, where automatic differentiation makes five.
            d_scale = tf.reduce_sum(upstream * standard, 1, keepdims=True)
            d_shift = tf.reduce_sum(upstream, 1, keepdims=True)
            centred = upstream - (d_shift + standard * d_scale) / values.shape[1]
            return centred * (scale * inverse), d_scale, d_shift

        return standard * scale + shift, gradient

    return apply(values, scale[:, None], shift[:, None])


def dropout(values: Tensor, rate: float, seed: Tensor | None, layer: int) -> Tensor:
    """Dropout whose mask is an integer hash of seed and position, which fuses into the layer's own loop."""
    import tensorflow as tf

    if seed is None or rate == 0:
        return values
    size = int(np.prod(values.shape))
    bits = tf.cast(tf.reshape(tf.range(size), values.shape), tf.uint32) + np.uint32(layer * size)
    bits = bits * np.uint32(0x9E3779B1) + tf.cast(seed, tf.uint32)
    for shift, multiplier in ((16, 0x85EBCA6B), (13, 0xC2B2AE35)):  # MurmurHash3's finaliser
        bits = tf.bitwise.bitwise_xor(bits, tf.bitwise.right_shift(bits, np.uint32(shift))) * np.uint32(
            multiplier
        )
    return tf.where(bits >= np.uint32(rate * 2**32), values * (1 / (1 - rate)), 0.0)


def block(values: Tensor, start: list[Tensor], shape: list[int]) -> Tensor:
    """The part of `values` that has this `shape`, from a `start` that a compiled loop moves."""
    import tensorflow as tf
    from tensorflow.compiler.tf2xla.python import xla

    return tf.reshape(xla.dynamic_slice(values, tf.stack(start), shape), shape)


def read(tape: Tensor, step: Tensor) -> Tensor:
    """One step's values from a `tape`, [step, feature, sample], in a compiled loop."""
    return block(tape, [step, 0, 0], [1, *tape.shape[1:]])[0]


def write(tape: Tensor, step: Tensor, values: Tensor) -> Tensor:
    """The `tape` with one step's values replaced, which XLA does in place."""
    import tensorflow as tf
    from tensorflow.compiler.tf2xla.python import xla

    return xla.dynamic_update_slice(tape, values[None], tf.stack([step, 0, 0]))

"""Training a block of members at once, with all of their epochs in one compiled graph."""

import functools
from typing import Any

import numpy as np

from mortlab.models.index_lstm.network import PARTS, initial_weights, units_output
from mortlab.models.networks.adam import Adam

BLOCK = 64  # members in a graph; their activations stay in the processor's cache
YEARS_STEP = 16  # series are padded to a multiple of this, so that few shapes need compiling


def train_members(epochs: int, job: dict[str, np.ndarray]) -> np.ndarray:
    """Weights, [row, member], of networks that each predict one series from its value a year earlier.

    The job has the `series`, [member, year], with NaN for gaps, and each member's `units`, `learning_rate`
    and `seed`. An epoch is one Adam step on all of a member's years, on a cosine schedule. Members share
    no weight, so each ends as it would have alone.
    """
    series, width = job["series"].T, int(job["units"].max())
    starts = zip(job["units"], job["seed"], strict=True)
    weights = np.stack([initial_weights(n, width, np.random.default_rng(seed)) for n, seed in starts], axis=1)
    paired = np.isfinite(series[:-1] + series[1:])
    samples = [np.where(paired, part, 0) for part in (series[:-1], series[1:], 1 / paired.sum(axis=0))]
    samples = [np.pad(part, ((0, -len(part) % YEARS_STEP), (0, 0))) for part in samples]

    trained = []
    for first in range(0, series.shape[1], BLOCK):
        members = np.minimum(first + np.arange(BLOCK), series.shape[1] - 1)  # the last one fills its block
        block = [part[..., members].astype(np.float32) for part in (weights, *samples, job["learning_rate"])]
        trained.append(_compiled()(*block, np.float32(epochs)).numpy())
    return np.concatenate(trained, axis=1)[:, : series.shape[1]]


def gradients(weights: Any, before: Any, after: Any, share: Any) -> Any:
    """The gradient of each member's squared errors, weighted by `share`. Samples are [year, member]."""
    import tensorflow as tf

    with tf.GradientTape() as tape:
        tape.watch(weights)
        parts = tf.unstack(tf.reshape(weights[:-1], (PARTS, -1, weights.shape[1])))
        predicted = tf.reduce_sum(units_output(parts, before[:, None], tf.sigmoid, tf.nn.relu), axis=1)
        loss = tf.reduce_sum(share * (predicted + weights[-1] - after) ** 2)
    return tape.gradient(loss, weights)


@functools.cache
def _compiled() -> Any:
    import tensorflow as tf

    def train(weights: Any, before: Any, after: Any, share: Any, learning_rate: Any, epochs: Any) -> Any:
        def epoch(done: Any, weights: Any, *moments: Any) -> tuple[Any, ...]:
            gradient = gradients(weights, before, after, share)
            rate = learning_rate * (1 + tf.cos(np.pi * done / epochs)) / 2
            return done + 1, *Adam().step((weights, *moments), gradient, rate, done + 1)

        return tf.while_loop(lambda done, *_: done < epochs, epoch, (0.0, *Adam().start(weights)))[1]

    return tf.function(train, jit_compile=True, autograph=False)

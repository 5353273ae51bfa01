"""Training one member in TensorFlow: AdamW on a Student-t likelihood, as one compiled loop."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from mortlab.errors import ModelError
from mortlab.models.networks.adam import Adam, State
from mortlab.models.panelnet.features import INPUTS, NAMES
from mortlab.models.panelnet.network import SHAPES, SIZES, forward, unpack
from mortlab.models.panelnet.samples import Counts, draw_samples
from mortlab.models.panelnet.standard import Standard

BATCH = 512
MAX_BATCHES = 400
LEARNING_RATE = 0.005
DEGREES_OF_FREEDOM = 5.0
ADAM = Adam(beta_2=0.99, epsilon_last=True)


def train_member(shared: tuple[tuple[Any, ...], Standard, int], job: dict[str, Any]) -> np.ndarray:
    """One member's flat weights. `shared` holds the counts, their standard and the longest horizon."""
    counts, standard, reach = shared
    rng = np.random.default_rng([job["seed"], job["member"]])
    batches = min(MAX_BATCHES, job["steps"])
    samples = draw_samples(Counts(*counts), standard, reach, job["memory"], batches * BATCH, rng)
    hidden = [NAMES.index(name) for group in job["without"] for name in INPUTS[group]]
    samples.inputs[:, hidden] = 0

    weights = np.zeros(sum(SIZES), np.float32)
    first, second, *_ = unpack(weights)
    for layer in (first, second):
        layer[:] = rng.normal(0, 0.7 / np.sqrt(len(layer)), layer.shape)
    first[hidden] = 0  # with no gradient these stay zero, so the member ignores them in forecasts too
    decay = np.repeat([job["decay"] * (len(shape) == 2) for shape in SHAPES], SIZES).astype(np.float32)
    batched = [values.reshape(batches, BATCH, *values.shape[1:]) for values in samples]
    weights = np.asarray(_compiled_loop()(weights, decay, np.array(job["steps"], np.int32), *batched))
    if not np.isfinite(weights).all():
        raise ModelError("Training panelnet diverged. Look for impossible counts in the data, or use lc.")
    return weights


@functools.cache
def _compiled_loop() -> Callable[..., Any]:
    import tensorflow as tf

    def gradient(weights: Any, inputs: Any, horizon: Any, change: Any, noise: Any) -> Any:
        layers = [
            tf.reshape(part, shape) for part, shape in zip(tf.split(weights, SIZES), SHAPES, strict=True)
        ]
        with tf.GradientTape() as tape:
            tape.watch(layers)
            centre, log_scale = forward(layers, inputs, horizon, tf.math)
            variance = tf.exp(2 * log_scale) + noise
            misfit = tf.math.log1p((change - centre) ** 2 / (DEGREES_OF_FREEDOM * variance))
            loss = tf.reduce_mean(tf.math.log(variance) + (DEGREES_OF_FREEDOM + 1) * misfit) / 2
        return tf.concat([tf.reshape(part, [-1]) for part in tape.gradient(loss, layers)], 0)

    def loop(weights: Any, decay: Any, steps: Any, *batched: Any) -> Any:
        def step(done: Any, state: State) -> tuple[Any, State]:
            slope = gradient(state[0], *(values[done % values.shape[0]] for values in batched))
            count = tf.cast(done + 1, tf.float32)
            rate = LEARNING_RATE * (1 + tf.cos(np.pi * count / tf.cast(steps + 1, tf.float32))) / 2
            return done + 1, ADAM.step(state, slope, rate, count, decay)

        _, trained = tf.while_loop(lambda done, _: done < steps, step, (tf.constant(0), ADAM.start(weights)))
        return trained[0]

    return tf.function(loop, jit_compile=True, autograph=False)

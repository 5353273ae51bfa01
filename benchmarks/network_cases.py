"""Seconds for each trained member: the pipeline's trainer against stock Keras `fit`.

Both sides get the same architecture, samples, batch size, epochs, schedule and all cores, and neither is
timed while it compiles. Keras reuses one compiled model for all its members, as our workers do.
"""

import functools
import os
import statistics
import time
from dataclasses import dataclass, replace

import numpy as np
from harness import Side, timed
from real_data import shared_path

import mortlab
from mortlab.compute.jobs import run_jobs
from mortlab.models.networks.network import Network
from mortlab.models.networks.trainer import MemberJob, train_member

REPEATS = 3


@dataclass(frozen=True)
class NetworkCase:
    """A model at its default settings, for a few `epochs` on at most `rows` of its training samples."""

    model: str
    rows: int
    epochs: int

    @functools.cached_property
    def _work(self) -> tuple:
        data = mortlab.read(shared_path("hmd") or "demo")
        panel = data.select(sexes=("female", "male"), ages=(0, 100), years=(None, 2006))
        network, schedule, (inputs, targets) = mortlab.model(self.model).training_set(panel)
        count = min(self.rows, len(inputs)) // schedule.batch_size * schedule.batch_size
        rows = np.random.default_rng(0).choice(len(inputs), count, replace=False)
        return network, replace(schedule, epochs=self.epochs), (inputs[rows], targets[rows])

    def ours(self) -> Side:
        network, schedule, samples = self._work
        jobs = [MemberJob(network, schedule, (seed,)) for seed in range(2 * (os.cpu_count() or 1))]
        with mortlab.running(progress=False):
            seconds, outcomes = timed(
                lambda: run_jobs(train_member, samples, jobs, label=self.model), REPEATS
            )
        return Side(seconds / len(jobs), [float(outcome.value.losses[-1]) for outcome in outcomes])

    def peer(self) -> Side:
        import keras

        network, schedule, (inputs, targets) = self._work
        known = np.isfinite(targets)
        steps = schedule.epochs * len(inputs) // schedule.batch_size
        model = network.keras_model()
        optimiser = keras.optimizers.Adam(
            keras.optimizers.schedules.CosineDecay(schedule.learning_rate, steps, 1 - schedule.anneal)
        )
        model.compile(optimiser, "mae" if self.model == "cnn" else "mse")
        targets = np.where(known, targets, 0)  # Keras cannot mask the few missing targets; 0 is their mean
        model.fit(
            inputs[: 4 * schedule.batch_size],
            targets[: 4 * schedule.batch_size],
            schedule.batch_size,
            verbose=0,
        )
        seconds, losses = [], []
        for seed in range(REPEATS):
            rng = np.random.default_rng(seed)
            start = time.perf_counter()
            model.set_weights(network.initial_weights(rng))
            for variable in optimiser.variables:
                variable.assign(np.zeros(variable.shape))
            rows = rng.integers(len(inputs), size=len(inputs))
            history = model.fit(inputs[rows], targets[rows], schedule.batch_size, schedule.epochs, verbose=0)
            seconds.append(time.perf_counter() - start)
            losses.append(history.history["loss"][-1])
        return Side(statistics.median(seconds), losses)

    def weight_updates(self) -> int:
        """Samples times epochs times weights: the unit in which `paper_estimate` scales member times."""
        network, schedule, (inputs, _) = self._work
        return len(inputs) * schedule.epochs * weight_count(network)

    def operations(self) -> float:
        """Floating-point operations in one member's training: two a multiply-add, three products a layer."""
        network, schedule, (inputs, _) = self._work
        adds = 0
        for layer in network.keras_model().layers:
            kernels = sum(int(np.prod(weight.shape)) for weight in layer.weights if "kernel" in weight.name)
            if kernels:
                uses = layer.input if type(layer).__name__ == "LSTM" else layer.output
                adds += kernels * int(np.prod(uses.shape[1:-1]))
        return 6.0 * adds * len(inputs) * schedule.epochs


def weight_count(network: Network) -> int:
    return sum(array.size for array in network.initial_weights(np.random.default_rng(0)))


def matmul_rate() -> float:
    """Single-precision operations a second in TensorFlow's large matrix product, on all cores."""
    import tensorflow as tf

    matrix = tf.random.stateless_normal((2048, 2048), (0, 0))
    return 2 * 2048**3 / timed(lambda: tf.matmul(matrix, matrix), 7)[0]

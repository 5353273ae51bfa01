"""Keras at its best on one core, as the peer of our trainers.

Whole epochs run in one call, LSTMs are unrolled, and one compiled model serves every member. The fastest
engine depends on the network and the processor, so run.py times each of `ENGINES` and keeps the best.
"""

import os
from typing import Any

import numpy as np

# What each engine needs in the environment, before TensorFlow is imported.
ENGINES = {
    "Eigen": {},
    "oneDNN": {"TF_ENABLE_ONEDNN_OPTS": "1"},
    "XLA": {"KERAS_PEER_XLA": "1"},
}


def compile_model(model: Any, loss: str, learning_rate: Any, steps_at_once: int) -> None:
    """Make the model ready for `fit`, with Adam."""
    import keras

    for layer in model.layers:
        if isinstance(layer, keras.layers.RNN):
            layer.unroll = True
    optimiser, xla = keras.optimizers.Adam(learning_rate), "KERAS_PEER_XLA" in os.environ
    model.compile(optimiser, loss, steps_per_execution=steps_at_once, jit_compile=xla)


def restart(model: Any, weights: list[np.ndarray]) -> None:
    """Begin another member, without tracing or compiling again."""
    model.set_weights(weights)
    for variable in model.optimizer.variables:
        variable.assign(np.zeros(variable.shape))

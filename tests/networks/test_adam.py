"""The one Adam update, against Keras's optimiser and against the algorithm as AdamW's paper prints it."""

import numpy as np
import pytest

from mortlab.models.networks.adam import Adam

tf = pytest.importorskip("tensorflow")
START = np.linspace(-1, 1, 7, dtype=np.float32)
# Gradients down to the size of epsilon, whose place in the formula then matters.
GRADIENTS = (np.random.default_rng(0).normal(size=(20, 7)) * np.logspace(-8, 0, 7)).astype(np.float32)


def run(adam, decay=None):
    state = adam.start(tf.constant(START))
    for count, gradient in enumerate(GRADIENTS, 1):
        state = adam.step(state, tf.constant(gradient), 0.01, tf.constant(float(count)), decay)
    return state[0].numpy()


def test_the_defaults_step_as_keras_does():
    import keras

    weights, optimiser = keras.Variable(START), keras.optimizers.Adam(0.01)
    for gradient in GRADIENTS:
        optimiser.apply([tf.constant(gradient)], [weights])
    np.testing.assert_allclose(run(Adam()), weights.numpy(), atol=1e-5)


def test_decay_and_a_late_epsilon_give_adamw():
    weights, mean, square = START.astype(float), 0, 0
    for count, gradient in enumerate(GRADIENTS.astype(float), 1):
        mean, square = 0.9 * mean + 0.1 * gradient, 0.99 * square + 0.01 * gradient**2
        move = mean / (1 - 0.9**count) / (np.sqrt(square / (1 - 0.99**count)) + 1e-7)
        weights = weights - 0.01 * (move + 0.3 * weights)
    np.testing.assert_allclose(run(Adam(beta_2=0.99, epsilon_last=True), 0.3), weights, atol=1e-5)

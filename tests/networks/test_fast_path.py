"""The fast path against the plain Keras models."""

import numpy as np
import pytest
import tensorflow as tf

from mortlab.models.networks import compiled, layers
from mortlab.models.networks.noise import Noise, OddsNoise
from mortlab_study.architectures.convolutional import Convolutional
from mortlab_study.architectures.feedforward import FeedForward
from mortlab_study.architectures.lcconv import TimeConvolution
from mortlab_study.architectures.recurrent import Recurrent

ROWS = 24
# network, numeric inputs, coded inputs, outputs
CASES = {
    "cnn": (Convolutional(101, 10, 50), 1010, 0, 101),
    "cnn on 30 ages": (Convolutional(30, 3, 8), 300, 0, 30),
    "ffnn": (FeedForward(1, (5, 2, 3), 3, 16, 0.0, "tanh"), 1, 3, 1),
    "ffnn with cohort": (FeedForward(2, (5, 2, 3), 1, 8, 0.0, "relu"), 2, 3, 1),
    "lstm": (Recurrent((5, 3), 4.0), 50, 1, 1),
    "lcconv": (TimeConvolution(12, (2, 3), 4, (0.0, 0.0)), 120, 2, 12),
    "noise": (Noise((5, 2, 3)), 1, 3, 1),
    "ffnn as noise": (OddsNoise(FeedForward(1, (5, 2, 3), 1, 8, 0.0, "tanh")), 1, 3, 1),
}


def prepare(name):
    network, numbers, codes, outputs = CASES[name]
    rng = np.random.default_rng(0)
    weights = [(w + rng.normal(0, 0.1, w.shape)).astype(np.float32) for w in network.initial_weights(rng)]
    model = network.keras_model()
    model.set_weights(weights)
    inputs = np.hstack(
        [rng.normal(size=(ROWS, numbers)), rng.integers(0, 2, (ROWS, codes))], dtype=np.float32
    )
    return network, model, compiled.flatten(weights), inputs, rng.random((ROWS, outputs), np.float32)


@pytest.mark.parametrize("name", CASES)
def test_same_outputs_gradients_and_running_statistics(name):
    network, model, flat, inputs, targets = prepare(name)
    predicted = compiled.predict(network, flat.numpy(), inputs)
    np.testing.assert_allclose(predicted, model(inputs), rtol=1e-4, atol=1e-5)

    with tf.GradientTape() as tape:
        expected_loss = tf.reduce_mean(network.losses(model(inputs, training=True), targets))
    expected = tape.gradient(expected_loss, [w.value for w in model.weights], unconnected_gradients="zero")
    expected = compiled.flatten([tf.convert_to_tensor(gradient) for gradient in expected]).numpy()
    fast = tf.function(compiled.loss_and_gradient, jit_compile=True, autograph=False)
    loss, gradient, moved = fast(network, flat, inputs, targets, tf.constant(1))
    assert float(loss) == pytest.approx(float(expected_loss), rel=1e-5)
    np.testing.assert_allclose(gradient, expected, rtol=1e-3, atol=1e-5 * np.abs(expected).max())
    np.testing.assert_allclose(moved, compiled.flatten(model.get_weights()), rtol=1e-5, atol=1e-6)


def test_an_epoch_moves_the_weights_as_keras_fit_does():
    import keras

    network, model, flat, inputs, targets = prepare("cnn on 30 ages")
    model.compile(keras.optimizers.Adam(0.01), "mae")
    model.fit(inputs, targets, batch_size=8, shuffle=False, verbose=0)

    epoch = compiled.epoch_function(network, 8, inputs.shape[1], targets.shape[1])
    batches, rates = (
        np.arange(ROWS, dtype=np.int32).reshape(3, 8),
        compiled.adam_step_sizes(np.full(3, 0.01), 0),
    )
    (trained, _, _), _ = epoch(
        (flat, 0 * flat, 0 * flat), inputs, targets, batches, rates, np.zeros(3, np.int32)
    )
    np.testing.assert_allclose(trained, compiled.flatten(model.get_weights()), atol=2e-4)


def test_weight_counts_are_the_published_ones():
    # Perla and others (2021), Table 5, with 41 and 50 rows for countries.
    for network, published in [
        (FeedForward(1, (100, 2, 41), 5, 128, 0.05, "tanh"), 73_676),
        (TimeConvolution(100, (2, 50), 32, (0.35, 0.4)), 27_120),
    ]:
        assert sum(w.size for w in network.initial_weights(np.random.default_rng(0))) == published


def test_dropout_drops_its_share_independently_and_keeps_the_mean():
    ones = tf.ones((128, 512))
    masks = [
        layers.dropout(ones, 0.3, tf.constant(seed), layer).numpy()
        for seed, layer in [(1, 0), (2, 0), (1, 1)]
    ]
    assert (masks[0] == 0).mean() == pytest.approx(0.3, abs=0.01)
    assert masks[0].mean() == pytest.approx(1, abs=0.01)
    correlations = np.corrcoef([mask.ravel() for mask in (*masks, np.roll(masks[0], 1))])
    assert np.abs(correlations - np.eye(4)).max() < 0.02
    assert layers.dropout(ones, 0.3, None, 0) is ones

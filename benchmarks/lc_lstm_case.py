"""LC-LSTM: seconds for each bootstrap member's network, against stock Keras `fit` in a loop.

Both sides learn from the same bootstrap indices, with the same start, architecture, optimiser, batch size and
epochs. The Lee-Carter refits, which both would need alike, are not timed.
"""

import numpy as np
from harness import Side, timed

from mortlab.data.simulate import simulate
from mortlab.models.gapc.named import LC
from mortlab.models.index_lstm.network import initial_weights, keras_model, keras_weights, predict
from mortlab.models.index_lstm.projection import IndexLSTM, scaling

UNITS, LEARNING_RATE, EPOCHS = 8, 0.05, IndexLSTM.epochs
MEMBERS, PEER_MEMBERS = 1000, 2


def ours() -> Side:
    index, samples = _indices()
    lstm = IndexLSTM(members=MEMBERS, units=UNITS, learning_rate=LEARNING_RATE, epochs=EPOCHS)
    seconds, (ensemble,) = timed(lambda: lstm.train([index], [samples]), repeats=3)
    scaled = (samples.T - ensemble.centre) / ensemble.scale
    errors = predict(ensemble.weights[:, : len(samples)], scaled[:-1]) - scaled[1:]
    return Side(seconds / MEMBERS, (errors**2).mean(axis=0).tolist())


def peer() -> Side:
    import keras
    import tensorflow as tf

    index, samples = _indices()
    centre, scale = scaling(index)
    model = keras_model(UNITS)
    optimizer = keras.optimizers.Adam(keras.optimizers.schedules.CosineDecay(LEARNING_RATE, EPOCHS))
    model.compile(optimizer, "mse")  # once: every member reuses the traced step
    losses = []

    def train(member: int, epochs: int) -> None:
        series = ((samples[member] - centre) / scale).astype(np.float32)
        # One repeating batch spares Keras a new iterator in each epoch, which would be most of its time.
        batches = tf.data.Dataset.from_tensors((series[:-1, None, None], series[1:, None])).repeat()
        model.set_weights(keras_weights(initial_weights(UNITS, UNITS, np.random.default_rng([0, member]))))
        for variable in optimizer.variables:
            variable.assign(np.zeros(variable.shape))
        history = model.fit(batches, steps_per_epoch=1, epochs=epochs, shuffle=False, verbose=0)
        losses.append(history.history["loss"][-1])

    runs = iter([(0, 2), *((member, EPOCHS) for member in range(PEER_MEMBERS))])  # the first only warms up
    seconds, _ = timed(lambda: train(*next(runs)), repeats=PEER_MEMBERS)
    return Side(seconds, losses[1:])


def _indices() -> tuple[np.ndarray, np.ndarray]:
    """A simulated population's index for 1950-2000, and those of twenty bootstrap refits."""
    panel = simulate().select(countries="SIM_A", sexes="male", ages=(0, 99), years=(1950, 2000))
    fit = LC(bootstrap=20, bootstrap_kind="residual").fit(panel)
    return fit.indices(0)[:, 0], fit.bootstrap_indices(0)[..., 0]

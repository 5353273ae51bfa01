"""LC-LSTM: processor seconds for each bootstrap member's network, against Keras at its best.

Both sides learn from the same bootstrap indices, with the same start, architecture, optimiser, batch size and
epochs. The Lee-Carter refits, which both would need alike, are not timed.
"""

import numpy as np
from harness import Side, processor_timed
from tuned_keras import compile_model, restart

from mortlab.compute.settings import Settings, using
from mortlab.data.simulate import simulate
from mortlab.models.gapc.named import LC
from mortlab.models.index_lstm.network import initial_weights, keras_model, keras_weights, predict
from mortlab.models.index_lstm.projection import IndexLSTM, scaling

UNITS, LEARNING_RATE, EPOCHS = 8, 0.05, IndexLSTM.epochs
MEMBERS, PEER_MEMBERS = 1000, 10


def ours() -> Side:
    index, samples = _indices()
    lstm = IndexLSTM(members=MEMBERS, units=UNITS, learning_rate=LEARNING_RATE, epochs=EPOCHS)
    with using(Settings(inside_job=True)):  # so that it runs in this process, and the first repeat compiles
        seconds, (ensemble, *_) = processor_timed(lambda _: lstm.train([index], [samples])[0], repeats=4)
    scaled = (samples.T - ensemble.centre) / ensemble.scale
    errors = predict(ensemble.weights[:, : len(samples)], scaled[:-1]) - scaled[1:]
    return Side(seconds / MEMBERS, (errors**2).mean(axis=0).tolist())


def peer() -> Side:
    import keras
    import tensorflow as tf

    index, samples = _indices()
    centre, scale = scaling(index)
    model = keras_model(UNITS)
    compile_model(model, "mse", keras.optimizers.schedules.CosineDecay(LEARNING_RATE, EPOCHS), EPOCHS)
    scaled = ((samples - centre) / scale).astype(np.float32)[..., None]

    def train(member: int) -> list[np.ndarray]:
        restart(model, keras_weights(initial_weights(UNITS, UNITS, np.random.default_rng([0, member]))))
        # An epoch is one step on all the years, so one call runs them all.
        batches = tf.data.Dataset.from_tensors((scaled[member, :-1, None], scaled[member, 1:])).repeat()
        model.fit(batches, steps_per_epoch=EPOCHS, shuffle=False, verbose=0)
        return model.get_weights()

    seconds, members = processor_timed(train, PEER_MEMBERS)  # the first compiles
    losses = []
    for weights, series in zip(members, scaled, strict=False):
        model.set_weights(weights)
        losses.append(float(np.mean((model(series[:-1, None]) - series[1:]) ** 2)))
    return Side(seconds, losses)


def _indices() -> tuple[np.ndarray, np.ndarray]:
    """A simulated population's index for 1950-2000, and those of twenty bootstrap refits."""
    panel = simulate().select(countries="SIM_A", sexes="male", ages=(0, 99), years=(1950, 2000))
    fit = LC(bootstrap=20, bootstrap_kind="residual").fit(panel)
    return fit.indices(0)[:, 0], fit.bootstrap_indices(0)[..., 0]

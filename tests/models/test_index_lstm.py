import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from mortlab.compute.settings import Settings, using
from mortlab.errors import ModelError
from mortlab.models.gapc.named import APC, LC, M8
from mortlab.models.index_lstm.network import initial_weights, keras_model, keras_weights, predict
from mortlab.models.index_lstm.projection import IndexLSTM, TrainedLSTM
from mortlab.models.index_lstm.training import gradients, train_members
from mortlab_study.models.hybrids import CBDLSTM, LeeCarterLSTM

UNITS = 8  # one width and one length of series throughout, so that there is one graph to compile
SMALL = {"members": 6, "units": UNITS, "learning_rate": 0.05}


@pytest.fixture(autouse=True)
def in_this_process():
    with using(Settings(inside_job=True)):
        yield


@pytest.fixture(scope="module")
def panel(demo):
    return demo.select(countries="SIM_A", ages=(60, 79), years=(1970, 2000))


def job(series, units, seeds, learning_rate=0.02):
    rates = np.broadcast_to(learning_rate, len(seeds))
    return {"series": series, "units": np.array(units), "learning_rate": rates, "seed": np.array(seeds)}


def test_the_fast_path_has_the_outputs_and_gradients_of_keras():
    import tensorflow as tf

    rng = np.random.default_rng(0)
    weights = rng.normal(size=(7 * 3 + 1, 2)).astype(np.float32)
    before, after = rng.normal(size=(2, 9, 2)).astype(np.float32)
    fast = gradients(*map(tf.constant, (weights, before, after)), 1 / 9).numpy()
    model = keras_model(3)
    for member in range(2):
        model.set_weights(keras_weights(weights[:, member]))
        with tf.GradientTape() as tape:
            outputs = model(before[:, member, None, None])[:, 0]
            loss = tf.reduce_mean((outputs - after[:, member]) ** 2)
        np.testing.assert_allclose(predict(weights, before)[:, member], outputs, atol=1e-5)
        theirs = tape.gradient(loss, model.trainable_weights)
        for ours, expected in zip(keras_weights(fast[:, member]), theirs, strict=True):
            np.testing.assert_allclose(ours, expected, atol=1e-5)


def test_a_padded_member_among_others_ends_where_keras_fit_does():
    import keras

    series = np.random.default_rng(1).normal(size=(2, 25)).cumsum(axis=1) / 5
    series[0, 10] = np.nan
    weights = train_members(15, job(series, [3, UNITS], [5, 6], [0.02, 0.1]))

    model = keras_model(3)
    model.set_weights(keras_weights(initial_weights(3, 3, np.random.default_rng(5))))
    model.compile(keras.optimizers.Adam(keras.optimizers.schedules.CosineDecay(0.02, 15)), "mse")
    paired = np.isfinite(np.diff(series[0]))
    model.fit(series[0, :-1][paired, None, None], series[0, 1:][paired], epochs=15, verbose=0)
    probe = np.linspace(-2, 2, 9)[:, None]
    np.testing.assert_allclose(predict(weights, probe)[:, 0], model(probe[:, None])[:, 0], atol=1e-4)


def test_a_member_does_not_depend_on_the_size_of_its_ensemble():
    series = np.random.default_rng(2).normal(size=(70, 25))
    together = train_members(10, job(series, [UNITS] * 70, range(70)))
    alone = train_members(10, job(series[69:], [UNITS], [69]))
    np.testing.assert_allclose(together[:, 69:], alone, atol=1e-6)


def test_the_variance_is_the_members_plus_a_random_walk_of_residuals():
    # With every unit silent, the two members always predict 1 and 3.
    weights = np.vstack([np.zeros((7, 2)), [1, 3]])
    ensemble = TrainedLSTM(weights, 0.0, 1.0, np.zeros(2), np.ones((1, 3)), 0.0)
    outlook = ensemble.project(np.array([[9.0], [5], [-1], [2]]), 3)
    np.testing.assert_allclose(outlook.mean[:, 0], 2)
    np.testing.assert_allclose(outlook.deviation()[:, 0] ** 2, 2 + np.arange(1, 4) * (9 + 9 + 0) / 3)


def test_a_member_runs_from_its_own_start_and_reports_the_change():
    # Both predict 5. The second starts 2 above the series, so it falls 2 further.
    weights = np.vstack([np.zeros((7, 2)), [5, 5]])
    ensemble = TrainedLSTM(weights, 0.0, 1.0, np.array([0.0, 2]), np.ones((1, 3)), 0.0)
    np.testing.assert_allclose(ensemble.member_paths(np.array([[20.0], [6]]), 1), [[5, 3]])


def test_no_step_exceeds_the_largest_that_was_seen():
    runaway = TrainedLSTM(np.array([[0.0]] * 7 + [[-1000]]), 0.0, 1.0, np.zeros(1), np.ones((1, 3)), 0.0)
    np.testing.assert_allclose(runaway.project(np.array([[3.0], [1], [0]]), 3).mean[:, 0], [-2, -4, -6])


def test_the_search_finds_the_rate_that_learns_a_known_recursion():
    truth = 40 * 0.93 ** np.arange(36) - 10
    trained = IndexLSTM(members=4, units=UNITS, learning_rate=[1e-5, 0.05]).calibrate(truth[:31, None])
    assert trained.tuning()["learning_rate"].tolist() == [0.05, 1e-5]
    np.testing.assert_allclose(trained.project(truth[:31, None], 5).mean[:, 0], truth[31:], atol=0.4)


def test_any_gapc_model_can_be_projected_by_an_lstm(panel):
    fit = APC(projection=IndexLSTM(**SMALL)).fit(panel)
    assert set(fit.summary()["projection"]) == {"6 LSTMs of 8 units"}
    np.testing.assert_allclose(fit.forecast(1).rate, APC().fit(panel).forecast(1).rate, rtol=0.05)


def test_members_start_from_their_own_bootstrap_refit(panel):
    fit = LeeCarterLSTM(**SMALL).fit(panel)
    refitted = LC(bootstrap=6, bootstrap_kind="residual").fit(panel)
    starts = fit.indices(1)[-1] + fit.projections[1].offsets
    np.testing.assert_allclose(starts, refitted.bootstrap_indices(1)[:, -1, 0])
    assert not fit.replicates
    assert len(LeeCarterLSTM(bootstrap=3, **SMALL).fit(panel).bootstrap_indices(0)) == 3


def test_cbd_lstm_differs_from_m8_in_the_slope_alone(panel):
    hybrid, plain = (m.fit(panel).forecast(5).spread.futures[0] for m in (CBDLSTM(**SMALL), M8(link="logit")))
    np.testing.assert_allclose(hybrid.centre.indices[:, 0], plain.centre.indices[:, 0])
    np.testing.assert_allclose(hybrid.centre.cohort, plain.centre.cohort)
    assert not np.allclose(hybrid.centre.indices[:, 1], plain.centre.indices[:, 1])


def test_a_short_population_fails_alone(panel):
    known = np.ones(panel.shape)
    known[0, :-4] = np.nan
    fit = LeeCarterLSTM(**SMALL).fit(replace(panel, deaths=panel.deaths * known, rate=panel.rate * known))
    assert fit.populations == (("SIM_A", "male"),)
    assert "5 pairs" in fit.failures["SIM_A", "female"]


def test_a_saved_model_forecasts_without_tensorflow(panel, tmp_path):
    fit = LeeCarterLSTM(**SMALL).fit(panel)
    fit.save(tmp_path / "fit")
    script = (
        "import sys; sys.modules['tensorflow'] = sys.modules['keras'] = None\n"
        "from mortlab.models.registry import load\n"
        "print(load(sys.argv[1]).forecast(3).rate.sum())"
    )
    printed = subprocess.check_output([sys.executable, "-c", script, tmp_path / "fit"], text=True)
    assert float(printed) == pytest.approx(fit.forecast(3).rate.sum())


@pytest.mark.parametrize(
    "settings", [{"members": 0}, {"units": [4, 2.5]}, {"learning_rate": []}, {"projection": "auto-arima"}]
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(ModelError, match=next(iter(settings))):
        LeeCarterLSTM(**settings)

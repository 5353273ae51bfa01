"""Training PanelNet: what it may see, what it learns, and what it reuses."""

from dataclasses import replace

import numpy as np
import pytest

import mortlab
from mortlab.errors import ModelError
from mortlab.models.panelnet.features import INPUTS, NAMES
from mortlab.models.panelnet.history import counts_of
from mortlab.models.panelnet.network import unpack
from mortlab.models.panelnet.samples import draw_samples
from mortlab.models.panelnet.standard import fit_standard

TINY = {"members": 1, "steps": 150, "backtests": [10]}


def fit(panel, **settings):
    with mortlab.running(workers=1):
        return mortlab.model("panelnet", **TINY | settings).fit(panel)


def steady(demo, pace):
    """Populations without noise whose log rates all fall by `pace` a year."""
    rate = demo.rate[:4].mean(axis=1, keepdims=True) * np.exp(-pace * (demo.years[:, None] - 1985))
    panel = demo.select(countries=demo.countries[:2])
    return replace(panel, rate=rate, exposure=np.full(rate.shape, 1e7), deaths=rate * 1e7)


def test_samples_hold_the_change_that_followed(demo):
    counts = counts_of(steady(demo, 0.02))
    standard = fit_standard(counts.deaths, counts.exposure, counts.sex, counts.origin)
    np.testing.assert_allclose(standard.drift, -0.02, atol=1e-4)
    flat = replace(standard, drift=np.zeros_like(standard.drift))
    samples = draw_samples(counts, flat, 20, 4, 20_000, np.random.default_rng(0))
    assert set(samples.horizon) == set(range(1, 21))
    assert np.median(np.abs(samples.change + 0.02 * samples.horizon)) < 0.003


def test_an_early_origin_trains_on_the_data_given_and_beats_the_naive_model(demo):
    past = demo.select(years=(None, 1983))
    fitted = fit(past)
    assert "trained on the data given" in fitted.notes[0]
    assert fitted.vintage.backtest_origins == (1973,)
    ours, naive = (
        mortlab.score(f.forecast(10), demo).iloc[0] for f in (fitted, mortlab.model("naive").fit(past))
    )
    assert ours["mdape"] < naive["mdape"]
    assert ours["interval_score"] < naive["interval_score"]


def test_training_follows_a_trend_that_the_shipped_weights_never_saw(demo):
    panel = steady(demo, -0.01)
    forecast = fit(panel.select(years=(None, 2010)), train=True).forecast(10)
    assert mortlab.score(forecast, panel)["mdape"].item() < 1


def test_a_pandemic_does_not_reach_the_weights(demo):
    panel = demo.select(countries=["SIM_A", "SIM_B"])
    through, before = (
        fit(data, train=True, backtests=[]) for data in (panel, panel.select(years=(None, 2019)))
    )
    np.testing.assert_array_equal(through.vintage.ensemble.weights, before.vintage.ensemble.weights)


def test_a_later_origin_finds_its_backtest_in_the_cache(demo, tmp_path):
    with mortlab.running(cache=tmp_path):
        fit(demo.select(years=(None, 1996)), train=True)
        fit(demo.select(years=(None, 2006)), train=True)
    assert sum(path.is_file() for path in tmp_path.rglob("*")) == 3  # 1986, 1996 and 2006


def test_hidden_inputs_have_no_weight(demo):
    fitted = fit(demo, train=True, without=["slopes"], backtests=[])
    first, _, _, skip, *_ = unpack(fitted.vintage.ensemble.weights[0])
    unused = {name for name, a, b in zip(NAMES, first, skip, strict=True) if not a.any() and not b.any()}
    assert unused == set(INPUTS["slopes"])
    assert "not calibrated" in fitted.notes[0]


def test_weights_serve_other_data_but_never_an_earlier_origin(demo):
    fitted = fit(demo.select(countries=demo.countries[:3], years=(None, 2006)), train=True)
    stranger = demo.select(countries="SIM_F")
    assert fitted.applied_to(stranger).forecast(1).years[0] == 2022
    with pytest.raises(ModelError, match="have seen 2006"):
        fitted.applied_to(stranger.select(years=(None, 2005)))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"members": 0}, "at least 1"),
        ({"backtests": 5}, "must be a list"),
        ({"train": "yes"}, "true, false"),
        ({"train": True, "without": ["weather"]}, "no inputs 'weather'"),
        ({"without": ["slopes"]}, "train=True"),
        ({"train": True, "window": 12}, "needs 15 years"),
    ],
)
def test_bad_settings_are_named(demo, settings, message):
    with pytest.raises(ModelError, match=message):
        fit(demo, **settings)

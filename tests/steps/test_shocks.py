"""Shocks on invented populations whose trend and excess are known, and then on the real ones."""

from dataclasses import replace

import numpy as np
import pytest

import mortlab
from mortlab.evaluation.shocks import shock_warning
from mortlab.models.steps.shock_excess import measure_excess
from mortlab.models.steps.shock_finding import find_shocks

YEARS, AGES = np.arange(1980, 2022), np.arange(50, 95)
TREND = 2e-5 * np.exp(0.1 * AGES - 0.015 * (YEARS[:, None] - 2000))


def invented(excess=(), lives=1e7, winters=0.0, countries=1, rng=None):
    """Rates that fall by 1.5% a year, raised by `excess`, {year: log rate}. `rng` adds noise."""
    rate = TREND * np.exp([[dict(excess).get(year, 0)] for year in YEARS]) * np.ones((countries, 1, 1))
    exposure = np.broadcast_to(lives * np.exp(-TREND[20].cumsum()) / 30, rate.shape).copy()
    deaths = rate * exposure
    if rng:
        deaths = 1.0 * rng.poisson(deaths * np.exp(rng.normal(0, winters, (countries, len(YEARS), 1))))
    populations = tuple((f"C{number:03}", "male") for number in range(countries))
    return mortlab.Panel(populations, YEARS, AGES, np.ones(len(AGES)), deaths, exposure, deaths / exposure)


def without_counts(panel):
    return replace(panel, deaths=panel.deaths * np.nan, exposure=panel.exposure * np.nan)


def found(panel):
    return panel.years[find_shocks(panel).any(axis=0)].tolist()


def excess_over_trend(fitted, horizon):
    trend = TREND[-1] * np.exp(-0.015 * np.arange(1, horizon + 1))[:, None]
    return np.log(fitted.forecast(horizon).rate[0] / trend)[:, 25]


@pytest.mark.parametrize("years", [[1982], [1995], [1990, 1991, 1992, 2005], [2020, 2021], [2021]])
@pytest.mark.parametrize("view", [lambda panel: panel, without_counts], ids=["counts", "rates"])
def test_a_shock_is_found_and_measured_wherever_it_lies(years, view):
    panel = view(invented(dict.fromkeys(years, 0.15)))
    assert found(panel) == years
    excess = measure_excess(panel, find_shocks(panel))[0]
    np.testing.assert_allclose(excess - 0.15 * np.isin(YEARS, years)[:, None], 0, atol=0.002)


def test_a_shock_is_found_across_excluded_years():
    assert found(invented({2020: 0.15, 2021: 0.15}).exclude_years([2020])) == [2021]


def test_a_rise_that_stays_becomes_the_new_normal():
    assert found(invented(dict.fromkeys(range(2000, 2022), 0.15))) == list(range(2000, 2007))


@pytest.mark.parametrize("lives", [500, 20_000, 1e7])
@pytest.mark.parametrize("view", [lambda panel: panel, without_counts], ids=["counts", "rates"])
def test_winters_and_noise_are_rarely_taken_for_shocks(lives, view):
    panel = invented(lives=lives, winters=0.018, countries=60, rng=np.random.default_rng(0))
    assert find_shocks(view(panel)).mean() < 0.005


def test_without_a_shock_nothing_changes():
    panel = invented(winters=0.01, rng=np.random.default_rng(0))
    auto, none = (mortlab.model("panelnet", shock_years=word).fit(panel) for word in ("auto", "none"))
    assert auto.notes == none.notes
    np.testing.assert_array_equal(auto.forecast(5).interval(), none.forecast(5).interval())


@pytest.mark.parametrize("name", ["lc", "lc-svd", "naive"])
def test_a_past_shock_leaves_the_trend_alone(name):
    fitted = mortlab.model(name, shock_years="auto", window=10).fit(invented({2012: 0.3}))
    np.testing.assert_allclose(excess_over_trend(fitted, 30), 0, atol=0.003)
    assert "C000 2012" in fitted.notes[-1]


@pytest.mark.parametrize(
    ("settings", "half_life"),
    [({"shock_years": "auto"}, 1), ({"half_life": 3}, 3), ({"shock_years": range(2020, 2023)}, 1)],
)
def test_the_excess_fades_to_a_point_for_each_year_of_the_shock(settings, half_life):
    fitted = mortlab.model("lc", **settings).fit(invented({2020: 0.3, 2021: 0.2}))
    expected = 0.02 + 0.18 * 0.5 ** (np.arange(1, 21) / half_life)
    np.testing.assert_allclose(excess_over_trend(fitted, 20), expected, atol=0.002)
    assert "(C000 2020-2021); an excess of 22% is left, which fades to 2%" in fitted.notes[-1]


def test_it_fades_from_the_last_year_with_data():
    panel = invented({2019: 0.21}).exclude_years([2020, 2021])
    fitted = mortlab.model("naive", shock_years=2019, half_life=1).fit(panel)
    np.testing.assert_allclose(excess_over_trend(fitted, 1), 0.01 + 0.2 / 8, atol=0.002)


def test_bounds_widen_by_half_the_excess_and_paths_agree_with_them(tmp_path):
    mortlab.model("naive", shock_years="auto").fit(invented({2021: 0.2})).save(tmp_path / "fit")
    forecast = mortlab.load(tmp_path / "fit").forecast(10)
    bounds = np.array(forecast.interval(observed=False))[:, 0, -1, 25]
    np.testing.assert_allclose(np.log(bounds / forecast.rate[0, -1, 25]), [-0.196, 0.196], atol=0.005)
    paths = forecast.paths("C000", "male", 4000)[:, -1, 25]
    np.testing.assert_allclose(np.quantile(paths, [0.025, 0.975]), bounds, rtol=0.015)


def test_only_the_countries_in_a_shock_are_touched(demo):
    rows = demo.select(countries=["SIM_A", "SIM_B"]).to_frame()
    panel = mortlab.Panel.from_frame(rows[(rows["country"] == "SIM_B") | (rows["year"] < 2020)])
    auto, none = (
        mortlab.model("panelnet", shock_years=word).fit(panel).forecast(5) for word in ("auto", "none")
    )
    np.testing.assert_array_equal(auto.interval()[1][:2], none.interval()[1][:2])
    assert auto.rate[2:, :, 60:90].mean() < 0.98 * none.rate[2:, :, 60:90].mean()


def test_weights_applied_to_other_data_keep_their_assumptions(demo):
    model, other = mortlab.model("panelnet", half_life=4), demo.select(countries="SIM_B")
    applied = model.fit(demo.select(countries="SIM_A", years=(None, 2019))).applied_to(other)
    np.testing.assert_array_equal(applied.forecast(5).rate, model.fit(other).forecast(5).rate)


def test_a_stack_fades_the_excess_once():
    panel = invented({2020: 0.3, 2021: 0.2})
    members = [{"model": "naive", "shock_years": "auto"}, "lc-svd"]
    fitted = mortlab.model("stack", members=members, shock_years="auto").fit(panel)
    np.testing.assert_allclose(excess_over_trend(fitted, 1), 0.11, atol=0.003)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"shock_years": "covid"}, "auto, none, or years"),
        ({"shock_years": "2022-2020"}, "auto, none, or years"),
        ({"shock_years": [2020.5]}, "auto, none, or years"),
        ({"shock_years": True}, "auto, none, or years"),
        ({"shock_years": "1981-2021"}, "fewer than 3 ordinary years"),
        ({"half_life": 0}, "positive number"),
        ({"half_life": "long"}, "positive number"),
        ({"half_life": 2, "shock_years": "none"}, "nothing fades"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(mortlab.ModelError, match=message):
        mortlab.model("naive", **settings).fit(invented())


def test_only_a_model_that_ignores_a_recent_shock_is_warned():
    panel = invented({2015: 0.2})
    assert "(C000 2015)" in shock_warning(panel, mortlab.model("lc"))
    assert "--shock-years auto" in shock_warning(panel, mortlab.model("panelnet", shock_years="none"))
    assert shock_warning(panel, mortlab.model("lc", shock_years="auto")) is None
    assert shock_warning(panel, mortlab.model("panelnet")) is None
    assert shock_warning(invented({2000: 0.2})) is None


@pytest.mark.parametrize(
    ("country", "span", "years"),
    [
        ("SWE", (1900, 1930), [1918]),
        ("LVA", (1970, 2019), [1993, 1994, 1995]),
        ("ITA", (1970, 2019), []),  # with the heat of 2003 and the influenza of 2015
        ("ISL", (1950, 2020), []),
        ("USA", (1950, 2020), [2020]),
    ],
)
def test_known_shocks_are_found_and_bad_winters_are_not(hmd, country, span, years):
    assert found(hmd.select(countries=country, years=span))[: len(years) or None] == years

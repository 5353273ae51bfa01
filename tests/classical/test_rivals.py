"""The demographers' models: what defines each, awkward data, and the published rankings."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mortlab
from mortlab.evaluation import compare
from mortlab.models.classical.smoothing import smooth_log_rates

RIVALS = ["lee-miller", "bms", "hyndman-ullah", "product-ratio", "oeppen", "lc-rotation"]


def panel_of(rates, exposure=1e7, first_age=0, seed=None):
    """Females, and males if there are two surfaces, from 1960. Deaths are exact unless there is a seed."""
    rates = np.array(rates, ndmin=3)
    exposure = np.broadcast_to(exposure, rates.shape).astype(float)
    deaths = rates * exposure
    if seed is not None:
        deaths = np.random.default_rng(seed).poisson(deaths).astype(float)
    populations = (("A", "female"), ("A", "male"))[: len(rates)]
    years, ages = 1960 + np.arange(rates.shape[1]), first_age + np.arange(rates.shape[2])
    return mortlab.Panel(populations, years, ages, np.ones(len(ages)), deaths, exposure, deaths / exposure)


def gompertz(index, ages=30):
    return np.exp(-5 + 0.09 * np.arange(ages) + np.outer(index, np.linspace(1.5, 0.5, ages)))


@pytest.fixture(scope="module")
def country(demo):
    return demo.select(countries="SIM_A", years=(1980, 2015))


def e0(source):
    return mortlab.life_expectancy(source, 0, closure="truncate", paths=0)["ex"].to_numpy()


def test_lee_miller_reproduces_observed_life_expectancy_and_starts_from_the_observed_rates(country):
    fit = mortlab.model("lee-miller").fit(country)
    np.testing.assert_allclose(e0(fit.fitted_rates()), e0(country), atol=0.003)
    assert np.abs(e0(mortlab.model("lc-svd").fit(country).fitted_rates()) - e0(country)).max() > 0.05
    first, second = fit.forecast(2).rate[:, :, 30:].swapaxes(0, 1)
    np.testing.assert_allclose(first**2 / second, country.rate[:, -1, 30:])


def test_lee_miller_starts_in_its_first_year_unless_that_leaves_too_few(country):
    for asked, used in ((1990, 1990), (2010, 1996)):
        assert set(mortlab.model("lee-miller", first_year=asked).fit(country).summary()["first_year"]) == {
            used
        }


def test_bms_starts_after_the_trend_has_turned():
    index = -0.03 * np.maximum(np.arange(50) - 22, 0)
    fit = mortlab.model("bms").fit(panel_of(gompertz(index), 1e5, 60, seed=0))
    assert 1981 <= fit.summary()["first_year"][0] <= 1990
    np.testing.assert_allclose(fit.forecast(10).rate[0, -1], gompertz([index[-1] - 0.3])[0], rtol=0.08)


def test_the_index_of_bms_solves_the_poisson_likelihood_equation(country):
    fit = mortlab.model("bms").fit(country)
    components = fit.parts[0].components
    years = components.years - country.years[0]
    expected = country.exposure[0, years] * np.exp(components.log_rate(components.scores))
    assert np.abs((country.deaths[0, years] - expected) @ components.loadings[0]).max() < 0.01


def test_smoothing_comes_closer_to_the_true_rates_and_never_falls_in_old_age():
    truth, ages = gompertz(-0.01 * np.arange(20), 40), np.arange(55, 95)
    panel = panel_of(truth, 500, 55, seed=1)
    smooth = smooth_log_rates(panel.deaths[0], panel.exposure[0], ages)
    assert np.abs(smooth - np.log(truth)).mean() < np.abs(panel.log_rate()[0] - np.log(truth)).mean() / 3
    humped = truth * np.where(ages > 85, 0.3, 1)
    smooth = smooth_log_rates(humped * 1e5, np.full(truth.shape, 1e5), ages)
    assert np.diff(smooth[:, ages >= 65]).min() >= 0


def test_weighted_hyndman_ullah_takes_its_pattern_from_the_recent_years():
    years, young = np.arange(60), np.linspace(1, 0, 30)
    early, late = np.minimum(years, 40), np.maximum(years - 40, 0)
    rates = gompertz(0 * years) * np.exp(-0.04 * np.outer(early, young) - 0.02 * np.outer(late, 1 - young))
    plain, weighted = (
        mortlab.model("hyndman-ullah", components=1, decay=decay).fit(panel_of(rates, first_age=60))
        for decay in (0, 0.3)
    )
    assert np.corrcoef(plain.parts[0].components.loadings[0], young)[0, 1] > 0.99
    assert np.corrcoef(weighted.parts[0].components.loadings[0], young)[0, 1] < -0.99


def test_product_ratio_keeps_the_sexes_ratio_bounded_where_separate_models_cross():
    years = np.arange(40)
    panel = panel_of([gompertz(-0.01 * years), 2 * gompertz(-0.02 * years)], 1e5, 60, seed=2)
    seen = panel.rate[1] / panel.rate[0]
    coherent, apart = (
        mortlab.model(name).fit(panel).forecast(150).rate for name in ("product-ratio", RIVALS[2])
    )
    assert np.all(
        (coherent[1] / coherent[0] > 0.9 * seen.min(axis=0)) & (coherent[1] / coherent[0] < seen.max(axis=0))
    )
    assert np.all(apart[1, -1] < apart[0, -1])


def test_product_ratio_can_keep_regions_together(demo):
    regions = demo.select(countries=["SIM_B", "SIM_C"], sexes="male", ages=(60, 79), years=(1970, 2009))
    gaps = {}
    for coherent in ("sexes", "countries"):
        rate = mortlab.model("product-ratio", coherent=coherent).fit(regions).forecast(100).rate
        gaps[coherent] = np.abs(np.log(rate[0, -1] / rate[1, -1])).mean()
    assert gaps["countries"] < gaps["sexes"] / 2


def test_oeppen_continues_a_trend_in_deaths_that_sum_to_one():
    parts = np.exp(np.outer(np.arange(50) * 0.02, np.linspace(-1, 1, 31)))
    parts /= parts.sum(axis=1, keepdims=True)
    alive = 1 - parts.cumsum(axis=1) + parts
    rates = -np.log(alive[:, 1:] / alive[:, :-1])
    fit = mortlab.model("oeppen").fit(panel_of(rates[:30], first_age=60))
    np.testing.assert_allclose(fit.forecast(20).rate[0], rates[30:], rtol=1e-6)
    deaths = np.exp(fit.parts[0].components.log_deaths(np.array([[-40.0], [0.0], [40.0]])))
    np.testing.assert_allclose(deaths.sum(axis=1), 1)


def test_rotation_keeps_life_expectancy_and_levels_improvement_below_65(country):
    plain, turned = (mortlab.model(name).fit(country).forecast(150) for name in ("lee-miller", "lc-rotation"))
    np.testing.assert_allclose(e0(turned), e0(plain), atol=0.01)
    plain_fall, turned_fall = (np.log(f.rate[0, -1] / f.rate[0, 0]) for f in (plain, turned))
    assert turned_fall[:65].std() < plain_fall[:65].std() / 2
    assert turned_fall[0] > plain_fall[0]
    old = mortlab.model("lc-rotation").fit(country.select(ages=(60, 89)))
    assert "the forecast is that of lee-miller" in " ".join(old.notes)


@pytest.mark.parametrize("name", RIVALS)
def test_paths_agree_with_the_bounds(name, country):
    forecast = mortlab.model(name, window=25).fit(country).forecast(8)
    drawn = np.quantile(forecast.paths("SIM_A", "male", 1500)[:, -1], [0.1, 0.9], axis=0)
    lower, upper = (bound[1, -1] for bound in forecast.interval(0.8, observed=False))
    np.testing.assert_allclose(np.log(drawn[1] / drawn[0]), np.log(upper / lower), rtol=0.15)


@pytest.mark.parametrize("name", ["lee-miller", "bms", "hyndman-ullah"])
def test_intervals_cover_a_true_random_walk(name):
    covered = []
    for seed in range(25):
        index = np.random.default_rng(seed).normal(-0.015, 0.015, 45).cumsum()
        panel = panel_of(gompertz(index, 8), 2e4, 70, seed)
        forecast = mortlab.model(name).fit(panel.select(years=(None, 1999))).forecast(5)
        covered.append(mortlab.score(forecast, panel, level=0.8)["picp"][0])
    assert np.mean(covered) == pytest.approx(80, abs=8)


@pytest.mark.parametrize("name", RIVALS)
@pytest.mark.parametrize("counts", [True, False])
def test_thin_data_keeps_its_level(name, counts):
    truth = gompertz(-0.01 * np.arange(25))
    panel = panel_of(truth[:20], 40, 60, seed=3)
    assert (panel.rate == 0).mean() > 0.3
    if not counts:
        panel = replace(panel, deaths=panel.deaths * np.nan, exposure=panel.exposure * np.nan)
    forecast = mortlab.model(name).fit(panel).forecast(5)
    assert np.median(forecast.rate[0] / truth[20:]) == pytest.approx(1, abs=0.35)
    assert ("no exposures" in " ".join(forecast.notes)) != counts


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", RIVALS)
def test_odd_shapes_and_gaps_give_finite_nested_forecasts(name):
    rng = np.random.default_rng(4)
    for years, ages, exposure in [
        (3, 1, 1e4),
        (4, 2, 100),
        (12, 5, 30),
        (12, 30, 1e9),
        (30, 3, 200),
        (6, 45, 5),
    ]:
        panel = panel_of([gompertz(-0.01 * np.arange(years), ages)] * 2, exposure, 65, seed=years)
        holes = np.where((rng.random(panel.shape) < 0.15) & (years > 3), np.nan, 1)
        holes[1, :, 1:2] = np.nan
        panel = replace(panel, deaths=panel.deaths * holes, rate=panel.rate * holes)
        forecast = mortlab.model(name).fit(panel).forecast(150)
        lower, upper = forecast.interval()
        served = np.isfinite(forecast.rate)
        assert served[0].all()
        assert np.all(
            (lower <= forecast.rate)[served] & (forecast.rate <= upper)[served] & np.isfinite(upper)[served]
        )
        assert np.isfinite(forecast.paths("A", "female", 3)).all()


@pytest.mark.parametrize("name", RIVALS)
def test_age_groups_are_served_and_a_short_series_is_named(name, country):
    cells = country.to_frame().query("year <= 2009 and (sex == 'female' or year > 2007)")
    cells["age"] = np.minimum(cells["age"] // 5 * 5, 85)
    groups = cells.groupby(["country", "sex", "year", "age"], as_index=False)[["deaths", "exposure"]].sum()
    panel = mortlab.Panel.from_frame(groups.assign(age_width=np.where(groups["age"] == 85, np.inf, 5)))
    forecast = mortlab.model(name).fit(panel).forecast(1)
    assert forecast.populations == (("SIM_A", "female"),)
    assert "SIM_A male was left out" in " ".join(forecast.notes)
    np.testing.assert_allclose(forecast.rate[0, 0, 10:], panel.rate[0, -1, 10:], rtol=0.15)


@pytest.mark.parametrize(
    ("name", "setting", "value"),
    [
        ("bms", "min_years", 2.5),
        ("hyndman-ullah", "decay", 1),
        ("oeppen", "components", 0),
        ("product-ratio", "coherent", "ages"),
        ("lee-miller", "jump_off", "last"),
        ("lee-miller", "few_deaths", "many"),
    ],
)
def test_a_bad_setting_is_named(name, setting, value):
    with pytest.raises(mortlab.ModelError, match=setting):
        mortlab.model(name, **{setting: value})


def test_the_rankings_of_booth_and_others_and_of_shang_and_others(hmd):
    """On 1986-2000 each variant beats Lee-Carter on log rates, and weighting wins one step ahead."""
    countries = ["AUS", "CAN", "CHE", "DNK", "FIN", "FRATNP", "GBRTENW", "ITA", "NOR", "SWE"]
    panel = hmd.select(countries=countries, sexes=("female", "male"), ages=(0, 94), years=(1900, 2000))
    models = {name: mortlab.model(name) for name in ("lc-svd", "lee-miller", "bms", "hyndman-ullah")}
    models["weighted"] = mortlab.model("hyndman-ullah", decay=0.1)
    errors = {}
    for label, model in models.items():
        cells = compare(model.fit(panel.select(years=(None, 1985))).forecast(15), panel).query("observed > 0")
        errors[label] = np.log(cells["rate"] / cells["observed"]).abs().groupby(cells["year"]).mean()
    errors = pd.DataFrame(errors)
    assert (errors.mean().drop("lc-svd") < 0.85 * errors.mean()["lc-svd"]).all()
    assert errors.loc[1986].idxmin() == "weighted"

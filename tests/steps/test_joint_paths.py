from dataclasses import replace

import numpy as np
import pytest

import mortlab
from mortlab.data.panel import Panel
from mortlab.models.forecast import Spread
from mortlab.models.joint import Dependence, JointGenerator
from mortlab.models.steps.together import estimate_dependence

AGES = np.arange(60, 80)
POPULATIONS = tuple((country, sex) for country in "ABC" for sex in ("female", "male"))


def walks(rng, years, sexes=0.9, common=0.5, exposure=1e6):
    """Populations whose log rates walk at random, with known correlations."""
    steps = (
        np.sqrt(sexes * common) * rng.normal(size=years)
        + np.sqrt(sexes * (1 - common)) * rng.normal(size=(3, years)).repeat(2, axis=0)
        + np.sqrt(1 - sexes) * rng.normal(size=(6, years))
    )
    rate = np.exp(-10.5 + 0.1 * AGES + (0.02 * steps - 0.015).cumsum(axis=1)[:, :, None])
    exposures = np.full(rate.shape, exposure)
    deaths = rng.poisson(rate * exposures).astype(float)
    axes = POPULATIONS, 1970 + np.arange(years), AGES, np.ones(len(AGES))
    return Panel(*axes, deaths, exposures, deaths / exposures)


def correlation(forecast, first, second, seeds=(0, 0)):
    levels = [
        np.log(forecast.paths(*population, 2000, seed=seed)[:, -1]).mean(axis=1)
        for population, seed in zip((first, second), seeds, strict=True)
    ]
    return np.corrcoef(*levels)[0, 1]


@pytest.fixture(scope="module")
def panel(demo):
    return demo.select(countries=["SIM_A", "SIM_B"], ages=(60, 89), years=(1990, 2019))


@pytest.mark.parametrize("name", ["panelnet", "lc", "lc-svd", "cbd", "m7", "acf", "naive"])
def test_paths_have_the_stated_correlations_and_keep_their_own_intervals(panel, name):
    dependence = dict.fromkeys(panel.countries, Dependence(0.8, 0.5))
    forecast = replace(mortlab.model(name).fit(panel).forecast(8), dependence=dependence)
    women, men, abroad = forecast.populations[:3]
    assert correlation(forecast, women, men) == pytest.approx(0.8, abs=0.06)
    assert correlation(forecast, women, abroad) == pytest.approx(0.4, abs=0.1)
    assert abs(correlation(forecast, women, men, seeds=(0, 1))) < 0.07
    lower, upper = forecast.interval(0.9, observed=False)
    paths = forecast.paths(*men, 2000)
    assert np.mean((lower[1] <= paths) & (paths <= upper[1])) == pytest.approx(0.9, abs=0.015)


def test_a_population_that_ends_earlier_shares_the_same_years(panel):
    gap = np.ones(panel.shape)
    gap[1, -2:] = np.nan
    shorter = replace(panel, deaths=panel.deaths * gap, rate=panel.rate * gap)
    forecast = mortlab.model("lc").fit(shorter).forecast(20)
    assert correlation(forecast, *forecast.populations[:2]) > 0.65


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, count: rng.normal(0, 0.1, count),
        lambda rng, count: 0.1 * rng.standard_t(6, count),
        lambda rng, count: rng.multivariate_normal([0, 0], np.diag([0.01, 0.04]), count)[:, 0],
        lambda rng, count: rng.uniform(-0.2, 0.2, count),
        lambda rng, count: rng.spawn(1)[0].laplace(0, 0.1, count),
    ],
)
def test_a_users_own_spread_is_joint_and_keeps_its_distribution(panel, draw):
    class Own(Spread):
        def bounds(self, rate, level, observed):
            return rate, rate

        def paths(self, rate, population, count, rng):
            return rate[population] * np.exp(draw(rng, count))[:, None, None]

    forecast = replace(mortlab.model("naive").fit(panel).forecast(1), spread=Own(), dependence={})
    assert correlation(forecast, *forecast.populations[:2]) == pytest.approx(Dependence().sexes, abs=0.05)
    errors = np.log(forecast.paths("SIM_A", "female", 20_000) / forecast.rate[0])[:, 0, 0]
    shares = [0.05, 0.25, 0.5, 0.75, 0.95]
    alone = draw(np.random.default_rng(0), 20_000)
    np.testing.assert_allclose(np.quantile(errors, shares), np.quantile(alone, shares), atol=0.012)


def test_later_draws_are_independent_of_earlier_ones():
    rng = JointGenerator(0, "A", "male", Dependence())
    assert abs(np.corrcoef(rng.standard_normal(5000), rng.standard_normal(5000))[0, 1]) < 0.05


@pytest.mark.parametrize(("sexes", "common"), [(0.97, 0.9), (0.3, 0.05)])
def test_the_estimate_moves_from_the_usual_to_the_truth(sexes, common):
    rng, usual = np.random.default_rng(0), Dependence()
    found = [estimate_dependence(walks(rng, 40, sexes, common))["A"] for _ in range(30)]
    estimate = np.mean([(one.sexes, one.sexes * one.common) for one in found], axis=0)
    prior, truth = np.array([(usual.sexes, usual.sexes * usual.common), (sexes, sexes * common)])
    assert np.all(np.abs((estimate - prior) / (truth - prior) - 0.7) < 0.3)


def test_noise_is_not_taken_for_independence():
    rng = np.random.default_rng(0)
    found = [estimate_dependence(walks(rng, 40, 0.8, exposure=100))["A"].sexes for _ in range(30)]
    assert np.mean(found) == pytest.approx(0.8, abs=0.05)


def test_the_interval_of_a_sum_covers():
    rng, joint, apart = np.random.default_rng(1), [], []
    for _ in range(100):
        whole = walks(rng, 45)
        forecast = mortlab.model("lc-svd").fit(whole.select(years=(None, 2009))).forecast(5)
        for covered, seeds in ((joint, [0] * 6), (apart, range(6))):
            total = sum(
                forecast.paths(*population, 200, seed=seed)[:, -1].sum(axis=1)
                for population, seed in zip(POPULATIONS, seeds, strict=True)
            )
            covered.append(np.quantile(total, 0.05) < whole.rate[:, -1].sum() < np.quantile(total, 0.95))
    assert 0.82 < np.mean(joint) < 0.96
    assert np.mean(apart) < 0.72


def test_a_forecast_summarises_itself_for_jupyter(panel):
    forecast = replace(mortlab.model("naive").fit(panel).forecast(8), notes=("<b>a note</b>",))
    page = forecast._repr_html_()
    assert f"{forecast.rate[0, -1, 5]:.4g}" in page
    assert "rate in 2027" in page
    assert "&lt;b&gt;a note" in page

"""Projections, intervals, paths and bootstraps."""

import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.arima.model import ARIMA as Statsmodels

from mortlab.compute.settings import running
from mortlab.data.panel import Panel
from mortlab.models.classical.acf import MeanReverting
from mortlab.models.gapc import bootstrap
from mortlab.models.gapc.arima import ARIMA, AutoARIMA
from mortlab.models.gapc.links import LINKS
from mortlab.models.gapc.projection import Outlook, Projection, RandomWalk
from mortlab.models.registry import model


def test_random_walk_by_hand():
    # Changes 1, 3, 2 and -1, -5, -3: drifts 2 and -3, variances 1 and 4, covariance -2.
    outlook = RandomWalk().project(np.array([[0.0, 0], [1, -1], [4, -6], [6, -9]]), 3)
    np.testing.assert_allclose(outlook.mean[-1], [12, -18])
    np.testing.assert_allclose(outlook.covariance()[-1], np.array([[1, -2], [-2, 4]]) * (3 + 9 / 3))


def test_a_change_across_a_gap_counts_as_several():
    # The drift is 8 / 4; the changes 3, 2 (over two years) and 3 leave 1, -2 / sqrt(2) and 1.
    outlook = RandomWalk().project(np.array([[0.0], [3], [np.nan], [5], [8]]), 2)
    np.testing.assert_allclose(outlook.mean[:, 0], [10, 12])
    assert outlook.covariance()[-1, 0, 0] == pytest.approx((1 + 2 + 1) / 2 * (2 + 4 / 4))


@pytest.mark.parametrize(
    ("order", "trend"), [((1, 1, 0), "t"), ((0, 1, 1), "t"), ((1, 0, 0), "c"), ((0, 2, 1), "n")]
)
def test_arima_matches_statsmodels_own_intervals(order, trend):
    series = np.random.default_rng(2).normal(size=80)
    series = np.convolve(series, [1, 0.5], "valid")
    series = series + 3 if order[1] == 0 else np.cumsum(series - 0.5)
    series[30] = np.nan
    expected = Statsmodels(series, order=order, trend=trend).fit().get_forecast(8)
    outlook = ARIMA(order, constant_error=False).project(series[:, None], 8)
    np.testing.assert_allclose(outlook.mean[:, 0], expected.predicted_mean, atol=0.02)
    np.testing.assert_allclose(outlook.deviation()[:, 0], expected.se_mean, rtol=0.01)


def test_arima_0_1_0_is_the_random_walk_at_any_scale():
    series = 1e-4 * np.random.default_rng(0).normal(-1, 1, (41, 1)).cumsum(axis=0) + 0.1
    arima, walk = ARIMA((0, 1, 0)).project(series, 20), RandomWalk().project(series, 20)
    np.testing.assert_allclose(arima.mean, walk.mean, atol=1e-6)
    np.testing.assert_allclose(arima.deviation(), walk.deviation() * np.sqrt(39 / 40), rtol=0.01)


def test_automatic_arima_finds_the_difference_and_the_drift():
    series = np.random.default_rng(1).normal(-2, 1, (60, 1)).cumsum(axis=0)
    series[20] = np.nan
    chosen = AutoARIMA(max_order=1).calibrate(series)
    assert chosen.order[1] == 1
    assert np.diff(chosen.project(series, 10).mean[:, 0])[-1] == pytest.approx(-2, abs=0.3)


def test_each_index_can_have_its_own_projection(small):
    @dataclass(frozen=True)
    class Frozen(Projection):
        def project(self, series, steps):
            return Outlook(
                np.tile(series[-1], (steps, 1)), np.zeros((steps, 1)), np.zeros((steps, 1)), np.eye(1)
            )

    log_rate = np.log(model("cbd", projection=["random-walk", Frozen()]).fit(small).forecast(5).rate[0])
    walked = np.log(model("cbd").fit(small).forecast(5).rate[0])
    np.testing.assert_allclose(log_rate.mean(axis=1), walked.mean(axis=1))
    assert np.ptp(log_rate[:, -1] - log_rate[:, 0]) < 1e-12 < np.ptp(walked[:, -1] - walked[:, 0])


@pytest.mark.parametrize("name", ["lc", "cbd", "apc", "lc-svd", "acf", "naive"])
def test_the_horizon_counts_from_the_origin_when_the_last_years_are_excluded(name, small):
    masked = model(name).fit(small.exclude_years([2014, 2015])).forecast(3)
    shorter = model(name).fit(small.select(years=(None, 2013))).forecast(5)
    assert masked.years.tolist() == [2016, 2017, 2018]
    np.testing.assert_allclose(masked.rate, shorter.rate[:, 2:], rtol=1e-4)
    np.testing.assert_allclose(masked.interval()[1], shorter.interval()[1][:, 2:], rtol=1e-4)


def test_a_cohort_keeps_its_effect_as_it_ages(generate, edit):
    plain = generate(size=1e7, wobble=0)
    cells = plain.to_frame()
    marked = edit(plain, "year - age == 1950", deaths=1.5 * cells.deaths)
    ratio = model("apc").fit(marked).forecast(6).rate[0] / model("apc").fit(plain).forecast(6).rate[0]
    assert ratio[5, 2021 - 1950 - 60] == pytest.approx(1.5, rel=0.01)
    assert ratio[5, 2021 - 1949 - 60] == pytest.approx(1, rel=0.01)


def test_an_observed_jump_off_keeps_the_fitted_changes(small):
    fitted = model("lc").fit(small)
    last = fitted.fitted_rates().query("year == 2015")["rate"].to_numpy()
    observed = model("lc", jump_off="observed").fit(small).forecast(4)
    np.testing.assert_allclose(observed.rate[0] / small.rate[0, -1], fitted.forecast(4).rate[0] / last)


@pytest.mark.parametrize(
    "settings",
    [
        {"name": "lc", "bootstrap": 60},
        {"name": "cbd", "link": "logit"},
        {"name": "m8", "clip": 2},
        {"name": "apc", "projection": [1, 1, 0]},
        {"name": "acf"},
        {"name": "naive"},
    ],
)
def test_paths_fill_the_intervals(settings, small):
    forecast = model(**settings).fit(small.exclude_years([2015])).forecast(6)
    lower, upper = forecast.interval(0.9, observed=False)
    paths = forecast.paths("A", "female", 6000)
    np.testing.assert_allclose((paths < lower[0]).mean(axis=0), 0.05, atol=0.02)
    np.testing.assert_allclose((paths > upper[0]).mean(axis=0), 0.05, atol=0.02)


def test_only_poisson_noise_lets_a_small_populations_rates_be_covered(generate):
    covered = {True: [], False: []}
    for seed in range(10):
        panel = generate(size=1500, years=range(1990, 2020), seed=seed, wobble=0)
        for noise, shares in covered.items():
            fit = model("cbd", poisson_noise=noise).fit(panel.select(years=(None, 2018)))
            lower, upper = fit.forecast(1).interval()
            shares.append(np.mean((lower[0, 0] <= panel.rate[0, -1]) & (panel.rate[0, -1] <= upper[0, 0])))
    assert np.mean(covered[False]) < 0.85 and np.mean(covered[True]) > 0.92


@pytest.mark.parametrize("link", ["log", "logit"])
@pytest.mark.parametrize("kind", ["semiparametric", "residual"])
def test_bootstrap_errors_match_the_sampling_theory(kind, link, small):
    # A year's level has the variance 1 / deaths at the deaths' mean age.
    fit = model("cbd", bootstrap=200, bootstrap_kind=kind, link=link).fit(small)
    indices, deaths = fit.bootstrap_indices(0), small.deaths[0]
    mean_age = deaths @ (small.ages - 67) / deaths.sum(axis=1)
    levels = indices[:, :, 0] + mean_age * indices[:, :, 1]
    assert (levels.std(axis=0) * np.sqrt(deaths.sum(axis=1))).mean() == pytest.approx(1, abs=0.12)
    assert fit.parameters().eval("lower < value < upper").all()


@pytest.mark.parametrize("link", LINKS.values(), ids=LINKS)
def test_residuals_are_turned_back_into_deaths(link):
    rng = np.random.default_rng(0)
    at_risk = 10 ** rng.uniform(0.5, 6, 3000)
    expected = at_risk * 10 ** rng.uniform(-4, -0.3, 3000)
    deaths = np.minimum(rng.poisson(expected), at_risk)
    found = bootstrap.deaths_with_residuals(
        link, link.residuals(deaths, expected, at_risk), expected, at_risk
    )
    np.testing.assert_allclose(found, deaths, atol=0.01)
    assert bootstrap.deaths_with_residuals(link, np.array([-9.0]), np.ones(1), np.full(1, 50.0)) == 0


def test_parameter_error_widens_the_intervals_and_leaves_the_centre(generate):
    panel = generate(size=1000)
    plain, refitted = (model("lc", bootstrap=count).fit(panel).forecast(10) for count in (0, 50))
    np.testing.assert_array_equal(plain.rate, refitted.rate)
    assert (refitted.interval(observed=False)[1] > plain.interval(observed=False)[1]).all()


def test_a_bootstrap_depends_on_its_seed_and_not_on_where_it_runs(small, monkeypatch):
    here = model("lc", bootstrap=8).fit(small).bootstrap_indices(0)
    assert not np.allclose(model("lc", bootstrap=8, seed=1).fit(small).bootstrap_indices(0), here)
    monkeypatch.setattr(bootstrap, "LIGHT", 0)
    monkeypatch.setattr(bootstrap, "BATCH", 3)
    with running(workers=2):
        np.testing.assert_array_equal(model("lc", bootstrap=8).fit(small).bootstrap_indices(0), here)


def test_naive_by_hand():
    log_rate = [-3, -3.1, -3.4, -3.6]  # the drift is -0.2 and the variance 0.01
    frame = pd.DataFrame(
        {"country": "A", "sex": "male", "year": range(4), "age": 70, "rate": np.exp(log_rate)}
    )
    forecast = model("naive").fit(Panel.from_frame(frame.assign(year=frame.year + 2000))).forecast(3)
    assert np.log(forecast.rate[0, -1, 0]) == pytest.approx(-4.2)
    assert np.log(forecast.interval()[1][0, -1, 0]) == pytest.approx(-4.2 + 1.959964 * np.sqrt(0.06))


def test_acf_keeps_a_region_together_and_regions_apart(generate):
    cells = generate(size=1e6, years=range(1980, 2016)).to_frame().drop(columns="rate")
    slower = cells.deaths * np.exp(0.01 * (cells.year - 1980))
    panel = Panel.from_frame(pd.concat([cells, cells.assign(country="B", deaths=slower)]))

    def widening(**settings):
        gap = np.diff(np.log(model("acf", **settings).fit(panel).forecast(100).rate), axis=0)[0].mean(axis=1)
        return gap[-1] - gap[-2]

    assert abs(widening()) < 0.005
    assert widening(regions={"first": ["A"]}) == pytest.approx(0.01, abs=0.001)


def test_acfs_common_trend_ignores_a_member_that_joins_late(generate):
    cells = generate(size=1e7).to_frame().drop(columns="rate")
    late = cells.query("year >= 2008").assign(country="B", deaths=lambda frame: 2 * frame.deaths)
    alone, together = (
        model("acf").fit(Panel.from_frame(frame)) for frame in (cells, pd.concat([cells, late]))
    )
    np.testing.assert_allclose(together.indices(0)[:, 0], alone.indices(0)[:, 0], atol=0.02)


def test_a_populations_own_index_reverts_or_else_stays():
    halving = 1 + 8 * 0.5 ** np.arange(6.0)[:, None]
    np.testing.assert_allclose(MeanReverting().project(halving, 2).mean[:, 0], [1.125, 1.0625])
    np.testing.assert_allclose(MeanReverting().project(2 ** np.arange(6.0)[:, None], 2).mean[:, 0], [32, 32])


def test_lee_carter_imports_no_time_series_library():
    code = (
        "import sys; from mortlab.models.registry import model; from mortlab.data.simulate import simulate;"
        "model('lc', window=5).fit(simulate()).forecast(2).to_frame();"
        "sys.exit(bool({'statsmodels', 'pmdarima', 'matplotlib', 'scipy.stats'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", code], check=True)

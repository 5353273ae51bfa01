import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import mortlab
from mortlab.data.grid import Grid
from mortlab.models.steps.age_groups import group_ages
from mortlab.models.steps.splitting import split_ages


def in_groups(panel, starts, last_width=np.inf):
    starts = np.array(starts)
    return group_ages(panel, Grid((), panel.years, starts, np.append(np.diff(starts), last_width)))


def abridged(panel, open_age=85):
    return in_groups(panel, [0, 1, *range(5, open_age + 1, 5)])


def rates_alone(panel):
    return replace(panel, deaths=panel.deaths * np.nan, exposure=panel.exposure * np.nan)


def e65(model, panel):
    return mortlab.life_expectancy(model.fit(panel).forecast(51), 65, year=2070, paths=0)["ex"].to_numpy()


@pytest.fixture(scope="module")
def country(demo):
    return demo.select(countries="SIM_A", years=(1995, 2019))


@pytest.fixture(scope="module")
def uk(shared):
    files = sorted((shared / "hmd").rglob("*GBR_NP*"))
    return mortlab.read(*files).select(sexes=["female", "male"], years=(1980, 2019))


@pytest.mark.parametrize("seed", range(6))
def test_any_grouping_keeps_its_deaths_and_exposures(demo, seed):
    rng = np.random.default_rng(seed)
    panel = demo.select(countries=["SIM_A", "SIM_E"], years=(2010, 2019)).exclude_years([2014])
    groups = in_groups(
        panel, np.sort(rng.choice(97, rng.integers(2, 25), replace=False)), [4, np.inf][seed % 2]
    )
    hole = np.where(rng.random(groups.shape) < 0.05, np.nan, 1)
    groups = replace(
        groups, deaths=groups.deaths * hole, exposure=groups.exposure * hole, rate=groups.rate * hole
    )
    again = group_ages(split_ages(groups), groups)
    np.testing.assert_allclose(again.deaths, groups.deaths, atol=1e-8)
    np.testing.assert_allclose(again.exposure, groups.exposure)


@pytest.mark.parametrize(("prepare", "tolerance"), [(lambda panel: panel, 0.02), (rates_alone, 0.04)])
def test_splitting_finds_the_real_single_ages(uk, prepare, tolerance):
    split = split_ages(prepare(abridged(uk)))
    error = np.log(split.rate[:, -10:, 40:100] / uk.rate[:, -10:, 40:100]).mean(axis=1)
    assert np.sqrt(np.mean(error**2)) < tolerance


@pytest.mark.parametrize("name", ["panelnet", "lc"])
@pytest.mark.parametrize("open_age", [85, 90])
def test_groups_give_the_life_expectancy_of_single_ages(uk, name, open_age):
    model = mortlab.model(name, window=20)
    women, men = grouped = e65(model, abridged(uk, open_age))
    np.testing.assert_allclose(grouped, e65(model, uk.select(ages=(0, 100))), atol=0.5)
    assert women > men


@pytest.mark.parametrize("prepare", [lambda panel: panel, rates_alone])
def test_the_default_forecasts_the_groups_it_was_given(country, prepare, tmp_path):
    groups = abridged(country)
    fitted = mortlab.model("panelnet").fit(prepare(groups.select(years=(None, 2016))))
    fitted.save(tmp_path / "fit")
    mortlab.load(tmp_path / "fit").forecast(3).save(tmp_path / "forecast")
    forecast = mortlab.load(tmp_path / "forecast")
    np.testing.assert_array_equal(forecast.age_widths, groups.age_widths)
    assert np.abs(np.log(forecast.rate / groups.rate[:, -3:]))[:, :, -6:].max() < 0.1
    lower, upper = forecast.interval()
    assert np.mean((lower <= groups.rate[:, -3:]) & (groups.rate[:, -3:] <= upper)) > 0.88
    lower, upper = forecast.interval(0.9, observed=False)
    paths = forecast.paths("SIM_A", "male", 1000)
    assert 0.88 < np.mean((lower[1] <= paths) & (paths <= upper[1])) < 0.95


def test_the_open_groups_cure_leaves_the_fit_and_the_other_groups_alone(country):
    groups = abridged(country)
    closed = replace(groups, age_widths=np.append(groups.age_widths[:-1], 5))
    mended, plain = (mortlab.model("lc").fit(panel) for panel in (groups, closed))
    assert mended.parameters().equals(plain.parameters())
    np.testing.assert_array_equal(mended.forecast(50).rate[..., :-1], plain.forecast(50).rate[..., :-1])
    assert np.all(mended.forecast(50).rate[:, -1, -1] > plain.forecast(50).rate[:, -1, -1])


def test_a_long_term_rate_reaches_the_groups(country):
    rate = mortlab.model("panelnet", long_term_rate=0.01).fit(abridged(country)).forecast(40).rate
    improvement = 1 - rate[:, -1] / rate[:, -2]
    np.testing.assert_allclose(improvement[:, :-1], 0.01, atol=3e-4)
    assert np.all((improvement[:, -1] > 0.004) & (improvement[:, -1] < 0.008))


def test_splitting_imports_no_scipy():
    code = (
        "import sys, mortlab, dataclasses, numpy as np; p = mortlab.simulate().select(countries='SIM_A', "
        "ages=(0, 85)); p = dataclasses.replace(p, age_widths=np.append(np.ones(85), np.inf)); "
        "f = mortlab.model('panelnet').fit(p).forecast(1); "
        "print('split' in str(f.notes), 'scipy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["True", "False"]

import numpy as np
import pytest

import mortlab
from mortlab.evaluation.one_step import compare_one_step

AGES, YEARS = np.arange(60, 70), np.arange(1990, 2006)
LEVELS, LOADINGS = 0.1 * AGES - 10, np.linspace(0.15, 0.05, len(AGES))
INDEX = np.random.default_rng(0).normal(-0.3, 0.4, len(YEARS)).cumsum()


@pytest.fixture(scope="module")
def exact():
    """Deaths that follow Lee-Carter without noise."""
    rate = np.exp(LEVELS + np.outer(INDEX, LOADINGS))[None]
    exposure = np.full(rate.shape, 1e6)
    return mortlab.Panel((("A", "male"),), YEARS, AGES, np.ones(len(AGES)), rate * exposure, exposure, rate)


def test_a_random_walk_steps_from_the_index_that_came_about(exact):
    cells = compare_one_step(mortlab.model("lc").fit(exact.select(years=(None, 2000))), exact)
    stepped = [INDEX[now - 1] + np.diff(INDEX[:now]).mean() for now in range(11, 16)]
    np.testing.assert_allclose(
        np.log(cells["rate"]), (LEVELS + np.outer(stepped, LOADINGS)).ravel(), atol=1e-6
    )


def test_a_year_does_not_shape_its_own_forecast(exact):
    fit = mortlab.model("lc").fit(exact.select(years=(None, 2000)))
    shocked = exact.to_frame().drop(columns="rate")
    shocked.loc[shocked["year"] == 2003, "deaths"] *= 2
    calm, hit = (compare_one_step(fit, panel) for panel in (exact, mortlab.Panel.from_frame(shocked)))
    np.testing.assert_allclose(hit.query("year <= 2003")["rate"], calm.query("year <= 2003")["rate"])
    assert (hit.query("year == 2004")["rate"] > 1.3 * calm.query("year == 2004")["rate"]).all()


@pytest.mark.parametrize(("name", "link"), [("lc", "log"), ("cbd", "logit")])
def test_the_first_year_is_the_ordinary_forecast(demo, name, link):
    panel = demo.select(countries="SIM_A", ages=(60, 79), years=(1980, 2008))
    model = mortlab.model(name, poisson_noise=False, link=link)
    fit, columns = model.fit(panel.select(years=(None, 2005))), ["rate", "lower", "upper"]
    first = compare_one_step(fit, panel, 0.9).query("year == 2006")
    np.testing.assert_allclose(first[columns], fit.forecast(1).to_frame(0.9)[columns])


def test_a_year_after_a_gap_is_left_out(exact):
    fit = mortlab.model("lc").fit(exact.select(years=(None, 2000)))
    assert set(compare_one_step(fit, exact.exclude_years([2002]))["year"]) == {2001, 2004, 2005}

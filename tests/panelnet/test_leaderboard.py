import numpy as np
import pandas as pd
import pytest

import mortlab
from mortlab.errors import DataError
from mortlab.evaluation.leaderboard import bootstrap_ratios, common_cells, life_expectancy_cells, noise_floor
from mortlab.evaluation.scores import summarise
from mortlab.models.forecast import Forecast, LogNormalSpread


def cells_of(model, errors):
    """Cells whose forecasts miss a rate of 0.01 by the relative errors [country, age]."""
    country, age = np.indices(errors.shape).reshape(2, -1)
    keys = {"model": model, "origin": 2000, "country": country, "sex": "male", "year": 2001, "age": age}
    return pd.DataFrame(keys).assign(
        rate=0.01 * (1 + errors.ravel()), observed=0.01, deaths=400.0, exposure=40_000.0
    )


def test_the_bootstrap_matches_one_that_stacks_up_the_drawn_countries():
    rng = np.random.default_rng(0)
    cells = pd.concat(
        [cells_of(model, rng.normal(0, rng.uniform(0.02, 0.2, (8, 1)), (8, 41))) for model in "ab"],
        ignore_index=True,
    )
    ratios = []
    for times in np.random.default_rng(5).multinomial(8, np.full(8, 1 / 8), 60):
        drawn = cells.loc[cells.index.repeat(times[cells["country"]])].reset_index(drop=True)
        scores = summarise(drawn, "model").set_index("model")[["mse", "mdape"]]
        ratios.append(scores.loc["b"] / scores.loc["a"])
    result = bootstrap_ratios(cells, "a", ["mse", "mdape"], draws=60, seed=5)
    np.testing.assert_allclose(
        result[["lower", "upper"]].T, np.quantile(ratios, [0.025, 0.975], axis=0), rtol=0.02
    )


def test_unequal_cells_are_never_pooled():
    cells = pd.concat([cells_of("a", np.ones((3, 4))), cells_of("b", np.ones((2, 4)))], ignore_index=True)
    assert common_cells(cells).groupby("model")["country"].max().to_dict() == {"a": 1, "b": 1}
    with pytest.raises(DataError, match="different cells"):
        bootstrap_ratios(cells, "a", ["mse"])


def test_the_noise_floor_is_the_poisson_variance():
    floor = noise_floor(cells_of("a", np.zeros((100, 200))))
    assert floor["mse"] == pytest.approx(0.01 / 40_000, rel=0.03)
    assert floor["mdape"] == pytest.approx(100 * 0.6745 / 20, rel=0.05)
    assert floor["deviance"] == pytest.approx(1, rel=0.03)


def test_a_perfect_forecast_covers_observed_life_expectancy_at_the_level(demo):
    rate = np.broadcast_to(demo.select(ages=(60, 89)).rate[:, 40:41], (12, 72, 30))
    panel = demo.select(ages=(60, 89))
    exposure = np.full(rate.shape, 3000.0)
    deaths = np.random.default_rng(0).poisson(rate * exposure).astype(float)
    panel = mortlab.Panel(
        panel.populations, panel.years, panel.ages, panel.age_widths, deaths, exposure, deaths / exposure
    )
    axes = (panel.populations, panel.years[-40:], panel.ages, panel.age_widths)
    perfect = Forecast(*axes, rate[:, -40:], LogNormalSpread(np.zeros(1)), "perfect")
    cells = life_expectancy_cells(perfect, panel.select(years=(None, 1981)), panel, 65, paths=200)
    assert len(cells) == 12 * 40
    assert cells["covered"].mean() == pytest.approx(0.95, abs=0.035)

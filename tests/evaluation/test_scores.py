import math

import numpy as np
import pandas as pd
import pytest

from mortlab.data.panel import Panel
from mortlab.errors import DataError
from mortlab.evaluation.scores import compare, score, share_beating, summarise

KEYS = {"country": "A", "sex": "male", "year": 2000}


@pytest.fixture
def panel():
    """Observed rates of 0.01, 0.02 and 0.04, then a missing cell."""
    rows = {"age": [60, 61, 62, 63], "deaths": [10, 20, 40, np.nan], "exposure": 1000.0}
    return Panel.from_frame(pd.DataFrame(KEYS | rows))


@pytest.fixture
def forecast():
    """The first band holds its rate, the second is too high by 0.001, the third too low by 0.004."""
    rows = {
        "age": [60, 61, 62, 63],
        "rate": [0.011, 0.024, 0.028, 9.0],
        "lower": [0.010, 0.021, 0.024, 8.0],
        "upper": [0.013, 0.027, 0.036, 10.0],
    }
    return pd.DataFrame(KEYS | rows)


def test_every_score_matches_a_calculation_by_hand(panel, forecast):
    deviances = [10 * math.log(10 / 11) + 1, 20 * math.log(20 / 24) + 4, 40 * math.log(40 / 28) - 12]
    assert score(forecast, panel).iloc[0].to_dict() == pytest.approx(
        {
            "mse": (1 + 16 + 144) / 3 * 1e-6,
            "mae": 0.017 / 3,
            "mdape": 20,
            "deviance": 2 * sum(deviances) / 3,
            "picp": 100 / 3,
            "mpiw": 0.007,
            "interval_score": 0.007 + 40 * 0.005 / 3,
        }
    )


def test_the_level_sets_the_penalty_for_a_miss(panel, forecast):
    assert score(forecast, panel, level=0.8)["interval_score"][0] == pytest.approx(0.007 + 10 * 0.005 / 3)


def test_zero_deaths_are_scored(forecast):
    rows = {"age": [60, 61, 62], "deaths": [0, 20, 40], "exposure": 1000.0}
    panel = Panel.from_frame(pd.DataFrame(KEYS | rows))
    assert score(forecast, panel, by="age")["deviance"][0] == pytest.approx(2 * 11)
    assert score(forecast, panel)["mdape"][0] == pytest.approx(30)  # the median of infinity, 20 and 30


def test_cells_are_matched_by_key_and_unknown_ones_dropped(panel, forecast):
    strangers = [forecast.assign(country="B"), forecast.assign(year=2001), forecast.assign(age=99)]
    cells = compare(pd.concat([*strangers, forecast[::-1]]), panel)
    assert cells[["age", "observed"]].to_numpy().tolist() == [[62, 0.04], [61, 0.02], [60, 0.01]]


def test_a_forecast_without_bounds_gets_point_scores_only(panel, forecast):
    assert list(score(forecast.drop(columns=["lower", "upper"]), panel)) == [
        "mse",
        "mae",
        "mdape",
        "deviance",
    ]


def test_nothing_to_score_is_an_error(panel, forecast):
    with pytest.raises(DataError, match="no observed cell"):
        score(forecast.assign(year=1990), panel)


def test_groups_keep_their_order(panel, forecast):
    cells = compare(forecast, panel).assign(model=["z", "a", "z"])
    table = summarise(cells, "model")
    assert list(table["model"]) == ["z", "a"]
    assert list(table["mae"]) == pytest.approx([0.0065, 0.004])


def cells_with_errors(**errors):
    rows = [
        {"model": model, "country": country, "rate": 1 + error}
        for model, values in errors.items()
        for country, error in zip("ABCD", values, strict=False)
    ]
    return pd.DataFrame(rows).assign(sex="male", observed=1.0, deaths=1.0, exposure=1.0)


def test_share_beating_counts_strict_wins_among_shared_populations():
    cells = cells_with_errors(new=[0.1, -0.1, 0.2, 0.3], old=[0.2] * 4, partial=[0.1, 0.1])
    shares = share_beating(cells, "old")
    assert list(shares) == ["model", "beats_old_mse", "beats_old_mdape"]
    assert list(shares["model"]) == ["new", "old", "partial"]
    np.testing.assert_array_equal(shares["beats_old_mse"], [50, np.nan, 100])


def test_share_beating_names_an_absent_reference():
    with pytest.raises(DataError, match=r"no model 'lc10'.*new"):
        share_beating(cells_with_errors(new=[0.1]), "lc10")

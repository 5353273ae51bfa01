"""Skill, fifty years, official forecasts and small populations: right answers, and no look-ahead."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest

import mortlab
from mortlab import DataError, evaluation
from mortlab.models.classical.naive import Naive


@pytest.fixture(scope="module")
def two(demo):
    return demo.select(countries=["SIM_A", "SIM_B"])


def cells_of(model, errors):
    country, age = np.indices(errors.shape).reshape(2, -1)
    keys = {"model": model, "origin": 2000, "country": country, "sex": "male", "year": 2001, "age": age}
    return pd.DataFrame(keys).assign(
        rate=0.01 * (1 + errors.ravel()), observed=0.01, deaths=4.0, exposure=400.0
    )


def test_skill_is_paired_so_a_steady_lead_is_clear_and_a_patchy_one_is_not():
    errors = np.random.default_rng(0).lognormal(-3, 1, (12, 1)) * np.ones(5)
    patchy = errors * np.where(np.arange(12)[:, None] % 2, 0.5, 1.5)
    models = {"naive": errors, "steady": 0.9 * errors, "patchy": patchy}
    cells = pd.concat([cells_of(*model) for model in models.items()], ignore_index=True)
    ranking = evaluation.rank_by_skill(cells, "mae").set_index("model")
    np.testing.assert_allclose(ranking.loc["steady", ["skill", "lower", "upper"]].to_numpy(float), 10)
    assert ranking["tied_with"][["naive", "steady"]].tolist() == ["patchy", "patchy"]
    with pytest.raises(DataError, match="different cells"):
        evaluation.rank_by_skill(cells[1:])


def test_a_forecast_file_is_scored_at_its_own_level(two):
    forecast = mortlab.model("naive").fit(two.select(ages=(60, 62), years=(None, 2000))).forecast(5)
    rows = forecast.to_frame(0.8)
    rows.attrs["level"] = 0.8
    pd.testing.assert_frame_equal(mortlab.score(rows, two), mortlab.score(forecast, two, level=0.8))
    with pytest.raises(DataError, match=r"level 0\.8, not 0\.5"):
        mortlab.score(rows, two, level=0.5)


def test_a_steady_trend_is_forecast_without_error_and_a_step_shows_in_its_band(two):
    rate = two.rate[:, :1] * np.exp(-0.01 * np.arange(len(two.years)))[:, None] + 1e-9
    rate = rate * np.where(two.years > 2000, 0.9, 1)[:, None]
    panel = replace(two, deaths=rate * two.exposure, rate=rate)
    cells = evaluation.fifty_years(panel, "naive", [1980, 1985], paths=0)
    assert set(cells["origin"]) == {1985}  # in 1980, four of the 31 years had been pandemic ones
    bands = evaluation.by_band(cells).query("age == 0").set_index("band")
    assert bands["mae"][["1-5", "6-10", "11-15"]].max() < 0.03
    assert (bands["bias"][["16-25", "26-35"]] < -0.8).all()


def test_the_quick_bounds_are_those_of_whole_life_tables(two):
    one = two.select(countries="SIM_A")
    cells = evaluation.fifty_years(one, "lc", [2005], paths=1000).query("age == 65")
    past = one.select(years=(None, 2005))
    forecast = mortlab.model("lc").fit(past).forecast(14)
    slow = mortlab.life_expectancy(forecast, 65, history=past, observed=True, year=forecast.years)
    np.testing.assert_allclose(cells["upper"] - cells["lower"], slow["upper"] - slow["lower"], rtol=0.12)


def test_lee_carter_matches_the_published_row(hmd):
    cells = evaluation.fifty_years(hmd, [{"model": "lc", "window": 50}], paths=0)
    assert cells["country"].nunique() == 40
    assert cells.groupby(["origin", "country"]).ngroups == pytest.approx(255, abs=2)
    published = [0.54, 0.80, 1.20, 1.69, 2.18, 2.82]
    np.testing.assert_allclose(evaluation.by_band(cells).query("age == 0")["mae"], published, atol=0.15)


def projections(folder, *rows):
    header = "revision,hmd_code,sex,period_start,period_end,e0"
    (folder / "office_projected_e0.csv").write_text("\n".join([header, *rows]))
    return evaluation.read_official(folder)


def test_official_periods_are_scored_on_their_whole_observed_years(two, tmp_path):
    rows = [
        "X_2008,SIM_A,male,2010,2015,80",
        "X_2008,SIM_A,male,2020,2021,81",
        "X_2008,ELSE,male,2010,2015,80",
    ]
    cells = evaluation.against_official(two, "naive", projections(tmp_path, *rows), [2])
    observed = mortlab.life_expectancy(two, 0, year=range(2011, 2015)).query(
        "country == 'SIM_A' and sex == 'male'"
    )
    np.testing.assert_allclose(cells["observed"], [observed["ex"].mean()] * 2)
    with pytest.raises(DataError, match="No official projection"):
        evaluation.against_official(two, "naive", projections(tmp_path, *rows[1:]))
    with pytest.raises(DataError, match=r"office_projected_e0\.csv"):
        projections(tmp_path, "soon,SIM_A,male,2010,2015,80")


@dataclass(frozen=True, kw_only=True)
class Pooled(Naive):
    pooled = True


@pytest.mark.parametrize("model", [Naive(), Pooled(), "panelnet"], ids=["alone", "pooled", "applied"])
def test_no_forecast_sees_a_year_after_its_origin(model, two, tmp_path):
    factor = np.where(two.years > 2007, 1.5, 1)[:, None]
    official = projections(tmp_path, "2009,SIM_A,male,2010,2015,80")

    def forecasts(panel):
        small, large = (panel.select(countries=name, ages=(60, 75)) for name in panel.countries)
        return [
            *evaluation.against_official(panel, model, official, [2])["ex"],
            *evaluation.fifty_years(panel, model, [2007], paths=0)["ex"],
            *evaluation.small_populations(small, large, model, [2007])["rate"],
        ]

    assert forecasts(replace(two, deaths=two.deaths * factor, rate=two.rate * factor)) == forecasts(two)

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from mortlab.data.panel import Panel
from mortlab.errors import DataError, MortlabWarning
from mortlab.lifetables import annuity, assurance, cohort_rates, kannisto, life_expectancy, life_table
from mortlab.lifetables.columns import infant_ax
from mortlab.models.forecast import Forecast, LogNormalSpread


def frame_of(rate, ages=range(111), years=(2000,)):
    """Rates from a function of year and age."""
    cells = pd.MultiIndex.from_product([years, ages], names=["year", "age"]).to_frame(index=False)
    return cells.assign(country="X", sex="female", rate=rate(cells["year"], cells["age"]))


def logistic(year, age):
    return 1 / (1 + np.exp(2.9 - 0.12 * (age + 0.5 - 80) + 0.02 * (year - 2000)))


def forecast_of(frame, deviation=0.05):
    panel = Panel.from_frame(frame)
    spread = LogNormalSpread(np.array(deviation**2))
    return Forecast(panel.populations, panel.years, panel.ages, panel.age_widths, panel.rate, spread, "test")


@pytest.fixture(scope="module")
def published(shared):
    table = pd.read_csv(shared / "formats/life_table/fltper_1x1.txt", sep=r"\s+", skiprows=2)
    return table.assign(year=table["Year"], age=table["Age"].str.rstrip("+").astype(int))


def mx_of(published):
    return published[["year", "age"]].assign(country="GBR", sex="female", rate=published["mx"])


@pytest.mark.parametrize("closure", ["kannisto", "open"])
def test_life_expectancy_matches_the_hmd_table_in_every_year(published, closure):
    both = life_expectancy(mx_of(published), [0, 65], closure=closure).merge(published, on=["year", "age"])
    assert len(both) == 2 * 97
    assert (both["ex_x"] - both["ex_y"]).abs().max() < 0.02


def test_every_column_matches_the_hmd_table(published):
    ours = life_table(mx_of(published), closure="open")
    for column, rounding in {
        "qx": 2e-5,
        "ax": 0.006,
        "lx": 6,
        "dx": 1.5,
        "Lx": 6,
        "Tx": 400,
        "ex": 0.01,
    }.items():
        np.testing.assert_allclose(ours[column], published[column], atol=rounding, err_msg=column)


def test_deaths_and_exposures_give_the_hmd_s_life_expectancy_at_birth(shared, hmd):
    theirs = pd.read_csv(shared / "formats/bulk_popname/E0per.txt", sep=r"\s+", skiprows=2, na_values=".")
    theirs = theirs.rename(columns={"PopName": "country", "Year": "year"}).rename(columns=str.lower)
    ours = life_expectancy(hmd.select(countries=["NOR", "SWE"], years=(1900, 2010)), 0)
    both = ours.merge(theirs.melt(["country", "year"], var_name="sex"))
    assert len(both) == 2 * 3 * 111
    assert (both["ex"] - both["value"]).abs().max() < 0.02


def test_a_table_that_stops_at_89_is_closed_close_to_the_whole_one(published):
    recent = published[published["year"] >= 1980]
    ours = life_table(mx_of(recent[recent["age"].between(60, 89)]))
    assert (ours["age"].min(), ours["age"].max(), ours["lx"].iloc[0]) == (60, 110, 100_000)
    np.testing.assert_allclose(ours.query("age == 65")["ex"], recent.query("age == 65")["ex"], atol=0.06)


@pytest.mark.parametrize("top", [110, 85])
def test_age_groups_give_the_life_expectancy_of_single_ages(published, top):
    starts = np.array([0, 1, *range(5, top + 1, 5)])
    group = starts[np.searchsorted(starts, published["age"], side="right") - 1]
    sums = published.assign(
        deaths=published["mx"] * published["Lx"].clip(0.1), exposure=published["Lx"].clip(0.1)
    )
    sums = sums.assign(age=group).groupby(["year", "age"], as_index=False)[["deaths", "exposure"]].sum()
    widths = sums["age"].map(dict(zip(starts, np.diff(starts, append=np.inf), strict=True)))
    panel = Panel.from_frame(sums.assign(country="GBR", sex="female", age_width=widths))
    ours = life_table(panel)
    assert list(ours["age"].unique()) == [0, 1, *range(5, 111, 5)]
    np.testing.assert_allclose(ours.query("age == 0")["ex"], published.query("age == 0")["ex"], atol=0.02)
    np.testing.assert_allclose(ours.query("age == 70")["mx"], panel.rate[0, :, 15], rtol=1e-6)


def test_infant_ax_follows_andreev_and_kingkade():
    m0 = np.array([0.01, 0.05, 0.1])
    np.testing.assert_allclose(infant_ax(m0, "male"), [0.1293355, 0.1913305, 0.29915])
    np.testing.assert_allclose(infant_ax(m0, "female"), [0.1284773, 0.2407145, 0.31411])


def test_kannisto_finds_the_optimum_of_a_general_optimiser_on_thin_data():
    rng, ages = np.random.default_rng(1), np.arange(80, 111)
    exposure = rng.uniform(20, 3000, (25, 1)) * np.exp(-0.25 * (ages - 80))
    deaths = rng.poisson(exposure * logistic(2000, ages)).astype(float)
    for fitted, d, e in zip(kannisto.fit(deaths, exposure, ages), deaths, exposure, strict=True):

        def loss(p, d=d, e=e):
            mu = 1 / (1 + np.exp(-p[0] - p[1] * (ages + 0.5 - 80)))
            return (e * mu - d * np.log(mu)).sum()

        best = minimize(loss, [-2, 0.1], method="Nelder-Mead", bounds=[(-30, np.log(5)), (0, 5)])
        assert loss(fitted) <= best.fun + 1e-6


def test_the_closure_continues_a_logistic_curve_exactly():
    table = life_table(frame_of(logistic, range(50, 90)))
    np.testing.assert_allclose(table["mx"], logistic(2000, np.arange(50, 111)), rtol=1e-5)
    assert table["qx"].iloc[-1] == 1


def test_a_year_that_cannot_be_closed_is_named_and_left_out():
    frame = frame_of(lambda y, x: logistic(y, x) * ((y == 2000) | (x < 80)), years=(2000, 2001))
    with pytest.warns(MortlabWarning, match="X female at age 0 in 2001"):
        assert list(life_expectancy(frame)["year"]) == [2000]


def test_a_missing_rate_spoils_only_the_ages_below_it():
    whole = frame_of(logistic)
    with pytest.warns(MortlabWarning, match="31 of 111 rows"):
        table = life_table(whole.assign(rate=whole["rate"].where(whole["age"] != 30)))
    np.testing.assert_allclose(table["ex"], life_table(whole)["ex"][31:])


def test_an_open_table_ends_at_the_last_age_with_deaths():
    frame = frame_of(lambda y, x: np.where(x < 100, 0.2, np.where(x < 105, 0, np.nan)), range(90, 111))
    assert life_expectancy(frame, closure="open")["ex"].item() == pytest.approx(5)


def test_each_population_is_valued_in_its_own_last_year():
    frames = [frame_of(logistic, years=(2000, 2001)), frame_of(logistic).assign(country="Y")]
    assert list(annuity(pd.concat(frames), 65, 0.03)["year"]) == [2001, 2000]


def test_young_ages_are_not_extended_but_serve_temporary_values():
    frame = frame_of(lambda y, x: 0.01, range(20, 60))
    with pytest.raises(DataError, match="truncate"):
        life_expectancy(frame)
    p = 0.995 / 1.005
    assert life_expectancy(frame, closure="truncate")["ex"].item() == pytest.approx((1 - p**40) / 0.01)
    assert annuity(frame, 40, 0.0, term=20)["value"].item() == pytest.approx((1 - p**20) / (1 - p))


@pytest.mark.parametrize("closure", ["kannisto", "open"])
@pytest.mark.parametrize("interest", [0.04, 0.0, -0.01])
@pytest.mark.parametrize(("term", "deferral"), [(None, 0), (10, 0), (None, 5), (60, 3), (4, 50)])
def test_constant_mortality_gives_geometric_series(closure, interest, term, deferral):
    frame, v = frame_of(lambda y, x: 0.05), 1 / (1 + interest)
    terms = {"term": term, "deferral": deferral, "closure": closure}

    def due(q):
        r = v * (1 - q)
        return r**deferral * (1 - r ** (term or np.inf)) / (1 - r)

    q = 0.05 / 1.025
    row = annuity(frame, 65, interest, **terms).iloc[0]
    assert row["value"] == pytest.approx(due(q))
    assert row["standard_stress"] == pytest.approx(due(0.8 * q))
    immediate = annuity(frame, 65, interest, timing="immediate", **terms)
    assert immediate["value"].item() == pytest.approx(v * (1 - q) * due(q))
    assert assurance(frame, 65, interest, **terms)["value"].item() == pytest.approx(v * q * due(q))


def test_de_moivre_s_law_gives_its_closed_forms():
    frame = frame_of(lambda y, x: 1 / (100 - x - 0.5), range(40, 100))
    certain = (1 - 1.05**-35) / 0.05
    assert life_expectancy(frame, 65, closure="open")["ex"].item() == pytest.approx(17.5)
    assert assurance(frame, 65, 0.05, closure="open")["value"].item() == pytest.approx(certain / 35)
    assert annuity(frame, 65, 0.05, closure="open")["value"].item() == pytest.approx((1 - certain / 35) * 21)


def test_a_cohort_runs_along_the_diagonal_through_history_and_forecast():
    history = Panel.from_frame(frame_of(logistic, years=range(1980, 2001)))
    forecast = forecast_of(frame_of(logistic, range(55, 101), range(2001, 2060)))
    ages = np.arange(40, 111)
    table = life_table(forecast, cohort=1940, history=history)
    assert list(table["age"]) == list(ages)
    np.testing.assert_allclose(table["mx"], logistic(1940 + ages, ages), rtol=1e-5)
    np.testing.assert_allclose(
        cohort_rates(forecast, 1940, history=history)["rate"], table["mx"][:61], rtol=1e-5
    )
    later = table[table["age"] >= 50]
    by_hand = (later["lx"] / later["lx"].iloc[0] * 1.03 ** -np.arange(61.0)).sum()
    value = annuity(forecast, 50, 0.03, year=1990, history=history, paths=0)["value"].item()
    assert value == pytest.approx(by_hand, abs=2e-3)  # the sum by hand stops at 110


def test_a_cohort_that_outlives_the_forecast_gets_a_warning():
    forecast = forecast_of(frame_of(logistic, years=range(2001, 2011)))
    with pytest.warns(MortlabWarning, match="forecast up to 2046"):
        annuity(forecast, 65, 0.03, paths=0)


def test_intervals_and_stress_are_the_values_at_the_quantiles_of_the_rates():
    """In one year all rates move by one normal factor, so each quantile is known."""
    frame = frame_of(lambda y, x: 0.1, range(60, 101))
    forecast = forecast_of(frame, 0.1)
    row = life_expectancy(forecast, 65, paths=20_000, level=0.9).iloc[0]
    assert [row["lower"], row["upper"]] == pytest.approx(10 * np.exp([-0.1645, 0.1645]), rel=0.005)
    stressed = annuity(frame.assign(rate=0.1 * np.exp(-0.2576)), 65, 0.02)["value"].item()
    assert annuity(forecast, 65, 0.02, basis="period", paths=20_000)["stress"].item() == pytest.approx(
        stressed, rel=0.01
    )


def test_the_interval_of_the_observed_value_holds_poisson_noise():
    frame = frame_of(logistic, range(60, 101)).assign(exposure=300.0)
    rng = np.random.default_rng(0)
    years = pd.concat([frame.assign(year=year) for year in range(1000, 2000)])
    history = Panel.from_frame(years.assign(deaths=rng.poisson(years["rate"] * 300)))
    row = life_expectancy(forecast_of(frame, 1e-9), 65, history=history, observed=True).iloc[0]
    seen = life_expectancy(history, 65, closure="kannisto")["ex"]
    assert 0.92 < seen.between(row["lower"], row["upper"]).mean() < 0.98


def test_a_forecast_file_is_valued_like_its_forecast():
    forecast = forecast_of(frame_of(logistic, range(60, 101), range(2001, 2050)))
    expected = annuity(forecast, 65, 0.03, paths=0)
    pd.testing.assert_frame_equal(annuity(forecast.to_frame(), 65, 0.03), expected)


def test_seeded_random_rates_give_coherent_tables(demo):
    rng = np.random.default_rng(3)
    part = demo.select(countries="SIM_E", years=(2000, 2021))
    rough = replace(part, rate=part.rate * rng.lognormal(0, 0.4, part.shape), exposure=part.exposure * np.nan)
    table = life_table(replace(rough, deaths=rough.exposure))
    groups = table.groupby(["sex", "year"])
    assert groups.ngroups == 44
    assert table["qx"].between(0, 1).all()
    np.testing.assert_allclose(groups["dx"].sum(), 100_000)
    np.testing.assert_allclose(groups["Lx"].sum(), groups["Tx"].first())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"age": 20}, "from 60 to 110"),
        ({"interest": 3}, "0.03 for 3%"),
        ({"interest": np.nan}, "yearly rate"),
        ({"year": 1990}, "cover 2000-2000"),
        ({"term": 0}, "term"),
        ({"closure": "gompertz"}, "kannisto, open or truncate"),
        ({"basis": "both"}, "period or cohort"),
    ],
)
def test_bad_terms_name_the_cure(arguments, message):
    with pytest.raises(DataError, match=message):
        annuity(frame_of(logistic, range(60, 90)), **({"age": 65, "interest": 0.03} | arguments))

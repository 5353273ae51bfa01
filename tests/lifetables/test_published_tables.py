"""A published life table gives back its own lx and ex. The tables here come from exact integrals."""

import numpy as np
import pandas as pd
import pytest

import mortlab

COMPLETE, ABRIDGED = np.arange(101), np.array([0, 1, *range(5, 91, 5)])


def exact_table(ages):
    """Of a force that falls in childhood, rises, and levels off at 0.45. The last group is open."""
    x = np.linspace(0, 160, 160_001)
    force = 0.03 * np.exp(-5 * x) + np.minimum(0.0003 + 0.00003 * np.exp(0.1 * x), 0.45)
    alive = 1e5 * np.exp(-np.append(0, np.cumsum(force[1:] + force[:-1]) / 2000))
    ahead = np.cumsum(np.append(alive[1:] + alive[:-1], 0)[::-1])[::-1] / 2000
    lx, total = alive[ages * 1000], ahead[ages * 1000]
    dx, lived = -np.diff(lx, append=0), -np.diff(total, append=0)
    columns = {"mx": dx / lived, "qx": dx / lx, "lx": lx, "ex": total / lx}
    return pd.DataFrame({"year": 2015, "age": [*ages[:-1], f"{ages[-1]}+"]} | columns)


@pytest.mark.parametrize("ages", [COMPLETE, ABRIDGED], ids=["complete", "abridged"])
@pytest.mark.parametrize(
    ("columns", "lx_error", "ex_error"),
    [
        (["mx", "qx", "lx", "ex"], 1e-4, 0.003),
        (["qx", "ex"], 1e-9, 0.06),
        (["lx", "ex"], 1e-9, 0.06),
        (["mx", "lx"], 1e-4, 0.003),
        (["mx"], 0.06, 0.06),
    ],
)
def test_its_own_columns_come_back(ages, columns, lx_error, ex_error):
    own = exact_table(ages)
    table = mortlab.life_table(mortlab.read(own[["year", "age", *columns]]))
    assert table["age"].tolist() == ages.tolist()
    np.testing.assert_allclose(table["lx"], own["lx"], rtol=lx_error)
    np.testing.assert_allclose(table["ex"], own["ex"], atol=ex_error)


def test_a_table_that_stops_short_is_extended_to_fit_its_last_ex():
    own = exact_table(np.arange(106)).head(91)
    table = mortlab.life_table(mortlab.read(own))
    assert table["age"].max() == 110
    np.testing.assert_allclose(table["ex"][:91], own["ex"], atol=0.002)


@pytest.mark.parametrize("closure", ["kannisto", "open", "truncate"])
@pytest.mark.parametrize("last", [62, 100, 110, 120])
def test_de_moivres_table_closes_itself(last, closure):
    ages = np.arange(40, last + 1)
    panel = mortlab.read(pd.DataFrame({"year": 2015, "age": ages, "qx": 1 / (last + 1 - ages)}))
    table = mortlab.life_table(panel, closure=closure)
    ages = ages[:-1] if (last, closure) == (110, "truncate") else ages  # 110 is read as 110+
    assert table["age"].tolist() == ages.tolist()
    np.testing.assert_allclose(table["lx"], 1e5 * (last + 1 - ages) / (last - 39))
    if closure != "truncate":
        np.testing.assert_allclose(table["ex"], (last + 1 - ages) / 2)
        value = mortlab.annuity(panel, 60, 0.0, closure=closure)["value"]
        assert value.item() == pytest.approx((last - 58) / 2)


def test_the_hmds_table_comes_back_at_every_age(shared):
    path = shared / "formats/life_table/fltper_1x1.txt"
    own, table = pd.read_csv(path, sep=r"\s+", skiprows=2), mortlab.life_table(mortlab.read(path))
    np.testing.assert_allclose(table["ex"], own["ex"], atol=0.012)
    np.testing.assert_allclose(table["lx"], own["lx"], atol=8)


def test_years_that_a_country_lacks_are_named(demo):
    frame = demo.select(countries=["SIM_A", "SIM_B"], sexes="male", years=(2015, 2019)).to_frame()
    panel = mortlab.read(frame[(frame["country"] == "SIM_A") | (frame["year"] < 2018)])
    for make in (mortlab.life_table, mortlab.life_expectancy):
        with pytest.warns(mortlab.MortlabWarning, match=r"no rows, for SIM_B male in 2018, 2019\."):
            make(panel, year=[2017, 2018, 2019])


@pytest.mark.parametrize(
    "ages", [COMPLETE, np.array([0, 1, *range(5, 101, 5)])], ids=["complete", "abridged"]
)
def test_rates_that_stop_at_85_close_alike_with_or_without_empty_rows(ages):
    """As in CDC WONDER, which has deaths up to 100+ but no population from 85."""
    own = exact_table(ages)
    frame = own[["year", "age"]].assign(rate=own["mx"].where(ages < 85))
    padded, cut = (
        mortlab.life_expectancy(mortlab.read(rows))["ex"].item() for rows in (frame, frame.dropna())
    )
    assert padded == pytest.approx(cut, abs=1e-6)
    assert padded == pytest.approx(own["ex"][0], abs=0.1)


def test_the_exposures_behind_a_table_are_not_its_life_expectancy():
    own = exact_table(ABRIDGED)
    frame = own[["year", "age"]].assign(Ex=100.0).join(own[["qx", "lx", "ex"]])
    np.testing.assert_allclose(mortlab.life_table(mortlab.read(frame))["ex"], own["ex"], atol=0.06)

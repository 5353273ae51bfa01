"""Files that other people saved, against the values noted beside them."""

import numpy as np
import pandas as pd
import pytest

from mortlab.data.reading import read
from mortlab.errors import DataError


def cell(panel, statistic, sex, year, age):
    (country,) = panel.countries
    values = getattr(panel, statistic)[panel.position(country, sex)]
    return values[year - panel.years[0], panel.ages.tolist().index(age)]


@pytest.mark.parametrize(
    ("folder", "country", "years", "sex", "values"),
    [
        ("abridged_5x1", "LTU", (1959, 2020), "male", {"deaths": 2547.62, "exposure": 65786.49}),
        ("life_table", "GBR_NP", (1922, 2018), "female", {"rate": 0.01091}),
        ("rates_exposures", "ESP", (1908, 2018), "male", {"rate": 0.017156, "exposure": 196839.63}),
        ("no_title", "unnamed", (1950, 2020), "male", {"deaths": 1595.18, "exposure": 42462.05}),
        ("blank_title", "unnamed", (1959, 2014), "male", {"deaths": 26112.18, "exposure": 489253.16}),
        ("xlsx", "unnamed", (1950, 2021), "male", {"rate": 0.027511}),
        ("semicolon_long", "CHE", (1950, 2016), "male", {"rate": 0.014737}),
    ],
)
def test_each_format_gives_its_known_value(shared, folder, country, years, sex, values):
    panel = read(*sorted((shared / "formats" / folder).iterdir()))
    assert (panel.countries, (panel.years[0], panel.origin)) == ((country,), years)
    assert {name: cell(panel, name, sex, 2000, 65) for name in values} == values
    assert panel.has_counts.all() == ("exposure" in values)


def test_age_groups_keep_their_widths(shared):
    panel = read(shared / "formats/abridged_5x1")
    assert panel.ages.tolist() == [0, 1, *range(5, 111, 5)]
    assert panel.age_widths.tolist() == [1, 4, *[5] * 21, np.inf]


def test_deaths_follow_from_rates_and_exposures(shared):
    panel = read(shared / "formats/rates_exposures")
    assert cell(panel, "deaths", "male", 2000, 65) == pytest.approx(0.017156 * 196839.63)


def test_a_life_table_gives_no_deaths_and_its_qx_agrees_with_its_mx(shared):
    path = shared / "formats/life_table/fltper_1x1.txt"
    from_mx, from_qx = read(path), read(path, statistic="qx")
    assert np.isnan(from_mx.deaths).all()
    assert cell(from_qx, "rate", "female", 2000, 65) == pytest.approx(0.01085 / (1 - 0.01085 / 2))
    np.testing.assert_allclose(from_qx.rate[..., 1:110], from_mx.rate[..., 1:110], atol=2e-5)


def test_the_file_without_ages_is_refused(shared):
    with pytest.raises(DataError, match=r"E0per.txt has no ages.*PopName, Year, Female"):
        read(shared / "formats/bulk_popname/E0per.txt")


def test_the_whole_hmd_matches_a_plain_parser(shared, hmd):
    assert (len(hmd.countries), hmd.shape) == (50, (150, 271, 111))
    assert hmd.edition == "Human Mortality Database, last modified 2022-07-20"
    for item, values in {"Deaths": hmd.deaths, "Exposures": hmd.exposure}.items():
        plain = pd.read_csv(shared / f"hmd/BEL.{item}_1x1.txt", sep=r"\s+", skiprows=2, na_values=".")
        ours = values[hmd.position("BEL", "male"), np.isin(hmd.years, plain["Year"])]
        np.testing.assert_array_equal(ours.ravel(), plain["Male"])
    assert not hmd.observed[hmd.position("BEL", "male"), 1916 - 1751].any()

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from mortlab.data.panel import Panel
from mortlab.errors import DataError
from mortlab.evaluation.protocol import Protocol, impute_rates, merge_countries
from mortlab_study.models.forest import Forest


def panel_of(*rows):
    return Panel.from_frame(
        pd.DataFrame(rows, columns=["country", "sex", "year", "age", "deaths", "exposure"])
    )


def test_a_merged_country_sums_counts_where_all_parts_are_known():
    panel = panel_of(
        ("EAST", "male", 2000, 0, 1, 100),
        ("WEST", "male", 2000, 0, 11, 300),
        ("WEST", "male", 2001, 0, 9, 300),
        ("OTHER", "male", 2001, 0, 5, 50),
    )
    merged = merge_countries(panel, "ALL", ["EAST", "WEST"])
    assert merged.to_frame().to_numpy().tolist() == [
        ["ALL", "male", 2000, 0, 12, 400, 0.03],
        ["OTHER", "male", 2001, 0, 5, 50, 0.1],
    ]


@pytest.mark.parametrize(
    ("name", "parts", "message"),
    [("C", ["A", "B"], "already"), ("ALL", ["A", "X"], "no country 'X'"), ("ALL", ["A", "C"], "no sum")],
)
def test_a_merge_that_cannot_be_made_says_why(name, parts, message):
    panel = panel_of(("A", "male", 2000, 0, 1, 9), ("B", "male", 2000, 0, 1, 9), ("C", "male", 2001, 0, 1, 9))
    with pytest.raises(DataError, match=message):
        merge_countries(panel, name, parts)


def test_imputation_takes_the_donors_mean_for_that_sex_year_and_age():
    panel = panel_of(
        ("A", "male", 2000, 0, 0, 10),
        ("A", "male", 2000, 1, 0, 0),
        ("A", "male", 2000, 2, 3, 10),
        ("B", "male", 2000, 0, 1, 10),
        ("B", "male", 2000, 1, 4, 10),
        ("B", "male", 2001, 0, 7, 10),
        ("B", "female", 2000, 0, 9, 10),
        ("C", "male", 2000, 0, 3, 10),
        ("OUTSIDER", "male", 2000, 0, 8, 10),
    )
    filled = impute_rates(panel, ["A", "B", "C"])
    np.testing.assert_allclose(filled.rate[0], [[0.2, 0.4, 0.3], [np.nan] * 3])
    np.testing.assert_allclose(filled.deaths[0, 0], [2, np.nan, 3])


def test_prepared_training_data_ignores_the_years_after_the_origin(demo):
    protocol = Protocol(
        origin=1999,
        horizon=5,
        countries=["SUM", "SIM_C", "SIM_E"],
        ages=(0, 99),
        merge={"SUM": ["SIM_A", "SIM_B"]},
        impute=True,
    )
    later = np.where(demo.years > 1999, 3.0, 1.0)[:, None]
    changed = replace(demo, deaths=demo.deaths * later, rate=demo.rate * later)
    seen = protocol.training_data(demo, Forest())
    assert (demo.select(countries="SIM_E", years=(None, 1999)).rate == 0).any()
    assert seen.countries == ("SIM_C", "SIM_E", "SUM")
    assert (seen.rate > 0).all()
    np.testing.assert_array_equal(protocol.training_data(changed, Forest()).rate, seen.rate)
    np.testing.assert_allclose(protocol.scored_data(changed).rate, 3 * protocol.scored_data(demo).rate)

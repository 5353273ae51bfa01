from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from mortlab import DataError, MortlabWarning, Panel
from mortlab.pensions.experience import experience


def scaled(panel, factor):
    return replace(panel, deaths=panel.deaths * factor, rate=panel.rate * factor)


def test_the_interval_is_garwoods_and_credibility_the_square_root_rule(makeham):
    cells = pd.DataFrame({"country": "S", "sex": "male", "year": [2015, 2016], "age": 65, "deaths": [10, 0]})
    exposure = 8 / makeham.rate[0, 0, 45]
    table = experience(Panel.from_frame(cells.assign(exposure=exposure)), makeham, by="year")
    # The published 95% limits of a Poisson mean, for counts of 10 and 0.
    np.testing.assert_allclose(8 * table[["lower", "upper"]], [[4.795, 18.390], [0, 3.689]], atol=1e-3)
    assert table["multiplier"][0] == pytest.approx(1 + 0.25 * np.sqrt(10 / 1082))


def test_bands_and_years_add_up(nation):
    scheme = scaled(nation.select(ages=(57, 84), years=(2010, 2019)), 0.8)
    whole = experience(scheme, nation)
    assert experience(scheme, nation, by="age")["ages"].tolist()[:4] == ["57-59", "60-69", "70-79", "80-84"]
    for by in ("age", "year"):
        parts = experience(scheme, nation, by=by)
        np.testing.assert_allclose(parts["ratio"], 0.8)
        np.testing.assert_allclose(parts.groupby("sex")["expected"].sum(), whole["expected"])


def test_age_groups_and_a_total_meet_the_references_own_mix(nation):
    cells = nation.select(ages=(60, 89)).to_frame().assign(sex="total", age=lambda f: f["age"] // 5 * 5)
    groups = cells.groupby(["country", "sex", "year", "age"], as_index=False)[["deaths", "exposure"]].sum()
    assert experience(Panel.from_frame(groups), nation)["ratio"].item() == pytest.approx(1)
    men = nation.select(sexes="male", ages=(60, 89))
    assert experience(men, Panel.from_frame(groups))["ratio"].item() > 1.05


def test_cells_beyond_the_reference_are_counted_in_a_warning(nation):
    with pytest.warns(MortlabWarning, match="244 cells .* 2018-2019"):
        table = experience(nation, nation.select(years=(1990, 2017)))
    np.testing.assert_allclose(table["ratio"], 1)
    with pytest.raises(DataError, match="no rates for the data's years"):
        experience(nation.select(years=(2015, 2019)), nation.select(years=(1990, 2000)))


def test_intervals_cover_the_true_ratio(nation):
    part, rng = nation.select(sexes="male", ages=(60, 90)), np.random.default_rng(0)
    cells = pd.concat(part.to_frame().assign(country=f"S{n}") for n in range(15))
    cells["exposure"] /= 3000
    cells["deaths"] = rng.poisson(0.85 * cells.pop("rate") * cells["exposure"])
    table = experience(Panel.from_frame(cells), nation, by="year")
    assert 0.93 < ((table["lower"] < 0.85) & (table["upper"] > 0.85)).mean() < 0.99

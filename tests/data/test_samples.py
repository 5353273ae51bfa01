"""Invented files in publishers' layouts give the values that they were made from."""

import csv
import re
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import mortlab

FOLDER = Path(__file__).with_name("published")
with (FOLDER / "expected.csv").open(encoding="utf-8") as listing:
    ROWS = list(csv.DictReader(listing))
CURES = {"rates_per_100000": ("--per 100000", {"per": 100_000})}
WARNINGS = {
    "partial_last_year": "deaths of 2019 .* incomplete",
    "different_years": "no exposures in 2000-2002 and no deaths in 2019-2020",
    "january_population": "no exposures in 2019",
    "eurostat_tsv": "no deaths in 2010",
}


@cache
def opened(case, files, options):
    paths = [FOLDER / case / name for name in files.split(";")]
    given = {"countries": options.removeprefix("--country ") or None}
    if case in CURES:
        with pytest.raises(mortlab.DataError, match=f"{CURES[case][0]}\\."):
            mortlab.read(*paths, **given)
        given |= CURES[case][1]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return mortlab.read(*paths, **given), " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['case']}-{row['sex']}-{row['column']}")
def test_each_sample_gives_its_value(row):
    panel, warned = opened(row["case"], row["files"], row["options"])
    assert re.search(WARNINGS.get(row["case"], "^$"), warned)
    assert len(panel.countries) == 1
    year, age = int(row["year"] or panel.origin), int(row["age"])
    if row["column"] in ("lx", "ex"):
        table = mortlab.life_table(panel, year=year).set_index(["sex", "age"])
        found = table.loc[(row["sex"], age), row["column"]]
    else:
        values = getattr(panel, row["column"])[panel.position(*panel.countries, row["sex"])]
        found = values[year - panel.years[0], panel.ages.tolist().index(age)]
    expected = float(row["value"] or np.nan)
    assert found == pytest.approx(expected, rel=float(row["rel_tolerance"] or 0), nan_ok=True)

import json
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pyarrow.parquet as pq
import pytest
from data.samples import tidy

from mortlab.data import writing
from mortlab.data.reading import read, read_forecast
from mortlab.data.writing import write_panel, write_table
from mortlab.errors import DataError

ENDINGS = ["csv", "parquet", "xlsx"]
NAMES = ["=1+1", "+x", "'=quoted", "@home", 'a, "b"', "NA", "007", "Côte d'Or"]


def awkward_panels(demo):
    counts = demo.select(countries=["SIM_A", "SIM_E"], ages=(80, 85), years=(2015, 2021)).exclude_years(
        [2017]
    )
    rate = counts.rate.copy()
    rate[-1, -1, -2:] = np.nan
    rates = replace(counts, deaths=counts.deaths * np.nan, exposure=counts.exposure * np.nan, rate=rate)
    return counts, replace(rates, age_widths=np.array([1, 1, 1, 1, 1, np.inf]))


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_panel_reads_back_the_same(tmp_path, demo, ending):
    for panel in awkward_panels(demo):
        write_panel(panel, tmp_path / f"data.{ending}")
        back = read(tmp_path / f"data.{ending}")
        assert (back.populations, back.edition) == (panel.populations, "simulated")
        for name in ("years", "ages", "age_widths", "deaths", "exposure", "rate"):
            np.testing.assert_allclose(
                getattr(back, name), getattr(panel, name), rtol=1e-15 * (ending == "xlsx")
            )


def test_a_data_file_has_the_promised_columns_and_keeps_its_edition(tmp_path):
    write_panel(replace(read(tidy()), edition="Second edition"), tmp_path / "a.parquet")
    assert pq.read_schema(tmp_path / "a.parquet").names == [*tidy().columns, "rate"]
    assert read(tmp_path / "a.parquet").edition == "Second edition"


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_forecast_reads_back_with_its_names_as_text(tmp_path, ending):
    frame = pd.DataFrame({"country": NAMES, "sex": "male", "year": 2030, "age": 65})
    frame = frame.assign(rate=0.125, lower=0.0, upper=1.25e-7)
    write_table(frame, tmp_path / f"forecast.{ending}")
    pd.testing.assert_frame_equal(read_forecast(tmp_path / f"forecast.{ending}"), frame)


def test_a_data_file_is_not_a_forecast(tmp_path):
    write_table(tidy(), tmp_path / "a.csv")
    with pytest.raises(DataError, match="no column rate, lower, upper"):
        read_forecast(tmp_path / "a.csv")


def test_text_never_becomes_a_formula(tmp_path):
    frame = pd.DataFrame({"=name": ["=1+1", "-2", "#N/A", "bell\a"], "change": -1.5})
    write_table(frame, tmp_path / "a.xlsx", {"model": "lc"})
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert [cell.data_type for cell in book.active["A"]] == ["s"] * 5
    assert json.loads(book.properties.description) == {"format": 1, "model": "lc"}
    write_table(frame, tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text().splitlines()[:3] == ["'=name,change", "'=1+1,-1.5", "'-2,-1.5"]


def test_parquet_is_repeatable_and_versioned(tmp_path, monkeypatch):
    for name in "ab":
        write_table(tidy(), tmp_path / f"{name}.parquet", {"seed": np.int64(1)})
    assert (tmp_path / "a.parquet").read_bytes() == (tmp_path / "b.parquet").read_bytes()
    assert json.loads(pq.read_schema(tmp_path / "a.parquet").metadata[b"mortlab"]) == {"format": 1, "seed": 1}
    monkeypatch.setattr(writing, "FORMAT_VERSION", 2)
    write_table(tidy(), tmp_path / "a.parquet")
    with pytest.raises(DataError, match="newer mortlab"):
        read(tmp_path / "a.parquet")


def test_a_failure_leaves_the_old_file(tmp_path):
    old = tmp_path / "a.xlsx"
    old.write_text("old")
    for path, frame, message in [
        (old, pd.DataFrame({"a": np.zeros(2**20)}), "do not fit"),
        (old / "b.csv", tidy(), "cannot be written"),
        (tmp_path / "a.doc", tidy(), "ending"),
        (tmp_path, tidy(), "is a folder"),
    ]:
        with pytest.raises(DataError, match=message):
            write_table(frame, path)
    assert (list(tmp_path.iterdir()), old.read_text()) == ([old], "old")

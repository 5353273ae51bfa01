"""The forecast on record: what it holds, that it can be scored, and that it is never replaced."""

import subprocess
import sys

import pandas as pd
import pytest

import mortlab
from mortlab_study import record


def test_a_record_is_scored_on_later_years_and_never_replaced(demo, tmp_path, monkeypatch):
    monkeypatch.setattr(record, "MODELS", {"panelnet": {}})
    past = demo.select(countries="SIM_A", years=(None, 2015))
    record.make(past, folder := tmp_path / "record")
    kept = (folder / "panelnet.parquet").read_bytes()
    with pytest.raises(mortlab.MortlabError, match="stays as it is"):
        record.make(demo, folder)
    assert (folder / "panelnet.parquet").read_bytes() == kept

    command = [sys.executable, "-m", "mortlab_study.record", str(folder), "demo"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    expected = mortlab.score(mortlab.model("panelnet").fit(past).forecast(6), demo.select(ages=(60, 89)))
    assert float(printed[1].split()[3]) == pytest.approx(expected["mdape"].item(), rel=1e-3)


@pytest.mark.parametrize("name", record.MODELS)
def test_the_committed_record_has_every_series_to_2035_and_no_observations(root, name):
    rows = pd.read_parquet(root / "outputs" / "record" / "2025" / f"{name}.parquet")
    assert list(rows) == ["country", "sex", "year", "age", "rate", "lower", "upper"]
    assert rows.groupby(["country", "sex"])["year"].max().tolist() == [2035] * 40
    assert rows["rate"].between(rows["lower"], rows["upper"]).all()

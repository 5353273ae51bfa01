from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pymort import MortXML

import mortlab
from mortlab.pensions.export import export
from mortlab.pensions.valuation import value


@pytest.fixture(scope="module")
def short(nation):
    return mortlab.model("lc-svd").fit(nation.select(sexes="male", ages=(60, 100))).forecast(12)


def test_q_is_the_life_tables(short):
    np.testing.assert_allclose(export(short)["qx"], mortlab.life_table(short)["qx"])


@pytest.mark.parametrize("kind", ["q", "improvement"])
@pytest.mark.parametrize("ending", [".csv", ".xlsx", ".parquet", ".xml"])
def test_mortlab_reads_back_the_same_table(short, tmp_path, kind, ending):
    export(short, tmp_path / f"table{ending}", kind=kind)
    back = mortlab.read(tmp_path / f"table{ending}")
    assert back.populations == short.populations
    pd.testing.assert_frame_equal(export(back).query("year <= 2031"), export(short), rtol=1e-8)


def test_pymort_reads_both_kinds(short, tmp_path):
    q = export(short, tmp_path / "q.xml").pivot(index="age", columns="year", values="qx")
    export(short, tmp_path / "scale.xml", kind="improvement")
    (table,), (scale, base) = (
        MortXML((tmp_path / f"{name}.xml").read_text()).Tables for name in ("q", "scale")
    )
    np.testing.assert_allclose(table.Values["vals"].unstack(), q)
    rebuilt = (1 - scale.Values["vals"].unstack()).cumprod(axis=1).mul(base.Values["vals"], axis=0)
    np.testing.assert_allclose(rebuilt, q.iloc[:, 1:])


def test_the_exported_table_values_pensions_as_the_forecast_does(forecast, tmp_path):
    export(forecast, tmp_path / "table.csv", kind="improvement")
    members = pd.DataFrame({"sex": ["male", "female"], "age": [55.5, 80], "pension": 1})
    both = [
        value(rates, members, "2024-05-01", 0.03, paths=0)
        for rates in (forecast, mortlab.read(tmp_path / "table.csv"))
    ]
    np.testing.assert_allclose(*(result.members["value"] for result in both), rtol=1e-4)


def test_each_population_has_its_own_xtbml_file_and_names_stay_text(forecast, tmp_path):
    named = replace(forecast, populations=(("<A & ../B>", "female"), ("<A & ../B>", "male")))
    export(named, tmp_path / "t.xml", base_year=2090)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["t_female.xml", "t_male.xml"]
    assert MortXML((tmp_path / "t_male.xml").read_text()).Tables[0].MetaData.Nation == "<A & ../B>"

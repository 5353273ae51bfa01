import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

NATION = "demo --country SIM_B --ages 55-100 --train-from 1995 --model lc-svd"
MEMBERS = "--members members.csv --date 2022-01-01"


@pytest.fixture
def member(run):
    Path("members.csv").write_text("id,sex,age,pension,spouse_fraction,spouse_age\n=A1,male,65,1,1,65\n")


def assumptions(path):
    return pd.read_excel(path, "assumptions", index_col=0)["setting"]


def test_a_published_table_gives_the_published_values(run, member):
    ages = np.arange(20, 121)
    q = -np.expm1(-0.00022 - 2.7e-6 * 1.124**ages * 0.124 / np.log(1.124))
    pd.DataFrame({"age": ages, "qx": q}).to_csv("sult.csv", index=False)
    Path("curve.csv").write_text("term,rate\n1,5%\n50,5%\n")
    table = "sult.csv --as-sex total --as-year 2000"
    result = run(
        f"value {table} {MEMBERS} --interest curve.csv --frequency 12 --member-values each.csv --json"
    )
    assert result.frame["value"].item() == pytest.approx(13.0860 + 1.8688, abs=2e-4)
    assert result.frame["stress"].isna().all() and "no improvement" in result.err
    assert pd.read_csv("each.csv")["id"].item() == "'=A1"
    single = run(f"annuity {table} --age 65 60.5 --interest 5% --frequency 12 --json").frame
    assert single["value"][0] == pytest.approx(13.0860, abs=1e-4) and single["age"][1] == 60.5


def test_one_member_is_the_annuity_and_the_workbook_repeats_the_run(run, member):
    terms = "--interest 0.03 --frequency 4 --timing immediate --paths 40 --exclude-years 2020-2021"
    assert run(f"value {NATION} {MEMBERS} {terms} --out scheme.xlsx").status == 0
    sheets = pd.read_excel("scheme.xlsx", None)
    couple = run(
        f"annuity {NATION} --sex male --age 65 --spouse-age 65 --spouse-fraction 1 {terms} --json"
    ).frame
    columns = ["value", "lower", "upper", "stress", "standard_stress"]
    np.testing.assert_allclose(sheets["mortlab"][columns], couple[columns])
    assert sheets["cash flows"]["present_value"].sum() == pytest.approx(couple["value"].item())

    stated = assumptions("scheme.xlsx")
    assert (stated["exclude_years"], stated["timing"]) == ("2020-2021", "immediate")
    again = run(shlex.join(shlex.split(stated["command_line"])[1:]) + " --json").frame
    np.testing.assert_allclose(again[columns], couple[columns])


@pytest.mark.parametrize(
    "command",
    [
        "convert",
        "forecast --model naive",
        "lifetable",
        "export --model naive --horizon 2",
        "experience --reference demo --reference-country SIM_A",
    ],
)
def test_every_workbook_has_its_assumptions(run, command):
    assert run(f"{command} demo --country SIM_B --ages 80-90 --train-from 2010 --out book.xlsx").status == 0
    assert assumptions("book.xlsx")["train_from"] == 2010


def test_experience_of_a_population_against_itself(run):
    line = "experience demo --country SIM_E --ages 60-89 --reference demo --reference-country SIM_E"
    assert run(f"{line} --json").frame["ratio"].tolist() == pytest.approx([1, 1])
    assert run(f"{line} --by age --band 15 --sex male --json").frame["ages"].tolist() == ["60-74", "75-89"]


def test_an_exported_table_is_valued_as_it_is(run, member):
    assert "Wrote t_male.xml" in run(f"export {NATION} --as improvement --horizon 46 --out t.xml").err
    terms = f"{MEMBERS} --interest 0.03 --paths 0 --json"
    values = [
        run(f"value {rates} {terms}").frame["value"].item() for rates in (NATION, "t_female.xml t_male.xml")
    ]
    assert values[0] == pytest.approx(values[1], rel=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--date 01/02/2026", "2026-01-31"),
        ("--interest 4", "0.03 for 3%"),
        ("--interest curve.csv", "neither"),
        ("--multiplier men=0.9", "female"),
        ("--improvement 0.01", "--long-term-rate"),
        ("--cash-flows members.csv", "one of the inputs"),
        ("--member-values kept.csv", "file of their own"),
        ("--members-encoding none", "--members-encoding"),
    ],
)
def test_bad_input_names_its_cure_and_loses_nothing(run, member, options, message):
    Path("kept.csv").write_text("kept")
    result = run(f"value {NATION} {MEMBERS} --interest 0.03 --out kept.csv {options}")
    assert (result.status, Path("kept.csv").read_text()) == (2, "kept")
    assert message in result.err

import dataclasses
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mortlab
from mortlab.cli.app import spread_values
from mortlab.cli.options import Data
from mortlab.data.reading import ReadOptions
from mortlab.models.registry import model

SMALL = "demo --country SIM_A --sex male --ages 60-89"
FORMATS = [
    "abridged_5x1",
    "blank_title",
    "life_table",
    "no_title",
    "rates_exposures",
    "semicolon_long",
    "xlsx",
]


@pytest.fixture
def small(demo):
    return demo.select(countries="SIM_A", sexes="male", ages=(60, 89))


def test_help_imports_nothing_heavy():
    code = "import sys, mortlab.cli as c; c.main(['forecast', '--help']); print(*sys.modules)"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "--exclude-years" in printed
    assert not {"numpy", "pandas", "matplotlib", "rich"} & set(printed.split())


def test_a_closed_pipe_ends_quietly():
    command = [sys.executable, "-m", "mortlab", "convert", "demo", "--country", "SIM_A"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        process.stdout.close()
        assert process.stderr.read().splitlines()[1:] == []


def test_version(run):
    assert run("--version").out.startswith("mortlab 1.")


def test_every_option_of_the_reader_has_a_flag():
    renamed = {"countries": "country", "columns": "column", "sex_codes": "sex_code"}
    assert {renamed.get(name, name) for name in ReadOptions.__annotations__} <= {f.name for f in fields(Data)}


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        (
            "backtest demo --model lc cbd --origin 1996 2006",
            "backtest demo --model lc --model cbd --origin 1996 --origin 2006",
        ),
        ("backtest --model lc cbd demo", "backtest --model lc --model cbd demo"),
        ("backtest --model=lc cbd a.csv b", "backtest --model=lc --model cbd a.csv b"),
        ("backtest --origin 1996 a.csv 2006", "backtest --origin 1996 a.csv 2006"),
        ("backtest --origin 1996 -- 2006", "backtest --origin 1996 -- 2006"),
        ("forecast --model lc hmd", "forecast --model lc hmd"),
    ],
)
def test_one_flag_takes_several_values(given, meant):
    assert spread_values(given.split()) == meant.split()


def test_forecast_is_the_library_s_with_every_option(run, small):
    result = run(
        f"forecast {SMALL} --model cbd --link logit --train-from 1980 --train-to 2015 --level 0.8 "
        "--exclude-years 2001-2002,2005 --set window=30 --horizon 3"
    )
    training = small.select(years=(1980, 2015)).exclude_years([2001, 2002, 2005])
    expected = model("cbd", link="logit", window=30).fit(training).forecast(3).to_frame(0.8)
    pd.testing.assert_frame_equal(result.frame, expected)
    assert "simulated" in result.err


def test_the_default_model_is_panelnet_and_a_shock_is_dealt_with_or_pointed_out(run):
    result = run("forecast demo --country SIM_B --horizon 1 --json")
    assert list(result.frame) == ["country", "sex", "year", "age", "rate", "lower", "upper"]
    assert "Fitted panelnet" in result.err
    assert "Shock years were kept out of the trend (SIM_B 2020" in result.err
    assert "Warning" not in result.err
    plain = "forecast demo --country SIM_B --horizon 1 --model lc"
    assert "Warning" in (advice := run(plain).err) and "--shock-years auto" in advice
    assert "Warning" not in run(f"{plain} --shock-years auto").err
    calm = run("forecast demo --country SIM_B --horizon 1 --exclude-years 2020-2022")
    assert set(calm.frame["year"]) == {2022}
    assert "Warning" not in calm.err


def test_where_the_default_model_cannot_serve_the_one_named_can(run):
    refusal = run(f"forecast {SMALL} --train-from 1960 --train-to 1965")
    assert refusal.status == 2
    named = refusal.err.split("try --model ")[1].rstrip(".\n")
    assert len(run(f"forecast {SMALL} --train-from 1960 --train-to 1965 --model {named}").frame) == 300


def test_hmd_defaults_are_stated_and_can_be_changed(run, shared):
    line = "forecast --country NOR --train-from 1990 --model naive --horizon 1"
    usual = run(line, shared / "hmd")
    assert (set(usual.frame["sex"]), usual.frame["age"].max()) == ({"female", "male"}, 100)
    assert "--ages" in usual.err and "--sex total" in usual.err
    other = run(f"{line} --sex total --ages 90-104", shared / "hmd").frame
    assert (set(other["sex"]), other["age"].max()) == ({"total"}, 104)


def test_fit_matches_stmomo(run, shared):
    reference = pd.read_csv(shared / "reference/stmomo/fits.csv").query("model == 'APC' and clip == 3")
    line = "fit --model apc --clip 3 --ages 55-89 --json"
    ours = run(line, shared / "reference/stmomo/ew_male.csv").frame
    assert list(ours)[:6] == ["country", "sex", "loglik", "deviance", "npar", "converged"]
    np.testing.assert_allclose(ours[["deviance", "npar"]], reference[["deviance", "npar"]], rtol=1e-5)


def test_json_has_null_for_what_does_not_apply(run):
    assert run(f"fit {SMALL} --model naive --json").frame["loglik"].item() is None


def test_a_saved_model_gives_the_same_results(run):
    assert run("fit demo --country SIM_A --ages 60-89 --model lc --save lc.mortlab").status == 0
    assert run("forecast lc.mortlab --sex male").out == run(f"forecast {SMALL} --model lc").out != ""
    line = "annuity --age 65 --interest 0.02 --paths 50 --json"
    assert (
        run(f"{line} lc.mortlab").out == run(f"{line} demo --country SIM_A --ages 60-89 --model lc").out != ""
    )
    assert "settings are fixed" in run("forecast lc.mortlab --long-term-rate 0.01").err
    assert "--train-to cannot apply" in run("forecast lc.mortlab --train-to 2000").err


def test_a_saved_model_whose_parts_disagree_is_called_damaged(run, demo):
    fitted = mortlab.model("naive").fit(demo)
    dataclasses.replace(fitted, drift=fitted.drift[:, :7]).save("naive.mortlab")
    result = run("forecast naive.mortlab")
    assert (result.status, "naive.mortlab" in result.err, "damaged" in result.err) == (2, True, True)


def test_backtest_ranks_and_sets_only_the_models_that_have_a_setting(run):
    common = f"backtest {SMALL} --horizon 5 --json"
    table = run(f"{common} --model lc naive --origin 1996 2006 --clip 2 --set naive.window=15").frame
    assert table["mse"].is_monotonic_increasing
    assert list(table["cells"]) == [300, 300]
    alone = run(f"{common} --model naive --origin 1996 --origin 2006 --set window=15").frame
    assert alone["mse"].item() == table.set_index("model").loc["naive", "mse"]


def test_lifetable_gives_the_published_life_expectancy(run, shared):
    table = run("lifetable", shared / "formats/life_table").frame
    published = pd.read_csv(shared / "formats/life_table/fltper_1x1.txt", sep=r"\s+", skiprows=2)
    assert (table["ex"] - published["ex"])[table["age"].isin([0, 65])].abs().max() < 0.02


def test_a_cohort_table_forecasts_as_far_as_it_must(run):
    result = run(f"lifetable {SMALL} --cohort 1950 --model lc --exclude-years 2020-2021")
    assert list(result.frame["year"]) == list(range(2010, 2061))
    assert "Warning" not in result.err


def test_a_forecast_file_is_valued_and_not_forecast_again(run):
    run(f"forecast {SMALL} --model lc --horizon 46 --out f.parquet")
    line = "annuity --age 65 --interest 0.03 --json"
    direct, filed = run(f"{line} {SMALL} --model lc").frame.iloc[0], run(f"{line} f.parquet").frame.iloc[0]
    assert (filed["year"], filed["value"]) == (2022, pytest.approx(direct["value"]))
    assert direct["lower"] < direct["value"] < direct["upper"] < direct["stress"]


def test_annuity_on_observed_rates_matches_its_closed_form(run):
    rows = "".join(f"X,male,2020,{age},0.04\n" for age in range(50, 101))
    Path("flat.csv").write_text(f"country,sex,year,age,rate\n{rows}")
    value = run("annuity flat.csv --age 65 --interest 0.05 --timing immediate --json").frame["value"].item()
    assert value == pytest.approx(1 / (1.05 * 1.02 / 0.98 - 1))


@pytest.mark.parametrize("folder", FORMATS)
def test_every_sample_format_gives_a_plausible_annuity(run, shared, folder):
    line = "annuity --age 65 --interest 0.03 --paths 50 --model lc-svd --train-from 1990 --json"
    assert run(line, shared / "formats" / folder).frame["value"].between(9, 20).all()


def test_names_stay_text(run):
    name = "=[bold]x[/oops]\x1b[2J"
    rows = "".join(f"{name},male,2020,{age},0.04\n" for age in range(50, 101))
    Path("odd.csv").write_text(f"country,sex,year,age,rate\n{rows}")
    result = run("lifetable odd.csv --age 65")
    assert "=[bold]x[/oops]" in result.out
    assert "\x1b" not in result.out + result.err
    assert run("convert odd.csv").out.splitlines()[1].startswith("'=")


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("forecast missing.csv", "missing.csv"),
        ("forecast demo --country SIM_AA", "Did you mean"),
        ("forecast demo --model lcc", "Did you mean"),
        ("forecast demo --ages 89-60", "as in --ages 60-89"),
        ("forecast demo --exclude-years covid", "2020-2022"),
        ("forecast demo --train-from 2010 --train-to 2000", "is after"),
        ("forecast demo --level 95", "such as 0.95"),
        ("forecast demo --horizon 0", "--horizon"),
        ("forecast demo --workers 0", "at least 1"),
        ("forecast demo --model naive --link logit", "no setting 'link'"),
        ("forecast demo --model lc --set window=ten", "window of lc takes int"),
        ("forecast demo --model lc --set window", "window=20"),
        ("forecast old.csv", "one of the inputs"),
        ("backtest demo --model lc --origin 2021", "another origin"),
        ("annuity demo --age 65 --interest 3", "0.03 for 3%"),
        (f"annuity {SMALL} --age 30 --interest 0.03 --model lc --paths 0", "from 60 to 110"),
        ("lifetable demo --year 1900", "cover 1950-2021"),
        ("report demo", ".html"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_the_output_alone(run, line, cure):
    Path("old.csv").write_text("old")
    result = run(f"{line} --out old.csv")
    assert (result.status, result.out, result.err.count("Error:")) == (2, "", 1)
    assert cure in result.err.split("Error:")[1]
    assert Path("old.csv").read_text() == "old"

"""Every layout of the same invented numbers gives the same panel."""

import gzip
import logging
import zipfile

import numpy as np
import pandas as pd
import pytest
from data.samples import AGES, assert_counts, expected, hmd_text, matrix, tidy, write

from mortlab.data.reading import read
from mortlab.data.reading.labels import parse_age
from mortlab.errors import DataError

PAIR = {"Deaths": "deaths", "Exposures": "exposures"}
OTHERS = {"Births.txt": "Year Female\n2000 1\n", "Deaths_5x1.txt": "broken", "cMx_1x1.txt": "broken"}
NAMES = {"NOR": "Norway", "SWE": "Sweden"}
ARCHIVES = {
    "by statistic": {
        f"{folder}/{item}_1x1/{code}.{item}_1x1.txt": hmd_text(item, name)
        for item, folder in PAIR.items()
        for code, name in NAMES.items()
    }
    | {"death_rates/Mx_1x1/SWE.Mx_1x1.txt": "broken", "deaths/Deaths_1x5/SWE.Deaths_1x5.txt": "broken"},
    "one file for all": {
        f"hmd_statistics_20251211/{folder}/{item}_1x1/{item}_1x1.txt": hmd_text(item, codes=NAMES)
        for item, folder in PAIR.items()
    }
    | {"hmd_statistics_20251211/lt_male/mltper_1x1/mltper_1x1.txt": "broken"},
    "by country": {
        f"{code}/STATS/{file}": text
        for code, name in NAMES.items()
        for file, text in ({f"{item}_1x1.txt": hmd_text(item, name) for item in PAIR} | OTHERS).items()
    }
    | {"SWE/InputDB/SWEdeath.txt": "broken", "__MACOSX/SWE/STATS/._Deaths_1x1.txt": "broken"},
}


def zipped(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return path


@pytest.mark.parametrize("layout", ARCHIVES)
def test_hmd_archives_zipped_or_not(tmp_path, layout):
    write(tmp_path / "open", ARCHIVES[layout])
    for source in (zipped(tmp_path / "hmd.zip", ARCHIVES[layout]), tmp_path / "open"):
        panel = read(source)
        assert_counts(panel)
        assert (panel.countries, panel.age_widths[-1]) == (("NOR", "SWE"), np.inf)
        assert panel.edition == "Human Mortality Database, last modified 2021-03-05"
        assert (
            read(source, countries="swe").countries
            == read(source, countries=["Sweden"]).countries
            == ("SWE",)
        )
        with pytest.raises(DataError, match="Did you mean SWE"):
            read(source, countries="SWD")


def test_one_country_of_a_bulk_file_keeps_its_line_numbers(tmp_path):
    text = hmd_text("Mx", codes=["AUS", "NOR", "SWE"]).replace(" 0.011250", "-0.011250")
    with pytest.raises(DataError, match=r"line 20 \(year 2000, age 1\)"):
        read(*write(tmp_path, {"Mx_1x1.txt": text}), countries="NOR")


def test_one_zip_for_each_statistic(tmp_path):
    zips = [
        zipped(tmp_path / f"{name}.zip", {f"{item}_1x1/SWE.{item}_1x1.txt": hmd_text(item)})
        for item, name in PAIR.items()
    ]
    assert_counts(read(*zips))
    assert_counts(read(tmp_path))


def test_other_countries_files_are_not_opened(tmp_path):
    write(
        tmp_path, {f"SWE.{item}_1x1.txt": hmd_text(item) for item in PAIR} | {"NOR.Deaths_1x1.txt": "broken"}
    )
    assert_counts(read(tmp_path, countries="SWE"))


def test_a_national_relative_keeps_its_name_and_the_newest_date(tmp_path):
    files = {
        "Deaths_1x1.txt": hmd_text("Deaths", "Hokkaido", modified="1 Feb 2020"),
        "Exposures_1x1.txt.gz": gzip.compress(hmd_text("Exposures", "Hokkaido").encode()),
    }
    panel = read(*write(tmp_path, files))
    assert (panel.countries, panel.edition) == (("Hokkaido",), "last modified 2021-03-05")


@pytest.mark.parametrize("lost", [2, 3])
def test_a_pair_of_which_one_lost_its_title_or_header(tmp_path, lost):
    bare = "\n".join(hmd_text("Exposures").split("\n")[lost:])
    panel = read(*write(tmp_path, {"a.txt": hmd_text("Deaths"), "Exposures_1x1.txt": bare}))
    assert_counts(panel)
    assert panel.countries == ("SWE",)


@pytest.mark.parametrize(
    "names",
    [
        ["PopName", "Gender", "Calendar Year", "x", "Dxt", "Ext"],
        ["COUNTRY", "SEX", "YEAR", "AGE", "DX", "EX"],
        ["Region", "sex", "period", "Age (years)", "Number of deaths", "Exposure to risk"],
        ["Population", "Sexe", "Année", "Âge", "Décès", "Mid-year population"],
        ["geo", "sex", "TIME_PERIOD", "AgeGroup", "D(x,t)", "person_years"],
    ],
)
def test_the_usual_column_names(names):
    assert_counts(read(tidy().set_axis(names, axis=1)))


@pytest.mark.parametrize(
    ("female", "male"), [("F", "M"), ("Women", "Men"), (2, 1), ("f", "h"), ("M", "H"), ("Females", "MALES")]
)
def test_the_usual_codes_for_sexes(female, male):
    assert_counts(read(tidy().assign(sex=lambda f: f.sex.map({"female": female, "male": male}))))


@pytest.mark.parametrize("ending", ["csv", "xlsx", "parquet"])
@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("labelled", [False, True])
def test_matrices_either_way_round(tmp_path, ending, turned, labelled):
    for number, sex in enumerate(["female", "male"]):
        for column in ("deaths", "exposure"):
            table = matrix(column, number).rename_axis("Age" if labelled else None)
            table = table.T.rename_axis("Year" if labelled else None) if turned else table
            save = {
                "csv": table.to_csv,
                "xlsx": table.to_excel,
                "parquet": table.rename(columns=str).to_parquet,
            }
            save[ending](tmp_path / f"{column}_{sex}.{ending}")
    assert_counts(read(tmp_path))


def test_matrices_as_r_writes_them(tmp_path):
    table = matrix("rate").add_prefix("X")
    table.to_csv(tmp_path / "mx.txt", sep=" ", index_label=False, quoting=2)
    np.testing.assert_array_equal(read(tmp_path / "mx.txt").rate[0], expected("rate")[0])


def test_other_shapes_of_one_table(tmp_path):
    keys = ["country", "sex", "year", "age"]
    by_sex = tidy().pivot(index=["year", "age"], columns="sex", values=["deaths", "exposure"])
    stacked = tidy().melt(keys, var_name="measure")
    by_year = stacked.pivot(index=["measure", "sex", "age"], columns="year", values="value")
    for shape in (by_sex, stacked, by_year, tidy().set_index(keys), tidy().sample(frac=1, random_state=0)):
        assert_counts(read(shape))
    by_year.to_excel(tmp_path / "merged.xlsx")
    assert_counts(read(tmp_path / "merged.xlsx"))
    header = ",,Deaths,,Exposure,\nYear,Age,Female,Male,Female,Male\n"
    assert_counts(read(*write(tmp_path, {"two.csv": header + by_sex.to_csv(header=False)})))


def test_untidy_rows_and_columns(tmp_path):
    header, first, *rest = tidy().assign(country="Süd").to_csv(index=False).splitlines()
    rows = [
        "sep=,",
        header,
        first.replace("ü", "u\u0308"),
        "# checked",
        ",,,,,",
        header,
        *rest,
        "Total,,,60,9,99",
    ]
    panel = read(*write(tmp_path, {"a.csv": "\n".join([*rows, "Source: invented"])}))
    assert_counts(panel)
    assert panel.countries == ("Süd",)
    backwards = matrix("rate").reset_index(names="Age").iloc[::-1, ::-1]
    np.testing.assert_array_equal(read(backwards).rate[0], expected("rate")[0])


def test_counts_outrank_a_rate_beside_them():
    assert_counts(read(tidy().assign(crude_rate=lambda f: 1e5 * f.deaths / f.exposure)))


def test_sheets_tell_statistic_and_sex_and_workings_are_passed_over(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"Read me": ["Nothing here"]}).to_excel(book, sheet_name="Notes")
        for number, sex in enumerate(["Women", "Men"]):
            matrix("deaths", number).to_excel(book, sheet_name=f"Deaths {sex}", startrow=3, startcol=1)
            matrix("exposure", number).to_excel(book, sheet_name=f"Exposure {sex}")
        (matrix("rate") * 2).to_excel(book, sheet_name="Workings")
    assert_counts(read(tmp_path / "book.xlsx"))
    assert read(tmp_path / "book.xlsx", sheet="workings").rate[0, 0, 0] == pytest.approx(
        2 * 1000.25 / 90000.5
    )


def test_options_override_every_guess(tmp_path):
    odd = tidy().drop(columns="country").assign(sex=lambda f: (f.sex == "male") * 1, Deaths=7)
    odd.columns = ["G", "J", "K", "Tote", "Lebende", "Deaths"]
    text = odd.to_csv(sep="~", decimal=",", index=False).replace("Tote", "Zemřelí")
    (path,) = write(tmp_path, {"Sweden.csv": text.encode("cp1250")})
    panel = read(
        path,
        as_country="Utopia",
        columns={"sex": "G", "year": "J", "age": "K", "deaths": "Zemřelí", "exposure": "Lebende"},
        sex_codes={"0": "female", "1": "male"},
        separator="~",
        decimal=",",
        encoding="cp1250",
        open_age=True,
    )
    assert_counts(panel)
    assert (panel.countries, panel.age_widths[-1]) == (("Utopia",), np.inf)


def test_country_and_sex_select_or_else_name():
    assert read(tidy(), sex="male").populations == (("Utopia", "male"),)
    panel = read(
        matrix("deaths"), matrix("exposure"), statistic=["deaths", "exposure"], countries="X", sex="male"
    )
    assert panel.populations == (("X", "male"),)
    np.testing.assert_array_equal(panel.rate[0], expected("rate")[0])


def test_nameless_files_that_overlap_are_named_after_themselves(tmp_path):
    for place in ("north", "south"):
        for column in ("deaths", "exposure"):
            matrix(column).to_csv(tmp_path / f"{place}_{column}.csv")
    write(tmp_path, {"README.txt": "Deaths by age and year, version 2"})
    assert read(tmp_path).countries == ("north", "south")


@pytest.mark.parametrize(
    ("heading", "factor", "options"),
    [
        ("Rate per 100,000", 1e5, {}),
        ("Deaths per 1000", 1e3, {}),
        ("deaths_per_100k", 1e5, {}),
        ("m", 1, {}),
        ("mx (%)", 100, {}),
        ("mx", 1e3, {"per": 1000}),
    ],
)
def test_scaled_rates(heading, factor, options):
    frame = tidy().assign(**{heading: lambda f: factor * f.deaths / f.exposure})
    panel = read(frame.drop(columns=["deaths", "exposure"]), **options)
    np.testing.assert_allclose(panel.rate, expected("rate"))


@pytest.mark.parametrize("columns", [["qx"], ["lx"], ["lx", "dx", "Lx", "ex"], ["qx", "dx", "ex"]])
def test_life_tables_give_rates_alone(columns):
    table = pd.DataFrame(
        {"age": [60, 61, 62], "qx": [0.1, 0.2, 1], "lx": [1000, 900, 720], "dx": [100, 180, 720]}
    )
    table = table.assign(Lx=[950, 810, 700], ex=[2.5, 1.7, 1])
    panel = read(table[["age", *columns]], as_year=2000)
    np.testing.assert_allclose(panel.rate[0, 0], [100 / 950, 180 / 810, np.nan])
    assert np.isnan(panel.deaths).all()


@pytest.mark.parametrize(
    ("labels", "ages", "widths"),
    [
        (["<1", "1-4", "5 to 9", "10 and over"], [0, 1, 5, 10], [1, 4, 5, np.inf]),
        (["Y_LT1", "Y1", "Y2", "Y_OPEN", "TOTAL", "UNK"], [0, 1, 2, 3], [1, 1, 1, np.inf]),
        (["0–1", "1–2", "2–3", "3+"], [0, 1, 2, 3], [1, 1, 1, np.inf]),
        ([0, 1, 5, 10], [0, 1, 5, 10], [1, 4, 5, 5]),
        ([60, 61, 63, 64], [60, 61, 62, 63, 64], [1] * 5),
        ([108, 109, 110], [108, 109, 110], [1, 1, np.inf]),
    ],
)
def test_age_groups(labels, ages, widths):
    panel = read(pd.DataFrame({"year": 2000, "age": labels, "mx": 0.01}))
    assert (panel.ages.tolist(), panel.age_widths.tolist()) == (ages, widths)


@pytest.mark.parametrize("label", ["-1", "2.5", "4-1", "2024-01-04 00:00:00", "04-Jan", "999", ""])
def test_what_is_not_an_age(label):
    assert parse_age(label) is None


def test_one_line_says_what_was_read_and_assumed(tmp_path, caplog):
    rows = [
        f"{year},{age},{'NA' if (year, age) == (2001, 2) else 0},50" for year in (2000, 2001) for age in AGES
    ]
    text = "\n".join(["year,age,deaths,population", *rows, "Total,,0,500", "", "Source: invented"])
    with caplog.at_level(logging.INFO, "mortlab"):
        panel = read(*write(tmp_path, {"mine.csv": text}))
    (line,) = caplog.messages
    assert panel.observed.sum() == 9  # zero deaths are data
    for fact in (
        "mine.csv",
        "1 of 10 cells missing",
        "taken as total",
        "population counts taken as exposures",
    ):
        assert fact in line


def test_demo_alone_and_mixed(demo):
    np.testing.assert_array_equal(read("demo").deaths, demo.deaths)
    assert read("demo", countries="sim_b", sex="male").populations == (("SIM_B", "male"),)
    assert (read("demo").edition, read("demo", tidy()).edition) == ("simulated", "partly simulated")

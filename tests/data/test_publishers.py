"""The forms of each publisher's files that the samples lack. All hold the same invented numbers."""

import bz2
import io
import lzma
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from data.samples import write

import mortlab
from mortlab.data.reading import read
from mortlab.data.reading.containers import text as text_container

YEARS, AGES, SEXES = [2010, 2011, 2012], [0, 1, 2, 3], ["female", "male"]
CELLS = [(sex, year, age) for sex in SEXES for year in YEARS for age in AGES]
pytestmark = pytest.mark.filterwarnings("ignore:Deaths and exposures cover different years")


def deaths(sex, year, age):
    return 100 + 50 * (sex == "male") + 2 * (year - 2010) + age


def people(sex, year, age):
    return 20000 + 1000 * (sex == "male") + 100 * (year - 2010) + 10 * age


def q(sex, year, age):
    return deaths(sex, year, age) / 10000


def lines(*rows, separator=","):
    return "".join(f"{row if isinstance(row, str) else separator.join(map(str, row))}\n" for row in rows)


def workbook(**sheets):
    data = io.BytesIO()
    with pd.ExcelWriter(data) as book:
        for name, rows in sheets.items():
            pd.DataFrame(rows).to_excel(book, sheet_name=name, header=False, index=False)
    return data.getvalue()


def at(panel, statistic, sex="male", year=2011, age=2):
    (country,) = panel.countries
    return getattr(panel, statistic)[
        panel.position(country, sex), year - panel.years[0], list(panel.ages).index(age)
    ]


EUROSTAT = ["Y_LT1", "Y1", "Y2", "Y_OPEN"]
GERMAN = {"female": "weiblich", "male": "männlich"}
JAHRE = ["unter 1 Jahr", "1-Jährige", "2-Jährige", "3 Jahre und mehr"]
WORDED = ["0 years", "1 year", "2 years", "3+ years"]
PLAIN = {"female": "women", "male": "men"}


def sdmx(code, value, both=False):
    header = "DATAFLOW,LAST UPDATE,freq,unit,sex,age,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG"
    label = ":Some label" * both
    rows = [
        (
            f"ESTAT:{code}(1.0),01/01/24,A,NR",
            s[0].upper() + label,
            EUROSTAT[a] + label,
            f"XA{label}",
            y,
            value(s, y, a),
            "p",
        )
        for s, y, a in CELLS
    ]
    return lines(header, *rows)


def old_tsv(value):
    rows = [
        [f"NR,{s[0].upper()},{EUROSTAT[a]},XA", *(f"{value(s, y, a)} e" for y in YEARS[::-1])]
        for s in SEXES
        for a in AGES
    ]
    return lines(["unit,sex,age,geo\\time", *(f"{y} " for y in YEARS[::-1])], *rows, separator="\t")


def wpp_csv(prefix, value, middle=0.5):
    header = "SortOrder,LocID,Location,Variant,Time,MidPeriod,AgeGrp,AgeGrpStart,AgeGrpSpan,"
    header += f"{prefix}Male,{prefix}Female"
    rows = [
        (1, 9, place, variant, y, y + middle, a, a, 1, *(value(s, y, a) / 1000 * times for s in SEXES[::-1]))
        for place in ('"Utopia, Isles of"', "Erewhon")
        for variant, times in (("Medium", 1), ("High", 2))
        for y in YEARS
        for a in AGES
    ]
    return lines(header, *rows)


def wpp_book(title, value):
    header = ["Index", "Variant", "Region, subregion, country or area *", "Notes", "Location code", "Year"]
    top = [["United Nations"], ["World Population Prospects 2024"], [title], [*header, 0, 1, 2, "3+"]]
    rows = [[1, "Estimates", "Utopia", "", 9, y, *(value("male", y, a) / 1000 for a in AGES)] for y in YEARS]
    label = [1, "Estimates", "Regions", "", 1, "", *["..."] * 4]
    return workbook(Estimates=[*top, label, *rows], **{"Low variant": [*top, rows[0][:6] + [1] * 4]})


def portal(indicator, value):
    header = "IndicatorId,IndicatorName,LocationId,Location,Time,Variant,Sex,AgeStart,AgeEnd,Age,Value"
    rows = [
        (1, indicator, 9, "Utopia", y, variant, s.title(), a, a + 1, a, value(s, y, a) * times)
        for variant, times in (("Median", 1), ("95% lower bound", 0.5))
        for s, y, a in CELLS
    ]
    return lines(header, *rows)


def flat(name, time, value):
    parts = ("variable_code", "variable_label", "variable_attribute_code", "variable_attribute_label")
    header = ["statistics_code;time", *(f"{n}_{part}" for n in (1, 2, 3) for part in parts)]
    rows = [
        (
            1,
            time(y),
            "DINSG;Land;DG;Utopien;GES;Geschlecht;G",
            GERMAN[s],
            "ALT013;Alter;A",
            JAHRE[a],
            value(s, y, a),
            name,
        )
        for s, y, a in CELLS
    ]
    return lines([*header, "value;value_variable_label"], *rows, separator=";")


def old_flat(name, time, value):
    parts = ("Merkmal_Code", "Merkmal_Label", "Auspraegung_Code", "Auspraegung_Label")
    header = [
        "Statistik_Code;Zeit",
        *(f"{n}_{part}" for n in (1, 2) for part in parts),
        f"BEV__{name}__Anzahl",
    ]
    rows = [
        (1, time(y), "GES;Geschlecht;G", GERMAN[s], "ALT013;Alter;A", JAHRE[a], value(s, y, a))
        for s, y, a in CELLS
    ]
    return lines(header, *rows, separator=";")


def flagged(name, time, value):
    top = ["Tabelle: 12345-0001", f"{name}: Utopien, Jahre, Geschlecht;;;", ";Geschlecht"]
    top += [["", *(cell for s in SEXES for cell in (GERMAN[s], *[""] * 5))]]
    top += [["", *(cell for _ in SEXES for y in YEARS for cell in (time(y), ""))]]
    rows = [[JAHRE[a], *(cell for s in SEXES for y in YEARS for cell in (value(s, y, a), "e"))] for a in AGES]
    return lines(*top, *rows, "__________", "© Amt", separator=";")


def px_csv(name, value):
    title = f'"{name} by region, marital status, age, sex and year"'
    header = ["region,marital status,age,sex", *(f"{name} {y}" for y in YEARS)]
    rows = [
        ("00 Utopia", status, f"{a} {WORDED[a]}", f"{n} {PLAIN[s]}", *(value(s, y, a) // part for y in YEARS))
        for status, part in (("single", 3), ("total", 1))
        for a in AGES
        for n, s in enumerate(SEXES)
    ]
    return lines(title, "", header, *rows)


def px_book(name, value, when):
    top = [[f"{name} efter ålder, kön och år"], ["", "", "män", "", "", "kvinnor"], ["", "", *YEARS, *YEARS]]
    rows = [[str(a), f"{a} år", *(value(s, y, a) for s in SEXES[::-1] for y in YEARS)] for a in AGES]
    return workbook(Tabell=[*top, *rows, [], ["Referenstid:"], [when]])


def px(name, value):
    ages = ",".join(f'"{age}"' for age in WORDED)
    return lines(
        f'CHARSET="ANSI";\nTITLE="{name} by sex, "\n"age and year";\nTITLE[sv]="Annat";\nSTUB="sex","age";',
        f'HEADING="year";\nVALUES("sex")="women","men";\nVALUES("age")={ages};',
        'VALUES("year")="2010",\n"2011","2012";\nDATA=',
        *([value(s, y, a) for y in YEARS] for s in SEXES for a in AGES),
        ";",
        separator=" ",
    )


def hmd_file(title, value, years=YEARS):
    rows = [
        (y, f"{a}{'+' * (a == 3)}", *(f"{value(s, y, a):.2f}" for s in (*SEXES, "total")))
        for y in years
        for a in AGES
    ]
    return lines(
        f"Sweden, {title}\tLast modified: 01 Mar 2021",
        "",
        "Year Age Female Male Total",
        *rows,
        separator="  ",
    )


def wonder():
    header = (
        "Notes,State,State Code,Year,Year Code,Sex,Single-Year Ages,Single-Year Ages Code,Deaths,Population"
    )
    ages = ["< 1 year", *WORDED[1:]]
    rows = [
        (
            "",
            "Ohio",
            39,
            f"{y} (provisional)",
            y,
            s.title(),
            ages[a],
            a,
            deaths(s, y, a) if a else "Suppressed",
            people(s, y, a),
        )
        for s, y, a in CELLS
    ]
    return lines(header, *rows, '"---"', '"Query Date: Jan 1, 2024"')


PAIRS = {  # the files, and how far the exposure lies from the year's own count
    "Eurostat SDMX": (
        {"a.csv": sdmx("DEMO_MAGEC", deaths), "b.csv": sdmx("DEMO_PJAN", people, both=True)},
        50,
    ),
    "Eurostat old TSV": ({"demo_magec.tsv": old_tsv(deaths), "demo_pjan.tsv": old_tsv(people)}, 50),
    "Eurostat renamed": ({"deaths.tsv": old_tsv(deaths), "population.tsv": old_tsv(people)}, 50),
    "WPP mid-year": ({"a.csv": wpp_csv("Death", deaths), "b.csv": wpp_csv("Pop", people)}, 0),
    "WPP January": ({"a.csv": wpp_csv("Death", deaths), "b.csv": wpp_csv("Pop", people, 0)}, 50),
    "WPP workbooks": (
        {
            "a.xlsx": wpp_book("File MORT/01-2: Male deaths by single age (thousands)", deaths),
            "b.xlsx": wpp_book("File POP/01-2: Male population by single age (thousands)", people),
        },
        0,
    ),
    "UN export": (
        {
            "a.csv": portal("Deaths by age and sex - complete", deaths),
            "b.csv": portal("Population by 1-year age", people),
        },
        0,
    ),
    "GENESIS flat": (
        {
            "a.csv": flat("Gestorbene", str, deaths),
            "b.csv": flat("Bevölkerungsstand", "{}-12-31".format, people),
        },
        -50,
    ),
    "GENESIS old flat": (
        {
            "a.csv": old_flat("Gestorbene", str, deaths),
            "b.csv": old_flat("Bevoelkerungsstand", "31.12.{}".format, people),
        },
        -50,
    ),
    "GENESIS with flags": (
        {
            "a.csv": flagged("Gestorbene", str, deaths),
            "b.csv": flagged("Bevölkerung", "31.12.{}".format, people),
        },
        -50,
    ),
    "PxWeb codes": ({"a.csv": px_csv("Deaths", deaths), "b.csv": px_csv("Population 1 January", people)}, 50),
    "PxWeb in Swedish": (
        {"a.xlsx": px_book("Döda", deaths, "Helår"), "b.xlsx": px_book("Folkmängden", people, "31 december")},
        -50,
    ),
    "PC-Axis": ({"a.px": px("Deaths", deaths), "b.px": px("Mean population", people)}, 0),
    "HMD populations": (
        {
            "SWE/Deaths_1x1.txt": hmd_file("Deaths (period 1x1)", deaths),
            "SWE/Population.txt": hmd_file("Population size (1-year)", people),
        },
        50,
    ),
    "WONDER CSV": ({"a.csv": wonder()}, 0),
}


@pytest.mark.parametrize("case", PAIRS)
def test_deaths_and_people(tmp_path, case):
    files, shift = PAIRS[case]
    write(tmp_path, files)
    panel = read(tmp_path, countries="Erewhon" if case.startswith("WPP") and "work" not in case else None)
    assert panel.ages.tolist() == AGES
    assert at(panel, "deaths") == pytest.approx(deaths("male", 2011, 2))
    assert at(panel, "exposure") == pytest.approx(people("male", 2011, 2) + shift)


def test_a_large_file_is_sifted_by_country_and_keeps_its_quoted_names(tmp_path, monkeypatch):
    paths = write(tmp_path, PAIRS["WPP mid-year"][0])
    whole = read(*paths)
    monkeypatch.setattr(text_container, "LARGE", 100)
    np.testing.assert_array_equal(read(*paths).rate, whole.rate)
    np.testing.assert_array_equal(read(*paths, countries="utopia, isles of").rate, whole.rate[2:])


def test_a_change_of_borders_ends_one_year_and_starts_the_next(tmp_path):
    counts = {2010: 1000, "2011-": 1100, "2011+": 5000, 2012: 5200, 2013: 5400}
    files = {
        "Deaths_1x1.txt": hmd_file("Deaths (period 1x1)", deaths),
        "Population.txt": hmd_file("Population size (1-year)", lambda s, y, a: counts[y], counts),
    }
    assert read(*write(tmp_path, files)).exposure[0, :, 0].tolist() == [1050, 5100, 5300]


def test_eurostats_open_group_starts_where_each_years_ages_stop(tmp_path):
    short = old_tsv(lambda s, y, a: ":" if (y, a) == (2010, 2) else deaths(s, y, a))
    paths = write(tmp_path, {"demo_magec.tsv": short, "demo_pjan.tsv": old_tsv(people)})
    panel = read(*paths)
    assert np.isnan(at(panel, "deaths", year=2010, age=3))  # it is 2+ there, and cannot stand as 3+
    assert at(panel, "deaths", age=3) == deaths("male", 2011, 3)
    write(tmp_path, {"demo_magec.tsv": old_tsv(lambda s, y, a: ":" if a == 2 else deaths(s, y, a))})
    panel = read(*paths)
    assert panel.age_widths.tolist() == [1, 1, np.inf]
    assert at(panel, "exposure") == people("male", 2011, 2) + people("male", 2011, 3) + 100


def test_the_whos_raw_files(tmp_path):
    def raw(prefix, extra, rows):
        header = ["Country,Admin1,SubDiv,Year", *extra, "Sex,Frmat", *(f"{prefix}{n}" for n in range(1, 27))]
        return lines(header, *rows)

    cells = list(range(1, 27))
    dead = [
        ("4000,,,2011", cause, 1, "00", *(n * times for n in cells))
        for cause, times in (("AAA", 9), ("C50", 1))
    ]
    files = {
        "Morticd10_part1": raw("Deaths", ["Cause"], dead),
        "pop": raw("Pop", [], [("4000,,,2011,1,00", *[5000] * 26)]),
    }
    panel = read(*write(tmp_path, files))
    assert [at(panel, "deaths", age=age) for age in (0, 1, 65, 85)] == [18, 9 * 18, 9 * 19, 9 * 72]
    assert at(panel, "exposure", age=1) == 20000


def soa_csv(content, axes, rows):
    return lines(
        'Table Name:,"Utopia 2011 Table – Male, ANB"\nTable Identity:,1',
        f"Content Type:,{content}",
        *(
            f'\nTable # ,{n}\nNation:,Utopia\n"Row, Column->AxisName:",{axis}\n\n{lines(*table)}'
            for n, (axis, table) in enumerate(zip(axes, rows, strict=True), 1)
        ),
    )


SOA_BASE = [("Row\\Column", 1), *((a, q("male", 2011, a)) for a in AGES)]
ONS_ROWS = [[cell for s in SEXES[::-1] for cell in (a, "", q(s, 2011, a), 1e5, 9, 70, "")] for a in AGES]
ONS_TOP = [
    ["National Life Tables, Utopia"],
    ["Males", *[""] * 6, "Females"],
    ["age", "mx", "qx", "lx", "dx", "ex", ""] * 2,
]
LIFE_TABLES = {
    "ONS since 2021": {"a.xlsx": workbook(Notes=[["Text"]], **{"2010-2012": ONS_TOP + ONS_ROWS})},
    "SOA select and ultimate": {
        "t1.csv": soa_csv("CSO", ["Age,Duration", "Age"], [[("Row\\Column", 1, 2), (0, 0.1, 0.2)], SOA_BASE])
    },
    "SSA probabilities": {
        "DeathProbsE_M_Hist_TR2024.txt": lines(
            "Historical data",
            ["Year", *AGES],
            *([y, *(q("male", y, a) for a in AGES)] for y in YEARS),
            separator="  ",
        )
    },
    "SSA cohorts": {
        "CohLifeTables_M_Alt2_TR2024.csv": lines(
            "Functions at 2.3 percent interest\nYear,x,q(x),l(x),d(x),L(x),T(x),e(x)",
            *((y - 2, a, q("male", y - 2 + a, a), 1, 1, 1, 1, 70) for y in YEARS for a in AGES),
        )
    },
    "Eurostat": {
        "a.tsv": lines(
            "freq,indic_de,sex,age,geo\\TIME_PERIOD\t2011 ",
            *(
                f"A,{name},M,{EUROSTAT[a]},XA\t{value}"
                for a in AGES
                for name, value in (("PROBDEATH", q("male", 2011, a)), ("PYLIVED", 9))
            ),
        )
    },
    "GENESIS": {
        "a.csv": lines(
            "Tabelle: 12621-0001\nSterbetafel (Periodensterbetafel): Utopien, Jahre;;;\n;;männlich;;",
            ";;Sterbewahrscheinlichkeit [q(x)];Gestorbene [d(x)];Überlebenswahrscheinlichkeit [p(x)]",
            *(f"2010/12;{a} Jahre;{q('male', 2011, a)};9;0,9".replace(".", ",") for a in AGES),
        )
    },
    "WPP 2019": {
        "a.csv": lines(
            "LocID,Location,Time,MidPeriod,Sex,AgeGrp,qx,lx,Lx",
            *((9, "Utopia", "2008-2013", 2011, "Male", a, q("male", 2011, a), 1e5, 9) for a in AGES),
        )
    },
    "a second table beside": {
        "a.csv": lines(
            ",2011 Male,,2011 Female,,Unloaded,\nAge,qx2011,AAx,qy2011,AAy,Male,Female",
            *((a, q("male", 2011, a), 0.02, q("female", 2011, a), 0.02, 0.5, 0.5) for a in AGES),
        )
    },
    "headings in words": {
        "Life table for males, 2011.csv": lines(
            ",Probability of dying between ages x and x + 1,Number surviving to age x,Number dying",
            "Age (years),qx,lx,dx",
            *((f"{a}–{a + 1}", q("male", 2011, a), 1e5, 9) for a in AGES),
        )
    },
}


@pytest.mark.parametrize("case", LIFE_TABLES)
def test_probabilities(tmp_path, case):
    panel = read(*write(tmp_path, LIFE_TABLES[case]))
    assert at(panel, "rate") == pytest.approx(0.0154 / (1 - 0.0154 / 2))
    assert not panel.has_counts.any()


def test_a_base_table_and_a_scale_whose_last_year_holds(tmp_path):
    scale = [("Row\\Column", 2012, 2013), (1, 0.5, 0.5), (2, 0.1, 0.2)]
    files = {
        "base.csv": soa_csv("Annuitant", ["Age"], [SOA_BASE]),
        "mp.csv": soa_csv("Projection Scale", ["Age,Year"], [scale]),
    }
    base, scale = write(tmp_path, files)
    panel, expected = read(base, scale), q("male", 2011, 3) * 0.9 * 0.8 * 0.8
    assert at(panel, "rate", year=2014, age=3) == pytest.approx(expected / (1 - expected / 2))
    with pytest.raises(mortlab.DataError, match="Give its base table"):
        read(scale)


@pytest.fixture
def soa_library():
    return Path(pytest.importorskip("pymort").__file__).with_name("table_xml")


@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # pymort's own
@pytest.mark.parametrize("number", [1, 1002, 2012, 2373, 2585, 3534])
def test_the_societys_own_files_give_back_their_q(soa_library, number):
    import pymort

    own = pymort.MortXML.from_id(number).Tables[-1].Values["vals"].groupby(level=0).last()
    table = mortlab.life_table(read(soa_library / f"t{number}.xml")).set_index("age")["qx"]
    ages = own.index[own > 0][:-1]
    np.testing.assert_allclose(table[ages], own[ages], rtol=1e-9)


def test_the_societys_abridged_tables_and_survivors(soa_library):
    chile = mortlab.life_table(read(soa_library / "t23011.xml")).set_index("age")
    assert chile["qx"][[1, 75]].tolist() == pytest.approx([0.01710, 0.29774])
    scotland = mortlab.life_table(read(soa_library / "t2923.xml")).set_index("age")
    assert scotland["lx"][85] == pytest.approx(3683.4)


def r_matrix(value, sex):
    return np.array([[value(sex, y, a) for y in YEARS] for a in AGES], float)


@pytest.mark.parametrize("pack", [bytes, bz2.compress, lzma.compress])
def test_the_objects_of_stmomo_and_demography(tmp_path, pack):
    import rdata

    dead, alive = r_matrix(deaths, "male"), r_matrix(people, "male")
    ages, years = np.array(AGES), np.array(YEARS)
    objects = {
        "stmomo": {
            "Dxt": dead,
            "Ext": alive + dead / 2,
            "ages": ages,
            "years": years,
            "type": "initial",
            "series": "male",
        },
        "demography": {
            "type": "mortality",
            "age": ages,
            "year": years,
            "rate": {"male": dead / alive},
            "pop": {"male": alive},
        },
    }
    for value in objects.values():
        path = tmp_path / "data.rds"
        rdata.write_rds(path, value | {"label": "Utopia"}, compression=None)
        path.write_bytes(pack(path.read_bytes()))
        panel = read(path)
        assert panel.populations == (("Utopia", "male"),)
        np.testing.assert_allclose([panel.deaths[0].T, panel.exposure[0].T], [dead, alive])


def test_a_further_dimension_across_the_header_gives_way_to_its_total(tmp_path):
    top = "Tabelle: 12411-0007\nBevölkerung: Utopien, Stichtag;;\n"
    top += ";;Deutsche;;Insgesamt;\n;;männlich;weiblich;männlich;weiblich"
    rows = [
        (f"31.12.{y}", JAHRE[a], 5, 5, people("male", y, a), people("female", y, a))
        for y in YEARS
        for a in AGES
    ]
    files = {"a.csv": flagged("Gestorbene", str, deaths), "b.csv": lines(top, *rows, separator=";")}
    assert at(read(*write(tmp_path, files)), "exposure") == people("male", 2011, 2) - 50


def test_a_mean_population_by_year_of_birth_keeps_its_total():
    frame = pd.DataFrame(
        {"year": 2011, "age": [0, 1, 2, "3+"], "deaths": 1, "population": [50, 100, 80, 500]}
    )
    exposure = read(frame, population="birth-year").exposure[0, 0]
    assert exposure[:2].tolist() == [50 + 100 / 2, (100 + 80) / 2]
    assert exposure.sum() == pytest.approx(730)


def test_counts_that_look_like_years_are_not_taken_for_a_header(tmp_path):
    files = {"a.px": px("Deaths", deaths), "b.csv": px_csv("Mean population", lambda *_: 2001)}
    assert (read(*write(tmp_path, files)).exposure == 2001).all()

"""The US Social Security Administration's life tables and death probabilities, as CSV or text.

A life table has commutation columns beside q(x), and its title gives their rate of interest. In a cohort
table, Year is the year of birth. The death probabilities have a row for each year and a column for each age.
"""

import re
from dataclasses import replace

from mortlab.data.reading.header import find_table
from mortlab.data.reading.labels import parse_age, parse_year
from mortlab.data.reading.options import ReadOptions
from mortlab.data.reading.publishers.description import column_for, described, made
from mortlab.data.reading.table import Facts, Sheet, Table

FACTS = Facts("the US Social Security Administration")
ROLES = {"year": "year", "age": "x", "qx": "q(x)", "life expectancy": "e(x)"}
FILE = re.compile(r"(DeathProbsE|PerLifeTables|CohLifeTables)_([MF])_")


def read(sheet: Sheet, options: ReadOptions) -> Table | None:
    """The table. The sex is in its title, or in its file's name."""
    named = FILE.search(sheet.path.name)
    facts = FACTS._replace(country="USA", sex={"M": "male", "F": "female"}[named[2]]) if named else FACTS
    if named and named[1] == "DeathProbsE" and (table := find_table(sheet, options)):
        return replace(table, facts=facts._replace(statistic="qx"))
    header = sheet.find("year", "x", "q(x)", "l(x)", "d(x)", "t(x)", "e(x)")
    if header is None or not sheet.top[header].isdisjoint({"sex", "country"}):
        return None
    table = described(sheet.under(header), facts, ROLES)
    is_cohort = named[1] == "CohLifeTables" if named else re.search(r"(?i)cohort|of birth", table.title)
    return _by_calendar_year(table) if is_cohort else table


def _by_calendar_year(table: Table) -> Table:
    born, ages = column_for(table, "year"), column_for(table, "age")
    assert born is not None and ages is not None
    years = [
        str(year + age[0]) if (year := parse_year(cohort)) and (age := parse_age(label)) else cohort
        for cohort, label in zip(born.text.to_pylist(), ages.text.to_pylist(), strict=True)
    ]
    # A cohort's e(x) belongs to no calendar year.
    expectancy = column_for(table, "life expectancy")
    columns = [made(c.name, "year", years) if c is born else c for c in table.columns if c is not expectancy]
    table.notes.append("cohort tables laid out by calendar year, which is the year of birth plus the age")
    return replace(table, columns=columns, lengths=None)

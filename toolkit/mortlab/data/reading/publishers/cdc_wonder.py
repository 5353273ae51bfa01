"""CDC WONDER's exports of deaths, as text or CSV.

Each dimension has a column of labels and one of codes; the code 1 is `< 1 year`, so the labels are read.
Totals and the notes under the table stand in the column Notes. No population is given from age 85, except for
85+ as a whole.
"""

import re
from dataclasses import replace

from mortlab.data.reading.labels import parse_year
from mortlab.data.reading.names import SEXES
from mortlab.data.reading.options import ReadOptions
from mortlab.data.reading.publishers.description import column_named, described, rewritten
from mortlab.data.reading.table import Facts, Sheet, Table

ROLES = {
    "country": "county|residence county|state|residence state|census division|census region|hhs region",
    "year": "year code|year",
    "sex": "sex|gender",
    "age": "single-year ages|five-year age groups|ten-year age groups|age group|age groups",
    "deaths": "deaths",
    "population": "population",
}
WITHHELD = {"Suppressed", "Missing", "Not Applicable", "Not Available", "Unreliable"}


def read(sheet: Sheet, options: ReadOptions) -> Table | None:
    """The table, with what the notes say of a year, sex or state that it is not grouped by."""
    signatures = (sheet.find("deaths", f"{age} code") for age in ROLES["age"].split("|"))
    if (header := next((place for place in signatures if place is not None), None)) is None:
        return None
    table, query = sheet.under(header), {}
    if notes := column_named(table, "notes"):
        query = dict(line.split(": ", 1) for line in reversed(notes.labels()[1]) if ": " in line)
        table = table.keep(~notes.matches(bool))
    if causes := [value for name, value in query.items() if re.search("ICD|Intent|Induced", name)]:
        table.notes.append(f"deaths of some causes only: {causes[0][:60]}")
    facts = Facts(
        "CDC WONDER",
        country=query.get("States") or ("USA" if "wonder.cdc.gov" in query.get("Help", "") else None),
        sex=SEXES.get(query.get("Sex", query.get("Gender", "")).lower()),
        year=parse_year(query.get("Year/Month", query.get("Year", ""))),
        counted="mid-year",
    )
    table = described(replace(table, title=""), facts, ROLES)
    for role in ("deaths", "population"):
        table = rewritten(table, role, lambda cell: "" if cell in WITHHELD else cell)
    return rewritten(table, "year", lambda label: label.partition(" (")[0])  # 2024 (provisional)

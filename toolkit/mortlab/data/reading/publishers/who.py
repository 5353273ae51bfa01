"""The WHO Mortality Database: an export from its portal, or its raw files of deaths and populations.

An export has deaths and their rate per 100,000, from which the population follows. A raw file has a row for
each country's code, year, cause and sex, and a numbered column for each age.
"""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from mortlab.data.reading.names import Heading
from mortlab.data.reading.numbers import parse_numbers
from mortlab.data.reading.options import ReadOptions
from mortlab.data.reading.publishers.description import column_named, described, rewritten
from mortlab.data.reading.table import Column, Facts, Sheet, Table

FACTS = Facts("the WHO Mortality Database", counted="mid-year")
EXPORT = {
    "country": "country name",
    "year": "year",
    "sex": "sex",
    "age": "age group",
    "deaths": "number",
    "population": "population",
    "rate per 100,000": "death rate per 100 000 population",
}
ALL_CAUSES = {"AAA", "1000", "A000", "B00", "C001", "UE1"}
# The numbered columns of each age group. The three finest formats of age all have these groups.
GROUPS = {"0": [2], "1-4": [3, 4, 5, 6], **{f"{5 * n}-{5 * n + 4}": [n + 6] for n in range(1, 17)}}
GROUPS["85+"] = [23, 24, 25]
FINE_FORMATS = {"0", "1", "2", "00", "01", "02"}


def read(sheet: Sheet, options: ReadOptions) -> Table | None:
    """The table of an export, or the national rows for all causes of a raw file."""
    if (header := sheet.find("year", "sex", "age group code", "age group")) is not None:
        return described(replace(sheet.under(header), title=""), FACTS, EXPORT)
    for prefix, statistic in {"deaths": "deaths", "pop": "population"}.items():
        if sheet.find("country", "admin1", "subdiv", "year", "sex", "frmat", f"{prefix}25") == 0:
            return _raw(sheet.under(0), prefix, statistic)
    return None


def _raw(table: Table, prefix: str, statistic: str) -> Table:
    tests = {"admin1": {""}, "subdiv": {""}, "cause": ALL_CAUSES, "sex": {"1", "2"}, "frmat": FINE_FORMATS}
    for name, allowed in tests.items():
        if column := column_named(table, name):
            table = table.keep(column.matches(allowed.__contains__))
    table.notes.append("kept national rows for all causes, with five-year groups up to 85+")
    keys = described(table, FACTS._replace(statistic=statistic), {k: k for k in ("country", "year", "sex")})
    values = []
    for age, numbers in GROUPS.items():
        columns = [column for number in numbers if (column := column_named(table, f"{prefix}{number}"))]
        parts = np.array(parse_numbers(table, columns, "."))
        total = np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))
        text = pa.array(total, from_pandas=True).cast(pa.string()).fill_null("")
        values.append(Column(age, text, total, Heading(age=age)))
    columns = [column for column in keys.columns if column.meaning and column.meaning.key] + values
    table = replace(keys, columns=columns, lengths=None)
    return rewritten(table, "sex", lambda code: "male" if code == "1" else "female")

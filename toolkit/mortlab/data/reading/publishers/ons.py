"""The ONS's national life tables: a sheet for each period, with males and females side by side.

A period of three years counts as its middle year. The single-year tables have the same layout.
"""

import re
from dataclasses import replace

from mortlab.data.reading import hmd
from mortlab.data.reading.header import find_table
from mortlab.data.reading.labels import middle_year, parse_year
from mortlab.data.reading.options import ReadOptions
from mortlab.data.reading.table import Facts, Sheet, Table


def read(sheet: Sheet, options: ReadOptions) -> Table | None:
    """The table of one period."""
    year = middle_year(sheet.tab) or parse_year(sheet.tab)
    if not year or sheet.find("males", "females") is None or sheet.find("mx", "qx", "lx", "ex") is None:
        return None
    if not (table := find_table(sheet, options)):
        return None
    named = re.search(r"(?i)life tables?, ([a-z &]+)", table.title)
    country = (hmd.code_of(named[1]) or named[1].strip()) if named else None
    if middle_year(sheet.tab):
        table.notes.append("each period taken as its middle year")
    return replace(table, facts=Facts("the ONS", country=country, year=year))

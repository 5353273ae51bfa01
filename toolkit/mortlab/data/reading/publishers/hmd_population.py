"""The HMD's Population files, which count people on 1 January.

Where a country's borders changed, `1959-` is the count just before, and `1959+` the count just after.
"""

from dataclasses import replace

import numpy as np

from mortlab.data.reading import hmd
from mortlab.data.reading.options import ReadOptions
from mortlab.data.reading.publishers.description import column_for, described, made, rewritten
from mortlab.data.reading.table import Facts, Sheet, Table

FACTS = Facts("the HMD's populations")
ROLES = {name: name for name in ("year", "age", "female", "male", "total")} | {"country": "popname"}


def read(sheet: Sheet, options: ReadOptions) -> Table | None:
    """The counts, each marked as of the start or the end of its year."""
    header = sheet.find("year", "age", "female", "male", "total")
    if header is None:
        return None
    title = hmd.parse_title(" ".join(sheet.head[0])) if header else None
    if not (title.item == "population size" if title else hmd.is_population_file(sheet.path)):
        return None
    table = described(sheet.under(header), FACTS, ROLES)
    years = column_for(table, "year")
    before = years.matches(_is_before_a_change) if years else False
    counted = (options.get("population") or "january").lower()
    when = made("counted", "statistic", np.where(before, "december", counted))
    table = rewritten(
        table, "year", lambda y: str(int(y[:-1]) - 1) if _is_before_a_change(y) else y.rstrip("+")
    )
    lengths = None if table.lengths is None else table.lengths + 1
    return replace(table, columns=[when, *table.columns], lengths=lengths)


def _is_before_a_change(year: str) -> bool:
    return year.endswith("-") and year[:-1].isdecimal()

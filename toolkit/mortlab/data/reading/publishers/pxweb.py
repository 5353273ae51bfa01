"""PxWeb, the database of the Nordic offices and many others: its CSV and xlsx downloads.

The title lists the dimensions, as in `Deaths by region, age, sex and year`. Ages are in words. In a workbook
the columns of labels have no names.
"""

import re

from mortlab.data.reading.names import SEXES
from mortlab.data.reading.options import ReadOptions
from mortlab.data.reading.publishers import cube
from mortlab.data.reading.table import Facts, Sheet, Table

TITLE = re.compile(r"\b(by|efter|etter|eftir|muuttujina|nach|selon|por)\b.*\b(and|och|og|ja|und|et|y)\b")


def read(sheet: Sheet, options: ReadOptions) -> Table | None:
    """The table, if its title or its nameless columns of labels show PxWeb."""
    titled = sum(map(bool, sheet.head[0])) == 1 and TITLE.search("".join(sheet.head[0])[:400])
    nameless = any(len(row) > 2 and not any(row[:2]) for row in sheet.head[:4])
    if sheet.named or not (titled or nameless) or options.get("columns") or not (found := cube.find(sheet)):
        return None
    top, start, count = found
    labels = [cell for row in sheet.head[start : start + 4] for cell in row[:count]]
    worded = any(map(cube.is_worded_age, labels + [cell for row in sheet.head[top:start] for cell in row]))
    nameless = not any(cell for row in sheet.head[top:start] for cell in row[:count])
    if (titled and worded) or (nameless and (worded or any(cell.lower() in SEXES for cell in labels))):
        return cube.read(sheet, Facts("PxWeb"))
    return None

"""PxWeb's own PC-Axis files: `KEYWORD("subject")=values;` for each dimension, and then `DATA=`."""

import re
from dataclasses import replace
from math import prod

import numpy as np
import pandas as pd

from mortlab.data.reading import limits
from mortlab.data.reading.names import Heading, counted_in
from mortlab.data.reading.options import ReadOptions
from mortlab.data.reading.publishers import cube
from mortlab.data.reading.sources import File
from mortlab.data.reading.table import Facts, Table, from_frame
from mortlab.errors import DataError

SIGNATURE = re.compile(r'(?m)^(AXIS-VERSION|CHARSET|MATRIX)="')
# Keywords in further languages, such as TITLE[en], do not match.
ENTRY = re.compile(r'(?m)^([A-Z-]+)(?:\("([^"]*)"\))?=((?:"[^"]*"|[^;"])*+);')


def read(file: File, text: str, options: ReadOptions) -> list[Table]:
    """One row for each cell of the cube."""
    about, _, data = text.partition("\nDATA=")
    entries = {
        (keyword, subject): re.findall(r'"([^"]*)"', re.sub(r'"\s*\n\s*"', "", values))
        for keyword, subject, values in ENTRY.findall(about)
    }
    dimensions = entries.get(("STUB", ""), []) + entries.get(("HEADING", ""), [])
    labels = [entries.get(("VALUES", name), []) for name in dimensions]
    cells = re.sub(r'[";,]', " ", data).split()
    if not dimensions or not cells or len(cells) != prod(map(len, labels)):
        raise DataError(
            f"{file.name} is a PC-Axis file that is truncated, or lists its cells by KEYS. Get it again, or "
            "download the table as CSV."
        )
    limits.check(file.name, len(cells) * len(dimensions), limits.CELLS, "cells")
    index = pd.MultiIndex.from_product(labels, names=dimensions)
    values = np.array(
        ["0" if cell == cube.NIL else cell if cell.strip(".") else "" for cell in cells], object
    )
    table = from_frame(pd.DataFrame({"DATA": values}, index), file.name, file.path)
    columns = [*cube.keys(table.columns[:-1]), replace(table.columns[-1], meaning=Heading(statistic="value"))]
    title = " ".join(entries.get(("TITLE", "")) or entries.get(("CONTENTS", ""), []))
    when = " ".join(
        word for (keyword, _), words in entries.items() if keyword == "REFPERIOD" for word in words
    )
    facts = Facts("PxWeb", counted=counted_in(title) or counted_in(when))
    return [replace(table, columns=columns, title=title, facts=facts)]

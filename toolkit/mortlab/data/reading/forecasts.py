"""Reading a forecast file back."""

import os
from contextlib import ExitStack

import numpy as np
import pandas as pd

from mortlab.data.grid import KEYS
from mortlab.data.reading import keys
from mortlab.data.reading.formats import read_tables
from mortlab.data.reading.layout import Layout
from mortlab.data.reading.names import Heading
from mortlab.data.reading.numbers import parse_numbers
from mortlab.data.reading.sources import list_files
from mortlab.errors import DataError

VALUES = ["rate", "lower", "upper"]


def read_forecast(path: str | os.PathLike[str]) -> pd.DataFrame:
    """A forecast file (CSV, Parquet or xlsx) as a frame: country, sex, year, age, rate, lower and upper."""
    with ExitStack() as stack:
        file, *others = list_files(path, stack, [])
        if others:
            raise DataError(f"{path} holds several files. Name the one forecast file.")
        table = read_tables(file, {})[0]
    places = {column.name.strip().lower(): place for place, column in enumerate(table.columns)}
    if lacking := [name for name in KEYS + VALUES if name not in places]:
        raise DataError(f"{table.name} is not a forecast file: it has no column {', '.join(lacking)}.")
    layout = Layout({key: places[key] for key in KEYS}, {places[name]: Heading() for name in VALUES}, {}, [])
    table = keys.data_rows(table, layout)
    texts = keys.read_countries(table, places["country"]), keys.read_sexes(table, places["sex"], None)
    columns = [np.array(labels, dtype=object)[rows] for rows, labels in texts]
    columns += [keys.read_years(table, places["year"]), keys.read_ages(table, layout)[0]]
    columns += parse_numbers(table, [table.columns[places[name]] for name in VALUES], None)
    return pd.DataFrame(dict(zip(KEYS + VALUES, columns, strict=True)))

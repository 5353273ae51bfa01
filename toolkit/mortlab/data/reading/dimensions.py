"""Tables that are split by more than country, sex, year and age: by cause, say, or by variant."""

import shlex
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from mortlab.data.reading.labels import is_total
from mortlab.data.reading.layout import Layout, places_called
from mortlab.data.reading.table import Column, Table
from mortlab.errors import DataError

WHOLE = {"all causes", "all causes of death", "estimates", "medium", "median"}  # beside the words for a total


def rows_where(table: Table, where: Mapping[str, str] | None) -> Table:
    """The rows that `--where` asks for. A table without that column is left whole."""
    for name, value in (where or {}).items():
        for column in [table.columns[place] for place in places_called(table, name)[:1]]:
            places, labels = column.labels()
            rows = np.array([label.casefold() == str(value).strip().casefold() for label in labels])[places]
            if not rows.any():
                raise DataError(
                    f"{table.name} has no row whose {column.name} is '{value}' (--where). It has: "
                    f"{_some(labels)}."
                )
            table = table.keep(rows)
    return table


def one_row_for_each_cell(table: Table, layout: Layout) -> Table:
    """Where a further column splits the cells, keep its total. If it has none, ask."""
    read = {*layout.keys.values(), *layout.values, *layout.spare}
    others = [place for place, column in enumerate(table.columns) if place not in read and column.name]
    while others:
        rows = table.columns[min(layout.values)].has_numbers()
        cell = _combined([table.columns[place] for place in layout.keys.values()])
        cells = len(pd.unique(cell[rows]))
        if cells == rows.sum() or cells == _count(cell, table.columns[min(layout.values)], rows):
            break
        splitting = [
            table.columns[place] for place in others if _count(cell, table.columns[place], rows) > cells
        ]
        splitting = [column for column in splitting if 2 * len(column.labels()[1]) <= len(rows)]
        if not splitting:
            break
        column = min(splitting, key=_preference)
        whole = column.matches(_is_whole)
        if whole.all() or not whole.any():
            labels = [label for label in column.labels()[1] if label]
            raise DataError(
                f"{table.name} has several rows for one age and year, which differ in {column.name}: "
                f"{_some(labels)}. Choose one, as in --where {shlex.quote(f'{column.name}={labels[0]}')}, or "
                f"read each as a population: --column {shlex.quote(f'country={column.name}')}."
            )
        table = table.keep(whole)
        kept = filter(_is_whole, column.labels()[1])
        table.notes.append(f"kept the rows whose {column.name} is {' or '.join(kept)} (--where)")
    return table


def _is_whole(label: str) -> bool:
    return is_total(label) or label.casefold() in WHOLE


def _preference(column: Column) -> tuple[bool, bool, int]:
    """A column with a total first, then names before codes."""
    labels = column.labels()[1]
    return not any(map(_is_whole, labels)), bool(column.has_numbers().any()), len(labels)


def _combined(columns: Sequence[Column]) -> np.ndarray:
    """A number for each row, the same where all of the columns agree."""
    code = np.zeros(len(columns[0].text), np.int64)
    for column in columns:
        places, labels = column.labels()
        code = pd.factorize(code * len(labels) + places)[0]
    return code


def _count(cell: np.ndarray, column: Column, rows: np.ndarray) -> int:
    places, labels = column.labels()
    return len(pd.unique((cell * len(labels) + places)[rows]))


def _some(labels: Sequence[str]) -> str:
    return ", ".join(label[:40] for label in labels[:8]) + ", ..." * (len(labels) > 8)

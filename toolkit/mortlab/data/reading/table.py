"""A table as it stands in a file: named columns of text, before anyone asks what they mean."""

from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath
from unicodedata import normalize

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mortlab.errors import DataError


class NoTableError(DataError):
    """There is no table by age here. In a folder or a workbook, that is a reason to look further."""


@dataclass(frozen=True)
class Column:
    """`text` has every cell. `typed` has those that the file itself stores as numbers, and NaN elsewhere."""

    name: str
    text: pa.Array
    typed: np.ndarray | None = None

    def labels(self) -> tuple[np.ndarray, list[str]]:
        """The distinct cells, trimmed, and each row's place among them."""
        encoded = self.text.dictionary_encode()
        trimmed = [normalize("NFC", " ".join(label.split())) for label in encoded.dictionary.to_pylist()]
        places, labels = pd.factorize(np.array(trimmed, dtype=object))
        return places[encoded.indices.to_numpy()], list(labels)


@dataclass(frozen=True)
class Table:
    """`lines` numbers the rows as the user sees them. `lengths` counts the fields on each line of text."""

    name: str
    path: PurePosixPath
    columns: list[Column]
    lines: np.ndarray
    title: str = ""
    sheet: str = ""
    separator: str = ""
    lengths: np.ndarray | None = None
    edition: str = ""
    notes: list[str] = field(default_factory=list)

    def place(self, row: int) -> str:
        """Where a row stands, for a message."""
        return f"{self.name}, {'line' if self.separator else 'row'} {self.lines[row]}"

    def row(self, row: int) -> list[str]:
        """The cells of one row."""
        return [column.text[row].as_py().strip() for column in self.columns]

    def keep(self, rows: np.ndarray) -> "Table":
        """The rows where `rows` is true."""
        if rows.all():
            return self
        columns = [
            Column(c.name, c.text.filter(rows), None if c.typed is None else c.typed[rows])
            for c in self.columns
        ]
        lengths = None if self.lengths is None else self.lengths[rows]
        return replace(self, columns=columns, lines=self.lines[rows], lengths=lengths)


def from_frame(frame: pd.DataFrame, name: str, path: PurePosixPath, edition: str = "") -> Table:
    """A frame as a table, with its index in front."""
    series = [(level or "", frame.index.get_level_values(i)) for i, level in enumerate(frame.index.names)]
    series += list(frame.items())
    columns = []
    for label, values in series:
        label = " ".join(map(str, label)) if isinstance(label, tuple) else str(label)
        if pd.api.types.is_any_real_numeric_dtype(values.dtype):
            typed = values.to_numpy(float, na_value=np.nan)
            text = pc.cast(pa.array(typed, from_pandas=True), pa.string()).fill_null("")
            columns.append(Column(label, text, typed))
        else:
            columns.append(from_cells(label, values.to_numpy(object)))
    return Table(name, path, columns, np.arange(1, len(frame) + 1), edition=edition)


def from_cells(name: str, cells: np.ndarray) -> Column:
    """A column of mixed Python values, as a worksheet or a frame holds them."""
    try:
        places, distinct = pd.factorize(cells)
    except TypeError:  # cells that hold lists
        places, distinct = pd.factorize(np.array([str(cell) for cell in cells], dtype=object))
    places[places < 0] = len(distinct)
    text = pa.array([*map(cell_text, distinct), ""], pa.string()).take(places)
    typed = np.array([*(cell if pd.api.types.is_float(cell) else np.nan for cell in distinct), np.nan])
    return Column(name, text, typed[places])


def cell_text(cell: object) -> str:
    """A cell as text, with 1950.0 as 1950."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else str(cell)

"""A list of records, such as members or the terms of a yield curve, with its columns known by their roles."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mortlab.data.reading.names import words
from mortlab.data.reading.numbers import parse_numbers
from mortlab.data.reading.plain import open_table
from mortlab.data.reading.table import Column, Table
from mortlab.errors import DataError

_UNITS = re.compile(r"[(\[].*|%")
_IN_PERCENT = re.compile(r"(?i)%|per ?cent|pct")
_DECORATION = {"pa", "p", "a", "percent", "pct", "gbp", "usd", "eur", "chf", "cad", "aud"}


@dataclass(frozen=True, eq=False)
class Records:
    """`places` gives the column of each role. `notes` collects what was assumed in reading."""

    table: Table
    places: dict[str, int]
    decimal: str | None = None
    notes: list[str] = field(default_factory=list)

    @classmethod
    def open(
        cls,
        source: pd.DataFrame | str | os.PathLike[str],
        headings: Mapping[str, str],
        *,
        needs: Sequence[Sequence[str]],
        what: str,
        columns: Mapping[str, str] | None = None,
        cure: str = "Rename a column",
        sheet: str | None = None,
        encoding: str | None = None,
        decimal: str | None = None,
    ) -> "Records":
        """`headings` has each role's usual names, and `columns` others. Each of `needs` is a choice."""
        if unknown := sorted(set(columns or ()) - set(headings)):
            raise DataError(f"There is no role '{unknown[0]}'. The roles are: {', '.join(headings)}.")
        given = {" ".join(words(name)): role for role, name in (columns or {}).items()}
        roles = {name.strip(): role for role, names in headings.items() for name in names.split(",")}
        roles = {name: role for name, role in roles.items() if role not in given.values()} | given
        table = open_table(source, roles, sheet=sheet, encoding=encoding)
        places: dict[str, int] = {}
        for place, column in enumerate(table.columns):
            role = next((roles[name] for name in _spellings(column.name) if name in roles), None)
            if role in places:
                raise DataError(
                    f"{table.name}: both '{table.columns[places[role]].name}' and '{column.name}' could be "
                    f"the {role}. {cure}."
                )
            if role:
                places[role] = place
        for choice in [*needs, *([role] for role in given.values())]:
            if not places.keys() & set(choice):
                names = ", ".join(column.name for column in table.columns[:20] if column.name)
                raise DataError(
                    f"{table.name}: {what} needs a column for {' or '.join(choice)}, and this has {names}. "
                    f"{cure}."
                )
        if not len(table.lines):
            raise DataError(f"{table.name} has headings but no rows.")
        return cls(table, places, decimal)

    def __contains__(self, role: str) -> bool:
        return role in self.places

    def __len__(self) -> int:
        return len(self.table.lines)

    def column(self, role: str) -> Column:
        """A role that the file lacks has empty cells."""
        if role not in self:
            return Column(role, pa.repeat(pa.scalar("", pa.string()), len(self)))
        return self.table.columns[self.places[role]]

    def heading(self, role: str) -> str:
        return self.column(role).name

    def unused(self) -> list[str]:
        """The headings of the columns that hold something but have no role."""
        spare = [
            column for place, column in enumerate(self.table.columns) if place not in self.places.values()
        ]
        return [column.name for column in spare if column.name.strip() and any(column.labels()[1])]

    def numbers(self, role: str, *, without: str = "") -> np.ndarray:
        """NaN where empty. `without` is a pattern for units to pass over."""
        if role not in self:
            return np.full(len(self), np.nan)
        column = self.column(role)
        text = pc.replace_substring_regex(column.text, without, "") if without else column.text
        return self.parse(replace(column, text=text))

    def parse(self, column: Column) -> np.ndarray:
        return np.array(parse_numbers(self.table, [column], self.decimal)[0])

    def shares(self, role: str, *, highest: float = 0.2) -> np.ndarray:
        """Numbers such as 0.03, 3%, 2/3, or 3 under a heading in percent.

        A spreadsheet stores 3% as 0.03 under any heading, so a column all within `highest` stays as it is.
        """
        column = self.column(role)
        places, labels = column.labels()
        ratios = [re.fullmatch(r"(\d) ?/ ?([1-9]\d?)", label) for label in labels]
        ratio = np.array([int(match[1]) / int(match[2]) if match else np.nan for match in ratios])[places]
        values = self.parse(replace(column, text=pc.if_else(np.isnan(ratio), column.text, "")))
        if _IN_PERCENT.search(column.name):
            bare = ~np.array(["%" in label for label in labels])[places]
            if (np.abs(values[bare]) > highest).any():
                values[bare] /= 100
            elif np.nan_to_num(values[bare]).any():
                self.notes.append(f"The numbers under '{column.name}' are taken as fractions, so 0.01 is 1%.")
        return np.where(np.isnan(ratio), values, ratio)

    def refuse(self, rows: np.ndarray, role: str, fault: str) -> None:
        """Stop at the first of these rows, if there is any, and say how many more there are."""
        if rows.any():
            row, column, more = int(rows.argmax()), self.column(role), int(rows.sum()) - 1
            cell = column.text[row].as_py().strip()[:40]
            subject = f"'{cell}' under {column.name}" if cell else f"the empty {column.name}"
            others = f" The same goes for {more:,} more row{'s' * (more > 1)}." if more else ""
            raise DataError(f"{self.table.place(row)}: {subject} {fault}.{others}")


def _spellings(heading: str) -> list[str]:
    """The heading's words, and then the same without units such as (£), % and p.a."""
    bare = words(_UNITS.sub("", heading))
    while bare[1:] and bare[-1] in _DECORATION:
        bare.pop()
    in_percent = [" ".join([*bare, "pct"])] if "%" in heading else []  # "Spouse %"
    return [" ".join(words(heading)), " ".join(bare), *in_percent]

"""Reading the columns that say which cell a row is: country, sex, year and age."""

import re
from collections.abc import Callable, Mapping
from typing import TypeVar

import numpy as np
import pyarrow.compute as pc

from mortlab.data.reading import hmd, limits
from mortlab.data.reading.labels import is_summary, is_unknown, parse_age, parse_year
from mortlab.data.reading.layout import Layout
from mortlab.data.reading.names import SEXES, heading, words
from mortlab.data.reading.numbers import parse_numbers
from mortlab.data.reading.options import COUNTED
from mortlab.data.reading.table import NoTableError, Table
from mortlab.data.writing import FORMULA_START
from mortlab.errors import DataError

T = TypeVar("T")
Coded = tuple[np.ndarray, list[T]]  # each row's place among the meanings, and the meanings

MOST_ASIDES = 100_000
ISO_SEXES = {"0": "total", "1": "male", "2": "female", "3": "total"}


def data_rows(table: Table, layout: Layout) -> Table:
    """The table without empty rows, remarks, repeated headers and totals. Other odd rows fail later."""
    keep, sound = np.ones((2, len(table.lines)), bool)
    for key, parse in {"age": parse_age, "year": parse_year}.items():
        if key in layout.keys:
            places, labels = table.columns[layout.keys[key]].labels()
            sound &= np.array([parse(label) is not None for label in labels], bool)[places]
            if summaries := [label for label in labels if is_summary(label)]:
                table.notes.append(f"left out rows for {', '.join(summaries)}")
                keep &= ~np.array([label in summaries for label in labels])[places]
    if "sex" in layout.keys and (unknown := table.columns[layout.keys["sex"]].matches(is_unknown)).any():
        table.notes.append("left out rows of unknown sex")
        keep &= ~unknown
    last = np.flatnonzero(sound).max(initial=-1)
    if len(odd := np.flatnonzero(keep & ~sound)):
        empty = np.all([pc.equal(column.text.take(odd), "") for column in table.columns], axis=0)
        keep[odd[empty]], odd = False, odd[~empty]
        asked = odd[:MOST_ASIDES]
        rows = zip(*(column.text.take(asked).to_pylist() for column in table.columns), strict=True)
        for row, cells in zip(asked.tolist(), rows, strict=True):
            keep[row] = not _is_aside(table, layout, row, [cell.strip() for cell in cells], below=row > last)
        if not keep[asked].any():
            limits.check(table.name, len(odd), MOST_ASIDES, "rows that are not data")
    table = table.keep(keep)
    if not len(table.lines):
        raise NoTableError(
            f"{table.name} has no rows of data. If it was cut short, get it again. {hmd.HOW_TO_GET}"
        )
    _check_lengths(table, max(*layout.keys.values(), *layout.values) + 1)
    return table


def _is_aside(table: Table, layout: Layout, row: int, cells: list[str], *, below: bool) -> bool:
    """Whether a row that lacks an age or a year is no data. `below`: it is under the last sound row."""
    first = next(filter(None, cells), "")
    header = [column.name.casefold() for column in table.columns]
    if not first or first.startswith("#") or [cell.casefold() for cell in cells] == header:
        return True
    key = layout.keys.get("age", layout.keys.get("year", 0))
    if header[key] and cells[key].casefold() == header[key] and sum(map(bool, cells)) > 1:
        raise DataError(
            f"{table.place(row)}: a second table starts here. Give each a file or a sheet of its own."
        )
    if any(re.fullmatch(r"[-+\d.,eE' ]*\d ?%?", cells[place]) for place in layout.values):
        if below and not cells[key] and len(table.lines) - row < 50 and _is_sum(table, layout, row):
            table.notes.append("left out a last row of totals")
            return True
        return is_summary(first) and (not cells[key] or (below and not any(map(parse_year, cells))))
    if not below:
        table.notes.append("passed over rows that hold no numbers")
    return not (below and table.separator and parse_year(first))  # else the stump of a row that was cut


def _is_sum(table: Table, layout: Layout, row: int) -> bool:
    """Whether a row without a label holds the sums of the columns above it."""
    above = table.keep((np.arange(len(table.lines)) <= row) & table.columns[min(layout.values)].has_numbers())
    try:
        columns = parse_numbers(above, [above.columns[place] for place in layout.values], None)
    except DataError:
        return False
    sums = [
        np.isclose(np.nansum(column[:-1]), column[-1], rtol=0.01) for column in columns if len(column) > 2
    ]
    return 2 * sum(sums) > len(columns)


def _check_lengths(table: Table, needed: int) -> None:
    if table.lengths is None:
        return
    width = len(table.columns)
    wrong = (table.lengths > width) | (table.lengths < (width if table.separator == " " else needed))
    wrong[-1] |= len(wrong) > 1 and table.lengths[-1] < table.lengths[:-1].min()
    if wrong.any():
        row = int(wrong.argmax())
        found = f"{table.place(row)} has {table.lengths[row]} fields where the header has {width}"
        if row == len(wrong) - 1 and table.lengths[row] < width:
            raise DataError(f"{found}: the file is truncated. Get it again. {hmd.HOW_TO_GET}")
        raise DataError(
            f"{found}. Fill the row, quote text and numbers that hold the separator, or name it: --separator."
        )


def read_ages(table: Table, layout: Layout) -> tuple[np.ndarray, np.ndarray]:
    """Each row's first age and width."""
    cure = "Write ages in every row, as 65, 65-69 or 110+. "
    cure += "A spreadsheet turns 1-4 into a date unless the column is text."
    places, groups = _read(table, layout.keys["age"], parse_age, "an age", cure)
    ages, widths = (array[places] for array in age_groups(groups))
    if "age_width" in layout.keys:
        places, given = _read(table, layout.keys["age_width"], _parse_width, "a width", "Use 1, 5 or inf.")
        widths = np.array(given)[places]
    if "open_age" in layout.keys:
        places, flags = table.columns[layout.keys["open_age"]].labels()
        widths[np.array([flag.lower() in ("true", "1") for flag in flags])[places]] = np.inf
    return ages, widths


def age_groups(groups: list[tuple[int, float]]) -> tuple[np.ndarray, np.ndarray]:
    """Settle what no one label tells: whether `0-1, 1-5` share their ends."""
    ages, widths = np.array([age for age, _ in groups]), np.array([width for _, width in groups], float)
    ranges = np.isfinite(widths) & (widths > 1)
    if ranges.sum() > 1 and np.isin(ages + widths - 1, ages)[ranges].sum() >= max(ranges.sum() - 1, 2):
        widths[ranges] -= 1
    return ages, widths


def read_years(table: Table, column: int) -> np.ndarray:
    """Each row's calendar year."""
    cure = "Models need single calendar years, such as 1990; among the HMD's files, those named 1x1 or 5x1."
    places, years = _read(table, column, parse_year, "a year", cure)
    return np.array(years)[places]


def read_countries(table: Table, column: int) -> Coded[str]:
    """Each row's country, as the file spells it."""

    def parse(label: str) -> str | None:
        guarded = table.separator and re.match(f"'{FORMULA_START}", label)
        return (label[1:] if guarded else label) or None

    return _read(table, column, parse, "a country", "Fill it in.")


def read_sexes(table: Table, column: int, codes: Mapping[str, str] | None) -> Coded[str]:
    """Each row's sex. Of numeric codes only 1 and 2 have a standard meaning."""
    known = {str(code).casefold(): sex.lower() for code, sex in (codes or {}).items()}
    labels = {label.casefold() for label in table.columns[column].labels()[1]}
    if not known and {"1", "2"} <= labels:
        known = ISO_SEXES
        table.notes.append("sex 1 taken as male and 2 as female (--sex-code)")
    elif not known and {"h", "m"} <= labels:  # hombres and mujeres
        known = {"h": "male", "m": "female"}
    elif not known and {"h", "f"} <= labels:  # hommes and femmes
        known = {"h": "male"}

    def parse(label: str) -> str | None:
        return known.get(label.casefold()) or SEXES.get(" ".join(words(label)))

    odd = [label for label in table.columns[column].labels()[1] if label and not parse(label)]
    cure = f"Say what {', '.join(odd[:4])} mean, as in: --sex-code CODE=female --sex-code CODE=male."
    return _read(table, column, parse, "a known sex", cure)


def read_statistics(table: Table, column: int) -> Coded[str]:
    """Each row's statistic, where deaths and exposures are stacked in one column of values."""
    labels = table.columns[column].labels()[1]
    meanings = {label: label if label in COUNTED else heading(label).statistic for label in labels}
    if "lx" in meanings.values():  # a life table, whose dx and ex are not deaths and exposures
        kept = ("rate", "qx", "lx", "expectancy")
        meanings = {
            label: meaning if meaning in kept else "life_table" for label, meaning in meanings.items()
        }
        meanings |= {label: "expectancy" for label in labels if words(label) == ["ex"]}
    name = table.columns[column].name
    cure = f"Keep only the rows of deaths, exposure, rate or qx, or choose one: --where '{name}=VALUE'."
    return _read(table, column, meanings.get, "a known statistic", cure)


def _parse_width(label: str) -> float | None:
    if label.lower() in ("inf", "-1", "-1.0", ""):
        return np.inf
    match = re.fullmatch(r"([1-9]\d?)(?:[.,]0+)?", label)
    return float(match[1]) if match else None


def _read(table: Table, column: int, parse: Callable[[str], T | None], what: str, cure: str) -> Coded[T]:
    places, labels = table.columns[column].labels()
    if "" in labels[1:] and what != "an age" and (blank := places == labels.index("")).mean() >= 0.5:
        # Merged cells, or a label written once above its block.
        places = places[np.maximum.accumulate(np.where(blank, 0, np.arange(len(places))))]
        labels[labels.index("")] = labels[0]
        table.notes.append(f"empty cells of {table.columns[column].name} taken to repeat the one above")
    meanings = []
    for place, label in enumerate(labels):
        if (meaning := parse(label)) is None:
            raise DataError(
                f"{table.place(int((places == place).argmax()))}: '{label[:40]}' in the column "
                f"{table.columns[column].name} is not {what}. {cure}"
            )
        meanings.append(meaning)
    return places, meanings

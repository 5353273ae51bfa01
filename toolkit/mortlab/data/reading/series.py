"""From a table of any layout to series: one statistic of one population each."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mortlab.data.reading import hmd, keys, quantities
from mortlab.data.reading.context import Context, read_context
from mortlab.data.reading.dimensions import one_row_for_each_cell, rows_where
from mortlab.data.reading.labels import AFTER_LAST, MAX_AGE, counted_on, parse_age, parse_year
from mortlab.data.reading.layout import Layout, find_layout
from mortlab.data.reading.names import Heading, heading, symbol
from mortlab.data.reading.numbers import parse_numbers
from mortlab.data.reading.options import ReadOptions
from mortlab.data.reading.table import NoTableError, Table
from mortlab.errors import DataError

Rows = np.ndarray | slice


@dataclass(frozen=True)
class Series:
    """Values by year and age, and the lines they came from. A country or sex that nothing tells is None.

    A population's statistic says when it was counted, if that is known. `published`: it is of a life table.
    """

    source: str
    nickname: str
    country: str | None
    sex: str | None
    statistic: str
    years: np.ndarray
    ages: np.ndarray
    widths: np.ndarray
    values: np.ndarray
    lines: np.ndarray
    unit: str
    published: bool = False
    by_birth_year: bool = False
    hmd_title: hmd.Title | None = None

    def keep(self, cells: np.ndarray) -> "Series":
        """Only these cells."""
        arrays = ("years", "ages", "widths", "values", "lines")
        return replace(self, **{name: getattr(self, name)[cells] for name in arrays})

    def place(self, cell: int) -> str:
        """Where a value stands, for a message."""
        return (
            f"{self.source}, {self.unit} {self.lines[cell]} (year {self.years[cell]}, age {self.ages[cell]})"
        )


def read_series(table: Table, statistic: str | None, options: ReadOptions) -> list[Series]:
    """All that a table holds. `statistic` is what the user says that its numbers are."""
    table = rows_where(table, options.get("where"))
    layout = find_layout(table, options)
    context = read_context(table, statistic, options)
    table = one_row_for_each_cell(keys.data_rows(table, layout), layout)
    numbers = _numbers(table, layout, options.get("decimal"))
    meanings = {
        place: meaning for place, meaning in (layout.values | layout.spare).items() if place in numbers
    }
    _report_unread(table, {*layout.keys.values(), *meanings})
    axes = _axes(table, layout, meanings, context)
    kinds: dict[Heading, list[int]] = {}  # the columns of a matrix go together
    for place, meaning in meanings.items():
        kinds.setdefault(meaning._replace(year=None, age=None), []).append(place)

    def gather(columns: dict[int, np.ndarray], places: list[int], rows: Rows) -> np.ndarray:
        parts = [np.broadcast_to(columns[place], table.lines.shape)[rows] for place in places]
        return np.concatenate(parts) if len(parts) > 1 else parts[0]

    groups = list(_groups(table, layout, options))
    statistics = _statistics(table, layout, context, options, kinds, numbers, axes[1])
    given = 1 / per if (per := options.get("per")) else None
    series = []
    for told, rows in groups:
        for meaning, places in kinds.items():
            years, ages, widths, values = (gather(columns, places, rows) for columns in (*axes, numbers))
            kind = told.get("statistic") or statistics[meaning]
            own = meaning.scale or heading(told.get("label", "")).scale or table.facts.scale
            values = quantities.in_units(table, kind, ages, values, (given, own, context.scale))
            if kind == "population":
                name = told.get("label", table.columns[places[0]].name)
                dated = None if "deaths" in statistics.values() else _dated(table, layout, places[0])
                kind = quantities.people(name, dated, context, options.get("population"))
            if kind == "life_table" or (places[0] in layout.spare and _is_unsound(kind, values)):
                continue
            one_table = (
                symbol(table.columns[places[0]].name) == "mx" and not np.ptp(years) and all(values > 0)
            )
            part = Series(
                table.name,
                context.nickname,
                told.get("country", context.country),
                told.get("sex") or meaning.sex or context.sex,
                kind,
                years,
                ages,
                widths,
                values,
                gather(dict.fromkeys(places, table.lines), places, rows),
                "line" if table.separator else "row",
                layout.is_life_table or one_table,
                context.counted == "birth-year",
                context.hmd_title,
            )
            series.append(_place_open_group(part))
    if series and "year" in layout.keys and "age" in layout.keys and not table.facts.publisher:
        _check_whole(table, series, len(series) // len(groups) or 1)
    return series


def _numbers(table: Table, layout: Layout, decimal: str | None) -> dict[int, np.ndarray]:
    """The columns of values, and a life table's spare ones if they can be read."""
    places = [*layout.values, *layout.spare]
    try:
        return dict(
            zip(places, parse_numbers(table, [table.columns[p] for p in places], decimal), strict=True)
        )
    except DataError:
        if not layout.spare:
            raise
        return _numbers(table, layout._replace(spare={}), decimal)


def _is_unsound(statistic: str, values: np.ndarray) -> bool:
    return bool(((values < 0) | (values > {"qx": 1, "expectancy": MAX_AGE}.get(statistic, 1e12))).any())


def _report_unread(table: Table, read: set[int]) -> None:
    """Name the columns that are left, but for a publisher's, whose description knows them."""
    unread = [
        column.name.strip() or f"number {place + 1}"
        for place, column in enumerate(table.columns)
        if place not in read and (column.name.strip() or (place and column.has_numbers().any()))
    ]
    if unread and not table.facts.publisher:
        more = f" and {len(unread) - 8} more" * (len(unread) > 8)
        table.notes.append(f"ignored columns {', '.join(name[:40] for name in unread[:8])}{more}")


def _statistics(
    table: Table,
    layout: Layout,
    context: Context,
    options: ReadOptions,
    kinds: dict[Heading, list[int]],
    numbers: dict[int, np.ndarray],
    ages: dict[int, np.ndarray],
) -> dict[Heading, str]:
    """The statistic of each kind of column, unless a column of the table tells it row by row."""

    def cells(places: list[int]) -> tuple[np.ndarray, np.ndarray]:
        by_age = [np.broadcast_to(ages[place], table.lines.shape) for place in places]
        return np.concatenate(by_age), np.concatenate([numbers[place] for place in places])

    found = {kind: kind.statistic or "value" for kind in kinds}
    unnamed = [place for kind, places in kinds.items() if found[kind] == "value" for place in places]
    if unnamed and not _is_stacked(layout):
        statistic = quantities.unnamed_statistic(table, context, *cells(unnamed))
        return {kind: statistic if name == "value" else name for kind, name in found.items()}
    # Actuaries call q a mortality rate.
    worded = set(found.values()) == {"rate"} and not any(symbol(table.columns[p].name) for p in numbers)
    told = context.statistic or ("rate" if "rate" in (options.get("columns") or ()) else None)
    if worded and (told == "qx" or (not told and quantities.closes(*cells(list(numbers))))):
        table.notes.append("its rates taken as qx (--statistic)")
        return dict.fromkeys(kinds, "qx")
    return found


def _is_stacked(layout: Layout) -> bool:
    return "statistic" in layout.keys and all(h.statistic in (None, "value") for h in layout.values.values())


def _dated(table: Table, layout: Layout, place: int) -> str | None:
    """Whether the years are all dates at the turn of the year."""
    labels = table.columns[layout.keys["year"]].labels()[1] if "year" in layout.keys else []
    days = set(map(counted_on, filter(None, labels or filter(parse_year, table.columns[place].name.split()))))
    return days.pop() if len(days) == 1 else None


def _place_open_group(part: Series) -> Series:
    """An open group that gives no age starts after the last age that has a value, year by year."""
    unplaced = part.ages == AFTER_LAST
    if not unplaced.any():
        return part
    ends = np.where(unplaced, 0, part.ages + np.where(np.isfinite(part.widths), part.widths, 1)).astype(int)
    year, start = part.years - part.years.min(), np.zeros(np.ptp(part.years) + 1, int)
    np.maximum.at(start, year, ends * np.isfinite(part.values))
    values = np.where(unplaced & (start[year] == 0), np.nan, part.values)
    start[start == 0] = ends.max()
    return replace(part, ages=np.where(unplaced, start[year], part.ages), values=values)


def _axes(
    table: Table, layout: Layout, meanings: dict[int, Heading], context: Context
) -> list[dict[int, np.ndarray]]:
    """For each column of values, its years, ages and widths: one for each row, or one for all."""
    if "year" in layout.keys:
        years = dict.fromkeys(meanings, keys.read_years(table, layout.keys["year"]))
    elif all(meaning.year or context.year for meaning in meanings.values()):
        years = {place: np.array(meaning.year or context.year) for place, meaning in meanings.items()}
        if not any(meaning.year for meaning in meanings.values()) and not table.facts.year:
            table.notes.append(f"no years, so all taken as {context.year} (--as-year)")
    else:
        raise NoTableError(
            f"{table.name} has no years. Name their column with --column year=NAME, or the one year with "
            "--as-year."
        )
    if "age" in layout.keys:
        return [years, *(dict.fromkeys(meanings, axis) for axis in keys.read_ages(table, layout))]
    groups = keys.age_groups([group for m in meanings.values() if (group := parse_age(m.age or ""))])
    return [years, *(dict(zip(meanings, axis, strict=True)) for axis in groups)]


def _groups(table: Table, layout: Layout, options: ReadOptions) -> Iterator[tuple[dict[str, str], Rows]]:
    """The rows of each country, sex and statistic, as far as columns tell them."""
    coded = {}
    if "country" in layout.keys:
        coded["country"] = keys.read_countries(table, layout.keys["country"])
    if "sex" in layout.keys:
        coded["sex"] = keys.read_sexes(table, layout.keys["sex"], options.get("sex_codes"))
    if _is_stacked(layout):
        coded["statistic"] = keys.read_statistics(table, layout.keys["statistic"])
        coded["label"] = table.columns[layout.keys["statistic"]].labels()
    if not coded:
        yield {}, slice(None)  # a slice copies nothing
        return
    group = np.zeros(len(table.lines), np.int64)
    for places, meanings in coded.values():
        group = group * len(meanings) + np.unique(meanings, return_inverse=True)[1][places]
    order = np.argsort(group, kind="stable")
    for rows in sorted(np.split(order, np.flatnonzero(np.diff(group[order])) + 1), key=lambda rows: rows[-1]):
        yield {key: meanings[places[rows[0]]] for key, (places, meanings) in coded.items()}, rows


def _check_whole(table: Table, series: list[Series], step: int) -> None:
    """A regular table whose last block stops part of the way through was cut at the end of a line."""
    last = series[-1]
    by_year = np.count_nonzero(np.diff(last.years)) <= np.count_nonzero(np.diff(last.ages))
    inner = last.ages if by_year else last.years
    if inner[-1] == inner.max() > inner[0] and np.count_nonzero(inner == inner[-1]) > 1:
        return  # it ends as an earlier block did
    blocks: list[np.ndarray] = []
    for part in series[::-step][:2]:  # the series before counts if this one stops within its first block
        outer, inner = (part.years, part.ages) if by_year else (part.ages, part.years)
        blocks = np.split(inner, np.flatnonzero(np.diff(outer)) + 1) + blocks
        if len(blocks) > 1:
            break
    *whole, final = blocks
    if whole:
        cut = len(final) < len(whole[0]) and np.array_equal(final, whole[0][: len(final)])
        cut = cut and all(np.array_equal(block, whole[0]) for block in whole)
    else:
        cut = last.hmd_title is not None and not np.isinf(last.widths).any()
    if cut and table.separator:
        raise DataError(
            f"{last.place(-1)}: the file is truncated here, part of the way through "
            f"{'a year' if by_year else 'an age'}. Get it again or, if the rest is truly unknown, add those "
            f"rows with empty values. {hmd.HOW_TO_GET}"
        )

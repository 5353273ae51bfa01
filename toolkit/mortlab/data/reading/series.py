"""From a table of any layout to series: one statistic of one population each."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mortlab.data.reading import hmd, keys
from mortlab.data.reading.context import Context, read_context
from mortlab.data.reading.labels import parse_age
from mortlab.data.reading.layout import Layout, find_layout
from mortlab.data.reading.names import Heading
from mortlab.data.reading.numbers import parse_numbers
from mortlab.data.reading.options import ReadOptions
from mortlab.data.reading.table import NoTableError, Table
from mortlab.errors import DataError


@dataclass(frozen=True)
class Series:
    """Values by year and age, and the lines they came from. A country or sex that nothing tells is None."""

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

    def place(self, cell: int) -> str:
        """Where a value stands, for a message."""
        return (
            f"{self.source}, {self.unit} {self.lines[cell]} (year {self.years[cell]}, age {self.ages[cell]})"
        )


def read_series(table: Table, statistic: str | None, options: ReadOptions) -> list[Series]:
    """All that a table holds. `statistic` is what the user says that its numbers are."""
    layout = find_layout(table, options)
    context = read_context(table, statistic, options)
    table = keys.data_rows(table, layout)
    columns = [table.columns[place] for place in layout.values]
    numbers = dict(zip(layout.values, parse_numbers(table, columns, options.get("decimal")), strict=True))
    years, ages, widths = _axes(table, layout, context)
    kinds: dict[
        Heading, list[int]
    ] = {}  # the columns of a matrix differ only in year or age, and go together
    for place, meaning in layout.values.items():
        kinds.setdefault(meaning._replace(year=None), []).append(place)
    if layout.ignored:
        table.notes.append(
            f"ignored columns {', '.join(layout.ignored[:6])}{', ...' * (len(layout.ignored) > 6)}"
        )

    def gather(columns: dict[int, np.ndarray], places: list[int], rows: np.ndarray | slice) -> np.ndarray:
        parts = [np.broadcast_to(columns[place], table.lines.shape)[rows] for place in places]
        return np.concatenate(parts) if len(parts) > 1 else parts[0]

    series = []
    for told, rows in _groups(table, layout, options):
        for meaning, places in kinds.items():
            values = gather(numbers, places, rows)
            named = [told.get("statistic"), meaning.statistic, context.statistic]
            kind = next((name for name in named if name not in (None, "value")), None) or _guess(
                table, numbers
            )
            series.append(
                Series(
                    table.name,
                    context.nickname,
                    told.get("country", context.country),
                    told.get("sex") or meaning.sex or context.sex,
                    kind,
                    gather(years, places, rows),
                    gather(ages, places, rows),
                    gather(widths, places, rows),
                    _in_units(table, values, kind, meaning.scale or context.scale, options.get("per")),
                    gather(dict.fromkeys(places, table.lines), places, rows),
                    "line" if table.separator else "row",
                )
            )
    if "year" in layout.keys and "age" in layout.keys:
        _check_whole(table, series, len(kinds))
    return series


def _axes(table: Table, layout: Layout, context: Context) -> list[dict[int, np.ndarray]]:
    """For each column of values, its years, ages and widths: one for each row, or one for all."""
    if "year" in layout.keys:
        years = dict.fromkeys(layout.values, keys.read_years(table, layout.keys["year"]))
    elif all(meaning.year or context.year for meaning in layout.values.values()):
        years = {place: np.array(meaning.year or context.year) for place, meaning in layout.values.items()}
        if not any(meaning.year for meaning in layout.values.values()):
            table.notes.append(f"no years, so all taken as {context.year} (--as-year)")
    else:
        raise NoTableError(
            f"{table.name} has no years. Name their column with --column year=NAME, or the one year with "
            "--as-year."
        )
    if not layout.ages:
        return [years, *(dict.fromkeys(layout.values, axis) for axis in keys.read_ages(table, layout))]
    groups = keys.age_groups([group for label in layout.ages.values() if (group := parse_age(label))])
    return [years, *(dict(zip(layout.ages, axis, strict=True)) for axis in groups)]


def _groups(
    table: Table, layout: Layout, options: ReadOptions
) -> Iterator[tuple[dict[str, str], np.ndarray | slice]]:
    """The rows of each country, sex and statistic, as far as columns tell them."""
    coded = {}
    if "country" in layout.keys:
        coded["country"] = keys.read_countries(table, layout.keys["country"])
    if "sex" in layout.keys:
        coded["sex"] = keys.read_sexes(table, layout.keys["sex"], options.get("sex_codes"))
    if "statistic" in layout.keys and all(h.statistic in (None, "value") for h in layout.values.values()):
        coded["statistic"] = keys.read_statistics(table, layout.keys["statistic"])
    if not coded:
        yield {}, slice(None)  # a slice copies nothing
        return
    group = np.zeros(len(table.lines), np.int64)
    for places, meanings in coded.values():
        group = group * len(meanings) + np.unique(meanings, return_inverse=True)[1][places]
    order = np.argsort(group, kind="stable")
    for rows in sorted(np.split(order, np.flatnonzero(np.diff(group[order])) + 1), key=lambda rows: rows[-1]):
        yield {key: meanings[places[rows[0]]] for key, (places, meanings) in coded.items()}, rows


def _guess(table: Table, numbers: dict[int, np.ndarray]) -> str:
    """Small fractions can only be rates of some kind. Deaths cannot be told from exposures."""
    values = np.concatenate(list(numbers.values()))
    positive = values[values > 0]
    if not len(positive) or np.median(positive) >= 0.5:
        raise DataError(
            f"{table.name}: nothing in its header, title or name says what the numbers are. Put 'deaths' or "
            "'exposures' in the name, or pass --statistic deaths, exposure, rate or qx, once for each file."
        )
    table.notes.append("unnamed numbers taken as central death rates (--statistic)")
    return "rate"


def _in_units(
    table: Table, values: np.ndarray, statistic: str, scale: float | None, per: float | None
) -> np.ndarray:
    if statistic in ("rate", "qx") and (per := per or (1 / scale if scale and scale < 1 else None)):
        table.notes.append(f"rates taken as per {per:,.0f} (--per)")
        return values / per
    if statistic in ("deaths", "exposure", "population") and scale and scale > 1:
        table.notes.append(f"{statistic} taken as in thousands")
        return values * scale
    return values


def _check_whole(table: Table, series: list[Series], step: int) -> None:
    """A regular table whose last block stops part of the way through was cut at the end of a line."""
    last = series[-1]
    by_year = np.count_nonzero(np.diff(last.years)) <= np.count_nonzero(np.diff(last.ages))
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
        cut = hmd.parse_title(table.title) is not None and not np.isinf(last.widths).any()
    if cut and table.separator:
        raise DataError(
            f"{last.place(-1)}: the file is truncated here, part of the way through "
            f"{'a year' if by_year else 'an age'}. Get it again or, if the rest is truly unknown, add those "
            f"rows with empty values. {hmd.HOW_TO_GET}"
        )

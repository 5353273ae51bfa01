"""Which column is which: the keys, the values, and whether years or ages run across the top."""

from typing import NamedTuple

from mortlab.data.reading.header import no_ages, rename
from mortlab.data.reading.labels import parse_age, parse_year
from mortlab.data.reading.names import Heading, heading, words
from mortlab.data.reading.options import ReadOptions, listed
from mortlab.data.reading.table import NoTableError, Table
from mortlab.errors import DataError

RATE_SOURCES = ("rate", "qx", "log_rate", "lx")  # the first that a table has is used


class Layout(NamedTuple):
    """Places of columns. `ages` has the labels of value columns that are headed by an age."""

    keys: dict[str, int]
    values: dict[int, Heading]
    ages: dict[int, str]
    ignored: list[str]


def find_layout(table: Table, options: ReadOptions) -> Layout:
    """Give each column its role."""
    original = [column.name for column in table.columns]
    names = rename(original, options)
    named = {heading(new)[:3] for old, new in zip(original, names, strict=True) if old != new}
    headings = [
        Heading() if old == new and heading(new)[:3] in named else _settle(table, place, heading(new))
        for place, (old, new) in enumerate(zip(original, names, strict=True))
    ]
    if not any(meaning.sex == "female" for meaning in headings):  # then a column `m` is the rate
        headings = [
            Heading(statistic="rate") if n.strip() == "m" else h for n, h in zip(names, headings, strict=True)
        ]
    keys = _keys(table, names, headings)
    values = {place: h for place, h in enumerate(headings) if h.statistic or h.sex or h.year}
    years = {place: h for place, h in values.items() if h.year}
    ages = {place: name for place, name in enumerate(names) if parse_age(name)}
    if (years and "age" in keys and "year" not in keys) or (len(years) > 1 and not _holds_years(table, keys)):
        keys.pop("year", None)  # the corner of a matrix may name either side
        keys["age"] = keys["age"] if "age" in keys else _row_labels(table, headings, min(years))
        values, ages = years, {}
    elif len(ages) > 1 and ("age" not in keys or parse_year(table.row(0)[keys["age"]])):
        keys.pop("age", None)
        keys["year"] = keys["year"] if "year" in keys else _row_labels(table, headings, min(ages))
        values = dict.fromkeys(ages, Heading())
    elif "age" not in keys:
        raise no_ages(table.name, original)
    else:
        ages = {}
    used = {*keys.values(), *values}
    ignored = [name for place, name in enumerate(original) if place not in used and words(name)]
    if "cohort" in keys and "year" not in keys:
        raise NoTableError(
            f"{table.name} is by year of birth. Add the calendar year (birth year plus age) as 'year'."
        )
    preferred = {*listed(options.get("statistic")), *(options.get("columns") or ())}
    values = _choose_values(table, names, values, preferred)
    if not values:
        raise NoTableError(
            f"{table.name} has no column known as deaths, exposure or a rate, among: "
            f"{', '.join(ignored[:12])}. Name them: --column deaths=NAME --column exposure=NAME, or "
            "--column rate=NAME."
        )
    return Layout(keys, values, ages, ignored)


def _settle(table: Table, place: int, meaning: Heading) -> Heading:
    """Decide by the cells where a name has two meanings."""
    cells = [cell.strip() for cell in table.columns[place].text[:50].to_pylist()]
    if (
        meaning.key in ("country", "area", "sex")
        and not any(cells)
        and table.columns[place].labels()[1] == [""]
    ):
        return Heading()
    if meaning.statistic == "population" and all(cell[:1].isalpha() and cell != "NA" for cell in cells[:5]):
        return Heading(key="area")
    if (
        meaning.key == "year"
        and words(table.columns[place].name) == ["t"]
        and not any(map(parse_year, cells))
    ):
        return Heading(sex="total")
    return meaning


def _keys(table: Table, names: list[str], headings: list[Heading]) -> dict[str, int]:
    keys: dict[str, int] = {}
    for place, meaning in enumerate(headings):
        # Of `X` and `Age`, or `Date` and `Year`, the plainer name wins; of equals, the first.
        if meaning.key and (meaning.key not in keys or words(names[place]) == [meaning.key]):
            earlier = keys.get(meaning.key)
            if earlier is None or words(names[earlier]) != [meaning.key]:
                keys[meaning.key] = place
    if "area" in keys and "country" not in keys:
        keys["country"] = keys["area"]
    keys.pop("area", None)
    return keys


def _holds_years(table: Table, keys: dict[str, int]) -> bool:
    return "year" in keys and parse_year(table.row(0)[keys["year"]]) is not None


def _row_labels(table: Table, headings: list[Heading], first_value: int) -> int:
    """The column that labels the rows of a matrix: the last before the values that has no other role."""
    for place in reversed(range(first_value)):
        cells = table.columns[place].text[:7].to_pylist()
        if headings[place].key in (None, "age", "year") and any(parse_age(c) or parse_year(c) for c in cells):
            return place
    raise no_ages(table.name, [column.name for column in table.columns])


def _choose_values(
    table: Table, names: list[str], values: dict[int, Heading], preferred: set[str]
) -> dict[int, Heading]:
    """Drop the columns that repeat what others say, and those of a life table that only look like counts."""
    present = {meaning.statistic for meaning in values.values()}
    symbols = {place: set(words(names[place])) & {"dx", "ex", "px", "nx", "e", "d"} for place in values}
    dropped = {place for place, h in values.items() if h.statistic == "life_table" or "Lx" in names[place]}
    has_counts = any(h.statistic in ("exposure", "population") and not symbols[p] for p, h in values.items())
    expectancy = any(names[place] in ("ex", "e(x)") for place in values) and not {"Dx", "deaths"} & set(names)
    if (
        present & {"lx", "life_table"}
        or "life table" in " ".join(words(table.title))
        or ("qx" in present and (expectancy or "exposure" not in present))
    ):
        counts = {p for p, h in values.items() if h.statistic in ("deaths", "exposure", "population")}
        dropped |= {p for p in counts if symbols[p] or not has_counts or "person" in words(names[p])}
        if counts & dropped:
            table.notes.append("a life table, so rates alone: its dx are not observed deaths")
    present = {meaning.statistic for place, meaning in values.items() if place not in dropped}
    source = min(
        present & set(RATE_SOURCES), key=lambda s: (s not in preferred, RATE_SOURCES.index(s)), default=None
    )
    unwanted: set[str | None] = {other for other in RATE_SOURCES if other != source}
    unwanted |= {"population"} if "exposure" in present else set()
    unwanted |= {"deaths"} if source in preferred and "deaths" not in preferred else set()
    unwanted |= {None, "value"} if source or {"deaths", "exposure"} <= present else set()
    kept = {p: h for p, h in values.items() if p not in dropped and h.statistic not in unwanted}
    _refuse_twins(table, kept)
    return kept


def _refuse_twins(table: Table, values: dict[int, Heading]) -> None:
    first: dict[Heading, int] = {}
    for place, meaning in values.items():
        twin, column = table.columns[first.setdefault(meaning, place)], table.columns[place]
        if any(meaning) and not twin.text.equals(column.text):
            raise DataError(
                f"{table.name}: the columns '{twin.name}' and '{column.name}' seem to hold the same thing, "
                "but differ. Rename or remove one, or choose: --column ROLE=NAME."
            )

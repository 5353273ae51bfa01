"""Which column is which: the keys, the values, and whether years or ages run across the top."""

import re
import shlex
from typing import NamedTuple

from mortlab.data.reading.header import meaning_of, no_ages
from mortlab.data.reading.labels import parse_age, parse_year
from mortlab.data.reading.names import SEXES, Heading, heading, symbol, words
from mortlab.data.reading.options import ReadOptions, listed
from mortlab.data.reading.table import Column, NoTableError, Table
from mortlab.errors import DataError

RATE_SOURCES = ("rate", "qx", "log_rate", "lx")  # the first that a table has gives its rates
COUNTS = ("deaths", "exposure", "population")
LIFE_TABLE = re.compile(r"\b(life tables?|mortality tables?|\w*sterbetafel\w*|tables? de mortalite)\b")


class Layout(NamedTuple):
    """Places of columns. `spare` has a life table's further columns, which only refine its rates."""

    keys: dict[str, int]
    values: dict[int, Heading]
    spare: dict[int, Heading] = {}  # noqa: RUF012 - never changed
    is_life_table: bool = False


def find_layout(table: Table, options: ReadOptions) -> Layout:
    """Give each column its role."""
    headings = _headings(table, options)
    keys = _keys(table, headings)
    values = {place: h for place, h in enumerate(headings) if h.statistic or h.sex or h.year}
    years = {place: h for place, h in values.items() if h.year}
    ages = {place: h for place, h in enumerate(headings) if h.age}
    first_row = table.row(0)
    holds_years = "year" in keys and parse_year(first_row[keys["year"]])
    if (years and "age" in keys and "year" not in keys) or (len(years) > 1 and not holds_years):
        keys.pop("year", None)  # the corner of a matrix may name either side
        keys["age"] = keys["age"] if "age" in keys else _row_labels(table, headings, min(years))
        values = years
    elif len(ages) > 1 and ("age" not in keys or parse_year(first_row[keys["age"]])):
        keys.pop("age", None)
        keys["year"] = keys["year"] if "year" in keys else _row_labels(table, headings, min(ages))
        values = ages
    elif "age" not in keys:
        raise no_ages(table.name, [column.name for column in table.columns])
    else:
        values = {place: h._replace(age=None) for place, h in values.items() if not h.age or h.statistic}
    if ("cohort" in keys or "cohort" in words(table.sheet)) and "year" not in keys:
        raise NoTableError(
            f"{table.name} is by year of birth. Add the calendar year (birth year plus age) as 'year'."
        )
    layout = _choose(
        table, keys, values, {*listed(options.get("statistic")), *(options.get("columns") or ())}
    )
    _check(table, headings, layout)
    return layout


def places_called(table: Table, name: str) -> list[int]:
    """The columns that the user means: by name, by the lowest row of a tall header, or by place, as `#4`."""
    name, own = name.strip().casefold(), [column.name.strip().casefold() for column in table.columns]
    lowest = [p for p, column in enumerate(table.columns) if column.meaning and own[p].endswith(f" {name}")]
    numbered = [place for place in range(len(own)) if name == f"#{place + 1}"]
    return [place for place, text in enumerate(own) if text == name] or lowest or numbered


def _headings(table: Table, options: ReadOptions) -> list[Heading]:
    names = [column.name.strip() for column in table.columns]
    headings = [column.meaning or _settle(column, meaning_of(column.name)) for column in table.columns]
    if "m" in names and not any(meaning.sex == "female" for meaning in headings):
        headings[names.index("m")] = Heading(statistic="rate")
    if any("qy" in words(name) for name in names):  # to an actuary x is a man's age, and y a woman's
        headings = [h._replace(sex=h.sex or "male") if h.statistic == "qx" else h for h in headings]
    named: dict[int, Heading] = {}
    for role, name in (options.get("columns") or {}).items():
        places = places_called(table, name)
        for place in places:
            told, own = heading(role.lower()), headings[place]
            if told.statistic and len(places) == 1 and not name.startswith("#"):
                own = Heading(scale=own.scale)
            elif told.statistic and not any(own):
                own = heading(names[place].removesuffix(name))
            named[place] = own._replace(key=None, statistic=told.statistic) if told.statistic else told
    taken = {meaning[:3] for meaning in named.values()}
    if any(name.startswith("#") for name in (options.get("columns") or {}).values()):
        taken |= {h[:3] for h in headings if h.statistic in {meaning.statistic for meaning in named.values()}}
    return [named.get(place) or (Heading() if h[:3] in taken else h) for place, h in enumerate(headings)]


def _settle(column: Column, meaning: Heading) -> Heading:
    """Decide by the cells where a name has two meanings."""
    cells = [cell.strip() for cell in column.text[:20].to_pylist()]
    if meaning.key in ("country", "area", "sex") and not any(cells) and column.labels()[1] == [""]:
        return Heading()
    if meaning.statistic == "population" and all(cell[:1].isalpha() and cell != "NA" for cell in cells[:5]):
        return Heading(key="area")
    if not column.name.strip() and any(cell.lower() in SEXES for cell in cells[:2]):
        sexes = {SEXES.get(label.lower()) for label in column.labels()[1]}
        return Heading(key="sex" if sexes >= {"female", "male"} else None)
    if meaning.key == "year" and words(column.name) == ["t"] and not any(map(parse_year, cells)):
        return Heading(sex="total")
    return meaning


def _keys(table: Table, headings: list[Heading]) -> dict[str, int]:
    keys: dict[str, int] = {}
    # Of `X` and `Age`, or `Date` and `Year`, the plainer name wins; of equals, the first.
    for plain_only in (True, False):
        for place, meaning in enumerate(headings):
            if meaning.key and (not plain_only or words(table.columns[place].name) == [meaning.key]):
                keys.setdefault(meaning.key, place)
    if "area" in keys:
        keys.setdefault("country", keys.pop("area"))
    return keys


def _row_labels(table: Table, headings: list[Heading], first_value: int) -> int:
    """The column that labels the rows of a matrix: the last before the values that has no other role."""
    for place in reversed(range(first_value)):
        cells = table.columns[place].text[:7].to_pylist()
        if headings[place].key in (None, "age", "year") and any(parse_age(c) or parse_year(c) for c in cells):
            return place
    raise no_ages(table.name, [column.name for column in table.columns])


def _choose(table: Table, keys: dict[str, int], values: dict[int, Heading], preferred: set[str]) -> Layout:
    """Drop the columns that repeat what others say, and those of a life table that only look like counts."""
    names = {place: table.columns[place].name for place in values}
    present = {meaning.statistic for meaning in values.values()}
    symbolic = {place for place in values if set(words(names[place])) & {"dx", "ex", "px", "nx", "e", "d"}}
    counts = {place for place, h in values.items() if h.statistic in COUNTS}
    observed = any(values[place].statistic != "deaths" for place in counts - symbolic)
    expectancy = "ex" in map(symbol, names.values()) and not {"Dx", "deaths"} & set(names.values())
    is_life_table = bool(
        present & {"lx", "life_table", "expectancy"}
        or LIFE_TABLE.search(" ".join(words(table.title)))
        or ("qx" in present and (expectancy or "exposure" not in present))
    )
    if is_life_table and not (present & {"expectancy"} and {"deaths", "exposure"} <= present and observed):
        unreal = {p for p in counts if p in symbolic or not observed or "person" in words(names[p])}
        if not present & {*RATE_SOURCES, "life_table", "expectancy"} and counts - symbolic:
            unreal = set()  # counts from which a life table was made
        if "deaths" in (values[place].statistic for place in unreal):
            table.notes.append("a life table, so rates alone: its dx are not observed deaths")
        expectancies = {place for place in unreal if symbol(names[place]) == "ex"}  # Ex beside it is exposure
        expectancies = expectancies or {place for place in unreal if "ex" in words(names[place])}
        values = {
            place: h._replace(statistic="expectancy") if place in unreal else h
            for place, h in values.items()
            if (place not in unreal or place in expectancies)
            and not (present & {"qx", "lx"} and _is_commutation(table.columns[place]))
        }
    present = {meaning.statistic for meaning in values.values()}
    sources = sorted(present & set(RATE_SOURCES), key=lambda s: (s not in preferred, RATE_SOURCES.index(s)))
    unwanted: set[str | None] = {*sources[1:], "life_table", "expectancy"}
    unwanted |= {"population"} if "exposure" in present else set()
    unwanted |= {"deaths"} if preferred & set(sources[:1]) and "deaths" not in preferred else set()
    unwanted |= {None, "value"} if sources or {"deaths", "exposure"} <= present else set()
    unwanted |= {"improvement"} if present & {"rate", "deaths"} else set()
    kept = {place: h for place, h in values.items() if h.statistic not in unwanted}
    refining = {"expectancy", *(("qx", "lx") if sources[:1] == ["rate"] else ())} if sources else set()
    spare = {h: place for place, h in reversed(values.items()) if h.statistic in refining}
    return Layout(keys, kept, {place: h for h, place in spare.items()}, is_life_table)


def _is_commutation(column: Column) -> bool:
    """M(x) is a sum of discounted deaths, in the thousands, where m(x) is a rate."""
    return symbol(column.name) == "Mx" and bool(re.match(r"[1-9],?\d\d", column.text[0].as_py().strip()))


def _check(table: Table, headings: list[Heading], layout: Layout) -> None:
    """Refuse a layout that would lose numbers, or put them in the wrong cells."""
    if not layout.values:
        others = [c.name for p, c in enumerate(table.columns) if p not in layout.keys.values() and c.name]
        raise NoTableError(
            f"{table.name} has no column known as deaths, exposure or a rate, among: "
            f"{', '.join(others[:12])}. Name them: "
            "--column deaths=NAME --column exposure=NAME for counts, --column qx=NAME for "
            "probabilities of death, or --column rate=NAME for central death rates."
        )
    first: dict[Heading, int] = {}
    for place, meaning in layout.values.items():
        twin, column = table.columns[first.setdefault(meaning, place)], table.columns[place]
        if twin is not column and not twin.text.equals(column.text):
            name = f"#{first[meaning] + 1}" if twin.name == column.name else twin.name
            choice = shlex.quote(f"{meaning.statistic or meaning.sex or 'value'}={name}")
            raise DataError(
                f"{table.name}: the columns '{twin.name}' and '{column.name}' seem to hold the same thing, "
                f"but differ. Rename or remove one, or choose, as in: --column {choice}."
            )
    is_matrix = all(meaning.year or meaning.age for meaning in layout.values.values())
    last, first_row = max(layout.values), table.row(0)
    for place, column in list(enumerate(table.columns))[min(layout.values) : last + 2]:
        # Under one heading, a second row that is not understood may have a label for each of two columns.
        shared = place - 1 in layout.values and first_row[place][:1].isalpha()
        among = (is_matrix and place < last) or shared
        if among and not column.name.strip() and column.has_numbers().mean() > 0.5:
            raise DataError(
                f"{table.name}: column {place + 1} has numbers but no heading that is known. Give each "
                "column a whole one, in one row, such as 'deaths female' or '2010 male'."
            )
        if (key := headings[place].key) in ("age", "year") and key in layout.keys:
            read = table.columns[layout.keys[key]]
            if column.name == read.name and not column.text.equals(read.text):
                raise DataError(
                    f"{table.name} has tables side by side whose {key}s differ. Give each a sheet of its own."
                )

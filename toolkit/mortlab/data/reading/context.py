"""What only an option, the title, the sheet's name or the file's name can tell about a table."""

import re
from typing import NamedTuple

from mortlab.data.reading import hmd, names
from mortlab.data.reading.labels import parse_year
from mortlab.data.reading.options import ReadOptions
from mortlab.data.reading.table import NoTableError, Table
from mortlab.errors import DataError


class Context(NamedTuple):
    """Each is None where nothing tells. `nickname` tells apart tables that name no country."""

    country: str | None
    sex: str | None
    year: int | None
    statistic: str | None
    scale: float | None
    nickname: str


def read_context(table: Table, statistic: str | None, options: ReadOptions) -> Context:
    """Believe the options first, then the sheet's name, the title and the file's name."""
    stem = table.path.name.removesuffix(".gz").rpartition(".")[0] or table.path.name
    title = hmd.parse_title(table.title)
    if (title and title.cohort) or re.search(r"\b(cMx|cExposures|[fmb]ltcoh)_", stem):
        raise NoTableError(
            f"{table.name} is by year of birth. Use the period files: Deaths_1x1 and Exposures_1x1."
        )
    if title and title.item == "population size":
        raise NoTableError(f"{table.name} holds populations on 1 January, not exposures. Use Exposures_1x1.")
    texts = [table.sheet, title.item if title else table.title, stem]
    years = [parse_year(part) for text in texts for part in names.words(text)]
    return Context(
        options.get("as_country") or _country(table, stem, title),
        (options.get("as_sex") or "").lower()
        or names.sex_in(table.sheet)
        or names.sex_in(table.title)
        or names.sex_in(stem, initials=True),
        options.get("as_year") or parse_year(table.sheet) or _only(set(filter(None, years))),
        statistic or next(filter(None, map(names.statistic_in, texts)), None),
        names.scale_of(table.title),
        names.leftover(stem) or table.path.parent.name,
    )


def _country(table: Table, stem: str, title: hmd.Title | None) -> str | None:
    in_path = hmd.code_in_path(table.path)
    if not (title and title.country):
        found = hmd.code_of(table.sheet) or in_path or hmd.find_code(table.title)
        return (
            found
            or hmd.find_code(stem)
            or hmd.code_of(names.leftover(stem))
            or hmd.code_of(table.path.parent.name)
        )
    in_title = hmd.code_of(title.country)
    if in_path in hmd.COUNTRIES and in_title and in_title[:3] != in_path[:3]:
        raise DataError(
            f"{table.name} is named for {in_path}, but its title says {title.country}. Get the right file, "
            f"or say which is true: --as-country. {hmd.HOW_TO_GET}"
        )
    return in_path or in_title or title.country


def _only(years: set[int]) -> int | None:
    return years.pop() if len(years) == 1 else None

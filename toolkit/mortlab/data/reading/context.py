"""What the columns leave unsaid: from an option, a publisher's description, a title or a name."""

import re
from typing import NamedTuple

from mortlab.data.reading import hmd, names
from mortlab.data.reading.labels import middle_year, parse_year
from mortlab.data.reading.options import ReadOptions
from mortlab.data.reading.table import NoTableError, Table
from mortlab.errors import DataError

NOT_A_UNIT = re.compile(r"(?i)\d ?(%|per ?cent)|per [\d, ]+(births|born)")  # a rate of interest, or a radix


class Context(NamedTuple):
    """Each is None where nothing tells. `nickname` tells apart tables that name no country.

    `statistic` is certain. `hint` and `scale` are only words of a title or a name, which the numbers must
    bear out.
    """

    country: str | None
    sex: str | None
    year: int | None
    statistic: str | None
    hint: str | None
    scale: float | None
    counted: str | None
    nickname: str
    hmd_title: hmd.Title | None


def read_context(table: Table, statistic: str | None, options: ReadOptions) -> Context:
    """Believe the options first, then the publisher, the sheet's name, the title and the file's name."""
    stem = table.path.name.removesuffix(".gz").rpartition(".")[0] or table.path.name
    title, facts = hmd.parse_title(table.title), table.facts
    if (title and title.cohort) or re.search(r"\b(cMx|cExposures|[fmb]ltcoh)_", stem):
        raise NoTableError(
            f"{table.name} is by year of birth. Use the period files: Deaths_1x1 and Exposures_1x1."
        )
    texts = [table.sheet, title.item if title else table.title, stem]
    years = {year for text in texts for year in map(parse_year, names.words(text)) if year}
    periods = filter(None, map(middle_year, texts))
    return Context(
        options.get("as_country") or facts.country or _country(table, stem, title),
        (options.get("as_sex") or "").lower()
        or facts.sex
        or names.sex_in(table.sheet)
        or names.sex_in(table.title)
        or names.sex_in(table.sheet, initials=True)
        or names.sex_in(stem, initials=True),
        options.get("as_year")
        or facts.year
        or parse_year(table.sheet)
        or (years.pop() if len(years) == 1 else next(periods, None)),
        statistic or facts.statistic,
        next(filter(None, map(names.statistic_in, texts)), None),
        names.scale_of(NOT_A_UNIT.sub("", table.title)),
        facts.counted or next(filter(None, map(names.counted_in, texts)), None),
        names.leftover(stem) or table.path.parent.name,
        title,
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

"""Reading one cell that names an age or a year."""

import functools
import re
from math import inf, nan

from mortlab.data.reading.names import words

MAX_AGE = 150
AFTER_LAST = -1  # an open group that gives no age of its own, as Eurostat's Y_OPEN

_UNIT = re.compile(r"(?<![a-z])(?:age[sd]?|years?|yrs?|old|of|ans?|jahre?|a[nñ]os?|[xy])(?![a-z])|['\"_]")
_WHOLE = r"(\d{1,3})(?:[.,]0+)?"
_OPEN = re.compile(
    rf"{_WHOLE} ?(?:\+|\.|-|plus|p|(?:and|or|&) ?(?:over|older|above|more|up)|et plus|und (?:mehr|älter))"
    rf"|(?:>=|≥|ge) ?{_WHOLE}|\[{_WHOLE}, ?inf\)"
)
_NOT_AN_AGE = {
    "total",
    "all",
    "all ages",
    "sum",
    "unk",
    "unknown",
    "not stated",
    "ns",
    "tot",
    "age not stated",
}


@functools.lru_cache(maxsize=4096)
def parse_age(label: str) -> tuple[int, float] | None:
    """The first age of a group and its width, which is NaN for a bare number and infinite for `85+`."""
    text = " ".join(_UNIT.sub(" ", re.sub("[–—−]", "-", label.lower())).split())
    if text == "open":
        return AFTER_LAST, inf
    if match := re.fullmatch(rf"(?:<|under|less than|lt) ?{_WHOLE}", text):
        age, width = 0, float(match[1])
    elif match := re.fullmatch(_WHOLE, text):
        age, width = int(match[1]), nan
    elif match := re.fullmatch(rf"{_WHOLE} ?(?:-|to|\.\.| ) ?{_WHOLE}", text):
        age, width = int(match[1]), int(match[2]) - int(match[1]) + 1
    elif match := re.fullmatch(rf"\[{_WHOLE}, ?{_WHOLE}\)", text):
        age, width = int(match[1]), int(match[2]) - int(match[1])
    elif match := _OPEN.fullmatch(text):
        age, width = int(match[1] or match[2] or match[3]), inf
    else:
        return None
    return None if age > MAX_AGE or width < 1 else (age, width)


@functools.lru_cache(maxsize=4096)
def is_summary(label: str) -> bool:
    """Whether a row stands for all ages, or for people of unknown age."""
    return " ".join(words(label)) in _NOT_AN_AGE


@functools.lru_cache(maxsize=4096)
def parse_year(label: str) -> int | None:
    """A calendar year, also as `1950.0`, `1,950` or a date."""
    match = re.fullmatch(
        r"'?([12])[,.' ]?(\d{3})(?:[.,]0+|-\d\d-\d\d(?:[ T].*)?)?|\d\d?[./]\d\d?[./]([12])(\d{3})",
        label.strip(),
    )
    year = int("".join(filter(None, match.groups()))) if match else 0
    return year if 1500 <= year < 2500 else None

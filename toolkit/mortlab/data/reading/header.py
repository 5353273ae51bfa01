"""Finding the header among the first rows of a text file or a worksheet."""

from collections.abc import Callable, Sequence

from mortlab.data.reading.labels import parse_age, parse_year
from mortlab.data.reading.names import heading, words
from mortlab.data.reading.options import ReadOptions
from mortlab.data.reading.table import NoTableError

HEAD_ROWS = 80  # how far down a header is looked for

Rows = Sequence[Sequence[str]]


def find_header(rows: Rows, options: ReadOptions) -> tuple[int, list[str]] | None:
    """The header's place among rows that are not empty, and the names of the columns.

    A header names ages, years or both, and the rows under it bear it out. That tells it from a title.
    """
    for place, row in enumerate(rows):
        if len(row) < 2:
            continue
        below = rows[place + 1 : place + 7]
        names = [cell.strip() for cell in row]
        if below and all(len(other) == len(names) + 1 and other[-1].strip() for other in below):
            names.insert(0, "")  # R writes no name above the row names
        if _fits(rename(names, options), below) and not _fits(rename(below[0], options), below[1:]):
            return place, _join_upper_row(rows[place - 1] if place else [], names)
    return None


def rename(names: Sequence[str], options: ReadOptions) -> list[str]:
    """Column names, with those that `--column` mentions replaced by their roles."""
    roles = {name.strip().casefold(): role.lower() for role, name in (options.get("columns") or {}).items()}
    return [roles.get(name.strip().casefold(), name) for name in names]


def no_ages(name: str, header: Sequence[str]) -> NoTableError:
    """The error for a table whose header has no ages."""
    if any(heading(cell).key == "age" for cell in header):
        return NoTableError(
            f"{name} has no rows with an age under its header. Write ages as 65, 65-69 or 110+; if the file "
            "was cut short, get it again."
        )
    shown = ", ".join(cell.strip()[:30] for cell in header[:12] if cell.strip())
    return NoTableError(
        f"{name} has no ages: no column that holds them was found among: {shown}. A model needs a table by "
        "age and year, such as the HMD's Deaths_1x1 with Exposures_1x1. If a column holds ages, name it: "
        "--column age=NAME."
    )


def likeliest_header(rows: Rows) -> Sequence[str]:
    """The row with the most known names, for a message."""
    return max(rows, key=lambda row: sum(any(heading(cell)) for cell in row[:50]), default=[])


def _fits(names: Sequence[str], below: Rows) -> bool:
    def holds(column: int, parse: Callable[[str], object]) -> bool:
        cells = [row[column] for row in below if column < len(row)]
        return 2 * sum(parse(cell) is not None for cell in cells) >= max(len(below), 1)

    headings = [heading(name) for name in names]
    years = [place for place, meaning in enumerate(headings) if meaning.year]
    ages = [place for place, name in enumerate(names) if parse_age(name)]
    if any(meaning.key == "age" and holds(place, parse_age) for place, meaning in enumerate(headings)):
        return sum(map(bool, names)) > 1
    if len(years) > 1 and not ages:
        return any(holds(place, parse_age) for place in range(years[0]))
    return len(ages) > 1 and not years and any(holds(place, parse_year) for place in range(ages[0]))


def _join_upper_row(upper: Sequence[str], names: list[str]) -> list[str]:
    """Merge a header of two rows, such as `Deaths` and `Exposure` above `Female Male Female Male`."""
    filled = [name for name in names if name]
    groups = [heading(cell) for cell in upper if words(cell) and not heading(cell).key]
    if len(set(filled)) == len(filled) or len(groups) < 2 or not all(any(group) for group in groups):
        return names
    joined, above = [], ""
    for place, name in enumerate(names):
        above = (upper[place].strip() if place < len(upper) else "") or above
        joined.append(name if heading(name).key or heading(above).key else f"{above} {name}".strip())
    return joined

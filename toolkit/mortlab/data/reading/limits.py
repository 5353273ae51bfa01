"""Limits on size. The deaths and exposures of the whole HMD are about 80 MB and a million rows."""

import zipfile

from mortlab.errors import DataError

FILE_BYTES = 512 * 2**20
TOTAL_BYTES = 2 * 2**30
FILES = 100_000
ROWS = 20_000_000
CELLS = 150_000_000
COLUMNS = 2_000
COMPRESSION = 200  # real tables shrink by a factor of 3 to 30
SMALL_BYTES = 16 * 2**20  # up to here, any compression is allowed


def check(name: str, amount: int, limit: int, unit: str) -> None:
    """Refuse what is beyond a limit."""
    if amount > limit:
        raise DataError(
            f"{name} is too large: {amount:,} {unit}, where the limit is {limit:,}. "
            "Check that it is the data you mean, or split it by country."
        )


def unpacked_allowed(packed: int) -> int:
    """How many bytes a packed file may hold."""
    return min(FILE_BYTES, max(SMALL_BYTES, COMPRESSION * packed))


def text_allowed(cells: int) -> int:
    """How many characters a column may hold, when a file stores each distinct text only once."""
    return min(FILE_BYTES, max(SMALL_BYTES, 100 * cells))


def check_member(name: str, member: zipfile.ZipInfo) -> None:
    """Refuse a zip's member by the sizes that it declares, which `zipfile` holds it to."""
    packed = member.compress_size
    check(name, member.file_size, unpacked_allowed(packed), f"bytes unpacked from {packed:,}")

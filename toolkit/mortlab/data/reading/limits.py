"""Limits on size. The deaths and exposures of the whole HMD are about 80 MB and a million rows."""

import zipfile

from mortlab.errors import DataError

FILE_BYTES = 512 * 2**20
TOTAL_BYTES = 2 * 2**30
FILES = 100_000
ROWS = 20_000_000
CELLS = 150_000_000
COMPRESSION = 200  # real tables shrink by a factor of 3 to 30


def check(name: str, amount: int, limit: int, unit: str) -> None:
    """Refuse what is beyond a limit."""
    if amount > limit:
        raise DataError(
            f"{name} is too large: {amount:,} {unit}, where the limit is {limit:,}. "
            "Check that it is the data you mean, or split it by country."
        )


def check_member(name: str, member: zipfile.ZipInfo) -> None:
    """Refuse a zip's member by the sizes that it declares, which `zipfile` holds it to."""
    limit = min(FILE_BYTES, max(2**24, COMPRESSION * member.compress_size))
    check(name, member.file_size, limit, f"bytes unpacked from {member.compress_size:,}")

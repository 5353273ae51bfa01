"""Opening a file by what it holds, whatever its ending: text, a workbook or Parquet."""

import io
import json
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from mortlab.data.reading import limits
from mortlab.data.reading.header import HEAD_ROWS, find_header, likeliest_header, no_ages
from mortlab.data.reading.options import ReadOptions, listed
from mortlab.data.reading.sources import File
from mortlab.data.reading.table import NoTableError, Table, cell_text, from_cells, from_frame
from mortlab.data.reading.text import read_text
from mortlab.data.writing import FORMAT_VERSION, METADATA_KEY
from mortlab.errors import DataError


def read_tables(file: File, options: ReadOptions) -> list[Table]:
    """A file's table, or a workbook's tables."""
    data = file.content()
    if data.startswith(b"PK\x03\x04"):
        return _read_workbook(file, data, options)
    if data.startswith(b"PAR1"):
        return [_read_parquet(file, data)]
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError(
            f"{file.name} is an old .xls workbook, or has a password. Save it as plain .xlsx or CSV."
        )
    return [read_text(file, data, options)]


def _read_parquet(file: File, data: bytes) -> Table:
    import pyarrow.parquet as pq

    try:
        parquet = pq.ParquetFile(pa.BufferReader(data))
        facts = parquet.metadata
        limits.check(file.name, facts.num_rows, limits.ROWS, "rows")
        limits.check(file.name, facts.num_rows * facts.num_columns, limits.CELLS, "cells")
        unpacked = sum(facts.row_group(group).total_byte_size for group in range(facts.num_row_groups))
        limits.check(file.name, unpacked, limits.TOTAL_BYTES, "bytes unpacked")
        frame = parquet.read().to_pandas()
    except (pa.ArrowException, OSError) as error:
        raise DataError(
            f"{file.name} is a truncated or damaged Parquet file. Copy or write it again."
        ) from error
    properties = (facts.metadata or {}).get(METADATA_KEY.encode(), b"").decode(errors="replace")
    return from_frame(frame, file.name, file.path, _edition(file, properties))


def _read_workbook(file: File, data: bytes, options: ReadOptions) -> list[Table]:
    wanted = {sheet.casefold(): sheet for sheet in listed(options.get("sheet"))}
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            book = _open_workbook(file, data)
            sheets = {
                sheet.title: list(_rows(file, sheet))
                for sheet in book.worksheets
                if (sheet.title.casefold() in wanted if wanted else sheet.sheet_state == "visible")
            }
    except DataError:
        raise
    except Exception as error:  # openpyxl lets through whatever its XML and zip readers raise
        raise DataError(
            f"{file.name} is not a whole xlsx workbook. Save it again as .xlsx or CSV; a zip must end in "
            ".zip."
        ) from error
    if lacking := sorted(wanted.keys() - {title.casefold() for title in sheets}):
        raise DataError(
            f"{file.name} has no sheet '{wanted[lacking[0]]}' (--sheet). It has: "
            f"{', '.join(book.sheetnames)}."
        )
    edition = _edition(file, book.properties.description if book.properties.creator == METADATA_KEY else "")
    tables, failures = [], []
    for title, rows in sheets.items():
        try:
            tables.append(_sheet_table(file, title, rows, edition, options))
        except NoTableError as error:
            failures.append(error)
    if not tables or (wanted and failures):
        raise (
            failures[0] if failures else NoTableError(f"{file.name} has no visible sheet. Name one: --sheet.")
        )
    if passed := [
        title for title in sheets if sheets[title] and title not in {table.sheet for table in tables}
    ]:
        tables[0].notes.append(f"no table by age on sheet {', '.join(passed)}")
    return tables


def _open_workbook(file: File, data: bytes) -> Any:
    from openpyxl import load_workbook

    members = zipfile.ZipFile(io.BytesIO(data)).infolist()
    limits.check(file.name, sum(member.file_size for member in members), limits.FILE_BYTES, "bytes unpacked")
    for member in members:
        limits.check_member(file.name, member)
    return load_workbook(io.BytesIO(data), read_only=True, data_only=True)


def _rows(file: File, sheet: Any) -> Iterator[tuple[int, tuple[Any, ...]]]:
    """The rows that are not empty, with their numbers."""
    sheet.reset_dimensions()  # some programs declare them wrongly
    widest = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        if any(cell is not None and str(cell).strip() for cell in row):
            widest = max(widest, len(row))
            limits.check(file.name, number * widest, limits.CELLS, "cells")
            yield number, row


def _sheet_table(
    file: File, sheet: str, rows: list[tuple[int, tuple[Any, ...]]], edition: str, options: ReadOptions
) -> Table:
    name = f"{file.name}, sheet {sheet}"
    cells = np.full((len(rows), max((len(row) for _, row in rows), default=0)), None)
    for place, (_, row) in enumerate(rows):
        cells[place, : len(row)] = row
    head = [[cell_text(cell) for cell in row] for row in cells[:HEAD_ROWS]]
    if not (found := find_header(head, options)):
        raise (
            no_ages(name, likeliest_header(head))
            if rows
            else NoTableError(f"{name} is empty. Name another: --sheet.")
        )
    place, names = found
    columns = [from_cells(label, cells[place + 1 :, column]) for column, label in enumerate(names)]
    title = "\n".join(" ".join(filter(None, row)) for row in head[:place])
    lines = np.array([number for number, _ in rows[place + 1 :]])
    return Table(name, file.path, columns, lines, title, sheet, edition=edition)


def _edition(file: File, properties: str | None) -> str:
    """The edition that mortlab recorded in a file of its own."""
    try:
        stored = json.loads(properties or "")
        newer, edition = stored["format"] > FORMAT_VERSION, str(stored.get("edition", ""))
    except (ValueError, TypeError, KeyError):
        return ""
    if newer:
        raise DataError(
            f"{file.name} has format {stored['format']}, from a newer mortlab. Upgrade to read it."
        )
    return " ".join(edition.split())[:100]

"""Writing tables as CSV, Parquet or xlsx, by the file's ending."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from mortlab.data.panel import Panel
from mortlab.errors import DataError
from mortlab.files import atomic

FORMAT_VERSION = 1
METADATA_KEY = "mortlab"
HMD_OPEN_AGE = 110  # read as "and over" when it is the last age, so it needs no mark
XLSX_ROWS = 1_048_576

# A spreadsheet would run a CSV cell that starts like this. An apostrophe before it keeps it text.
FORMULA_START = r"'*[=+\-@\t\r]"


def write_table(frame: pd.DataFrame, path: str | Path, metadata: Mapping[str, Any] | None = None) -> None:
    """Write a frame, without its index, as CSV, Parquet or xlsx. A failure leaves an existing file as it was.

    Parquet and xlsx files also carry `metadata` and the format's version, as JSON. Text stays text.
    """
    path = check_destination(path)
    if path.suffix.lower() == ".xlsx" and len(frame) >= XLSX_ROWS:
        raise DataError(
            f"{path}: {len(frame):,} rows do not fit on a worksheet. Write .csv or .parquet, or keep fewer "
            "countries."
        )
    properties = json.dumps({**(metadata or {}), "format": FORMAT_VERSION}, sort_keys=True, default=_plain)
    try:
        with atomic(path) as scratch:
            _WRITERS[path.suffix.lower()](frame.rename(columns=str), scratch, properties)
    except OSError as error:
        raise DataError(
            f"{path} cannot be written: {error.strerror or error}. Close it if it is open, or choose "
            "another place."
        ) from error


def write_panel(panel: Panel, path: str | Path) -> None:
    """Write a panel as country, sex, year, age, deaths, exposure and rate, so that `read` gives it back.

    A last column, `age_width`, appears only where the ages alone would mislead, as with an open group 85+.
    """
    values = {"deaths": panel.deaths, "exposure": panel.exposure, "rate": panel.rate}
    has_data = np.any([np.isfinite(value).any(axis=2) for value in values.values()], axis=0)
    if not np.array_equal(panel.age_widths, implied_widths(panel.ages)):
        values["age_width"] = panel.age_widths
    frame = panel._frame(**values)[np.repeat(has_data.ravel(), len(panel.ages))]
    write_table(frame, path, {"edition": panel.edition})


def implied_widths(ages: np.ndarray) -> np.ndarray:
    """The widths that bare ages stand for: each runs to the next, and the last is as wide as the one before.

    A step that single ages follow is a hole in the ages, not a group.
    """
    steps = np.diff(ages).astype(float)
    steps[: np.flatnonzero(steps == 1).max(initial=0)] = 1
    return np.append(steps, np.inf if ages[-1] == HMD_OPEN_AGE else steps[-1] if len(steps) else 1)


def check_destination(path: str | Path) -> Path:
    """Refuse a path that `write_table` cannot write, so that a command can do so before its long work."""
    path = Path(path)
    if path.is_dir():
        raise DataError(f"{path} is a folder. Name a file that ends in .csv, .parquet or .xlsx.")
    if path.suffix.lower() not in _WRITERS:
        raise DataError(f"{path}: the ending chooses the format, and must be .csv, .parquet or .xlsx.")
    return path


def _plain(value: object) -> object:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else str(value)


def _write_csv(frame: pd.DataFrame, path: Path, properties: str) -> None:
    def guard(value: object) -> object:
        return f"'{value}" if isinstance(value, str) and re.match(FORMULA_START, value) else value

    guarded = frame.copy(deep=False)
    for name in frame.select_dtypes(exclude=["number", "bool", "datetime"]):
        changes = {text: guard(text) for text in frame[name].dropna().unique() if guard(text) is not text}
        if changes:
            guarded[name] = frame[name].astype(object).replace(changes)
    guarded.rename(columns=guard).to_csv(path, index=False, lineterminator="\n", encoding="utf-8")


def _write_parquet(frame: pd.DataFrame, path: Path, properties: str) -> None:
    import pyarrow.parquet as pq

    # Without pandas's own metadata, which names its version, the same frame gives the same bytes.
    table = pa.Table.from_pandas(frame, preserve_index=False).replace_schema_metadata(
        {METADATA_KEY: properties}
    )
    floats = [field.name for field in table.schema if pa.types.is_floating(field.type)]
    others = [name for name in table.column_names if name not in floats]
    pq.write_table(
        table,
        path,
        compression="zstd",
        compression_level=9,
        use_dictionary=others,
        use_byte_stream_split=floats,
    )


def _write_xlsx(frame: pd.DataFrame, path: Path, properties: str) -> None:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    def cell(value: Any) -> Any:
        if pd.isna(value):
            return None
        if isinstance(value, str) or value in (np.inf, -np.inf):
            text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", str(value)))
            text.data_type = "s"
            return text
        return value

    with path.open("wb") as file:
        book = Workbook(write_only=True)
        book.properties.creator, book.properties.description = METADATA_KEY, properties
        sheet = book.create_sheet("mortlab")
        sheet.freeze_panes = "A2"
        sheet.append([cell(name) for name in frame.columns])
        for row in frame.itertuples(index=False, name=None):
            sheet.append([cell(value) for value in row])
        book.save(file)


_WRITERS = {".csv": _write_csv, ".parquet": _write_parquet, ".xlsx": _write_xlsx}

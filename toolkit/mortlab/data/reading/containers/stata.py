"""Stata's .dta files."""

import io
import warnings

import pandas as pd

from mortlab.data.reading.sources import File
from mortlab.data.reading.table import Sheet, frame_sheet
from mortlab.errors import DataError

MARK = b"<stata_dta>"  # from Stata 13; older files are known by their ending


def stata_sheet(file: File, data: bytes) -> Sheet:
    """The file's variables, with value labels in place of their codes."""
    try:
        with warnings.catch_warnings(
            action="ignore"
        ):  # about encodings, and labels that cover only some codes
            frame = pd.read_stata(io.BytesIO(data))
    except Exception as error:  # pandas lets through whatever unpacking raises
        raise DataError(
            f"{file.name} is a truncated or damaged Stata file, or gives one label to two values. Get it "
            "again, or export it as CSV."
        ) from error
    for name in frame.select_dtypes("float32"):  # Stata's usual type: 0.1 must not become 0.10000000149
        frame[name] = frame[name].to_numpy().astype(str).astype(float)
    return frame_sheet(frame, file.name, file.path)

"""Text files: any ordinary encoding, separator, title and line ending."""

import codecs
import csv
import io
import itertools
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mortlab.data.reading import hmd, limits
from mortlab.data.reading.header import HEAD_ROWS, find_header, likeliest_header, no_ages
from mortlab.data.reading.labels import parse_age, parse_year
from mortlab.data.reading.options import SEPARATORS, ReadOptions, listed
from mortlab.data.reading.sources import File
from mortlab.data.reading.table import Column, NoTableError, Table
from mortlab.errors import DataError

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
HMD_HEADER = ["Year", "Age", "Female", "Male", "Total"]
HEAD_LINES, HEAD_CHARACTERS = 1000, 400_000
# Bytes that cp1252 lacks, three accents in a row, or a letter in UTF-8: all signs of another encoding.
NOT_WESTERN = re.compile(rb"[\x81\x8d\x8f\x90\x9d]|[\x80-\x9f\xa1-\xff]{3}|[\xc3-\xc5][\x80-\xbf]")


def read_text(file: File, data: bytes, options: ReadOptions) -> Table:
    """The table in a text file."""
    notes: list[str] = []
    text = _decode(file.name, data, options.get("encoding"), notes)
    if re.match(r"\s*<(!doctype|html|head|body|\?xml|!--)", text, re.IGNORECASE):
        raise DataError(
            f"{file.name} is a web page, not data: probably the login page, saved in place of the file. "
            f"{hmd.HOW_TO_GET}"
        )
    head = text[:HEAD_CHARACTERS].split("\n", HEAD_LINES)[:HEAD_LINES]
    start, names, separator = _find_table(file, head, options, notes)
    title = "\n".join(line.strip('"# ') for line in head[: max(start - 1, 0)] if re.search(r"\w", line))
    begin, end = sum(len(line) + 1 for line in head[:start]), len(text)
    wanted = [f"{hmd.code_of(name) or name}{separator}" for name in listed(options.get("countries"))]
    if names[0] == "PopName" and (stretch := _stretch(text, wanted)):  # one country of a bulk file is quick
        begin, end = stretch
        start = text.count("\n", 0, begin)
    body = text[begin:end]
    limits.check(file.name, body.count("\n"), limits.ROWS, "lines")
    _check_last_line(file.name, body, separator)
    if '"' in body:
        rows, lines = _split_quoted(file.name, body, separator, start)
    else:
        rows, lines = _split_plain(body, separator, start)
    limits.check(file.name, len(rows) * len(names), limits.CELLS, "cells")
    columns, lengths = _columns(rows, names)
    return Table(file.name, file.path, columns, lines, title, "", separator, lengths, notes=notes)


def _decode(name: str, data: bytes, encoding: str | None, notes: list[str]) -> str:
    encoding = encoding or next((codec for mark, codec in MARKS.items() if data.startswith(mark)), None)
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if not encoding and max(even, odd) > min(len(data), 400) / 4 and min(even, odd) < 5:
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    if not encoding and re.search(rb"[\x01-\x08]|\0{64}", data[:4096]):
        raise NoTableError(f"{name} is not text, xlsx or Parquet. Save it as one of those.")
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding:
            raise DataError(f"{name} is not valid {encoding} ({error}). Name another: --encoding.") from None
        if odd_bytes := NOT_WESTERN.search(data):
            line = data.count(b"\n", 0, odd_bytes.start()) + 1
            raise DataError(
                f"{name}, line {line}: the text is neither UTF-8 nor Western European throughout. Save it "
                "as UTF-8, or name its code page, as in: --encoding cp1251."
            ) from None
        text = data.decode("cp1252")
        notes.append("text that is not UTF-8 taken as cp1252 (--encoding)")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    for invisible, plain in {"\ufeff": "", "\0": "", "\x1a": "", "\xa0": " ", "\u202f": " "}.items():
        text = text.replace(invisible, plain) if invisible in text else text
    return text


def _find_table(
    file: File, head: list[str], options: ReadOptions, notes: list[str]
) -> tuple[int, list[str], str]:
    """The number of lines above the first row of data, the columns' names and the separator."""
    given = options.get("separator")
    written = list(itertools.islice((place for place, line in enumerate(head) if line.strip()), HEAD_ROWS))
    tried: list[list[str]] = []
    for separator in [SEPARATORS.get(given, given)] if given else ["\t", ";", ",", "|", " "]:
        if sum(separator in head[place] for place in written) < 2 and separator != " ":
            continue
        filled = [place for place in written if head[place].strip(f' \t"{separator}')]
        rows = [_split_line(head[place].lstrip("#"), separator) for place in filled]
        if found := find_header(rows, options):
            return filled[found[0]] + 1, found[1], separator
        first = next((place for place, row in enumerate(rows) if _is_hmd_row(row)), None)
        if (
            first is not None
            and "x1" in file.path.stem.lower()
            and all(len(row) != 5 for row in rows[:first])
        ):
            notes.append(f"no header, so the HMD's columns ({' '.join(HMD_HEADER)})")
            return filled[first], HMD_HEADER, separator
        tried += rows
    if not tried:
        raise NoTableError(f"{file.name} is empty. Copy or download it again. {hmd.HOW_TO_GET}")
    if not any(re.fullmatch(r"[-+\d.,]+", cell) for row in tried for cell in row[:1] + row[-1:]):
        raise NoTableError(
            f"{file.name} has no rows of data. If it was cut short, get it again. {hmd.HOW_TO_GET}"
        )
    raise no_ages(file.name, likeliest_header(tried))


def _is_hmd_row(row: list[str]) -> bool:
    return len(row) == len(HMD_HEADER) and parse_year(row[0]) is not None and parse_age(row[1]) is not None


def _split_line(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split(None if separator == " " else separator)
    line = line[: csv.field_size_limit()]
    return next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True), [])


def _stretch(text: str, prefixes: list[str]) -> tuple[int, int] | None:
    """From the first to the last line that starts with one of `prefixes`, if each of them starts a line."""
    firsts = [text.find(f"\n{prefix}") for prefix in prefixes]
    if not firsts or min(firsts) < 0:
        return None
    last = max(text.rfind(f"\n{prefix}") for prefix in prefixes)
    return min(firsts) + 1, text.find("\n", last + 1) + 1 or len(text)


def _split_plain(body: str, separator: str, start: int) -> tuple[pa.ListArray, np.ndarray]:
    lines = pc.split_pattern(pa.array([body], pa.string()), "\n").flatten()
    if separator == " ":
        lines = pc.ascii_trim_whitespace(lines)
    keep = pc.binary_length(lines).to_numpy() > 0
    lines = lines.filter(keep)
    rows = pc.ascii_split_whitespace(lines) if separator == " " else pc.split_pattern(lines, separator)
    return rows, start + 1 + np.flatnonzero(keep)


def _split_quoted(name: str, body: str, separator: str, start: int) -> tuple[pa.ListArray, np.ndarray]:
    source = (line.strip(" \n") + "\n" for line in io.StringIO(body))
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True)
    rows, lines = [], []
    try:
        for row in filter(None, reader):
            rows.append(row)
            lines.append(start + reader.line_num)
    except csv.Error as error:
        raise DataError(
            f"{name}, near line {start + reader.line_num}: a quotation mark is not closed."
        ) from error
    if body.count('"') % 2 and any("\n" in cell for cell in rows[-1]):
        line = lines[-2] + 1 if len(lines) > 1 else start + 1
        raise DataError(
            f"{name}, line {line}: a quotation mark is not closed. If the file is truncated, get it again."
        )
    return pa.array(rows, pa.list_(pa.string())), np.array(lines)


def _columns(rows: pa.ListArray, names: list[str]) -> tuple[list[Column], np.ndarray]:
    """The columns, with short rows padded, and the rows' lengths without empty fields beyond the header."""
    offsets, cells = rows.offsets.to_numpy(), rows.values
    lengths = np.diff(offsets)
    columns = [
        Column(name, cells.take(pa.array(offsets[:-1] + place, mask=lengths <= place)).fill_null(""))
        for place, name in enumerate(names)
    ]
    if (lengths > len(names)).any():
        filled = np.append(0, np.cumsum(pc.binary_length(pc.utf8_trim_whitespace(cells)).to_numpy() > 0))
        beyond = filled[offsets[1:]] - filled[np.minimum(offsets[:-1] + len(names), offsets[1:])]
        lengths = np.where(beyond == 0, np.minimum(lengths, len(names)), lengths)
    return columns, lengths


def _check_last_line(name: str, body: str, separator: str) -> None:
    """A file that stops without a line ending, in a number shorter than all those above it, was cut."""
    if body.endswith("\n"):
        return
    *above, last = [line.rpartition(separator)[2] for line in body[-20_000:].split("\n")[1:]] or [""]
    decimals = {len(re.sub(r"^\d+[.,]?", "", cell)) for cell in above if cell[:1].isdigit()}
    enough = len(above) > (1 if separator == " " else 10)  # to show that the decimals are fixed
    match = re.fullmatch(r"\d+[.,]?(\d*)", last)
    if enough and match and len(decimals) == 1 and len(match[1]) < decimals.pop():
        raise DataError(
            f"{name} is truncated: its last line stops within a number, at '{last}'. Get it again, or if it "
            f"is whole, end it with a new line. {hmd.HOW_TO_GET}"
        )

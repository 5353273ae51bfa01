"""Small files that would unpack, or be laid out, to gigabytes."""

import gzip
import io
import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from data.samples import tidy

from mortlab.data.reading import read
from mortlab.errors import DataError


def changed_workbook(path, old, new, part="xl/worksheets/sheet1.xml"):
    plain = io.BytesIO()
    tidy().to_excel(plain, index=False)
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as book:
        for name in source.namelist():
            content = source.read(name).decode()
            assert name != part or old in content
            book.writestr(name, content.replace(old, new) if name == part else content)
    return path


def far_row(folder):
    row = '<row r="2000000000"><c r="A2000000000"><v>1</v></c></row></sheetData>'
    return changed_workbook(folder / "row.xlsx", "</sheetData>", row)


def far_column(folder):
    rows = "".join(f'<row r="{n}"><c r="XFD{n}"><v>1</v></c></row>' for n in range(40, 9040))
    return changed_workbook(folder / "column.xlsx", "</sheetData>", f"{rows}</sheetData>")


def many_gzips(folder):
    packed = gzip.compress(b"year,age,mx\n" + b"2000,1,0.1\n" * 1_000_000)
    with zipfile.ZipFile(folder / "many.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for number in range(1000):
            archive.writestr(f"{number}.csv.gz", packed)
    return folder / "many.zip"


def long_string(folder):
    rows = 2_000_000
    country = pa.DictionaryArray.from_arrays(np.zeros(rows, np.int32), ["x" * 10_000])
    table = pa.table({"country": country, "year": np.full(rows, 2000), "age": np.zeros(rows, int)})
    pq.write_table(table, folder / "long.parquet", store_schema=False)
    return folder / "long.parquet"


def wide_header(folder):
    header = ",".join(["age", *map(str, range(1500, 2400))])
    (folder / "wide.csv").write_text(f"{header}\n" + "1,1\n" * 100_000)
    return folder / "wide.csv"


def long_sequence(folder):
    def symbol(name):
        return b"\0\0\0\1\0\4\0\x09" + len(name).to_bytes(4, "big") + name

    pair, end = b"\0\0\0\2", b"\0\0\0\xfe"
    about = (
        pair
        + symbol(b"compact_intseq")
        + pair
        + symbol(b"base")
        + pair
        + b"\0\0\0\x0d\0\0\0\1\0\0\0\x0d"
        + end
    )
    state = b"\0\0\0\x0e\0\0\0\3" + np.array([2e9, 1, 1], ">f8").tobytes()
    header = b"X\n\0\0\0\3\0\4\0\0\0\3\5\0\0\0\0\5UTF-8"
    (folder / "long.rds").write_bytes(header + b"\0\0\0\xee" + about + state + end)
    return folder / "long.rds"


BOMBS = [far_row, far_column, many_gzips, long_string, wide_header, long_sequence]


@pytest.mark.parametrize("make", BOMBS)
def test_each_is_refused_as_too_large(tmp_path, make):
    path = make(tmp_path)
    assert path.stat().st_size < 2**20
    with pytest.raises(DataError, match=f"{path.name}.* is too large"):
        read(path)


def test_xml_entities_are_not_expanded(tmp_path):
    (tmp_path / "t.xml").write_text('<!DOCTYPE x [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]><XTbML>&b;</XTbML>')
    with pytest.raises(DataError, match="damaged XTbML"):
        read(tmp_path / "t.xml")

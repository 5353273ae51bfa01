"""Tables that are not of mortality."""

import pytest

from mortlab.data.reading.plain import open_table
from mortlab.errors import DataError

KNOWN = {"sex", "pension"}


def test_rows_keep_their_lines(tmp_path):
    (tmp_path / "a.csv").write_text("Members\nsex;pension\nF;1,5\n;\n# checked\nM;2\n")
    table = open_table(tmp_path / "a.csv", KNOWN)
    assert (table.lines.tolist(), table.row(0)) == ([3, 6], ["F", "1,5"])
    assert "line 5" in table.notes[0]


def test_a_header_alone_is_a_table_without_rows(tmp_path):
    (tmp_path / "a.csv").write_text("sex,pension\n")
    table = open_table(tmp_path / "a.csv", KNOWN)
    assert ([column.name for column in table.columns], len(table.lines)) == (["sex", "pension"], 0)


@pytest.mark.parametrize(("name", "message"), [("a.csv", "is empty"), ("b.csv", "no file")])
def test_no_advice_is_given_about_the_hmd(tmp_path, name, message):
    (tmp_path / "a.csv").touch()
    with pytest.raises(DataError, match=message) as refusal:
        open_table(tmp_path / name, KNOWN)
    assert "HMD" not in str(refusal.value)

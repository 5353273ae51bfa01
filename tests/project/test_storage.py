import contextlib
import io
import json
import zipfile

import numpy as np
import pytest

import mortlab
from mortlab import storage


def rewrite(path, change, **replaced):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    manifest = json.loads(members["manifest.json"])
    change(manifest)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in (members | replaced | {"manifest.json": json.dumps(manifest)}).items():
            archive.writestr(name, content)


@pytest.fixture
def saved(demo, tmp_path):
    mortlab.model("naive").fit(demo).save(tmp_path / "model")
    return tmp_path / "model"


def test_values_come_back_with_their_types(tmp_path):
    value = {("a", 1): [None, True, 2.5, "é", (np.inf,)], "array": "text that looks like a tag"}
    storage.write([value, np.arange(3, dtype=np.float32)], tmp_path / "file")
    restored, array = storage.read(tmp_path / "file")
    assert restored == value
    assert (array.dtype, array.tolist()) == (np.float32, [0, 1, 2])


def test_a_newer_format_asks_for_an_upgrade(saved):
    rewrite(saved, lambda manifest: manifest.update(version=storage.FORMAT_VERSION + 1))
    with pytest.raises(mortlab.DataError, match="newer mortlab"):
        mortlab.load(saved)


def test_a_file_cannot_name_a_class_that_was_not_marked_as_stored(saved):
    rewrite(saved, lambda manifest: manifest["value"].update(kind="pathlib.Path"))
    with pytest.raises(mortlab.DataError, match=r"pathlib\.Path"):
        mortlab.load(saved)


def test_a_cut_or_missing_file_is_named(saved):
    saved.write_bytes(saved.read_bytes()[:-100])
    with pytest.raises(mortlab.DataError, match="damaged"):
        mortlab.load(saved)
    with pytest.raises(mortlab.DataError, match="absent"):
        mortlab.load(saved.with_name("absent"))


def test_a_failed_save_leaves_the_old_file_and_no_scraps(saved):
    before = saved.read_bytes()
    with pytest.raises(ValueError, match="pickle"):
        storage.write(np.array([object()]), saved)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


def test_a_cut_model_is_not_called_a_workbook(saved):
    saved.write_bytes(saved.read_bytes()[:-100])
    with pytest.raises(mortlab.DataError, match=r"saved model.*truncated"):
        mortlab.read(saved)


def test_an_array_cannot_claim_more_numbers_than_it_has(saved):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<f8", "fortran_order": False, "shape": (10**12,)})
    rewrite(saved, lambda manifest: None, **{"0.npy": header.getvalue()})
    with pytest.raises(mortlab.DataError, match="claims 1,000,000,000,000 numbers"):
        mortlab.load(saved)


@pytest.mark.parametrize(("size", "message"), [(10**3, "one array over"), (10**6, "too large")])
def test_one_array_cannot_be_used_without_end(tmp_path, size, message):
    storage.write([np.zeros(size)] * 2000, tmp_path / "model", compress=True)
    with pytest.raises(mortlab.DataError, match=message):
        mortlab.load(tmp_path / "model")


@pytest.mark.parametrize("wrong", [None, "text", 7, {"list": [1]}, {"dict": []}, [1]])
def test_no_field_may_have_the_wrong_type(saved, wrong):
    whole = saved.read_bytes()
    for field in ("populations", "years", "ages", "age_widths"):
        saved.write_bytes(whole)
        rewrite(saved, lambda manifest, field=field: manifest["value"]["fields"].update({field: wrong}))
        with pytest.raises(mortlab.DataError, match="damaged"):
            mortlab.load(saved)


def test_damaged_bytes_are_refused_or_change_nothing(saved):
    whole, rng = saved.read_bytes(), np.random.default_rng(0)
    expected = mortlab.load(saved).forecast(1).rate
    for place in [*rng.integers(len(whole), size=40), *rng.integers(len(whole) - 400, len(whole), size=80)]:
        saved.write_bytes(whole[:place] + rng.bytes(1) + whole[place + 1 :])
        with contextlib.suppress(mortlab.DataError):
            np.testing.assert_array_equal(mortlab.load(saved).forecast(1).rate, expected)

import json
import zipfile

import numpy as np
import pytest

import mortlab
from mortlab import storage


def rewrite(path, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    manifest = json.loads(members["manifest.json"])
    change(manifest)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in (members | {"manifest.json": json.dumps(manifest)}).items():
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

import json
import logging
import traceback

import pytest
from data.mock_hmd import FORM, PASSWORD, USER, mock_hmd
from data.samples import assert_counts, hmd_text, write

from mortlab.data.download import CountryError, LoginError, NetworkError, download
from mortlab.data.reading import read
from mortlab.errors import DataError

EXPOSURES = hmd_text("Exposures")


@pytest.fixture(autouse=True)
def site(monkeypatch):
    with mock_hmd() as server:
        for name, value in {"HMD_URL": server.url, "HMD_USER": USER, "HMD_PASSWORD": PASSWORD}.items():
            monkeypatch.setenv(name, value)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield server


def answer(*reply):
    return lambda handler: handler.reply(*reply)


def test_it_logs_in_saves_a_readable_pair_and_records_the_edition(tmp_path, caplog):
    steps = []
    with caplog.at_level(logging.DEBUG):
        paths = download(["swe", "Sweden"], tmp_path, progress=lambda *step: steps.append(step))
    assert [path.name for path in paths] == ["SWE.Deaths_1x1.txt", "SWE.Exposures_1x1.txt"]
    assert steps == [("SWE", 1, 1)]
    assert_counts(read(tmp_path))
    record = (tmp_path / "edition.json").read_text()
    assert json.loads(record)["countries"]["SWE"]["edition"].endswith("2021-03-05")
    assert "pa55" not in caplog.text + record


def test_it_tries_again_after_a_busy_server_or_a_broken_transfer(tmp_path, site):
    site.faults["Deaths_1x1.txt"] = [answer(503, ""), answer(200, "Swe", {"Content-Length": "999"})]
    download("SWE", tmp_path, pause=0)
    assert_counts(read(tmp_path))


def test_a_wrong_password_is_a_login_error_that_does_not_show_it(tmp_path):
    secret = "wrong" + PASSWORD
    with pytest.raises(LoginError, match="did not accept") as caught:
        download("SWE", tmp_path, password=secret)
    assert "pa55" not in "".join(traceback.format_exception(caught.value))


def test_no_account(tmp_path, monkeypatch):
    monkeypatch.delenv("HMD_PASSWORD")
    with pytest.raises(LoginError, match="HMD_PASSWORD"):
        download("SWE", tmp_path)


@pytest.mark.parametrize(
    ("code", "message"), [("DEU", "Did you mean DEUTE or DEUTNP"), ("../x", "not an HMD")]
)
def test_unknown_countries(tmp_path, code, message):
    with pytest.raises(CountryError, match=message):
        download(code, tmp_path)


def test_a_silent_server_is_a_network_error(tmp_path, site):
    site.faults["Login"] = [lambda handler: handler.rfile.read()] * 2  # until the client gives up
    with pytest.raises(NetworkError, match=r"2 tries \(no answer.*not about your account"):
        download("SWE", tmp_path, timeout=0.05, retries=1, pause=0)


def test_a_changed_site_is_not_blamed_on_the_password(tmp_path, site):
    site.faults["Login"] = [answer(200, "<html>A new site</html>")]
    with pytest.raises(NetworkError, match="may have changed"):
        download("SWE", tmp_path)


def test_an_address_with_an_account_in_it_is_refused(tmp_path, site):
    with pytest.raises(NetworkError, match="https"):
        download("SWE", tmp_path, site=site.url.replace("//", "//me:secret@"))


@pytest.mark.parametrize(
    ("reply", "error", "message"),
    [
        ((200, FORM), LoginError, "login again"),
        ((302, "", {"Location": "/Account/Login"}), LoginError, "login again"),
        ((500, ""), NetworkError, "status 500"),
        ((200, EXPOSURES[:-100]), DataError, "sound: SWE.Exposures_1x1.txt.*truncated"),
        ((200, hmd_text("Deaths")), DataError, "title for exposure"),
        ((200, hmd_text("Exposures", "Norway")), DataError, "Norway"),
    ],
)
def test_a_bad_file_replaces_neither_of_the_old_pair(tmp_path, site, reply, error, message):
    old = write(tmp_path, {"SWE.Deaths_1x1.txt": "old", "SWE.Exposures_1x1.txt": "old"})
    site.faults["Exposures_1x1.txt"] = [answer(*reply)]
    with pytest.raises(error, match=message):
        download("SWE", tmp_path, retries=0)
    assert {path: path.read_text() for path in tmp_path.iterdir()} == dict.fromkeys(old, "old")

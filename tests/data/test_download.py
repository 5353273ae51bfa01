import json
import logging
import traceback

import pytest
from data.mock_hmd import FORM, PASSWORD, USER, mock_hmd
from data.samples import assert_counts, hmd_text, write

from mortlab.data.download import CountryError, LoginError, NetworkError, download
from mortlab.data.download_record import unfinished_download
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


def test_a_download_that_broke_off_says_so_and_resumes(tmp_path, site):
    def break_after_one(code, done, total):
        site.faults["Deaths_1x1.txt"] = [answer(500, "")]

    with pytest.raises(NetworkError):
        download(["SWE", "NOR", "DNK"], tmp_path, retries=0, progress=break_after_one)
    assert unfinished_download(tmp_path) == ["NOR", "DNK"]
    download("DNK", tmp_path)
    assert unfinished_download(tmp_path) == ["NOR"]
    site.sent.clear()
    assert len(download(["SWE", "NOR", "DNK"], tmp_path)) == 6
    assert {path.split("/")[4] for path in site.sent} == {"NOR"}
    assert unfinished_download(tmp_path) == []
    assert read(tmp_path).countries == ("DNK", "NOR", "SWE")


def test_it_follows_redirects_within_the_site_and_no_others(tmp_path, site):
    site.faults["Login"] = [answer(301, "", {"Location": "/en/Account/Login"})]
    site.faults["Deaths_1x1.txt"] = [answer(307, "", {"Location": f"{site.url}/v7/SWE/STATS/Deaths_1x1.txt"})]
    download("SWE", tmp_path)
    assert_counts(read(tmp_path))
    with mock_hmd() as other:
        site.faults["Deaths_1x1.txt"] = [
            answer(302, "", {"Location": f"{other.url}/SWE/STATS/Deaths_1x1.txt"})
        ]
        with pytest.raises(NetworkError, match="leads off the site"):
            download("SWE", tmp_path)
        assert other.sent == []
    site.faults["Deaths_1x1.txt"] = [answer(302, "", {"Location": "Deaths_1x1.txt"})] * 9
    with pytest.raises(NetworkError, match="redirects more than"):
        download("SWE", tmp_path)


@pytest.mark.parametrize(
    ("header", "seconds"), [("7", 7), ("86400", 300), ("soon", 1), ("Fri, 31 Dec 2100 23:59:59 GMT", 300)]
)
def test_it_waits_as_long_as_the_site_asks(tmp_path, site, monkeypatch, header, seconds):
    waits = []
    monkeypatch.setattr("mortlab.data.hmd_site.time.sleep", waits.append)
    site.faults["Deaths_1x1.txt"] = [answer(429, "", {"Retry-After": header})]
    download("SWE", tmp_path)
    assert waits == [seconds]

"""Downloading deaths and exposures from the Human Mortality Database with the user's own account."""

import difflib
import json
import os
import re
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import UTC, datetime
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import urlsplit

import requests

from mortlab.data.reading import hmd
from mortlab.data.reading.reader import read_quietly
from mortlab.errors import DataError, MortlabError
from mortlab.files import atomic

SITE = "https://www.mortality.org"
ITEMS = {"Deaths_1x1": "deaths", "Exposures_1x1": "exposure"}
RECORD = "edition.json"
RECORD_VERSION = 1
MAX_BYTES = 32 * 2**20  # the largest real file has about 2 MB
MAX_SECONDS = 600  # for one file, however steadily it trickles in
TOKEN = "__RequestVerificationToken"
BY_HAND = "You can also save the files or zips from www.mortality.org by hand, and name them as the data."


class NetworkError(MortlabError):
    """The site could not be reached, or did not answer as expected."""


class LoginError(MortlabError):
    """The site did not accept the account."""


class CountryError(MortlabError):
    """The site has no such country."""


def download(
    codes: str | Sequence[str] = (),
    folder: str | Path = "data/hmd",
    *,
    user: str | None = None,
    password: str | None = None,
    site: str | None = None,
    progress: Callable[[str, int, int], None] | None = None,
    timeout: float = 30,
    retries: int = 3,
    pause: float = 1,
) -> list[Path]:
    """Save `CODE.Deaths_1x1.txt` and `CODE.Exposures_1x1.txt` for each code, or for all; return their paths.

    `user`, `password` and `site` default to the variables HMD_USER, HMD_PASSWORD and HMD_URL. A country's old
    files are replaced only when both new ones read as a matching pair, and `edition.json` records their date.
    `progress(code, done, total)` is called after each country. A failed request is tried `retries` more
    times, after `pause` seconds and then twice as long each time.
    """
    wanted = _check_codes([codes] if isinstance(codes, str) else codes)
    user, password = user or os.environ.get("HMD_USER"), password or os.environ.get("HMD_PASSWORD")
    if not user or not password:
        raise LoginError("Register at www.mortality.org, then set HMD_USER (your e-mail) and HMD_PASSWORD.")
    paths = []
    with requests.Session() as session:
        client = _Client(
            session, _check_site(site or os.environ.get("HMD_URL") or SITE), timeout, retries, pause
        )
        client.log_in(user, password)
        for done, code in enumerate(wanted, 1):
            files = {f"{code}.{item}.txt": client.fetch(code, item) for item in ITEMS}
            try:
                edition = _check_pair(code, files)
                paths += _save(Path(folder), code, files, edition)
            except OSError as error:
                raise DataError(
                    f"{folder} cannot be written: {error.strerror}. Choose another folder."
                ) from None
            if progress:
                progress(code, done, len(wanted))
    return paths


@dataclass
class _Client:
    session: requests.Session
    site: str
    timeout: float
    retries: int
    pause: float

    def log_in(self, user: str, password: str) -> None:
        status, _, page = self.request("GET", "/Account/Login")
        form = _LoginForm()
        form.feed(page.decode(errors="replace"))
        if status != 200 or not form.token:
            raise NetworkError(
                f"{self.site} gave no login form (status {status}); it may have changed. {BY_HAND}"
            )
        fields = {"Email": user, "Password": password, TOKEN: form.token}
        status, location, page = self.request("POST", "/Account/Login", fields)
        let_in = 300 <= status < 400 and "/account/login" not in location.lower()
        if "Authorization" in self.session.cookies or let_in or b"/account/logout" in page.lower():
            return
        if status not in (200, 302, 303, 401):
            raise NetworkError(
                f"{self.site} answered the login with status {status}; it may have changed. {BY_HAND}"
            )
        raise LoginError(
            "The HMD did not accept the e-mail address and password (HMD_USER, HMD_PASSWORD). Try them at "
            "www.mortality.org; accounts from before July 2022 must register again."
        )

    def fetch(self, code: str, item: str) -> bytes:
        status, location, body = self.request("GET", f"/File/GetDocument/hmd.v6/{code}/STATS/{item}.txt")
        is_page = body.lstrip().startswith(b"<")
        if (
            status == 401
            or "/account/login" in location.lower()
            or (is_page and b"<title>login" in body.lower())
        ):
            raise LoginError(
                f"The HMD asked for a login again in place of {code}'s {item}. Check HMD_USER and "
                "HMD_PASSWORD, and that the account has accepted the user agreement."
            )
        if status == 200 and not is_page:
            return body
        if status == 404 or code not in hmd.COUNTRIES:
            near = [known for known in hmd.COUNTRIES if known.startswith(code) or code.startswith(known)]
            near = [
                c for c in near or difflib.get_close_matches(code, hmd.COUNTRIES, cutoff=0.5) if c != code
            ]
            hint = f"Did you mean {' or '.join(near)}? " if near else ""
            raise CountryError(
                f"The HMD has no {item} for '{code}'. {hint}Its codes are at www.mortality.org."
            )
        raise NetworkError(f"{self.site} sent no data for {code}'s {item} (status {status}). {BY_HAND}")

    def request(self, method: str, path: str, fields: dict[str, str] | None = None) -> tuple[int, str, bytes]:
        """The status, any redirect's target, and the body. No redirect can take the password elsewhere."""
        for attempt in range(max(self.retries, 0) + 1):
            time.sleep(self.pause * 2 ** (attempt - 1) if attempt else 0)
            try:
                with self.session.request(
                    method,
                    self.site + path,
                    data=fields,
                    timeout=self.timeout,
                    allow_redirects=False,
                    stream=True,
                ) as reply:
                    if reply.status_code < 500 and reply.status_code not in (408, 429):
                        return reply.status_code, reply.headers.get("Location", ""), self.body(reply)
                    cause = f"status {reply.status_code}"
            except requests.Timeout:
                cause = f"no answer in {self.timeout:g} seconds"
            except (
                requests.RequestException
            ) as error:  # not chained: it holds the request, and so the password
                cause = type(error).__name__
        raise NetworkError(
            f"{self.site}{path} could not be fetched in {attempt + 1} tries ({cause}). This is not about "
            f"your account: check the connection or proxy, or try later. {BY_HAND}"
        )

    def body(self, reply: requests.Response) -> bytes:
        received, deadline = bytearray(), time.monotonic() + MAX_SECONDS
        for chunk in reply.iter_content(2**14):
            received += chunk
            if len(received) > MAX_BYTES or time.monotonic() > deadline:
                raise NetworkError(f"{reply.url} is far larger or slower than an HMD file. {BY_HAND}")
        return bytes(received)


class _LoginForm(HTMLParser):
    token: str | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "input" and dict(attrs).get("name") == TOKEN:
            self.token = dict(attrs).get("value")


def _check_codes(codes: Sequence[str]) -> list[str]:
    """Codes from codes or names. One that mortlab does not know is still asked for, as the HMD grows."""
    wanted = [hmd.code_of(code) or code.upper() for code in codes] or list(hmd.COUNTRIES)
    for code in wanted:
        if not re.fullmatch(r"[A-Z][A-Z0-9_]{1,19}", code):
            raise CountryError(f"'{code}' is not an HMD country code. They are: {', '.join(hmd.COUNTRIES)}.")
    return list(dict.fromkeys(wanted))


def _check_site(site: str) -> str:
    try:
        parts = urlsplit(site)
        is_local = parts.scheme == "http" and parts.hostname in ("localhost", "127.0.0.1", "::1")
        is_safe = (parts.scheme == "https" or is_local) and "@" not in parts.netloc
    except ValueError:
        is_safe = False
    if not is_safe:
        raise NetworkError(
            "HMD_URL must be an https:// address with no account in it, to keep the password safe."
        )
    return site.rstrip("/")


def _check_pair(code: str, files: dict[str, bytes]) -> str:
    """Read the new files as a user's would be read, and return their edition."""
    kept = f"Any old files of {code} were kept."
    with tempfile.TemporaryDirectory() as scratch:
        for (name, body), statistic in zip(files.items(), ITEMS.values(), strict=True):
            title = hmd.parse_title(body[:500].decode("utf-8-sig", errors="replace"))
            if not title or not title.item.startswith(statistic):
                raise DataError(
                    f"The downloaded {name} lacks the HMD's title for {statistic}. {kept} {BY_HAND}"
                )
            Path(scratch, name).write_bytes(body)
        try:
            return read_quietly([Path(scratch, name) for name in files], {})[0].edition
        except DataError as error:
            fault = str(error).replace(scratch + os.sep, "").replace(hmd.HOW_TO_GET, "").strip()
            raise DataError(f"The download is not sound: {fault} {kept}") from None


def _save(folder: Path, code: str, files: dict[str, bytes], edition: str) -> list[Path]:
    try:
        countries = dict(json.loads((folder / RECORD).read_text(encoding="utf-8"))["countries"])
    except (OSError, ValueError, KeyError, TypeError):
        countries = {}
    countries[code] = {"edition": edition, "downloaded": datetime.now(UTC).date().isoformat()}
    record = json.dumps({"format": RECORD_VERSION, "countries": countries}, indent=2, sort_keys=True)
    with ExitStack() as stack:  # all are written before any is moved into place
        for name, body in (files | {RECORD: f"{record}\n".encode()}).items():
            stack.enter_context(atomic(folder / name)).write_bytes(body)
    return [folder / name for name in files]

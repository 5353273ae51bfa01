"""Talking to the Human Mortality Database's site: the login, and requests that are tried again."""

import difflib
import time
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from html.parser import HTMLParser
from urllib.parse import urljoin, urlsplit

import requests

from mortlab.data.reading import hmd
from mortlab.errors import MortlabError

MAX_REDIRECTS = 5
MAX_WAIT = 300  # seconds, however long the site asks for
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


@dataclass
class Client:
    session: requests.Session
    site: str
    timeout: float
    retries: int
    pause: float
    last_url: str = ""  # where the last page was found, after any redirects

    def log_in(self, user: str, password: str) -> None:
        status, _, page = self.get("/Account/Login")
        form = _LoginForm()
        form.feed(page.decode(errors="replace"))
        if status != 200 or not form.token:
            raise NetworkError(
                f"{self.site} gave no login form (status {status}); it may have changed. {BY_HAND}"
            )
        fields = {"Email": user, "Password": password, TOKEN: form.token}
        status, location, page = self.request("POST", self.last_url, fields)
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
        status, location, body = self.get(f"/File/GetDocument/hmd.v6/{code}/STATS/{item}.txt")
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

    def get(self, path: str) -> tuple[int, str, bytes]:
        """Like `request`, but following redirects that stay on the site and do not ask for a login."""
        self.last_url = self.site + path
        for _ in range(MAX_REDIRECTS + 1):
            status, location, body = self.request("GET", self.last_url)
            to_login = "/account/login" in location.lower() and "/account/login" not in path.lower()
            if not (300 <= status < 400 and location) or to_login:
                return status, location, body
            target = urljoin(self.last_url, location)
            if urlsplit(target)[:2] != urlsplit(self.site)[:2]:
                raise NetworkError(f"{self.last_url} leads off the site, and is not followed. {BY_HAND}")
            self.last_url = target
        raise NetworkError(f"{self.site}{path} redirects more than {MAX_REDIRECTS} times. {BY_HAND}")

    def request(self, method: str, url: str, fields: dict[str, str] | None = None) -> tuple[int, str, bytes]:
        """The status, any redirect's target, and the body. No redirect can take the password elsewhere."""
        asked = 0.0
        for attempt in range(max(self.retries, 0) + 1):
            if attempt:
                time.sleep(max(self.pause * 2 ** (attempt - 1), min(asked, MAX_WAIT)))
            try:
                with self.session.request(
                    method,
                    url,
                    data=fields,
                    timeout=self.timeout,
                    allow_redirects=False,
                    stream=True,
                ) as reply:
                    if reply.status_code < 500 and reply.status_code not in (408, 429):
                        return reply.status_code, reply.headers.get("Location", ""), self.body(reply)
                    cause = f"status {reply.status_code}"
                    asked = _asked_wait(reply.headers.get("Retry-After", ""))
            except requests.Timeout:
                cause = f"no answer in {self.timeout:g} seconds"
            except (
                requests.RequestException
            ) as error:  # not chained: it holds the request, and so the password
                cause = type(error).__name__
        raise NetworkError(
            f"{url} could not be fetched in {attempt + 1} tries ({cause}). This is not about "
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


def check_site(site: str) -> str:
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


def _asked_wait(retry_after: str) -> float:
    """The seconds in a Retry-After header, which may be a number or a date."""
    try:
        if retry_after.strip().isdigit():
            return float(retry_after)
        return (parsedate_to_datetime(retry_after) - datetime.now(UTC)).total_seconds()
    except (TypeError, ValueError):
        return 0

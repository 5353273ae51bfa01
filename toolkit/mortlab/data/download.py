"""Downloading deaths and exposures from the Human Mortality Database with the user's own account."""

import os
import re
import tempfile
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path

import requests

from mortlab.data.download_record import RECORD, Record
from mortlab.data.hmd_site import BY_HAND, Client, CountryError, LoginError, check_site
from mortlab.data.hmd_site import NetworkError as NetworkError
from mortlab.data.reading import hmd
from mortlab.data.reading.reader import read_quietly
from mortlab.errors import DataError
from mortlab.files import atomic

SITE = "https://www.mortality.org"
ITEMS = {"Deaths_1x1": "deaths", "Exposures_1x1": "exposure"}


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
    """Save `CODE.Deaths_1x1.txt` and `CODE.Exposures_1x1.txt` for each country.

    A country's old files are replaced only when both new ones read as a matching pair. `edition.json` records
    their date, and what is still to come, so that the same call resumes a download that broke off.

    Parameters
    ----------
    codes
        Countries, by the HMD's codes or by name. By default, all.
    folder
        Where the files go.
    user, password, site
        By default, the variables HMD_USER, HMD_PASSWORD and HMD_URL.
    progress
        Called as `progress(code, done, total)` after each country.
    timeout, retries, pause
        A request that fails or takes `timeout` seconds is tried `retries` more times: after `pause` seconds
        and then twice as long each time, or as long as the site asks.

    Returns
    -------
    list of Path
        The files of all the countries asked for.

    Examples
    --------
    >>> import mortlab
    >>> mortlab.download("SWE", user="me@example.org", password="secret", site="http://example.org")
    Traceback (most recent call last):
    mortlab.data.hmd_site.NetworkError: HMD_URL must be an https:// address ...
    """
    wanted = _check_codes([codes] if isinstance(codes, str) else codes)
    user, password = user or os.environ.get("HMD_USER"), password or os.environ.get("HMD_PASSWORD")
    if not user or not password:
        raise LoginError("Register at www.mortality.org, then set HMD_USER (your e-mail) and HMD_PASSWORD.")
    folder, record = Path(folder), Record.read(Path(folder))
    names = {code: [f"{code}.{item}.txt" for item in ITEMS] for code in wanted}
    resuming = bool(record.pending) and record.wanted == wanted
    pending = [
        code
        for code in wanted
        if not resuming or code in record.pending or not all((folder / name).exists() for name in names[code])
    ]
    with requests.Session() as session:
        client = Client(
            session, check_site(site or os.environ.get("HMD_URL") or SITE), timeout, retries, pause
        )
        client.log_in(user, password)
        while pending:
            code = pending.pop(0)
            files = {name: client.fetch(code, item) for name, item in zip(names[code], ITEMS, strict=True)}
            try:
                record = record.after(code, _check_pair(code, files), wanted, pending)
                _save(folder, files | {RECORD: record.as_bytes()})
            except OSError as error:
                raise DataError(
                    f"{folder} cannot be written: {error.strerror}. Choose another folder."
                ) from None
            if progress:
                progress(code, len(wanted) - len(pending), len(wanted))
    return [folder / name for code in wanted for name in names[code]]


def _check_codes(codes: Sequence[str]) -> list[str]:
    """Codes from codes or names. One that mortlab does not know is still asked for, as the HMD grows."""
    wanted = [hmd.code_of(code) or code.upper() for code in codes] or list(hmd.COUNTRIES)
    for code in wanted:
        if not re.fullmatch(r"[A-Z][A-Z0-9_]{1,19}", code):
            raise CountryError(f"'{code}' is not an HMD country code. They are: {', '.join(hmd.COUNTRIES)}.")
    return list(dict.fromkeys(wanted))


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


def _save(folder: Path, files: dict[str, bytes]) -> None:
    with ExitStack() as stack:  # all are written before any is moved into place, and the record moves last
        for name, body in reversed(files.items()):
            stack.enter_context(atomic(folder / name)).write_bytes(body)

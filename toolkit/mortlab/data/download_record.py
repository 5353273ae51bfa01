"""`edition.json`: what a download has saved in a folder, and what it has yet to fetch."""

import json
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

RECORD = "edition.json"
RECORD_VERSION = 1


@dataclass(frozen=True)
class Record:
    """`wanted` and `pending` are the countries of a download that broke off, and are empty otherwise."""

    countries: dict[str, dict[str, str]] = field(default_factory=dict)
    wanted: list[str] = field(default_factory=list)
    pending: list[str] = field(default_factory=list)

    @classmethod
    def read(cls, folder: Path) -> "Record":
        try:
            saved = json.loads((folder / RECORD).read_text(encoding="utf-8"))
            return cls(
                dict(saved["countries"]), list(saved.get("wanted", ())), list(saved.get("pending", ()))
            )
        except (OSError, ValueError, KeyError, TypeError):
            return cls()

    def after(self, code: str, edition: str, wanted: list[str], pending: list[str]) -> "Record":
        """With one more country saved. A small download in between does not forget a large one's gaps."""
        countries = self.countries | {
            code: {"edition": edition, "downloaded": f"{datetime.now(UTC):%Y-%m-%d}"}
        }
        if set(self.pending) - set(wanted):
            wanted, pending = self.wanted, [other for other in self.pending if other != code]
        return Record(countries, list(wanted) if pending else [], list(pending))

    def as_bytes(self) -> bytes:
        saved = {"format": RECORD_VERSION} | {name: part for name, part in vars(self).items() if part}
        return f"{json.dumps(saved, indent=2, sort_keys=True)}\n".encode()


def unfinished_download(folder: str | Path) -> list[str]:
    """The countries that a download has yet to fetch.

    Parameters
    ----------
    folder
        As given to `mortlab.download`.

    Returns
    -------
    list of str
        Empty if the download ended, or there was none.

    Examples
    --------
    >>> unfinished_download("no such folder")
    []
    """
    return Record.read(Path(folder)).pending

"""The commands download and init."""

import getpass
import os
import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from mortlab.cli.messages import tell

PIPELINE_PACKAGES = ("dvc", "papermill", "jupytext", "ipykernel", "tensorflow", "numba", "sklearn")


def download(
    codes: Annotated[
        list[str] | None, Argument(metavar="CODE", help="Countries, such as SWE JPN. Default: all.")
    ] = None,
    out: Annotated[Path, Option("--out", "-o", metavar="DIR", help="The folder to fill.")] = Path("data/hmd"),
    timeout: Annotated[
        float, Option(min=0.1, metavar="SECONDS", help="How long to wait for an answer.")
    ] = 30,
    retries: Annotated[
        int, Option(min=0, max=10, metavar="N", help="Further tries of a failed request.")
    ] = 3,
) -> None:
    """Fetch deaths and exposures from the Human Mortality Database.

    It logs in with your own account: HMD_USER and HMD_PASSWORD, or else what you type at the prompt.
    """
    from mortlab.data.download import download as fetch

    user, password = os.environ.get("HMD_USER"), os.environ.get("HMD_PASSWORD")
    if sys.stdin and sys.stdin.isatty():
        user = user or typer.prompt("HMD e-mail", err=True)
        password = password or getpass.getpass("HMD password: ")
    paths = fetch(
        codes or (),
        out,
        user=user,
        password=password,
        timeout=timeout,
        retries=retries,
        progress=lambda code, done, total: tell(f"{done}/{total} {code}"),
    )
    tell(f"Saved {len(paths)} files in {out}.")


def init(folder: Annotated[Path, Argument(metavar="DIR", help="A new or existing folder.")]) -> None:
    """Lay out the notebooks, parameters and DVC pipeline."""
    from importlib.util import find_spec

    from mortlab.cli.layout import lay_out

    written, kept = lay_out(folder)
    tell(f"Wrote {len(written)} files in {folder}. Next, in that folder: dvc repro")
    if kept:
        tell(f"These were there already, and are unchanged: {', '.join(kept)}.")
    if missing := [name for name in PIPELINE_PACKAGES if find_spec(name) is None]:
        tell(
            f"Warning: the pipeline needs {', '.join(missing)}, from the extra mortlab[all]. "
            'In a clone of mortlab, run: pip install ".[all]"'
        )

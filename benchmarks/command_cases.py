"""The commands that have a limit on time or memory, each to be run as a new process."""

import sys
from pathlib import Path
from typing import NamedTuple


class CommandCase(NamedTuple):
    """`seconds` limits the wall time, start-up included, and `megabytes` the peak resident memory."""

    name: str
    argv: list[str]
    seconds: float
    megabytes: float | None = None


def command_cases(hmd: Path, scratch: Path) -> list[CommandCase]:
    """`hmd` is a folder of HMD files, and `scratch` one that may be written to."""
    mortlab = [sys.executable, "-m", "mortlab"]
    forecast = [
        "forecast",
        str(hmd),
        "--country",
        "SWE",
        "--horizon",
        "30",
        "--out",
        str(scratch / "swe.csv"),
    ]
    read = [sys.executable, "-c", "import sys, mortlab; mortlab.read(sys.argv[1])", str(hmd)]
    return [
        CommandCase("Forecast one HMD country for 30 years", [*mortlab, *forecast], 2, 400),
        CommandCase("Read the whole HMD", read, 3),
        CommandCase("mortlab --help", [*mortlab, "--help"], 0.5),
    ]

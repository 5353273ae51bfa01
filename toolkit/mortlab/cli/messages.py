"""Progress, notes and warnings, which go to standard error."""

import re
import sys

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Without the control characters by which a name from a file could drive the terminal."""
    return _CONTROL.sub("?", text)


def tell(*lines: str) -> None:
    for line in lines:
        print(printable(line), file=sys.stderr, flush=True)

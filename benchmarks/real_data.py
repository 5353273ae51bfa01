"""The real data that benchmarks prefer. It may not be committed, so they fall back on simulated data."""

import os
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]


def shared_path(relative: str) -> Path | None:
    """A file or folder under $MORTLAB_SHARED or ../shared. If it is absent, this says so and returns None."""
    path = Path(os.environ.get("MORTLAB_SHARED") or ROOT.parent / "shared") / relative
    if path.exists():
        return path
    print(f"No {relative} in $MORTLAB_SHARED or ../shared: using simulated data.", file=sys.stderr)
    return None

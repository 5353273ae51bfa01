"""Build the site offline from the executed notebooks, without running them: python docs/build_site.py"""

import argparse
import sys
from pathlib import Path

from sitebuilder.build import SiteError, build

ROOT = Path(__file__).resolve().parents[1]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--outputs", type=Path, default=ROOT / "outputs" / "hmd", help="one profile's results"
    )
    parser.add_argument("--site", type=Path, default=ROOT / "site", help="the folder to write")
    arguments = parser.parse_args()
    try:
        build(ROOT, arguments.outputs.resolve(), arguments.site.resolve())
    except SiteError as error:
        sys.exit(str(error))
    print(f"Open {arguments.site / 'index.html'}")

"""How nbval runs these notebooks: on scratch outputs, and with a tolerance where a cell asks for one."""

import math
import os
import re
import tempfile

NUMBER = re.compile(r"[-+]?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?")
RELATIVE_TOLERANCE = 0.02


def pytest_configure(config):
    scratch = tempfile.TemporaryDirectory()
    config.add_cleanup(scratch.cleanup)
    os.environ.update(MORTLAB_OUTPUTS=scratch.name, MORTLAB_PROGRESS="off")


def close(stored: str, fresh: str) -> bool:
    """Whether two printed numbers differ by at most 2%, or by one in the last digit. Years must be equal."""
    if re.fullmatch(r"-?(19|20)\d\d,?", stored):
        return stored == fresh
    digits, _, exponent = stored.partition("e")
    last_digit = 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2]))
    a, b = (float(text.replace(",", "")) for text in (stored, fresh))
    return math.isclose(a, b, rel_tol=RELATIVE_TOLERANCE, abs_tol=1.001 * last_digit)


def forgive(stored: str, fresh: str) -> str:
    """The fresh text, with each number that is close to the stored one replaced by it."""
    expected = iter(NUMBER.findall(stored))
    return NUMBER.sub(lambda found: old if close(old := next(expected, "nan"), found[0]) else found[0], fresh)


def pytest_runtest_setup(item):
    """Training differs in its last bits between processors, so cells tagged `approximate` get a tolerance."""
    if not (hasattr(item, "cell") and "approximate" in item.cell.metadata.get("tags", [])):
        return
    compare = item.compare_outputs

    def compare_closely(fresh, stored):
        for new, old in zip(fresh, stored, strict=False):
            for kind, text in new.get("data", {}).items():
                if kind.startswith("text/"):
                    new["data"][kind] = forgive(old.get("data", {}).get(kind, ""), text)
        return compare(fresh, stored)

    item.compare_outputs = compare_closely

"""Which packages count by their version, where others count by their code."""

import functools
import importlib.util
import sys
from pathlib import Path

OURS = ("mortlab", "mortlab_study", "__main__")
# These call one another, so each key holds them all. The values are their names at install.
NUMERICAL = {
    "keras": "keras",
    "numpy": "numpy",
    "pandas": "pandas",
    "pmdarima": "pmdarima",
    "scipy": "scipy",
    "sklearn": "scikit-learn",
    "statsmodels": "statsmodels",
    "tensorflow": "tensorflow",
}


@functools.cache
def is_library(package: str) -> bool:
    """Whether a top-level package comes with Python, was installed, or is absent."""
    if package in OURS:
        return False
    if package in sys.stdlib_module_names or package in NUMERICAL:
        return True
    if package in sys.modules:
        place = getattr(sys.modules[package], "__file__", None)
    elif spec := importlib.util.find_spec(package):
        place = spec.origin
    else:
        return True
    return place is not None and not {"site-packages", "dist-packages"}.isdisjoint(Path(place).parts)


def version_of(package: str) -> str | None:
    """The version that is loaded or, if none is yet, the one that would be."""
    if package in sys.stdlib_module_names:
        return None
    loaded = getattr(sys.modules.get(package), "__version__", None)
    return loaded if isinstance(loaded, str) else _installed_version(package)


@functools.cache
def _installed_version(package: str) -> str | None:
    from importlib import metadata

    try:
        return metadata.version(NUMERICAL.get(package, package))
    except metadata.PackageNotFoundError:
        owners = [] if package in NUMERICAL else metadata.packages_distributions().get(package, [])
        return metadata.version(owners[0]) if owners else None

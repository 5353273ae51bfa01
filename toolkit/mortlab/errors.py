"""The errors and the warning that mortlab raises on purpose."""

import importlib
import importlib.util
from types import ModuleType


class MortlabError(Exception):
    """Something that the user can mend. The message names the cause and the cure."""


class DataError(MortlabError, ValueError):
    """A file or a panel cannot be used as it is."""


class ModelError(MortlabError, ValueError):
    """A model cannot serve this data, or these settings."""


class MissingExtraError(MortlabError):
    """A package of the `[all]` extra is not installed."""


class MortlabWarning(UserWarning):
    """The result stands, but there is something that the user should know."""


def require_extra(package: str, purpose: str) -> None:
    """Check, without importing it, that a package of the `[all]` extra is there, or say how to get it."""
    if importlib.util.find_spec(package) is None:
        raise MissingExtraError(
            f"{purpose} needs the package {package}, which comes with the extra mortlab[all]. "
            'In a clone of mortlab, run: pip install ".[all]"'
        )


def import_extra(module: str, purpose: str) -> ModuleType:
    """Import a module of the `[all]` extra, or say how to get it."""
    require_extra(module.partition(".")[0], purpose)
    return importlib.import_module(module)

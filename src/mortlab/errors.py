"""The errors and the warning that mortlab raises on purpose."""

import importlib
from types import ModuleType


class MortlabError(Exception):
    """Something that the user can mend. The message names the cause and the cure."""


class DataError(MortlabError, ValueError):
    """A file or a panel cannot be used as it is."""


class ModelError(MortlabError, ValueError):
    """A model cannot serve this data, or these settings."""


class MortlabWarning(UserWarning):
    """The result stands, but there is something that the user should know."""


def import_extra(module: str, purpose: str) -> ModuleType:
    """Import a package of the `[all]` extra, or say how to get it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise MortlabError(
            f"{purpose} needs the package {error.name}, which comes with the extra mortlab[all]. "
            'In a clone of mortlab, run: pip install ".[all]"'
        ) from error

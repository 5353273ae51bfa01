"""The stored format of models, forecasts and checkpoints: a zip of JSON and plain arrays.

`manifest.json` holds the format's version and a tree of values; each array is one `.npy` member. Only
dataclasses marked with `stored` can be rebuilt, so opening a file never runs code from it.
"""

import dataclasses
import io
import json
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from mortlab.errors import DataError, MortlabError
from mortlab.files import atomic

FORMAT_VERSION = 1

Class = TypeVar("Class", bound=type)
_CLASSES: dict[str, type] = {}
_NAMES: dict[type, str] = {}


class UnknownKindError(DataError):
    """The file holds a kind of object whose module has not been imported."""


def stored(name: str) -> Callable[[Class], Class]:
    """Let a dataclass be saved under `name`.

    The name and the fields are part of the format: never rename them, and give a new field a default.
    """

    def register(cls: Class) -> Class:
        _CLASSES[name] = cls
        _NAMES[cls] = name
        return cls

    return register


def encode(value: Any, arrays: list[np.ndarray]) -> Any:
    """Turn a value into a JSON tree, moving its arrays to `arrays`."""
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, np.ndarray):
        known = next((i for i, array in enumerate(arrays) if array is value), None)
        if known is None:
            arrays.append(value)
        return {"array": len(arrays) - 1 if known is None else known}
    if isinstance(value, list | tuple):
        return {"list" if isinstance(value, list) else "tuple": [encode(item, arrays) for item in value]}
    if isinstance(value, dict):
        return {"dict": [[encode(key, arrays), encode(item, arrays)] for key, item in value.items()]}
    if type(value) in _NAMES:
        fields = {f.name: encode(getattr(value, f.name), arrays) for f in dataclasses.fields(value)}
        return {"kind": _NAMES[type(value)], "fields": fields}
    raise MortlabError(f"A {type(value).__name__} cannot be saved: mark its dataclass with @stored(name).")


def _decode(tree: Any, array: Callable[[int], np.ndarray]) -> Any:
    if not isinstance(tree, dict):
        return tree
    if "array" in tree:
        return array(tree["array"])
    if "list" in tree:
        return [_decode(item, array) for item in tree["list"]]
    if "tuple" in tree:
        return tuple(_decode(item, array) for item in tree["tuple"])
    if "dict" in tree:
        return {_decode(key, array): _decode(item, array) for key, item in tree["dict"]}
    if tree["kind"] not in _CLASSES:
        raise UnknownKindError(f"it holds a '{tree['kind']}'. Import the module that defines it first")
    return _CLASSES[tree["kind"]](**{name: _decode(item, array) for name, item in tree["fields"].items()})


def write(value: Any, path: str | Path, *, compress: bool = False) -> None:
    """Save a value atomically. The same value always gives the same bytes."""
    arrays: list[np.ndarray] = []
    manifest = {"format": "mortlab", "version": FORMAT_VERSION, "value": encode(value, arrays)}
    method = zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED
    with atomic(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        archive.writestr(zipfile.ZipInfo("manifest.json"), json.dumps(manifest), method)
        for index, array in enumerate(arrays):
            buffer = io.BytesIO()
            np.save(buffer, array, allow_pickle=False)
            archive.writestr(zipfile.ZipInfo(f"{index}.npy"), buffer.getvalue(), method)


def read(path: str | Path) -> Any:
    """Open what `write` saved. The zip's checksums catch a damaged file."""
    try:
        with zipfile.ZipFile(path) as archive:
            manifest = json.loads(archive.read("manifest.json"))
            if manifest["version"] > FORMAT_VERSION:
                raise DataError(f"it has format {manifest['version']}, from a newer mortlab. Upgrade mortlab")
            return _decode(
                manifest["value"],
                lambda index: np.load(io.BytesIO(archive.read(f"{index}.npy")), allow_pickle=False),
            )
    except DataError as error:
        raise type(error)(f"Cannot open {path}: {error}.") from error
    except OSError as error:
        raise DataError(f"Cannot open {path}: {error.strerror or error}.") from error
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        LookupError,
        TypeError,
        ValueError,
        RuntimeError,
    ) as error:
        raise DataError(f"Cannot open {path}: it is damaged, or was not saved by mortlab.") from error

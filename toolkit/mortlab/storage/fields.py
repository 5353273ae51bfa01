"""Checking the fields of a saved object against its class, so that a damaged file fails as it is opened."""

import collections.abc
import dataclasses
import functools
import types
import typing
from typing import Any

import numpy as np

from mortlab.errors import DataError

AXES = ("populations", "years", "ages")
CELLS = {"panel": ("deaths", "exposure", "rate"), "forecast": ("rate",)}  # arrays on all three axes


def check_fields(cls: type, kind: str, fields: dict[str, Any]) -> None:
    """Refuse fields of the wrong type, and arrays that do not fit their axes.

    The classes of users and of other packages pass as they are.
    """
    if not cls.__module__.startswith("mortlab"):
        return
    hints = _hints(cls)
    wrong = [name for name, value in fields.items() if not _fits(value, hints.get(name, Any))]
    if not wrong and fields.keys() >= {*AXES, "age_widths"}:
        wrong = _misshapen(kind, fields)
    if wrong:
        raise DataError(
            f"the field {wrong[0]} of its {kind} has the wrong type or shape. It is damaged: copy it "
            "again, or fit and save it again"
        )


@functools.cache
def _hints(cls: type) -> dict[str, Any]:
    try:
        return typing.get_type_hints(cls)
    except NameError:  # a type that is imported only for the type checker
        return {}


def _fits(value: Any, hint: Any) -> bool:
    """Lenient where Python is: a whole number is a float, and a list will do for a tuple."""
    origin, parts = typing.get_origin(hint) or hint, typing.get_args(hint)
    if origin in (typing.Union, types.UnionType):
        return any(_fits(value, part) for part in parts)
    if origin is typing.Literal:
        return isinstance(value, str | int | None) and value in parts
    if origin in (tuple, list, collections.abc.Sequence):
        if not isinstance(value, tuple | list):
            return False
        if origin is tuple and parts and ... not in parts:
            return len(value) == len(parts) and all(map(_fits, value, parts))
        return not parts or all(_fits(item, parts[0]) for item in value)
    if origin in (dict, collections.abc.Mapping):
        return isinstance(value, dict) and all(
            _fits(item, list(parts or [Any])[-1]) for item in value.values()
        )
    if origin is np.ndarray:  # NumPy's scalars are saved as plain numbers
        return isinstance(value, float) or (isinstance(value, np.ndarray) and value.dtype.kind in "biufU")
    if origin in (float, int, bool):
        return isinstance(value, int | float if origin is float else int)
    if origin in (str, type(None)) or dataclasses.is_dataclass(origin):
        return isinstance(value, origin)
    is_ours = isinstance(origin, type) and origin.__module__.startswith("mortlab")
    return dataclasses.is_dataclass(value) or not is_ours


def _misshapen(kind: str, fields: dict[str, Any]) -> list[str]:
    """The fields of a grid that are not as long as its axes."""
    kinds = {"years": "iu", "ages": "iu", "age_widths": "iuf"}
    for name, allowed in kinds.items():
        axis = np.asarray(fields[name])
        if axis.ndim != 1 or not len(axis) or axis.dtype.kind not in allowed:
            return [name]
    shape = tuple(len(fields[name]) for name in AXES)
    wrong = ["age_widths"] if len(fields["age_widths"]) != shape[2] else []
    for name in CELLS.get(kind, ()):
        array = np.asarray(fields[name])
        wrong += [name] * (array.shape != shape or array.dtype.kind not in "iuf")
    return wrong

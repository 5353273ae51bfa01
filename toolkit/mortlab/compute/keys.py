"""Keys of data, settings and code, under which results are cached."""

import ast
import functools
import hashlib
import importlib.metadata
import inspect
import json
import sys
from pathlib import Path
from typing import Any

import numpy as np

from mortlab import storage

PACKAGE = Path(__file__).parents[1]
# These move results about but never change them, so editing them retrains nothing.
PLUMBING = ("mortlab.compute", "mortlab.errors", "mortlab.files", "mortlab.storage")
NUMERICAL_LIBRARIES = {
    "numpy": "numpy",
    "scipy": "scipy",
    "tensorflow": "tensorflow",
    "sklearn": "scikit-learn",
}


def digest(*values: Any) -> str:
    """A key of storable values, and of the code of every dataclass among them."""
    arrays: list[np.ndarray] = []
    tree = storage.encode(values, arrays)
    hashed = hashlib.sha256(json.dumps([tree, sorted(map(code_digest, _modules_in(values)))]).encode())
    for array in arrays:
        hashed.update(f"{array.dtype}{array.shape}".encode())
        hashed.update(np.ascontiguousarray(array).data if array.size else b"")
    return hashed.hexdigest()[:32]


@functools.cache
def code_digest(module: str) -> str:
    """A key of a module and of all that it imports from mortlab, but not of comments or docstrings."""
    parts = sorted(_describe(name)[0] for name in modules_used(module))
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def modules_used(module: str) -> set[str]:
    """A module, and those of mortlab that it imports at any depth, but for the plumbing."""
    used, pending = set(), [module]
    while pending:
        name = pending.pop()
        if name not in used and not name.startswith(PLUMBING):
            used.add(name)
            pending += _describe(name)[1]
    return used


@functools.cache
def _describe(module: str) -> tuple[str, list[str]]:
    """A module's code with its libraries' versions, and the mortlab modules that it imports."""
    path = _source_file(module)
    if path is None:
        return module, []
    tree = ast.parse(path.read_text(encoding="utf-8"))
    imported = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imported |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and node.module:
            imported |= {node.module} | {f"{node.module}.{alias.name}" for alias in node.names}
        elif isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(node):
            node.body = node.body[1:]
    libraries = {name.split(".")[0] for name in imported} & NUMERICAL_LIBRARIES.keys()
    versions = [_version(NUMERICAL_LIBRARIES[name]) for name in sorted(libraries)]
    own = [name for name in imported if name.startswith("mortlab") and _source_file(name)]
    return ast.dump(tree) + repr(versions), own


def _source_file(module: str) -> Path | None:
    if module.startswith(("mortlab.", "mortlab_study.")):
        top = PACKAGE if module.startswith("mortlab.") else PACKAGE.parents[1] / "src" / "mortlab_study"
        stem = top.joinpath(*module.split(".")[1:])
        return next(
            (path for path in (stem.with_suffix(".py"), stem / "__init__.py") if path.is_file()), None
        )
    try:
        return Path(inspect.getfile(sys.modules[module]))
    except (KeyError, TypeError):
        return None


def _version(distribution: str) -> str | None:
    try:
        return importlib.metadata.version(distribution)
    except importlib.metadata.PackageNotFoundError:
        return None


def _modules_in(value: Any) -> set[str]:
    if isinstance(value, dict):
        return _modules_in(list(value.values()))
    if isinstance(value, list | tuple):
        return set().union(*map(_modules_in, value))
    if hasattr(value, "__dataclass_fields__"):
        return {type(value).__module__} | _modules_in(
            [getattr(value, name) for name in value.__dataclass_fields__]
        )
    return set()

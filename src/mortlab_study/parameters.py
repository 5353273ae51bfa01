"""The project's folder, and a profile's file in it with those that it extends. See docs/pipeline.md."""

from pathlib import Path
from typing import Any

import yaml

from mortlab import MortlabError
from mortlab.extend import atomic

FORMATS = (1, 2)  # format 1 had neither `extends` nor `like`, and so reads as it stands
REPLACED_WHOLE = ("grid", "merge")


def project_root() -> Path:
    """The nearest folder, from here upwards, that has `params/run.yaml`."""
    for folder in (Path.cwd(), *Path.cwd().parents):
        if (folder / "params" / "run.yaml").is_file():
            return folder
    raise MortlabError("There is no params/run.yaml here or above. Work in a clone, or run: mortlab init DIR")


def write_text(path: Path, text: str) -> None:
    """Atomically, and with the same line ends on every system."""
    with atomic(path) as scratch:
        scratch.write_text(text.rstrip("\n") + "\n", encoding="utf-8", newline="\n")


def read_parameters(folder: Path, name: str) -> dict[str, Any]:
    """A profile's parameters, with every `like` and every model's name written out."""
    merged = _with_ancestors(folder, (name,))
    params = _resolved(merged, merged, ())
    for protocol in params.get("protocols", {}).values():
        if isinstance(labels := protocol.get("models"), list):
            protocol["models"] = {label: _model(params, label) for label in labels}
    return params


def _with_ancestors(folder: Path, names: tuple[str, ...]) -> dict[str, Any]:
    name = names[-1]
    if not (path := folder / f"{name}.yaml").is_file():
        raise MortlabError(f"There is no profile '{name}': params/{name}.yaml does not exist.")
    try:
        params = yaml.safe_load(path.read_text(encoding="utf-8"))
    except yaml.YAMLError as error:
        raise MortlabError(f"params/{name}.yaml is not valid YAML: {error}") from error
    if not isinstance(params, dict) or params.get("format") not in FORMATS:
        raise MortlabError(f"params/{name}.yaml must have 'format: {FORMATS[-1]}' for this mortlab.")
    if (parent := params.pop("extends", None)) in names:
        raise MortlabError(f"params/{name}.yaml extends {parent}, and so extends itself.")
    return _changed(_with_ancestors(folder, (*names, parent)), params) if parent else params


def _changed(base: Any, changes: Any) -> Any:
    if isinstance(base, dict) and isinstance(changes, list) and all(label in base for label in changes):
        return {label: base[label] for label in changes}
    if not (isinstance(base, dict) and isinstance(changes, dict)):
        return changes
    return base | {
        key: value if key in REPLACED_WHOLE else _changed(base.get(key), value)
        for key, value in changes.items()
    }


def _resolved(value: Any, root: dict[str, Any], inside: tuple[str, ...]) -> Any:
    """`like: models.cnn` gives a mapping the keys of that one, where it has none of its own."""
    if isinstance(value, list):
        return [_resolved(item, root, inside) for item in value]
    if not isinstance(value, dict):
        return value
    own = {key: _resolved(item, root, inside) for key, item in value.items() if key != "like"}
    if (path := value.get("like")) is None:
        return own
    section, _, name = str(path).partition(".")
    if path in inside or not isinstance(other := root.get(section, {}).get(name), dict):
        raise MortlabError(f"In params/, 'like: {path}' must name another entry, such as models.cnn.")
    return _resolved(other, root, (*inside, path)) | own


def _model(params: dict[str, Any], label: str) -> dict[str, Any]:
    """The entry of that name under `models` or, if there is none, that model as it comes."""
    return params.get("models", {}).get(label) or {"model": label}

"""What each notebook reads and writes, worked out from its text, to hold dvc.yaml against."""

import ast
import re
from pathlib import Path

import mortlab
from mortlab.compute import keys
from mortlab.models.registry import MODELS

ROOT = Path(__file__).parents[1]


def outputs_written(notebook):
    calls = re.findall(
        r'study\.(table|save_table|claims|figure)\(\s*"([^"]+)"', notebook.read_text(encoding="utf-8")
    )
    files = [f"figures/{name}.png" if kind == "figure" else f"tables/{name}.csv" for kind, name in calls]
    return [f"notebooks/{notebook.stem}.ipynb", *sorted(set(files))]


def parameters_read(notebook, params):
    """The sections that the notebook reads, and the protocols that it names, whole or by a prefix."""
    text = notebook.read_text(encoding="utf-8")
    sections = set(re.findall(r'study\.params\["([^"]+)"\]', text))
    named = [
        name for name in params["protocols"] if f'"{name}"' in text or f'f"{name.split("-")[0]}-{{' in text
    ]
    return sorted(sections) + [f"protocols.{name}" for name in named]


def modules_imported(notebook):
    tree = ast.parse(notebook.read_text(encoding="utf-8"))
    modules = {node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
    used = {
        node.attr
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) == "mortlab"
    }
    modules |= {getattr(mortlab, name).__module__ for name in used}
    modules.add("mortlab_study.pipeline")  # which runs the notebook
    names = {node.value for node in ast.walk(tree) if isinstance(node, ast.Constant)}
    return sorted(
        name for name in modules | _modules_of(names & MODELS.keys()) if name.startswith("mortlab.")
    )


def files_used(modules, parameter_keys, params):
    """The library's files behind these modules, and behind the models that these parameters name."""
    values = [params["protocols"][key.split(".")[1]] if "." in key else params[key] for key in parameter_keys]
    models = _modules_of(re.findall(r"'model': '([\w-]+)'", repr(values)))
    used = set().union(*map(keys.modules_used, [*modules, *models]))
    paths = [ROOT / "src" / name.replace(".", "/") for name in used]
    files = [path / "__init__.py" if path.is_dir() else path.with_suffix(".py") for path in paths]
    return sorted(path.relative_to(ROOT).as_posix() for path in files if path.name != "__init__.py")


def _modules_of(models):
    return {f"mortlab.models.{MODELS[name].split(':')[0]}" for name in models}

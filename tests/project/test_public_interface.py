"""What programs may rely on. Each release's list is kept, and nothing in any of them may go missing.

To pin new names, run this file. At a release, copy `public_interface.txt` to that release's folder in
`tests/saved/`.
"""

import ast
import dataclasses
import doctest
import importlib
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import mortlab
from mortlab.cli import COMMANDS
from mortlab.cli.app import build_app
from mortlab.data.reading import ReadOptions
from mortlab.models.registry import model_names

PINNED = Path(__file__).with_name("public_interface.txt")
RELEASED = sorted((PINNED.parents[1] / "saved").glob("*/public_interface.txt"))
MODULES = ("mortlab", "mortlab.evaluation", "mortlab.extend", "mortlab.plots")
FIELDS_ONLY = {"Description", "IndexLSTM", "LogNormalSpread"}  # users build these; only mortlab calls them


def call(name, function):
    """The arguments and defaults, without types."""
    signature = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"]
    return f"{name}{inspect.Signature(bare)}"


def interface():
    for name in mortlab.__all__:
        value = getattr(mortlab, name)
        yield call(name, value) if inspect.isfunction(value) else name
        if inspect.isclass(value) and not issubclass(value, Exception):
            methods = () if name in FIELDS_ONLY else dir(value)
            for member in sorted({*methods, *getattr(value, "__dataclass_fields__", ())}):
                if not member.startswith("_"):
                    found = getattr(value, member, None)
                    yield call(f"{name}.{member}", found) if callable(found) else f"{name}.{member}"
    for module in map(importlib.import_module, MODULES[1:]):
        for name in module.__all__:
            value, whole = getattr(module, name), f"{module.__name__}.{name}"
            yield call(whole, value) if inspect.isfunction(value) else whole
    yield from (f"read option {name}" for name in ReadOptions.__annotations__)
    for name in model_names():
        yield f"model {name}: {' '.join(field.name for field in dataclasses.fields(mortlab.model(name)))}"
    for name, command in typer.main.get_command(build_app(COMMANDS)).commands.items():
        yield f"mortlab {name}: {' '.join(flag for option in command.params for flag in option.opts)}"


def arguments(line):
    """A call's positional arguments in order, and the default of every argument."""
    found = ast.parse(f"def f({line.partition('(')[2]}: pass").body[0].args
    positional = [argument.arg for argument in found.args]
    defaults = [None] * (len(positional) - len(found.defaults)) + found.defaults + found.kw_defaults
    names = positional + [argument.arg for argument in found.kwonlyargs]
    stars = {"*": found.vararg and "any", "**": found.kwarg and "any"}
    return positional, {
        name: default and ast.unparse(default) for name, default in zip(names, defaults, strict=True)
    } | {star: kind for star, kind in stars.items() if kind}


def still_serves(old, new):
    if "(" in old:
        (old_order, old_defaults), (new_order, new_defaults) = arguments(old), arguments(new)
        added = [default for name, default in new_defaults.items() if name not in old_defaults]
        kept = all(
            name in new_defaults and default in (None, new_defaults[name])
            for name, default in old_defaults.items()
        )
        return new_order[: len(old_order)] == old_order and kept and None not in added
    return set(old.split()) <= set(new.split())


@pytest.mark.parametrize("pinned", [PINNED, *RELEASED], ids=lambda path: path.parent.name)
def test_nothing_released_is_missing(pinned):
    now = {re.split("[(:]", line)[0]: line for line in interface()}
    lines = {line: now.get(re.split("[(:]", line)[0]) for line in pinned.read_text("utf-8").splitlines()}
    assert [old for old, new in lines.items() if new is None or not still_serves(old, new)] == []


@pytest.mark.parametrize(
    ("old", "new", "serves"),
    [
        ("f(a, *, b=1)", "f(a, c=2, *, b=1, d=3)", True),
        ("f(a, *, b=1)", "f(a, *, b=2)", False),
        ("f(a, b=1)", "f(b=1, a=0)", False),
        ("f(a)", "f(a, b)", False),
        ("f(a, **options)", "f(a)", False),
        ("mortlab fit: --model -m", "mortlab fit: --model --seed", False),
    ],
)
def test_a_break_is_told_from_an_addition(old, new, serves):
    assert still_serves(old, new) == serves


def documented():
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isfunction(value) or (inspect.isclass(value) and not issubclass(value, Exception)):
                yield pytest.param(value, module is mortlab, id=f"{module.__name__}.{name}")


@pytest.mark.filterwarnings("ignore::mortlab.MortlabWarning")
@pytest.mark.parametrize(("value", "needs_example"), list(documented()))
def test_a_public_name_has_a_docstring_whose_examples_hold(value, needs_example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for examples in doctest.DocTestFinder().find(value, extraglobs={"mortlab": mortlab}):
        runner.run(examples)
    assert value.__doc__
    assert runner.failures == 0
    assert runner.tries or not needs_example


def test_a_type_checker_sees_the_public_names_types(root, tmp_path):
    config = tmp_path / "mypy.ini"  # a user's, which knows nothing of ours
    config.write_text(
        f"[mypy]\nmypy_path = {root / 'toolkit'}\nno_site_packages = true\nignore_missing_imports = true\n"
    )
    script = "import mortlab\nreveal_type(mortlab.model('lc').fit(mortlab.read('demo')).forecast(5))"
    checked = subprocess.run(
        [sys.executable, "-m", "mypy", "--config-file", config, "-c", script],
        cwd=root,
        capture_output=True,
        text=True,
    )
    assert 'Revealed type is "mortlab.models.forecast.Forecast"' in checked.stdout


def test_classical_models_and_panelnet_import_nothing_from_the_extra():
    script = """
import sys, mortlab
panel = mortlab.read("demo").select(countries="SIM_A", ages=(60, 89))
for name in ("lc", "panelnet"):
    mortlab.model(name).fit(panel).forecast(5).to_frame()
mortlab.model("cnn")
extras = {"tensorflow", "numba", "keras", "dvc", "distributed", "IPython", "papermill"}
print(*sorted(extras & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""


if __name__ == "__main__":
    PINNED.write_text("\n".join(interface()) + "\n", encoding="utf-8")

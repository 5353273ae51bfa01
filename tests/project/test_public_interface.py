"""What programs may rely on. Adding to `public_interface.txt` is a decision; removing from it is a break."""

import dataclasses
import inspect
import subprocess
import sys
from pathlib import Path

import typer

import mortlab
from mortlab.cli import COMMANDS
from mortlab.cli.app import build_app
from mortlab.data.reading import ReadOptions
from mortlab.models.registry import model_names

PINNED = Path(__file__).with_name("public_interface.txt")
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
    yield from (f"read option {name}" for name in ReadOptions.__annotations__)
    for name in model_names():
        yield f"model {name}: {' '.join(field.name for field in dataclasses.fields(mortlab.model(name)))}"
    for name, command in typer.main.get_command(build_app(COMMANDS)).commands.items():
        yield f"mortlab {name}: {' '.join(flag for option in command.params for flag in option.opts)}"


def test_the_interface_is_the_pinned_one():
    assert list(interface()) == PINNED.read_text(encoding="utf-8").splitlines()


def test_classical_models_and_panelnet_import_nothing_from_the_extra():
    script = """
import sys, mortlab
panel = mortlab.read("demo").select(countries="SIM_A", ages=(60, 89))
for name in ("lc", "panelnet"):
    mortlab.model(name).fit(panel).forecast(5).to_frame()
mortlab.model("cnn")
print(*sorted({"tensorflow", "keras", "dvc", "distributed", "IPython", "papermill"} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""


if __name__ == "__main__":
    PINNED.write_text("\n".join(interface()) + "\n", encoding="utf-8")

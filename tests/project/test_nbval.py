"""The comparison of stored and fresh notebook outputs fails on a changed number, ranking or figure."""

import base64
import io
import os
import re
import shutil
import subprocess
import sys

import nbformat
import pytest
from matplotlib.figure import Figure
from nbformat.v4 import new_code_cell, new_notebook, new_output

from mortlab_study import arithmetic
from mortlab_study.profile import Profile


def picture(values, colour="C0"):
    figure, file = Figure(figsize=(9, 4), dpi=120), io.BytesIO()
    figure.subplots().plot(values, color=colour)
    figure.axes[0].set_ylim(0, 10)
    figure.savefig(file, format="png")
    return {"image/png": base64.b64encode(file.getvalue()).decode()}


def text(words):
    return {"text/markdown": words}


CASES = {  # the cell's tags, what was stored, what comes now, and whether that passes
    "same": ([], text("MSE 4.89"), text("MSE 4.89"), True),
    "untagged rounding": ([], text("MSE 4.88"), text("MSE 4.89"), False),
    "rounding": (["approximate"], text("MSE 4.88"), text("MSE 4.89"), True),
    "coverage": (["approximate"], text("cover 95.0"), text("cover 93.2"), False),
    "two digits": (["approximate"], text("cover 95.0"), text("cover 95.2"), False),
    "ranking": (["approximate"], text("A 4.88, B 4.89"), text("A 4.89, B 4.88"), False),
    "year": (["approximate"], text("from 2006"), text("from 2007"), False),
    "word": (["approximate"], text("holds: 1.0"), text("fails: 1.0"), False),
    "figure's last bits": ([], picture([1, 5, 3]), picture([1, 5.005, 3]), True),
    "figure's value": (["approximate"], picture([1, 5, 3]), picture([1, 5, 3.3]), False),
    "figure's colour": ([], picture([1, 5, 3]), picture([1, 5, 3], "C3"), False),
}


@pytest.fixture(scope="module")
def passed(tmp_path_factory, root):
    folder, cells = tmp_path_factory.mktemp("nbval"), []
    for tags, stored, fresh, _ in CASES.values():
        outputs = [new_output("display_data", stored)]
        cells.append(
            new_code_cell(
                f"display({fresh}, raw=True)", execution_count=1, metadata={"tags": tags}, outputs=outputs
            )
        )
    nbformat.write(new_notebook(cells=cells), folder / "example.ipynb")
    shutil.copy(root / "notebooks" / "conftest.py", folder)
    command = [sys.executable, "-m", "pytest", "-v", "-p", "nbval.plugin", "--nbval", "--nbval-current-env"]
    environment = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    printed = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True).stdout
    outcomes = re.findall(r"Cell \d+ (PASSED|FAILED)", printed)
    return dict(zip(CASES, (outcome == "PASSED" for outcome in outcomes), strict=True))


@pytest.mark.parametrize("case", CASES)
def test_only_rounding_is_forgiven(passed, case):
    tags, *_, passes = CASES[case]
    assert passed[case] == (passes or (bool(tags) and not arithmetic.IS_POSSIBLE))


@pytest.mark.skipif(not arithmetic.IS_POSSIBLE, reason="needs an x86-64 processor")
@pytest.mark.parametrize(("profile", "pinned"), [("demo", True), ("hmd", False)])
def test_only_the_demo_gives_up_speed_for_the_same_arithmetic(monkeypatch, profile, pinned):
    for name in arithmetic.SETTINGS:
        monkeypatch.delenv(name)
    Profile(profile)
    assert (arithmetic.SETTINGS.items() <= os.environ.items()) == pinned

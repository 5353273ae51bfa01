"""The pipeline, the notebook pairs and the profiles agree with each other."""

import json
import os
import shutil
import subprocess
import sys

import jupytext
import pytest
import yaml
from pipeline_needs import ROOT, files_used, modules_imported, outputs_written, parameters_read

import mortlab
from mortlab_study.profile import Profile
from mortlab_study.reproduce import place_data

NOTEBOOKS = sorted((ROOT / "notebooks").glob("[0-9]*.py"))
STAGES = {
    name: stage["do"] for name, stage in yaml.safe_load((ROOT / "dvc.yaml").read_text())["stages"].items()
}
WRITTEN = [s["params"][0]["params/${item}.yaml"][0] for name, s in STAGES.items() if "forecasts" in name]
every_notebook = pytest.mark.parametrize("notebook", NOTEBOOKS, ids=lambda path: path.stem)


@pytest.fixture(autouse=True)
def in_the_project(monkeypatch):
    monkeypatch.chdir(ROOT)


def sources(path):
    return [
        (cell.cell_type, cell.source, cell.metadata.get("tags", [])) for cell in jupytext.read(path).cells
    ]


@every_notebook
def test_the_pair_is_in_sync_and_was_run(notebook):
    stored = notebook.with_suffix(".ipynb")
    assert sources(stored) == sources(notebook), "run: make references"
    # nbval compares nothing in a cell that has no execution count.
    assert all(cell.execution_count for cell in jupytext.read(stored).cells if cell.cell_type == "code")


@every_notebook
def test_the_stage_declares_what_the_notebook_reads_and_writes(notebook):
    stage, params = STAGES[notebook.stem[3:]], Profile("hmd").params
    assert {next(iter(out)) for out in stage["outs"]} == {
        f"outputs/${{item}}/{name}" for name in outputs_written(notebook)
    }
    read = parameters_read(notebook, params)
    assert set(read) <= set(stage["params"][0]["params/${item}.yaml"])
    needed = [f"notebooks/{notebook.name}", *files_used(modules_imported(notebook), read, params)]
    assert [path for path in needed if not path.startswith(tuple(stage["deps"]))] == []


def test_no_training_stage_depends_on_a_plot_or_a_notebook():
    training = [stage for name, stage in STAGES.items() if name.startswith(("forecasts", "weights"))]
    assert len(training) >= 4
    assert [dep for stage in training for dep in stage["deps"] if "plots" in dep or "notebook" in dep] == []


@pytest.mark.parametrize("name", ["hmd", "paper"])
def test_profiles_have_the_same_sections_and_valid_models(name):
    profile, demo = Profile(name), Profile("demo")
    assert list(profile.params) == list(demo.params)
    for protocol in demo.params["protocols"]:
        models = profile.protocol(protocol).models
        if f"protocols.{protocol}" in WRITTEN:  # dvc.yaml lists one file for each of these models
            assert list(models) == list(demo.protocol(protocol).models)
        assert all(profile.model(spec).seed == profile.seed for spec in models.values())


@pytest.mark.parametrize(
    ("tags", "printed", "passes"),
    [
        ([], "4.89", True),
        ([], "4.88", False),
        (["approximate"], "4.88", True),
        (["approximate"], "4.70", False),
    ],
)
def test_nbval_fails_on_a_changed_number(tmp_path, tags, printed, passes):
    output = {
        "output_type": "display_data",
        "metadata": {},
        "data": {"text/markdown": f"The MSE is {printed}."},
    }
    source = 'display({"text/markdown": f"The MSE is {4.893:.2f}."}, raw=True)'
    cell = {
        "cell_type": "code",
        "execution_count": 1,
        "metadata": {"tags": tags},
        "source": source,
        "outputs": [output],
    }
    notebook = {"cells": [cell], "metadata": {}, "nbformat": 4, "nbformat_minor": 4}
    (tmp_path / "example.ipynb").write_text(json.dumps(notebook))
    shutil.copy(ROOT / "notebooks" / "conftest.py", tmp_path)
    command = [sys.executable, "-m", "pytest", "-p", "nbval.plugin", "--nbval", "--nbval-current-env"]
    environment = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    result = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert ("1 passed" if passes else "1 failed") in result.stdout


def test_placing_new_data_sets_the_old_aside_and_bad_data_moves_nothing(tmp_path):
    source, folder = tmp_path / "mine", tmp_path / "data" / "hmd"
    source.mkdir()
    for deaths in (5, 5, 6):
        (source / "a.csv").write_text(f"country,sex,year,age,deaths,exposure\nA,male,2000,60,{deaths},100\n")
        place_data(source, folder)
    (source / "a.csv").write_text("<html>Login</html>")
    with pytest.raises(mortlab.DataError):
        place_data(source, folder)
    assert {path.name: mortlab.read(path).deaths.item() for path in folder.parent.iterdir()} == {
        "hmd": 6,
        "hmd-earlier-1": 5,
    }

"""The pipeline, the notebook pairs and the profiles agree with each other, and a failed run loses nothing."""

import os
import shutil
import subprocess
import venv
from dataclasses import replace
from pathlib import Path

import jupytext
import pytest
import yaml

import mortlab
from mortlab.data.writing import write_panel
from mortlab_study import stages
from mortlab_study.parameters import read_parameters
from mortlab_study.pipeline import record_source
from mortlab_study.profile import Profile
from mortlab_study.reproduce import place_data

ROOT = Path(__file__).parents[2]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("[0-9]*.py"))
every_notebook = pytest.mark.parametrize("notebook", NOTEBOOKS, ids=lambda path: path.stem)


@pytest.fixture
def project(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "params", tmp_path / "params")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def write_profile(project, **changes):
    (project / "params" / "mine.yaml").write_text(yaml.safe_dump({"format": 2, "extends": "demo"} | changes))
    return Profile("mine")


@every_notebook
def test_the_pair_is_in_sync_and_was_run(notebook):
    stored = jupytext.read(notebook.with_suffix(".ipynb"))
    # To the letter, or JupyterLab refuses to open it.
    stored.metadata["jupytext"] = {"notebook_metadata_filter": "-all", "cell_metadata_filter": "tags,-all"}
    assert jupytext.writes(stored, "py:percent") == notebook.read_text("utf-8"), "run: make references"
    # nbval compares nothing in a cell that has no execution count.
    assert all(cell.execution_count for cell in stored.cells if cell.cell_type == "code")


@every_notebook
def test_a_notebook_has_short_cells_exercises_and_references(notebook):
    cells = jupytext.read(notebook).cells
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    assert max(len(cell.source.splitlines()) for cell in cells if cell.cell_type == "code") <= 28
    assert sum("solution" in cell.metadata.get("tags", []) for cell in cells) >= 2
    assert "## References" in prose
    assert "\\operatorname" not in prose  # GitHub refuses it
    for later in NOTEBOOKS[NOTEBOOKS.index(notebook) + 1 :][:1]:
        assert f"({later.stem}.ipynb)" in prose


def test_the_pipeline_runs_every_notebook():
    listed = next(
        entry for entry in yaml.safe_load((ROOT / "dvc.yaml").read_text())["vars"] if "notebooks" in entry
    )
    assert listed["notebooks"] == [notebook.stem for notebook in NOTEBOOKS]


@pytest.mark.skipif(os.name == "nt", reason="dvc.yaml names a POSIX shell's command")
def test_a_stage_finds_the_projects_python_by_a_path_that_holds_in_any_folder(tmp_path):
    # A kernel is started from `sys.executable`, in notebooks/.
    entries = yaml.safe_load((ROOT / "dvc.yaml").read_text())["vars"]
    python = next(entry["python"] for entry in entries if "python" in entry)
    venv.create(tmp_path / "my project" / ".venv", symlinks=True)
    command = f"{python} -c 'import sys; print(sys.executable)'"
    found = subprocess.check_output(command, shell=True, cwd=tmp_path / "my project", text=True)
    assert Path(found.strip()) == tmp_path / "my project" / ".venv" / "bin" / "python"


@pytest.mark.parametrize("name", ["demo", "quick", "hmd", "paper"])
def test_every_profile_has_valid_models_with_its_seed(project, name):
    profile = Profile(name)
    specs = [
        spec
        for protocol in profile.params["protocols"]
        for spec in profile.protocol(protocol).models.values()
    ]
    assert {profile.model(spec).seed for spec in specs} == {profile.seed}


def test_a_change_to_the_base_reaches_all_that_is_like_it(project):
    params = write_profile(
        project, models={"lc10": {"jump_off": "observed"}, "cnn": {"grid": {"dense": [7]}}}
    ).params
    models = params["protocols"]["robustness"]["models"]
    assert (models["lc20"]["jump_off"], models["lc20"]["window"]) == ("observed", 20)
    assert (models["cnn"]["model"], models["cnn"]["grid"]) == ("cnn", {"dense": [7]})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format: 3", "format: 2"),
        ("format: 2\nextends: mine", "extends itself"),
        ("format: 2\nextends: absent", "absent.yaml does not exist"),
        ("format: 2\nmodels: {a: {like: models.a}}", "like: models.a"),
        ("format: [", "not valid YAML"),
    ],
)
def test_a_bad_parameter_file_is_named(tmp_path, text, message):
    (tmp_path / "mine.yaml").write_text(text)
    with pytest.raises(mortlab.MortlabError, match=message):
        read_parameters(tmp_path, "mine")


def test_model_objects_take_the_profiles_seed_and_can_be_stacked(project):
    profile = Profile("demo")
    assert [profile.model(mortlab.model("lc", seed=seed)).seed for seed in (0, 5)] == [profile.seed, 5]
    stack = mortlab.model("stack", members=[mortlab.model("lc", window=20), mortlab.model("naive")])
    panel = profile.panel.select(countries="SIM_A", ages=(70, 79), years=(1980, 2010))
    assert profile.fit_to(panel, stack).labels == ("lc", "naive")


def test_the_fingerprint_covers_rates_alone_in_a_file_of_ones_own(project, demo):
    own, seen = demo.select(countries="SIM_A", ages=(70, 71), years=(2000, 2001)), set()
    for factor in (1, 2):
        write_panel(
            replace(
                own, deaths=own.rate * float("nan"), exposure=own.rate * float("nan"), rate=own.rate * factor
            ),
            "own.csv",
        )
        record_source(write_profile(project, cbd_lstm={"own_file": "own.csv"}))
        seen.add((project / "outputs" / "mine" / "source.json").read_text())
    assert len(seen) == 2


def test_data_that_lacks_a_protocols_country_is_refused(project, demo):
    write_panel(demo.select(countries=["SIM_A", "SIM_B", "SIM_D", "SIM_E"], ages=(70, 71)), "some.csv")
    with pytest.raises(mortlab.DataError, match="lacks SIM_C, which the protocol main scores"):
        record_source(write_profile(project, data="some.csv"))


def test_a_run_without_its_data_deletes_no_result(project, monkeypatch):
    monkeypatch.setenv("MORTLAB_OUTPUTS", "")  # so that what the stage sets is undone
    result = project / "outputs" / "hmd" / "source.json"
    result.parent.mkdir(parents=True)
    result.write_text("committed")
    with pytest.raises(mortlab.DataError, match="make hmd"):
        stages.run_stage(project, "hmd", "source")
    assert result.read_text() == "committed"
    pipeline = yaml.safe_load((ROOT / "dvc.yaml").read_text())["stages"].values()
    deleted_by_dvc = [
        path for stage in pipeline for out in stage.get("do", stage).get("outs", []) for path in out
    ]
    assert {Path(path).parts[1] for path in deleted_by_dvc} == {".stages"}


def test_a_notebook_that_ran_ahead_runs_again_only_if_it_was_edited(project, monkeypatch):
    runs, due = [], project / "due"
    monkeypatch.setattr(stages, "write_files", lambda root, profile, name: runs.append(name))
    for folder in (due, project / "notebooks"):
        folder.mkdir()
    for edit, expected in (("", 1), ("edited", 2)):
        runs.clear()
        (project / "notebooks" / "01_a.py").write_text("1 + 1")
        stages.run_ahead(project, "demo", due / "01_a")
        (project / "notebooks" / "01_a.py").write_text(f"1 + 1{edit}")
        stages.run_notebook(project, "demo", "01_a", due)
        assert (len(runs), list(due.iterdir())) == (expected, [])


def test_gathering_removes_only_its_own_leftovers_and_refuses_a_clash(project):
    def stage_writes(stage, name):
        for path, content in {f"{stage}/demo/{name}": stage, f"done/demo/{stage}": name}.items():
            (project / stages.STAGES / path).parent.mkdir(parents=True, exist_ok=True)
            (project / stages.STAGES / path).write_text(content)

    tables = project / "outputs" / "demo" / "tables"
    stage_writes("train", "tables/old.csv")
    stages.gather(project, "demo")
    (tables / "mine.csv").touch()
    stage_writes("train", "tables/new.csv")
    stages.gather(project, "demo")
    assert {path.name for path in tables.iterdir()} == {"mine.csv", "new.csv"}
    stage_writes("source", "tables/new.csv")
    with pytest.raises(mortlab.MortlabError, match="Rename one"):
        stages.gather(project, "demo")
    assert (tables / "new.csv").read_text() == "train"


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

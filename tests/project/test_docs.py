"""The manual's examples run, and the README's numbers are those of the committed tables."""

import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pytest

from mortlab.cli import main

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"^```(python|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.filterwarnings("ignore::mortlab.MortlabWarning")
@pytest.mark.parametrize(
    "page", [p for p in PAGES if EXAMPLE.search(p.read_text("utf-8"))], ids=lambda p: p.name
)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    namespace = {"__name__": __name__}
    for language, code in EXAMPLE.findall(page.read_text("utf-8")):
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        for command in re.findall(r"^\$ mortlab (.*)", code.replace("\\\n", " "), re.MULTILINE):
            assert main(shlex.split(command, comments=True)) == 0, command
    plt.close("all")


def test_a_strangers_package_registers_its_model_as_the_manual_shows(tmp_path):
    page = (ROOT / "docs" / "add-a-model.md").read_text("utf-8")
    (tmp_path / "damped.py").write_text(EXAMPLE.search(page)[2])
    groups = tomllib.loads(re.search(r"(?s)```toml\n(.*?)```", page)[1])["project"]["entry-points"]
    ((group, points),) = groups.items()
    installed = tmp_path / "mortlab_damped-0.1.dist-info"  # what pip would write
    installed.mkdir()
    (installed / "METADATA").write_text("Name: mortlab-damped\nVersion: 0.1\n")
    lines = [f"{name} = {place}" for name, place in (points | {"broken": "absent:Model"}).items()]
    (installed / "entry_points.txt").write_text("\n".join([f"[{group}]", *lines]))

    def run(command):
        words = [sys.executable, "-m", "mortlab", *command.split()]
        return subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)

    assert run("fit demo --country SIM_A --ages 60-61 --model damped --save kept").returncode == 0
    assert len(run("forecast kept --horizon 3").stdout.splitlines()) == 1 + 2 * 3 * 2
    assert "broken cannot be loaded from absent:Model" in run("fit demo --model broken").stderr


def test_the_readmes_verdicts_are_the_scorecards():
    verdicts = pd.read_csv(ROOT / "outputs" / "hmd" / "tables" / "scorecard.csv")["verdict"]
    holds, close, fails = verdicts.value_counts()[["holds", "too close to call", "does not hold"]]
    counted = f"{len(verdicts)} findings, **{holds} hold, {close} are too close to call, and {fails} do not"
    assert counted in (ROOT / "README.md").read_text("utf-8")


def test_the_headline_figures_are_the_committed_ones():
    readme = (ROOT / "README.md").read_text("utf-8")
    old, young, long, official = (
        pd.read_csv(ROOT / "outputs" / "hmd" / "tables" / f"{name}.csv", index_col="model")
        for name in ("leaderboard_skill", "leaderboard_all_ages", "fifty_years_e0", "official_forecasts")
    )
    rows = dict(re.findall(r"^\| [^|]*`([\w-]+)` \|((?: [\d.–]+ \|){5})$", readme, re.MULTILINE))
    assert {"panelnet", old.drop(["panelnet", "stack"])["skill"].idxmax()} <= rows.keys()
    columns = [(old.mdape, 2), (old.picp, 1), (old.interval_score, 4), (young.log_mse, 4), (long["36-50"], 2)]
    for model, cells in rows.items():
        expected = [f"{scores[model]:.{digits}f}" if model in scores else "–" for scores, digits in columns]
        assert cells.replace("|", "").split() == expected, model
    for body, scores in official[official["lag"] <= 2].groupby("body")["mae"]:
        assert re.search(
            rf"is {scores['panelnet']:.2f}( years)?, where the {body}'s is {scores['official']:.2f}", readme
        )

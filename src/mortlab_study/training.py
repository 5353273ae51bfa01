"""The training stage: every protocol's models in one process, whose workers compile only once."""

import json
import os
import sys
import time

import pandas as pd

from mortlab.evaluation import summarise
from mortlab.extend import run_jobs
from mortlab_study.claims.evidence import seed_forecasts
from mortlab_study.parameters import write_text
from mortlab_study.pipeline import write_forecasts
from mortlab_study.profile import Profile
from mortlab_study.weights import write_vintages

PUBLISHED = ("main", "robustness", "richman-wuthrich")  # their forecasts and scores are written out
METRICS = ["mse", "mdape", "picp", "interval_score"]


def train(profile: Profile) -> None:
    if profile.params.get("side_by_side"):
        kinds = {
            profile.model(spec).name
            for name in profile.params["protocols"]
            for spec in profile.protocol(name).models.values()
        }
        run_jobs(
            fit_kind,
            profile.name,
            sorted(kinds - {"stack"}, key=lambda kind: (kind != "ffnn", kind)),
            label="Fitting",
        )
    fit_all(profile)
    metrics = {}
    for name in PUBLISHED:
        whole = f"{name}-panelnet" if f"{name}-panelnet" in profile.params["protocols"] else name
        write_forecasts(profile, whole, folder=name)
        cells = profile.cells(whole)
        scores = summarise(cells, "model").set_index("model")[METRICS]
        scores.insert(0, "mse_x1e5", 1e5 * scores.pop("mse"))  # DVC shows five decimals
        metrics[name] = scores.map(lambda score: float(f"{score:.4g}")).to_dict("index")
        by_horizon = summarise(cells, ["model", "horizon"]).pivot(
            index="horizon", columns="model", values="mdape"
        )
        write_text(profile.outputs / "plots" / f"{name}.csv", by_horizon.round(3).to_csv(lineterminator="\n"))
    write_text(profile.outputs / "metrics.json", json.dumps(metrics, indent=1))
    write_vintages(profile)


def fit_kind(profile_name: str, kind: str) -> None:
    """Cache one model's fits. Tiny networks cost little but compiling, which one worker does only once."""
    profile = Profile(profile_name)
    for name in profile.params["protocols"]:
        for label, spec in profile.protocol(name).models.items():
            if profile.model(spec).name == kind:
                fit_one(profile, name, label)


def fit_one(profile: Profile, name: str, label: str) -> None:
    profile.forecast(protocol := profile.protocol(name), label)
    if name in PUBLISHED:
        seed_forecasts(profile, protocol, label, protocol.horizon)
    if name == "main" and label in (later := profile.params["long_term"])["models"]:
        profile.forecast(protocol, label, max(later["horizons"]))
        seed_forecasts(profile, protocol, label, max(later["horizons"]))


def fit_all(profile: Profile) -> None:
    """Fit and forecast, and tell the time left from each fit's processor time in the last whole run."""
    tasks = {
        f"{name}: {label}": (name, label)
        for name in profile.params["protocols"]
        for label in profile.protocol(name).models
    }
    record = profile.root / "outputs" / profile.name / "seconds.json"
    expected = pd.Series(
        json.loads(record.read_text("utf-8")) if record.exists() else {}, list(tasks), float
    ).fillna(1)
    costs, start, cores = {}, time.monotonic(), os.cpu_count() or 1
    for number, (task, (name, label)) in enumerate(tasks.items()):
        progress = f"[{number + 1}/{len(tasks)}] {task}; {(time.monotonic() - start) / 60:.0f} min so far"
        left = (
            f", about {expected.iloc[number:].sum() / cores / 60:.0f} min of training left" * record.exists()
        )
        print(progress + left, file=sys.stderr, flush=True)
        fit_one(profile, name, label)
        fitted = profile.fit(name, label)
        costs[task] = 0 if fitted.model == "stack" else fitted.seconds  # its members count as themselves
    seconds = pd.Series(costs).mask(lambda cost: cost.duplicated(), 0).round(1)  # protocols share fits
    write_text(profile.outputs / "seconds.json", seconds.to_json(indent=1))

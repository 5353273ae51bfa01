"""Estimate how long the `paper` profile's networks take to train on 2, 28 and 500 cores.

Member times come from results.csv, so run `make bench` first. A member's time is taken to grow with its
samples, epochs and weights. Ensembles run one after another, nothing stops early, and a search is taken
to choose a setting of average size.
"""

import itertools
import math
import os
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from network_cases import NetworkCase, weight_count
from run import CASES, HERE, save

from mortlab.data.panel import Panel
from mortlab.evaluation.protocol import Protocol
from mortlab.models.networks.bagged import BaggedNetwork
from mortlab_study.profile import Profile

CORES = (2, 28, 500)


def unit_seconds() -> dict[str, float]:
    """One core's seconds for one sample, epoch and weight, by model."""
    measured = pd.read_csv(HERE / "results.csv").set_index("case")["ours_seconds"]
    cases = {name: case for name, (case, *_) in CASES.items() if isinstance(case, NetworkCase)}
    cases["lcconv"] = NetworkCase("lcconv", rows=3000, epochs=30)  # it has no peer, so it is timed here
    seconds = {name: measured.get(name) or case.ours().seconds for name, case in cases.items()}
    return {
        name: seconds[name] * (os.cpu_count() or 1) / case.weight_updates() for name, case in cases.items()
    }


def ensembles(profile: Profile) -> Iterator[tuple[BaggedNetwork, Panel]]:
    """Each distinct ensemble that the profile trains, with its data."""
    protocols: list[Protocol] = [profile.protocol(name) for name in profile.params["protocols"]]
    protocols += [
        profile.protocol("leaderboard", origin=year) for year in profile.params["leaderboard"]["origins"]
    ]
    seen = set()
    for protocol in protocols:
        for model in map(profile.model, protocol.models.values()):
            if isinstance(model, BaggedNetwork):
                panel = protocol.training_data(profile.panel, model)
                if repr((model, panel)) not in seen:
                    seen.add(repr((model, panel)))
                    yield model, panel


def batches_of_jobs(model: BaggedNetwork, panel: Panel) -> list[tuple[int, float]]:
    """For tuning and for training: the number of jobs, and the weight updates in each."""
    settings = [
        dict(zip(model.grid, values, strict=True)) for values in itertools.product(*model.grid.values())
    ]
    corner = panel.select(years=(panel.origin - 12, None))  # enough to size an architecture
    sizes = [
        weight_count(replace(model, **each).training_set(corner)[0])
        for each in settings[:: len(settings) // 40 + 1]
    ]
    epoch = len(model.training_set(panel)[2][0]) * float(np.mean(sizes))
    trials = round(model.grid_share * len(settings)) * model.folds if model.grid else 0
    trained_share = 1 - 1 / model.folds if model.folds > 1 else 0.9
    return [
        (trials, epoch * trained_share * (model.tuning_epochs or model.epochs)),
        (model.members, epoch * model.epochs),
    ]


def main() -> None:
    unit = unit_seconds()
    rows = [
        {"model": model.name}
        | {f"hours_on_{n}_cores": math.ceil(jobs / n) * size * unit[model.name] / 3600 for n in CORES}
        for model, panel in ensembles(Profile("paper"))
        for jobs, size in batches_of_jobs(model, panel)
    ]
    table = pd.DataFrame(rows).groupby("model").sum()
    table.loc["all"] = table.sum()
    save(table.round(2).reset_index(), "paper_estimate.csv")


if __name__ == "__main__":
    main()

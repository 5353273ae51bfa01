"""A profile's leaderboard: the protocol `leaderboard`, run from each origin in the section of that name."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mortlab.evaluation import Protocol, life_expectancy_cells, summarise
from mortlab_study.profile import Profile


class Leaderboard:
    """`extra` maps labels to further models, which need not be in the registry or in `params/`."""

    def __init__(self, profile: Profile, extra: Mapping[str, Any] | None = None) -> None:
        self.profile = profile
        models = profile.protocol("leaderboard").models | dict(extra or {})
        self.labels = list(models)
        self.protocols: list[Protocol] = [
            profile.protocol("leaderboard", origin=origin, models=models)
            for origin in profile.params["leaderboard"]["origins"]
        ]

    def cells(self, labels: list[str] | None = None, level: float = 0.95) -> pd.DataFrame:
        """Every scored cell from every origin. A model that leaves one out is an error."""
        return pd.concat([self.profile.cells(p, labels, level) for p in self.protocols], ignore_index=True)

    def standings(self, labels: list[str] | None = None) -> pd.DataFrame:
        """The `standings` of these models, by default all."""
        return standings(self.cells(labels))

    def coverage(self, labels: list[str], levels: Sequence[float]) -> pd.DataFrame:
        """The columns model, level and picp, both in percent."""
        tables = [
            summarise(self.cells(labels, level), "model", level).assign(level=100 * level) for level in levels
        ]
        return pd.concat(tables, ignore_index=True)[["model", "level", "picp"]]

    def life_expectancy(self, label: str, age: int, paths: int) -> pd.DataFrame:
        """One model's `life_expectancy_cells` in the scored countries, with `model` and `origin`."""
        frames, panel = [], self.profile.panel
        for protocol in self.protocols:
            scored = panel.select(countries=protocol.scored_countries(panel), sexes=("female", "male"))
            forecast = self.profile.forecast(protocol, label)
            cells = life_expectancy_cells(
                forecast, protocol.history(panel), scored, age, paths, self.profile.seed
            )
            frames.append(cells.assign(model=label, origin=protocol.origin))
        return pd.concat(frames, ignore_index=True)

    def seconds(self, label: str) -> float:
        """The mean processor time of one origin's fit, with any backtests that it needs."""
        return float(np.mean([self.profile.fit(protocol, label).seconds for protocol in self.protocols]))


def standings(cells: pd.DataFrame) -> pd.DataFrame:
    """A row for each model, best MdAPE first: the pooled scores, and the coverage at its worst origin."""
    worst = summarise(cells, ["model", "origin"]).groupby("model")["picp"].min().rename("lowest_picp")
    return (
        summarise(cells, "model")
        .join(worst, on="model")
        .sort_values("mdape", kind="stable", ignore_index=True)
    )

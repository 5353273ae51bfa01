"""What a report is about, and what each of its sections holds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from mortlab.data.grid import Grid, Population
from mortlab.data.panel import Panel
from mortlab.errors import DataError
from mortlab.lifetables.closure import OPEN_AGE
from mortlab.lifetables.interest import Curve
from mortlab.lifetables.payments import Payments
from mortlab.models.base import Fitted, Model
from mortlab.models.forecast import Forecast
from mortlab.pensions.members import Members
from mortlab.plots.style import country_name, look, population_label
from mortlab.report.figures import Picture

MOST_FIGURES = 4
PATHS = 1000


@dataclass(frozen=True, eq=False)
class Subject:
    """`panel` is the data as read, `training` the part that models see, and `fitted` None if none could."""

    panel: Panel
    training: Panel
    model: Model
    fitted: Fitted | None
    horizon: int
    age: int
    curve: Curve
    payments: Payments
    members: Members | None
    multiplier: float | Mapping[str, float]
    level: float
    seed: int

    @cached_property
    def forecast(self) -> Forecast:
        if self.fitted is None:
            raise DataError("No model can be fitted to it.")
        return self.fitted.forecast(self.horizon)

    @cached_property
    def lifelong(self) -> Forecast:
        """The forecast that follows someone of `age` to the end of the table."""
        assert self.fitted
        return self.fitted.forecast(max(OPEN_AGE + 1 - self.age, 1))

    @property
    def model_name(self) -> str:
        return name_of(self.model.name)

    @property
    def intervals(self) -> dict[str, Any]:
        return {"level": self.level, "paths": PATHS, "seed": self.seed}

    @property
    def percent(self) -> str:
        return f"{100 * self.level:g}%"

    def drawn(self, grid: Grid) -> list[Population]:
        return [name for name in self.training.populations if name in grid.populations][:MOST_FIGURES]

    def labels(self, rows: pd.DataFrame) -> list[str]:
        """Each row's population, without its country if the page has one alone."""
        if len(self.panel.countries) > 1:
            return [population_label(name) for name in zip(rows["country"], rows["sex"], strict=True)]
        return ["Both sexes" if sex == "total" else f"{sex.capitalize()}s" for sex in rows["sex"]]

    def leading(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows that the summary speaks of: the first country's, and its total only if it has no sexes."""
        rows = rows[rows["country"] == rows["country"].iloc[0]]
        return rows if (rows["sex"] == "total").all() else rows[rows["sex"] != "total"]

    def place(self, rows: pd.DataFrame) -> str:
        return f" in {country_name(rows['country'].iloc[0])}" * (len(self.panel.countries) > 1)


@dataclass(frozen=True, eq=False)
class Section:
    """`tables` hold text. `expected`, `sure`, `assumed` and `alerts` are sentences for the summary."""

    text: str
    tables: list[pd.DataFrame] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)
    notes: tuple[str, ...] = ()
    expected: tuple[str, ...] = ()
    sure: tuple[str, ...] = ()
    assumed: tuple[str, ...] = ()
    alerts: tuple[str, ...] = ()


def name_of(model: str) -> str:
    """A model's name, spelt out where its label is short for it."""
    names = {"lc": "Lee-Carter", "lc-svd": "Lee-Carter by SVD", "cbd": "Cairns-Blake-Dowd"}
    return names.get(model) or look(model).label

"""What each section of the report says and shows."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from mortlab.data.grid import Grid, Population
from mortlab.data.panel import Panel
from mortlab.errors import DataError
from mortlab.evaluation.backtest import backtest
from mortlab.lifetables import annuity, life_expectancy
from mortlab.lifetables.closure import OPEN_AGE, YOUNGEST_END, end_age
from mortlab.models.base import Fitted, Model
from mortlab.models.registry import model
from mortlab.plots.style import look
from mortlab.report import figures

MOST_FIGURES = 4
YEARS_SHOWN = 50
RIVALS_WINDOW = 20
PATHS = 1000
SCORE_NAMES = {
    "rank": "Rank",
    "model": "Model",
    "mse": "MSE",
    "mdape": "Median error, %",
    "deviance": "Deviance",
    "picp": "Coverage, %",
    "interval_score": "Interval score",
}


@dataclass(frozen=True, eq=False)
class Subject:
    """`panel` is the data as read, `training` the part that models see, and `fitted` None if none could."""

    panel: Panel
    training: Panel
    model: Model
    fitted: Fitted | None
    horizon: int
    age: int
    interest: float
    level: float
    seed: int

    def drawn(self, grid: Grid) -> list[Population]:
        return [population for population in self.training.populations if population in grid.populations][
            :MOST_FIGURES
        ]

    @property
    def intervals(self) -> dict[str, Any]:
        return {"level": self.level, "paths": PATHS, "seed": self.seed}

    @property
    def percent(self) -> str:
        return f"{100 * self.level:g}%"


@dataclass(frozen=True, eq=False)
class Section:
    text: str
    table: pd.DataFrame | None = None
    pictures: list[figures.Picture] = field(default_factory=list)
    notes: tuple[str, ...] = ()


def title(panel: Panel) -> str:
    names = panel.countries
    return f"Mortality report: {', '.join(names) if len(names) <= 3 else f'{len(names)} countries'}"


def _data(subject: Subject) -> Section:
    panel, rows = subject.panel, []
    for index, (country, sex) in enumerate(panel.populations):
        seen = panel.observed[index]
        years = panel.years[seen.any(axis=1)]
        row = {"Country": country, "Sex": sex, "Years": f"{years[0]}–{years[-1]}" if len(years) else "none"}
        row["Holds"] = "deaths, exposures" if panel.has_counts[index] else "rates alone"
        span = (years[-1] - years[0] + 1) * len(panel.ages) if len(years) else 0
        rows.append(
            row | {"Cells": seen.sum(), "Missing": span - seen.sum(), "Zeros": (panel.rate[index] == 0).sum()}
        )
    ages = "single years of age" if panel.has_single_ages else f"{len(panel.ages)} age groups"
    return Section(
        f"{panel._describe()}, in {ages}. A missing cell is left out, and zero deaths count as data.",
        pd.DataFrame(rows),
    )


def _surfaces(subject: Subject) -> Section:
    panel = subject.panel
    parts = {name: panel.select(countries=name[0], sexes=name[1]) for name in subject.drawn(panel)}
    crowded = f"Figures show the first {MOST_FIGURES} populations, and tables all; --country chooses others."
    return Section(
        "Vertical streaks are bad years, and diagonal ones are cohorts. Grey cells are missing.",
        pictures=[figures.heat_map(part, name) for name, part in parts.items()],
        notes=(crowded,) if len(subject.training.populations) > MOST_FIGURES else (),
    )


def _forecast(subject: Subject) -> Section:
    if subject.fitted is None:
        raise DataError("No model can be fitted to it.")
    forecast = subject.fitted.forecast(subject.horizon)
    return Section(
        f"{look(forecast.model).label}, for {forecast.years[0]}–{forecast.years[-1]}. The bands "
        f"should hold 50% and {subject.percent} of the rates that will be observed.",
        pictures=[
            figures.fan(forecast, subject.panel, name, subject.level) for name in subject.drawn(forecast)
        ],
        notes=forecast.notes,
    )


def _backtest(subject: Subject) -> Section:
    panel = subject.training
    years = panel.years[panel.observed.any(axis=(0, 2))]
    if len(years) < 6:
        raise DataError(f"A backtest needs at least 6 years, and there are {len(years)}.")
    horizon = min(10, len(years) // 3)
    origin = int(years[-1] - horizon)
    names = ["lc-svd", "naive"]
    if panel.has_counts.all():
        names += ["lc", "cbd"] if panel.ages[0] >= 50 else ["lc"]  # CBD is a model of old ages
    models = {
        f"{look(name).label}, last {RIVALS_WINDOW} years": model(name, window=RIVALS_WINDOW) for name in names
    }
    models[look(subject.model.name).label] = subject.model
    table = backtest(panel, models, origin, horizon, level=subject.level)
    return Section(
        f"Each model saw the data up to {origin}, and was scored on the same {table['cells'].iloc[0]:,} "
        f"cells of {origin + 1}–{years[-1]}. The ranking is by mean squared error (MSE), which the oldest "
        "ages dominate; the median error weighs all ages alike. Coverage should be near "
        f"{subject.percent}, and elsewhere lower is better. One test period is thin evidence: "
        "mortlab backtest takes more.",
        table[list(SCORE_NAMES)].dropna(axis=1, how="all").rename(columns=SCORE_NAMES),
    )


def _expectancy(subject: Subject) -> Section:
    panel, age = subject.panel, subject.age
    ages, keys = sorted({int(panel.ages[0]), age}), ["country", "sex", "age"]
    closed = end_age(panel) >= YOUNGEST_END
    closure: Any = "kannisto" if closed else "truncate"
    past = life_expectancy(panel, ages, year=panel.years[-YEARS_SHOWN:].tolist(), closure=closure)
    table = past.groupby(keys, sort=False, as_index=False).last().rename(columns={"ex": "Observed"})
    future = past.iloc[:0]
    if subject.fitted:
        forecast = subject.fitted.forecast(subject.horizon)
        covered = [start for start in ages if forecast.ages[0] <= start < end_age(forecast)] or [
            forecast.ages[0]
        ]
        future = life_expectancy(forecast, covered, closure=closure, **subject.intervals)
        last = future[future["year"] == forecast.years[-1]].drop(columns="year")
        table = table.merge(last.rename(columns={"ex": f"In {forecast.years[-1]}"}), on=keys)

    def rows(frame: pd.DataFrame, name: Population) -> pd.DataFrame:
        return frame[np.all(frame[keys] == (*name, age), axis=1)]

    ending = (
        f"Kannisto's curve closes each table at {OPEN_AGE}+"
        if closed
        else f"No life is counted beyond {end_age(panel)}"
    )
    return Section(
        f"Period life expectancy, in years. {ending}."
        + f" The {subject.percent} interval comes from {PATHS:,} simulated futures." * bool(subject.fitted),
        table.rename(columns=str.capitalize),
        [
            figures.expectancy(rows(past, n), rows(future, n), subject.model.name, n, age)
            for n in subject.drawn(panel)
        ],
    )


def _annuities(subject: Subject) -> Section:
    text = f"The value of 1 a year for life from age {subject.age}, paid in advance, "
    text += f"at {100 * subject.interest:g}% interest, "
    if subject.fitted:
        forecast = subject.fitted.forecast(max(OPEN_AGE + 1 - subject.age, 1))
        table = annuity(forecast, subject.age, subject.interest, **subject.intervals)
        text += (
            f"at the start of {forecast.years[0]} and along the cohort. Lower and upper bound a "
            f"{subject.percent} interval, and the 99.5% stress is that quantile of the simulated futures. "
        )
    else:
        table = annuity(subject.panel, subject.age, subject.interest)
        text += "on the latest rates, with no improvement. "
    names = {"value": "Best estimate", "stress": "99.5% stress", "standard_stress": "Standard stress"}
    return Section(
        f"{text}The standard stress lowers every probability of death by 20%, as Solvency II does.",
        table.drop(columns=["year", "age", "basis"]).rename(columns=names).rename(columns=str.capitalize),
    )


SECTIONS = {
    "The data as read": _data,
    "Heat maps": _surfaces,
    "Forecast": _forecast,
    "Backtest": _backtest,
    "Life expectancy": _expectancy,
    "Annuity values": _annuities,
}

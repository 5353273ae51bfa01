"""Several models' forecasts of one population beside what happened: over the years, or over the ages."""

import math
from collections.abc import Collection, Sequence

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mortlab.data.grid import Population
from mortlab.data.panel import Panel
from mortlab.errors import DataError
from mortlab.models.forecast import Forecast
from mortlab.plots.style import (
    OBSERVED,
    RATE_LABEL,
    WIDTH,
    legend_above,
    line_style,
    plain_log_ticks,
    population_label,
    whole_ticks,
)


def plot_trajectories(
    forecasts: Sequence[Forecast],
    panel: Panel,
    populations: Sequence[Population],
    ages: Sequence[int],
    *,
    since: int | None = None,
    bands: bool | Collection[str] = True,
    level: float = 0.95,
) -> Figure:
    """Observed and forecast rates over the years, with a panel for each population and age.

    Each forecast is drawn in the look of its `model`. Observations run from `since`, by default ten years
    before the first forecast, to the last forecast year. `bands` is True, False or the models that get one.
    """
    first, last = min(f.years[0] for f in forecasts), max(f.years[-1] for f in forecasts)
    figure, grids = _grid(populations, len(ages))
    for population, axes in zip(populations, grids, strict=True):
        observed = _observed(panel, population)
        observed = observed[observed["year"].between(since or first - 10, last)]
        predicted = {f.model: _predicted(f, population, level, "age", ages) for f in forecasts}
        for ax, age in zip(axes, ages, strict=True):
            _draw(ax, observed, predicted, "year", ("age", age), bands)
            ax.axvline(first - 0.5, color="#888888", linewidth=0.8, linestyle=":")
            ax.set_title(f"{population_label(population)}\nage {age}")
    figure.supxlabel("Year", fontsize="medium")
    legend_above(figure)
    return figure


def plot_age_profiles(
    forecasts: Sequence[Forecast],
    panel: Panel,
    populations: Sequence[Population],
    years: Sequence[int],
    *,
    ages: Sequence[int] | None = None,
    bands: bool | Collection[str] = False,
    level: float = 0.95,
) -> Figure:
    """Observed and forecast rates over the ages, with a panel for each population and year.

    `ages` is (first, last), by default all that the forecasts hold. `bands` is as in `plot_trajectories`.
    """
    first, last = ages or (min(f.ages[0] for f in forecasts), max(f.ages[-1] for f in forecasts))
    figure, grids = _grid(populations, len(years))
    for population, axes in zip(populations, grids, strict=True):
        observed = _observed(panel, population)
        observed = observed[observed["age"].between(first, last)]
        predicted = {f.model: _predicted(f, population, level, "year", years) for f in forecasts}
        predicted = {model: rows[rows["age"].between(first, last)] for model, rows in predicted.items()}
        for ax, year in zip(axes, years, strict=True):
            _draw(ax, observed, predicted, "age", ("year", year), bands)
            ax.set_title(f"{population_label(population)}\n{year}")
    figure.supxlabel("Age (years)", fontsize="medium")
    legend_above(figure)
    return figure


def _grid(populations: Sequence[Population], panels: int) -> tuple[Figure, list[list[Axes]]]:
    """Each population's axes. Each starts a row of its own, unless it has only one panel."""
    columns = panels if panels <= 4 else 3
    slots = columns * math.ceil(panels / columns)
    columns = min(len(populations), 3) if panels == 1 else columns
    rows = math.ceil(len(populations) * slots / columns)
    figure = plt.figure(figsize=(WIDTH, 3.8 if rows == 1 else 0.7 + 2.2 * rows))
    figure.supylabel(RATE_LABEL, fontsize="medium")
    return figure, [
        [figure.add_subplot(rows, columns, i * slots + j + 1) for j in range(panels)]
        for i in range(len(populations))
    ]


def _observed(panel: Panel, population: Population) -> pd.DataFrame:
    """The rates that a log scale can show."""
    rows = panel.select(countries=population[0], sexes=population[1]).to_frame()
    return rows[rows["rate"] > 0]


def _predicted(
    forecast: Forecast, population: Population, level: float, key: str, wanted: Sequence[int]
) -> pd.DataFrame:
    forecast.position(*population)
    rows = forecast.to_frame(level)
    if lacking := sorted(set(wanted) - set(rows[key])):
        raise DataError(f"{forecast} has no {key} {lacking[0]}. Choose among those that it holds.")
    return rows[(rows["country"] == population[0]) & (rows["sex"] == population[1])]


def _draw(
    ax: Axes,
    observed: pd.DataFrame,
    predicted: dict[str, pd.DataFrame],
    x: str,
    held: tuple[str, int],
    bands: bool | Collection[str],
) -> None:
    key, value = held
    seen = observed[observed[key] == value]
    if len(seen):
        ax.plot(seen[x], seen["rate"], ".-", color=OBSERVED, linewidth=0.9, label="Observed", zorder=3)
    for model, rows in predicted.items():
        rows, style = rows[rows[key] == value], line_style(model)
        ax.plot(rows[x], rows["rate"], markevery=1 + len(rows) // 12, **style)
        if bands if isinstance(bands, bool) else model in bands:
            ax.fill_between(rows[x], rows["lower"], rows["upper"], color=style["color"], alpha=0.12, lw=0)
            ax.plot(rows[x], rows[["lower", "upper"]], color=style["color"], linewidth=0.6, linestyle="--")
    ax.set_yscale("log")
    plain_log_ticks(ax.yaxis)
    whole_ticks(ax.xaxis)

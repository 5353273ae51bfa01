"""The report's figures, as pictures to embed: one population each, so that they stack on a phone."""

import base64
import io
from collections.abc import Callable
from typing import NamedTuple

import matplotlib as mpl
import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure

from mortlab.data.grid import Population
from mortlab.data.panel import Panel
from mortlab.models.forecast import Forecast
from mortlab.plots.fan import fan_chart
from mortlab.plots.style import OBSERVED, look, population_label, use_style, whole_ticks
from mortlab.plots.surface import plot_surface

SIZE = (5.4, 4.2)
LONGEST_TITLE = 44


class Picture(NamedTuple):
    description: str
    png: str  # in base 64


def heat_map(panel: Panel, population: Population) -> Picture:
    return _picture(
        "Death rates by year and age", population, lambda: plot_surface(panel, population, size=SIZE[0])
    )


def fan(forecast: Forecast, panel: Panel, population: Population, level: float) -> Picture:
    def draw() -> Figure:
        ax = plt.subplots(figsize=SIZE)[1]
        return fan_chart(forecast, panel, *population, levels=sorted({0.5, level}), ax=ax)

    return _picture("Observed and forecast death rates", population, draw)


def expectancy(
    past: pd.DataFrame, future: pd.DataFrame, model: str, population: Population, age: int
) -> Picture:
    """`past` and `future` are this population's rows from `life_expectancy`. `future` may be empty."""

    def draw() -> Figure:
        figure, ax = plt.subplots(figsize=(SIZE[0], 3.4))
        ax.plot(past["year"], past["ex"], "o", markersize=3, color=OBSERVED, label="Observed")
        if len(future):
            label, colour, _ = look(model)
            ax.plot(future["year"], future["ex"], color=colour, label=f"{label} forecast")
            ax.fill_between(
                future["year"], future["lower"], future["upper"], color=colour, alpha=0.2, linewidth=0
            )
        ax.set(xlabel="Year", ylabel=f"Years left at age {age}")
        whole_ticks(ax.xaxis)
        ax.legend()
        return figure

    return _picture(f"Life expectancy at {age}", population, draw)


def _picture(what: str, population: Population, draw: Callable[[], Figure]) -> Picture:
    """Draw in mortlab's style, leaving the caller's as it was. A $ in a name is not mathematics."""
    country, sex = population
    short = country if len(country) <= LONGEST_TITLE else f"{country[: LONGEST_TITLE - 1]}…"
    with mpl.rc_context(), plt.ioff():
        use_style()
        figure = draw()
        try:
            figure.axes[0].set_title(population_label((short, sex)), parse_math=False)
            figure.savefig(buffer := io.BytesIO(), format="png", dpi=140, metadata={"Software": None})
        finally:
            plt.close(figure)
    return Picture(f"{what}: {population_label(population)}", base64.b64encode(buffer.getvalue()).decode())

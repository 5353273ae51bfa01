"""The mortality surface: one population's death rates over years and ages."""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from mortlab.data.grid import Grid, Population
from mortlab.data.panel import Panel
from mortlab.models.forecast import Forecast
from mortlab.plots.style import RATE_LABEL, WIDTH, population_label, whole_ticks


def plot_surface(data: Panel | Forecast, *populations: Population, size: float = WIDTH) -> Figure:
    """Heat maps of one or more populations' rates, side by side on one log scale, `size` inches wide.

    Blue is low and red is high. A missing cell is grey, and a zero shows as its stand-in, `Panel.log_rate`.
    """
    rates = np.exp(data.log_rate()) if isinstance(data, Panel) else data.rate
    rates = rates[[data.position(*population) for population in populations]]
    norm = LogNorm(np.nanmin(rates), np.nanmax(rates))
    return _heat_maps(data, populations, rates, norm, "RdYlBu_r", RATE_LABEL, size)


def plot_improvements(panel: Panel, *populations: Population, limit: float = 12) -> Figure:
    """Heat maps of the fall in log rates since the year before, in percent up to `limit`.

    Taking the level away lays bare what the surface hides: bad years are upright, and cohorts diagonal.
    """
    log_rates = panel.log_rate()[[panel.position(*population) for population in populations]]
    falls = -100 * np.diff(log_rates, axis=1, prepend=np.nan)
    label = "Fall in the death rate since the year before, %"
    return _heat_maps(panel, populations, falls, Normalize(-limit, limit), "RdBu", label, WIDTH)


def _heat_maps(
    grid: Grid,
    populations: Sequence[Population],
    values: np.ndarray,
    norm: Normalize,
    colours: str,
    label: str,
    size: float,
) -> Figure:
    last_width = grid.age_widths[-1] if np.isfinite(grid.age_widths[-1]) else 1
    age_edges = np.append(grid.ages, grid.ages[-1] + last_width)
    year_edges = np.append(grid.years, grid.years[-1] + 1) - 0.5
    figure, axes = plt.subplots(1, len(populations), figsize=(size, 4.4), sharey=True, squeeze=False)
    for ax, population, surface in zip(axes.flat, populations, values, strict=True):
        ax.grid(False)
        mesh = ax.pcolormesh(year_edges, age_edges, surface.T, norm=norm, cmap=colours, linewidth=0)
        ax.set(title=population_label(population), xlabel="Year", facecolor="#BBBBBB")
        whole_ticks(ax.xaxis)
    axes[0, 0].set_ylabel("Age (years)")
    figure.colorbar(mesh, ax=axes, label=label, pad=0.02, aspect=28)
    return figure

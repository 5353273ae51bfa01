"""The mortality surface: one population's death rates over years and ages."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from mortlab.data.grid import Population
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
    figure, axes = plt.subplots(1, len(populations), figsize=(size, 4.4), sharey=True, squeeze=False)
    for ax, population, rate in zip(axes.flat, populations, rates, strict=True):
        mesh = _draw(ax, data, rate, norm)
        ax.set(title=population_label(population), xlabel="Year")
    axes[0, 0].set_ylabel("Age (years)")
    figure.colorbar(mesh, ax=axes, label=RATE_LABEL, pad=0.02, aspect=28)
    return figure


def _draw(ax: Axes, data: Panel | Forecast, rate: np.ndarray, norm: LogNorm) -> QuadMesh:
    last_width = data.age_widths[-1] if np.isfinite(data.age_widths[-1]) else 1
    age_edges = np.append(data.ages, data.ages[-1] + last_width)
    year_edges = np.append(data.years, data.years[-1] + 1) - 0.5
    ax.grid(False)
    ax.set_facecolor("#BBBBBB")
    whole_ticks(ax.xaxis)
    return ax.pcolormesh(year_edges, age_edges, rate.T, norm=norm, cmap="RdYlBu_r", linewidth=0)

"""The mortality surface: one population's death rates over years and ages."""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from numpy.lib.stride_tricks import sliding_window_view

from mortlab.data.grid import Grid, Population
from mortlab.data.panel import Panel
from mortlab.errors import DataError
from mortlab.models.forecast import Forecast
from mortlab.plots.fan import choose_population
from mortlab.plots.style import OBSERVED, RATE_LABEL, WIDTH, population_label, whole_ticks

MISSING = "#BBBBBB"


def plot_surface(data: Panel | Forecast, *populations: Population, size: float = WIDTH) -> Figure:
    """Heat maps of one or more populations' rates, side by side on one log scale, `size` inches wide.

    Blue is low and red is high. A missing cell is grey, and a zero shows as its stand-in, `Panel.log_rate`.

    Parameters
    ----------
    data : Panel or Forecast
        The rates to draw.
    *populations : tuple of str
        A country and a sex for each map.
    size : float
        The figure's width in inches.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import mortlab
    >>> from mortlab.plots import plot_surface
    >>> figure = plot_surface(mortlab.simulate(), ("SIM_A", "female"), ("SIM_A", "male"))
    >>> figure.axes[0].get_ylabel()
    'Age (years)'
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


def improvement_map(
    forecast: Forecast | None,
    panel: Panel | None = None,
    country: str | None = None,
    sex: str | None = None,
    *,
    ages: tuple[int, int] | None = None,
    history: int = 50,
    smooth: float = 3.0,
    limit: float = 5.0,
    ax: Axes | None = None,
) -> Figure:
    """A heat map of one population's yearly fall in death rates, observed and then forecast.

    Cohorts show as diagonal streaks. The forecast is never smoothed, so any seam in it shows.

    Parameters
    ----------
    forecast : Forecast or None
        The future, right of a dashed line. None draws the past alone.
    panel : Panel, optional
        The past.
    country, sex : str, optional
        May be left out where that leaves one population.
    ages : tuple of int, optional
        The first and last age. By default all.
    history : int
        The number of past years to show.
    smooth : float
        The past is averaged along each cohort, with a standard deviation of this many years. 0 shows it raw.
    limit : float
        The fall, in percent a year, at which the colours end.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import mortlab
    >>> from mortlab.plots import improvement_map
    >>> panel = mortlab.simulate().select(countries="SIM_B", sexes="male", years=(1970, 2019))
    >>> forecast = mortlab.model("naive").fit(panel).forecast(30)
    >>> improvement_map(forecast, panel, ages=(40, 95)).axes[1].get_ylabel()
    'Fall in the death rate, % a year'
    """
    grid = forecast or panel
    if grid is None:
        raise DataError("A map of improvement needs a forecast, a panel or both.")
    population = grid.populations[choose_population(grid, country, sex)]
    years, falls = _yearly_falls(grid, panel, population, history, smooth)
    if not np.isfinite(falls).any():
        raise DataError("A map of improvement needs rates in two years running.")
    if ax is None:
        ax = plt.subplots(figsize=(WIDTH, 4.4), layout="constrained")[1]
    edges = _age_edges(grid)
    year_edges = np.append(years, years[-1] + 1) - 0.5
    mesh = ax.pcolormesh(year_edges, edges, falls.T, vmin=-limit, vmax=limit, cmap="RdBu", linewidth=0)
    if forecast is not None and years[0] < forecast.years[0]:
        ax.axvline(forecast.years[0] - 0.5, color=OBSERVED, linestyle="--", linewidth=1)
    if ages is not None:
        ax.set_ylim(max(ages[0], edges[0]), min(ages[1] + 1, edges[-1]))
    ax.grid(False)
    ax.set(xlabel="Year", ylabel="Age (years)", facecolor=MISSING)
    ax.set_title(population_label(population), parse_math=False)
    whole_ticks(ax.xaxis)
    figure = ax.get_figure(root=True)
    assert figure is not None
    figure.colorbar(mesh, ax=ax, label="Fall in the death rate, % a year", pad=0.02, aspect=28, extend="both")
    return figure


def _yearly_falls(
    grid: Panel | Forecast, panel: Panel | None, population: Population, history: int, smooth: float
) -> tuple[np.ndarray, np.ndarray]:
    """Years, and the percentage by which each rate fell since the year before, [year, age] on `grid`."""
    future = grid.rate[grid.position(*population)] if isinstance(grid, Forecast) else grid.rate[0, :0]
    start = grid.years[-1] + 1 - len(future)
    past = future[:0]
    if panel is not None and population in panel.populations:
        rates = np.exp(panel.log_rate()[panel.position(*population)])
        years = np.arange(max(panel.years[0], start - history - 1), start)
        past = pd.DataFrame(rates, panel.years, panel.ages).reindex(years, columns=grid.ages).to_numpy()
    falls = -np.diff(np.log(np.concatenate([past, future])), axis=0)
    if smooth and len(past) > 1:
        # The step into the forecast starts from an observed rate, so it is as noisy as the past.
        falls[: len(past)] = _along_cohorts(falls[: len(past)], smooth, grid.has_single_ages)
    return np.arange(start - len(past) + 1, grid.years[-1] + 1), -100 * np.expm1(-falls)


def _along_cohorts(values: np.ndarray, width: float, single_ages: bool) -> np.ndarray:
    """A Gaussian mean of [year, age] that is long on the diagonal and short across it. Gaps stay gaps."""
    reach = int(np.ceil(2 * width))
    years, ages = np.mgrid[-reach : reach + 1, -reach : reach + 1]
    across = (years - ages) / (width / 2) if single_ages else 3 * ages
    kernel = np.exp(-((years / width) ** 2 + across**2) / 2)
    known = np.isfinite(values)

    def spread(cells: np.ndarray) -> np.ndarray:
        return np.einsum("ijkl,kl", sliding_window_view(np.pad(cells, reach), kernel.shape), kernel)

    return spread(np.where(known, values, 0)) / np.where(known, spread(known.astype(float)), np.nan)


def _age_edges(grid: Grid) -> np.ndarray:
    last_width = grid.age_widths[-1] if np.isfinite(grid.age_widths[-1]) else 1
    return np.append(grid.ages, grid.ages[-1] + last_width)


def _heat_maps(
    grid: Grid,
    populations: Sequence[Population],
    values: np.ndarray,
    norm: Normalize,
    colours: str,
    label: str,
    size: float,
) -> Figure:
    age_edges = _age_edges(grid)
    year_edges = np.append(grid.years, grid.years[-1] + 1) - 0.5
    figure, axes = plt.subplots(1, len(populations), figsize=(size, 4.4), sharey=True, squeeze=False)
    for ax, population, surface in zip(axes.flat, populations, values, strict=True):
        ax.grid(False)
        mesh = ax.pcolormesh(year_edges, age_edges, surface.T, norm=norm, cmap=colours, linewidth=0)
        ax.set(title=population_label(population), xlabel="Year", facecolor=MISSING)
        whole_ticks(ax.xaxis)
    axes[0, 0].set_ylabel("Age (years)")
    figure.colorbar(mesh, ax=axes, label=label, pad=0.02, aspect=28)
    return figure

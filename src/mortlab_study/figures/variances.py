"""The parts of a forecast's variance, by age, year and population."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatterMathtext, LogLocator

from mortlab import Forecast
from mortlab.extend import KEYS, normal_quantile
from mortlab.plots import WIDTH, legend_above
from mortlab_study.figures.scores import INCHES_PER_COUNTRY, draw_dots, draw_lines

PARTS = ["model_variance", "noise_variance", "total_variance"]


def variance_parts(forecast: Forecast) -> pd.DataFrame:
    """Each cell's `PARTS`: the variances of its log rate, read from its bounds with and without noise."""
    underlying, observed = (forecast.to_frame(0.95, observed=noisy) for noisy in (False, True))
    model, total = (
        (np.log(f["upper"] / f["rate"]) / normal_quantile(0.95)) ** 2 for f in (underlying, observed)
    )
    return observed[KEYS].assign(
        model=forecast.model, model_variance=model, noise_variance=total - model, total_variance=total
    )


def plot_variances(cells: pd.DataFrame) -> Figure:
    """Mean variances of log rates, with a column for each of `PARTS` and a line for each `model`."""
    countries = list(cells.groupby("country")["total_variance"].mean().sort_values().index)
    sexes = cells["sex"].unique()
    heights = [2.0, 2.0] + [0.6 + 0.8 * INCHES_PER_COUNTRY * max(len(countries), 7)] * len(sexes)
    figure, axes = plt.subplots(len(heights), 3, figsize=(WIDTH, sum(heights) + 1), height_ratios=heights)
    for part, (by_age, by_year, *by_sex) in zip(PARTS, axes.T, strict=True):
        for ax, x in (by_age, "age"), (by_year, "year"):
            draw_lines(ax, _means(cells, [x]), x, part, log=True)
        for ax, sex in zip(by_sex, sexes, strict=True):
            draw_dots(ax, _means(cells[cells["sex"] == sex], ["country"]), part, countries, log=True)
            ax.set_title(sex.capitalize())
            ax.tick_params(labelleft=part == PARTS[0])
    for ax in axes[2:].flat[1:]:
        ax.sharex(axes[2, 0])
    for first, *others in axes[:2]:
        for ax in others:
            ax.sharey(first)
    for ax in axes.flat:
        ax.autoscale_view()
    # Variances span many powers of ten, and their decimals would not fit side by side.
    for axis in axes[0, 0].yaxis, axes[1, 0].yaxis, axes[2, 0].xaxis:
        axis.set_major_locator(LogLocator(numticks=7))
        axis.set_major_formatter(LogFormatterMathtext())
    legend_above(figure)
    return figure


def _means(cells: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    return cells.groupby(["model", *by], sort=False)[PARTS].mean().reset_index()

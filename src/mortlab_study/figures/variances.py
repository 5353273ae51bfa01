"""The parts of a forecast's variance, by age, year and population."""

import itertools
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mortlab import Forecast
from mortlab.extend import KEYS, normal_quantile
from mortlab.plots import WIDTH, draw_dots, draw_lines, legend_above, whole_ticks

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
    """Each `model`'s mean model and noise variances by year and age, and its noise variance by country."""
    layout: Any = [["model year", "model age", "country"], ["noise year", "noise age", "country"]]
    figure, axes = plt.subplot_mosaic(layout, figsize=(WIDTH, 6), width_ratios=[1, 1, 1.1])
    for part, x in itertools.product(["model", "noise"], ["year", "age"]):
        draw_lines(ax := axes[f"{part} {x}"], _means(cells, [x]), x, f"{part}_variance", log=True)
        whole_ticks(ax.xaxis, 3)
    countries = list(cells.groupby("country")["noise_variance"].mean().sort_values().index)
    draw_dots(axes["country"], _means(cells, ["country"]), "noise_variance", countries, log=True)
    axes["country"].tick_params(axis="x", labelrotation=90)  # they can span five powers of ten
    legend_above(figure)
    return figure


def _means(cells: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    return cells.groupby(["model", *by], sort=False)[PARTS].mean().reset_index()

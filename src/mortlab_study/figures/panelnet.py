"""Figures of what PanelNet has learned."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mortlab import Forecast, Panel
from mortlab.extend import Calibration, Population, year_correlation
from mortlab.plots import OBSERVED, SEX_COLOURS, WIDTH, look, population_label, whole_ticks

YOUNGEST_SHOWN = 40


def plot_learned(paces: pd.DataFrame, forecast: Forecast, history: Panel, population: Population) -> Figure:
    """Each population's `forecast` pace against its `past` one, and one population's yearly falls by age."""
    figure, (left, right) = plt.subplots(1, 2, figsize=(WIDTH, 4), width_ratios=[1, 1.35])
    for sex, rows in paces.groupby("sex"):
        left.scatter(
            rows["past"], rows["forecast"], s=14, color=SEX_COLOURS[str(sex)], label=f"{sex}s".capitalize()
        )
    ends = [paces["past"].min(), paces["past"].max()]
    left.plot(ends, ends, color=OBSERVED, linestyle="--", linewidth=0.8, label="The trend goes on")
    left.set(xlabel="Fall in the last ten years, % a year", ylabel="Forecast fall, % a year")
    left.set_title("One dot a population")
    left.legend()

    past = history.select(countries=population[0], sexes=population[1], years=(history.origin - 20, None))
    future = np.log(forecast.rate[forecast.position(*population)])
    falls = -100 * np.diff(np.concatenate([past.log_rate()[0], future]), axis=0)
    years, shown = np.concatenate([past.years[1:], forecast.years]), forecast.ages >= YOUNGEST_SHOWN
    mesh = right.pcolormesh(years, forecast.ages[shown], falls.T[shown], cmap="RdBu", vmin=-8, vmax=8)
    right.axvline(history.origin + 0.5, color=OBSERVED, linewidth=0.8)
    right.set(
        xlabel="Year", ylabel="Age (years)", title=f"{population_label(population)}: observed, then forecast"
    )
    whole_ticks(right.xaxis)
    figure.colorbar(mesh, label="Fall since the year before, %")
    return figure


def plot_calibration(calibration: Calibration, ages: list[int], horizon: int) -> Figure:
    """The factor on the learned scale at some ages, and the errors' correlation across ages and years."""
    figure, (factors, by_age, by_year) = plt.subplots(1, 3, figsize=(WIDTH, 3.3))
    steps = np.arange(1, horizon + 1)
    for age, dashes in zip(ages, ("-", "--", ":", "-."), strict=False):
        factor = calibration.factor(steps)[:, age]
        factors.plot(steps, factor, dashes, color=look("panelnet").colour, label=f"Age {age}")
    factors.set(xlabel="Horizon (years)", ylabel="Factor on the learned scale", ylim=(0, None))
    factors.legend()
    colours = {"cmap": "Purples", "vmin": 0, "vmax": 1}
    every_age = np.arange(len(calibration.loadings))
    by_age.pcolormesh(every_age, every_age, calibration.loadings @ calibration.loadings.T, **colours)
    by_age.set(xlabel="Age (years)", ylabel="Age (years)")
    mesh = by_year.pcolormesh(steps, steps, year_correlation(calibration.persistence, horizon), **colours)
    by_year.set(xlabel="Horizon (years)", ylabel="Horizon (years)")
    for axis in (factors.xaxis, by_year.xaxis, by_year.yaxis):
        whole_ticks(axis)
    figure.colorbar(mesh, label="Correlation of errors")
    return figure

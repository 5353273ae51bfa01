"""A score of several models by age, year, horizon or population.

`plot_scores` makes a whole figure from scored cells. `draw_lines` and `draw_dots` fill one axes from any
table with a `model` column, such as one from `summarise`.
"""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec

from mortlab.evaluation.scores import SCORE_COLUMNS, summarise
from mortlab.plots.style import (
    OBSERVED,
    WIDTH,
    country_name,
    legend_above,
    line_style,
    plain_log_ticks,
    whole_ticks,
)

AXIS_LABELS = {"age": "Age (years)", "year": "Year", "horizon": "Horizon (years)", "origin": "Origin (year)"}
INCHES_PER_COUNTRY = 0.17


def plot_scores(
    cells: pd.DataFrame,
    score: str,
    by: str | Sequence[str] = ("age", "year", "population"),
    *,
    target: float | None = None,
    log: bool = False,
) -> Figure:
    """One score of every `model` in the cells, with a panel for each entry of `by`.

    An entry is a numeric column of the cells, such as age, year, horizon or origin, or "population", which
    adds a row with one line for each country and one panel for each sex. `target` draws a dashed line, such
    as 95 for `picp`, and `log` puts the score on a log scale.
    """
    by = [by] if isinstance(by, str) else list(by)
    numeric = [column for column in by if column != "population"]
    heights = [2.9] * bool(numeric)
    if "population" in by:
        heights.append(_population_height(cells))
    figure = plt.figure(figsize=(WIDTH, sum(heights) + 0.4))
    rows = figure.add_gridspec(len(heights), height_ratios=heights)
    if numeric:
        axes = rows[0].subgridspec(1, len(numeric)).subplots(squeeze=False)
        for ax, column in zip(axes.flat, numeric, strict=True):
            draw_lines(ax, summarise(cells, ["model", column]), column, score, target=target, log=log)
    if "population" in by:
        _draw_populations(rows[-1], summarise(cells, ["model", "country", "sex"]), score, target, log)
    legend_above(figure)
    return figure


def plot_populations(
    table: pd.DataFrame, column: str, label: str, *, target: float | None = None, log: bool = False
) -> Figure:
    """Any `column` of a table that has a row for each model, country and sex, under the axis `label`."""
    figure = plt.figure(figsize=(WIDTH, _population_height(table) + 0.4))
    _draw_populations(figure.add_gridspec()[0], table, column, target, log)
    for ax in figure.axes:
        ax.set_xlabel(label)
    legend_above(figure)
    return figure


def draw_lines(
    ax: Axes, table: pd.DataFrame, x: str, score: str, *, target: float | None = None, log: bool = False
) -> None:
    """A line for each model: the column `score`, scaled as in tables, against the column `x`."""
    heading, scale = _heading(score)
    for model, rows in table.sort_values(x, kind="stable").groupby("model", sort=False):
        ax.plot(rows[x], rows[score] * scale, markevery=1 + len(rows) // 31, **line_style(str(model)))
    if target is not None:
        ax.axhline(target * scale, color=OBSERVED, linestyle="--", linewidth=0.8)
    ax.set(xlabel=AXIS_LABELS.get(x, x.capitalize()), ylabel=heading)
    whole_ticks(ax.xaxis)
    if log:
        ax.set_yscale("log")
        plain_log_ticks(ax.yaxis)


def draw_dots(
    ax: Axes,
    table: pd.DataFrame,
    score: str,
    countries: Sequence[str],
    *,
    target: float | None = None,
    log: bool = False,
) -> None:
    """A row for each of `countries`, from the top down, with a marker for each model. Give it one sex."""
    heading, scale = _heading(score)
    for model, rows in table.groupby("model", sort=False):
        values = rows.set_index("country")[score].reindex(countries) * scale
        ax.plot(values.to_numpy(), range(len(countries)), linestyle="", alpha=0.85, **line_style(str(model)))
    if target is not None:
        ax.axvline(target * scale, color=OBSERVED, linestyle="--", linewidth=0.8)
    ax.set_yticks(range(len(countries)), map(country_name, countries), fontsize=8.5)
    ax.set(xlabel=heading, ylim=(len(countries) - 0.4, -0.6))
    if log:
        ax.set_xscale("log")
        plain_log_ticks(ax.xaxis)


def _draw_populations(
    place: SubplotSpec, table: pd.DataFrame, score: str, target: float | None, log: bool
) -> None:
    """A panel for each sex, with the countries in order of their mean distance from the target."""
    distance = (table[score] - (target or 0)).abs()
    countries = list(distance.groupby(table["country"].to_numpy()).mean().sort_values().index)
    sexes = table["sex"].unique()
    axes = place.subgridspec(1, len(sexes)).subplots(sharex=True, sharey=True, squeeze=False)
    for ax, sex in zip(axes.flat, sexes, strict=True):
        draw_dots(ax, table[table["sex"] == sex], score, countries, target=target, log=log)
        ax.set_title(sex.capitalize())


def _population_height(table: pd.DataFrame) -> float:
    return 0.9 + INCHES_PER_COUNTRY * max(table["country"].nunique(), 7)


def _heading(score: str) -> tuple[str, float]:
    return SCORE_COLUMNS.get(score, (score.replace("_", " ").capitalize(), 1, 0))[:2]

"""The parameters and the residuals of a fitted GAPC model, lc-svd or acf."""

import math

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mortlab.errors import ModelError
from mortlab.models.base import Fitted
from mortlab.models.gapc.fitted import GAPCFit
from mortlab.plots.fan import choose_population
from mortlab.plots.style import WIDTH, look, population_label

AXES = {"age": ("Age", "x"), "year": ("Year", "t"), "cohort": ("Year of birth", "t-x")}
RESIDUAL_LIMIT = 3


def parameter_plot(fit: Fitted, country: str | None = None, sex: str | None = None) -> Figure:
    """One panel for each set of a population's parameters, with 95% bands if the fit was bootstrapped.

    Parameters
    ----------
    fit : Fitted
        A fitted GAPC model, lc-svd or acf.
    country, sex : str, optional
        May be left out where that leaves one population.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import mortlab
    >>> panel = mortlab.simulate().select(countries="SIM_B", sexes="male", ages=(60, 89), years=(1990, 2019))
    >>> figure = mortlab.parameter_plot(mortlab.model("lc").fit(panel))
    >>> [ax.get_xlabel() for ax in figure.axes]
    ['Age', 'Age', 'Year']
    """
    rows, title = _rows_of(_checked(fit).parameters(), fit, country, sex)
    groups = rows.groupby("parameter", sort=False)
    columns = 2 if groups.ngroups == 4 else min(groups.ngroups, 3)
    lines = math.ceil(groups.ngroups / columns)
    figure = plt.figure(figsize=(WIDTH, 0.4 + 2.6 * lines), layout="constrained")
    colour = look(fit.model).colour
    for place, (name, values) in enumerate(groups, start=1):
        ax = figure.add_subplot(lines, columns, place)
        axis, at = values["axis"].iloc[0], values["at"]
        # Years and cohorts that were not fitted show as gaps.
        values = values.set_index("at").reindex(at if axis == "age" else range(at.min(), at.max() + 1))
        ax.plot(values.index, values["value"], color=colour, marker=".", markersize=3)
        if "lower" in values:
            ax.fill_between(values.index, values["lower"], values["upper"], color=colour, alpha=0.25, lw=0)
        label, argument = AXES[axis]
        ax.set(xlabel=label, title=f"${name[0]}_{{{name[1:]}}}({argument})$")
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    figure.suptitle(f"{title}: parameters", parse_math=False)
    return figure


def residual_maps(fit: Fitted, country: str | None = None, sex: str | None = None) -> Figure:
    """A population's scaled residuals by year and age and by cohort and age, above their means along each.

    A good fit leaves noise. Diagonal stripes in the first map, upright in the second, are cohort effects.

    Parameters
    ----------
    fit : Fitted
        A fitted GAPC model, lc-svd or acf.
    country, sex : str, optional
        May be left out where that leaves one population.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import mortlab
    >>> panel = mortlab.simulate().select(countries="SIM_B", sexes="male", ages=(60, 89), years=(1990, 2019))
    >>> figure = mortlab.residual_maps(mortlab.model("lc").fit(panel))
    >>> [ax.get_xlabel() for ax in figure.axes[:2]]
    ['Year', 'Year of birth']
    """
    rows, title = _rows_of(_checked(fit).residuals(), fit, country, sex)
    figure = plt.figure(figsize=(WIDTH, 5.8), layout="constrained")
    above, below = figure.subfigures(2, height_ratios=(1.7, 1), squeeze=False)[:, 0]
    widths = np.where(np.isinf(fit.age_widths), np.diff(fit.ages, prepend=fit.ages[0] - 1), fit.age_widths)
    age_edges = np.append(fit.ages, fit.ages[-1] + widths[-1]) - 0.5
    across = ["year", "cohort"] if fit.has_single_ages else ["year"]
    maps = above.subplots(1, len(across), sharey=True, squeeze=False)[0]
    for ax, axis in zip(maps, across, strict=True):
        edges = np.arange(rows[axis].min(), rows[axis].max() + 2)
        grid = rows.pivot_table("residual", "age", axis).reindex(index=fit.ages, columns=edges[:-1])
        mesh = ax.pcolormesh(
            edges - 0.5, age_edges, grid, cmap="RdBu_r", vmin=-RESIDUAL_LIMIT, vmax=RESIDUAL_LIMIT
        )
        ax.set(xlabel=AXES[axis][0], facecolor="#DDDDDD")
        ax.grid(False)
    maps[0].set_ylabel("Age")
    above.colorbar(mesh, ax=maps, label="Scaled residual", extend="both")

    strips = below.subplots(1, 1 + len(across), sharey=True)
    for ax, axis in zip(strips, ["age", *across], strict=True):
        ax.plot(rows[axis], rows["residual"], ".", ms=2.5, mew=0, color="#999999", alpha=0.6)
        ax.plot(rows.groupby(axis)["residual"].mean(), color=look(fit.model).colour)
        ax.set_xlabel(AXES[axis][0])
    strips[0].set_ylabel("Residual, and mean")
    for ax in (*maps, *strips):
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    figure.suptitle(f"{title}: residuals", parse_math=False)
    return figure


def _checked(fit: Fitted) -> GAPCFit:
    if not isinstance(fit, GAPCFit):
        raise ModelError(f"This plot is for a fitted GAPC model, lc-svd or acf, not {fit!r}.")
    return fit


def _rows_of(
    frame: pd.DataFrame, fit: Fitted, country: str | None, sex: str | None
) -> tuple[pd.DataFrame, str]:
    country, sex = fit.populations[choose_population(fit, country, sex)]
    rows = frame[(frame["country"] == country) & (frame["sex"] == sex)]
    return rows, f"{look(fit.model).label}, {population_label((country, sex))}"

"""Fan charts of any forecast."""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from mortlab.data.grid import Grid
from mortlab.data.panel import Panel
from mortlab.errors import DataError
from mortlab.models.forecast import Forecast
from mortlab.plots.style import OBSERVED, WIDTH, look, population_label


def fan_chart(
    forecast: Forecast,
    panel: Panel | None = None,
    country: str | None = None,
    sex: str | None = None,
    *,
    ages: Sequence[int] | None = None,
    levels: Sequence[float] = (0.5, 0.8, 0.95),
    history: int = 40,
    ax: Axes | None = None,
) -> Figure:
    """One population's forecast at a few ages, with its intervals and the panel's observed rates.

    Parameters
    ----------
    forecast : Forecast
        From any model.
    panel : Panel, optional
        Observed rates. Those of the forecast's own years are drawn hollow.
    country, sex : str, optional
        May be left out where that leaves one population.
    ages : sequence of int, optional
        By default up to four adult ages, whose fans lie apart.
    levels : sequence of float
        The share of observed rates that each band should hold.
    history : int
        The number of years to show before the forecast.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import mortlab
    >>> panel = mortlab.simulate().select(countries="SIM_B", sexes="male", years=(1990, 2019))
    >>> forecast = mortlab.model("naive").fit(panel).forecast(20)
    >>> figure = mortlab.fan_chart(forecast, panel, ages=[65, 85])
    >>> [label.get_text() for label in figure.axes[0].texts]
    ['age 65', 'age 85']
    """
    population = choose_population(forecast, country, sex)
    rate = forecast.rate[population]
    bands = [np.array(forecast.interval(level))[:, population] for level in sorted(levels, reverse=True)]
    if ax is None:
        ax = plt.subplots(figsize=(WIDTH * 0.8, 4.6), layout="constrained")[1]
    label, colour, _ = look(forecast.model)
    # A single year has no width to fill, so it is given some.
    years = forecast.years if len(rate) > 1 else forecast.years + np.array([-0.4, 0.4])
    available = np.isfinite(rate).all(axis=0)
    if ages is None and bands and (clear := (bands[0][0] > 0).all(axis=0)).any():
        available &= clear  # a band that reaches zero would cover every lower age
    places, shown = _places(forecast, ages, available), []
    for age in places:
        for lower, upper in bands:
            ax.fill_between(years, lower[:, age], upper[:, age], color=colour, alpha=0.2, linewidth=0)
        ax.plot(years, np.broadcast_to(rate[:, age], years.shape), color=colour, label=f"{label} forecast")
        shown += [rate[:, age], *(bound[:, age] for band in bands for bound in band)]
        if panel is not None:
            shown.append(_draw_observed(ax, panel, forecast, population, age, history))

    # A bound of zero has no place on a log scale, and its band runs to the foot of the chart.
    values = np.concatenate(shown)
    values = values[values > 0]
    ax.set_yscale("log")
    ax.set_ylim(max(values.min(), rate[:, places].min() / 30) / 1.15, values.max() * 1.15)
    _label_ages(ax, forecast, places, years[-1], rate[-1])
    wide = values.max() > 1000 * values.min()
    ax.yaxis.set_major_locator(LogLocator(subs=(1,) if wide else (1, 2, 5)))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{1000 * value:g}"))
    narrow = values.max() < 4 * values.min()
    ax.yaxis.set_minor_formatter(ax.yaxis.get_major_formatter() if narrow else NullFormatter())
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    first = ax.get_xlim()[0]
    ax.set_xlim(first, years[-1] + 0.14 * (years[-1] - first))
    ax.set(xlabel="Year", ylabel="Deaths per 1,000 person-years (log scale)")
    ax.set_title(population_label(forecast.populations[population]), parse_math=False)

    entries = {name: handle for handle, name in zip(*ax.get_legend_handles_labels(), strict=True)}
    if levels:
        percents = ", ".join(f"{100 * level:g}%" for level in sorted(levels))
        entries[f"Intervals: {percents}"] = ax.fill_between([], [], [], color=colour, alpha=0.35, linewidth=0)
    ax.legend(entries.values(), entries.keys(), loc="upper center", bbox_to_anchor=(0.5, -0.13), ncols=4)
    figure = ax.get_figure(root=True)
    assert figure is not None
    return figure


def choose_population(grid: Grid, country: str | None, sex: str | None) -> int:
    """The position of the one population that has this country and sex, either of which may be None."""
    matches = [i for i, (c, s) in enumerate(grid.populations) if country in (None, c) and sex in (None, s)]
    if len(matches) != 1:
        names = ", ".join(map(" ".join, grid.populations[:8])) + (
            ", ..." if len(grid.populations) > 8 else ""
        )
        raise DataError(f"Give the country and the sex of one population to draw. There are: {names}.")
    return matches[0]


def _places(forecast: Forecast, ages: Sequence[int] | None, available: np.ndarray) -> list[int]:
    """Where the ages stand. By default up to four adult ages, whose fans lie apart."""
    if ages is None:
        places = np.flatnonzero(available)
        adult = places[(forecast.ages[places] >= 35) & (forecast.ages[places] <= 95)]
        places = adult if len(adult) > 3 else places
        return sorted({int(places[i]) for i in np.linspace(0, len(places) - 1, 4).round().astype(int)})
    known = forecast.ages[available].tolist()
    if not len(ages) or not set(ages) <= set(known):
        raise DataError(f"Choose ages that the forecast has, from {known[0]} to {known[-1]}, not {ages}.")
    return [forecast.ages.tolist().index(age) for age in ages]


def _label_ages(ax: Axes, forecast: Forecast, places: list[int], year: float, rate: np.ndarray) -> None:
    """Name each line at its end, moving a label up if it would touch the one below."""
    bottom, top = ax.get_ylim()
    height = 0.0
    for age in sorted(places, key=lambda place: rate[place]):
        height = max(rate[age], height * (top / bottom) ** 0.05)
        ax.annotate(
            _age_label(forecast, age), (year, height), (5, 0), textcoords="offset points", va="center"
        )


def _age_label(grid: Grid, place: int) -> str:
    age, width = grid.ages[place], grid.age_widths[place]
    return f"age {age}" + ("+" if np.isinf(width) else "" if width == 1 else f"-{int(age + width - 1)}")


def _draw_observed(
    ax: Axes, panel: Panel, forecast: Forecast, population: int, age: int, history: int
) -> np.ndarray:
    name, same_age = forecast.populations[population], np.flatnonzero(panel.ages == forecast.ages[age])
    if name not in panel.populations or not same_age.size:
        return np.empty(0)
    rate = panel.rate[panel.position(*name), :, same_age[0]]
    shown = (rate > 0) & (panel.years >= forecast.years[0] - history) & (panel.years <= forecast.years[-1])
    later = panel.years >= forecast.years[0]
    for cells, label, face in (
        (shown & ~later, "Observed", OBSERVED),
        (shown & later, "Observed later", "w"),
    ):
        if cells.any():
            ax.plot(panel.years[cells], rate[cells], "o", ms=3, mfc=face, mec=OBSERVED, label=label)
    return rate[shown]

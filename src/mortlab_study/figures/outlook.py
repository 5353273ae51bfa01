"""How each model moves the whole age curve, far into the future."""

from collections.abc import Sequence

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from mortlab import Forecast, Panel
from mortlab.plots import RATE_LABEL, WIDTH, legend_above, look, plain_log_ticks, whole_ticks


def plot_outlook(forecasts: Sequence[Forecast], panel: Panel, country: str, years: Sequence[int]) -> Figure:
    """A column for each model and a row for each sex, with a curve for each of `years` at the panel's ages.

    The last year has its 95% band. Dots are observed rates, for the years that the panel holds.
    """
    panel = panel.select(countries=country)
    observed = panel.to_frame().query("rate > 0")
    colours = plt.get_cmap("viridis")([0.8 - 0.8 * i / max(len(years) - 1, 1) for i in range(len(years))])
    shape = len(panel.populations), len(forecasts)
    figure, axes = plt.subplots(
        *shape, figsize=(WIDTH, 3.4 * shape[0]), sharex=True, sharey=True, squeeze=False
    )
    for forecast, column in zip(forecasts, axes.T, strict=True):
        rows = forecast.to_frame()
        rows = rows[(rows["country"] == country) & rows["age"].isin(panel.ages)]
        for (_, sex), ax in zip(panel.populations, column, strict=True):
            for year, colour in zip(years, colours, strict=True):
                curve, seen = (f[(f["sex"] == sex) & (f["year"] == year)] for f in (rows, observed))
                ax.plot(curve["age"], curve["rate"], color=colour, linewidth=1.2, label=str(year))
                if len(seen):
                    ax.plot(seen["age"], seen["rate"], ".", color=colour, ms=3.5, label=f"{year} observed")
            ax.fill_between(curve["age"], curve["lower"], curve["upper"], color=colour, alpha=0.15, lw=0)
            ax.set(title=f"{look(forecast.model).label}, {sex}s", yscale="log")
    plain_log_ticks(ax.yaxis)
    ax.set_xlim(panel.ages[0], panel.ages[-1])
    whole_ticks(ax.xaxis, 4)
    figure.supxlabel("Age (years)", fontsize="medium")
    figure.supylabel(RATE_LABEL, fontsize="medium")
    legend_above(figure)
    return figure

"""The coefficients of surrogate models."""

from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from mortlab.plots import INCHES_PER_COUNTRY, SPARE, WIDTH, country_name, legend_above
from mortlab_study.surrogate import Surrogate

EFFECT = "Effect on the log rate"


def plot_surrogates(surrogates: Mapping[str, Surrogate]) -> Figure:
    """The effects of age, sex, year and country, with a colour for each named surrogate."""
    first = next(iter(surrogates.values()))
    countries = first.country.sort_values().index
    figure, axes = plt.subplot_mosaic(
        [["age", "age", "country"], ["sex", "year", "country"]],
        figsize=(WIDTH, max(5, 1.2 + INCHES_PER_COUNTRY * len(countries))),
        width_ratios=[1, 1, 2],
        height_ratios=[3, 2],
    )
    for place, (label, surrogate) in enumerate(surrogates.items()):
        colour, marker = SPARE[place % len(SPARE)]
        style: dict[str, Any] = {"color": colour, "marker": marker, "markersize": 4, "label": label}
        axes["age"].plot(surrogate.age, **style)
        axes["country"].plot(surrogate.country.reindex(countries), np.arange(len(countries)), ls="", **style)
        for name, effect in ("sex", surrogate.sex.iloc[-1]), ("year", surrogate.year):
            axes[name].bar_label(axes[name].bar(place, effect, color=colour), fmt="{:+.3g}", padding=2)
            axes[name].set(xticks=[], ymargin=0.2)
    axes["age"].set(title=f"Age, against {first.age.index[0]}", xlabel="Age (years)", ylabel=EFFECT)
    axes["sex"].set(title=f"{first.sex.index[-1].capitalize()}, against {first.sex.index[0]}", ylabel=EFFECT)
    axes["year"].set(title="One year later")
    axes["country"].set(title=f"Country, against {country_name(first.country.index[0])}", xlabel=EFFECT)
    axes["country"].set_yticks(range(len(countries)), map(country_name, countries), fontsize=8.5)
    axes["country"].set_ylim(len(countries) - 0.4, -0.6)
    axes["country"].axvline(0, color="#888888", linewidth=0.8)
    legend_above(figure)
    return figure

"""Regions and books of pensioners: each model on their own deaths, and then guided by their nation."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from mortlab.data.defaults import OLDEST_AGE
from mortlab.data.grid import KEYS
from mortlab.data.panel import Panel
from mortlab.evaluation.cached import cached_forecast
from mortlab.evaluation.entrants import Models, labelled
from mortlab.evaluation.scores import compare


def small_populations(
    panel: Panel,
    nation: Panel | None,
    models: Models,
    origins: Sequence[int],
    *,
    ages: Sequence[int] = (60, 89),
    horizon: int = 10,
) -> pd.DataFrame:
    """Backtest each model on small populations, without and with `reference=nation`.

    Parameters
    ----------
    panel
        The regions or schemes. A pooled model sees all of their ages, and the others only those scored.
    nation
        The large population that they belong to, or None to test them alone.
    models
        Names, settings or models, or a mapping from labels to them.
    origins
        The last years of data, for the nation too.
    ages, horizon
        The first and last age scored, and the number of years.

    Returns
    -------
    DataFrame
        The cells of `compare` that every forecast has, with model, reference (true or false), origin and
        horizon, for `summarise`.

    Examples
    --------
    >>> import mortlab
    >>> from mortlab.evaluation import summarise
    >>> small, large = (mortlab.simulate().select(countries=name) for name in ("SIM_E", "SIM_A"))
    >>> cells = small_populations(small, large, "naive", [2009], ages=(60, 69))
    >>> summarise(cells, "reference")["reference"].tolist()
    [False, True]
    """
    truth, frames = panel.select(ages=ages), []
    references = [None] if nation is None else [None, nation.select(ages=(0, OLDEST_AGE))]
    entrants = labelled(models)
    for label, model in entrants.items():
        all_ages = model.pooled or getattr(model, "whole_life", False)
        for reference in references:
            for origin in origins:
                history = panel.select(ages=(0, OLDEST_AGE) if all_ages else ages, years=(None, origin))
                guide = reference and reference.select(years=(None, origin))
                cells = compare(cached_forecast(replace(model, reference=guide), history, horizon), truth)
                frames.append(cells.assign(model=label, reference=guide is not None, origin=origin))
    cells = pd.concat(frames, ignore_index=True)
    shared = cells.groupby([*KEYS, "origin"])["model"].transform("size") == len(entrants) * len(references)
    return cells.assign(horizon=cells["year"] - cells["origin"])[shared].reset_index(drop=True)

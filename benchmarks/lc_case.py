"""Poisson Lee-Carter on 100 HMD populations, ages 55-89, each on its last 30 years, against pystmomo."""

import numpy as np
from harness import PeerMissingError, Side, timed
from real_data import shared_path

from mortlab.data.panel import Panel
from mortlab.data.reading import read
from mortlab.data.simulate import simulate
from mortlab.models.gapc.named import LC

AGES, YEARS = (55, 89), 30


def ours() -> Side:
    panels = _countries()
    seconds, fits = timed(lambda: [LC().fit(panel) for panel in panels], repeats=5)
    return Side(seconds, [float(deviance) for fit in fits for deviance in fit.summary()["deviance"]])


def peer() -> Side:
    try:
        import pystmomo
    except ModuleNotFoundError as error:
        raise PeerMissingError("pip install pystmomo") from error
    tables = [
        (np.ascontiguousarray(deaths.T), np.ascontiguousarray(exposure.T), panel.ages, panel.years)
        for panel in _countries()
        for deaths, exposure in zip(panel.deaths, panel.exposure, strict=True)
    ]
    # Without weights it would leave out the corner cohorts.
    weighted = [(table, np.ones_like(table[0])) for table in tables]
    seconds, fits = timed(lambda: [pystmomo.lc().fit(*table, wxt=w) for table, w in weighted], repeats=3)
    return Side(seconds, [float(fit.deviance) for fit in fits])


def _countries() -> list[Panel]:
    """Fifty panels of two sexes."""
    if path := shared_path("hmd"):
        whole = read(path).select(sexes=("female", "male"), ages=AGES)
        panels = [whole.select(countries=country) for country in whole.countries]
    else:
        worlds = [simulate(seed).select(sexes=("female", "male"), ages=AGES) for seed in range(9)]
        panels = [world.select(countries=country) for world in worlds for country in world.countries][:50]
    return [panel.select(years=(panel.origin - YEARS + 1, None)) for panel in panels]

"""How far each age stood above its trend in the shock years."""

import numpy as np

from mortlab.data.panel import Panel
from mortlab.models.steps.shock_counts import WIDEST_GROUP, filled_counts
from mortlab.models.steps.shock_finding import TREND_YEARS, trend_at

AGE_WIDTH = 8  # ages are pooled over about this many years each way, which leaves cohorts as they are
PRIOR_DEATHS = 100  # imaginary deaths with no excess, which calm the ages that have few
FEWEST_ORDINARY_YEARS = 3


def measure_excess(panel: Panel, shocked: np.ndarray) -> np.ndarray:
    """The excess in log rate, [population, year, age], which is zero outside the years in `shocked`.

    The trend runs through the ordinary years on both sides of a shock, or on from those before it.
    """
    deaths, exposure = filled_counts(panel)
    middles = panel.ages + np.minimum(panel.age_widths, WIDEST_GROUP) / 2
    near = np.exp(-0.5 * ((middles[:, None] - middles) / AGE_WIDTH) ** 2)
    excess = np.zeros(panel.shape)
    for population in np.flatnonzero(shocked.any(axis=1)):
        ordinary = np.flatnonzero(exposure[population].any(axis=1) & ~shocked[population])
        for shock in _runs(np.flatnonzero(shocked[population]), ordinary):
            around = ordinary[np.argsort(np.abs(ordinary - shock.mean()), kind="stable")[:TREND_YEARS]]
            died, exposed = (values[population, [*around, *shock]] for values in (deaths, exposure))
            at_risk = exposed[: len(around)].sum(axis=0)
            expected = exposed * died[: len(around)].sum(axis=0) / np.where(at_risk > 0, at_risk, 1)
            ratio = np.log(((died * (at_risk > 0)) @ near + PRIOR_DEATHS) / (expected @ near + PRIOR_DEATHS))
            excess[population, shock] = ratio[len(around) :] - trend_at(shock, around, ratio[: len(around)])
    return excess


def _runs(shocked: np.ndarray, ordinary: np.ndarray) -> list[np.ndarray]:
    """The positions of shock years, split wherever an ordinary year lies between them."""
    return np.split(shocked, np.flatnonzero(np.diff(np.searchsorted(ordinary, shocked))) + 1)

"""Ages with too few deaths to show a trend of their own."""

from dataclasses import replace

import numpy as np

from mortlab.models.gapc.description import Description, Parameters
from mortlab.models.gapc.links import Link

FEW_DEATHS = 30  # in all years together; with fewer, even the age's level is uncertain by over a sixth
BANDWIDTH = 3  # of the neighbourhood, in ages or age groups


def neighbourhood_mean(values: np.ndarray, deaths: np.ndarray) -> np.ndarray:
    """The mean of `values` around each age, weighted by deaths. The nearest ages that have any count most."""
    known = np.flatnonzero((deaths > 0) & np.isfinite(values))
    distance = np.abs(np.arange(len(values))[:, None] - known)
    weights = deaths[known] * np.exp(-distance / BANDWIDTH)
    return weights @ values[known] / weights.sum(axis=1)


def follow_neighbours(
    description: Description,
    at: Parameters,
    link: Link,
    deaths: np.ndarray,
    at_risk: np.ndarray,
    sparse: np.ndarray,
    evidence: np.ndarray,
) -> Parameters:
    """Give the `sparse` ages their neighbours' loadings, and a level that gives their deaths, or half of one.

    `deaths` and `at_risk` are [year, age], and 0 in cells that do not count. `evidence` is the number of
    deaths behind each age's present loadings.
    """
    at = Parameters(*(array.copy() for array in at.arrays()))
    estimated = [at.loadings[i] for i in description.free_periods]
    estimated += [at.cohort_loading] * description.free_cohort
    for loading in estimated:
        loading[sparse] = neighbourhood_mean(loading, evidence)[sparse]
    if description.static_age:
        shape = replace(at, static=np.zeros_like(at.static), cohort=np.nan_to_num(at.cohort)).predictor()
        expected = np.nansum(at_risk * np.exp(shape.clip(-30, 30)), axis=0)
        total = np.maximum((deaths * np.isfinite(shape)).sum(axis=0), 0.5)
        level = link.predictor(np.minimum(total / np.where(expected > 0, expected, np.nan), 1))
        at.static[sparse] = level[sparse]
        for loading in estimated:
            loading[np.isnan(at.static)] = np.nan
    return at


def implied_counts(log_rate: np.ndarray, predictor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For rates alone: deaths and exposures whose Poisson noise would match the scatter about a fit.

    An age that is missing in most years is given a single death.
    """
    known = np.isfinite(log_rate + predictor)
    years = known.sum(axis=0)
    scatter = np.nansum((log_rate - predictor) ** 2, axis=0) / np.maximum(years - 2, 1)
    total = np.where(years > years.max() / 2, years / np.maximum(scatter, 1e-9), 1)
    rate = np.where(known, np.exp(log_rate), 0)
    exposure = known * total / np.maximum(rate.sum(axis=0), 1e-12)
    return rate * exposure, exposure

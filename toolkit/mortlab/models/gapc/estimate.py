"""From one population's deaths to its parameters and their statistics."""

import functools
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from mortlab.errors import ModelError
from mortlab.models.gapc import fitter
from mortlab.models.gapc.cells import estimable
from mortlab.models.gapc.constraints import identify
from mortlab.models.gapc.description import Description, Parameters, cohort_of_cells
from mortlab.models.gapc.links import LINKS
from mortlab.models.gapc.sparse import FEW_DEATHS, follow_neighbours
from mortlab.storage import stored

MIN_YEARS = 3  # two yearly changes are the fewest that have a variance


@stored("gapc-sample")
@dataclass(frozen=True, eq=False)
class Sample:
    """One population's data, [year, age], as its likelihood sees it. Cells of weight 0 hold zeros."""

    link: str
    deaths: np.ndarray
    at_risk: np.ndarray
    weight: np.ndarray

    @classmethod
    def of(cls, link: str, deaths: np.ndarray, exposure: np.ndarray, weight: np.ndarray) -> "Sample":
        deaths, exposure = np.where(weight > 0, deaths, 0), np.where(weight > 0, exposure, 0)
        return cls(link, deaths, LINKS[link].at_risk(deaths, exposure), weight)

    def likelihood(self, used: np.ndarray) -> fitter.Likelihood:
        weight = self.weight * used
        return fitter.Likelihood(LINKS[self.link], weight * self.deaths, weight * self.at_risk)

    def statistics(self, predictor: np.ndarray, used: np.ndarray) -> dict[str, float]:
        """The log-likelihood and the deviance of the cells that were used."""
        link, weight = LINKS[self.link], self.weight[used]
        deaths, at_risk, predictor = self.deaths[used], self.at_risk[used], predictor[used]
        loglik = deaths * predictor - at_risk * link.cumulant(predictor) + link.constant(deaths, at_risk)
        deviance = link.deviance(deaths, link.moments(predictor, at_risk)[0], at_risk)
        return {"loglik": float(weight @ loglik), "deviance": float(weight @ deviance)}


@stored("gapc-estimate")
@dataclass(frozen=True, eq=False)
class Estimate:
    """One population's fit, as found in `GAPCFit.estimates`.

    Attributes
    ----------
    description : Description
        The terms that were fitted.
    parameters : Parameters
        `static`, `loadings`, `indices`, `cohort_loading` and `cohort`.
    constraints : str
        What identifies them, in words.
    used : ndarray
        True for the cells that the fit rests on, [year, age].
    converged, npar, loglik, deviance
        Its statistics. The last two are NaN for rates alone.

    Examples
    --------
    >>> import mortlab
    >>> panel = mortlab.simulate().select(countries="SIM_A", ages=(60, 89), years=(1990, 2019))
    >>> fitted = mortlab.model("lc").fit(panel)
    >>> estimate = fitted.estimates[0]
    >>> estimate.npar, estimate.parameters.predictor().shape
    (88, (30, 30))
    """

    description: Description
    parameters: Parameters
    constraints: str
    used: np.ndarray
    converged: bool
    npar: int
    loglik: float = np.nan
    deviance: float = np.nan


def estimate(descriptions: Sequence[Description], sample: Sample) -> Estimate:
    """Fit the first description that converges, if need be without the ages that have very few deaths.

    If none does, the parameters are those of the last one on tempered data, and `converged` is False.
    """
    usable = estimable(descriptions[0], sample.deaths, sample.weight > 0)
    require_years(usable)
    for used, description in (
        (u, d) for u in _cell_sets(descriptions[0], sample, usable) for d in descriptions
    ):
        parameters, converged, equations = fitter.fit(description, sample.likelihood(used))
        if converged:
            break
    else:
        used = usable
        parameters, _, equations = fitter.fit(description, sample.likelihood(used).tempered())
    predictor = parameters.predictor()
    if not np.abs(predictor[used]).max() < fitter.RUNAWAY:
        raise ModelError("its rates run off to zero or infinity. Try fewer ages, or a simpler model")
    parameters, constraints = complete(description, parameters, sample, used)
    npar = equations.rank() if equations else fitter.count_parameters(description, used)
    statistics = sample.statistics(predictor, used)
    return Estimate(description, parameters, constraints, used, converged, npar, **statistics)


def _cell_sets(description: Description, sample: Sample, usable: np.ndarray) -> Iterator[np.ndarray]:
    """One age with a handful of deaths, such as 109, can be all that denies the likelihood a maximum."""
    yield usable
    if description.terms_by_age:
        enough = (sample.deaths * usable).sum(axis=0) >= FEW_DEATHS
        fewer = estimable(description, sample.deaths, usable & enough)
        if usable.sum() / 2 < fewer.sum() < usable.sum() and fewer.any(axis=1).sum() >= MIN_YEARS:
            yield fewer


def require_years(used: np.ndarray) -> None:
    if (years := int(used.any(axis=1).sum())) < MIN_YEARS:
        raise ModelError(f"a fit needs {MIN_YEARS} years with deaths, and it has {years} that can be used")


def complete(
    description: Description, at: Parameters, sample: Sample, used: np.ndarray
) -> tuple[Parameters, str]:
    """Mark what was not estimated, serve the ages that have too few deaths, and apply the constraints."""
    at = Parameters(*(array.copy() for array in at.arrays()))
    at.indices[~used.any(axis=1)] = np.nan
    if at.cohort.size:
        informative = cohort_of_cells(*used.shape)[used & (at.cohort_loading != 0)]
        at.cohort[np.bincount(informative, minlength=len(at.cohort)) == 0] = np.nan
    if description.terms_by_age and not used.any(axis=0).all():
        data, evidence = sample.likelihood(sample.weight > 0), (sample.deaths * used).sum(axis=0)
        at = follow_neighbours(description, at, data.link, data.deaths, data.at_risk, evidence == 0, evidence)
    return identify(description, at)


def one_thread() -> AbstractContextManager[Any]:
    """These matrices are so small that threads only get in each other's way."""
    return _thread_pools().limit(limits=1, user_api="blas")


_thread_pools = functools.cache(ThreadpoolController)

"""A fitted model with period indices: its statistics, parameters, residuals and forecasts."""

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mortlab.data.panel import Panel
from mortlab.errors import ModelError
from mortlab.models.base import Fitted
from mortlab.models.forecast import Spread
from mortlab.models.gapc.bootstrap import stack
from mortlab.models.gapc.description import Parameters
from mortlab.models.gapc.estimate import Estimate, one_thread
from mortlab.models.gapc.links import LINKS
from mortlab.models.gapc.projection import Outlook, Projection, known_span
from mortlab.models.gapc.sparse import follow_neighbours, implied_counts
from mortlab.models.gapc.spread import Future, IndexSpread
from mortlab.storage import stored


@stored("gapc-fit")
@dataclass(frozen=True, eq=False, repr=False)
class GAPCFit(Fitted):
    """What a GAPC model, lc-svd or acf has learnt.

    To project the same fit another way: `dataclasses.replace(fit, projections=...)`.

    Attributes
    ----------
    data : Panel
        What it was fitted to.
    estimates : tuple of Estimate
        One for each population.
    projections : tuple of Projection
        Likewise, for the period indices.

    Examples
    --------
    >>> import mortlab
    >>> panel = mortlab.simulate().select(countries="SIM_A", ages=(60, 89), years=(1990, 2019))
    >>> fitted = mortlab.model("lc").fit(panel)
    >>> str(fitted.projections[0])
    'random walk with drift'
    """

    data: Panel
    link: str
    estimates: tuple[Estimate, ...]
    projections: tuple[Projection, ...]
    jump_off: str
    poisson_noise: bool
    min_deaths: int
    cohort_projection: Projection | None = None
    replicates: tuple[tuple[np.ndarray, ...], ...] = ()  # the fields of `Parameters`, stacked over refits

    def indices(self, population: int) -> np.ndarray:
        """The period indices, from the first year that was fitted to the last.

        Parameters
        ----------
        population : int
            Its position, as `position` gives it.

        Returns
        -------
        ndarray
            [year, index].

        Examples
        --------
        >>> import mortlab
        >>> panel = mortlab.simulate().select(countries="SIM_A", ages=(60, 89), years=(1990, 2019))
        >>> fitted = mortlab.model("lc").fit(panel)
        >>> fitted.indices(fitted.position("SIM_A", "male")).shape
        (30, 1)
        """
        indices = self.estimates[population].parameters.indices
        return indices[known_span(indices)]

    def bootstrap_indices(self, population: int) -> np.ndarray:
        """The period indices of each bootstrap refit.

        Parameters
        ----------
        population : int
            Its position, as `position` gives it.

        Returns
        -------
        ndarray
            [refit, year, index].

        Examples
        --------
        >>> import mortlab
        >>> panel = mortlab.simulate().select(countries="SIM_A", ages=(60, 89), years=(1990, 2019))
        >>> mortlab.model("lc", bootstrap=3).fit(panel).bootstrap_indices(0).shape
        (3, 30, 1)
        """
        span = known_span(self.estimates[population].parameters.indices)
        return np.array([refit.indices[span] for refit in self._refits(population)])

    def sparse_ages(self, population: int) -> np.ndarray:
        """Which ages are forecast with their neighbours' loadings instead of their own.

        Parameters
        ----------
        population : int
            Its position, as `position` gives it.

        Returns
        -------
        ndarray
            True or False for each age.

        Examples
        --------
        >>> import mortlab
        >>> panel = mortlab.simulate().select(countries="SIM_A", ages=(60, 89), years=(1990, 2019))
        >>> fitted = mortlab.model("lc").fit(panel)
        >>> bool(fitted.sparse_ages(0).any())
        False
        """
        estimate = self.estimates[population]
        if estimate.description.is_linear:
            return np.zeros(len(self.ages), bool)
        few = self._counts(population)[0].sum(axis=0) < self.min_deaths
        return few & np.isfinite(estimate.parameters.static)

    def parameters(self, level: float = 0.95) -> pd.DataFrame:
        """Every parameter, as a table.

        Parameters
        ----------
        level : float
            After a bootstrap, the share of the refits that lie between the columns lower and upper.

        Returns
        -------
        DataFrame
            Country, sex, parameter (a, b1, k1, ..., b0, g), axis (age, year or cohort), at and value.

        Examples
        --------
        >>> import mortlab
        >>> panel = mortlab.simulate().select(countries="SIM_A", ages=(60, 89), years=(1990, 2019))
        >>> fitted = mortlab.model("lc").fit(panel)
        >>> fitted.parameters()["parameter"].unique().tolist()
        ['a', 'b1', 'k1']
        """
        if not 0 < level < 1:
            raise ModelError(f"The level must lie between 0 and 1, such as 0.95, not {level}.")
        frames = []
        for i, (country, sex) in enumerate(self.populations):
            refits = [self._named(i, refit) for refit in self._refits(i)]
            for key, (at, value) in self._named(i, self.estimates[i].parameters).items():
                columns = {"parameter": key[0], "axis": key[1], "at": at, "value": value}
                if refits:
                    values = [refit[key][1] for refit in refits]
                    lower, upper = np.quantile(values, [(1 - level) / 2, (1 + level) / 2], axis=0)
                    columns |= {"lower": lower, "upper": upper}
                frames.append(pd.DataFrame({"country": country, "sex": sex} | columns))
        return pd.concat(frames).dropna(subset="value", ignore_index=True)

    def residuals(self) -> pd.DataFrame:
        """Deviance residuals or, for rates alone, differences of log rates, scaled to the fit's dispersion.

        Returns
        -------
        DataFrame
            Country, sex, year, age, cohort and residual for each cell that was fitted.

        Examples
        --------
        >>> import mortlab
        >>> panel = mortlab.simulate().select(countries="SIM_A", ages=(60, 89), years=(1990, 2019))
        >>> fitted = mortlab.model("lc").fit(panel)
        >>> len(fitted.residuals())
        1800
        """
        link, predictor = LINKS[self.link], self._predictors()
        at_risk = link.at_risk(self.data.deaths, self.data.exposure)
        residuals = link.residuals(self.data.deaths, link.moments(predictor, at_risk)[0], at_risk)
        residuals = np.where(self.data.has_counts[:, None, None], residuals, self._log_rate - predictor)
        for residual, estimate in zip(residuals, self.estimates, strict=True):
            residual[~estimate.used] = np.nan
            residual /= np.sqrt(np.nansum(residual**2) / max(estimate.used.sum() - estimate.npar, 1)) or 1
        frame = self._frame(cohort=self.years[:, None] - self.ages, residual=residuals)
        return frame.dropna(ignore_index=True)

    def _statistics(self, population: int) -> dict[str, Any]:
        estimate = self.estimates[population]
        cells = int(estimate.used.sum())
        return {
            "loglik": estimate.loglik,
            "deviance": estimate.deviance,
            "npar": estimate.npar,
            "converged": estimate.converged,
            "nobs": cells,
            "aic": 2 * estimate.npar - 2 * estimate.loglik,
            "bic": estimate.npar * np.log(cells) - 2 * estimate.loglik,
            "formula": f"{LINKS[self.link].left_side} = {estimate.description.right_side()}",
            "constraints": estimate.constraints,
            "projection": str(self.projections[population]),
        }

    @functools.cached_property
    def _log_rate(self) -> np.ndarray:
        return self.data.log_rate()

    def _predictors(self) -> np.ndarray:
        return np.array([estimate.parameters.predictor() for estimate in self.estimates])

    def _in_sample(self) -> np.ndarray:
        return LINKS[self.link].rate(self._predictors())

    def _counts(self, population: int) -> tuple[np.ndarray, np.ndarray]:
        """Deaths and exposures in the cells that were fitted and at the ages that were not, else 0."""
        estimate, data = self.estimates[population], self.data
        deaths, exposure = data.deaths[population], data.exposure[population]
        if np.isnan(exposure[estimate.used]).any():
            return implied_counts(self._log_rate[population], estimate.parameters.predictor())
        cells = estimate.used | (~estimate.used.any(axis=0) & np.isfinite(deaths + exposure))
        return np.where(cells, deaths, 0), np.where(cells, exposure, 0)

    def _refits(self, population: int) -> list[Parameters]:
        fields = self.replicates[population] if self.replicates else ()
        return [Parameters(*one) for one in zip(*fields, strict=True)]

    def _named(self, population: int, at: Parameters) -> dict[tuple[str, str], tuple[np.ndarray, np.ndarray]]:
        description = self.estimates[population].description
        named = {("a", "age"): (self.ages, at.static)} if description.static_age else {}
        for i in range(len(at.loadings)):
            if i in description.free_periods:
                named[f"b{i + 1}", "age"] = self.ages, at.loadings[i]
            named[f"k{i + 1}", "year"] = self.years, at.indices[:, i]
        if description.free_cohort:
            named["b0", "age"] = self.ages, at.cohort_loading
        if at.cohort.size:
            named["g", "cohort"] = self.years[0] - self.ages[-1] + np.arange(len(at.cohort)), at.cohort
        return named

    def _project(self, horizon: int) -> tuple[np.ndarray, Spread]:
        with one_thread():
            futures = tuple(self._future(i, horizon) for i in range(len(self.populations)))
        rate = LINKS[self.link].rate(np.array([future.centre.predictor() for future in futures]))
        if not self.poisson_noise:
            return rate, IndexSpread(self.link, futures)
        # Without exposures, the scatter about the fit stands in for Poisson noise.
        exposure, scatter = self.data.last_exposure()[:, None], np.zeros(1)
        if np.isnan(exposure).any():
            squares = (LINKS[self.link].predictor(np.exp(self._log_rate)) - self._predictors()) ** 2
            counts = np.isfinite(squares).sum(axis=1, keepdims=True)
            scatter = np.nansum(squares, axis=1, keepdims=True) / np.maximum(counts - 2, 1)
        return rate, IndexSpread(self.link, futures, np.where(np.isnan(exposure), scatter, 0), exposure)

    def _future(self, population: int, horizon: int) -> Future:
        fitted, cohorts = self.estimates[population].parameters, self.cohort_projection
        if cohorts is not None:
            series = fitted.cohort[:, None]
            cohorts = cohorts.calibrate(series[known_span(series)])
        fits = [fitted, *self._refits(population)]
        if (sparse := self.sparse_ages(population)).any():
            description, link = self.estimates[population].description, LINKS[self.link]
            deaths, exposure = self._counts(population)
            evidence = (deaths * self.estimates[population].used).sum(axis=0)
            fits = [
                follow_neighbours(description, at, link, deaths, exposure, sparse, evidence) for at in fits
            ]
        future, *refits = (self._extend(population, at, cohorts, horizon) for at in fits)
        return replace(future, replicates=stack([refit.centre for refit in refits]))

    def _extend(self, population: int, at: Parameters, cohorts: Projection | None, horizon: int) -> Future:
        """Carry parameters to the end of the forecast, from wherever their estimates stop."""
        indices, period = _continue(at.indices, self.projections[population], horizon)
        whole, cohort = replace(at, indices=indices), None
        if cohorts is not None:
            effects, cohort = _continue(at.cohort[:, None], cohorts, horizon)
            known = np.flatnonzero(np.isfinite(effects))
            whole = replace(whole, cohort=np.interp(np.arange(len(effects)), known, effects[known, 0]))
        static = at.static
        if self.jump_off == "observed":
            last = known_span(at.indices).stop - 1
            observed = self.data.rate[population, last]
            shift = LINKS[self.link].predictor(observed) - whole.predictor()[last]
            static = static + np.where((observed > 0) & (observed < 2), shift, 0)
        years = len(self.years)
        centre = replace(whole, static=static, indices=indices[years:], cohort=whole.cohort[years:])
        return Future(centre, period, cohort)


def _continue(series: np.ndarray, projection: Projection, horizon: int) -> tuple[np.ndarray, Outlook]:
    span = known_span(series)
    outlook = projection.project(series[span], len(series) - span.stop + horizon)
    return np.vstack([series[: span.stop], outlook.mean]), outlook

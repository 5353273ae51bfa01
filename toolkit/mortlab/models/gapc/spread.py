"""The uncertainty of a forecast that comes from projected indices."""

from dataclasses import dataclass

import numpy as np

from mortlab.models.forecast import Spread, add_poisson_noise, normal_quantile
from mortlab.models.gapc.description import Parameters, cohort_of_cells
from mortlab.models.gapc.links import LINKS
from mortlab.models.gapc.projection import Outlook
from mortlab.storage import stored


@stored("gapc-future")
@dataclass(frozen=True, eq=False)
class Future:
    """One population's parameters over the forecast's years, and the outlooks that they came from.

    Each outlook ends with the forecast, and starts earlier if the last years or cohorts were not estimated.
    `replicates` holds the fields of `centre` for each bootstrap sample, stacked.
    """

    centre: Parameters
    period: Outlook
    cohort: Outlook | None
    replicates: tuple[np.ndarray, ...] = ()

    def variance(self) -> np.ndarray:
        """The variance of the predictor, [year, age]."""
        loadings, horizon = self.centre.loadings, len(self.centre.indices)
        variance = ((self.period.covariance()[-horizon:] @ loadings) * loadings).sum(axis=1)
        if self.cohort is not None:
            variance += self._on_cells(self.cohort.deviation()[:, 0]) ** 2
        if self.replicates:
            variance += self._parameter_errors().var(axis=0)
        return np.maximum(variance, 0)

    def errors(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Simulated departures of the predictor from its centre, [path, year, age]."""
        loadings, horizon = self.centre.loadings, len(self.centre.indices)
        errors = self.period.errors(count, rng, loadings)[:, -horizon:] @ loadings
        if self.cohort is not None:
            errors += self._on_cells(self.cohort.errors(count, rng)[:, :, 0])
        if self.replicates:
            errors += rng.choice(self._parameter_errors(), count)
        return errors

    def _parameter_errors(self) -> np.ndarray:
        predictors = np.array([Parameters(*one).predictor() for one in zip(*self.replicates, strict=True)])
        return predictors - predictors.mean(axis=0)

    def _on_cells(self, projected: np.ndarray) -> np.ndarray:
        """Lay values of the projected cohorts, on the last axis, over the cells. Known cohorts have 0."""
        cohorts = len(self.centre.cohort)
        padded = np.concatenate([np.zeros((*projected.shape[:-1], cohorts)), projected], axis=-1)
        cells = cohort_of_cells(len(self.centre.indices), len(self.centre.static))
        return padded[..., cells - cohorts] * self.centre.cohort_loading


@stored("gapc-spread")
@dataclass(frozen=True, eq=False)
class IndexSpread(Spread):
    """Normal errors on the scale of the link, with one `Future` for each population.

    Observed rates add `noise_variance` on that scale, and Poisson noise where `exposure` is known. Both are
    [population, 1, age].
    """

    link: str
    futures: tuple[Future, ...]
    noise_variance: np.ndarray | float = 0.0
    exposure: np.ndarray | None = None

    def bounds(self, rate: np.ndarray, level: float, observed: bool) -> tuple[np.ndarray, np.ndarray]:
        link = LINKS[self.link]
        variance = np.array([future.variance() for future in self.futures]) + observed * self.noise_variance
        centre, reach = link.predictor(rate), normal_quantile(level) * np.sqrt(variance)
        lower, upper = (
            np.minimum(link.rate(centre - reach), rate),
            np.maximum(link.rate(centre + reach), rate),
        )
        if observed and self.exposure is not None:
            return add_poisson_noise(rate, lower, upper, self.exposure, level)
        return lower, upper

    def paths(self, rate: np.ndarray, population: int, count: int, rng: np.random.Generator) -> np.ndarray:
        link = LINKS[self.link]
        return link.rate(link.predictor(rate[population]) + self.futures[population].errors(count, rng))

"""Turning a model's own idea of its error into intervals and correlations that held in its backtests."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mortlab.models.forecast import normal_quantile
from mortlab.models.intervals.student import t_quantile
from mortlab.storage import stored

LEVEL = 0.95  # the scale is set at this level, and the tails' weight by the others
OTHER_LEVELS = (0.5, 0.8, 0.99)
DEGREES_OF_FREEDOM = (4, 5, 6, 8, 12, 20, 40)
AGE_BANDS = (0, 30, 55, 70, 85, np.inf)
FEW_CELLS = 200  # an estimate from this many cells is trusted half way
AGE_FACTORS = 16


class Backtest(NamedTuple):
    """Past forecasts beside what happened, each [population, horizon, age], with NaN where unknown.

    `scale` is the model's own scale for the error of its log rate. Without `exposure` no error is put down
    to Poisson noise.
    """

    rate: np.ndarray
    scale: np.ndarray
    observed: np.ndarray
    exposure: np.ndarray


@stored("calibration")
@dataclass(frozen=True, eq=False)
class Calibration:
    """The error of a log rate is `factor` times the model's scale times a Student-t variable.

    The factor is the product of one part by horizon, whose last value goes on, and one by age. Errors are
    correlated across ages through `loadings`, [age, factor]. Across years they mix a passing shock, a random
    walk and a lasting error of trend, whose shares of the variance after one year are `persistence`.

    Examples
    --------
    >>> import mortlab
    >>> fitted = mortlab.model("panelnet").fit(mortlab.simulate().select(countries="SIM_A"))
    >>> fitted.vintage.calibration.factor(np.array([1, 10])).shape
    (2, 101)
    """

    by_horizon: np.ndarray
    by_age: np.ndarray
    degrees_of_freedom: float
    loadings: np.ndarray
    persistence: np.ndarray

    def factor(self, horizon: np.ndarray) -> np.ndarray:
        """The factor for an array of horizons, with a last axis added for age."""
        return self.by_horizon[np.minimum(horizon, len(self.by_horizon)) - 1, None] * self.by_age

    def at_ages(self, positions: np.ndarray) -> "Calibration":
        """The calibration of some of the ages."""
        by_age, loadings = self.by_age[positions], self.loadings[positions]
        return Calibration(self.by_horizon, by_age, self.degrees_of_freedom, loadings, self.persistence)


def year_correlation(persistence: np.ndarray, horizon: int) -> np.ndarray:
    """The correlation between the errors at horizons 1 to `horizon`.

    Parameters
    ----------
    persistence : ndarray
        The shares of the first year's variance that are a passing shock, a random walk and an error of trend.
    horizon : int
        The number of years.

    Returns
    -------
    ndarray
        [year, year].

    Examples
    --------
    >>> year_correlation(np.array([0, 1, 0]), 4)[0, -1].item()
    0.5
    """
    shock, walk, trend = persistence
    steps = np.arange(1, horizon + 1)
    covariance = (
        shock * np.eye(horizon) + walk * np.minimum.outer(steps, steps) + trend * np.outer(steps, steps)
    )
    deviation = np.sqrt(np.diag(covariance))
    return covariance / np.outer(deviation, deviation)


def calibrate(backtests: Sequence[Backtest], ages: np.ndarray) -> Calibration:
    """Estimate everything from the backtests. With few cells or none, it leans on the model's own scale."""
    longest = max((backtest.rate.shape[1] for backtest in backtests), default=1)

    def joined(part: int) -> np.ndarray:
        padded = [
            np.pad(b[part], ((0, 0), (0, longest - b.rate.shape[1]), (0, 0)), constant_values=np.nan)
            for b in backtests
        ]
        return np.concatenate([np.empty((0, longest, len(ages))), *padded])

    errors = Backtest(*map(joined, range(len(Backtest._fields))))
    by_horizon, by_age, dof = _fit_scale(errors, ages)
    # The normal deviation with the same 95% interval, which heavy tails do not inflate.
    deviation = errors.scale * by_horizon[:, None] * by_age * t_quantile(dof, LEVEL) / normal_quantile(LEVEL)
    standardised, signal = _standardise(errors, deviation)
    across_ages = _correlation(standardised, signal, np.exp(-np.abs(ages[:, None] - ages) / 25))
    usual = year_correlation(np.array([0.4, 0.5, 0.1]), longest)
    across_years = _correlation(standardised.swapaxes(1, 2), signal.swapaxes(1, 2), usual)
    return Calibration(by_horizon, by_age, dof, _loadings(across_ages), _fit_persistence(across_years))


def _fit_scale(errors: Backtest, ages: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    # Where Poisson noise swamps the model's error, a cell says nothing about that error.
    telling = np.isfinite(errors.rate + errors.observed) & ~(
        errors.scale**2 * errors.rate * errors.exposure < 0.25
    )
    telling &= (errors.observed > 0) | np.isfinite(errors.exposure)
    _, step, age = np.nonzero(telling)
    cells = Backtest(*(part[telling] for part in errors))
    needed = _reach_needed(cells, LEVEL)
    own = t_quantile(DEGREES_OF_FREEDOM[3], LEVEL)
    overall = _shrunk_quantile(needed, LEVEL, own)

    horizons = np.arange(errors.rate.shape[1])
    each = [_shrunk_quantile(needed[step == h], LEVEL, overall) for h in horizons]
    weight = np.sqrt(np.bincount(step, minlength=len(horizons)) + 1)
    line = (
        np.polyfit(np.log1p(horizons), np.log(each), min(1, horizons[-1]), w=weight)
        if horizons[-1]
        else np.log(each)
    )
    reach = np.exp(np.polyval(line, np.log1p(horizons)))

    band = np.digitize(ages, AGE_BANDS)
    bands = np.unique(band)
    each = [_shrunk_quantile((needed / reach[step])[band[age] == b], LEVEL, 1) for b in bands]
    by_age = np.interp(ages, [ages[band == b].mean() for b in bands], each)

    def shape(dof: float) -> np.ndarray:
        return np.array([t_quantile(dof, level) / t_quantile(dof, LEVEL) for level in OTHER_LEVELS])

    seen = [
        _shrunk_quantile(_reach_needed(cells, level) / (reach[step] * by_age[age]), level, usual)
        for level, usual in zip(OTHER_LEVELS, shape(DEGREES_OF_FREEDOM[3]), strict=True)
    ]
    dof = min(DEGREES_OF_FREEDOM, key=lambda dof: (np.log(shape(dof) / seen) ** 2).sum())
    return reach / t_quantile(dof, LEVEL), by_age, float(dof)


def _reach_needed(cells: Backtest, level: float) -> np.ndarray:
    """How many scales each interval had to reach to hold its observation: `add_poisson_noise`, inverted."""
    centre, seen = (np.sqrt(rate * cells.exposure + 3 / 8) for rate in (cells.rate, cells.observed))
    beyond_noise = np.sqrt(np.maximum((seen - centre) ** 2 - (normal_quantile(level) / 2) ** 2, 0))
    bound = ((centre + np.sign(seen - centre) * beyond_noise) ** 2 - 3 / 8) / cells.exposure
    bound = np.where(np.isfinite(bound), bound, cells.observed)
    return np.abs(np.log(np.maximum(bound / cells.rate, 1e-3))) / cells.scale


def _shrunk_quantile(values: np.ndarray, level: float, prior: float) -> float:
    if not len(values):
        return prior
    trust = len(values) / (len(values) + FEW_CELLS)
    return float(prior * max(np.quantile(values, level) / prior, 0.2) ** trust)


def _standardise(errors: Backtest, deviation: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Errors of variance 1, and the share of it that is not Poisson noise. Unknown cells get 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        variance = deviation**2 + np.nan_to_num(1 / (errors.rate * errors.exposure))
        standardised = np.log(errors.observed / errors.rate) / np.sqrt(variance)
    known = np.isfinite(standardised)
    return np.where(known, standardised.clip(-4, 4), 0), np.where(known, deviation**2 / variance, 0)


def _correlation(standardised: np.ndarray, signal: np.ndarray, prior: np.ndarray) -> np.ndarray:
    """The correlation of the underlying errors along the last axis, once Poisson noise is taken out."""
    standardised, signal = (values.reshape(-1, len(prior)) for values in (standardised, signal))
    weighted = standardised * np.sqrt(signal)
    products = weighted.T @ weighted - np.diag((signal * (1 - signal)).sum(axis=0))
    covariance = (products + 10 * prior) / (signal.T @ signal + 10)
    deviation = np.sqrt(np.maximum(np.diag(covariance), 0.05))
    correlation = (covariance / np.outer(deviation, deviation)).clip(-1, 1)
    np.fill_diagonal(correlation, 1)
    return correlation


def _loadings(correlation: np.ndarray) -> np.ndarray:
    values, vectors = np.linalg.eigh(correlation)
    loadings = (vectors * np.sqrt(np.maximum(values, 1e-9)))[:, ::-1][:, :AGE_FACTORS]
    loadings *= np.where(loadings.sum(axis=0) < 0, -1, 1)  # the signs of eigenvectors differ between machines
    return (loadings / np.linalg.norm(loadings, axis=1, keepdims=True)).astype(np.float32)


def _fit_persistence(correlation: np.ndarray) -> np.ndarray:
    sizes = np.geomspace(0.01, 10, 16)
    mixes = [np.array([1, walk, trend / 10]) / (1 + walk + trend / 10) for walk in sizes for trend in sizes]
    # With only a horizon or two the data cannot choose, and the usual mix settles it.
    return min(
        mixes,
        key=lambda mix: (
            ((year_correlation(mix, len(correlation)) - correlation) ** 2).sum()
            + 0.01 * ((mix - [0.4, 0.5, 0.1]) ** 2).sum()
        ),
    )

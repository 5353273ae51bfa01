"""The two likelihoods: Poisson deaths with a log link, and binomial deaths with a logit link."""

from abc import ABC, abstractmethod

import numpy as np
from scipy.special import gammaln

TINY = np.finfo(float).tiny
CEILING = 50.0  # no predictor above this is a death rate, and capping it keeps exponentials finite


class Link(ABC):
    """How a predictor relates to deaths. `at_risk` is the exposure that the likelihood uses."""

    left_side: str

    @abstractmethod
    def at_risk(self, deaths: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        """The likelihood's exposure, from the central one."""

    @abstractmethod
    def rate(self, predictor: np.ndarray) -> np.ndarray:
        """The central death rate."""

    @abstractmethod
    def predictor(self, rate: np.ndarray) -> np.ndarray:
        """The inverse of `rate`."""

    @abstractmethod
    def cumulant(self, predictor: np.ndarray) -> np.ndarray:
        """The log-likelihood is deaths × predictor − at_risk × cumulant, and a constant."""

    @abstractmethod
    def moments(self, predictor: np.ndarray, at_risk: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the variance of deaths."""

    @abstractmethod
    def deviance(self, deaths: np.ndarray, expected: np.ndarray, at_risk: np.ndarray) -> np.ndarray:
        """Each cell's deviance."""

    @abstractmethod
    def constant(self, deaths: np.ndarray, at_risk: np.ndarray) -> np.ndarray:
        """The part of each cell's log-likelihood that no parameter changes."""

    @abstractmethod
    def draw(self, deaths: np.ndarray, at_risk: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Random deaths with the given mean."""

    def residuals(self, deaths: np.ndarray, expected: np.ndarray, at_risk: np.ndarray) -> np.ndarray:
        """Deviance residuals."""
        return np.sign(deaths - expected) * np.sqrt(np.maximum(self.deviance(deaths, expected, at_risk), 0))


class Log(Link):
    left_side = "log m(x,t)"

    def at_risk(self, deaths: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        return exposure

    def rate(self, predictor: np.ndarray) -> np.ndarray:
        return np.exp(np.minimum(predictor, CEILING))

    def predictor(self, rate: np.ndarray) -> np.ndarray:
        return np.log(np.maximum(rate, TINY))

    def cumulant(self, predictor: np.ndarray) -> np.ndarray:
        return self.rate(predictor)

    def moments(self, predictor: np.ndarray, at_risk: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        mean = at_risk * self.rate(predictor)
        return mean, mean

    def deviance(self, deaths: np.ndarray, expected: np.ndarray, at_risk: np.ndarray) -> np.ndarray:
        return 2 * (_times_log_ratio(deaths, expected) - deaths + expected)

    def constant(self, deaths: np.ndarray, at_risk: np.ndarray) -> np.ndarray:
        return deaths * np.log(at_risk) - _log_factorial(deaths)

    def draw(self, deaths: np.ndarray, at_risk: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return rng.poisson(deaths).astype(float)


class Logit(Link):
    """Deaths fall evenly over the year: initial exposure is E + D/2, and m = q / (1 − q/2)."""

    left_side = "logit q(x,t)"

    def at_risk(self, deaths: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        return np.maximum(exposure + deaths / 2, deaths)

    def rate(self, predictor: np.ndarray) -> np.ndarray:
        odds = np.exp(np.minimum(predictor, CEILING))
        return odds / (1 + odds / 2)

    def predictor(self, rate: np.ndarray) -> np.ndarray:
        return np.log(np.maximum(rate, TINY) / np.maximum(1 - rate / 2, 1e-12))

    def cumulant(self, predictor: np.ndarray) -> np.ndarray:
        return np.logaddexp(0, predictor)

    def moments(self, predictor: np.ndarray, at_risk: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        odds = np.exp(np.minimum(predictor, CEILING))
        mean = at_risk * odds / (1 + odds)
        return mean, mean / (1 + odds)

    def deviance(self, deaths: np.ndarray, expected: np.ndarray, at_risk: np.ndarray) -> np.ndarray:
        survivors = _times_log_ratio(at_risk - deaths, at_risk - expected)
        return 2 * (_times_log_ratio(deaths, expected) + survivors)

    def constant(self, deaths: np.ndarray, at_risk: np.ndarray) -> np.ndarray:
        return _log_factorial(at_risk) - _log_factorial(deaths) - _log_factorial(at_risk - deaths)

    def draw(self, deaths: np.ndarray, at_risk: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        lives = np.maximum(np.rint(at_risk), 1)
        return rng.binomial(lives.astype(np.int64), deaths / at_risk) / lives * at_risk


LINKS: dict[str, Link] = {"log": Log(), "logit": Logit()}


def _times_log_ratio(count: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """count × log(count / mean), which is 0 for a count of 0."""
    return count * (np.log(np.maximum(count, TINY)) - np.log(np.maximum(mean, TINY)))


def _log_factorial(values: np.ndarray) -> np.ndarray:
    """By log-gamma, so fractional deaths need no rounding."""
    return gammaln(values + 1)

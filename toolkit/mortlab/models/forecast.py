"""The forecast: rates and their distribution, whichever model made them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pandas as pd

from mortlab import storage
from mortlab.data.grid import Grid
from mortlab.errors import ModelError


class Spread(ABC):
    """How uncertain a forecast is. `rate` is the central forecast, [population, year, age]."""

    @abstractmethod
    def bounds(self, rate: np.ndarray, level: float, observed: bool) -> tuple[np.ndarray, np.ndarray]:
        """The central interval of the rate that will be observed, or of the underlying rate."""

    @abstractmethod
    def paths(self, rate: np.ndarray, population: int, count: int, rng: np.random.Generator) -> np.ndarray:
        """Simulated underlying rates of one population, [path, year, age]."""


@storage.stored("forecast")
@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Grid):
    """Central death rates, shaped [population, year, age], with their uncertainty.

    `notes` says what the model assumed, and names any population that it left out.
    """

    rate: np.ndarray
    spread: Spread
    model: str
    notes: tuple[str, ...] = ()

    def interval(self, level: float = 0.95, *, observed: bool = True) -> tuple[np.ndarray, np.ndarray]:
        """Lower and upper bounds of the rate that will be observed, or else of the underlying rate."""
        if not 0 < level < 1:
            raise ModelError(f"The level must lie between 0 and 1, such as 0.95, not {level}.")
        return self.spread.bounds(self.rate, level, observed)

    def paths(self, country: str, sex: str, count: int = 1000, *, seed: int = 0) -> np.ndarray:
        """Simulated futures of one population's underlying rates, [path, year, age]."""
        if count < 1:
            raise ModelError(f"The number of paths must be at least 1, not {count}.")
        rng = np.random.default_rng([seed, *f"{country} {sex}".encode()])
        return self.spread.paths(self.rate, self.position(country, sex), count, rng)

    def to_frame(self, level: float = 0.95, *, observed: bool = True) -> pd.DataFrame:
        """One row for each cell: country, sex, year, age, rate, lower and upper."""
        lower, upper = self.interval(level, observed=observed)
        frame = self._frame(rate=self.rate, lower=lower, upper=upper)
        return frame.dropna(subset="rate", ignore_index=True)

    def save(self, path: str | Path) -> None:
        """Save the whole forecast, distribution included, for `mortlab.load`."""
        storage.write(self, path, compress=True)

    def __repr__(self) -> str:
        return f"Forecast({self.model}; {self._describe()})"


def normal_quantile(level: float) -> float:
    """How many standard deviations a central interval at `level` reaches to each side."""
    return NormalDist().inv_cdf((1 + level) / 2)


def add_poisson_noise(
    rate: np.ndarray, lower: np.ndarray, upper: np.ndarray, exposure: np.ndarray, level: float
) -> tuple[np.ndarray, np.ndarray]:
    """Widen bounds on the underlying rate to hold the observed one. Unknown exposures add nothing.

    On Anscombe's scale, the root of deaths + 3/8, Poisson noise has a standard deviation of 1/2 however
    few the deaths are, so the two errors add in squares there. Half a death less lets zero counts in.
    """
    centre, low, high = (np.sqrt(bound * exposure + 3 / 8) for bound in (rate, lower, upper))
    noise = normal_quantile(level) / 2
    fewest = np.maximum(centre - np.hypot(centre - low, noise), 0) ** 2 - 3 / 8 - 1 / 2
    most = (centre + np.hypot(high - centre, noise)) ** 2 - 3 / 8
    return np.fmin(lower, np.maximum(fewest, 0) / exposure), np.fmax(upper, most / exposure)


@storage.stored("log-normal-spread")
@dataclass(frozen=True, eq=False)
class LogNormalSpread(Spread):
    """Normal errors on log rates, each part shaped like the rates or broadcastable to them.

    `variance` is that of the underlying rate. Observed rates add `noise_variance`, and Poisson noise if
    `exposure` is given. Paths are one random walk that moves all ages together, scaled to `variance`.
    """

    variance: np.ndarray
    noise_variance: np.ndarray | float = 0.0
    exposure: np.ndarray | None = None

    def bounds(self, rate: np.ndarray, level: float, observed: bool) -> tuple[np.ndarray, np.ndarray]:
        reach = normal_quantile(level) * np.sqrt(self.variance + observed * self.noise_variance)
        lower, upper = rate * np.exp(-reach), rate * np.exp(reach)
        if observed and self.exposure is not None:
            return add_poisson_noise(rate, lower, upper, self.exposure, level)
        return lower, upper

    def paths(self, rate: np.ndarray, population: int, count: int, rng: np.random.Generator) -> np.ndarray:
        steps = np.arange(1, rate.shape[1] + 1)
        walk = rng.standard_normal((count, len(steps))).cumsum(axis=1) / np.sqrt(steps)
        deviation = np.sqrt(np.broadcast_to(self.variance, rate.shape)[population])
        return rate[population] * np.exp(deviation * walk[:, :, None])

"""The standard: a typical schedule of rates and its trend, against which every population is read."""

import functools
from dataclasses import dataclass

import numpy as np

from mortlab.storage import stored

AGES = np.arange(101)
FEMALE = 0  # among the sexes female, male and total
LEVEL_YEARS = 10
TREND_YEARS = 20
TYPICAL_EXPOSURE = 50_000  # at one age in one year; larger populations count for no more than this


@functools.cache
def kernel(width: float) -> np.ndarray:
    """Weights that pool nearby ages, 1 at the centre. Infants die of other causes, so they mix little."""
    weights = np.exp(-0.5 * ((AGES[:, None] - AGES) / width) ** 2)
    if width < 20:
        weights[0, 1:] *= 0.05
        weights[1:, 0] *= 0.05
    return np.where(weights > 1e-4, weights, 0).astype(np.float32)


def ease(values: np.ndarray, start: float, end: float) -> np.ndarray:
    """From 0 at `start` to 1 at `end`, by the cubic that is level at both."""
    done = np.clip((values - start) / (end - start), 0, 1)
    return done**2 * (3 - 2 * done)


def smooth(values: np.ndarray, width: float, weights: np.ndarray | float = 1.0) -> np.ndarray:
    """A local linear fit over the last axis, which is age. Unlike a local mean, it is true at the ends."""
    distance = AGES[:, None] - AGES
    near = np.exp(-0.5 * (distance / width) ** 2) + 1e-12
    weights = np.broadcast_to(weights, values.shape)
    s0, s1, s2 = (weights @ (near * distance**power) for power in range(3))
    t0, t1 = ((weights * values) @ (near * distance**power) for power in range(2))
    s2 = s2 + 1e-3 * s0  # a lone age has no gradient
    return (s2 * t0 - s1 * t1) / (s2 * s0 - s1**2)


@stored("panelnet-standard")
@dataclass(frozen=True, eq=False)
class Standard:
    """Log rates in `year` and their yearly change, each [sex, age], for female, male and total."""

    year: int
    level: np.ndarray
    drift: np.ndarray

    def at(self, sex: np.ndarray, year: np.ndarray) -> np.ndarray:
        """Log rates for each pair of sex and year, [pair, age]."""
        return self.level[sex] + self.drift[sex] * (year - self.year)[:, None].astype(np.float32)


def fit_standard(deaths: np.ndarray, exposure: np.ndarray, sex: np.ndarray, year: int) -> Standard:
    """The standard of counts shaped [population, year, age] that end in `year`, with zeros where unknown."""
    fits = {int(s): fit_schedule(deaths[sex == s], exposure[sex == s], TREND_YEARS) for s in np.unique(sex)}
    both: np.ndarray = np.mean(list(fits.values()), axis=0)
    level, drift = np.stack([fits.get(s, both) for s in range(3)], axis=1).astype(np.float32)
    return Standard(year, level, drift)


def fit_schedule(deaths: np.ndarray, exposure: np.ndarray, years: int) -> np.ndarray:
    """The populations' common log rates in their last year, and their yearly change over the last `years`."""
    deaths, exposure = deaths[:, -years:].astype(float), exposure[:, -years:].astype(float)
    share = np.minimum(1, TYPICAL_EXPOSURE / np.maximum(exposure.max(axis=(1, 2)), 1))[:, None, None]
    deaths, exposure = deaths * share, exposure * share
    time = np.arange(1 - deaths.shape[1], 1)[:, None]

    # One Poisson trend for each age, with a level for each population, so that a late entrant is no trend.
    drift = np.zeros(len(AGES))
    for _ in range(4):
        expected = exposure * np.exp(drift * time)
        expected *= (deaths.sum(axis=1) / (expected.sum(axis=1) + 1e-9))[:, None]
        centred = time - ((expected * time).sum(axis=1) / (expected.sum(axis=1) + 1e-9))[:, None]
        information = (expected * centred**2).sum(axis=(0, 1))
        drift += ((deaths - expected) * centred).sum(axis=(0, 1)) / (information + 100)

    recent = deaths[:, -LEVEL_YEARS:].sum(axis=(0, 1))
    at_risk = (exposure * np.exp(drift * time))[:, -LEVEL_YEARS:].sum(axis=(0, 1))
    known = at_risk > 0
    drift = smooth(drift, 5, known)
    level = np.interp(AGES, AGES[known], np.log((recent[known] + 0.5) / at_risk[known]))
    adult = np.interp(AGES, [20, 35], [0, 1])  # childhood has real corners; later ones are cohorts or noise
    return np.stack([level + adult * (smooth(level, 2.5, known) - level), drift])

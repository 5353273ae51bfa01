"""Levels, trends and cohort effects from counts shaped [window, lag, age], relative to expected deaths.

Everything is shrunk towards a coarser estimate, so a small population, a gap or a missing age gives a vaguer
number, never a wild one. The shipped weights were trained on these constants, so none may change.
"""

from typing import NamedTuple

import numpy as np

from mortlab.models.panelnet.standard import AGES, kernel

WINDOW = 20  # years of history that are read
LAGS = np.arange(WINDOW, dtype=np.float32)
SPANS = (5, 10, 20)  # the years over which trends are measured
DECADE = np.exp(-LAGS / 5)  # weights that rest mostly on the last ten years


class Pooling(NamedTuple):
    """Ages are pooled over `width` years each way, and `prior` imaginary deaths are as expected."""

    width: float
    prior: float | np.ndarray


ALL_AGES, BROAD, NEAR, ONE_AGE = 1000, 12, 3, 0.1  # widths

# A level is found in ever finer detail, and each refinement needs more evidence.
REFINEMENTS = (
    Pooling(width=ALL_AGES, prior=0.5),
    Pooling(width=BROAD, prior=10),
    Pooling(width=6, prior=30),
    Pooling(width=NEAR, prior=150),
    Pooling(width=1.5, prior=1000),
    Pooling(width=ONE_AGE, prior=2000),
)
# Populations differ more in the shape of their young ages, so less evidence is asked for there.
EVIDENCE_NEEDED = np.interp(AGES, [0, 1, 20, 50], [0.03, 0.2, 0.3, 1]).astype(np.float32)

HALF_A_DEATH = 0.5  # keeps the log of a count finite
YEARLY_JOLT = 0.02  # of a log rate: even a huge population has good and bad years

# Volatility is the size of the change in log rate from one year to the next, less trend and Poisson noise.
USUAL_VOLATILITY, LEAST_VOLATILITY = 0.025, 0.01
VOLATILITY_PRIOR = 2000  # deaths' worth of belief in the usual
VOLATILITY_MEMORY = 10  # years
POISSON_SHARE = 1.4  # over pooled deaths, the noise in a change: two years, each with bell-shaped weights

COHORT_YEARS = 10
COHORT_DISCOUNT = 0.9  # for each year back
COHORT_NEIGHBOURS = Pooling(width=4, prior=20)
COHORT_SD = 0.025
OTHER_SEX_WEIGHT = 0.7


def log_ratio(deaths: np.ndarray, expected: np.ndarray, pooling: Pooling) -> np.ndarray:
    """Log of actual over expected deaths at nearby ages, shrunk to zero."""
    width, prior = pooling
    return np.log((_pool(deaths, width) + prior) / (_pool(expected, width) + prior))


def relative_level(deaths: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """The recent log ratio by age, in ever finer detail for as long as the deaths can support it."""
    deaths, expected = DECADE @ deaths, DECADE @ expected
    level = np.zeros_like(deaths)
    for width, prior in REFINEMENTS:
        level += log_ratio(deaths, expected * np.exp(level), Pooling(width, prior * EVIDENCE_NEEDED))
    return level


def trends(
    deaths: np.ndarray, expected: np.ndarray, width: float, prior: np.ndarray, prior_sd: float
) -> tuple[np.ndarray, np.ndarray]:
    """Yearly change beyond the standard's over each span, and the volatility about it."""
    pooled = _pool(expected, width)
    ratio = np.log((_pool(deaths, width) + HALF_A_DEATH) / (pooled + HALF_A_DEATH))
    precision = pooled / (1 + YEARLY_JOLT**2 * pooled)
    # Weighted least squares: s and t are the sums of 1 and of the ratio, times each power of time.
    powers = np.stack([(span > LAGS) * (-LAGS) ** power for power in range(3) for span in SPANS])
    s0, s1, s2 = np.split(np.moveaxis(powers @ precision, 1, 0), 3)
    t0, t1 = np.split(np.moveaxis(powers[: 2 * len(SPANS)] @ (precision * ratio), 1, 0), 2)
    s0 = s0 + 1e-6
    slopes = (t1 - s1 * t0 / s0 + prior / prior_sd**2) / (s2 - s1**2 / s0 + 1 / prior_sd**2)

    weight = np.minimum(precision[:, 1:], precision[:, :-1]) * np.exp(-LAGS[:-1, None] / VOLATILITY_MEMORY)
    jolts = (ratio[:, :-1] - ratio[:, 1:] - slopes[-1][:, None]) ** 2 - POISSON_SHARE / (pooled[:, 1:] + 1)
    squares = (weight * jolts).sum(axis=1) + VOLATILITY_PRIOR * USUAL_VOLATILITY**2
    variance = squares / (weight.sum(axis=1) + VOLATILITY_PRIOR)
    return slopes, np.sqrt(np.maximum(variance, LEAST_VOLATILITY**2))


def cohort_residuals(deaths: np.ndarray, expected: np.ndarray, other: np.ndarray) -> np.ndarray:
    """How far the cohort now at each age has stood from its neighbours, in both sexes if there are two."""
    deaths, expected = deaths[:, :COHORT_YEARS], expected[:, :COHORT_YEARS]
    expected = expected * np.exp(log_ratio(deaths, expected, COHORT_NEIGHBOURS))
    damping = 1 / (1 + YEARLY_JOLT**2 * expected)
    sums = np.zeros((2, len(deaths), len(AGES)), np.float32)
    for lag in range(COHORT_YEARS):
        for total, term in zip(sums, (deaths[:, lag] - expected[:, lag], expected[:, lag]), strict=True):
            total[:, lag:] += (COHORT_DISCOUNT**lag * damping[:, lag] * term)[:, : len(AGES) - lag]
    excess, weight = sums + OTHER_SEX_WEIGHT * (other >= 0)[:, None] * sums[:, other]
    return excess / (weight + 1 / COHORT_SD**2)


def _pool(counts: np.ndarray, width: float) -> np.ndarray:
    return (counts.reshape(-1, len(AGES)) @ kernel(width)).reshape(counts.shape)

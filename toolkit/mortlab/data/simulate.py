"""Simulated mortality for invented countries, so that everything runs without an HMD account."""

from typing import NamedTuple

import numpy as np

from mortlab.data.panel import SIMULATED, Panel

YEARS = np.arange(1950, 2022)
AGES = np.arange(101)
PANDEMIC = {2020: 0.11, 2021: 0.08}  # rise in log rates at old ages


class Country(NamedTuple):
    name: str
    births: float  # of each sex, a year
    level: float  # log rate, relative to the others
    pace: float  # of improvement, relative to the others
    crisis: int | None  # the year in which adult mortality turns upwards for a decade


COUNTRIES = (
    Country("SIM_A", 400_000, 0.00, 1.00, None),
    Country("SIM_B", 650_000, 0.05, 1.35, None),
    Country("SIM_C", 55_000, -0.12, 0.85, None),
    Country("SIM_D", 160_000, 0.12, 0.70, 1991),
    Country("SIM_E", 4_000, -0.08, 0.95, None),
    Country("SIM_F", 90_000, 0.10, 1.10, None),
)


def simulate(seed: int = 0) -> Panel:
    """Six invented countries by sex, ages 0-100, 1950-2021. None of it is real.

    Rates follow a Heligman-Pollard shape with a wandering trend, cohort effects, bad winters, one country's
    crisis and a pandemic. Deaths are Poisson.

    Parameters
    ----------
    seed
        Another seed gives another history. `mortlab.read("demo")` is that of seed 0.

    Returns
    -------
    Panel
        Its `edition` is "simulated".

    Examples
    --------
    >>> simulate()
    Panel(12 populations, years 1950-2021, ages 0-100; simulated)
    """
    rng = np.random.default_rng(seed)
    world_trend = rng.normal(0, 0.45, len(YEARS)).cumsum()
    populations, rates, exposures = [], [], []
    for country in COUNTRIES:
        progress = country.pace * (YEARS - YEARS[0]) + world_trend + rng.normal(0, 0.4, len(YEARS)).cumsum()
        shared = country.level + _shocks(rng) + _cohort_effect(rng)
        births = country.births * np.exp(_by_cohort(rng.normal(0, 0.015, len(YEARS) + len(AGES)).cumsum()))
        for sex in ("female", "male"):
            log_rate = (
                _age_shape(sex) - _improvement(sex) * progress[:, None] + shared + _crisis(country, sex)
            )
            rate = np.exp(log_rate) / (1 + 0.6 * np.exp(log_rate))  # levels off at the oldest ages
            populations.append((country.name, sex))
            rates.append(rate)
            exposures.append(np.round(births * np.exp(rate / 2 - rate.cumsum(axis=1)) + 2, 2))
    exposure = np.array(exposures)
    deaths = rng.poisson(np.array(rates) * exposure).astype(float)
    return Panel(
        tuple(populations), YEARS, AGES, np.ones(len(AGES)), deaths, exposure, deaths / exposure, SIMULATED
    )


def _age_shape(sex: str) -> np.ndarray:
    """Log rates in the first year: childhood, the accident hump and ageing."""
    male = sex == "male"
    childhood = (0.034 if male else 0.027) / (1 + 11 * AGES) ** 1.05 * np.exp(-AGES / 25)
    hump = (0.0012 if male else 0.0003) * np.exp(-5 * np.log((AGES + 0.5) / 23) ** 2)
    ageing = 7.5e-5 * np.exp(0.0925 * AGES) if male else 2.6e-5 * np.exp(0.102 * AGES)
    return np.log(childhood + hump + ageing + 1.5e-4)


def _improvement(sex: str) -> np.ndarray:
    """The yearly fall in log rates: fastest for children, slowest for the very old."""
    adult = 0.014 if sex == "male" else 0.017
    return np.interp(
        AGES, [0, 10, 22, 45, 72, 100], [0.036, 0.028, adult - 0.002, adult, adult + 0.002, 0.003]
    )


def _shocks(rng: np.random.Generator) -> np.ndarray:
    size = rng.normal(0, 0.014, len(YEARS)) + rng.uniform(0.4, 1.5) * np.array(
        [PANDEMIC.get(y, 0) for y in YEARS.tolist()]
    )
    return size[:, None] * np.interp(AGES, [20, 80], [0.2, 1])


def _cohort_effect(rng: np.random.Generator) -> np.ndarray:
    steps = rng.normal(0, 0.011, len(YEARS) + len(AGES))
    return _by_cohort(np.convolve(steps, 0.9 ** np.arange(30))[: len(steps)])


def _crisis(country: Country, sex: str) -> np.ndarray | float:
    if country.crisis is None:
        return 0.0
    course = np.interp(YEARS - country.crisis, [-1, 3, 12, 24], [0, 1, 0.8, 0])
    return (0.3 if sex == "male" else 0.14) * course[:, None] * np.exp(-(((AGES - 45) / 28) ** 2))


def _by_cohort(values: np.ndarray) -> np.ndarray:
    """Lay one value for each year of birth over the [year, age] grid."""
    return values[np.arange(len(YEARS))[:, None] + AGES[::-1]]

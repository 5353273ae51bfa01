"""What the network sees: a population's last years, boiled down to a jump-off and a few numbers an age.

`estimates` makes each number from counts. This module lists them, and gives each a scale of about 1.
"""

from typing import NamedTuple

import numpy as np

from mortlab.models.panelnet.estimates import (
    BROAD,
    DECADE,
    LAGS,
    NEAR,
    ONE_AGE,
    SPANS,
    USUAL_VOLATILITY,
    WINDOW,
    Pooling,
    cohort_residuals,
    log_ratio,
    relative_level,
    trends,
)
from mortlab.models.panelnet.standard import AGES, Standard

LIMIT = 4.0  # inputs have a scale of about 1 and are clipped here, so nothing is extrapolated far

# The inputs in order, by the groups that an ablation can leave out.
INPUTS = {
    "age and sex": ("age", "infant", "young adult", "very old", "sex"),
    "size": ("deaths", "years known", "volatility"),
    "level": ("gap", "gap at all ages", "own age", "best year"),
    "slopes": tuple(f"{pool}slope {span}" for pool in ("", "broad ") for span in SPANS),
    "shocks": ("last year", "year before", "last year nearby"),
    "other sex": ("has other", "other gap", "other last year", *(f"other slope {span}" for span in SPANS)),
    "cohort": (
        "leaving cohort",
        "cohort known",
        "cohort residual",
        "cohort gap",
        "cohort slope 10",
        "cohort slope 20",
        "midway slope 10",
    ),
    "horizon": ("log horizon",),
}
NAMES = tuple(name for names in INPUTS.values() for name in names)
BY_AGE = NAMES[: NAMES.index("cohort known")]  # these do not depend on the horizon

# The jump-off follows the last two or three years, and an age counts as known if the last ten have it.
LATELY = np.exp(-LAGS / 2.5)
KNOWN_WITHIN = 10

# How far a yearly trend is expected to stand from the standard's, and nearby ages' from the broad one.
BROAD_SLOPE_SD, NEAR_SLOPE_SD = 0.02, 0.01

# How each ratio of actual to expected deaths is pooled and shrunk.
RECENT_LEVEL = Pooling(width=4, prior=200)
OWN_AGE = Pooling(width=ONE_AGE, prior=100)
ANY_YEAR = Pooling(width=BROAD, prior=500)
ONE_YEAR = Pooling(width=BROAD, prior=1000)
ONE_YEAR_NEARBY = Pooling(width=2, prior=500)


class Scale(NamedTuple):
    """An input is its value's distance from `centre`, in units of `size`."""

    centre: float
    size: float

    def of(self, values: np.ndarray) -> np.ndarray:
        return (values - self.centre) / self.size


AGE = Scale(60, 25)
INFANCY = Scale(0, 2)
YOUTH = Scale(24, 10)  # the accident hump
GREAT_AGE = Scale(80, 10)
LOG_DEATHS = Scale(5, 2)  # at one age in one year
YEARS_KNOWN = Scale(WINDOW, 10)
SEX_CODES = np.array([-1, 1, 0])  # female, male and total
USUAL_HORIZON = 6

# The usual sizes of the inputs that are differences in log rates, or in their yearly change.
GAP_SIZE, SEX_GAP_SIZE = 0.3, 0.15
OWN_AGE_SIZE, COHORT_SIZE = 0.03, 0.02
BEST_YEAR_SIZE, YEAR_SIZE, YEAR_NEARBY_SIZE = 0.04, 0.015, 0.02
SLOPE_SIZE = 0.01
LOG_VOLATILITY_SIZE = 0.5
COHORT_GAP_SIZE = 0.5  # in units of GAP_SIZE

# Children's rates say little about the adults that they will become, or about the population as a whole.
GROWING_UP = Scale(5, 25)
ADULT_WEIGHT = np.interp(AGES, [20, 50], [0.1, 1]).astype(np.float32)


class Windows(NamedTuple):
    """Histories, with counts shaped [window, lag, age]: lag 0 is `year`, and unknown cells are zero.

    `sex` indexes female, male and total. `other` is the window of the other sex, or -1.
    """

    deaths: np.ndarray
    exposure: np.ndarray
    sex: np.ndarray
    year: np.ndarray
    other: np.ndarray


class Reading(NamedTuple):
    """Log rates to start from and the standard's drift, [window, age], and the inputs named in `BY_AGE`."""

    jump_off: np.ndarray
    drift: np.ndarray
    known: np.ndarray
    by_age: np.ndarray

    def inputs(self, window: np.ndarray, age: np.ndarray, horizon: np.ndarray) -> np.ndarray:
        """One row of the inputs in `NAMES` for each window, age and horizon."""
        here = self.by_age[window, age]
        # Those who will be this old at the horizon are younger now, and may not be in the data at all.
        younger, midway = np.maximum(age - horizon, 0), np.maximum(age - horizon // 2, 0)
        seen = self.known[window, younger] * np.clip(GROWING_UP.of(younger), 0, 1)

        def along_cohort(name: str, at: np.ndarray) -> np.ndarray:
            column = BY_AGE.index(name)
            return self.by_age[window, at, column] - here[:, column]

        ahead = [
            seen - 1,
            seen * self.by_age[window, younger, BY_AGE.index("leaving cohort")],
            seen * along_cohort("gap", younger) / COHORT_GAP_SIZE,
            seen * along_cohort("slope 10", younger),
            seen * along_cohort("slope 20", younger),
            self.known[window, midway] * along_cohort("slope 10", midway),
            np.log(horizon / USUAL_HORIZON),
        ]
        return np.concatenate([here, np.stack(ahead, axis=1, dtype=np.float32)], axis=1)


def read_windows(windows: Windows, standard: Standard) -> Reading:
    """Each window's jump-off and inputs."""
    deaths, exposure, sex = windows.deaths, windows.exposure, windows.sex
    typical, drift = standard.at(sex, windows.year), standard.drift[sex]
    expected = exposure * np.exp(typical[:, None] - drift[:, None] * LAGS[:, None])
    rough = relative_level(deaths, expected)
    expected *= np.exp(rough)[:, None]

    no_slope = np.zeros((len(SPANS), 1, 1), np.float32)
    broad, volatility = trends(deaths, expected, BROAD, no_slope, BROAD_SLOPE_SD)
    slopes, _ = trends(deaths, expected, NEAR, broad, NEAR_SLOPE_SD)
    expected *= np.exp(-slopes[1][:, None] * LAGS[:, None])
    refined = relative_level(deaths, expected)
    expected *= np.exp(refined)[:, None]
    recent = log_ratio(LATELY @ deaths, LATELY @ expected, RECENT_LEVEL)
    gap = rough + refined + recent

    def surprise(lag: int, pooling: Pooling) -> np.ndarray:
        return log_ratio(deaths[:, lag], expected[:, lag] * np.exp(recent), pooling)

    last_year = surprise(0, ONE_YEAR) / YEAR_SIZE
    known = exposure[:, :KNOWN_WITHIN].sum(axis=1) > 0
    adults = known * ADULT_WEIGHT
    yearly_deaths = DECADE @ expected / (DECADE @ (exposure > 0) + 1e-3)
    each_year = log_ratio(deaths, exposure * np.exp(typical + gap)[:, None], ANY_YEAR)
    own = {
        "age": AGE.of(AGES),
        "infant": np.exp(-INFANCY.of(AGES)),
        "young adult": np.exp(-(YOUTH.of(AGES) ** 2)),
        "very old": np.maximum(GREAT_AGE.of(AGES), 0),
        "sex": SEX_CODES[sex, None],
        "deaths": LOG_DEATHS.of(np.log(yearly_deaths + 1)),
        "years known": YEARS_KNOWN.of((exposure > 0).any(axis=2).sum(axis=1, keepdims=True)),
        "volatility": np.log(volatility / USUAL_VOLATILITY) / LOG_VOLATILITY_SIZE,
        "gap": gap / GAP_SIZE,
        "gap at all ages": ((gap * adults).sum(axis=1) / (adults.sum(axis=1) + 1e-6))[:, None] / GAP_SIZE,
        "own age": log_ratio(DECADE @ deaths, DECADE @ expected, OWN_AGE) / OWN_AGE_SIZE,
        # After a crisis, rates tend to return to the best that the population has known.
        "best year": each_year.min(axis=1) / BEST_YEAR_SIZE,
        "last year": last_year,
        "year before": surprise(1, ONE_YEAR) / YEAR_SIZE,
        "last year nearby": surprise(0, ONE_YEAR_NEARBY) / YEAR_NEARBY_SIZE,
    }
    paired = (windows.other >= 0)[:, None]
    cohorts = cohort_residuals(deaths, expected, windows.other)
    own |= {
        "has other": paired - 1,
        "other gap": paired * (gap[windows.other] - gap) / SEX_GAP_SIZE,
        "other last year": paired * last_year[windows.other],
        "leaving cohort": cohorts / COHORT_SIZE,
    }
    for span, near, wide in zip(SPANS, slopes / SLOPE_SIZE, broad / SLOPE_SIZE, strict=True):
        own[f"slope {span}"], own[f"broad slope {span}"] = near, wide
        own[f"other slope {span}"] = paired * (near[windows.other] - near)

    by_age = np.empty((*gap.shape, len(BY_AGE)), np.float32)
    for column, name in enumerate(BY_AGE):
        by_age[..., column] = own[name]
    return Reading(typical + gap, drift, known, by_age.clip(-LIMIT, LIMIT, out=by_age))

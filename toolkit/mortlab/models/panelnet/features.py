"""What the network sees: a population's last years, boiled down to a jump-off and a few numbers an age.

Everything is estimated from counts and shrunk towards a coarser estimate, so a small population, a gap or a
missing age gives a vaguer number, never a wild one.
"""

from typing import NamedTuple

import numpy as np

from mortlab.models.panelnet.standard import AGES, Standard, kernel

WINDOW = 20  # years of history that are read
LAGS = np.arange(WINDOW, dtype=np.float32)
SPANS = (5, 10, 20)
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
        # Children's rates say little about the adults that they will become.
        seen = self.known[window, younger] * np.clip((younger - 5) / 25, 0, 1)

        def along_cohort(name: str, at: np.ndarray) -> np.ndarray:
            column = BY_AGE.index(name)
            return self.by_age[window, at, column] - here[:, column]

        ahead = [
            seen - 1,
            seen * self.by_age[window, younger, BY_AGE.index("leaving cohort")],
            seen * 2 * along_cohort("gap", younger),
            seen * along_cohort("slope 10", younger),
            seen * along_cohort("slope 20", younger),
            self.known[window, midway] * along_cohort("slope 10", midway),
            np.log(horizon / 6),
        ]
        return np.concatenate([here, np.stack(ahead, axis=1, dtype=np.float32)], axis=1)


def read_windows(windows: Windows, standard: Standard) -> Reading:
    """Each window's jump-off and inputs."""
    deaths, exposure, sex = windows.deaths, windows.exposure, windows.sex
    typical, drift = standard.at(sex, windows.year), standard.drift[sex]
    expected = exposure * np.exp(typical[:, None] - drift[:, None] * LAGS[:, None])
    rough = _relative_level(deaths, expected)
    expected *= np.exp(rough)[:, None]

    broad, volatility = _slopes(deaths, expected, 12, np.zeros((len(SPANS), 1, 1), np.float32), 0.02)
    slopes, _ = _slopes(deaths, expected, 3, broad, 0.01)
    expected *= np.exp(-slopes[1][:, None] * LAGS[:, None])
    refined = _relative_level(deaths, expected)
    expected *= np.exp(refined)[:, None]
    lately = np.exp(-LAGS / 2.5)
    recent = _log_ratio(lately @ deaths, lately @ expected, 4, 200)
    gap = rough + refined + recent

    decade = np.exp(-LAGS / 5)
    last_year = _log_ratio(deaths[:, 0], expected[:, 0] * np.exp(recent), 12, 1000) / 0.015
    known = exposure[:, :10].sum(axis=1) > 0
    adults = known * np.interp(AGES, [20, 50], [0.1, 1]).astype(np.float32)
    own = {
        "age": (AGES - 60) / 25,
        "infant": np.exp(-AGES / 2),
        "young adult": np.exp(-(((AGES - 24) / 10) ** 2)),
        "very old": np.maximum(AGES - 80, 0) / 10,
        "sex": np.array([-1, 1, 0])[sex, None],
        "deaths": (np.log(decade @ expected / (decade @ (exposure > 0) + 1e-3) + 1) - 5) / 2,
        "years known": ((exposure > 0).any(axis=2).sum(axis=1, keepdims=True) - WINDOW) / 10,
        "volatility": 2 * np.log(volatility / 0.025),
        "gap": gap / 0.3,
        "gap at all ages": ((gap * adults).sum(axis=1) / (adults.sum(axis=1) + 1e-6))[:, None] / 0.3,
        "own age": _log_ratio(decade @ deaths, decade @ expected, 0.1, 100) / 0.03,
        # After a crisis, rates tend to return to the best that the population has known.
        "best year": _log_ratio(deaths, exposure * np.exp(typical + gap)[:, None], 12, 500).min(axis=1)
        / 0.04,
        "last year": last_year,
        "year before": _log_ratio(deaths[:, 1], expected[:, 1] * np.exp(recent), 12, 1000) / 0.015,
        "last year nearby": _log_ratio(deaths[:, 0], expected[:, 0] * np.exp(recent), 2, 500) / 0.02,
    }
    paired = (windows.other >= 0)[:, None]
    cohorts = _cohort_residuals(deaths, expected, windows.other)
    own |= {
        "has other": paired - 1,
        "other gap": paired * (gap[windows.other] - gap) / 0.15,
        "other last year": paired * last_year[windows.other],
        "leaving cohort": cohorts / 0.02,
    }
    for span, near, wide in zip(SPANS, slopes / 0.01, broad / 0.01, strict=True):
        own[f"slope {span}"], own[f"broad slope {span}"] = near, wide
        own[f"other slope {span}"] = paired * (near[windows.other] - near)

    by_age = np.empty((*gap.shape, len(BY_AGE)), np.float32)
    for column, name in enumerate(BY_AGE):
        by_age[..., column] = own[name]
    return Reading(typical + gap, drift, known, by_age.clip(-LIMIT, LIMIT, out=by_age))


def _pool(counts: np.ndarray, width: float) -> np.ndarray:
    return (counts.reshape(-1, len(AGES)) @ kernel(width)).reshape(counts.shape)


def _log_ratio(
    deaths: np.ndarray, expected: np.ndarray, width: float, prior: float | np.ndarray
) -> np.ndarray:
    """Log of actual over expected deaths at nearby ages, shrunk to zero by `prior` imaginary deaths."""
    return np.log((_pool(deaths, width) + prior) / (_pool(expected, width) + prior))


def _relative_level(deaths: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """The recent log ratio by age, in ever finer detail for as long as the deaths can support it."""
    weights = np.exp(-LAGS / 5)
    deaths, expected = weights @ deaths, weights @ expected
    # Populations differ more in the shape of their young ages, so less evidence is asked for there.
    doubt = np.interp(AGES, [0, 1, 20, 50], [0.03, 0.2, 0.3, 1]).astype(np.float32)
    level = np.zeros_like(deaths)
    for width, prior in ((1000, 0.5), (12, 10), (6, 30), (3, 150), (1.5, 1000), (0.1, 2000)):
        level += _log_ratio(deaths, expected * np.exp(level), width, prior * doubt)
    return level


def _slopes(
    deaths: np.ndarray, expected: np.ndarray, width: float, prior: np.ndarray, prior_sd: float
) -> tuple[np.ndarray, np.ndarray]:
    """Yearly change beyond the standard's over each span, and the size of the yearly jolts about it."""
    pooled = _pool(expected, width)
    ratio = np.log((_pool(deaths, width) + 0.5) / (pooled + 0.5))
    precision = pooled / (1 + 0.02**2 * pooled)  # even a huge population has good and bad years
    powers = np.stack([(span > LAGS) * (-LAGS) ** power for power in range(3) for span in SPANS])
    s0, s1, s2 = np.split(np.moveaxis(powers @ precision, 1, 0), 3)
    t0, t1 = np.split(np.moveaxis(powers[: 2 * len(SPANS)] @ (precision * ratio), 1, 0), 2)
    s0 = s0 + 1e-6
    slopes = (t1 - s1 * t0 / s0 + prior / prior_sd**2) / (s2 - s1**2 / s0 + 1 / prior_sd**2)

    weight = np.minimum(precision[:, 1:], precision[:, :-1]) * np.exp(-LAGS[:-1, None] / 10)
    jolts = (ratio[:, :-1] - ratio[:, 1:] - slopes[-1][:, None]) ** 2 - 1.4 / (pooled[:, 1:] + 1)
    variance = ((weight * jolts).sum(axis=1) + 2000 * 0.025**2) / (weight.sum(axis=1) + 2000)
    return slopes, np.sqrt(np.maximum(variance, 0.01**2))


def _cohort_residuals(deaths: np.ndarray, expected: np.ndarray, other: np.ndarray) -> np.ndarray:
    """How far the cohort now at each age has stood from its neighbours, in both sexes if there are two."""
    years = 10
    deaths, expected = deaths[:, :years], expected[:, :years]
    expected = expected * np.exp(_log_ratio(deaths, expected, 4, 20))
    damping = 1 / (1 + 0.02**2 * expected)
    sums = np.zeros((2, len(deaths), len(AGES)), np.float32)
    for lag in range(years):
        for total, term in zip(sums, (deaths[:, lag] - expected[:, lag], expected[:, lag]), strict=True):
            total[:, lag:] += (0.9**lag * damping[:, lag] * term)[:, : len(AGES) - lag]
    excess, weight = sums + 0.7 * (other >= 0)[:, None] * sums[:, other]
    return excess / (weight + 1 / 0.025**2)

"""Kannisto's logistic curve for the oldest ages, fitted to many schedules of rates at once."""

import numpy as np

PIVOT = 80  # logit mu(x) = log A + B (x - 80)
LOWEST = np.array([-30.0, 0.0])  # of log A and B. The HMD keeps A and B within [0, 5].
HIGHEST = np.array([np.log(5), 5.0])
MAX_STEPS = 200
TOLERANCE = 1e-6


def curve(parameters: np.ndarray, ages: np.ndarray) -> np.ndarray:
    """Rates at mid-age, [schedule, age], from log A and B, [schedule, 2]."""
    return 1 / (1 + np.exp(-parameters @ _design(ages).T))


def fit(deaths: np.ndarray, exposure: np.ndarray, ages: np.ndarray) -> np.ndarray:
    """Poisson estimates of log A and B for each row of [schedule, age]; NaN where they do not converge.

    Fisher scoring starts from a weighted line through the logits of the row's own rates.
    """
    design = _design(ages)
    used = np.isfinite(deaths) & (exposure > 0)
    deaths, exposure = np.where(used, deaths, 0), np.where(used, exposure, 0)
    fitted = np.full((len(deaths), 2), np.nan)
    rows = np.flatnonzero((deaths > 0).sum(axis=1) >= 2)
    deaths, exposure = deaths[rows], exposure[rows]
    with np.errstate(all="ignore"):  # a row that overflows ends as NaN
        rate = np.clip(deaths / np.where(exposure > 0, exposure, 1), 1e-6, 0.9)
        weight = deaths * (1 - rate) ** 2
        line = _solve(weight, (weight * np.log(rate / (1 - rate))) @ design, design)
        current = np.clip(line, LOWEST, HIGHEST)
        for count in range(MAX_STEPS):
            step = _scoring_step(current, deaths, exposure, ages)
            # Full steps can circle the optimum of a curve that fits badly; shorter ones settle.
            moved = np.clip(current + step / (1 + count // 10), LOWEST, HIGHEST)
            size = np.abs(step).max(axis=1)
            fitted[rows[size < TOLERANCE]] = moved[size < TOLERANCE]
            going = size >= TOLERANCE
            if not going.any():
                break
            rows, current, deaths, exposure = rows[going], moved[going], deaths[going], exposure[going]
    return fitted


def stationary_counts(rate: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Deaths and exposures of a population that lives by these rates: the weights for rates alone."""
    hazard = np.nan_to_num(rate)
    exposure = np.exp(hazard - hazard.cumsum(axis=-1)) / (1 + hazard / 2)
    return rate * exposure, exposure


def _design(ages: np.ndarray) -> np.ndarray:
    return np.column_stack([np.ones(len(ages)), ages + 0.5 - PIVOT])


def _scoring_step(
    current: np.ndarray, deaths: np.ndarray, exposure: np.ndarray, ages: np.ndarray
) -> np.ndarray:
    design, mu = _design(ages), curve(current, ages)
    expected, slack = exposure * mu, 1 - mu
    score, weight = ((deaths - expected) * slack) @ design, expected * slack**2
    step = _solve(weight, score, design)
    held = ((current <= LOWEST) & (score < 0)) | ((current >= HIGHEST) & (score > 0))
    if (bound := held.any(axis=1)).any():  # one parameter rests on its bound, so the other moves alone
        step[bound] = np.where(held[bound], 0, score[bound] / (weight[bound] @ design**2))
    return step / np.maximum(np.abs(step) @ [1, 10], 1)[:, None]


def _solve(weight: np.ndarray, right: np.ndarray, design: np.ndarray) -> np.ndarray:
    """Each row's weighted normal equations. Written out, since one singular row must not stop the rest."""
    a, b, c = (weight @ design[:, 1:] ** np.arange(3)).T
    solution = np.column_stack([c * right[:, 0] - b * right[:, 1], a * right[:, 1] - b * right[:, 0]])
    return solution / (a * c - b * b)[:, None]

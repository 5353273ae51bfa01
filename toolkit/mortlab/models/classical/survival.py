"""The life expectancy that some models match: at the first age, with a constant hazard within each age."""

import numpy as np

MAX_STEPS = 40
TOLERANCE = 1e-7  # years


def expectancy(rate: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """The years lived within the ages on the last axis, and beyond them only if the last group is open."""
    rate = np.maximum(rate, np.where(np.isinf(widths), 0.02, 1e-12))
    hazard = rate * widths
    before = np.concatenate([np.zeros_like(hazard[..., :1]), hazard[..., :-1].cumsum(axis=-1)], axis=-1)
    return (np.exp(-before) * -np.expm1(-hazard) / rate).sum(axis=-1)


def match_expectancy(
    level: np.ndarray, loading: np.ndarray, index: np.ndarray, target: np.ndarray, widths: np.ndarray
) -> np.ndarray:
    """For each year, the k near `index` at which exp(level + loading k) has the `target` life expectancy.

    Where there is none, as can happen if the loadings have both signs, the year keeps its `index`.
    """

    def gap(k: np.ndarray) -> np.ndarray:
        return expectancy(np.exp(level + loading * k[:, None]), widths) - target

    unit = 1 / np.abs(loading).max()  # a step in k that moves no log rate by more than 1
    k = index.copy()
    for _ in range(MAX_STEPS):
        missed = gap(k)
        if np.abs(missed).max() < TOLERANCE:
            break
        slope = (gap(k + 1e-6 * unit) - missed) / 1e-6
        k -= unit * np.clip(missed / np.where(slope == 0, np.inf, slope), -0.5, 0.5)
    return np.where((np.abs(gap(k)) < 1e3 * TOLERANCE) & (np.abs(k - index) < 3 * unit), k, index)

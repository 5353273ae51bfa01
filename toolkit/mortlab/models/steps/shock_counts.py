"""The counts that shocks are read from. Rates without exposures get some that match their noise."""

import numpy as np

from mortlab.data.panel import Panel

LARGEST_COHORT = 3e6  # what smoothed rates, which show no noise, are taken to rest on
WIDEST_GROUP = 10  # years of age that an open group is taken to span


def filled_counts(panel: Panel) -> tuple[np.ndarray, np.ndarray]:
    """Deaths and exposures, [population, year, age], that are zero where the rate is unknown."""
    exposure = np.where(panel.observed, panel.exposure, 0)
    for population in np.flatnonzero(np.isnan(exposure).any(axis=(1, 2))):
        implied = _implied_exposure(panel.rate[population], np.minimum(panel.age_widths, WIDEST_GROUP))
        exposure[population] = np.where(np.isnan(exposure[population]), implied, exposure[population])
    return np.nan_to_num(panel.rate) * exposure, exposure


def _implied_exposure(rate: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """The stationary population whose Poisson noise would make rates, [year, age], jump as they do."""
    mean = np.nansum(rate, axis=0) / np.maximum(np.isfinite(rate).sum(axis=0), 1)
    hazard = mean * widths
    lives = widths * np.exp(np.maximum(hazard / 2 - hazard.cumsum(), -10))
    # On the scale of its root, a Poisson count has the variance 1/4, and so a change has 1/2.
    roots = np.sqrt(rate[np.isfinite(rate).any(axis=1)] * lives)
    jumps = np.diff(roots, axis=0)
    known = np.isfinite(jumps) & (mean > 0)
    jumps, usual = np.where(known, jumps, 0), known * np.sqrt(mean * lives)
    # Trends and shocks move all ages together. What is left is noise.
    common = (jumps * usual).sum(axis=1) / ((usual**2).sum(axis=1) + 1e-300)
    freedom = np.maximum(known.sum(axis=1) - 1, 0).sum()
    variance = ((jumps - common[:, None] * usual) ** 2).sum() / max(freedom, 1)
    return lives / max(2 * variance, 1 / LARGEST_COHORT)

"""How many people lie behind rates that come without exposures."""

from dataclasses import replace

import numpy as np

from mortlab.data.panel import Panel

BANDWIDTH = 4  # years of age over which the evidence is shared
LARGEST_EXPOSURE = 3e6  # at one age: what smoothed rates, which show no noise, are taken to rest on
SPARSE_FROM = 95  # even a nation has zeros at the oldest ages


def with_counts_for_zeros(panel: Panel) -> tuple[Panel, np.ndarray]:
    """The panel with implied counts where rates alone are mostly zero at some age, and which those are.

    A stand-in for so many zeros would set the age's level, and far too high. Counts can leave them as zeros.
    """
    mostly_zero = 2 * (panel.rate == 0).sum(axis=1) > panel.observed.sum(axis=1)
    chosen = ~panel.has_counts & mostly_zero[:, panel.ages < SPARSE_FROM].any(axis=1)
    if not chosen.any():
        return panel, chosen
    exposure = np.where(chosen[:, None, None], implied_exposure(panel), panel.exposure)
    deaths = np.where(chosen[:, None, None], panel.rate * exposure, panel.deaths)
    return replace(panel, deaths=deaths, exposure=exposure), chosen


def implied_exposure(panel: Panel) -> np.ndarray:
    """The exposures, with each that is missing beside a rate set so that Poisson noise explains the rates."""
    exposure = panel.exposure.copy()
    lacking = panel.observed & np.isnan(exposure)
    for population in np.flatnonzero(lacking.any(axis=(1, 2))):
        by_age = _from_noise(panel.rate[population], panel.ages, np.minimum(panel.age_widths, 5))
        exposure[population] = np.where(lacking[population], by_age, exposure[population])
    return exposure


def _from_noise(rate: np.ndarray, ages: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """A Poisson rate has the variance rate / exposure, and exposures fall with age as survivors do."""
    mean = np.nansum(rate, axis=0) / np.maximum(np.isfinite(rate).sum(axis=0), 1)
    hazard = mean * widths
    survivors = widths * np.exp(np.maximum(hazard / 2 - hazard.cumsum(), -10))
    jumps, level = np.diff(rate, axis=0), rate[1:] + rate[:-1]
    telling = level > 0
    noise = np.where(telling, jumps**2 / np.where(telling, level, 1), 0).sum(axis=0) * survivors
    near = np.exp(-np.abs(ages[:, None] - ages) / BANDWIDTH)
    inverse = near @ noise / np.maximum(near @ telling.sum(axis=0), 1e-30)
    return survivors / np.maximum(inverse, 1 / LARGEST_EXPOSURE)

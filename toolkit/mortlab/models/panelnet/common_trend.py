"""The long run of weights that have no estimated pace: the networks' forecast whole, then a common trend."""

import numpy as np

from mortlab.models.panelnet.standard import AGES, Standard, smooth

FADE = 0.88  # of a population's own trend and wrinkles, each year beyond the networks' reach
SLOWEST_DECLINE = 0.002  # a year, at any age
TREND_YEARS = 5  # the last of the networks' years, which give the population's own trend
COMMON_SMOOTHING, OWN_SMOOTHING, WRINKLE_WIDTH = 12, 10, 8  # years of age
ADULT_SHARE = np.interp(AGES, [25, 35], [0, 1])


def continued(direct: np.ndarray, length: int, standard: Standard, known: np.ndarray) -> np.ndarray:
    """One population's log rates, [year, age], for `length` years, of which `direct` has the first.

    Its trend fades into one that both sexes share, and the cohorts' marks wear off where they stand.
    """
    if length <= len(direct):
        return direct[:length]
    years = np.arange(1, length - len(direct) + 1)[:, None]
    common = common_change(standard)
    span = min(TREND_YEARS, len(direct) - 1)
    own = smooth((direct[-1] - direct[-1 - span]) / span - common, OWN_SMOOTHING, known)
    gap = direct[-1] - standard.level.mean(axis=0)
    wrinkles = (gap - smooth(gap, WRINKLE_WIDTH, known)) * ADULT_SHARE
    further = years * common + (1 - FADE**years) * (own * FADE / (1 - FADE) - wrinkles)
    return np.concatenate([direct, direct[-1] + further])


def common_change(standard: Standard) -> np.ndarray:
    """The yearly change in log rate, by age, that every population reaches in the end."""
    return np.minimum(smooth(standard.drift.mean(axis=0), COMMON_SMOOTHING), -SLOWEST_DECLINE)

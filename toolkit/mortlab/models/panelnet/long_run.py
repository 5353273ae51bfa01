"""One smooth surface from the jump-off onwards: the networks' forecast gives way to the long-run pace."""

import numpy as np

from mortlab.models.panelnet.standard import AGES, ease, smooth

WRINKLE_WIDTH = 3  # years of age: what is finer than this is a cohort's mark, or noise
WRINKLES_KEPT = 0.25  # the share of the networks' reach for which it is kept whole
ADULT_SHARE = ease(AGES, 15, 35)  # the corners in a schedule are real only in childhood and youth

RISING_FROM, RISING_BY = 35, 10  # from this age rates rise, once the jump-off is this many years behind
ORDERED_SHARE = ease(AGES, 10, 20)  # of the correction to the order of the sexes
SEX_GAP_SOFTNESS = 0.02  # of log rates

# Before old age, a population that strays from the pace has tended to come back, so its errors grow slowly.
SETTLING_AFTER = 10  # years
SETTLING_POWER = 0.4 * (1 - ease(AGES, 50, 70))  # taken off the power of the horizon by which errors grow


def blend(
    direct: np.ndarray, pace: np.ndarray, reach: int, usual: np.ndarray, known: np.ndarray
) -> np.ndarray:
    """One population's log rates, [year, age], for as many years as `pace` has.

    `direct` is the networks' forecast for up to `reach` of those years, `pace` the long run's change in each
    year, and `usual` the standard's log rates. Each year's change moves from the networks' to the long run's
    over `reach` years. The cohorts' marks stay on their diagonals, and have worn off by then.
    """
    years = np.arange(1, len(direct) + 1)[:, None]
    wrinkles = ADULT_SHARE * (direct - usual - smooth(direct - usual, WRINKLE_WIDTH, known))
    even, changes = direct - wrinkles, pace.copy()
    changes[0] = even[0]
    own = np.s_[1 : len(direct)]
    changes[own] += (1 - ease(years[own], 0, reach)) * (np.diff(even, axis=0) - pace[own])
    surface = changes.cumsum(axis=0)
    surface[: len(direct)] += (1 - ease(years, WRINKLES_KEPT * reach, reach)) * wrinkles
    return surface


def settling(steps: np.ndarray) -> np.ndarray:
    """The factor on the calibrated scale so many years ahead, with a last axis added for age."""
    beyond = (1 + (steps / SETTLING_AFTER) ** 4) ** (1 / 4)  # the larger of 1 and the ratio, with no corner
    return beyond[..., None] ** -SETTLING_POWER


def sex_correction(gap: np.ndarray, gap_now: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """What the `gap` of male over female log rates, [year, age], lacks to stay above zero, without a corner.

    At ages where men start below women, it only keeps them from falling further.
    """
    room = gap - np.minimum(gap_now, 0)
    lacking = SEX_GAP_SOFTNESS * np.logaddexp(0, -room / SEX_GAP_SOFTNESS)
    # Just after the jump-off, the rounding of the corner would move rates that are in order.
    rounding = lacking - np.maximum(-room, 0)
    return ORDERED_SHARE * (lacking - rounding * (1 - ease(steps, 0, RISING_BY))[:, None])


def rising(log_rate: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Level out, a tenth each year, any dips in the adult ages."""
    adult = log_rate[..., RISING_FROM:]
    from_below = np.fmax.accumulate(adult, axis=-1)
    from_above = np.fmin.accumulate(adult[..., ::-1], axis=-1)[..., ::-1]
    share = np.minimum(steps / RISING_BY, 1)[..., None]
    adult = (1 - share) * adult + share * (from_below + from_above) / 2
    return np.concatenate([log_rate[..., :RISING_FROM], adult], axis=-1)

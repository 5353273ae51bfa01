"""Whether the last years of a panel look like a shock, from which a forecast should not start."""

import numpy as np
import pandas as pd

from mortlab.data.panel import Panel

AGES = (55, 89)  # many deaths, so little noise
RECENT_YEARS = 4
TREND_YEARS = 20
FEWEST_TREND_YEARS = 5
SMALLEST_RISE = 0.05
DEVIATIONS = 2.5


def shock_years(panel: Panel) -> list[int]:
    """Those of the last four years in which at least a third of the populations stand far above trend."""
    ages = (panel.ages >= AGES[0]) & (panel.ages <= AGES[1])
    log_rate = panel.log_rate()[:, :, ages if ages.any() else slice(None)]
    recent = panel.years[-RECENT_YEARS:]
    shocked, present = np.zeros(len(recent)), np.zeros(len(recent))
    for surface in log_rate[:, -(RECENT_YEARS + TREND_YEARS) :]:
        frame = pd.DataFrame(surface, panel.years[-len(surface) :])
        level = (frame - frame.mean()).mean(axis=1).dropna()  # centred, so that a missing age moves nothing
        present += np.isin(recent, level.index)
        shocked += np.isin(recent, _above_trend(level, recent))
    return [int(year) for year in recent[(shocked > 0) & (3 * shocked >= present)]]


def shock_warning(panel: Panel) -> str | None:
    """What to tell the user, if there is a shock."""
    if not (years := shock_years(panel)):
        return None
    span = f"{years[0]}-{years[-1]}" if len(years) > 1 else str(years[0])
    return (
        f"Death rates in {span} stand far above their trend, as in a pandemic, and a forecast may carry "
        f"that forward. To leave them out, add --exclude-years {span}."
    )


def _above_trend(level: pd.Series, recent: np.ndarray) -> list[int]:
    """From the first recent jump in the mean log rate, the years that stay that far above the old trend."""
    steps = (level.diff() / level.index.to_series().diff()).dropna()
    for year in steps.index.intersection(recent):
        before = steps[steps.index < year]
        if len(before) < FEWEST_TREND_YEARS:
            continue
        drift = before.mean()
        limit = max(SMALLEST_RISE, DEVIATIONS * 1.4826 * (before - before.median()).abs().median())
        if steps[year] - drift > limit:
            base = before.index[-1]
            excess = level - level[base] - drift * (level.index - base)
            return list(level.index[(level.index >= year) & (excess > limit)])
    return []

"""From counts of people to the years that they lived."""

import numpy as np

NOTES = {
    "population": "population counts taken as exposures (--population)",
    "mid-year": "mid-year or mean populations taken as exposures (--population)",
    "january": "exposure is the mean of the populations on 1 January of the year and of the next "
    "(--population)",
    "december": "exposure is the mean of the populations on 31 December of the year and of the one before "
    "(--population)",
    "birth-year": "exposure at age x is the mean of the populations who reach x and x + 1 in the year "
    "(--population)",
}


def exposure(grids: dict[str, np.ndarray], ages: np.ndarray, widths: np.ndarray) -> np.ndarray | None:
    """Exposures, [year, age], from whichever counts there are. Stated exposures come first."""
    found = [grids["exposure"]] if "exposure" in grids else []
    if "january" in grids or "december" in grids:
        found.append(_between_counts(grids.get("january"), grids.get("december")))
    if "birth-year" in grids:
        found.append(_by_age(grids["birth-year"], ages, widths))
    for other in found[1:]:
        found[0] = np.where(np.isnan(found[0]), other, found[0])
    return found[0] if found else None


def _between_counts(january: np.ndarray | None, december: np.ndarray | None) -> np.ndarray:
    """One year's end is the next one's start, unless both are given."""
    unknown = np.full_like(december if january is None else january, np.nan)
    start, end = (unknown if counts is None else counts for counts in (january, december))
    earlier, later = np.vstack([unknown[:1], end[:-1]]), np.vstack([start[1:], unknown[:1]])
    return (np.where(np.isnan(start), earlier, start) + np.where(np.isnan(end), later, end)) / 2


def _by_age(mean: np.ndarray, ages: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """Those who reach x in the year live half of their time at x - 1. The newborn live it all at 0.

    In a group, one year's share moves. In an open group its first year is estimated from the two ages before.
    """
    first_year = mean / widths
    if np.isinf(widths[-1]) and len(widths) > 2:
        with np.errstate(divide="ignore", invalid="ignore"):
            trend = np.where(first_year[:, -3] > 0, first_year[:, -2] ** 2 / first_year[:, -3], 0)
        first_year[:, -1] = np.minimum(trend, mean[:, -1])
    beyond = np.full((len(mean), 1), 0 if np.isinf(widths[-1]) else np.nan)
    return mean - np.where(ages == 0, 0, first_year) / 2 + np.hstack([first_year[:, 1:], beyond]) / 2

"""A base table and a scale of improvement, as probabilities of death by year."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from mortlab.data.reading.series import Series
from mortlab.errors import DataError

YEARS_AHEAD = 120  # how far a published scale is carried, since its last year holds for ever


def projected(series: list[Series], notes: list[str]) -> list[Series]:
    """The series without their scales, and with q(x, t) = q(x, t - 1) (1 - i(x, t)) after each base year."""
    kept = [part for part in series if part.statistic != "improvement"]
    scales = [part.keep(np.isfinite(part.values)) for part in series if part.statistic == "improvement"]
    bases = [part for part in kept if part.statistic == "qx" and np.isfinite(part.values).any()]
    if not (scales := [scale for scale in scales if len(scale.values)]):
        return kept
    if not bases:
        raise DataError(
            f"{scales[0].source} is a scale of improvement, not a table of mortality. Give its base table of "
            "qx with it."
        )
    for base in bases:
        fitting = [scale for scale in scales if scale.sex == base.sex]
        fitting = fitting or [scale for scale in scales if scale.sex == "total"]
        if len(fitting) > 1:
            fitting = [scale for scale in fitting if scale.country == base.country]
        if len(fitting) != 1:
            raise DataError(
                f"{base.source} needs one scale of improvement for {base.country} {base.sex}, and "
                f"{len(fitting)} are given. Give one for each sex."
            )
        kept.append(_improved(base.keep(np.isfinite(base.values)), fitting[0], notes))
    return [part for part in kept if len(part.values)]


def _improved(base: Series, scale: Series, notes: list[str]) -> Series:
    if (wild := np.abs(scale.values) >= 1).any():
        raise DataError(
            f"{scale.place(int(wild.argmax()))}: {scale.values[wild][0]:g} is too large for a yearly "
            "improvement. Write 1.5% as 0.015."
        )
    base = base.keep(base.years == base.years.max())
    first, last = int(base.years[0]), int(scale.years.max())
    if _file(base) != _file(scale):
        last = max(last, first + YEARS_AHEAD)
        notes.append("the scale's last year carried on")
    notes.append(f"the table of {first} improved by the scale")
    years = np.arange(first + 1, last + 1)
    rates = pd.Series(scale.values).groupby([scale.years, scale.ages]).last().unstack()
    rates = rates.ffill(axis=1).bfill(axis=1).reindex(years, method="nearest")
    factors = (1 - rates.reindex(columns=base.ages, method="nearest").to_numpy()).cumprod(axis=0)
    values = np.where(base.values == 1, 1, np.minimum(base.values * factors, 1))
    repeated = base.keep(np.tile(np.arange(len(base.ages)), len(years)))
    return replace(repeated, years=np.repeat(years, len(base.ages)), values=values.ravel())


def _file(part: Series) -> str:
    return re.split(", (?:sheet|table) ", part.source)[0]

"""What a column's numbers are, and in which unit. A word in a title counts only if the numbers agree."""

import numpy as np

from mortlab.data.reading import names, plausible
from mortlab.data.reading.context import Context
from mortlab.data.reading.header import HMD_HEADER
from mortlab.data.reading.layout import COUNTS
from mortlab.data.reading.table import Table
from mortlab.errors import DataError

ALIKE_BELOW = 0.05  # here q and m differ by under 3%
CLOSING_AGE = 95


def unnamed_statistic(table: Table, context: Context, ages: np.ndarray, values: np.ndarray) -> str:
    """What numbers are whose own heading does not say."""
    if context.statistic:
        return context.statistic
    if context.hmd_title and context.hint:
        return context.hint
    positive = values[values > 0]
    are_fractions = bool(len(positive)) and np.median(positive) < 0.5
    in_thousands = (context.scale or 1) > 1
    if closes(ages, values) and are_fractions and context.hint != "improvement":
        table.notes.append("numbers that end in 1 at the last age taken as qx (--statistic)")
        return "qx"
    if context.hint and not (context.hint in COUNTS and are_fractions and not in_thousands):
        return context.hint
    if not are_fractions:
        raise DataError(
            f"{table.name}: nothing in its header, title or name says what the numbers are. Pass --statistic "
            "deaths, exposure, population, rate or qx, once for each file."
        )
    as_hmd = [column.name for column in table.columns if column.name][:5] == HMD_HEADER
    if ALIKE_BELOW < positive.max() <= 1 and not as_hmd:
        raise DataError(
            f"{table.name}: nothing says whether the numbers are probabilities of death or central death "
            "rates, which differ at these ages. Pass --statistic qx for the first, as in most life tables, "
            "or --statistic rate."
        )
    table.notes.append("unnamed numbers taken as central death rates (--statistic)")
    return "rate"


def closes(ages: np.ndarray, values: np.ndarray) -> bool:
    """Whether the numbers rise to exactly 1 at the last age, in every year, as only probabilities do."""
    known = np.isfinite(values)
    last = ages[known].max(initial=0)
    return bool(
        last >= CLOSING_AGE and (values[known & (ages == last)] == 1).all() and values[known].max() == 1
    )


def people(name: str, dated: str | None, context: Context, told: str | None) -> str:
    """A population's statistic, which says when it was counted. Its column is `name`."""
    counted = (told or "").lower() or names.counted_in(name) or dated or context.counted
    return counted or "population"


def in_units(
    table: Table, statistic: str, ages: np.ndarray, values: np.ndarray, scales: tuple[float | None, ...]
) -> np.ndarray:
    """The values in people, or per person. `scales` are those of `--per`, the heading and the title."""
    given, own, titled = scales
    if statistic in ("rate", "qx"):
        scale = given or own
        if (
            not scale
            and titled
            and titled < 1
            and plausible.level(ages, values) > max(titled**-0.5, 0.02 / titled)
        ):
            scale = titled
        if scale and (given or scale < 1):
            table.notes.append(f"rates taken as per {1 / scale:,.0f} (--per)")
            return values / round(1 / scale, 9)
    elif statistic == "improvement":
        return values * (own if own and own < 1 else 1)
    elif statistic in COUNTS and (scale := own or titled) and scale > 1:
        table.notes.append(f"{statistic} taken as in thousands")
        return values * scale
    return values

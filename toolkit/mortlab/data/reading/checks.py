"""Refusing values that cannot be right, and files that do not belong together."""

import numpy as np

from mortlab.data.reading import hmd
from mortlab.data.reading.series import Series
from mortlab.errors import DataError

RADIXES = 10.0 ** np.arange(3, 8)


def check_values(series: Series) -> None:
    """Refuse impossible values, naming the first."""
    values, statistic = series.values, series.statistic
    faults = {}
    if statistic != "log_rate":
        faults["is negative. Correct it, or empty the cell to mark it as missing"] = values < 0
    if statistic not in ("rate", "log_rate"):  # deaths over no exposure give an infinite rate
        faults["is infinite. Correct it, or empty the cell to mark it as missing"] = np.isinf(values)
    if statistic == "qx":
        faults["is above 1. If these are per 1,000, say so: --per 1000"] = values > 1
    for fault, cells in faults.items():
        if cells.any():
            cell = int(cells.argmax())
            raise DataError(f"{series.place(cell)}: {statistic} {values[cell]:g} {fault}.")


def check_scale(series: Series) -> None:
    """Refuse rates that must be per some number of people."""
    young = (series.ages < 90) & np.isfinite(series.values)
    high = young & (series.values > 1)
    if high.sum() > 0.1 * young.sum():
        cell = int(high.argmax())
        raise DataError(
            f"{series.place(cell)}: {series.values[cell]:g} is too high for a death rate, and so are many "
            "more. If they are per 1,000 or the like, say so: --per 1000."
        )


def check_partners(name: str, parts: dict[str, list[Series]]) -> None:
    """Deaths need exposures, and the files of a pair must cover the same years and ages."""
    sources = {statistic: _sources(series) for statistic, series in parts.items()}
    if parts.keys() <= {"deaths"} or parts.keys() <= {"exposure"}:
        has, lacks = ("deaths", "exposures") if "deaths" in parts else ("exposures", "deaths or rates")
        raise DataError(
            f"{next(iter(sources.values()))} has {has} for {name}, but no file has their {lacks}. Give both "
            f"files, of the same country and sex, or name the column: --column {lacks[:8].split()[0]}=NAME. "
            f"{hmd.HOW_TO_GET}"
        )
    other = next(
        statistic for statistic in ("deaths", *parts) if statistic in parts and statistic != "exposure"
    )
    if "exposure" not in parts or sources[other] == sources["exposure"]:
        return
    for axis in ("years", "ages"):
        ours, theirs = (
            np.flatnonzero(np.bincount(np.concatenate([getattr(p, axis) for p in parts[s]])))
            for s in (other, "exposure")
        )
        if not np.array_equal(ours, theirs):
            raise DataError(
                f"{sources[other]} ({axis} {ours[0]}-{ours[-1]}) and {sources['exposure']} ({axis} "
                f"{theirs[0]}-{theirs[-1]}) do not match: only one has {axis[:-1]} "
                f"{np.setxor1d(ours, theirs)[0]} of {name}. One is truncated or of another edition. Get "
                f"both again, or cut them to the same {axis}. {hmd.HOW_TO_GET}"
            )


def check_counts(name: str, parts: dict[str, list[Series]], deaths: np.ndarray, exposure: np.ndarray) -> None:
    """Catch swapped files, and a life table's dx passed off as deaths. The arrays are [year, age]."""
    if "deaths" not in parts:
        return
    source = _sources(parts["deaths"])
    if (deaths >= exposure)[deaths > 0].sum() > 0.5 * max(int((deaths > 0).sum()), 4):
        raise DataError(
            f"{source}: most deaths of {name} are no fewer than their exposures. The two may be swapped, or "
            "the same file twice, or exposures may be in thousands, or this is a life table's dx and ex. "
            "Check them, or name them: --statistic, --column."
        )
    totals = np.nansum(deaths, axis=1)
    totals = totals[totals > 0]
    if (
        len(totals) > 2
        and np.ptp(deaths[deaths > 0]) > 0
        and (abs(totals[:, None] / RADIXES - 1) < 2e-4).all(0).any()
    ):
        raise DataError(
            f"{source}: the deaths of {name} add up to {totals[0]:,.0f} every year, so they are a life "
            "table's dx and not observed deaths. Give the table's mx or qx instead."
        )


def _sources(series: list[Series]) -> str:
    return " and ".join(list(dict.fromkeys(part.source for part in series))[:3])

"""The one check of what was read, whatever its source: what cannot be right, and what is doubtful."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mortlab.data.reading import hmd, plausible
from mortlab.data.reading.age_groups import Parts
from mortlab.data.reading.options import COUNTED, PEOPLE
from mortlab.data.reading.series import Series
from mortlab.errors import DataError

RADIXES = 10.0 ** np.arange(3, 8)
LONGEST_LIFE, SHORTEST_LIFE = 115, 5  # a mean age at death, and a life expectancy below age 60
COLLAPSE = 0.85  # of the lowest level of the five years before


class Cells(NamedTuple):
    """One population as read. The arrays are [year, age]. `counted`: its rates come from counts."""

    years: np.ndarray
    ages: np.ndarray
    arrays: dict[str, np.ndarray]
    counted: bool


@dataclass
class Doubts:
    """Warnings, each given once for all the populations that it concerns."""

    found: dict[str, list[str]] = field(default_factory=dict)

    def add(self, message: str, detail: str) -> None:
        """`message` has a {} for the details."""
        self.found.setdefault(message, []).append(detail)

    def messages(self) -> list[str]:
        """The warnings."""
        return [
            message.replace(
                "{}", "; ".join(details[:6]) + f"; and {len(details) - 6} more" * (len(details) > 6)
            )
            for message, details in self.found.items()
        ]


def check_values(series: Series, per: float | None) -> None:
    """Refuse impossible values, naming the first."""
    values, statistic = series.values, series.statistic
    faults = {}
    if statistic not in ("log_rate", "improvement"):
        faults["is negative. Correct it, or empty the cell to mark it as missing."] = values < 0
    if statistic not in ("rate", "log_rate"):  # deaths over no exposure give an infinite rate
        faults["is infinite. Correct it, or empty the cell to mark it as missing."] = np.isinf(values)
    if statistic == "qx" and (above := values > 1).any():
        cure = "Correct it or, if these are central death rates, say so: --column rate=NAME."
        times = plausible.level(series.ages, values)
        faults[f"is above 1. {_unit_cure(times, per) if times > 20 else cure}"] = above
    for fault, cells in faults.items():
        if cells.any():
            cell = int(cells.argmax())
            name = "population" if statistic in COUNTED else statistic
            raise DataError(f"{series.place(cell)}: {name} {values[cell]:g} {fault}")


def lacking(parts: Parts) -> str | None:
    """What a population lacks, if its series give no rates."""
    if parts.keys() & {"rate", "log_rate", "qx", "lx"} or ("deaths" in parts and parts.keys() & set(PEOPLE)):
        return None
    return "exposures" if "deaths" in parts else "deaths or rates"


def no_partner(name: str, parts: Parts) -> DataError:
    """The error for deaths without exposures, and the like."""
    statistic, series = next(iter(parts.items()))
    has = {"deaths": "deaths", "expectancy": "life expectancies", "exposure": "exposures"}.get(statistic)
    return DataError(
        f"{_sources(series)} has {has or 'populations'} for {name}, but no file has their {lacking(parts)}. "
        "Give both files, of the same country and sex, or name the column: "
        f"--column {'exposure' if statistic == 'deaths' else 'deaths'}=NAME. {hmd.HOW_TO_GET}"
    )


def check_partners(name: str, parts: Parts) -> None:
    """The files of a pair must cover the same ages, and share some years: all, in one edition of the HMD."""
    ours, theirs = _pair(parts)
    if not theirs or _sources(ours) == _sources(theirs):
        return
    one_edition = (
        "exposure" in parts
        and len({part.hmd_title and part.hmd_title.modified for part in ours + theirs}) == 1
    )
    for axis in ("years", "ages"):
        a, b = (
            np.flatnonzero(np.bincount(np.concatenate([getattr(p, axis) for p in s]))) for s in (ours, theirs)
        )
        may_differ = axis == "years" and not (one_edition and ours[0].hmd_title) and len(np.intersect1d(a, b))
        if not may_differ and not np.array_equal(a, b):
            raise DataError(
                f"{_sources(ours)} ({axis} {a[0]}-{a[-1]}) and {_sources(theirs)} ({axis} {b[0]}-{b[-1]}) do "
                f"not match: only one has {axis[:-1]} {np.setxor1d(a, b)[0]} of {name}. One is truncated or "
                f"of another edition. Get both again, or cut them to the same {axis}. {hmd.HOW_TO_GET}"
            )


def check_population(name: str, parts: Parts, cells: Cells, per: float | None, doubts: Doubts) -> None:
    """Refuse what no population could show, and doubt what few do."""
    deaths, exposure, rate = (cells.arrays[statistic] for statistic in ("deaths", "exposure", "rate"))
    known = np.isfinite(rate)
    if "deaths" in parts and cells.counted:
        _check_counts(name, _sources(parts["deaths"]), deaths, exposure)
    for part in () if cells.counted else parts.get("rate", ()):
        _check_scale(part, per)
    _doubt_years(name, parts, cells, known.any(axis=1), doubts)
    if not known.any():
        return
    if not cells.counted:  # every cell then weighs the same
        deaths, exposure = rate, known * 1.0
    sums = deaths.sum(axis=0, where=known), exposure.sum(axis=0, where=known)
    if (doubt := _check_life_expectancy(name, parts, cells, *sums, per)) is not None:
        doubts.add("No population lives so long, but the rates stand, as --per 1 asks: {}.", doubt)
    _doubt_last_year(name, cells, known, doubts)


def _pair(parts: Parts) -> tuple[list[Series], list[Series]]:
    """The series of deaths, or else of rates, and those of people."""
    first = next(
        statistic for statistic in ("deaths", *parts) if statistic in parts and statistic not in PEOPLE
    )
    return parts[first], [part for statistic in PEOPLE for part in parts.get(statistic, ())]


def _unit_cure(times: float, per: float | None) -> str:
    """Advice for numbers that are so many times the usual rates, after any `--per`."""
    needed = plausible.likeliest_per(times * (per or 1))
    if per and needed == 1:
        return f"They are not per {per:,.0f}: leave out --per."
    if needed in (per, 1):
        return "Check that these are death rates at these ages, or say what they are: --statistic, --column."
    return f"If they are per {needed:,}, say so: --per {needed}."


def _check_scale(series: Series, per: float | None) -> None:
    """Refuse rates that must be per some number of people."""
    young = np.isfinite(series.values) & (series.ages < max(90, series.ages.min() + 5))
    high = young & (series.values > np.where(series.ages < 90, 1, 6))
    if high.sum() > 0.1 * young.sum():
        cell = int(high.argmax())
        raise DataError(
            f"{series.place(cell)}: {series.values[cell]:g} is too high for a death rate, and so are many "
            f"more. {_unit_cure(plausible.level(series.ages, series.values), per)}"
        )


def _check_life_expectancy(
    name: str, parts: Parts, cells: Cells, deaths: np.ndarray, exposure: np.ndarray, per: float | None
) -> str | None:
    """Judge all years together, so that a small population's chance does not count. Returns a doubt."""
    ages, deaths, exposure = cells.ages[exposure > 0], deaths[exposure > 0], exposure[exposure > 0]
    if not len(ages) or np.ptp(ages) < 20 or ages[-1] < 60 or not np.ptp(deaths / exposure):
        return None  # too few ages to tell, or a textbook's constant force
    few = exposure @ plausible.usual_rate(ages) < 200 if cells.counted else (deaths == 0).mean() > 0.25
    years = plausible.life_expectancy(ages, deaths / exposure)
    too_long = bool(ages[0] + years > LONGEST_LIFE and not few)
    if not too_long and not (years < SHORTEST_LIFE and ages[0] < 60):
        return None
    found = f"{name} would have a life expectancy of about {years:.{int(years < 10)}f} at age {ages[0]}"
    if too_long and per == 1:
        return found
    if cells.counted:
        cure = (
            "Check that deaths and exposures are of the same people, and that a heading names any thousands."
        )
    elif too_long and not per:
        cure = "Check the unit that its heading states."
    else:
        cure = _unit_cure(plausible.level(ages, deaths / exposure), per)
    cure += " If these are the deaths of one cause, --per 1 takes them as they stand." * (
        too_long and not per
    )
    raise DataError(f"{_sources(_pair(parts)[0])}: {found}, which is impossible. {cure}")


def _doubt_years(name: str, parts: Parts, cells: Cells, rated: np.ndarray, doubts: Doubts) -> None:
    """Name the years that only one of deaths and exposures covers."""
    ours, theirs = _pair(parts)
    if "deaths" not in parts or not theirs or rated.all():
        return
    deaths, exposure = (
        np.isfinite(cells.arrays[statistic]).any(axis=1) for statistic in ("deaths", "exposure")
    )
    at_the_turn = bool(parts.keys() & {"january", "december"})
    if at_the_turn and len({year for part in theirs for year in part.years.tolist()}) == 1:
        raise DataError(
            f"{_sources(theirs)} counts people on one day, and a year's exposure needs its start and its "
            "end. Add the other count, or take this one as it stands: --population mid-year."
        )
    if _sources(ours) != _sources(theirs) or "exposure" not in parts:
        lone = {"exposures": cells.years[deaths & ~exposure], "deaths": cells.years[exposure & ~deaths]}
        if details := [f"no {what} in {_spans(years)}" for what, years in lone.items() if len(years)]:
            why = " A year needs a count at its start and at its end." * at_the_turn
            message = f"Deaths and exposures cover different years, which are left out: {{}}.{why}"
            doubts.add(message, f"{name} has {' and '.join(details)}")


def _doubt_last_year(name: str, cells: Cells, known: np.ndarray, doubts: Doubts) -> None:
    """A last year far below all of the five before has probably only some months of deaths."""
    rows = np.flatnonzero(known.any(axis=1))[-6:]
    rate = cells.arrays["rate"][rows]
    shared = known[rows].all(axis=0) & (cells.ages < 95)
    if len(rows) < 2 or shared.sum() < 3:
        return
    weights = (
        cells.arrays["exposure"][rows[-1], shared]
        if cells.counted
        else 1 / plausible.usual_rate(cells.ages[shared])
    )
    *before, last = rate[:, shared] @ np.nan_to_num(weights)
    beyond_chance = (
        min(before) - last > 4 * np.sqrt(min(before)) if cells.counted else (rate[:, shared] > 0).all()
    )
    if (
        last < (COLLAPSE if cells.counted else 0.7) * min(before)
        and beyond_chance
        and rows[-1] - rows[-2] == 1
    ):
        year = cells.years[rows[-1]]
        doubts.add(
            f"The deaths of {year} are far below those of the years before, so it may be incomplete: {{}}. "
            f"To leave it out: --train-to {year - 1}, or select(years=(None, {year - 1})).",
            f"{name} has {last / before[-1]:.0%} of the level of {year - 1}",
        )


def _spans(years: np.ndarray) -> str:
    runs = np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)


def _check_counts(name: str, source: str, deaths: np.ndarray, exposure: np.ndarray) -> None:
    """Catch swapped files, and a life table's dx passed off as deaths."""
    dying = deaths > 0
    if np.count_nonzero(dying & (deaths >= exposure)) > 0.5 * max(int(np.count_nonzero(dying)), 4):
        raise DataError(
            f"{source}: most deaths of {name} are no fewer than their exposures. The two may be swapped, or "
            "the same file twice, or this is a life table's dx and ex. If exposures are in thousands, write "
            "(thousands) after their heading or in their title. "
            "Otherwise name them: --statistic, --column."
        )
    totals = deaths.sum(axis=1, where=dying)
    totals = totals[totals > 0]
    if (
        len(totals) > 2
        and (abs(totals[:, None] / RADIXES - 1) < 2e-4).all(0).any()
        and np.ptp(deaths[dying]) > 0
    ):
        raise DataError(
            f"{source}: the deaths of {name} add up to {totals[0]:,.0f} every year, so they are a life "
            "table's dx and not observed deaths. Give the table's mx or qx instead."
        )


def _sources(series: list[Series]) -> str:
    return " and ".join(list(dict.fromkeys(part.source for part in series))[:3])

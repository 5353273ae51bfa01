"""From series to one panel."""

from dataclasses import replace

import numpy as np

from mortlab.data.grid import Population
from mortlab.data.panel import MAX_CELLS, Panel, complete
from mortlab.data.reading import checks, limits
from mortlab.data.reading.labels import MAX_AGE
from mortlab.data.reading.series import Series
from mortlab.data.writing import implied_widths
from mortlab.errors import DataError

INFANT_LIFETIME = 0.15  # of those who die before age 1, in years; near the HMD's a0 at modern rates
NOTES = {
    "qx": "probabilities of death turned into central rates",
    "lx": "survivors turned into central rates",
    "log_rate": "log rates taken as natural logarithms",
    "population": "population counts taken as exposures",
}


def assemble(series: list[Series], open_age: bool | None, notes: list[str]) -> Panel:
    """Lay all series on one grid. Repeated cells must agree."""
    populations = _by_population(series, notes)
    series = [part for parts in populations.values() for same in parts.values() for part in same]
    years = np.arange(min(part.years.min() for part in series), max(part.years.max() for part in series) + 1)
    ages, widths = _age_groups(series, open_age, notes)
    shape = len(populations), len(years), len(ages)
    limits.check("The data", int(np.prod(shape)), MAX_CELLS, "cells of population, year and age")
    deaths, exposure, rate = (np.full(shape, np.nan) for _ in range(3))
    for place, ((country, sex), parts) in enumerate(populations.items()):
        first = min(part.years.min() for same in parts.values() for part in same)
        span = np.arange(first, max(part.years.max() for same in parts.values() for part in same) + 1)
        grids = {statistic: _lay(same, span, ages, notes) for statistic, same in parts.items()}
        blank = np.full((len(span), len(ages)), np.nan)
        counts = grids.get("deaths", blank), grids.get("exposure", blank)
        checks.check_counts(f"{country} {sex}", parts, *counts)
        if "rate" in parts and np.isnan(counts[0] + counts[1]).all():  # else the counts decide the rates
            for part in parts["rate"]:
                checks.check_scale(part)
        rows = place, slice(first - years[0], span[-1] - years[0] + 1)
        deaths[rows], exposure[rows], rate[rows] = complete(*counts, _rates(grids, counts, ages, widths))
    panel = Panel(tuple(populations), years, ages, widths, deaths, exposure, rate)
    observed = np.asarray(panel.observed.any(axis=2))
    if not observed.any():
        raise DataError(
            f"{series[0].source}: every value is missing. A workbook must be saved with its results."
        )
    filled = years[observed.any(axis=0)]
    in_years = (years >= filled[0]) & (years <= filled[-1])
    if in_years.all() and observed.any(axis=1).all():
        return panel
    notes.append("left out populations, or first and last years, that have no values")
    return panel._take(np.asarray(observed.any(axis=1)), in_years, np.ones(len(ages), bool))


def _by_population(series: list[Series], notes: list[str]) -> dict[Population, dict[str, list[Series]]]:
    found: dict[Population, dict[str, list[Series]]] = {}
    for part in series:
        checks.check_values(part)
        notes += [NOTES[part.statistic]] if part.statistic in NOTES else []
        part = replace(part, statistic="exposure") if part.statistic == "population" else part
        found.setdefault((str(part.country), str(part.sex)), {}).setdefault(part.statistic, []).append(part)
    served = {country for (country, _), parts in found.items() if len(parts) > 1}
    populations = {}
    for (country, sex), parts in sorted(found.items(), key=lambda item: ("deaths" not in item[1], item[0])):
        if parts.keys() == {"exposure"} and country in served:
            notes.append(f"left out {sex} exposures that have no deaths or rates")
        else:
            checks.check_partners(f"{country} {sex}", parts)
            populations[country, sex] = parts
    return dict(sorted(populations.items()))


def _age_groups(
    series: list[Series], open_age: bool | None, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """One set of age groups for all series, with any holes filled by groups that have no data."""
    claims: dict[tuple[int, float], str] = {}
    bare: dict[str, np.ndarray] = {}
    for part in series:
        seen = bare.setdefault(part.source, np.zeros(MAX_AGE + 2, bool))
        seen[part.ages] = True
        told = ~np.isnan(part.widths)
        claims |= dict.fromkeys(
            zip(part.ages[told].tolist(), part.widths[told].tolist(), strict=True), part.source
        )
    ages = np.flatnonzero(np.any(list(bare.values()), axis=0))
    widths = implied_widths(ages)
    stated: dict[int, tuple[float, str]] = {}
    for (age, width), source in claims.items():
        inside = ages[(ages > age) & (ages < age + width)]
        if len(inside) or stated.setdefault(age, (width, source))[0] != width:
            other = next(s for s in bare if bare[s][inside[0]]) if len(inside) else stated[age][1]
            label = f"{age}+" if np.isinf(width) else f"{age}-{age + width - 1:g}"
            raise DataError(
                f"The age group {label} of {source} overlaps other ages in {other}. All data must share one "
                "set of age groups: remove subtotals, or read these files one at a time."
            )
        widths[ages == age] = width
    for source, seen in bare.items():
        own = np.flatnonzero(seen)
        if (
            len(own) > 2
            and np.diff(own)[1:].min() > 1
            and not seen[ages[(ages > own[0]) & (ages < own[-1])]].all()
        ):
            raise DataError(f"{source} has wider age groups than the other files. Read them one at a time.")
    if open_age is not None and open_age != np.isinf(widths[-1]):
        widths[-1] = np.inf if open_age else widths[-2] if len(widths) > 1 else 1
    elif open_age is None and ages[-1] not in stated and (np.isinf(widths[-1]) or widths[-1] > 1):
        last = (
            f"{ages[-1]}+ (--no-open-age)"
            if np.isinf(widths[-1])
            else f"{widths[-1]:g} years wide (--open-age)"
        )
        notes.append(f"the last age taken as {last}")
    groups = dict(zip(ages.tolist(), widths.tolist(), strict=True))
    for age, width, following in zip(ages.tolist(), widths, ages[1:], strict=False):
        for start in range(int(age + width), following, int(width)):
            groups[start] = min(width, following - start)
    return np.array(sorted(groups)), np.array([groups[age] for age in sorted(groups)], float)


def _lay(series: list[Series], years: np.ndarray, ages: np.ndarray, notes: list[str]) -> np.ndarray:
    """One statistic of one population, [year, age]."""
    cells = np.concatenate(
        [(part.years - years[0]) * len(ages) + ages.searchsorted(part.ages) for part in series]
    )
    values = np.concatenate([part.values for part in series])
    known = np.flatnonzero(np.isfinite(values))
    grid = np.full(len(years) * len(ages), np.nan)
    grid[cells[known]] = values[known]
    if np.count_nonzero(np.isfinite(grid)) < len(known):
        differ = known[~np.isclose(grid[cells[known]], values[known], rtol=1e-9, atol=0)]
        if len(differ):
            twins = differ[0], known[cells[known] == cells[differ[0]]][-1]
            first, second = (f"{_place(series, twin)} has {values[twin]:.10g}" for twin in twins)
            raise DataError(
                f"Conflicting duplicates in {series[0].statistic}: {first}, but {second}. Keep one or, if "
                "they are different populations, tell them apart: --column country=NAME, --column sex=NAME "
                "or --sheet."
            )
        notes.append("repeated cells that agree counted once")
    return grid.reshape(len(years), len(ages))


def _place(series: list[Series], cell: int) -> str:
    first, *rest = series
    return first.place(cell) if cell < len(first.values) else _place(rest, cell - len(first.values))


def _rates(
    grids: dict[str, np.ndarray], counts: tuple[np.ndarray, np.ndarray], ages: np.ndarray, widths: np.ndarray
) -> np.ndarray:
    """The central rates that the files state, directly or not, unless the counts contradict them."""
    rate = grids.get("rate", np.full_like(counts[0], np.nan))
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        if "log_rate" in grids:
            rate = np.where(np.isnan(rate), np.exp(grids["log_rate"]), rate)
        if "lx" in grids:
            surviving = np.pad(
                grids["lx"][:, 1:] / grids["lx"][:, :-1], [(0, 0), (0, 1)], constant_values=np.nan
            )
            grids = {"qx": np.where(surviving <= 1, 1 - surviving, np.nan)} | grids
        if "qx" in grids:
            # Deaths fall evenly within a single age, as in the HMD; within a group the rate is constant.
            q = np.where((grids["qx"] < 1) & np.isfinite(widths), grids["qx"], np.nan)
            single = q / (1 - np.where(ages == 0, 1 - INFANT_LIFETIME, 0.5) * q)
            rate = np.where(np.isnan(rate), np.where(widths == 1, single, -np.log1p(-q) / widths), rate)
        ratio = rate * counts[1] / counts[0]
    ratio = ratio[np.isfinite(ratio)]
    return np.where(np.isinf(rate) | bool(len(ratio) and abs(np.median(ratio) - 1) > 0.5), np.nan, rate)

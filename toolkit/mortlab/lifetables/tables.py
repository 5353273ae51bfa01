"""Period and cohort life tables, and life expectancy."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mortlab.data.grid import Grid
from mortlab.data.panel import Panel
from mortlab.errors import DataError
from mortlab.lifetables.closure import Closure, end_age, table_ages
from mortlab.lifetables.columns import expectancy, table_columns, years_lived
from mortlab.lifetables.surface import (
    Basis,
    Source,
    Surface,
    as_rates,
    check_basis,
    choose_years,
    drop_incomplete,
    interval,
    surfaces,
)


def life_table(
    source: Source,
    *,
    year: int | Sequence[int] | None = None,
    cohort: int | Sequence[int] | None = None,
    history: Panel | None = None,
    closure: Closure = "kannisto",
) -> pd.DataFrame:
    """Life tables by the HMD's rules: country, sex, year, age, mx, qx, ax, lx, dx, Lx, Tx and ex.

    `source` is a panel, a forecast or a frame of rates, and `history` holds the years before it. There is a
    period table for each `year` (all by default), or else a table for each `cohort`, a year of birth, with
    that as a further column. A table starts, with 100,000 lives, at the first age that the rates cover.

    `closure` says how it ends: "kannisto" smooths the oldest ages and extends them to 110+, "open" makes the
    last age an open interval, and "truncate" counts no life beyond the last closed age.
    """
    if year is not None and cohort is not None:
        raise DataError("Give years for period tables or years of birth for cohort tables, not both.")
    rates = as_rates(source)
    basis: Basis = "period" if cohort is None else "cohort"
    wanted = choose_years(year, rates, history) if cohort is None else np.atleast_1d(cohort)
    first, last = (history or rates).years[0] - rates.ages[-1], rates.years[-1] - rates.ages[0]
    if cohort is not None and not np.isin(wanted, np.arange(first, last + 1)).all():
        raise DataError(f"The rates reach people born in {first}-{last}, not in {cohort}.")
    check_basis(basis, wanted.max() + table_ages(rates, closure)[-1], rates)
    tables = []
    for surface in surfaces(rates, history, closure):
        ages = _group_starts(rates, surface.ages)
        mx, ax = surface.schedule(wanted + ages[0] * (basis == "cohort"), ages[0], basis)
        columns = table_columns(*years_lived(mx[0], ax[0], closure != "truncate"), ages - ages[0])
        start, age = np.repeat(wanted, len(ages)), np.tile(ages, len(wanted))
        keys = {"year": start} if basis == "period" else {"cohort": start, "year": start + age}
        table = _frame(surface, keys | {"age": age} | {name: v.ravel() for name, v in columns.items()})
        tables.append(_covered(table, surface))
    return drop_incomplete(pd.concat(tables), "ex")


def life_expectancy(
    source: Source,
    age: int | Sequence[int] | None = None,
    *,
    year: int | Sequence[int] | None = None,
    basis: Basis = "period",
    history: Panel | None = None,
    closure: Closure = "kannisto",
    level: float = 0.95,
    paths: int = 1000,
    seed: int = 0,
    observed: bool = False,
) -> pd.DataFrame:
    """The years left to people of `age` in each year: country, sex, year, age and ex.

    `age` is the data's first by default. A forecast adds `lower` and `upper`, from `paths` simulated futures
    (0 for none). They bound the underlying value or, if `observed`, the one that will be worked out from
    deaths, with Poisson noise at the last exposures in `history`. The rest is as in `life_table`.
    """
    rates = as_rates(source)
    ages = np.atleast_1d(rates.ages[0] if age is None else age)
    years = choose_years(year, rates, history)
    check_basis(basis, years.max() + table_ages(rates, closure)[-1] - ages.min(), rates)
    past = history if years.min() < rates.years[0] or observed else None
    tables = []
    for surface in surfaces(rates, past, closure, paths=paths, seed=seed, observed=observed):
        for start in ages:
            ex = expectancy(*years_lived(*surface.schedule(years, start, basis), closure != "truncate"))[
                ..., 0
            ]
            table = _frame(surface, {"year": years, "age": start, "ex": ex[0]} | interval(ex, level))
            tables.append(_covered(table, surface))
    return drop_incomplete(pd.concat(tables), "ex")


def cohort_rates(
    source: Source, cohort: int | Sequence[int], *, history: Panel | None = None
) -> pd.DataFrame:
    """The rates that people born in `cohort` meet, through `history` and on into `source`, unsmoothed.

    The columns are country, sex, cohort, year, age and rate. People born in year c are x in year c + x.
    """
    rates = as_rates(source)
    cells = [rates._frame(rate=rates.rate)]
    if history is not None:
        past = history._frame(rate=history.rate)
        shared = pd.MultiIndex.from_frame(past[["country", "sex"]]).isin(rates.populations)
        cells.insert(0, past[shared & (past["year"] < rates.years[0])])
    frame = pd.concat(cells).dropna()
    frame.insert(2, "cohort", frame["year"] - frame["age"])
    frame = frame[frame["cohort"].isin(np.atleast_1d(cohort))]
    if frame.empty:
        raise DataError(f"People born in {cohort} meet none of the rates of {rates}.")
    return frame.sort_values(["country", "sex", "cohort", "age"], ignore_index=True)


def _frame(surface: Surface, columns: dict) -> pd.DataFrame:
    return pd.DataFrame({"country": surface.country, "sex": surface.sex} | columns)


def _covered(table: pd.DataFrame, surface: Surface) -> pd.DataFrame:
    """Without the years in which this population has no rates at all: those call for no warning."""
    return table[table["year"].isin(surface.filled_years) | (table["year"] > surface.years[-1])]


def _group_starts(grid: Grid, ages: np.ndarray) -> np.ndarray:
    """The table's rows: the data's own age groups, and groups as wide as its last beyond them."""
    if grid.has_single_ages:
        return ages
    width = int(grid.age_widths[np.isfinite(grid.age_widths)][-1])
    starts = np.union1d(grid.ages, np.arange(end_age(grid), ages[-1] + 1, width))
    return np.union1d(starts[starts <= ages[-1]], ages[:1])

"""Tables of q and scales of improvement, for other software."""

import re
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from mortlab.data.grid import Population
from mortlab.data.panel import Panel
from mortlab.data.writing import ENDINGS, write_table, writing
from mortlab.errors import DataError, MortlabWarning
from mortlab.lifetables.closure import Closure
from mortlab.lifetables.columns import death_probability
from mortlab.lifetables.surface import Source, Surface, as_rates, surfaces
from mortlab.models.forecast import Forecast
from mortlab.pensions.xtbml import as_xtbml

Kind = Literal["q", "improvement"]

MOST_GRIDS = 6  # a workbook of so many populations also shows each as a grid


def export(
    source: Source,
    path: str | Path | None = None,
    *,
    kind: Kind = "q",
    base_year: int | None = None,
    populations: Sequence[Population] | None = None,
    history: Panel | None = None,
    closure: Closure = "kannisto",
    about: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Probabilities of death by age and calendar year, or a base table with a scale of improvement.

    The tables are closed as in `life_table`, so q is 1 at the last age. `read` takes every file back.

    Parameters
    ----------
    source : Forecast, Panel or DataFrame
        The death rates.
    path : str or Path, optional
        A file to write: .csv, .parquet, .xlsx, or .xml for XTbML. An XTbML file holds one population, so
        several go to files such as table_female.xml and table_male.xml.
    kind : {"q", "improvement"}
        With "improvement", q(x, t) = q(x, t - 1) × (1 - improvement(x, t)) after the base year.
    base_year : int, optional
        The first year. By default that of the source.
    populations : sequence of tuple, optional
        Each a country and a sex. By default all.
    history : Panel, optional
        The years before a forecast, for a base year among them.
    closure : {"kannisto", "open", "truncate"}
        How the table ends.
    about : mapping, optional
        Further assumptions for the file to record.

    Returns
    -------
    DataFrame
        country, sex, year, age and qx. With "improvement", qx is given in the base year alone, and a column
        `improvement` in the years after it.

    Examples
    --------
    >>> import mortlab
    >>> panel = mortlab.simulate().select(countries="SIM_B", sexes="male", years=(1990, 2019))
    >>> table = mortlab.export(mortlab.model("lc-svd").fit(panel).forecast(2), kind="improvement")
    >>> table.query("age == 65")[["year", "qx", "improvement"]].round(3)
         year     qx  improvement
    65   2020  0.007          NaN
    176  2021    NaN        0.022
    """
    if kind not in get_args(Kind):
        raise DataError(f"A table is exported as q or improvement, not as '{kind}'.")
    if path is not None:
        path = check_ending(path)
    rates = as_rates(source)
    past = history if base_year is not None and base_year < rates.years[0] else None
    tables = {
        (surface.country, surface.sex): _grids(surface, kind, base_year, closure)
        for surface in surfaces(rates, past, closure, only=populations)
    }
    frame = pd.concat([_long(population, grids) for population, grids in tables.items()], ignore_index=True)
    made = (
        {"model": rates.model, "notes": list(rates.notes)}
        if isinstance(rates, Forecast)
        else {"edition": rates.edition}
    )
    about = (
        made | dict(about or {}) | {"kind": kind, "base_year": int(frame["year"].min()), "closure": closure}
    )
    if path is not None and path.suffix.lower() == ".xml":
        pages = {
            file: as_xtbml(name, tables[name], about)
            for name, file in xtbml_files(path, list(tables)).items()
        }
        for file, page in pages.items():
            with writing(file) as scratch:
                scratch.write_bytes(page)
    elif path is not None:
        write_table(frame, path, about, _sheets(tables))
    return frame


def check_ending(path: str | Path) -> Path:
    if Path(path).suffix.lower() not in (*ENDINGS, ".xml"):
        raise DataError(f"{path}: the ending chooses the format, and must be .csv, .parquet, .xlsx or .xml.")
    return Path(path)


def xtbml_files(path: Path, populations: list[Population]) -> dict[Population, Path]:
    """The path itself for one population, or else with whatever tells them apart."""
    if len(populations) == 1:
        return {populations[0]: path}
    return {name: path.with_stem(f"{path.stem}_{label}") for name, label in _labels(populations).items()}


def _labels(populations: list[Population]) -> dict[Population, str]:
    """Short names that are safe for a file or a sheet, and that differ in any letter case."""
    countries = list(dict.fromkeys(country for country, _ in populations))
    safe = [re.sub(r"\W+", "_", country)[:12] for country in countries]
    if len({name.lower() for name in safe}) < len(safe):
        safe = [f"{name[:8]}_{number}" for number, name in enumerate(safe, start=1)]
    prefix = {country: f"{name}_" * (len(safe) > 1) for country, name in zip(countries, safe, strict=True)}
    return {(country, sex): prefix[country] + sex for country, sex in populations}


def _grids(surface: Surface, kind: Kind, base_year: int | None, closure: Closure) -> dict[str, pd.DataFrame]:
    """`qx`, and perhaps `improvement`, each with a row for each age and a column for each year."""
    name, years = f"{surface.country} {surface.sex}", surface.filled_years
    if not len(years):
        raise DataError(f"{name} has too few deaths at the oldest ages to close a table. Export a forecast.")
    if base_year is not None and base_year not in years:
        raise DataError(
            f"The rates of {name} cover {years[0]}-{years[-1]}, so {base_year} cannot be the base year."
        )
    years = np.arange(base_year or years[0], years[-1] + 1)
    q = death_probability(*surface.schedule(years, surface.ages[0], "period"))[0].T
    if closure != "truncate":
        q[-1] = np.where(np.isnan(q[-1]), np.nan, 1)
    grid = pd.DataFrame(q, pd.Index(surface.ages, name="age"), pd.Index(years, name="year"))
    if kind == "q":
        if missing := int(np.isnan(q).sum()):
            warnings.warn(
                f"{name} has no rate in {missing:,} cells, which are left out.", MortlabWarning, stacklevel=4
            )
        return {"qx": grid}
    if len(years) == 1:
        raise DataError(
            f"A scale of improvement needs years after {years[0]}. Forecast further, or export q."
        )
    if len(gaps := np.argwhere(~(q > 0))):
        raise DataError(
            f"{name} has no deaths or no rate at age {surface.ages[gaps[0, 0]]} in {years[gaps[0, 1]]}, so "
            "its improvement is not defined. Start from a forecast's first year, or export q."
        )
    return {"qx": grid.iloc[:, :1], "improvement": (1 - grid / grid.shift(axis=1)).iloc[:, 1:]}


def _long(population: Population, grids: dict[str, pd.DataFrame]) -> pd.DataFrame:
    cells = (
        pd.DataFrame({name: grid.unstack() for name, grid in grids.items()}).dropna(how="all").reset_index()
    )
    return cells.assign(country=population[0], sex=population[1])[["country", "sex", "year", "age", *grids]]


def _sheets(tables: dict[Population, dict[str, pd.DataFrame]]) -> dict[str, pd.DataFrame]:
    if len(tables) > MOST_GRIDS:
        return {}
    return {
        f"{name} {label}": grid.reset_index()
        for population, label in _labels(list(tables)).items()
        for name, grid in tables[population].items()
    }

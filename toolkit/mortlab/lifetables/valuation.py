"""Expected present values of annuities and assurances, with intervals and stresses."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from mortlab.data.panel import Panel
from mortlab.errors import DataError
from mortlab.lifetables.closure import YOUNGEST_END, Closure, end_age, table_ages
from mortlab.lifetables.columns import death_probability, survival
from mortlab.lifetables.surface import (
    Basis,
    Source,
    as_rates,
    check_basis,
    choose_years,
    drop_incomplete,
    interval,
    path_quantile,
    surfaces,
)
from mortlab.models.forecast import Forecast

Timing = Literal["due", "immediate"]

STRESS_LEVEL = 0.995
# Solvency II's standard formula scales every qx for good: down for longevity risk, up for mortality risk.
LONGEVITY_SHOCK, MORTALITY_SHOCK = 0.8, 1.15


def annuity(
    source: Source,
    age: int | Sequence[int],
    interest: float,
    *,
    term: int | None = None,
    deferral: int = 0,
    timing: Timing = "due",
    year: int | None = None,
    basis: Basis | None = None,
    history: Panel | None = None,
    closure: Closure = "kannisto",
    level: float = 0.95,
    paths: int = 2000,
    seed: int = 0,
) -> pd.DataFrame:
    """The value of 1 a year to a person of `age` at the start of `year`, while they live.

    Payments start after `deferral` years and last for `term` years, or for life. They fall at the start of
    each year ("due") or at its end ("immediate"). `interest` is a yearly rate, such as 0.03. A forecast is
    valued in its first year along the cohort, and observed rates as a period, in their own last year.

    The columns are country, sex, year, age, basis, `value` (the best estimate) and `standard_stress` (with
    every qx 20% lower). A forecast adds `lower`, `upper` and `stress`, the 99.5% quantile over its paths.
    """
    if timing not in ("due", "immediate"):
        raise DataError(f"The timing must be due or immediate, not '{timing}'.")
    contract = _Contract(timing, interest, term, deferral)
    return _value(source, age, contract, year, basis, history, closure, level, paths, seed)


def assurance(
    source: Source,
    age: int | Sequence[int],
    interest: float,
    *,
    term: int | None = None,
    deferral: int = 0,
    year: int | None = None,
    basis: Basis | None = None,
    history: Panel | None = None,
    closure: Closure = "kannisto",
    level: float = 0.95,
    paths: int = 2000,
    seed: int = 0,
) -> pd.DataFrame:
    """The value of 1 paid at the end of the year of death. Arguments and columns are as in `annuity`.

    Here the risk is of more deaths, so `standard_stress` has every qx 15% higher.
    """
    contract = _Contract("death", interest, term, deferral)
    return _value(source, age, contract, year, basis, history, closure, level, paths, seed)


def check_interest(interest: float) -> None:
    """Catch a percentage given for a rate."""
    if not -0.5 < interest < 1:
        raise DataError(f"The interest must be a yearly rate such as 0.03 for 3%, not {interest:g}.")


@dataclass(frozen=True)
class _Contract:
    pays: Timing | Literal["death"]
    interest: float
    term: int | None
    deferral: int

    def __post_init__(self) -> None:
        check_interest(self.interest)
        if self.term is not None and (self.term < 1 or self.term % 1):
            raise DataError(f"The term must be a whole number of years, at least 1, not {self.term}.")
        if self.deferral < 0 or self.deferral % 1:
            raise DataError(f"The deferral must be a whole number of years, at least 0, not {self.deferral}.")

    @property
    def end(self) -> float:
        """Years until the contract runs out."""
        return self.deferral + (self.term or np.inf)

    def value(self, qx: np.ndarray, open_ended: bool) -> np.ndarray:
        """The expected present value. In an open table the last qx goes on, as a geometric series."""
        v = 1 / (1 + self.interest)
        count = int(min(qx.shape[-1], self.end))
        qx = qx[..., :count]
        reached = survival(qx) * v ** np.arange(count + 1)
        worth = {"due": np.ones_like(qx), "immediate": v * (1 - qx), "death": v * qx}[self.pays]
        value = (reached[..., :-1] * worth)[..., int(self.deferral) :].sum(axis=-1)
        if open_ended and self.end > count:
            ratio, first, stop = v * (1 - qx[..., -1]), max(self.deferral - count, 0), self.end - count
            with np.errstate(all="ignore"):
                series = np.where(ratio == 1, stop - first, (ratio**first - ratio**stop) / (1 - ratio))
                value = value + reached[..., -1] * worth[..., -1] * series
        return np.where(np.isfinite(value), value, np.nan)


def _value(
    source: Source,
    age: int | Sequence[int],
    contract: _Contract,
    year: int | None,
    basis: Basis | None,
    history: Panel | None,
    closure: Closure,
    level: float,
    paths: int,
    seed: int,
) -> pd.DataFrame:
    rates, ages = as_rates(source), np.atleast_1d(age)
    ahead = isinstance(source, Forecast) or (isinstance(source, pd.DataFrame) and "lower" in source)
    basis = basis or ("cohort" if ahead else "period")
    years = choose_years(rates.years[0 if ahead else -1] if year is None else year, rates, history)
    if closure == "kannisto" and ages.max() + contract.end <= end_age(rates) < YOUNGEST_END:
        closure = "truncate"  # the contract ends within the data, so nothing needs closing
    span = min(table_ages(rates, closure)[-1] - ages.min(), contract.end - 1)
    check_basis(basis, int(years.max() + span), rates)
    shock = MORTALITY_SHOCK if contract.pays == "death" else LONGEVITY_SHOCK
    past, open_ended = history if years.min() < rates.years[0] else None, closure != "truncate"
    rows = []
    for surface in surfaces(rates, past, closure, paths=paths, seed=seed):
        if year is None and not ahead and len(surface.filled_years):
            years = surface.filled_years[-1:]
        for start in ages:
            qx = death_probability(*surface.schedule(years, start, basis))
            values = contract.value(qx, open_ended)
            row = {
                "country": surface.country,
                "sex": surface.sex,
                "year": years,
                "age": start,
                "basis": basis,
            }
            row |= {"value": values[0]} | interval(values, level)
            if len(values) > 1:
                row["stress"] = path_quantile(values, STRESS_LEVEL)
            row["standard_stress"] = contract.value(np.minimum(qx[0] * shock, 1), open_ended)
            rows.append(pd.DataFrame(row))
    return drop_incomplete(pd.concat(rows), "value")

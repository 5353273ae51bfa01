"""The value of a scheme's pensions at a date."""

import datetime as dt
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mortlab.data.panel import Panel
from mortlab.data.writing import write_table
from mortlab.errors import DataError
from mortlab.lifetables.closure import OPEN_AGE, Closure
from mortlab.lifetables.interest import Interest, as_curve
from mortlab.lifetables.payments import Payments, SpouseFrom, Timing
from mortlab.lifetables.surface import Source, as_rates
from mortlab.models.base import MAX_HORIZON, Fitted
from mortlab.models.forecast import Forecast
from mortlab.pensions.basis import Basis
from mortlab.pensions.chance import luck
from mortlab.pensions.dates import as_date, year_gone
from mortlab.pensions.lives import Lives
from mortlab.pensions.members import Members, read_members
from mortlab.pensions.projection import Pensions, Projection, project
from mortlab.pensions.risks import margins, risk_table, simulated_values

SMALLEST_ROW = 1e-8  # of all payments; the years after that are gathered in the last row


@dataclass(frozen=True, eq=False, repr=False)
class Valuation:
    """What `value` returns.

    Attributes
    ----------
    summary : DataFrame
        One row: date, members, pension, `value` (the best estimate) and `standard_stress`. A forecast adds
        `lower`, `upper` and `stress` for the trend, and that quantile's `stress_error`. `total_stress` counts
        the risk of having few lives too.
    risks : DataFrame
        For the trend, few lives and both: sd, lower, upper, stress, and the simulation's standard errors
        `lower_error`, `upper_error` and `stress_error`.
    cash_flows : DataFrame
        Expected payments in each year from the date: year, to_members, to_spouses, cash_flow, discount
        (the mean factor of that year's payments) and present_value.
    members : DataFrame
        Each member as read, with own_value, spouse_value and value.
    futures : DataFrame
        The simulated values, with a column for each risk.
    assumptions : dict
        The settings, and `notes` on whatever else was assumed.

    Examples
    --------
    >>> import pandas as pd, mortlab
    >>> table = mortlab.simulate().select(countries="SIM_B", years=(2019, 2019))
    >>> members = pd.DataFrame({"sex": ["male"], "age": [70], "pension": [9000]})
    >>> flows = mortlab.value(table, members, "2020-01-01", 0.03).cash_flows
    >>> flows[["year", "cash_flow", "present_value"]].head(1)
       year  cash_flow  present_value
    0  2020     9000.0         9000.0
    """

    summary: pd.DataFrame
    risks: pd.DataFrame
    cash_flows: pd.DataFrame
    members: pd.DataFrame
    futures: pd.DataFrame
    assumptions: dict[str, Any]

    def write(self, path: str | Path, about: Mapping[str, Any] | None = None) -> None:
        """Write a workbook with a sheet for each table and the assumptions, or the summary as CSV or Parquet.

        Parameters
        ----------
        path : str or Path
            Ends in .xlsx, .csv or .parquet.
        about : mapping, optional
            Further assumptions to record, such as how the model was fitted.

        Examples
        --------
        >>> import tempfile, pandas as pd, mortlab
        >>> table = mortlab.simulate().select(countries="SIM_B", years=(2019, 2019))
        >>> members = pd.DataFrame({"sex": ["male"], "age": [70], "pension": [9000]})
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     mortlab.value(table, members, "2020-01-01", 0.03).write(f"{folder}/scheme.xlsx")
        ...     list(pd.read_excel(f"{folder}/scheme.xlsx", sheet_name=None))
        ['mortlab', 'risks', 'cash flows', 'members', 'assumptions']
        """
        sheets = {"risks": self.risks, "cash flows": self.cash_flows, "members": self.members}
        write_table(self.summary, path, {**(about or {}), **self.assumptions}, sheets)

    def __repr__(self) -> str:
        row = self.summary.iloc[0]
        return f"Valuation({row['members']:,} members at {row['date']}; value {row['value']:,.0f})"


def value(
    source: Source | Fitted,
    members: Members | pd.DataFrame | str | os.PathLike[str],
    date: dt.date | str,
    interest: Interest,
    *,
    frequency: int = 1,
    timing: Timing = "due",
    spouse_from: SpouseFrom = "death",
    multiplier: float | Mapping[str, float] = 1.0,
    improvement: float | None = None,
    country: str | None = None,
    history: Panel | None = None,
    closure: Closure = "kannisto",
    level: float = 0.95,
    paths: int = 2000,
    seed: int = 0,
) -> Valuation:
    """Value the members' pensions, and their spouses', at a date.

    Parameters
    ----------
    source : Fitted, Forecast, Panel or DataFrame
        The death rates. A fitted model is forecast as far as is needed. A published table has no paths.
    members : DataFrame, path or Members
        See `read_members` for the columns.
    date : date or str
        Such as "2026-01-01". Pensions in payment are paid on that day, and rise on its anniversaries.
    interest : float, mapping, DataFrame or path
        A yearly rate such as 0.03, or a yield curve: yearly spot rates by term.
    frequency : int
        Payments a year.
    timing : {"due", "immediate"}
        Pay at the start of each period, or at its end.
    spouse_from : {"death", "start"}
        If a deferred member dies, pay the spouse at once, or when the pension would have started.
    multiplier : float or mapping
        Scales the death rates, for both sexes or for each, as `experience` suggests.
    improvement : float, optional
        The yearly fall in every q after the rates' last year, for a table that has none of its own.
    country : str, optional
        Needed if the rates are of several.
    history : Panel, optional
        The years before a forecast, for a date among them.
    closure : {"kannisto", "open", "truncate"}
        How the table ends, as in `life_table`.
    level, paths, seed
        The interval's share, and the number and seed of the simulated futures. 0 paths simulates nothing.

    Returns
    -------
    Valuation
        With the tables `summary`, `risks`, `cash_flows` and `members`.

    Examples
    --------
    >>> import pandas as pd, mortlab
    >>> panel = mortlab.simulate().select(countries="SIM_B", ages=(50, 100), years=(1990, 2019))
    >>> members = pd.DataFrame({"sex": ["male", "female"], "age": [70.5, 58], "pension": [9000, 6000]})
    >>> members = members.assign(start_age=65, spouse_fraction=[0.5, 0], spouse_age=[68, None])
    >>> fitted = mortlab.model("lc-svd").fit(panel)
    >>> valuation = mortlab.value(fitted, members, "2020-04-01", 0.03, frequency=12, paths=200)
    >>> valuation.members["value"].round(-3).tolist()
    [140000.0, 87000.0]
    >>> valuation.risks["risk"].tolist()
    ['trend', 'few lives', 'both']
    """
    date, curve, payments = as_date(date), as_curve(interest), Payments(frequency, timing, spouse_from)
    if not 0 < level < 1:
        raise DataError(f"The level must lie between 0 and 1, such as 0.95, not {level}.")
    if not isinstance(members, Members):
        members = read_members(members, date)
    if members.date != date:
        raise DataError(f"The members' ages are those of {members.date}. Read them again for {date}.")
    if isinstance(source, Fitted):
        horizon = date.year + bool(year_gone(date)) + OPEN_AGE - members.youngest - int(source.years[-1])
        source = source.forecast(int(np.clip(horizon, 1, MAX_HORIZON)))
    basis = Basis(as_rates(source), history, country, closure, multiplier, improvement)
    frame, married = members.frame, members.frame[members.frame["spouse_fraction"] > 0]
    tables = basis.tables(members, paths, seed)
    lives = Lives.of(
        tables, np.append(frame["sex"], married["spouse_sex"]), np.append(frame["age"], married["spouse_age"])
    )
    pensions = Pensions.of(frame, lives)
    projection = project(pensions, lives, payments, curve)

    each = projection.values.sum(axis=0)
    chance = (
        luck(pensions, each, lives, projection.cash_flows.shape[1], payments, curve, paths, seed)
        if paths
        else None
    )
    futures = simulated_values(each.sum(), projection.futures, chance)
    risks = risk_table(futures, each.sum(), level)
    summary = {
        "date": str(date),
        "members": len(frame),
        "pension": frame["pension"].sum(),
        "value": each.sum(),
    }
    summary |= margins(risks, projection.standard_stress)

    rates = basis.rates
    forecast = {"model": rates.model} if isinstance(rates, Forecast) else {"edition": rates.edition}
    assumptions = forecast | {
        "rates": {sex: " ".join(basis.population(sex)) for sex in tables},
        "date": str(date),
        "discount": curve.record(),
        **vars(payments),
        "multiplier": multiplier,
        "improvement": improvement,
        "closure": closure,
        "level": level,
        "paths": paths,
        "seed": seed,
        "notes": list(dict.fromkeys([*getattr(rates, "notes", ()), *members.notes, *basis.notes])),
    }
    valued = frame.assign(own_value=projection.values[0], spouse_value=projection.values[1], value=each)
    return Valuation(
        pd.DataFrame([summary]), risks, _cash_flows(projection, date), valued, futures, assumptions
    )


def _cash_flows(projection: Projection, date: dt.date) -> pd.DataFrame:
    flows = projection.cash_flows.sum(axis=0)
    rows = np.arange(max((flows[::-1].cumsum() > SMALLEST_ROW * flows.sum()).sum(), 1))
    to_members, to_spouses = np.add.reduceat(projection.cash_flows, rows, axis=1)
    present = np.add.reduceat(projection.present_values.sum(axis=0), rows)
    total = to_members + to_spouses
    return pd.DataFrame(
        {
            "year": date.year + rows,
            "to_members": to_members,
            "to_spouses": to_spouses,
            "cash_flow": total,
            "discount": present / np.where(total > 0, total, np.nan),
            "present_value": present,
        }
    )

"""The rates that lifetable and annuity work on: as read, or forecast as far as they are needed."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from mortlab.cli.actuarial import Outlook
from mortlab.cli.fitting import build_models, check_level, chosen_rows, fit_model, open_saved, project
from mortlab.cli.inputs import is_forecast_file, provenance, read_panel, saved_file, without_excluded
from mortlab.cli.options import DEFAULT_MODEL, Data, Fitting
from mortlab.cli.output import tell
from mortlab.data.panel import Panel
from mortlab.errors import DataError, ModelError
from mortlab.lifetables.closure import OPEN_AGE
from mortlab.models.base import MAX_HORIZON
from mortlab.models.forecast import Forecast

DEFAULT_HORIZON = 10


@dataclass(frozen=True)
class Need:
    """People of `age` in `year`, followed for `span` years or to the end of the table.

    A year of 0 is the first after the data. With no age, nobody is followed.
    """

    year: int
    age: int | None
    span: int | None = None

    def last_year(self, origin: int) -> int:
        if self.age is None:
            return self.year
        return (self.year or origin + 1) + max(min(OPEN_AGE - self.age, (self.span or OPEN_AGE + 1) - 1), 0)


@dataclass(frozen=True)
class Rates:
    """`ahead` is true of a forecast, and of a forecast file. `choice` still has to be applied to results."""

    source: Panel | Forecast
    history: Panel | None = None
    ahead: bool = False
    about: dict[str, Any] = field(default_factory=dict)
    choice: Data | None = None

    def chosen(self, table: pd.DataFrame) -> pd.DataFrame:
        return chosen_rows(table, self.choice) if self.choice else table


def gather(data: Data, outlook: Outlook, fitting: Fitting, need: Need) -> Rates:
    check_level(outlook.level)
    asked = bool(outlook.model or outlook.horizon or fitting.settings or fitting.link or fitting.clip)
    if asked and outlook.no_forecast:
        raise DataError("--no-forecast cannot go with --model, --horizon or a model's settings.")
    if path := saved_file(data):
        saved = open_saved(path, outlook.model, fitting)
        forecast = project(saved, _horizon(outlook, need, int(saved.years[-1])))
        return Rates(forecast, ahead=True, about={"model": forecast.model}, choice=data)

    (model,) = build_models([outlook.model or DEFAULT_MODEL], fitting) if asked else (None,)
    panel = read_panel(data)
    if not asked and is_forecast_file(data):
        tell("This is a forecast file, so its rates are used as they are. It holds no paths for intervals.")
        return Rates(without_excluded(panel, data), ahead=True, about=provenance(panel))
    if not asked and (
        outlook.no_forecast or need.last_year(panel.origin) <= panel.origin or len(panel.years) == 1
    ):
        return Rates(without_excluded(panel, data), about=provenance(panel))

    try:
        fitted = fit_model(model or build_models([DEFAULT_MODEL], fitting)[0], panel, data, fitting)
    except ModelError as error:
        raise ModelError(f"{error}{'' if asked else ' --no-forecast uses the rates as they are.'}") from error
    forecast = project(fitted, _horizon(outlook, need, panel.origin))
    # Excluded years did happen, so a cohort still lives through them.
    return Rates(forecast, panel, True, provenance(panel) | {"model": forecast.model, "seed": fitting.seed})


def _horizon(outlook: Outlook, need: Need, origin: int) -> int:
    needed = need.last_year(origin) - origin if need.year or need.age is not None else DEFAULT_HORIZON
    return outlook.horizon or min(max(needed, 1), MAX_HORIZON)

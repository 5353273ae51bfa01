"""The models that enter a test, and what each is shown of the data."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from mortlab.data.defaults import OLDEST_AGE
from mortlab.data.panel import Panel
from mortlab.errors import DataError, ModelError, MortlabWarning
from mortlab.lifetables import life_expectancy
from mortlab.models.base import Model
from mortlab.models.forecast import Forecast
from mortlab.models.registry import model_from_spec

ModelSpec = str | dict[str, Any] | Model
Models = str | Model | Sequence[ModelSpec] | Mapping[str, ModelSpec]

WARS = (*range(1914, 1919), *range(1939, 1946))
CIVILIAN_SERIES = ("FRACNP", "GBRCENW")  # outside wars, copies of FRATNP and GBRTENW


def labelled(models: Models) -> dict[str, Model]:
    """Each model under its label, which is its name unless a mapping gives another."""
    if isinstance(models, Mapping):
        found = {label: model_from_spec(spec) for label, spec in models.items()}
    else:
        built = [model_from_spec(spec) for spec in ([models] if isinstance(models, str | Model) else models)]
        found = {model.name: model for model in built}
        if any(found[model.name] != model for model in built):
            raise ModelError('Two of the models share a name. Label them: {"short": ..., "long": ...}.')
    if not found:
        raise ModelError("A backtest needs at least one model.")
    return found


def in_peacetime(panel: Panel) -> Panel:
    """Each nation's females and males, without the world wars: the data of the tests of life expectancy."""
    if panel.ages[0] > 0 or not panel.has_single_ages:
        raise DataError(f"Life expectancy at birth is tested on single ages from 0, and the data is {panel}.")
    kept = [country for country in panel.countries if country not in CIVILIAN_SERIES]
    return panel.select(countries=kept, sexes=("female", "male")).exclude_years(WARS)


def shown_to(model: Model, panel: Panel, countries: Sequence[str] | None, origin: int) -> Panel:
    """Ages 0-100 of `countries` up to `origin`. A pooled model is shown every country."""
    countries = None if model.pooled else countries
    return panel.select(countries=countries, ages=(0, OLDEST_AGE), years=(None, origin))


def expectancies(label: str, forecast: Forecast, wanted: pd.DataFrame) -> pd.DataFrame:
    """The forecast's `ex` beside each row of `wanted`, which has country, sex, year and age."""
    with warnings.catch_warnings():  # only the wanted tables matter, and they are counted below
        warnings.simplefilter("ignore", MortlabWarning)
        found = life_expectancy(forecast, wanted["age"].unique(), year=wanted["year"].unique(), paths=0)
    cells = found.merge(wanted)
    if len(cells) < len(wanted):
        raise ModelError(
            f"{label} left out populations from {forecast.years[0] - 1}. {' '.join(forecast.notes)}"
        )
    return cells

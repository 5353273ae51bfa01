"""The models that enter a test, and what each is shown of the data."""

from collections.abc import Mapping, Sequence
from typing import Any

from mortlab.data.defaults import OLDEST_AGE
from mortlab.data.panel import Panel
from mortlab.errors import ModelError
from mortlab.evaluation.cached import cached_fit, cached_forecast
from mortlab.models.base import Model
from mortlab.models.forecast import Forecast
from mortlab.models.registry import model_from_spec

ModelSpec = str | dict[str, Any] | Model
Models = str | Model | Sequence[ModelSpec] | Mapping[str, ModelSpec]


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


def whole_lives(panel: Panel) -> Panel:
    """Females and males, at the ages that every model can fit."""
    return panel.select(sexes=("female", "male"), ages=(0, OLDEST_AGE))


def forecast_at(
    model: Model, panel: Panel, countries: Sequence[str], origin: int, horizon: int, train_every: int = 1
) -> Forecast:
    """A forecast of `countries` from the data up to `origin`. A pooled model is shown every country.

    If a pooled fit can be `applied_to` later data, it is trained only in years that `train_every` divides.
    """
    history = panel.select(countries=None if model.pooled else countries, years=(None, origin))
    if model.pooled and origin % train_every:
        earlier = cached_fit(model, panel.select(years=(None, origin - origin % train_every)))
        if hasattr(earlier, "applied_to"):
            return earlier.applied_to(history.select(countries=countries, years=(None, origin))).forecast(
                horizon
            )
    return cached_forecast(model, history, horizon)

"""Fits and forecasts kept in the cache that `mortlab.running` names, so that asking twice trains once."""

import time
from dataclasses import replace

from mortlab.compute import keys
from mortlab.compute.cache import Cache
from mortlab.compute.settings import current
from mortlab.data.panel import Panel
from mortlab.models.base import Fitted, Model
from mortlab.models.forecast import Forecast
from mortlab.models.registry import read_stored


def cached_fit(model: Model, panel: Panel) -> Fitted:
    if (fitted := _cache().get(key := _key(model, panel))) is None:
        start = time.process_time()
        fitted = model.fit(panel)
        fitted = replace(fitted, seconds=max(fitted.seconds, time.process_time() - start))
        _cache().put(key, fitted)
    return fitted


def cached_forecast(model: Model, panel: Panel, horizon: int) -> Forecast:
    if (forecast := _cache().get(key := keys.digest(_key(model, panel), horizon))) is None:
        forecast = cached_fit(model, panel).forecast(horizon)
        _cache().put(key, forecast)
    return forecast


def _cache() -> Cache:
    folder = current().cache
    return Cache(folder and folder / "fits", read_stored)


def _key(model: Model, panel: Panel) -> str:
    return keys.digest(panel, model.name, vars(model), keys.code_digest(type(model).__module__))

"""Models by name. A new model is one file and one line here."""

import dataclasses
import difflib
import importlib
from pathlib import Path
from typing import Any

from mortlab import storage
from mortlab.errors import DataError, ModelError
from mortlab.models.base import Fitted, Model
from mortlab.models.forecast import Forecast

# Modules are imported only when asked for, which keeps the command line quick.
MODELS = {
    "lc": "gapc.named:LC",
    "lc-svd": "lc_svd:LeeCarterSVD",
    "acf": "acf:ACF",
    "cbd": "gapc.named:CBD",
    "apc": "gapc.named:APC",
    "rh": "gapc.named:RH",
    "m6": "gapc.named:M6",
    "m7": "gapc.named:M7",
    "m8": "gapc.named:M8",
    "plat": "gapc.named:Plat",
    "ffnn": "networks.ffnn:FFNN",
    "lstm": "networks.lstm:LSTM",
    "cnn": "networks.cnn:CNN",
    "lc-lstm": "hybrids:LeeCarterLSTM",
    "cbd-lstm": "hybrids:CBDLSTM",
    "forest": "forest:Forest",
    "lcconv": "networks.lcconv:LCConv",
    "naive": "naive:Naive",
    "panelnet": "panelnet.model:PanelNet",
    "stack": "stack:Stack",
}


def model(name: str, **settings: Any) -> Model:
    """The model called `name`, with any of its settings changed: `model("lc", window=20)`."""
    cls = _model_class(name.lower())
    known = [field.name for field in dataclasses.fields(cls) if field.init]
    for setting in settings:
        if setting not in known:
            raise ModelError(f"{name} has no setting '{setting}'. It has: {', '.join(known)}.")
    return cls(**settings)


def model_from_spec(spec: str | dict[str, Any] | Model, **defaults: Any) -> Model:
    """A model from its name, from a mapping such as `{"model": "lc", "window": 10}`, or as it is."""
    if isinstance(spec, Model):
        return spec
    settings = defaults | ({"model": spec} if isinstance(spec, str) else spec)
    if "model" not in settings:
        raise ModelError(f"The settings {spec} do not say which model they are for. Add a key 'model'.")
    return model(settings.pop("model"), **settings)


def load(path: str | Path) -> Fitted | Forecast:
    """Open a fitted model or a forecast that was written with `save`."""
    value = read_stored(path)
    if not isinstance(value, Fitted | Forecast):
        raise DataError(f"{path} holds neither a fitted model nor a forecast.")
    return value


def read_stored(path: str | Path) -> Any:
    """Open a stored file, importing the models that it needs."""
    try:
        return storage.read(path)
    except storage.UnknownKindError:
        for name in MODELS:
            _model_class(name)
        return storage.read(path)


def _model_class(name: str) -> type[Model]:
    if name not in MODELS:
        near = difflib.get_close_matches(name, MODELS, n=2)
        hint = f"Did you mean {' or '.join(near)}? " if near else ""
        raise ModelError(f"There is no model '{name}'. {hint}The models are: {', '.join(MODELS)}.")
    module, cls = MODELS[name].split(":")
    return getattr(importlib.import_module(f"mortlab.models.{module}"), cls)

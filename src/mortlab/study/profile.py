"""A profile: one file in `params/`, the data that it names, and the models fitted to that data."""

import functools
import os
import time
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from mortlab.compute import keys
from mortlab.compute.cache import Cache
from mortlab.compute.settings import running
from mortlab.data.panel import Panel
from mortlab.data.reading import read
from mortlab.errors import DataError, MortlabError
from mortlab.evaluation.protocol import Protocol
from mortlab.evaluation.scores import compare
from mortlab.models.base import Fitted, Model
from mortlab.models.forecast import Forecast
from mortlab.models.registry import MODELS, model_from_spec, read_stored

PARAMS_VERSION = 1


def project_root() -> Path:
    """The nearest folder, from here upwards, that has `params/run.yaml`."""
    for folder in (Path.cwd(), *Path.cwd().parents):
        if (folder / "params" / "run.yaml").is_file():
            return folder
    raise MortlabError("There is no params/run.yaml here or above. Work in a clone, or run: mortlab init DIR")


class Profile:
    """Fits and forecasts are cached by data, settings and code, so asking twice trains once."""

    def __init__(self, name: str) -> None:
        self.name, self.root = name, project_root()
        path = self.root / "params" / f"{name}.yaml"
        if not path.is_file():
            raise MortlabError(f"There is no profile '{name}': params/{name}.yaml does not exist.")
        self.params: dict[str, Any] = yaml.safe_load(path.read_text(encoding="utf-8"))
        if self.params.get("format") != PARAMS_VERSION:
            raise MortlabError(f"params/{name}.yaml must have 'format: {PARAMS_VERSION}' for this mortlab.")
        self.seed: int = self.params["seed"]
        self.outputs = Path(os.environ.get("MORTLAB_OUTPUTS") or self.root / "outputs") / name
        self._cache_folder = Path(os.environ.get("MORTLAB_CACHE") or self.root / ".cache")
        self._cache = Cache(self._cache_folder / "fits", read_stored)

    @functools.cached_property
    def panel(self) -> Panel:
        """All of the profile's data."""
        source = self.params["data"]
        if source == "demo":
            return read(source)
        if not (self.root / source).exists():
            raise DataError(
                f"The {self.name} profile reads {source}, which is not there. Register at "
                "www.mortality.org and run 'make hmd' to download it, or 'make hmd HMD=PATH' with your files."
            )
        return read(self.root / source)

    @property
    def provenance(self) -> dict[str, Any]:
        """What every result records."""
        return {"edition": self.panel.edition, "profile": self.name, "seed": self.seed}

    def running(self) -> AbstractContextManager[None]:
        """The project's cache, and its cluster if `params/run.yaml` names one."""
        run = yaml.safe_load((self.root / "params" / "run.yaml").read_text(encoding="utf-8"))
        return running(workers=run.get("workers"), scheduler=run.get("scheduler"), cache=self._cache_folder)

    def protocol(self, protocol: str | Protocol, **changes: Any) -> Protocol:
        """The protocol of that name, with any of its fields changed."""
        if isinstance(protocol, str):
            protocol = Protocol(**self.params["protocols"][protocol])
        return replace(protocol, **changes)

    def model(self, spec: str | dict[str, Any] | Model) -> Model:
        """A model from its settings in `params/`, with the profile's seed."""
        return model_from_spec(spec, seed=self.seed)

    def fit_to(self, panel: Panel, spec: str | dict[str, Any] | Model) -> Fitted:
        """Fit any model to any panel, through the cache. Its `seconds` is the whole fit's processor time."""
        model = self.model(spec)
        key = self._key(panel, model)
        if (fitted := self._cache.get(key)) is None:
            start = time.process_time()
            with self.running():
                fitted = model.fit(panel)
            fitted = replace(fitted, seconds=max(fitted.seconds, time.process_time() - start))
            self._cache.put(key, fitted)
        return fitted

    def forecast_from(self, panel: Panel, spec: str | dict[str, Any] | Model, horizon: int) -> Forecast:
        """Fit and forecast, through the cache."""
        key = keys.digest(self._key(panel, self.model(spec)), horizon)
        if (forecast := self._cache.get(key)) is None:
            with self.running():
                forecast = self.fit_to(panel, spec).forecast(horizon)
            self._cache.put(key, forecast)
        return forecast

    def fit(self, protocol: str | Protocol, label: str) -> Fitted:
        """One of a protocol's models, fitted to what the protocol lets it see."""
        return self.fit_to(*self._task(protocol, label))

    def forecast(self, protocol: str | Protocol, label: str, horizon: int | None = None) -> Forecast:
        """That model's forecast of all that it trained on, by default over the protocol's horizon."""
        forecast = self.forecast_from(
            *self._task(protocol, label), horizon or self.protocol(protocol).horizon
        )
        return replace(forecast, model=label)

    def cells(
        self, protocol: str | Protocol, labels: list[str] | None = None, level: float = 0.95
    ) -> pd.DataFrame:
        """The scored cells of a protocol's models, with `model`, `origin` and `horizon`, for `summarise`."""
        protocol = self.protocol(protocol)
        truth = protocol.scored_data(self.panel)
        frames = []
        for label in labels or protocol.models:
            forecast = self.forecast(protocol, label)
            frames.append(compare(forecast, truth, level).assign(model=label))
            if len(frames[-1]) != truth.observed.sum():
                raise MortlabError(
                    f"{label} left out cells that the protocol scores. {' '.join(forecast.notes)}"
                )
        cells = pd.concat(frames, ignore_index=True)
        return cells.assign(origin=protocol.origin, horizon=cells["year"] - protocol.origin)

    def _task(self, protocol: str | Protocol, label: str) -> tuple[Panel, Model]:
        protocol = self.protocol(protocol)
        model = self.model(protocol.models[label])
        return protocol.training_data(self.panel, model), model

    def _key(self, panel: Panel, model: Model) -> str:
        settings = vars(model)
        # A model may name others among its settings, as a stack does; their code counts too.
        named = [type(model_from_spec(name)).__module__ for name in MODELS if f"'{name}'" in repr(settings)]
        return keys.digest(
            panel, model.name, settings, [keys.code_digest(m) for m in (type(model).__module__, *named)]
        )

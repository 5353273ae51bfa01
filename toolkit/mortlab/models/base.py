"""What every model is: settings that `fit` a panel, and a fitted model that can `forecast`."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from mortlab import storage
from mortlab.data.grid import Grid, Population
from mortlab.data.panel import Panel
from mortlab.errors import ModelError
from mortlab.models.forecast import Forecast, Spread

MAX_HORIZON = 150


@dataclass(frozen=True, kw_only=True)
class Model(ABC):
    """A model's settings, as the fields of a frozen dataclass. Subclasses write `_fit`.

    `window` keeps only that many of the last years.
    """

    name: ClassVar[str]
    pooled: ClassVar[bool] = False  # learns across populations, so a protocol gives it every training series
    needs_counts: ClassVar[bool] = False
    needs_single_ages: ClassVar[bool] = False

    window: int | None = None
    seed: int = 0

    def fit(self, panel: Panel) -> "Fitted":
        """Learn from the panel, and from nothing later than its last year."""
        if not isinstance(panel, Panel):
            raise ModelError(f"fit takes a Panel, not a {type(panel).__name__}. Make one with mortlab.read.")
        given = panel.populations
        if self.window is not None:
            if not isinstance(self.window, int | np.integer) or self.window < 2:
                raise ModelError(f"The window must be 2 or more whole years, not {self.window!r}.")
            panel = panel.select(years=(panel.origin - self.window + 1, panel.origin))
        if self.needs_counts and not panel.has_counts.any():
            raise ModelError(
                f"{self.name} needs deaths and exposures, and the data has rates alone. "
                "Add the exposures, or use panelnet, lc-svd or naive."
            )
        if self.needs_single_ages and not panel.has_single_ages:
            raise ModelError(f"{self.name} needs single years of age. For age groups use lc, lc-svd or cbd.")
        fitted = self._fit(panel)
        why = f"it has no data in the window, {panel.years[0]}-{panel.origin}"
        outside = {population: why for population in given if population not in panel.populations}
        return replace(fitted, failures=fitted.failures | outside) if outside else fitted

    @abstractmethod
    def _fit(self, panel: Panel) -> "Fitted":
        """Fit a panel that has passed the checks."""


@dataclass(frozen=True, eq=False, repr=False)
class Fitted(Grid, ABC):
    """A fitted model, on the axes of its training data. Subclasses write `_project`.

    `notes` says what was assumed. `failures` gives the reason for each population that was left out.
    `seconds` is the processor time that its ensemble members took to train, if it has any.
    """

    model: str
    notes: tuple[str, ...]
    failures: dict[Population, str]
    seconds: float

    @staticmethod
    def fields_from(
        panel: Grid,
        model: str,
        *,
        notes: tuple[str, ...] = (),
        failures: dict[Population, str] | None = None,
        seconds: float = 0.0,
    ) -> dict[str, Any]:
        """The fields that every fitted model has, ready for a subclass's constructor."""
        failures = failures or {}
        populations = tuple(name for name in panel.populations if name not in failures)
        if not populations:
            raise ModelError(f"{model} could not fit any population. {' '.join(_explain(failures)[:3])}")
        axes = {
            "populations": populations,
            "years": panel.years,
            "ages": panel.ages,
            "age_widths": panel.age_widths,
        }
        return axes | {"model": model, "notes": notes, "failures": failures, "seconds": seconds}

    def forecast(self, horizon: int) -> Forecast:
        """Forecast the `horizon` years after the last year of the training data."""
        if not isinstance(horizon, int | np.integer) or not 1 <= horizon <= MAX_HORIZON:
            raise ModelError(
                f"The horizon must be a whole number of years, 1 to {MAX_HORIZON}, not {horizon}."
            )
        rate, spread = self._project(int(horizon))
        years = self.years[-1] + np.arange(1, horizon + 1)
        notes = (*self.notes, *_explain(self.failures))
        return Forecast(self.populations, years, self.ages, self.age_widths, rate, spread, self.model, notes)

    @abstractmethod
    def _project(self, horizon: int) -> tuple[np.ndarray, Spread]:
        """Central rates, [population, year, age], and their spread."""

    def fitted_rates(self) -> pd.DataFrame:
        """In-sample rates as country, sex, year, age and rate, wherever the model gives one."""
        return self._frame(rate=self._in_sample()).dropna(ignore_index=True)

    def _in_sample(self) -> np.ndarray:
        raise ModelError(f"{self.model} forecasts directly, and has no in-sample rates.")

    def summary(self) -> pd.DataFrame:
        """One row for each population: loglik, deviance, npar and converged, where each applies."""
        blank = {"loglik": np.nan, "deviance": np.nan, "npar": np.nan}
        rows = {
            name: blank | {"converged": True} | self._statistics(i) for i, name in enumerate(self.populations)
        }
        rows |= {name: blank | {"converged": False, "failure": why} for name, why in self.failures.items()}
        return pd.DataFrame(
            [{"country": country, "sex": sex} | rows[country, sex] for country, sex in sorted(rows)]
        )

    def _statistics(self, population: int) -> dict[str, Any]:
        return {}

    def save(self, path: str | Path) -> None:
        """Save for `mortlab.load`, in a versioned format without pickles."""
        storage.write(self, path, compress=True)

    def __repr__(self) -> str:
        failed = f"; {len(self.failures)} failed" if self.failures else ""
        return f"Fitted({self.model}; {self._describe()}{failed})"


def _explain(failures: dict[Population, str]) -> list[str]:
    return [f"{country} {sex} was left out: {why.rstrip('.')}." for (country, sex), why in failures.items()]

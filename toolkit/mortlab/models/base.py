"""What every model is: settings that `fit` a panel, and a fitted model that can `forecast`."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, TypeVar

import numpy as np
import pandas as pd

from mortlab import storage
from mortlab.data.grid import Grid, Population
from mortlab.data.panel import Panel
from mortlab.errors import ModelError
from mortlab.models.forecast import Forecast, Spread
from mortlab.models.steps.order import STEPS
from mortlab.models.steps.step import AfterStep, Fit, Options, Step

MAX_HORIZON = 150

AnyFitted = TypeVar("AnyFitted", bound="Fitted")


@dataclass(frozen=True, kw_only=True)
class Model(ABC):
    """A model's settings, as the fields of a frozen dataclass. Subclasses write `_fit`.

    Every model has the settings below. The last five ask for steps around it, so they serve all alike.

    Parameters
    ----------
    window : int, optional
        Fit only this many of the last years.
    seed : int
        For whatever the fit draws at random.
    shock_years : "auto", "none", years or text such as "2020-2022", optional
        Years whose excess is kept out of the trend, and fades from the forecast. The default is "auto"
        for panelnet, and "none" for other models unless `half_life` is given.
    half_life : float, optional
        The years in which the fading part of that excess halves. The default is 2, divided by the years
        that the shock has lasted.
    long_term_rate : float, optional
        The yearly improvement to converge to, such as 0.015. It holds to age 85 and tapers to zero at 110.
    convergence : int, optional
        The years that this convergence takes.
    reference : Panel, optional
        A large population whose forecast the data's follows, as far as its own deaths leave room.

    Examples
    --------
    >>> import mortlab
    >>> panel = mortlab.simulate().select(countries="SIM_A", ages=(60, 89))
    >>> mortlab.model("lc", window=20).fit(panel)
    Fitted(lc; 2 populations, years 2002-2021, ages 60-89)
    """

    name: ClassVar[str]
    pooled: ClassVar[bool] = False  # learns across populations, so a protocol gives it every training series
    needs_counts: ClassVar[bool] = False
    needs_single_ages: ClassVar[bool] = False
    finds_shocks: ClassVar[bool] = False  # `shock_years` is "auto" unless it is given
    years_read: ClassVar[int | None] = None  # if a forecast rests only on this many of the last years

    window: int | None = None
    seed: int = 0
    shock_years: str | int | Iterable[int] | None = None
    half_life: float | None = None
    long_term_rate: float | None = None
    convergence: int | None = None
    reference: Panel | None = None

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        # A subclass's own method or constant may have an option's name, and must not be overwritten by it.
        for name in set(Options._fields) & set(vars(cls)):
            cls.__annotations__.setdefault(name, ClassVar)

    def fit(self, panel: Panel) -> "Fitted":
        """Learn from the panel, and from nothing later than its last year.

        Parameters
        ----------
        panel : Panel
            The data. Its last year is the origin of the forecasts.

        Returns
        -------
        Fitted
            The fitted model, which can `forecast`.

        Examples
        --------
        >>> import mortlab
        >>> mortlab.model("naive").fit(mortlab.simulate().select(years=(2000, 2019))).years[-1].item()
        2019
        """
        if not isinstance(panel, Panel):
            raise ModelError(f"fit takes a Panel, not a {type(panel).__name__}. Make one with mortlab.read.")
        options = options_of(self)
        if options.reference is not None:
            options = options._replace(reference=_known_by(options.reference, panel.origin))
        fit: Fit = partial(self._check_and_fit, given=panel)
        for step in reversed(STEPS):
            fit = partial(_run, step, self, options, fit)
        return fit(panel)

    def _check_and_fit(self, panel: Panel, given: Panel) -> "Fitted":
        # Of all the steps, only the one for shocks changes the deaths and keeps the exposures.
        unadjusted = given if given.exposure is panel.exposure else panel
        populations = panel.populations
        if self.window is not None:
            if not isinstance(self.window, int | np.integer) or self.window < 2:
                raise ModelError(f"The window must be 2 or more whole years, not {self.window!r}.")
            years = (panel.origin - self.window + 1, panel.origin)
            panel, unadjusted = panel.select(years=years), unadjusted.select(years=years)
        if self.needs_counts and not panel.has_counts.any():
            raise ModelError(
                f"{self.name} needs deaths and exposures, and the data has rates alone. "
                "Add the exposures, or use panelnet, lc-svd or naive."
            )
        if self.needs_single_ages and not panel.has_single_ages:
            raise ModelError(f"{self.name} needs single years of age. For age groups use lc, lc-svd or cbd.")
        fitted = self._fit_adjusted(panel, unadjusted)
        why = f"it has no data in the window, {panel.years[0]}-{panel.origin}"
        outside = {population: why for population in populations if population not in panel.populations}
        return replace(fitted, failures=fitted.failures | outside) if outside else fitted

    def _fit_adjusted(self, panel: Panel, unadjusted: Panel) -> "Fitted":
        """For the rare model that must also know the deaths as they were, before shocks were taken out."""
        return self._fit(panel)

    @abstractmethod
    def _fit(self, panel: Panel) -> "Fitted":
        """Fit a panel that has passed the checks."""


def options_of(model: Model) -> Options:
    """What the model asks of the steps. A setting that a subclass has declared for itself asks nothing."""
    options = Options(**{name: getattr(model, name) for name in Options._fields if _is_option(model, name)})
    if options.shock_years is None:
        wanted = model.finds_shocks or options.half_life is not None
        return options._replace(shock_years="auto" if wanted else "none")
    return options


def as_member(model: Model, *, of: Model) -> Model:
    """A model that is fitted inside another, and so leaves shocks alone if the other has dealt with them."""
    dealt_with = any(getattr(of, name) is not None for name in ("shock_years", "half_life"))
    if not dealt_with or not _is_option(model, "shock_years"):
        return model
    no_half_life: dict[str, Any] = {"half_life": None} if _is_option(model, "half_life") else {}
    return replace(model, shock_years="none", **no_half_life)


def _is_option(model: Model, name: str) -> bool:
    return model.__dataclass_fields__[name] is Model.__dataclass_fields__[name]


def _run(step: Step, model: Model, options: Options, inside: Fit, panel: Panel) -> "Fitted":
    return step(model, options, panel, inside)


def _known_by(reference: Panel, origin: int) -> Panel:
    if not isinstance(reference, Panel):
        raise ModelError(
            f"The reference must be a Panel, not a {type(reference).__name__}. Make one with mortlab.read."
        )
    if not reference.observed[:, reference.years <= origin].any():
        raise ModelError(f"The reference has no data up to {origin}, where the data ends. Use a longer one.")
    return reference.select(years=(None, origin))


@dataclass(frozen=True, eq=False, repr=False)
class Fitted(Grid, ABC):
    """A fitted model, on the axes of its training data. Subclasses write `_project`.

    Attributes
    ----------
    model : str
        The model's name.
    notes : tuple of str
        What was assumed.
    failures : dict
        The reason for each population that was left out.
    seconds : float
        The processor time that its ensemble members took to train, if it has any.
    after_steps : tuple
        What is done to each forecast, in order, such as adding a shock's fading excess.

    Examples
    --------
    >>> import mortlab
    >>> fitted = mortlab.model("lc").fit(mortlab.simulate().select(countries="SIM_A", ages=(60, 89)))
    >>> fitted.populations
    (('SIM_A', 'female'), ('SIM_A', 'male'))
    """

    model: str
    notes: tuple[str, ...]
    failures: dict[Population, str]
    seconds: float
    after_steps: tuple[AfterStep, ...] = field(default=(), kw_only=True)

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
        """Forecast the years after the last year of the training data.

        Parameters
        ----------
        horizon : int
            How many years, from 1 to 150.

        Returns
        -------
        Forecast
            Central death rates with their uncertainty, and notes on what was assumed.

        Examples
        --------
        >>> import mortlab
        >>> mortlab.model("panelnet").fit(mortlab.simulate().select(countries="SIM_A")).forecast(30)
        Forecast(panelnet; 2 populations, years 2022-2051, ages 0-100)
        """
        if not isinstance(horizon, int | np.integer) or not 1 <= horizon <= MAX_HORIZON:
            raise ModelError(
                f"The horizon must be a whole number of years, 1 to {MAX_HORIZON}, not {horizon}."
            )
        rate, spread = self._project(int(horizon))
        years = self.years[-1] + np.arange(1, horizon + 1)
        notes = (*self.notes, *_explain(self.failures))
        axes = (self.populations, years, self.ages, self.age_widths)
        forecast = Forecast(*axes, rate, spread, self.model, notes)
        for step in self.after_steps:
            forecast = step.apply(forecast)
        return forecast

    def followed_by(self: AnyFitted, *steps: AfterStep, notes: Iterable[str] = ()) -> AnyFitted:
        """The same fit, with further steps after each forecast, and further notes.

        Parameters
        ----------
        *steps : AfterStep
            Objects whose `apply` turns a forecast into another. They run after those that the fit has.
        notes : iterable of str
            What they assume.

        Returns
        -------
        Fitted
            A copy, of the same class.

        Examples
        --------
        >>> import mortlab
        >>> fitted = mortlab.model("naive").fit(mortlab.simulate())
        >>> fitted.followed_by(notes=["For the 2021 valuation."]).forecast(1).notes[-1]
        'For the 2021 valuation.'
        """
        return replace(self, after_steps=(*self.after_steps, *steps), notes=(*self.notes, *notes))

    @abstractmethod
    def _project(self, horizon: int) -> tuple[np.ndarray, Spread]:
        """Central rates, [population, year, age], and their spread."""

    def fitted_rates(self) -> pd.DataFrame:
        """The rates that the model gives to its own training years.

        Returns
        -------
        DataFrame
            country, sex, year, age and rate, wherever there is one. Shock years have their trend's.

        Examples
        --------
        >>> import mortlab
        >>> panel = mortlab.simulate().select(countries="SIM_A", ages=(60, 89), years=(2000, 2019))
        >>> mortlab.model("lc").fit(panel).fitted_rates().shape
        (1200, 5)
        """
        return self._frame(rate=self._in_sample()).dropna(ignore_index=True)

    def _in_sample(self) -> np.ndarray:
        raise ModelError(f"{self.model} forecasts directly, and has no in-sample rates.")

    def summary(self) -> pd.DataFrame:
        """How the fit went.

        Returns
        -------
        DataFrame
            A row for each population: country, sex, loglik, deviance, npar and converged, where each
            applies, and the `failure` of any that was left out.

        Examples
        --------
        >>> import mortlab
        >>> panel = mortlab.simulate().select(countries="SIM_A", ages=(60, 89))
        >>> mortlab.model("lc").fit(panel).summary()["converged"].tolist()
        [True, True]
        """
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
        """Save for `mortlab.load`, in a versioned format without pickles.

        Parameters
        ----------
        path : str or Path
            The file, which is replaced only once the new one is whole.

        Examples
        --------
        >>> import mortlab, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     mortlab.model("naive").fit(mortlab.simulate()).save(f"{folder}/naive.mortlab")
        ...     mortlab.load(f"{folder}/naive.mortlab").model
        'naive'
        """
        storage.write(self, path, compress=True)

    def __repr__(self) -> str:
        failed = f"; {len(self.failures)} failed" if self.failures else ""
        return f"Fitted({self.model}; {self._describe()}{failed})"

    def _repr_html_(self) -> str:
        table = self.summary().dropna(axis=1, how="all")
        return self._summary_html(f"Fitted {self.model}", table, (*self.notes, *_explain(self.failures)))


def _explain(failures: dict[Population, str]) -> list[str]:
    return [f"{country} {sex} was left out: {why.rstrip('.')}." for (country, sex), why in failures.items()]

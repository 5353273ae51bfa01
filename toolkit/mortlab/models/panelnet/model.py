"""PanelNet as a model: which weights a forecast uses, and what it tells the user."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.util import find_spec
from typing import Any, cast

import numpy as np

from mortlab.data.grid import Population
from mortlab.data.panel import Panel
from mortlab.errors import ModelError
from mortlab.models.base import Fitted, Model, options_of
from mortlab.models.forecast import Spread
from mortlab.models.intervals.calibrated_spread import CalibratedSpread
from mortlab.models.panelnet.estimates import WINDOW
from mortlab.models.panelnet.features import INPUTS
from mortlab.models.panelnet.history import counts_of, model_ages, rates_alone
from mortlab.models.panelnet.samples import MIN_YEARS, Counts
from mortlab.models.panelnet.standard import AGES
from mortlab.models.panelnet.vintages import Vintage, shipped, shipped_years
from mortlab.models.steps.shock_finding import widespread
from mortlab.models.steps.shocks import named_years, shock_mask
from mortlab.storage import stored

# What the data must hold before PanelNet trains on it without being asked to.
ENOUGH_COUNTRIES, ENOUGH_YEARS = 3, 25
OTHER_MODELS = "lc, lc-svd or naive"


@dataclass(frozen=True, kw_only=True)
class PanelNet(Model):
    """Forecasts the change in each log rate directly, for any population, with calibrated intervals.

    By default it uses the newest shipped weights that end by the origin, and trains on the data given only
    if there are none. `train=True` always trains, and `train=False` never does. The rest sets the training:
    `members` networks of `steps` batches each, calibrated on backtests from `backtests` years before the
    origin, and blind to the groups of inputs in `without`.
    """

    name = "panelnet"
    pooled = True
    needs_single_ages = True
    finds_shocks = True
    years_read = WINDOW

    train: bool | None = None
    members: int = 18
    steps: int = 1500
    backtests: Sequence[int] = (5, 10, 15, 20)
    without: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.train not in (None, True, False):
            raise ModelError(f"panelnet's train must be true, false or left out, not '{self.train}'.")
        for setting in ("backtests", "without"):
            if not isinstance(getattr(self, setting), list | tuple):
                raise ModelError(f"panelnet's {setting} must be a list, not '{getattr(self, setting)}'.")
        if not all(isinstance(n, int) and n >= 1 for n in (self.members, self.steps, *self.backtests)):
            raise ModelError("panelnet's members, steps and backtests must be whole numbers of at least 1.")
        if unknown := set(self.without) - set(INPUTS):
            raise ModelError(f"panelnet has no inputs '{unknown.pop()}'. It has: {', '.join(INPUTS)}.")
        if self.without and not self.train:
            raise ModelError("The shipped weights are fixed, so the setting without needs train=True.")

    def _fit(self, panel: Panel) -> "PanelNetFit":
        return self._fit_adjusted(panel, panel)

    def _fit_adjusted(self, panel: Panel, unadjusted: Panel) -> "PanelNetFit":
        served = _within_reach(panel)
        counts = counts_of(served)
        able = np.flatnonzero(counts.can_start())
        names = {served.populations[index] for index in able}
        why = f"panelnet needs {MIN_YEARS} years of data among its last {WINDOW}; lc-svd and naive need fewer"
        failures = {name: why for name in panel.populations if name not in names}
        fields = Fitted.fields_from(served, PanelNet.name, failures=failures)

        # Only now that the data has passed, since this may train.
        vintage, source, fields["seconds"] = self._vintage(_within_reach(unadjusted))
        too_old = [f"Ages above {AGES[-1]} are not forecast."] if panel.ages[-1] > AGES[-1] else []
        fields["notes"] = (source, *_notes_on_data(served, counts, names), *too_old)
        options = options_of(self)._replace(reference=None)._asdict()
        if not isinstance(options["shock_years"], str):
            options["shock_years"] = named_years(options["shock_years"])
        return PanelNetFit(**fields, vintage=vintage, counts=tuple(counts.recent(able)), options=options)

    def _vintage(self, panel: Panel) -> tuple[Vintage, str, float]:
        years = [year for year in shipped_years() if year <= panel.origin]
        if years and not self.train:
            note = f"PanelNet used its {years[-1]} weights, trained on the HMD up to that year."
            return shipped(years[-1]), note, 0.0

        # Imported here, since a forecast from shipped weights has no use for it.
        from mortlab.models.panelnet.learning import FEWEST_YEARS, Recipe, make_vintage, years_of_data

        countries, length = len(panel.countries), years_of_data(panel)
        too_early = (
            f"The data ends in {panel.origin}, and all of panelnet's shipped weights have seen later years."
        )
        if self.train is False:
            raise ModelError(f"{too_early} Let it train, or use {OTHER_MODELS}.")
        if not self.train and (countries < ENOUGH_COUNTRIES or length < ENOUGH_YEARS):
            raise ModelError(
                f"{too_early} To train its own it needs {ENOUGH_COUNTRIES} countries and {ENOUGH_YEARS} "
                f"years, and the data has {countries} and {length}. Use {OTHER_MODELS}."
            )
        if length < FEWEST_YEARS:
            raise ModelError(
                f"Training panelnet needs {FEWEST_YEARS} years, and the data has {length}. "
                f"Use its shipped weights, or {OTHER_MODELS}."
            )
        if find_spec("tensorflow") is None:
            raise ModelError(
                f"{'' if self.train else too_early + ' '}Training panelnet needs TensorFlow, which comes "
                f"with the extra mortlab[all]. Install that, or use {OTHER_MODELS}."
            )
        recipe = Recipe(self.members, self.steps, self.backtests, self.without, self.seed)
        # A war or a pandemic is left out for all countries. One country's crisis is part of what can happen.
        left_out = widespread(panel, shock_mask(panel, options_of(self).shock_years))
        vintage, seconds = make_vintage(panel.exclude_years(left_out), recipe)
        checked = ", ".join(map(str, vintage.backtest_origins))
        note = f"PanelNet was trained on the data given, up to {panel.origin}. " + (
            f"Its intervals are calibrated on backtests from {checked}."
            if checked
            else "It had no backtest, so its intervals are not calibrated and may be too narrow."
        )
        return vintage, note, seconds


@dataclass(frozen=True, kw_only=True)
class _Trained(PanelNet):
    """PanelNet with weights that are given."""

    vintage: Vintage

    def _vintage(self, panel: Panel) -> tuple[Vintage, str, float]:
        countries, year = len(self.vintage.countries), self.vintage.year
        return self.vintage, f"PanelNet used weights trained on {countries} countries up to {year}.", 0.0


@stored("panelnet-fit")
@dataclass(frozen=True, eq=False, repr=False)
class PanelNetFit(Fitted):
    """The weights, and the fields of the `Counts` that its forecasts start from.

    `options` are the settings of the steps around the model, for `applied_to`.
    """

    vintage: Vintage
    counts: tuple
    options: dict[str, Any] = field(default_factory=lambda: {"shock_years": "none"})

    def applied_to(self, panel: Panel) -> "PanelNetFit":
        """The same weights and assumptions, ready to forecast other data. Nothing is trained.

        Parameters
        ----------
        panel : Panel
            Data that ends no earlier than the weights do.

        Returns
        -------
        PanelNetFit
            The fit of that data.

        Examples
        --------
        >>> import mortlab
        >>> demo = mortlab.simulate()
        >>> fitted = mortlab.model("panelnet").fit(demo.select(countries="SIM_A"))
        >>> fitted.applied_to(demo.select(countries="SIM_B")).countries
        ('SIM_B',)
        """
        year = self.vintage.year
        if panel.origin < year:
            raise ModelError(f"These weights have seen {year}, so they cannot forecast from {panel.origin}.")
        return cast("PanelNetFit", _Trained(vintage=self.vintage, **self.options).fit(panel))

    def _project(self, horizon: int) -> tuple[np.ndarray, Spread]:
        counts, ages = Counts(*self.counts), model_ages(self)
        log_rate, scale, steps = self.vintage.ensemble.project(counts, horizon)
        calibration = self.vintage.calibration.at_ages(ages)
        scale = scale[:, :, ages] * calibration.factor(steps)
        return np.exp(log_rate[:, :, ages]), CalibratedSpread(
            scale, counts.last_exposure()[:, ages], calibration
        )


def _within_reach(panel: Panel) -> Panel:
    if not panel.observed[:, :, panel.ages <= AGES[-1]].any():
        raise ModelError(
            f"panelnet forecasts ages up to {AGES[-1]}, and the data has none. Use {OTHER_MODELS}."
        )
    return panel.select(ages=(0, AGES[-1]), years=(None, panel.origin))


def _notes_on_data(panel: Panel, counts: Counts, able: set[Population]) -> list[str]:
    def named(chosen: np.ndarray) -> str:
        names = [
            " ".join(name)
            for name, hit in zip(panel.populations, chosen, strict=True)
            if hit and name in able
        ]
        return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")

    notes = []
    if who := named(rates_alone(panel)):
        notes.append(f"With no exposures, the size of {who} was inferred from the noise in the rates.")
    last = panel.years[counts.last_known()]
    for year in np.unique(last[last < panel.origin]):
        if who := named(last == year):
            notes.append(f"The forecast of {who} starts from {year}, the last year with data.")
    if who := named((counts.exposure > 0).any(axis=2).sum(axis=1) < 10):
        notes.append(f"{who}: with fewer than 10 years of data, the trend is mostly that of other countries.")
    return notes

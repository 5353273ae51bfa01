"""PanelNet as a model: which weights a forecast uses, and what it tells the user."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib.util import find_spec

import numpy as np

from mortlab.data.grid import Population
from mortlab.data.panel import Panel
from mortlab.errors import ModelError
from mortlab.models.base import Fitted, Model, options_of
from mortlab.models.panelnet.estimates import WINDOW
from mortlab.models.panelnet.features import INPUTS
from mortlab.models.panelnet.fitted import PanelNetFit
from mortlab.models.panelnet.history import counts_of, rates_alone
from mortlab.models.panelnet.samples import MIN_YEARS, Counts
from mortlab.models.panelnet.standard import AGES
from mortlab.models.panelnet.vintages import Vintage, shipped, shipped_years
from mortlab.models.steps.shock_finding import widespread
from mortlab.models.steps.shocks import named_years, shock_mask

# What the data must hold before PanelNet trains on it without being asked to.
ENOUGH_COUNTRIES, ENOUGH_YEARS = 3, 25
LONG_RUNS = ("pace", "common")
STATED_AGES = (45, 65, 85)  # at which the notes give the long-term rate
OTHER_MODELS = "lc, lc-svd or naive"


@dataclass(frozen=True, kw_only=True)
class PanelNet(Model):
    """Forecasts the change in each log rate directly, for any population, with calibrated intervals.

    By default it uses the newest shipped weights that end by the origin, and trains on the data given only
    if there are none. `train=True` always trains, and `train=False` never does. The rest sets the training:
    `members` networks of `steps` batches each, calibrated on backtests from `backtests` years before the
    origin, and blind to the groups of inputs in `without`.

    With `long_run="pace"`, the networks' forecast is blended over twenty years into a pace that depends on
    the level of mortality. With `"common"` it is used whole, and the recent common trend follows.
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
    long_run: str = "pace"

    def __post_init__(self) -> None:
        if self.train not in (None, True, False):
            raise ModelError(f"panelnet's train must be true, false or left out, not '{self.train}'.")
        if self.long_run not in LONG_RUNS:
            raise ModelError(f"panelnet's long_run must be {' or '.join(LONG_RUNS)}, not '{self.long_run}'.")
        for setting in ("backtests", "without"):
            if not isinstance(getattr(self, setting), list | tuple):
                raise ModelError(f"panelnet's {setting} must be a list, not '{getattr(self, setting)}'.")
        if not all(isinstance(n, int) and n >= 1 for n in (self.members, self.steps, *self.backtests)):
            raise ModelError("panelnet's members, steps and backtests must be whole numbers of at least 1.")
        if unknown := set(self.without) - set(INPUTS):
            raise ModelError(f"panelnet has no inputs '{unknown.pop()}'. It has: {', '.join(INPUTS)}.")
        if self.without and not self.train:
            raise ModelError("The shipped weights are fixed, so the setting without needs train=True.")

    def _fit(self, panel: Panel) -> PanelNetFit:
        return self._start(panel, panel)

    def _fit_adjusted(self, panel: Panel, unadjusted: Panel) -> PanelNetFit:
        if type(self)._fit is not PanelNet._fit:  # a subclass has its own
            return self._fit(panel)
        return self._start(panel, unadjusted)

    def _start(self, panel: Panel, unadjusted: Panel) -> PanelNetFit:
        """Start from `panel`. Any training is on the deaths as they were, since the rest are made up."""
        served = _within_reach(panel)
        counts = counts_of(served)
        able = np.flatnonzero(counts.can_start())
        names = {served.populations[index] for index in able}
        why = f"panelnet needs {MIN_YEARS} years of data among its last {WINDOW}; lc-svd and naive need fewer"
        failures = {name: why for name in panel.populations if name not in names}
        fields = Fitted.fields_from(served, PanelNet.name, failures=failures)

        # Only now that the data has passed, since this may train.
        vintage, source, fields["seconds"] = self._vintage(_within_reach(unadjusted))
        if self.long_run == "common":
            vintage = replace(vintage, ensemble=replace(vintage.ensemble, pace=None))
        too_old = [f"Ages above {AGES[-1]} are not forecast."] if panel.ages[-1] > AGES[-1] else []
        fields["notes"] = (source, *_notes_on_data(served, counts, names), *too_old)
        if options_of(self).long_term_rate is None:
            fields["notes"] += (_note_on_long_run(vintage),)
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
class Trained(PanelNet):
    """PanelNet with weights that are given."""

    vintage: Vintage

    def _vintage(self, panel: Panel) -> tuple[Vintage, str, float]:
        countries, year = len(self.vintage.countries), self.vintage.year
        return self.vintage, f"PanelNet used weights trained on {countries} countries up to {year}.", 0.0


def _within_reach(panel: Panel) -> Panel:
    if not panel.observed[:, :, panel.ages <= AGES[-1]].any():
        raise ModelError(
            f"panelnet forecasts ages up to {AGES[-1]}, and the data has none. Use {OTHER_MODELS}."
        )
    return panel.select(ages=(0, AGES[-1]), years=(None, panel.origin))


def _note_on_long_run(vintage: Vintage) -> str:
    improvement = -np.expm1(vintage.ensemble.final_change())
    rates = ", ".join(f"{improvement[age]:.1%} at {age}" for age in STATED_AGES)
    source = "the leading countries' past" if vintage.ensemble.pace else "the countries' common trend"
    return f"Its long-term rate of improvement, from {source}, is {rates}; change this with --long-term-rate."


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

"""PanelNet as a model: which weights a forecast uses, and what it tells the user."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec

import numpy as np

from mortlab.data.grid import Population
from mortlab.data.panel import Panel
from mortlab.errors import ModelError
from mortlab.models.base import Fitted, Model
from mortlab.models.calibrated_spread import CalibratedSpread
from mortlab.models.forecast import Spread
from mortlab.models.panelnet.features import INPUTS, WINDOW
from mortlab.models.panelnet.history import counts_of, model_ages, rates_alone
from mortlab.models.panelnet.samples import MIN_YEARS, Counts
from mortlab.models.panelnet.standard import AGES
from mortlab.models.panelnet.vintages import Vintage, shipped, shipped_years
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
    origin, blind to the groups of inputs in `without`, and never learning from the countries in `leave_out`.
    """

    name = "panelnet"
    pooled = True
    needs_single_ages = True

    train: bool | None = None
    members: int = 18
    steps: int = 1500
    backtests: Sequence[int] = (5, 10, 15, 20)
    without: Sequence[str] = ()
    leave_out: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.train not in (None, True, False):
            raise ModelError(f"panelnet's train must be true, false or left out, not '{self.train}'.")
        for setting in ("backtests", "without", "leave_out"):
            if not isinstance(getattr(self, setting), list | tuple):
                raise ModelError(f"panelnet's {setting} must be a list, not '{getattr(self, setting)}'.")
        if not all(isinstance(n, int) and n >= 1 for n in (self.members, self.steps, *self.backtests)):
            raise ModelError("panelnet's members, steps and backtests must be whole numbers of at least 1.")
        if unknown := set(self.without) - set(INPUTS):
            raise ModelError(f"panelnet has no inputs '{unknown.pop()}'. It has: {', '.join(INPUTS)}.")
        if (self.without or self.leave_out) and not self.train:
            raise ModelError("The shipped weights are fixed, so without and leave_out need train=True.")

    def _fit(self, panel: Panel) -> "PanelNetFit":
        if not panel.observed[:, :, panel.ages <= AGES[-1]].any():
            raise ModelError(
                f"panelnet forecasts ages up to {AGES[-1]}, and the data has none. Use {OTHER_MODELS}."
            )
        served = panel.select(ages=(0, AGES[-1]), years=(None, panel.origin))
        counts = counts_of(served)
        able = {name for name, can in zip(served.populations, counts.can_start(), strict=True) if can}
        why = f"panelnet needs {MIN_YEARS} years of data among its last {WINDOW}; lc-svd and naive need fewer"
        failures = {name: why for name in panel.populations if name not in able}
        fields = Fitted.fields_from(served, self.name, failures=failures)

        vintage, source, fields["seconds"] = self._vintage(served)
        notes = [source, *_notes_on_data(served, counts, able)]
        if panel.ages[-1] > AGES[-1]:
            notes.append(f"Ages above {AGES[-1]} are not forecast.")
        fields["notes"] = tuple(notes)
        recent = counts.recent(np.flatnonzero(counts.can_start()))
        return PanelNetFit(**fields, vintage=vintage, counts=tuple(recent))

    def _vintage(self, panel: Panel) -> tuple[Vintage, str, float]:
        """The weights, a note on where they came from, and the seconds that they took to train."""
        years = [year for year in shipped_years() if year <= panel.origin]
        if years and not self.train:
            return (
                shipped(years[-1]),
                f"PanelNet used its {years[-1]} weights, trained on the HMD up to then.",
                0.0,
            )

        from mortlab.models.panelnet.learning import FEWEST_YEARS, Recipe, make_vintage, years_of_data

        if not self.train:
            refusal = (
                f"The data ends in {panel.origin}, and panelnet's shipped weights have seen later years "
                f"(the oldest end in {min(shipped_years(), default='none')})."
            )
            if self.train is False:
                raise ModelError(f"{refusal} Let it train, or use {OTHER_MODELS}.")
            if len(panel.countries) < ENOUGH_COUNTRIES or years_of_data(panel) < ENOUGH_YEARS:
                raise ModelError(
                    f"{refusal} To train its own it needs {ENOUGH_COUNTRIES} countries and {ENOUGH_YEARS} "
                    f"years, and the data has {len(panel.countries)} and {years_of_data(panel)}. "
                    f"Use {OTHER_MODELS}."
                )
        if self.leave_out:
            left_out = panel.select(countries=self.leave_out).countries
            others = [country for country in panel.countries if country not in left_out]
            panel = panel.select(countries=others, years=(None, panel.origin))
        if years_of_data(panel) < FEWEST_YEARS:
            raise ModelError(
                f"Training panelnet needs {FEWEST_YEARS} years, and the data has {years_of_data(panel)}. "
                f"Use its shipped weights, or {OTHER_MODELS}."
            )
        if find_spec("tensorflow") is None:
            raise ModelError(
                f"Training panelnet on the data up to {panel.origin} needs TensorFlow, which comes with the "
                f"extra mortlab[all]. Install that, or use {OTHER_MODELS}."
            )
        recipe = Recipe(self.members, self.steps, self.backtests, self.without, self.seed)
        vintage, seconds = make_vintage(panel, recipe)
        checked = ", ".join(map(str, vintage.backtest_origins))
        note = f"PanelNet was trained on the data given, up to {panel.origin}. " + (
            f"Its intervals are calibrated on backtests from {checked}."
            if checked
            else "It had no backtest, so its intervals are not calibrated and may be too narrow."
        )
        return vintage, note, seconds


@stored("panelnet-fit")
@dataclass(frozen=True, eq=False, repr=False)
class PanelNetFit(Fitted):
    """The weights, and the fields of the `Counts` that its forecasts start from."""

    vintage: Vintage
    counts: tuple

    def _project(self, horizon: int) -> tuple[np.ndarray, Spread]:
        counts, ages = Counts(*self.counts), model_ages(self)
        log_rate, scale, steps = self.vintage.ensemble.project(counts, horizon)
        calibration = self.vintage.calibration.at_ages(ages)
        scale = scale[:, :, ages] * calibration.factor(steps)
        return np.exp(log_rate[:, :, ages]), CalibratedSpread(
            scale, counts.last_exposure()[:, ages], calibration
        )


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

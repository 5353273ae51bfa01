"""PanelNet as a model: which weights a forecast uses, and what it tells the user."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.util import find_spec

import numpy as np

from mortlab.data.grid import Population
from mortlab.data.panel import Panel
from mortlab.errors import ModelError
from mortlab.models.base import Fitted, Model
from mortlab.models.forecast import Spread
from mortlab.models.intervals.calibrated_spread import CalibratedSpread
from mortlab.models.panelnet.estimates import WINDOW
from mortlab.models.panelnet.features import INPUTS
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
    origin, and blind to the groups of inputs in `without`.
    """

    name = "panelnet"
    pooled = True
    needs_single_ages = True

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
        return _start_from(panel, self._vintage)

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

    def applied_to(self, panel: Panel) -> "PanelNetFit":
        """The same weights, ready to forecast other data. Nothing is trained."""
        year = self.vintage.year
        if panel.origin < year:
            raise ModelError(f"These weights have seen {year}, so they cannot forecast from {panel.origin}.")
        if not panel.has_single_ages:
            raise ModelError(f"panelnet needs single years of age. For age groups use {OTHER_MODELS}.")
        note = f"PanelNet used weights trained on {len(self.vintage.countries)} countries up to {year}."
        return _start_from(panel, lambda _: (self.vintage, note, 0.0))

    def _project(self, horizon: int) -> tuple[np.ndarray, Spread]:
        counts, ages = Counts(*self.counts), model_ages(self)
        log_rate, scale, steps = self.vintage.ensemble.project(counts, horizon)
        calibration = self.vintage.calibration.at_ages(ages)
        scale = scale[:, :, ages] * calibration.factor(steps)
        return np.exp(log_rate[:, :, ages]), CalibratedSpread(
            scale, counts.last_exposure()[:, ages], calibration
        )


def _start_from(panel: Panel, weights: Callable[[Panel], tuple[Vintage, str, float]]) -> PanelNetFit:
    """Check the data, and only then ask for `weights`: a vintage, a note on it, and the seconds it took."""
    if not panel.observed[:, :, panel.ages <= AGES[-1]].any():
        raise ModelError(
            f"panelnet forecasts ages up to {AGES[-1]}, and the data has none. Use {OTHER_MODELS}."
        )
    served = panel.select(ages=(0, AGES[-1]), years=(None, panel.origin))
    counts = counts_of(served)
    able = np.flatnonzero(counts.can_start())
    names = {served.populations[index] for index in able}
    why = f"panelnet needs {MIN_YEARS} years of data among its last {WINDOW}; lc-svd and naive need fewer"
    failures = {name: why for name in panel.populations if name not in names}
    fields = Fitted.fields_from(served, PanelNet.name, failures=failures)

    vintage, source, fields["seconds"] = weights(served)
    too_old = [f"Ages above {AGES[-1]} are not forecast."] if panel.ages[-1] > AGES[-1] else []
    fields["notes"] = (source, *_notes_on_data(served, counts, names), *too_old)
    return PanelNetFit(**fields, vintage=vintage, counts=tuple(counts.recent(able)))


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

"""A bagged network: choose its settings, train the members, then learn the noise variance."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar

import numpy as np

from mortlab.compute.jobs import run_jobs
from mortlab.compute.worker import Outcome
from mortlab.data.panel import Panel
from mortlab.errors import DataError, ModelError, require_extra
from mortlab.models.base import Fitted, Model
from mortlab.models.networks import ensemble
from mortlab.models.networks.choice import Settings, interval_scores, sample_grid, successive_halving
from mortlab.models.networks.fitted import FittedEnsemble
from mortlab.models.networks.network import Network
from mortlab.models.networks.noise import AdditiveNoise, Noise, OddsNoise
from mortlab.models.networks.samples import (
    LOOK_BACK,
    CellCutter,
    Cutter,
    Scaling,
    fill_ages,
    last_windows,
    training_windows,
)
from mortlab.models.networks.trainer import MemberJob, Schedule, train_member

Samples = tuple[np.ndarray, np.ndarray]
MEMBER, TUNING, NOISE = range(3)  # separate streams of one seed
COUNTS = (
    "members",
    "epochs",
    "batch_size",
    "folds",
    "keep",
    "tuning_rounds",
    "backtest_years",
    "backtest_members",
)
MEMBERS_PER_JOB = 50  # in prediction
NOISE_BATCH, NOISE_STEPS = 1024, 1000  # small panels get more epochs, to reach this many steps


@dataclass(frozen=True, kw_only=True)
class BaggedNetwork(Model):
    """An ensemble of networks. A subclass writes `_cutter` and `_network`; docs/networks.md has the method.

    Parameters
    ----------
    members, bootstrap
        The size of the ensemble, and whether each member trains on a bootstrap sample.
    epochs, batch_size, learning_rate, anneal
        For Adam, whose rate loses the share `anneal` of itself along a cosine.
    validation, patience, plateau
        A share held out to choose the best epoch; epochs without gain before stopping; and before the rate
        falls tenfold, instead of `anneal`.
    grid, grid_share, folds, keep
        Values to try for any settings; the random share of their combinations that is tried; the folds of
        cross-validation (1: one hold-out); and how many of the best take turns as members.
    tuning_epochs, tuning_rounds
        The epochs of each first trial. In each further round the better half train for twice as long.
    anneals, backtest_years, backtest_members, backtest_ages
        Values of `anneal` to choose from. A small ensemble with each forecasts the last training years, and
        the best interval score at these ages wins.
    check_folds
        On this many folds, the chosen settings train for `epochs` and for twice as many. 0 skips the check.
    noise
        What learns the noise variance: a "small" network, an "additive" model, or an FFNN of these settings.

    Examples
    --------
    >>> import mortlab
    >>> isinstance(mortlab.model("cnn", members=100, grid={"dense": [25, 50]}), BaggedNetwork)
    True
    """

    pooled: ClassVar[bool] = True
    needs_single_ages: ClassVar[bool] = True
    recursive: ClassVar[bool] = True
    noise_model: ClassVar[type["BaggedNetwork"] | None] = None  # what a mapping in `noise` configures

    members: int
    epochs: int
    batch_size: int
    learning_rate: float
    anneal: float = 1.0
    bootstrap: bool = True
    validation: float = 0.0
    patience: int | None = None
    plateau: int | None = None
    grid: dict[str, list[Any]] = field(default_factory=dict)
    grid_share: float = 1.0
    folds: int = 3
    keep: int = 1
    tuning_epochs: int | None = None
    tuning_rounds: int = 1
    anneals: Sequence[float] = ()
    backtest_years: int = 10
    backtest_members: int = 8
    backtest_ages: Sequence[int] | None = None
    check_folds: int = 0
    noise: str | dict[str, Any] = "small"

    def __post_init__(self) -> None:
        for name in COUNTS:
            if not isinstance(value := getattr(self, name), int) or value < 1:
                raise ModelError(f"{self.name}: {name} must be a whole number of at least 1, not {value!r}.")
        if not (
            self.learning_rate > 0
            and 0 <= self.validation < 1
            and 0 < self.grid_share <= 1
            and isinstance(self.anneals, list | tuple)
            and all(0 <= anneal <= 1 for anneal in (self.anneal, *self.anneals))
        ):
            raise ModelError(f"{self.name}: learning_rate must be positive, and the shares from 0 to 1.")
        if unknown := set(self.grid) - {setting.name for setting in fields(self)}:
            raise ModelError(f"{self.name} has no setting {', '.join(sorted(unknown))} for its grid to tune.")
        if not all(isinstance(values, list | tuple) and values for values in self.grid.values()):
            raise ModelError(f"{self.name}: grid must give each setting a list of values, not {self.grid}.")
        if self.check_folds not in range(self.folds + 1):
            raise ModelError(f"{self.name}: check_folds must be from 0 to folds, which is {self.folds}.")
        if self.anneals and self.plateau:
            raise ModelError(
                f"{self.name}: plateau replaces annealing, so there are no anneals to choose from."
            )
        if self.noise not in ("small", "additive"):
            self._noise_settings()

    @abstractmethod
    def _cutter(self, panel: Panel, windows: np.ndarray, log_rates: np.ndarray) -> Cutter:
        """Learn the scaling from the training profiles and the windows before them."""

    @abstractmethod
    def _network(self, cutter: Any, log_rates: np.ndarray) -> Network:
        """The architecture that these settings describe."""

    def training_set(self, panel: Panel) -> tuple[Network, Schedule, Samples]:
        """What one member trains on, before any tuning.

        Parameters
        ----------
        panel : Panel
            The training data.

        Returns
        -------
        tuple
            The architecture, the schedule, and the rows of (inputs, targets).

        Examples
        --------
        >>> import mortlab
        >>> _, _, (inputs, targets) = mortlab.model("cnn").training_set(mortlab.simulate())
        >>> inputs.shape[1], targets.shape[1]
        (1010, 101)
        """
        cutter, _, log_rates, inputs = self._cut(panel)
        return self._network(cutter, log_rates), self._schedule(), _known(inputs, cutter.targets(log_rates))

    def _fit(self, panel: Panel) -> Fitted:
        require_extra("numba", f"The model {self.name}")
        failures = self._too_short(panel)
        Fitted.fields_from(panel, self.name, failures=failures)  # refuses if nothing is left
        panel = _without(panel, failures)
        cutter, (population, year), log_rates, inputs = self._cut(panel)
        samples = _known(inputs, cutter.targets(log_rates))

        def job(settings: Settings, number: int) -> MemberJob:
            model = replace(self, **settings)
            return MemberJob(
                model._network(cutter, log_rates), model._schedule(), (self.seed, MEMBER, number)
            )

        chosen, trials, tuning = self._tune(job, samples)
        annealing, backtests, backtest_notes, backtesting = replace(self, **chosen[0])._backtest(panel)
        chosen = [settings | annealing for settings in chosen]
        jobs = [job(chosen[number % len(chosen)], number) for number in range(self.members)]
        lengths = [jobs[0].schedule.epochs, 2 * jobs[0].schedule.epochs] if self.check_folds else []
        checks = [
            self._trial(jobs[0], epochs, fold) for epochs in lengths for fold in range(self.check_folds)
        ]
        # The longest jobs go first, so that no core waits for them at the end.
        outcomes = run_jobs(train_member, samples, checks[::-1] + jobs, label=f"Training {self.name}")
        checked, trained = outcomes[: len(checks)][::-1], outcomes[len(checks) :]
        members = tuple(
            (job.network, outcome.value.weights) for job, outcome in zip(jobs, trained, strict=True)
        )

        outputs, variance, predicting = _in_sample(inputs, members, self.name)
        fitted = cutter.log_rates(outputs, len(year))
        variance = variance.reshape(fitted.shape) * cutter.output.scale**2
        residuals = np.maximum((log_rates - fitted) ** 2 - variance, 0)  # equation 3.8
        noise_cutter, noise, noise_seconds = self._learn_noise(panel, population, year, residuals)

        in_sample = np.full(panel.shape, np.nan, np.float32)
        in_sample[population, year] = np.exp(fitted)
        windows, lags = last_windows(panel.log_rate()) if self.recursive else _no_windows(panel)
        seconds = tuning + backtesting + predicting + noise_seconds + sum(one.seconds for one in outcomes)
        notes = (*_notes([outcome.value.divergences for outcome in trained], lags), *backtest_notes)
        return FittedEnsemble(
            **Fitted.fields_from(panel, self.name, notes=notes, failures=failures, seconds=seconds),
            cutter=cutter,
            members=members,
            noise_cutter=noise_cutter,
            noise=noise,
            noise_ceiling=float(np.log(max(np.nanmax(noise_cutter.targets(residuals)), 1))),
            windows=windows,
            lags=lags,
            in_sample=in_sample,
            samples=len(samples[0]),
            losses=tuple(outcome.value.losses for outcome in trained),
            trials=trials,
            settings=chosen[0],
            backtests=backtests,
            checks=dict(zip(lengths, _mean_errors(checked, self.check_folds).tolist(), strict=True)),
        )

    def _too_short(self, panel: Panel) -> dict[tuple[str, str], str]:
        if not self.recursive:
            return {}
        years = np.isfinite(fill_ages(panel.log_rate())).all(axis=2).sum(axis=1)
        reason = f"{self.name} starts from {LOOK_BACK} years of rates at most ages"
        return {
            name: reason for name, count in zip(panel.populations, years, strict=True) if count < LOOK_BACK
        }

    def _cut(self, panel: Panel) -> tuple[Cutter, tuple[np.ndarray, np.ndarray], np.ndarray, np.ndarray]:
        """The cutter, and the training profiles' places, log rates and input rows."""
        surface = panel.log_rate()
        if not self.recursive:
            population, year = np.nonzero(np.isfinite(surface).any(axis=2))
            windows = np.empty(0)
        elif len(panel.years) > LOOK_BACK:
            population, year, windows = training_windows(surface)
        else:
            year = np.empty(0, int)
        if len(year) < 2 * self.folds:
            need = f"runs of {LOOK_BACK + 1} unbroken years" if self.recursive else "years"
            raise ModelError(
                f"{self.name} has too few {need} to learn from. Add data, or use panelnet or lc."
            )
        cutter = self._cutter(panel, windows, surface[population, year])
        return (
            cutter,
            (population, year),
            surface[population, year],
            cutter.inputs(population, panel.years[year], windows),
        )

    def _schedule(self) -> Schedule:
        return Schedule(**{setting.name: getattr(self, setting.name) for setting in fields(Schedule)})

    def _trial(self, member: MemberJob, epochs: int, fold: int) -> MemberJob:
        """A member's settings, trained without one fold and scored on it."""
        parts = self.folds if self.folds > 1 else max(2, round(1 / (self.validation or 0.1)))
        schedule = replace(member.schedule, bootstrap=False, epochs=epochs)
        return MemberJob(member.network, schedule, (self.seed, TUNING, fold), (fold, parts, self.seed))

    def _tune(
        self, job: Callable[[Settings, int], MemberJob], samples: Samples
    ) -> tuple[list[Settings], list[dict], float]:
        """The best settings, every trial's record, and the seconds spent."""
        if not self.grid:
            return [{}], [], 0.0
        tried = sample_grid(self.grid, self.grid_share, self.keep, self.seed)
        candidates = [job(settings, 0) for settings in tried]
        epochs = [self.tuning_epochs or candidate.schedule.epochs for candidate in candidates]
        seconds: list[float] = []

        def errors_of(alive: list[int], effort: int) -> np.ndarray:
            jobs = [
                self._trial(candidates[i], effort * epochs[i], k) for i in alive for k in range(self.folds)
            ]
            outcomes = run_jobs(train_member, samples, jobs, label=f"Tuning {self.name}")
            seconds.extend(outcome.seconds for outcome in outcomes)
            return _mean_errors(outcomes, self.folds)

        best, errors, efforts = successive_halving(errors_of, len(tried), self.tuning_rounds, self.keep)
        trials = [
            settings | {"epochs": int(efforts[i] * epochs[i]), "cv_mse": errors[i], "chosen": i in best}
            for i, settings in enumerate(tried)
        ]
        return [tried[i] for i in best], trials, sum(seconds)

    def _backtest(self, panel: Panel) -> tuple[Settings, list[dict], list[str], float]:
        """The best of `anneals`, each one's record, a note if there could be no backtest, and the seconds."""
        if not self.anneals:
            return {}, [], [], 0.0
        plain = replace(
            self, grid={}, anneals=(), check_folds=0, noise="additive", members=self.backtest_members
        )
        years = min(self.backtest_years, len(panel.years) // 3)
        try:
            past = panel.select(years=(None, panel.origin - years))
            fits = [replace(plain, anneal=anneal)._fit(past) for anneal in self.anneals]
            scores = [interval_scores(fit.forecast(years), panel, self.backtest_ages) for fit in fits]
        except (DataError, ModelError) as error:
            return {}, [], [f"No backtest could choose anneal, which stays {self.anneal}. {error}"], 0.0
        best = int(np.argmin([score["interval_score"] for score in scores]))
        records = [
            {"anneal": float(anneal), "origin": past.origin, **score, "chosen": i == best}
            for i, (anneal, score) in enumerate(zip(self.anneals, scores, strict=True))
        ]
        return {"anneal": self.anneals[best]}, records, [], sum(fit.seconds for fit in fits)

    def _noise_settings(self) -> "BaggedNetwork":
        kind = self.noise_model or type(self)
        if not isinstance(self.noise, dict) or kind.recursive:
            raise ModelError(
                f"{self.name}: noise is small, additive or an FFNN's settings, not {self.noise!r}."
            )
        if unknown := set(self.noise) - {setting.name for setting in fields(kind)}:
            raise ModelError(f"{self.name}: the noise network has no setting {', '.join(sorted(unknown))}.")
        return kind(**self.noise)

    def _learn_noise(
        self, panel: Panel, population: np.ndarray, year: np.ndarray, residuals: np.ndarray
    ) -> tuple[CellCutter, tuple[Network | AdditiveNoise, np.ndarray], float]:
        cutter = CellCutter.of(panel, Scaling(0.0, max(float(np.nanmean(residuals)), 1e-12)))
        samples = _known(cutter.inputs(population, panel.years[year]), cutter.targets(residuals))
        if self.noise == "additive":
            additive = AdditiveNoise(cutter.levels)
            return cutter, (additive, additive.fit(*samples)), 0.0
        network: Network
        if self.noise == "small":
            epochs = max(6, NOISE_STEPS * NOISE_BATCH // max(len(samples[0]), NOISE_BATCH))
            network, schedule = Noise(cutter.levels), Schedule(epochs, NOISE_BATCH, 0.01)
        else:
            settings = self._noise_settings()
            network, schedule = OddsNoise(settings._network(cutter, residuals)), settings._schedule()
        job = MemberJob(network, replace(schedule, bootstrap=False), (self.seed, NOISE))
        (outcome,) = run_jobs(train_member, samples, [job], label="Training the noise network")
        return cutter, (network, outcome.value.weights), outcome.seconds


def _mean_errors(outcomes: list[Outcome], folds: int) -> np.ndarray:
    """The mean error of each run of `folds` trials."""
    return np.reshape([outcome.value.fold_mse for outcome in outcomes], (-1, max(folds, 1))).mean(axis=1)


def _in_sample(inputs: np.ndarray, members: tuple, name: str) -> tuple[np.ndarray, np.ndarray, float]:
    """The members' mean and variance on the training rows, and the seconds spent."""
    size = min(MEMBERS_PER_JOB, -(-len(members) // 2))
    groups = [list(members[start : start + size]) for start in range(0, len(members), size)]
    outcomes = run_jobs(ensemble.outputs_job, inputs, groups, label=f"Fitted rates of {name}")
    mean, variance = ensemble.pool_moments(
        [len(group) for group in groups], [outcome.value for outcome in outcomes]
    )
    return mean, variance, sum(outcome.seconds for outcome in outcomes)


def _known(inputs: np.ndarray, targets: np.ndarray) -> Samples:
    rows = np.isfinite(targets).any(axis=1)
    return inputs[rows], targets[rows]


def _without(panel: Panel, failures: dict[tuple[str, str], str]) -> Panel:
    kept = [i for i, name in enumerate(panel.populations) if name not in failures]
    values = {name: getattr(panel, name)[kept] for name in ("deaths", "exposure", "rate")}
    return replace(panel, populations=tuple(panel.populations[i] for i in kept), **values)


def _no_windows(panel: Panel) -> tuple[np.ndarray, np.ndarray]:
    return np.zeros((len(panel.populations), 1, len(panel.ages))), np.zeros(len(panel.populations), int)


def _notes(divergences: list[int], lags: np.ndarray) -> tuple[str, ...]:
    notes = []
    if retrained := [str(number) for number, count in enumerate(divergences, 1) if count]:
        notes.append(f"Members {', '.join(retrained)} diverged, and were retrained at a lower learning rate.")
    if len(divergences) == 1:
        notes.append("With one member there is no model variance, so the intervals are too narrow.")
    if lags.any():
        notes.append("Series that end before the origin are forecast from their own last year.")
    return tuple(notes)

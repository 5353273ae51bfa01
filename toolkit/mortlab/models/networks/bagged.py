"""A bagged network: tune by cross-validation, train the members, then learn the noise variance."""

import itertools
from abc import abstractmethod
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, Self

import numpy as np

from mortlab.compute.jobs import run_jobs
from mortlab.data.panel import Panel
from mortlab.errors import ModelError, require_extra
from mortlab.models.base import Fitted, Model
from mortlab.models.networks import ensemble
from mortlab.models.networks.fitted import FittedEnsemble
from mortlab.models.networks.network import Network
from mortlab.models.networks.noise import Noise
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
MEMBERS_PER_JOB = 50  # in prediction
NOISE_BATCH, NOISE_STEPS = 1024, 1000  # small panels get more epochs, to reach this many steps


@dataclass(frozen=True, kw_only=True)
class BaggedNetwork(Model):
    """Settings that all networks share; `trainer.Schedule` explains those of training.

    `grid` maps settings to values to try, of which a random `grid_share` is scored by `folds`-fold
    cross-validation (1: on a held-out share) with `tuning_epochs`. The best `keep` take turns as members.
    """

    pooled: ClassVar[bool] = True
    needs_single_ages: ClassVar[bool] = True
    recursive: ClassVar[bool] = True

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

    def __post_init__(self) -> None:
        for name in ("members", "epochs", "batch_size", "folds", "keep"):
            if not isinstance(value := getattr(self, name), int) or value < 1:
                raise ModelError(f"{self.name}: {name} must be a whole number of at least 1, not {value!r}.")
        if not (
            self.learning_rate > 0
            and 0 <= self.validation < 1
            and 0 < self.grid_share <= 1
            and 0 <= self.anneal <= 1
        ):
            raise ModelError(f"{self.name}: learning_rate must be positive, and the shares from 0 to 1.")
        if unknown := set(self.grid) - {setting.name for setting in fields(self)}:
            raise ModelError(f"{self.name} has no setting {', '.join(sorted(unknown))} for its grid to tune.")

    @abstractmethod
    def _cutter(self, panel: Panel, windows: np.ndarray, log_rates: np.ndarray) -> Cutter:
        """Learn the scaling from the training profiles and the windows before them."""

    @abstractmethod
    def _network(self, cutter: Any, log_rates: np.ndarray) -> Network:
        """The architecture that these settings describe."""

    def training_set(self, panel: Panel) -> tuple[Network, Schedule, Samples]:
        """What one member trains on, before any tuning."""
        cutter, _, log_rates, inputs = self._cut(panel)
        return self._network(cutter, log_rates), self._schedule(), _known(inputs, cutter.targets(log_rates))

    def _fit(self, panel: Panel) -> Fitted:
        require_extra("tensorflow", f"The model {self.name}")
        failures = self._too_short(panel)
        Fitted.fields_from(panel, self.name, failures=failures)  # refuses if nothing is left
        panel = _without(panel, failures)
        cutter, (population, year), log_rates, inputs = self._cut(panel)
        samples = _known(inputs, cutter.targets(log_rates))

        chosen, trials, seconds = self._tune(cutter, log_rates, samples)
        jobs = [
            MemberJob(settings._network(cutter, log_rates), settings._schedule(), (self.seed, MEMBER, number))
            for number, settings in zip(range(self.members), itertools.cycle(chosen))
        ]
        trained = run_jobs(train_member, samples, jobs, label=f"Training {self.name}")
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
        seconds += predicting + noise_seconds + sum(outcome.seconds for outcome in trained)
        notes = _notes([outcome.value.divergences for outcome in trained], lags)
        return FittedEnsemble(
            **Fitted.fields_from(panel, self.name, notes=notes, failures=failures, seconds=seconds),
            cutter=cutter,
            members=members,
            noise_cutter=noise_cutter,
            noise=noise,
            windows=windows,
            lags=lags,
            in_sample=in_sample,
            samples=len(samples[0]),
            losses=tuple(outcome.value.losses for outcome in trained),
            trials=trials,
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

    def _tune(
        self, cutter: Cutter, log_rates: np.ndarray, samples: Samples
    ) -> tuple[list[Self], list[dict], float]:
        """The best settings, every trial's record, and the seconds spent."""
        if not self.grid:
            return [self], [], 0.0
        grid = [
            dict(zip(self.grid, values, strict=True)) for values in itertools.product(*self.grid.values())
        ]
        count = min(len(grid), max(self.keep, round(self.grid_share * len(grid))))
        tried = [
            grid[i] for i in sorted(np.random.default_rng(self.seed).choice(len(grid), count, replace=False))
        ]
        candidates = [replace(self, **settings) for settings in tried]
        parts = self.folds if self.folds > 1 else round(1 / (self.validation or 0.1))
        jobs = [
            MemberJob(
                candidate._network(cutter, log_rates),
                replace(
                    candidate._schedule(), bootstrap=False, epochs=self.tuning_epochs or candidate.epochs
                ),
                (self.seed, TUNING, fold),
                (fold, parts, self.seed),
            )
            for candidate in candidates
            for fold in range(self.folds)
        ]
        outcomes = run_jobs(train_member, samples, jobs, label=f"Tuning {self.name}")
        errors = np.reshape([outcome.value.fold_mse for outcome in outcomes], (count, self.folds)).mean(
            axis=1
        )
        best = np.argsort(errors, kind="stable")[: self.keep]
        trials = [settings | {"cv_mse": errors[i], "chosen": i in best} for i, settings in enumerate(tried)]
        return [candidates[i] for i in best], trials, sum(outcome.seconds for outcome in outcomes)

    def _learn_noise(
        self, panel: Panel, population: np.ndarray, year: np.ndarray, residuals: np.ndarray
    ) -> tuple[CellCutter, tuple[Network, np.ndarray], float]:
        cutter = CellCutter.of(panel, Scaling(0.0, max(float(np.nanmean(residuals)), 1e-12)))
        samples = _known(cutter.inputs(population, panel.years[year]), cutter.targets(residuals))
        epochs = max(6, NOISE_STEPS * NOISE_BATCH // max(len(samples[0]), NOISE_BATCH))
        job = MemberJob(
            Noise(cutter.levels), Schedule(epochs, NOISE_BATCH, 0.01, bootstrap=False), (self.seed, NOISE)
        )
        (outcome,) = run_jobs(train_member, samples, [job], label="Training the noise network")
        return cutter, (job.network, outcome.value.weights), outcome.seconds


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

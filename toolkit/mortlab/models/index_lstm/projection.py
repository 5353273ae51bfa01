"""Bagged LSTMs as a projection, with the variance of Marino, Levantesi and Nigri (2021)."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortlab.compute.jobs import run_jobs
from mortlab.errors import ModelError, require_extra
from mortlab.models.gapc.projection import Outlook, PerIndex, Projection
from mortlab.models.index_lstm.network import keras_weights, predict
from mortlab.models.index_lstm.training import BLOCK, train_members
from mortlab.storage import stored

VALIDATION_SHARE = 0.2  # of the years, at the end
TRIALS = 10  # networks for each candidate, so that the search compares settings and not luck
FEWEST_PAIRS = 5  # of successive years
JOB = 4 * BLOCK  # members


@stored("trained-index-lstm")
@dataclass(frozen=True, eq=False)
class TrainedLSTM(Projection):
    """An ensemble for one index. Projecting with it needs numpy alone.

    The networks see the index less `centre`, over `scale`. Each starts from its own sample's last value,
    which is `offsets` from the series' own. `search` has a row of units, learning rate and validation RMSE
    for each candidate, best first.
    """

    weights: np.ndarray
    centre: float
    scale: float
    offsets: np.ndarray
    search: np.ndarray
    seconds: float

    def member_paths(self, series: np.ndarray, steps: int) -> np.ndarray:
        """Each member fed its own predictions, [step, member], as changes from the series' last value.

        A refit's index is shifted against its other terms. The forecast keeps the fit's, so drops the shift.
        """
        # Beyond its data a network can run away, so no step may exceed the largest that the index has made.
        largest = np.nanmax(np.abs(np.diff(series[:, 0])))
        path = [series[-1, 0] + self.offsets]
        for _ in range(steps):
            path.append(path[-1] + np.clip(self._next(path[-1]) - path[-1], -largest, largest))
        return np.array(path[1:]) - self.offsets

    def project(self, series: np.ndarray, steps: int) -> Outlook:
        """The members' mean. Its variance is theirs, plus the residuals' growing as a random walk."""
        paths = self.member_paths(series, steps)
        residuals = series[1:, 0] - self._next(series[:-1]).mean(axis=1)
        return Outlook(
            paths.mean(axis=1, keepdims=True),
            np.full((steps, 1), np.sqrt(np.nanmean(residuals**2))),
            paths.std(axis=1, keepdims=True, ddof=int(paths.shape[1] > 1)),
            np.eye(1),
        )

    def tuning(self) -> pd.DataFrame:
        """The candidates, best first: units, learning_rate and validation_rmse."""
        table = pd.DataFrame(self.search, columns=["units", "learning_rate", "validation_rmse"])
        return table.astype({"units": int})

    def keras_weights(self, member: int) -> list[np.ndarray]:
        """One member's weights, for `set_weights` of a Keras `LSTM(units, "relu")` and a `Dense(1)`."""
        return keras_weights(self.weights[:, member])

    def _next(self, index: np.ndarray) -> np.ndarray:
        return self.centre + self.scale * predict(self.weights, (index - self.centre) / self.scale)

    def __str__(self) -> str:
        return f"{len(self.offsets)} LSTMs of {self.search[0, 0]:.0f} units"


@stored("index-lstm")
@dataclass(frozen=True, kw_only=True)
class IndexLSTM(Projection):
    """Project each period index by an ensemble of LSTMs that predict it from last year's value.

    Any GAPC model takes one as its `projection`, and the members then differ only in their random start.
    Fitting needs TensorFlow, and five pairs of successive years. Forecasting needs neither.

    Parameters
    ----------
    members : int
        Networks for each index. The forecast is their mean.
    units, learning_rate : number or list
        The LSTM's width and Adam's first rate, or candidates for them. The pair is chosen that best
        forecasts the last fifth of the years from the rest.
    epochs : int
        Adam steps, each on all years, on a cosine schedule.
    seed : int
        Sets the members' starting weights.

    Examples
    --------
    >>> import mortlab
    >>> panel = mortlab.simulate().select(countries="SIM_A", sexes="male", ages=(60, 79), years=(1970, 2000))
    >>> lstm = mortlab.IndexLSTM(members=6, units=8, learning_rate=0.05)
    >>> fit = mortlab.model("lc", projection=lstm).fit(panel)
    >>> fit.summary()["projection"].item()
    '6 LSTMs of 8 units'
    >>> fit.forecast(5).rate.shape
    (1, 5, 20)
    """

    members: int = 1000
    units: int | Sequence[int] = (4, 8, 16)
    learning_rate: float | Sequence[float] = (0.05, 0.15)
    epochs: int = 300
    seed: int = 0

    def __post_init__(self) -> None:
        for setting in ("members", "units", "learning_rate", "epochs"):
            values = np.asarray(getattr(self, setting))
            kinds, noun = ("if", "number") if setting == "learning_rate" else ("i", "whole number")
            shaped = values.size and values.ndim <= (setting in ("units", "learning_rate"))
            if not (shaped and values.dtype.kind in kinds and (values > 0).all()):
                raise ModelError(f"{setting} must be a positive {noun}, not {getattr(self, setting)!r}.")

    def calibrate(self, series: np.ndarray) -> Projection:
        """Train on some indices.

        Parameters
        ----------
        series : ndarray, [year, index]
            A year between the first and the last may be NaN.

        Returns
        -------
        Projection
            The trained networks, which project any series without training again.

        Examples
        --------
        >>> index = np.linspace(10, -10, 31)[:, None]
        >>> print(IndexLSTM(members=6, units=8, learning_rate=0.05).calibrate(index))
        6 LSTMs of 8 units
        """
        trained = self.train(list(series.T), [index[None] for index in series.T])
        return trained[0] if len(trained) == 1 else PerIndex(tuple(trained))

    def project(self, series: np.ndarray, steps: int) -> Outlook:
        """Train on some indices, and project them.

        Parameters
        ----------
        series : ndarray, [year, index]
            As for `calibrate`.
        steps : int
            Years to project.

        Returns
        -------
        Outlook
            Its `mean` and `deviation()` are [step, index].

        Examples
        --------
        >>> index = np.linspace(10, -10, 31)[:, None]
        >>> IndexLSTM(members=6, units=8, learning_rate=0.05).project(index, 3).mean.shape
        (3, 1)
        """
        return self.calibrate(series).project(series, steps)

    def train(self, indices: Sequence[np.ndarray], samples: Sequence[np.ndarray]) -> list[TrainedLSTM]:
        """Train ensembles whose members each learn from a resampled index, as in bagging.

        Parameters
        ----------
        indices : list of ndarray, [year]
            The indices themselves, which set the scaling and the search.
        samples : list of ndarray, [sample, year]
            For each index, the series that its members take in turn.

        Returns
        -------
        list of Projection
            A trained ensemble for each index.

        Examples
        --------
        >>> index = np.linspace(10, -10, 31)
        >>> samples = index + np.random.default_rng(0).normal(0, 0.1, (6, 31))
        >>> print(*IndexLSTM(members=6, units=8, learning_rate=0.05).train([index], [samples]))
        6 LSTMs of 8 units
        """
        require_extra("tensorflow", "An LSTM")
        for index in indices:
            require_pairs(index)
        searches, seconds = self._search(indices)
        members = np.arange(self.members)
        batches = np.split(members, range(JOB, self.members, JOB))
        jobs = [
            self._job(index, sample[batch % len(sample)], search[[0] * len(batch)], batch)
            for index, sample, search in zip(indices, samples, searches, strict=True)
            for batch in batches
        ]
        outcomes = iter(run_jobs(train_members, self.epochs, jobs, label="index LSTMs"))
        ensembles = []
        for index, sample, search, spent in zip(indices, samples, searches, seconds, strict=True):
            own = list(itertools.islice(outcomes, len(batches)))
            weights = np.hstack([outcome.value for outcome in own])
            if not np.isfinite(weights).all():
                raise ModelError(f"The LSTM's training diverged. Lower learning_rate from {search[0, 1]:g}.")
            offsets = sample[members % len(sample), -1] - index[-1]
            spent += sum(outcome.seconds for outcome in own)
            ensembles.append(TrainedLSTM(weights, *scaling(index), offsets, search, spent))
        return ensembles

    def _search(self, indices: Sequence[np.ndarray]) -> tuple[list[np.ndarray], list[float]]:
        """Each index's candidates with their validation errors, best first, and the time that took."""
        grid = np.array(list(itertools.product(np.ravel(self.units), np.ravel(self.learning_rate))), float)
        if len(grid) == 1:
            return [np.c_[grid, np.nan]] * len(indices), [0.0] * len(indices)
        trials, numbers = np.repeat(grid, TRIALS, axis=0), np.tile(np.arange(TRIALS), len(grid))
        pasts = [index[: _last_training_year(index) + 1] for index in indices]
        jobs = [self._job(past, np.tile(past, (len(trials), 1)), trials, numbers) for past in pasts]
        outcomes = run_jobs(train_members, self.epochs, jobs, label="tuning index LSTMs")
        searches = []
        for index, past, outcome in zip(indices, pasts, outcomes, strict=True):
            ensemble = TrainedLSTM(outcome.value, *scaling(past), np.zeros(len(trials)), grid, 0.0)
            paths = ensemble.member_paths(past[:, None], len(index) - len(past))
            squares = ((paths - index[len(past) :, None]) ** 2)[np.isfinite(index[len(past) :])]
            rmse = np.sqrt(squares.reshape(-1, len(grid), TRIALS).mean(axis=(0, 2)))
            searches.append(np.c_[grid, rmse][np.argsort(rmse, kind="stable")])
        return searches, [outcome.seconds for outcome in outcomes]

    def _job(
        self, index: np.ndarray, samples: np.ndarray, settings: np.ndarray, numbers: np.ndarray
    ) -> dict[str, np.ndarray]:
        centre, scale = scaling(index)
        return {
            "series": ((samples - centre) / scale).astype(np.float32),
            "units": settings[:, 0].astype(int),
            "learning_rate": settings[:, 1],
            "seed": np.c_[np.full(len(numbers), self.seed), numbers],
        }

    def __str__(self) -> str:
        return "LSTM"


def require_pairs(index: np.ndarray) -> None:
    """Refuse an index that is too short to learn from."""
    if (pairs := int(np.isfinite(np.diff(index)).sum())) < FEWEST_PAIRS:
        raise ModelError(f"an LSTM needs {FEWEST_PAIRS} pairs of successive years, and it has {pairs}")


def _last_training_year(index: np.ndarray) -> int:
    ends = np.flatnonzero(np.isfinite(np.diff(index))) + 1  # of each pair of successive years
    return int(ends[-1 - round(VALIDATION_SHARE * len(ends))])


def scaling(index: np.ndarray) -> tuple[float, float]:
    """To a range of 1. On a wider one the gates curve more, and forecasts run away more often."""
    return float(np.nanmean(index)), float(np.nanmax(index) - np.nanmin(index)) or 1.0

"""How indices are carried into the future: a part of a model that can be swapped for another."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mortlab.errors import ModelError
from mortlab.storage import stored


@stored("outlook")
@dataclass(frozen=True, eq=False)
class Outlook:
    """The future of some indices, with normal errors. The first three arrays are [step, index].

    `response[j]` is how far a shock of one standard deviation has moved an index j steps later: for a
    random walk, the same at every step. `estimation` is the standard deviation of an error that is drawn
    once for a whole path, such as that of the drift. `correlation`, [index, index], applies to both.
    """

    mean: np.ndarray
    response: np.ndarray
    estimation: np.ndarray
    correlation: np.ndarray

    def covariance(self) -> np.ndarray:
        """The covariance of the indices at each step, [step, index, index]."""
        shocks = np.cumsum(self.response[:, :, None] * self.response[:, None], axis=0)
        return self.correlation * (shocks + self.estimation[:, :, None] * self.estimation[:, None])

    def deviation(self) -> np.ndarray:
        """The standard deviation of each index, [step, index]."""
        return np.sqrt(np.cumsum(self.response**2, axis=0) + self.estimation**2)

    def errors(self, count: int, rng: np.random.Generator, loadings: np.ndarray | None = None) -> np.ndarray:
        """Simulated departures from the mean, [path, step, index].

        Draws run from the last step back, so that populations whose indices stop in different years share
        those of the same year. With `loadings`, [index, age], a draw moves each population's rates alike,
        whatever the signs and the order of its indices.
        """
        steps, indices = self.mean.shape
        sizes, directions = np.linalg.eigh(self.correlation)
        root = (directions * np.sqrt(sizes.clip(0))) @ directions.T
        if loadings is not None:
            root = _facing_the_ages(root * self.response[0] @ np.nan_to_num(loadings)) @ root
        draws = rng.standard_normal((steps + 1, count, indices))[::-1].swapaxes(0, 1) @ root
        errors = draws[:, -1:] * self.estimation
        lag = np.arange(steps) - np.arange(steps)[:, None]
        for i in range(indices):
            errors[:, :, i] += draws[:, :-1, i] @ np.triu(self.response[lag, i])
        return errors


def _facing_the_ages(effects: np.ndarray) -> np.ndarray:
    """The rotation after which the draws' effects, [draw, age], are most like a level, a slope and so on."""
    draws, ages = effects.shape
    shapes = np.cos(np.pi * np.outer(np.arange(draws), (np.arange(ages) + 0.5) / ages))
    left, _, right = np.linalg.svd(shapes @ effects.T)
    return left @ right


class Projection(ABC):
    """A way to project indices. A subclass is a frozen dataclass, marked `@stored` so that fits can be saved.

    A series is [year, index]. Its first and last rows are known, and a year between them may be NaN.

    Examples
    --------
    >>> import dataclasses, mortlab
    >>> class NoDrift(Projection):
    ...     def project(self, series, steps):
    ...         outlook = RandomWalk().project(series, steps)
    ...         return dataclasses.replace(outlook, mean=np.tile(series[-1], (steps, 1)))
    >>> panel = mortlab.simulate().select(countries="SIM_A", ages=(60, 89))
    >>> rate = mortlab.model("lc", projection=NoDrift()).fit(panel).forecast(10).rate
    >>> np.allclose(rate[:, 0], rate[:, -1])
    True
    """

    def calibrate(self, series: np.ndarray) -> "Projection":
        """Do once whatever is slow, such as choosing an order.

        Parameters
        ----------
        series : ndarray
            The fitted indices, [year, index].

        Returns
        -------
        Projection
            One that holds the result. By default, this one.
        """
        return self

    @abstractmethod
    def project(self, series: np.ndarray, steps: int) -> Outlook:
        """The future of a series.

        Parameters
        ----------
        series : ndarray
            The fitted indices, [year, index].
        steps : int
            The number of years to come.

        Returns
        -------
        Outlook
            Their means, and how they may err.
        """

    def __str__(self) -> str:
        return type(self).__name__


@stored("random-walk")
@dataclass(frozen=True)
class RandomWalk(Projection):
    """A multivariate random walk with drift.

    With changes of variance s² over n years, the variance after h more is s²(h + h²/n), of which the second
    part is the drift's. A change across a gap counts as the sum of that many yearly ones.
    """

    def project(self, series: np.ndarray, steps: int) -> Outlook:
        known = np.flatnonzero(np.isfinite(series).all(axis=1))
        gaps, span = np.diff(known)[:, None], known[-1] - known[0]
        drift = (series[-1] - series[0]) / span
        shocks = (np.diff(series[known], axis=0) - gaps * drift) / np.sqrt(gaps)
        covariance = shocks.T @ shocks / (len(shocks) - 1)
        deviation = np.sqrt(covariance.diagonal())
        scale = np.where(deviation > 0, deviation, 1)
        ahead = np.arange(1, steps + 1)[:, None]
        return Outlook(
            series[-1] + ahead * drift,
            np.tile(deviation, (steps, 1)),
            ahead * deviation / np.sqrt(span),
            covariance / scale / scale[:, None],
        )

    def __str__(self) -> str:
        return "random walk with drift"


@stored("per-index")
@dataclass(frozen=True)
class PerIndex(Projection):
    """One projection for each index, with independent errors.

    Parameters
    ----------
    parts : sequence of Projection
        In the order of the indices.

    Examples
    --------
    >>> series = np.array([[0, 0], [1, -1], [4, -6]])
    >>> PerIndex([RandomWalk(), RandomWalk()]).project(series, 1).mean.tolist()
    [[6.0, -9.0]]
    """

    parts: Sequence[Projection]

    def calibrate(self, series: np.ndarray) -> "PerIndex":
        if len(self.parts) != series.shape[1]:
            raise ModelError(f"{len(self.parts)} projections were given for {series.shape[1]} period indices")
        return PerIndex(tuple(part.calibrate(series[:, [i]]) for i, part in enumerate(self.parts)))

    def project(self, series: np.ndarray, steps: int) -> Outlook:
        outlooks = [part.project(series[:, [i]], steps) for i, part in enumerate(self.parts)]
        return Outlook(
            np.hstack([outlook.mean for outlook in outlooks]),
            np.hstack([outlook.response for outlook in outlooks]),
            np.hstack([outlook.estimation for outlook in outlooks]),
            np.eye(len(outlooks)),
        )

    def __str__(self) -> str:
        return "; ".join(map(str, self.parts))


def known_span(series: np.ndarray) -> slice:
    """From the first to the last known row of a series, [time, index]."""
    known = np.flatnonzero(np.isfinite(series).all(axis=1))
    return slice(int(known[0]), int(known[-1]) + 1)

"""Maximum likelihood for any description: starting values, and Newton steps with a line search."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from mortlab.models.gapc.description import Description, Parameters
from mortlab.models.gapc.links import Link
from mortlab.models.gapc.newton import NormalEquations

MAX_STEPS = 100
MAX_HALVINGS = 20
TOLERANCE = 1e-4  # of the last step, in any one term of the predictor; what is left after it is far less
NEWTON_TOLERANCE = 1e-3  # Newton's own step squares the error
ROUGH = 0.05  # the same, for a fit that only starts another
SHRINKAGE = 8  # old equations serve a linear model while each step is this many times shorter than the last
RUNAWAY = 25.0  # a predictor this far from zero is on its way to infinity
OVERSHOOT = 4  # how many times its limit a cohort trend may reach on the way
TEMPERING = 0.1  # the share of deaths that a tempered fit takes from a smooth surface


@dataclass(frozen=True, eq=False)
class Likelihood:
    """One population's deaths and exposures, [year, age], each multiplied by the cell's weight."""

    link: Link
    deaths: np.ndarray
    at_risk: np.ndarray

    def loss(self, predictor: np.ndarray) -> float:
        """Minus the log-likelihood, but for a constant."""
        return float(np.vdot(self.at_risk, self.link.cumulant(predictor)) - np.vdot(self.deaths, predictor))

    def linear_step(self, description: Description, at: Parameters) -> Parameters:
        """A Newton step that leaves the loadings as they are."""
        expected, variance = self.link.moments(at.predictor(), self.at_risk)
        return NormalEquations(description, at, variance, hold_loadings=True).step(self.deaths - expected)

    def tempered(self, smooth: np.ndarray | None = None) -> "Likelihood":
        """The data drawn a little towards smooth deaths. With no empty cell, no rate can run off to zero."""
        if smooth is None:
            smooth = self.at_risk * _ratio(self.deaths.sum(axis=0) + 0.5, self.at_risk.sum(axis=0) + 1)
            smooth *= _ratio(self.deaths.sum(axis=1), smooth.sum(axis=1))[:, None]
            smooth = np.minimum(smooth, 0.9 * self.at_risk)
        return replace(self, deaths=(1 - TEMPERING) * self.deaths + TEMPERING * smooth)


class Solution(NamedTuple):
    """Where a climb ended, and whether that is a maximum. A linear model's `equations` hold its rank."""

    parameters: Parameters
    converged: bool
    equations: NormalEquations | None = None


def fit(description: Description, data: Likelihood, tolerance: float = TOLERANCE) -> Solution:
    """Maximise the likelihood from starting values of its own."""
    start, equations = _start(description, data)
    return Solution(*maximise(description, data, start, equations, tolerance), equations)


def maximise(
    description: Description,
    data: Likelihood,
    start: Parameters,
    equations: NormalEquations | None = None,
    tolerance: float = TOLERANCE,
) -> tuple[Parameters, bool]:
    """Climb from `start`, with a linear model's `equations` from nearby if there are any.

    Converged means that a full step no longer moves any term.
    """
    at, predictor, last_reach = start, start.predictor(), np.inf
    loss, used = data.loss(predictor), data.at_risk > 0
    limit = description.max_cohort_trend or np.inf
    try:
        for _ in range(MAX_STEPS):
            expected, variance = data.link.moments(predictor, data.at_risk)
            equations = equations or NormalEquations(description, at, variance)
            step = equations.step(data.deaths - expected)
            reach = _reach(at, step)
            if reach < (max(tolerance, NEWTON_TOLERANCE) if equations.took_newton_step else tolerance):
                return _moved(at, step), limit == np.inf or _cohort_trend(at) <= limit
            if not description.is_linear or reach > last_reach / SHRINKAGE:
                equations = None
            if (better := _line_search(description, data, at, step, loss)) is None:
                break
            (at, predictor, loss), last_reach = better, reach
            if np.abs(predictor[used]).max() > RUNAWAY or (
                limit < np.inf and _cohort_trend(at) > OVERSHOOT * limit
            ):
                break
    except np.linalg.LinAlgError:
        pass  # the weights have underflowed, far from any maximum
    return at, False


def _line_search(
    description: Description, data: Likelihood, at: Parameters, step: Parameters, loss: float
) -> tuple[Parameters, np.ndarray, float] | None:
    """Halve the step until it does no harm, and return the parameters, the predictor and the loss there."""
    enough = loss + 1e-13 * (abs(loss) + 1)
    # An estimated loading beside a cohort term makes a long, curved valley. Solving for the linear
    # parameters again after a step follows the curve, where a straight line would soon leave it.
    curved = description.cohort is not None and not description.is_linear
    for halvings in range(MAX_HALVINGS):
        trial = _moved(at, step, 0.5**halvings)
        predictor = trial.predictor()
        loss = data.loss(predictor)
        if curved and loss > enough and np.abs(predictor[data.at_risk > 0]).max() < RUNAWAY:
            trial = _moved(trial, data.linear_step(description, trial))
            predictor = trial.predictor()
            loss = data.loss(predictor)
        if loss <= enough:
            return trial, predictor, loss
    return None


def count_parameters(description: Description, used: np.ndarray) -> int:
    """The rank of the model on these cells, at arbitrary values of whatever is estimated."""
    years, ages, terms = int(used.any(axis=1).sum()), int(used.any(axis=0).sum()), len(description.period)
    by_age = description.terms_by_age
    if (
        description.cohort is None
        and used.sum() == years * ages
        and years >= by_age
        and ages == used.shape[1]
    ):
        return by_age * ages + terms * years - by_age * terms  # a full table needs no elimination
    at, rng = description.blank(*used.shape), np.random.default_rng(0)
    at.loadings[description.free_periods] = rng.normal(size=(len(description.free_periods), used.shape[1]))
    at.indices[:], at.cohort[:] = rng.normal(size=at.indices.shape), rng.normal(size=at.cohort.shape)
    if description.free_cohort:
        at.cohort_loading[:] = rng.normal(size=used.shape[1])
    return NormalEquations(description, at, used.astype(float)).rank()


def _start(description: Description, data: Likelihood) -> tuple[Parameters, NormalEquations | None]:
    """The fit of a simpler model, such as Lee-Carter's for Renshaw-Haberman, or else least squares."""
    blank, free = description.blank(*data.deaths.shape), description.free_periods
    if description.free_cohort:
        return fit(replace(description, cohort=1), data).parameters, None
    if free and description.cohort is not None:
        simpler = fit(replace(description, cohort=None), data, ROUGH).parameters
        return replace(simpler, cohort_loading=blank.cohort_loading, cohort=blank.cohort), None

    # A little of each age's overall rate keeps empty cells finite.
    overall = _ratio(data.deaths.sum(axis=0) + 0.5, data.at_risk.sum(axis=0) + 1)
    crude = data.link.predictor(np.minimum((data.deaths + 0.5) / (data.at_risk + 0.5 / overall), 1))
    weight = data.link.moments(crude, data.at_risk)[1]

    if len(free) < len(description.period):
        equations = NormalEquations(description, blank, weight, hold_loadings=True)
        at = _moved(blank, equations.step(weight * crude))
        if not free:
            return at, equations
    else:
        level = _ratio((weight * crude).sum(axis=0), weight.sum(axis=0))
        at = replace(blank, static=description.static_age * level)
    _add_leading_patterns(at, free, crude - at.predictor(), weight)
    return at, None


def _add_leading_patterns(at: Parameters, free: list[int], left: np.ndarray, weight: np.ndarray) -> None:
    """Start the free terms from the singular vectors of what the others leave, with cells weighted."""
    scaled, years = left * np.sqrt(weight), len(left)
    leading = (max(years - len(free), 0), years - 1)
    over_years = eigh(scaled @ scaled.T, subset_by_index=leading, check_finite=False)[1].T[::-1]
    for term, pattern in zip(free, over_years, strict=False):
        loading = _ratio(pattern @ scaled, np.sqrt(weight.sum(axis=0)))
        at.loadings[term] = loading = loading / (np.abs(loading).max() or 1)
        at.indices[:, term] = _ratio((weight * left) @ loading, weight @ loading**2)
        left = left - np.outer(at.indices[:, term], loading)


def _moved(at: Parameters, step: Parameters, length: float = 1.0) -> Parameters:
    return Parameters(
        *(now + length * change for now, change in zip(at.arrays(), step.arrays(), strict=True))
    )


def _reach(at: Parameters, step: Parameters) -> float:
    """The most that a step changes any one term. Terms may drift apart while their sum stands still."""
    changes = [
        step.static,
        (step.indices * np.abs(at.loadings).max(axis=1)).ravel(),
        (step.loadings * np.abs(at.indices).max(axis=0)[:, None]).ravel(),
    ]
    if at.cohort.size:
        changes += [
            step.cohort * np.abs(at.cohort_loading).max(),
            step.cohort_loading * np.abs(at.cohort).max(),
        ]
    return float(np.abs(np.concatenate(changes)).max())


def _cohort_trend(at: Parameters) -> float:
    """The size of the cohort term's linear trend. Cohorts that are not estimated stay at exactly 0."""
    estimated = np.flatnonzero(at.cohort)
    if len(estimated) < 2:
        return 0.0
    birth = estimated - estimated.mean()
    return float(abs(birth @ at.cohort[estimated] / (birth @ birth) * at.cohort_loading.mean()))


def _ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return top / np.where(bottom > 0, bottom, np.inf)

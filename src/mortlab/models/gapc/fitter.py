"""Maximum likelihood for any description: starting values, and Newton steps with a line search."""

from dataclasses import dataclass, replace

import numpy as np

from mortlab.models.gapc.description import Description, Parameters
from mortlab.models.gapc.links import Link
from mortlab.models.gapc.newton import NormalEquations

MAX_STEPS = 100
MAX_HALVINGS = 20
TOLERANCE = 1e-5  # of the last step, in any one term of the predictor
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

    def step(self, description: Description, at: Parameters, *, hold_loadings: bool = False) -> Parameters:
        expected, variance = self.link.moments(at.predictor(), self.at_risk)
        equations = NormalEquations(description, at, variance, hold_loadings=hold_loadings)
        return equations.step(self.deaths - expected)

    def tempered(self, smooth: np.ndarray | None = None) -> "Likelihood":
        """The data drawn a little towards smooth deaths. With no empty cell, no rate can run off to zero."""
        if smooth is None:
            smooth = self.at_risk * _ratio(self.deaths.sum(axis=0) + 0.5, self.at_risk.sum(axis=0) + 1)
            smooth *= _ratio(self.deaths.sum(axis=1), smooth.sum(axis=1))[:, None]
            smooth = np.minimum(smooth, 0.9 * self.at_risk)
        return replace(self, deaths=(1 - TEMPERING) * self.deaths + TEMPERING * smooth)


def fit(description: Description, data: Likelihood) -> tuple[Parameters, bool]:
    """The parameters, and whether they are a maximum of the likelihood."""
    return maximise(description, data, _start(description, data))


def maximise(description: Description, data: Likelihood, start: Parameters) -> tuple[Parameters, bool]:
    """Climb from `start`. Converged means that a full step no longer moves any term."""
    at, loss = start, data.loss(start.predictor())
    used = data.at_risk > 0
    rounding = 1e-13 * (abs(loss) + 1)
    # An estimated loading beside a cohort term makes a long, curved valley. Solving for the linear
    # parameters again after a step follows the curve, where a straight line would soon leave it.
    curved = description.cohort is not None and description.terms_by_age > description.static_age
    limit = description.max_cohort_trend or np.inf
    try:
        for _ in range(MAX_STEPS):
            step = data.step(description, at)
            if _reach(at, step) < TOLERANCE:
                return _moved(at, step), _cohort_trend(at) <= limit
            for halvings in range(MAX_HALVINGS):
                trial = _moved(at, step, 0.5**halvings)
                predictor = trial.predictor()
                trial_loss = data.loss(predictor)
                if curved and trial_loss > loss + rounding and np.abs(predictor[used]).max() < RUNAWAY:
                    trial = _moved(trial, data.step(description, trial, hold_loadings=True))
                    predictor = trial.predictor()
                    trial_loss = data.loss(predictor)
                if trial_loss <= loss + rounding:
                    break
            else:
                break
            at, loss = trial, trial_loss
            if np.abs(predictor[used]).max() > RUNAWAY or _cohort_trend(at) > OVERSHOOT * limit:
                break
    except np.linalg.LinAlgError:
        pass  # the weights have underflowed, far from any maximum
    return at, False


def count_parameters(description: Description, used: np.ndarray) -> int:
    """The rank of the model on these cells, at arbitrary values of whatever is estimated."""
    at, rng = description.blank(*used.shape), np.random.default_rng(0)
    at.loadings[description.free_periods] = rng.normal(size=(len(description.free_periods), used.shape[1]))
    at.indices[:], at.cohort[:] = rng.normal(size=at.indices.shape), rng.normal(size=at.cohort.shape)
    if description.free_cohort:
        at.cohort_loading[:] = rng.normal(size=used.shape[1])
    return NormalEquations(description, at, used.astype(float)).rank()


def _start(description: Description, data: Likelihood) -> Parameters:
    """The fit of a simpler model, such as Lee-Carter's for Renshaw-Haberman, or else least squares."""
    blank, free = description.blank(*data.deaths.shape), description.free_periods
    if description.free_cohort:
        return fit(replace(description, cohort=1), data)[0]
    if free and description.cohort is not None:
        simpler = fit(replace(description, cohort=None), data)[0]
        return replace(simpler, cohort_loading=blank.cohort_loading, cohort=blank.cohort)

    # A little of each age's overall rate keeps empty cells finite.
    overall = _ratio(data.deaths.sum(axis=0) + 0.5, data.at_risk.sum(axis=0) + 1)
    crude = data.link.predictor(np.minimum((data.deaths + 0.5) / (data.at_risk + 0.5 / overall), 1))
    weight = data.link.moments(crude, data.at_risk)[1]

    def least_squares() -> Parameters:
        equations = NormalEquations(description, blank, weight, hold_loadings=True)
        return _moved(blank, equations.step(weight * crude))

    if free:
        # The leading patterns of what the fixed terms leave, with each age counted by its deaths.
        left = (crude - least_squares().predictor()) * np.sqrt(weight)
        over_years = np.linalg.eigh(left @ left.T)[1][:, ::-1][:, : len(free)]
        patterns = _ratio(over_years.T @ left, np.sqrt(weight.sum(axis=0)))
        blank.loadings[free] = _ratio(patterns, np.abs(patterns).max(axis=1, keepdims=True))
    return least_squares()


def _moved(at: Parameters, step: Parameters, length: float = 1.0) -> Parameters:
    return Parameters(
        *(now + length * change for now, change in zip(at.arrays(), step.arrays(), strict=True))
    )


def _reach(at: Parameters, step: Parameters) -> float:
    """The most that a step changes any one term. Terms may drift apart while their sum stands still."""
    changes = [
        np.abs(step.static).max(),
        np.abs(step.indices).max(axis=0) @ np.abs(at.loadings).max(axis=1),
        np.abs(at.indices).max(axis=0) @ np.abs(step.loadings).max(axis=1),
        np.abs(step.cohort).max(initial=0) * np.abs(at.cohort_loading).max(),
        np.abs(at.cohort).max(initial=0) * np.abs(step.cohort_loading).max(),
    ]
    return float(np.max(changes))


def _cohort_trend(at: Parameters) -> float:
    """The size of the cohort term's linear trend. Cohorts that are not estimated stay at exactly 0."""
    estimated = np.flatnonzero(at.cohort)
    if len(estimated) < 2:
        return 0.0
    birth = estimated - estimated.mean()
    return float(abs(birth @ at.cohort[estimated] / (birth @ birth) * at.cohort_loading.mean()))


def _ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return top / np.where(bottom > 0, bottom, np.inf)

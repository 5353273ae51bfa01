"""Refitting a model to resampled deaths, which shows the error in its parameters."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from mortlab.compute.jobs import run_jobs
from mortlab.models.gapc import fitter
from mortlab.models.gapc.description import Parameters
from mortlab.models.gapc.estimate import Estimate, Sample, complete
from mortlab.models.gapc.links import LINKS, Link

KINDS = ("semiparametric", "residual")
BATCH = 100  # refits in a job
LIGHT = 1000  # fewer refits than this are done before other processes could start


def bootstrap(
    fits: Sequence[tuple[str, Sample, Estimate]], count: int, kind: str, seed: int
) -> list[tuple[Parameters, ...]]:
    """For each named population, the parameters of `count` refits, less any that did not converge.

    A refit depends on the seed, the name and its own number alone.
    """
    jobs = [
        (population, first, min(first + BATCH, count))
        for population in range(len(fits))
        for first in range(0, count, BATCH)
    ]
    light = count * len(fits) <= LIGHT
    outcomes = run_jobs(_refit_batch, (tuple(fits), kind, seed), jobs, label="bootstrap", light=light)
    replicates: list[tuple[Parameters, ...]] = [()] * len(fits)
    for (population, _, _), outcome in zip(jobs, outcomes, strict=True):
        replicates[population] += tuple(Parameters(*one) for one in zip(*outcome.value, strict=True))
    return replicates


def stack(replicates: Sequence[Parameters]) -> tuple[np.ndarray, ...]:
    """Each field of many parameter sets as one array, which is far quicker to store."""
    return tuple(np.array(field) for field in zip(*(one.arrays() for one in replicates), strict=True))


def _refit_batch(
    shared: tuple[Sequence[tuple[str, Sample, Estimate]], str, int], job: tuple[int, int, int]
) -> tuple[np.ndarray, ...]:
    (fits, kind, seed), (population, first, stop) = shared, job
    name, sample, estimate = fits[population]
    description, used = estimate.description, estimate.used
    if description.max_cohort_trend:  # dropping the refits beyond it would hide part of the error
        description = replace(description, max_cohort_trend=None)
    start = Parameters(*map(np.nan_to_num, estimate.parameters.arrays()))
    expected = LINKS[sample.link].moments(start.predictor(), sample.at_risk)[0]
    draw = _resampler(kind, LINKS[sample.link], sample.deaths[used], expected[used], sample.at_risk[used])
    replicates = []
    for number in range(first, stop):
        deaths = sample.deaths.copy()
        deaths[used] = draw(np.random.default_rng([seed, number, *name.encode()]))
        data = replace(sample, deaths=deaths).likelihood(used)
        parameters, converged = fitter.maximise(description, data, start)
        if not converged:  # usually a thin age or cohort that drew no deaths
            tempered = data.tempered(expected * sample.weight * used)
            parameters, converged = fitter.maximise(description, tempered, start)
        if converged:
            replicates.append(complete(description, parameters, sample, used)[0])
    return stack(replicates)


def _resampler(
    kind: str, link: Link, deaths: np.ndarray, expected: np.ndarray, at_risk: np.ndarray
) -> Callable[[np.random.Generator], np.ndarray]:
    """Brouhns and others (2005) redraw the observed deaths; Koissi and others (2006) the residuals."""
    if kind == "semiparametric":
        return lambda rng: link.draw(deaths, at_risk, rng)
    residuals = link.residuals(deaths, expected, at_risk)
    return lambda rng: deaths_with_residuals(link, rng.choice(residuals, len(residuals)), expected, at_risk)


def deaths_with_residuals(
    link: Link, residuals: np.ndarray, expected: np.ndarray, at_risk: np.ndarray
) -> np.ndarray:
    """The deaths that have these deviance residuals, or the nearest that are possible."""
    binomial = link is LINKS["logit"]
    most = at_risk if binomial else np.full_like(at_risk, np.inf)
    deaths = np.clip(expected + residuals * np.sqrt(expected) + residuals**2 / 6, 0, most)
    # Newton's method on the residual, which is close to linear in the deaths. Most cells need one step.
    todo = np.flatnonzero(np.abs(residuals) > 1e-4)
    for _ in range(30):
        mean, lives = expected[todo], at_risk[todo]
        now = np.clip(deaths[todo], 1e-9 * mean, most[todo] * (1 - 1e-9))
        residual, log_ratio = link.residuals(now, mean, lives), np.log(now / mean)
        if binomial:
            log_ratio -= np.log((lives - now) / (lives - mean))
        change = (residuals[todo] - residual) * residual / np.where(log_ratio == 0, 1, log_ratio)
        before, deaths[todo] = deaths[todo], np.clip(now + change, 0, most[todo])
        todo = todo[np.abs(deaths[todo] - before) > 1e-4 * np.sqrt(mean)]
        if not todo.size:
            break
    return deaths

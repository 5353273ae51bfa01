"""A GAPC model's projected period indices, beside the values that they turned out to have."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mortlab.data.panel import Panel
from mortlab.errors import ModelError
from mortlab.models.base import Fitted
from mortlab.models.forecast import normal_quantile
from mortlab.models.gapc.description import Parameters
from mortlab.models.gapc.fitted import GAPCFit
from mortlab.models.gapc.links import LINKS, Link
from mortlab.models.gapc.spread import IndexSpread

NEWTON_STEPS = 50


def compare_indices(fit: Fitted, later: Panel, level: float = 0.95) -> pd.DataFrame:
    """Set a fit's projected period indices beside those that the later years turned out to have.

    Up to the origin `estimate` is the fitted index. After it, it is the index that best fits that year's
    deaths, with the age and cohort terms held as forecast. A fit to all years would serve too, but would
    let the test years shape the terms that the forecast rests on.

    Parameters
    ----------
    fit
        Of a GAPC model.
    later
        Data that holds the years after the origin.
    level
        That of the bounds.

    Returns
    -------
    DataFrame
        country, sex, term (from 1), year, estimate, projected, lower and upper, to the last year of `later`.

    Examples
    --------
    >>> import mortlab
    >>> panel = mortlab.simulate().select(countries="SIM_A", sexes="male", ages=(60, 69), years=(1990, 2015))
    >>> indices = compare_indices(mortlab.model("lc").fit(panel.select(years=(None, 2010))), panel)
    >>> len(indices), int(indices["projected"].count())
    (26, 5)
    """
    forecast = fit.forecast(later.origin - int(fit.years[-1]))
    if not (isinstance(fit, GAPCFit) and isinstance(forecast.spread, IndexSpread)):
        raise ModelError(f"{fit.model} has no period indices. Use a GAPC model, such as lc.")
    later = later.select(ages=(fit.ages[0], fit.ages[-1]), years=(forecast.years[0], later.origin))
    if not (np.array_equal(later.ages, fit.ages) and np.array_equal(later.years, forecast.years)):
        raise ModelError(f"The later data must hold the fit's ages in every year from {forecast.years[0]}.")
    frames = []
    for i, ((country, sex), future) in enumerate(zip(fit.populations, forecast.spread.futures, strict=True)):
        j, centre = later.position(country, sex), future.centre
        realised = _realised(centre, LINKS[fit.link], later.deaths[j], later.exposure[j])
        reach = normal_quantile(level) * future.period.deviation()[-len(realised) :]
        for term, projected in enumerate(centre.indices.T):
            keys = {"country": country, "sex": sex, "term": term + 1}
            past = {"year": fit.years, "estimate": fit.estimates[i].parameters.indices[:, term]}
            ahead = {"year": forecast.years, "estimate": realised[:, term], "projected": projected}
            bounds = {"lower": projected - reach[:, term], "upper": projected + reach[:, term]}
            frames += [pd.DataFrame(keys | past), pd.DataFrame(keys | ahead | bounds)]
    return pd.concat(frames, ignore_index=True)


def _realised(centre: Parameters, link: Link, deaths: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    """Each year's maximum-likelihood indices, [year, term], by Newton's method from the projected ones."""
    known = np.isfinite(deaths + exposure + centre.predictor())
    deaths, exposure = np.where(known, deaths, 0), np.where(known, exposure, 0)
    at_risk, loadings, indices = (
        link.at_risk(deaths, exposure),
        np.nan_to_num(centre.loadings),
        centre.indices,
    )
    for _ in range(NEWTON_STEPS):
        mean, variance = link.moments(np.nan_to_num(replace(centre, indices=indices).predictor()), at_risk)
        information = (variance[:, None] * loadings) @ loadings.T
        step = np.einsum("tij,tj->ti", np.linalg.pinv(information), (deaths - mean) @ loadings.T)
        # A projection may be far off, so no step moves a log rate by more than 1.
        indices = indices + step / np.maximum(np.abs(step @ loadings).max(axis=1, keepdims=True), 1)
    return np.where(deaths.sum(axis=1, keepdims=True) > 0, indices, np.nan)

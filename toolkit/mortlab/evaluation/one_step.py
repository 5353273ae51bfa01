"""A GAPC model scored one year ahead, with each test year's indices given once that year has passed."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mortlab.data.panel import Panel
from mortlab.evaluation.indices import compare_indices
from mortlab.evaluation.scores import compare
from mortlab.models.base import Fitted
from mortlab.models.forecast import normal_quantile
from mortlab.models.gapc.links import LINKS


def compare_one_step(fit: Fitted, later: Panel, level: float = 0.95) -> pd.DataFrame:
    """Forecast each later year from the period indices that came about before it.

    Only the indices are brought up to date. The age and cohort terms, and an ARIMA's coefficients or a
    network's weights, stay as they were at the origin. This is a far easier task than a forecast of all the
    years at once, so never set its scores beside those of one.

    Parameters
    ----------
    fit : Fitted
        A GAPC model, such as lc.
    later : Panel
        Deaths and exposures in the years after the origin. A year that follows a missing one is left out.
    level : float
        Of the bounds, which hold the uncertainty of the period indices alone.

    Returns
    -------
    DataFrame
        Scored cells, as from `compare`.

    Examples
    --------
    >>> import mortlab
    >>> panel = mortlab.simulate().select(countries="SIM_A", ages=(60, 79), years=(1980, 2010))
    >>> fit = mortlab.model("lc").fit(panel.select(years=(None, 2005)))
    >>> compare_one_step(fit, panel)["year"].unique().tolist()
    [2006, 2007, 2008, 2009, 2010]
    """
    estimates = (
        compare_indices(fit, later).set_index(["country", "sex", "year", "term"])["estimate"].unstack()
    )
    gapc: Any = fit  # `compare_indices` has refused any other kind
    link, forecast, frames = LINKS[gapc.link], gapc.forecast(later.origin - int(fit.years[-1])), []
    for i, (country, sex) in enumerate(fit.populations):
        indices, centre = estimates.loc[country, sex].to_numpy(), forecast.spread.futures[i].centre
        known = np.isfinite(indices).all(axis=1)
        for step, now in enumerate(range(len(fit.years), len(indices))):
            if not known[now - 1]:
                continue
            outlook = gapc.projections[i].project(indices[known.argmax() : now], 1)
            middle = replace(centre, indices=np.broadcast_to(outlook.mean, centre.indices.shape)).predictor()
            variance = np.einsum("ix,ij,jx->x", centre.loadings, outlook.covariance()[0], centre.loadings)
            reach = normal_quantile(level) * np.sqrt(variance)
            rate, lower, upper = (link.rate(middle[step] + side * reach) for side in (0, -1, 1))
            keys = {"country": country, "sex": sex, "year": forecast.years[step], "age": fit.ages}
            frames.append(pd.DataFrame(keys | {"rate": rate, "lower": lower, "upper": upper}))
    return compare(pd.concat(frames, ignore_index=True), later)

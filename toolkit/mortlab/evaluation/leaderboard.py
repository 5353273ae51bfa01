"""Comparing models over many origins: equal cells, the noise floor, and how sure a difference is.

`cells` are scored cells with `model` and `origin`, as from `compare`.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mortlab.data.grid import KEYS
from mortlab.data.panel import Panel
from mortlab.errors import DataError
from mortlab.evaluation.scores import POINT_SCORES, cell_scores, summarise
from mortlab.lifetables import life_expectancy
from mortlab.models.forecast import Forecast

MEDIAN_BINS = 4000
SIZES = {"under 100": 0, "100-999": 100, "1,000-9,999": 1000, "10,000 or more": 10_000}


def common_cells(cells: pd.DataFrame) -> pd.DataFrame:
    """Only the cells that every model forecast from the same origin, so that none is spared the hard ones.

    Parameters
    ----------
    cells
        From `compare`, with the columns `model` and `origin`.

    Returns
    -------
    DataFrame
        Those rows of the cells.

    Examples
    --------
    >>> import mortlab
    >>> from mortlab.evaluation import compare
    >>> panel = mortlab.simulate().select(ages=(60, 69))
    >>> past = panel.select(years=(1987, 2006))
    >>> forecasts = [mortlab.model(name).fit(past).forecast(5) for name in ("naive", "lc")]
    >>> cells = pd.concat([compare(f, panel).assign(model=f.model, origin=2006) for f in forecasts])
    >>> cells = cells.reset_index(drop=True)
    >>> len(cells), len(common_cells(cells[1:]))
    (1200, 1198)
    """
    models = cells.groupby([*KEYS, "origin"])["model"].transform("nunique")
    shared = cells[models == cells["model"].nunique()]
    if shared.empty:
        raise DataError(f"No cell was forecast by all of {', '.join(cells['model'].unique())}.")
    return shared.reset_index(drop=True)


def size_class(cells: pd.DataFrame) -> pd.Series:
    """Each cell's population, classed by its mean deaths in a scored cell.

    Parameters
    ----------
    cells
        From `compare`.

    Returns
    -------
    Series
        Categorical, from "under 100" to "10,000 or more".

    Examples
    --------
    >>> import mortlab
    >>> from mortlab.evaluation import compare
    >>> panel = mortlab.simulate().select(ages=(60, 69))
    >>> past = panel.select(years=(1987, 2006))
    >>> cells = compare(mortlab.model("naive").fit(past).forecast(5), panel)
    >>> size_class(cells)[cells["country"] == "SIM_E"].iloc[0]
    'under 100'
    """
    deaths = cells.groupby(["country", "sex"])["deaths"].transform("mean")
    return pd.cut(deaths, [*SIZES.values(), np.inf], labels=list(SIZES), right=False)


def noise_floor(cells: pd.DataFrame, seed: int = 0) -> pd.Series:
    """The point scores of a forecast that knew each true rate, and missed only by Poisson noise.

    The observed rates stand in for the true ones, and new deaths are drawn from them.

    Parameters
    ----------
    cells
        From `compare`, with the column `origin`.
    seed
        For the new deaths.

    Returns
    -------
    Series
        mse, mae, mdape and deviance.

    Examples
    --------
    >>> import mortlab
    >>> from mortlab.evaluation import compare
    >>> panel = mortlab.simulate().select(ages=(60, 69))
    >>> past = panel.select(years=(1987, 2006))
    >>> cells = compare(mortlab.model("naive").fit(past).forecast(5), panel)
    >>> round(noise_floor(cells.assign(origin=2006))["deviance"])
    1
    """
    cells = cells[cells["deaths"] > 0].drop_duplicates([*KEYS, "origin"])
    deaths = np.random.default_rng(seed).poisson(cells["deaths"]).astype(float)
    redrawn = cells[["exposure"]].assign(
        rate=cells["observed"], deaths=deaths, observed=deaths / cells["exposure"]
    )
    return summarise(redrawn).loc[0, POINT_SCORES]


def bootstrap_ratios(
    cells: pd.DataFrame, reference: str, scores: Sequence[str], draws: int = 2000, seed: int = 0
) -> pd.DataFrame:
    """Each other model's scores over those of one, with 95% bounds.

    The bounds come from drawing whole countries with replacement, the same ones for every model, since a
    country's errors hang together across ages, years, sexes and origins.

    Parameters
    ----------
    cells
        From `compare`, with the columns `model` and `origin`.
    reference
        The model to divide by.
    scores
        Columns of `summarise`.
    draws, seed
        The number of draws, and their seed.

    Returns
    -------
    DataFrame
        model, score, ratio, lower and upper.

    Examples
    --------
    >>> import mortlab
    >>> from mortlab.evaluation import compare
    >>> panel = mortlab.simulate().select(ages=(60, 69))
    >>> past = panel.select(years=(1987, 2006))
    >>> forecasts = [mortlab.model(name).fit(past).forecast(5) for name in ("naive", "lc")]
    >>> cells = pd.concat([compare(f, panel).assign(model=f.model, origin=2006) for f in forecasts])
    >>> cells = cells.reset_index(drop=True)
    >>> bootstrap_ratios(cells, "naive", ["mse"])[["model", "score"]].values.tolist()
    [['lc', 'mse']]
    """
    if len(common_cells(cells)) != len(cells):
        raise DataError("The models were scored on different cells. Keep the common_cells first.")
    country, countries = pd.factorize(cells["country"])
    times_drawn = draw_countries(len(countries), draws, seed)
    terms, table = cell_scores(cells), summarise(cells, "model").set_index("model")
    rows = []
    for score in scores:
        resampled = {
            model: resample(terms[score].to_numpy()[at], country[at], times_drawn, median=score == "mdape")
            for model, at in cells.groupby("model", sort=False).indices.items()
        }
        for model in table.index.drop(reference):
            bounds = np.quantile(resampled[model] / resampled[reference], [0.025, 0.975])
            rows.append((model, score, table[score][model] / table[score][reference], *bounds))
    return pd.DataFrame(rows, columns=["model", "score", "ratio", "lower", "upper"])


def draw_countries(count: int, draws: int, seed: int) -> np.ndarray:
    """How often each country comes up in each draw with replacement, [draw, country]."""
    return np.random.default_rng(seed).multinomial(count, np.full(count, 1 / count), draws)


def resample(terms: np.ndarray, country: np.ndarray, times_drawn: np.ndarray, median: bool) -> np.ndarray:
    """The mean or the median of the terms, for each row of how often each country was drawn."""
    terms, country, count = terms[~np.isnan(terms)], country[~np.isnan(terms)], times_drawn.shape[1]
    if not median:
        return (
            times_drawn
            @ np.bincount(country, terms, count)
            / (times_drawn @ np.bincount(country, None, count))
        )
    # A median needs only each country's count of terms below each of many thresholds.
    thresholds = np.quantile(terms, np.linspace(0, 1, MEDIAN_BINS), method="higher")
    counts = np.zeros((count, MEDIAN_BINS))
    np.add.at(counts, (country, np.searchsorted(thresholds, terms)), 1)
    below = times_drawn @ counts.cumsum(axis=1)
    return thresholds[(below >= below[:, -1:] / 2).argmax(axis=1)]


def life_expectancy_cells(
    forecast: Forecast, history: Panel, truth: Panel, age: int, paths: int, seed: int = 0
) -> pd.DataFrame:
    """Forecast period life expectancy with its 95% bounds, beside the observed one.

    Like is compared with like. Both come from rates at the forecast's ages, closed by the same rule.

    Parameters
    ----------
    forecast
        Its ages must reach 70 or more.
    history
        The data up to the origin. The bounds allow for Poisson noise at its last exposures.
    truth
        The data that holds the later years.
    age
        The age at which life expectancy is taken.
    paths, seed
        The simulated futures behind the bounds.

    Returns
    -------
    DataFrame
        country, sex, year, age, ex, lower, upper, observed and covered.

    Examples
    --------
    >>> import mortlab
    >>> panel = mortlab.simulate().select(countries="SIM_A", ages=(60, 89))
    >>> past = panel.select(years=(1987, 2006))
    >>> len(life_expectancy_cells(mortlab.model("naive").fit(past).forecast(5), past, panel, 65, paths=50))
    10
    """
    ages, years = ((axis[0], axis[-1]) for axis in (forecast.ages, forecast.years))
    history = history.select(ages=ages, years=(years[0] - 10, None))  # older years would only cost time
    rates = truth.select(ages=ages, years=years).to_frame()[[*KEYS, "rate"]]
    observed = life_expectancy(rates, age).rename(columns={"ex": "observed"})
    predicted = life_expectancy(forecast, age, history=history, observed=True, paths=paths, seed=seed)
    cells = predicted.merge(observed)
    return cells.assign(covered=cells["observed"].between(cells["lower"], cells["upper"]))

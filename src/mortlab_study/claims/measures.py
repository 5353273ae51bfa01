"""Numbers of one model that the main paper's findings speak of, beyond the plain scores."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from mortlab import Forecast
from mortlab_study.claims.evidence import Draws, Evidence, resampled
from mortlab_study.claims.findings import SETTING, SIZE, Check, Test
from mortlab_study.ensembles import PAPER_MEMBERS
from mortlab_study.figures.variances import variance_parts
from mortlab_study.prose import names, score_name
from mortlab_study.surrogate import fit_surrogate

Number = Callable[[Evidence, str], Draws]


def each(label: str, number: Number, models: str, *limits: Any, **kw: Any) -> Test:
    """Each model's number is within the limits of a `Check`."""
    return lambda run: [Check(f"{label}, {names(m)}", number(run, m), *limits, **kw) for m in models.split()]


def gap(label: str, number: Number, higher: str, lower: str) -> Test:
    """The number is higher for each of some models than for each of the others."""
    label = f"{label}, {names(higher.split())} less {names(lower.split())}"
    pairs = [(high, low) for high in higher.split() for low in lower.split()]
    return lambda run: [Check(label, np.min([number(run, a) - number(run, b) for a, b in pairs], 0), low=0)]


def coverage(run: Evidence, model: str) -> Draws:
    return run.score(model, "picp")


def change(score: str, start: str, end: str) -> Number:
    return lambda run, model: run.score(model, score, end) - run.score(model, score, start)


def against_lc(s: str) -> tuple[str, Number]:
    label = f"{score_name(s)} / the mean of LC10's and LC20's"
    return label, lambda run, model: 2 * run.score(model, s) / (run.score("lc10", s) + run.score("lc20", s))


def r_squared(run: Evidence, model: str) -> Draws:
    rates = run.study.fit(run.protocol, model).fitted_rates()
    rates = rates[rates["age"].between(*run.protocol.ages)].set_index("country", drop=False).rename_axis(None)
    actual, described = np.log(rates["rate"]), fit_surrogate(rates).log_rates(rates)
    left, total = ((values - values.mean()) ** 2 for values in (actual - described, actual))
    return 1 - resampled(left) / resampled(total)


def variance_ratio(part: str, top: str, bottom: str) -> Number:
    def mean(run: Evidence, model: str, where: str) -> Draws:
        def terms(forecast: Forecast) -> pd.Series:
            parts = run.once(("parts", id(forecast)), lambda: variance_parts(forecast))
            return run.cells(forecast, where).merge(parts).set_index("country")[f"{part}_variance"]

        return run.measure(terms, model)

    return lambda run, model: mean(run, model, top) / mean(run, model, bottom)


def spotlit(statistic: Callable[[pd.DataFrame], Any], role: str = "typical", horizon: int = 30) -> Number:
    """A statistic of one country's last forecast year. It gets a row for each age and, for each sex, the
    `log_rate`, the `fall` in % a year since the first year, and the log `width` of the band."""

    def table(run: Evidence, forecast: Forecast) -> pd.DataFrame:
        rows, country = forecast.to_frame(), run.study.params["spotlight"][role][0]
        rows = rows[(rows["country"] == country) & rows["age"].between(*run.protocol.ages)]
        logs = np.log(rows.set_index(["year", "age", "sex"])[["rate", "lower", "upper"]])
        first, last = logs.loc[forecast.years[0]], logs.loc[forecast.years[-1]]
        fall, width = 100 * (first["rate"] - last["rate"]) / (horizon - 1), last["upper"] - last["lower"]
        return pd.DataFrame({"log_rate": last["rate"], "fall": fall, "width": width}).unstack("sex")

    return lambda run, model: run.measure(
        lambda f: statistic(run.once((role, id(f)), lambda: table(run, f))), model, horizon=horizon
    )


def off_the_line(table: pd.DataFrame) -> pd.Series:
    """Each age's squared distance, in %, from a straight line through the log rates of the more bent sex."""
    slope, level = np.polyfit(table.index, table["log_rate"], 1)
    squares = (100 * (table["log_rate"] - np.outer(table.index, slope) - level)) ** 2
    return squares[squares.sum().idxmax()]


def likely_cause(run: Evidence) -> str:
    """Our size if a network in the test was still learning when it stopped, or else the unknown settings."""
    fits: dict[str, Any] = {m: run.study.fit(run.protocol, m) for m in sorted(run.used & set(PAPER_MEMBERS))}
    if early := [model for model, fit in fits.items() if fit.convergence()["gain"].max() >= 0.02]:
        gain = f"Twice the epochs would still gain 2% or more for the {names(early)}"
        return f"{SIZE}, or a setting left out. {gain}, but we have not shown that this decides the verdict."
    return (
        f"{SETTING}, we suspect: the networks' settings are in a supplement that we do not have, and our "
        "search is far smaller. Neither our size nor the finding itself can be ruled out."
    )

"""The findings of the two papers that project a period index by an LSTM: notebooks 12 and 13."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from mortlab import Forecast
from mortlab.evaluation import compare_indices, compare_one_step
from mortlab_study.claims.evidence import Evidence, resampled
from mortlab_study.claims.findings import FINDING, SETTING, Check, Finding, Paper, Test, margin

POPULATION = ["country", "sex"]
LONG_RUN = 50  # years, to the talk's 2050
BEYOND_DATA = f"{FINDING}, or the network's unstated settings: its curve is free below the lowest index seen."
HINDSIGHT = f"{FINDING}, on our data: notebook 13 sets the ratio beside that of a line drawn with hindsight."
UNSTATED = f"{SETTING}: the paper states neither its ages nor its years. Not established."
OURS = "The LSTM's capped step and its members' starts are ours, with no record of a blind choice."


def _indices(run: Evidence, model: str, level: float = 0.95) -> pd.DataFrame:
    """The last period index in the test years."""
    run.used.add(model)
    fit, later = run.study.fit(run.protocol, model), run.protocol.scored_data(run.study.panel)
    rows = compare_indices(fit, later, level).dropna().query("term == term.max()")
    return rows.eval("square = (projected - estimate) ** 2").eval("held = lower <= estimate <= upper")


def _in_both_periods(label: str, terms: Callable[..., pd.Series], power: float = 1) -> Test:
    """The LSTM's mean of `terms(run, model)` is below ARIMA's, whichever year the training starts in."""

    def check(run: Evidence) -> Check:
        run.used.add("lc-lstm")
        ratio = (resampled(terms(run, "lc-lstm")) / resampled(terms(run, "lc"))) ** power
        return Check(f"{label} over ARIMA's, from {run.protocol.first_year}", ratio, high=1)

    return lambda run: [check(run), check(run.under("marino-1960"))]


def _recursive(run: Evidence, model: str) -> pd.Series:
    return run.cells(run.study.forecast(run.protocol, model))["log_mse"]


def _one_step(run: Evidence, model: str) -> pd.Series:
    cells = compare_one_step(run.study.fit(run.protocol, model), run.protocol.scored_data(run.study.panel))
    return cells.query("observed > 0").set_index(POPULATION).eval("log(rate / observed) ** 2")


def _interval_score(run: Evidence, model: str) -> pd.Series:
    cells = run.cells(run.study.forecast(run.protocol, model), "observed > 0")
    miss = np.log(cells["observed"] / cells["observed"].clip(cells["lower"], cells["upper"])).abs()
    return np.log(cells["upper"] / cells["lower"]) + 40 * miss


def _robust(run: Evidence) -> list[Check]:
    def shift(model: str) -> np.ndarray:
        early, late = (run.study.forecast(f"marino-{start}", model, LONG_RUN) for start in (1950, 1960))
        return resampled(pd.Series(np.abs(np.log(early.rate / late.rate)[:, -1]).mean(axis=1)))

    run.used.add("lc-lstm")
    return [Check("Shift of the last log rates, over ARIMA's", shift("lc-lstm") / shift("lc"), high=1)]


def _consistent(run: Evidence) -> list[Check]:
    def men_above(forecast: Forecast) -> pd.Series:
        rows = forecast.to_frame().query("year == year.max() and 40 <= age <= 90")
        rates = rows.pivot(index=["country", "age"], columns="sex", values="rate").droplevel("age")
        return 100 * (rates["male"] > rates["female"])

    periods = (run, run.under("marino-1960"))
    share = np.mean([period.measure(men_above, "lc-lstm", horizon=LONG_RUN) for period in periods], axis=0)
    return [Check("% of ages 40-90 where men's last rate is the higher", share, low=95, decimals=0)]


def _plausible(run: Evidence) -> list[Check]:
    rows = pd.concat([_indices(period, "lc-lstm") for period in (run, run.under("marino-1960"))])
    return [Check("% of later indices held", 100 * resampled(rows.set_index(POPULATION)["held"]), 90, 99, 0)]


def _slope(series: str, rival: str, ours: float, theirs: float) -> Finding:
    """`ours` and `theirs` are the paper's RMSEs for males, in whom its ratio is the less striking."""

    def test(run: Evidence) -> list[Check]:
        lstm, arima = (_indices(run, m).set_index(["sex", "year"])["square"] for m in ("cbd-lstm", rival))
        ratios = {sex: np.sqrt(resampled(lstm[sex]) / resampled(arima[sex])) for sex in ("female", "male")}
        return [Check(f"RMSE ratio, {sex}s", ratios[sex], high=margin(ours, theirs)) for sex in ratios]

    against = "the automatic ARIMA's" if rival == "m8" else "that of the paper's ARIMA"
    claim = f"In the {series} series, the LSTM's error in the slope is a fraction of {against}"
    return Finding(claim, f"ratios of about {ours / theirs:.2f}", test, f"odhiambo-{series}")


def _rates(run: Evidence) -> list[Check]:
    lstm, arima = (run.score(model, "mse", "sex == 'male'") for model in ("cbd-lstm", "m8-paper"))
    return [Check("RMSE over that with the paper's ARIMA", np.sqrt(lstm / arima), high=0.9)]


def _leaves_band(run: Evidence) -> list[Check]:
    outside = _indices(run, "m8-paper", 0.995).groupby("sex")["held"].agg(lambda held: (~held).sum())
    return [Check(f"Years outside, {sex}s", resampled(n), low=0, decimals=0) for sex, n in outside.items()]


LC_LSTM = [
    Finding("The LSTM's forecasts beat ARIMA's", "improved", _in_both_periods("RMSE", _recursive, 0.5)),
    Finding("They do if both look one year ahead", "improved", _in_both_periods("RMSE", _one_step, 0.5)),
    Finding("Its intervals are better", "improved", _in_both_periods("Interval score", _interval_score)),
    Finding("It is as robust to the training period as ARIMA", "robust", _robust),
    Finding("Its long run is biologically consistent", "consistent", _consistent),
    Finding("Its 95% intervals are of a plausible size", "plausible", _plausible),
]
CBD_LSTM = [
    *(_slope("long", rival, 3.54, 22.45) for rival in ("m8", "m8-paper")),
    *(_slope("short", rival, 3.85, 24.05) for rival in ("m8", "m8-paper")),
    Finding("In the short series, males' rates are clearly closer too", "shown", _rates, "odhiambo-short"),
    Finding("The long series' slope leaves ARIMA's 99.5% band", "both sexes", _leaves_band, cause=UNSTATED),
]
PAPERS = [
    Paper(
        "Marino, Levantesi and Nigri (2021)",
        "marino-1950",
        {"12_lc_lstm": LC_LSTM},
        BEYOND_DATA,
        [
            ("Lee-Carter fit", "to 2018, then split", "to the origin"),
            ("Yearly step", "no cap stated", "capped at the largest seen"),
            ("Validation", "pairs in the last 20%", "a recursive forecast of it"),
        ],
        {"lc-lstm": OURS},
        POPULATION,
    ),
    Paper(
        "Odhiambo, Weke and Ngare (2021)",
        "odhiambo-long",
        {"13_cbd_lstm": CBD_LSTM},
        HINDSIGHT,
        [
            ("Second series", "Kenya", "a short series in its place"),
            ("Ages and years", "not stated", "60-89, ending before 2020"),
            ("Fit", "SVD, slope refitted", "binomial likelihood"),
            ("Networks", "one", "{cbd-lstm.members:,}, bagged"),
        ],
        {"cbd-lstm": OURS},
        "year",
    ),
]

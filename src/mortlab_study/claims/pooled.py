"""The findings of the related papers whose models learn from many populations: notebooks 10, 11 and 14."""

import pandas as pd

from mortlab import Forecast
from mortlab_study.claims.evidence import Evidence
from mortlab_study.claims.findings import EDITION, SETTING, SIZE, Check, Finding, Paper, below, margin, wins

REVISED = f"{EDITION}, most likely, since this fit has nothing random in it."
SPLITS = f"{SETTING}: how many inputs a split may choose from. Notebook 11 shows the score turning on it."
UNTOLD = f"{SETTING}, such as the batch size or the inputs' scaling, or else the edition. Not established."
EASIER = f"{EDITION}, or a paper scored one year ahead: notebook 14 weighs both. Not established."
TRAINING = f"{SETTING}: how the network was trained. Not established."
EITHER = f"{SETTING}: the inputs offered to a split, or how the network was trained."


def _beats(claim: str, model: str, rivals: str, ours: float, theirs: float, ages: str = "") -> Finding:
    """A win on MSE by at least half of the paper's margin."""
    test = below(model, rivals, "mse", margin(ours, theirs), ages or None)
    return Finding(claim, f"{ours:.2f} against {theirs:.2f}", test)


def _reaches(label: str, model: str, published: float, cause: str | None = None) -> Finding:
    """The countries are the paper's own, so only the seeds are drawn."""

    def test(run: Evidence) -> list[Check]:
        score = 1e4 * run.measure(lambda forecast: run.by_population(forecast, "mse").mean(), model)
        return [Check("MSE ×10⁴", score, 0.9 * published, 1.1 * published)]

    return Finding(f"{label} is within 10% of its published score", f"{published:.2f}", test, cause=cause)


def _network_is_best(run: Evidence) -> list[Check]:
    def won(*forecasts: Forecast) -> pd.Series:
        errors = pd.concat([run.by_population(f, "mse") for f in forecasts], axis=1, keys=run.protocol.models)
        return 100 * errors.idxmin(axis=1).str.startswith("ffnn").droplevel("sex")

    return [Check("% of populations", run.measure(won, *run.protocol.models), low=50, decimals=0)]


def _by_size(run: Evidence) -> list[Check]:
    """The paper's examples are its three smallest and its three largest countries."""
    exposure = run.protocol.scored_data(run.study.panel).to_frame().groupby("country")["exposure"].sum()
    order, third = list(exposure.sort_values().index), max(len(exposure) // 3, 1)
    ends = f"country in {order[:third]}", f"country in {order[-third:]}"
    small, large = (run.score("ffnn-tuned", "mse", end) / run.score("lc", "mse", end) for end in ends)
    return [Check("MSE over LC's, smallest third", small, high=1), Check("largest third", large, low=1)]


def _milliman(split: int, forest: int, network: int, baseline: int) -> list[Finding]:
    def beats(claim: str, model: str, rivals: str, ours: int, theirs: int, cause: str) -> Finding:
        test = below(model, rivals, "log_mse", margin(ours, theirs))
        return Finding(f"On split {split}, {claim}", f"{ours} to {theirs}", test, f"milliman-{split}", cause)

    return [
        beats("the forest beats LC and APC", "forest", "lc apc", forest, baseline, SPLITS),
        beats("the network beats LC and APC", "ffnn", "lc apc", network, baseline, TRAINING),
        beats("the forest beats the network", "forest", "ffnn", forest, network, EITHER),
    ]


GAPC_AND_FFNN = [
    _reaches("Lee-Carter", "lc", 2.21, REVISED),
    _beats("LC is the best GAPC model", "lc", "cbd rh apc m7 plat", 2.21, 3.31)._replace(cause=REVISED),
    _beats("The tuned network beats every GAPC model", "ffnn-tuned", "lc cbd rh apc m7 plat", 1.75, 2.21),
    _beats("Tuning and averaging beat the base network", "ffnn-tuned", "ffnn-base", 1.75, 2.61),
    Finding("A network is best in most populations", "11 of 18", _network_is_best),
    Finding("The network wins in small countries, LC in large ones", "in 6 of 6, and 6 of 6", _by_size),
]
BENCHMARK = [
    _reaches("Lee-Carter", "lc-svd", 5.50, REVISED),
    _reaches("DEEP6", "ffnn", 2.64),
    _reaches("LCCONV", "lcconv", 2.24, EASIER),
    _beats("DEEP6 beats Lee-Carter", "ffnn", "lc-svd", 2.64, 5.50),
    _beats("LCCONV beats Lee-Carter", "lcconv", "lc-svd", 2.24, 5.50),
    _beats("LCCONV beats the deep network", "lcconv", "ffnn", 2.24, 2.53),
    _beats("So it does at 55-90", "lcconv", "ffnn", 0.372, 0.637, "55 <= age <= 90")._replace(cause=EASIER),
    Finding("It beats Lee-Carter almost everywhere", "75 of 76", wins("lcconv", "lc-svd", "mse", 95)),
]
PAPERS = [
    Paper(
        "Głąb and Grzenda (2024)",
        "glab-grzenda",
        {"10_gapc_and_ffnn": GAPC_AND_FFNN},
        f"{SIZE}, or the paper's grid, which it does not print. Not established.",
        [
            ("Epochs", "up to 250, stopped early", "{ffnn-base.epochs}; tuned, {ffnn-tuned.epochs}"),
            ("Base learning rate", "0.1, cut on plateaus", "{ffnn-base.learning_rate}"),
            ("Search", "5% of an unprinted grid", "{ffnn-tuned.grid_share:.0%} of the grid in `params/`"),
            ("Validation cells", "stratified by age and year", "not stratified"),
            ("Rates", "zero is 10⁻⁶; capped at 1", "zero is half a death; no cap"),
            ("M7's end cohorts", "not stated", "three left out at each end"),
        ],
        {"m7": "M7's cohorts were clipped after its score had been seen."},
    ),
    Paper(
        "Milliman (white paper)",
        "milliman-2",
        {"11_forest": [*_milliman(1, 64, 77, 84), *_milliman(2, 108, 127, 146)]},
        UNTOLD,
        [
            ("Inputs for a split", "not stated; often 2 of 4", "{forest.split_inputs} of 4"),
            ("Cells in a leaf", "not stated", "at least 3"),
            ("DEEP6", "training not stated", "{deep6.members} of {deep6.epochs} epochs"),
            ("ARIMA orders", "Box-Jenkins", "automatic"),
        ],
    ),
    Paper(
        "Richman and Wüthrich (2021); Perla and others (2021)",
        "richman-wuthrich",
        {"14_benchmark": BENCHMARK},
        UNTOLD,
        [
            ("DEEP6", "10 runs of 50 epochs", "{deep6.members} of {deep6.epochs}"),
            ("DEEP6's score", "the mean of the runs' scores", "that of their mean, which flatters ours"),
            ("LCCONV", "10 runs of 2,000 epochs", "{lcconv.members} of {lcconv.epochs}"),
            ("LCCONV's rival", "DEEP5, with ReLU", "DEEP6, with tanh"),
        ],
    ),
]

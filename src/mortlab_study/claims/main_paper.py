"""The findings of Schnürch and Korn (2022). Its tables of errors are images, so most come from its words."""

import numpy as np

from mortlab_study.claims.findings import EDITION, SETTING, Departure, Finding, Paper, below, every, wins
from mortlab_study.claims.measures import (
    against_lc,
    change,
    coverage,
    each,
    gap,
    likely_cause,
    off_the_line,
    r_squared,
    spotlit,
    variance_ratio,
)

ERRORS, LC, NETWORKS = "mse mae mdape", "lc10 lc20", "ffnn lstm cnn"
FIRST, LAST, YOUNG, OLD = "horizon == 1", "horizon == 10", "age < 75", "age >= 75"
NOTICEABLY = 0.9  # a tenth lower; "similar" is any smaller gap
REVISED = f"{EDITION}, or our list of countries: the paper used July 2019's, and lists none. Not established."
OWN_FAULT = f"{SETTING}, we suspect: this is a fault of the paper's trained networks, and not of ours."
COMPOUNDING = (
    f"{SETTING}, or the finding itself. The recursion compounds the members' disagreement, at a pace that "
    "depends on how they were trained, and the paper does not say how its own were."
)
SCHEDULE = f"{SETTING}: the learning rate's schedule. Coverage turns on it, as notebooks 3 to 5 show."
UNSTABLE = (
    f"{SETTING}, we suspect. Our LSTM's backtest chose a constant learning rate, at which some members end "
    "on a leap in their loss, and it forecasts too many deaths (notebook 4). The paper's may be sounder."
)
NOT_BLIND = (
    "Not a blind score. This run chose its settings on years up to the origin, but each network's design, "
    "and the values on offer, go back to versions that had been scored on 2007-2016."
)
SEEN = dict.fromkeys(NETWORKS.split(), NOT_BLIND)

growth, drift = ("MdAPE's rise", change("mdape", FIRST, LAST)), ("PICP's change", change("picp", FIRST, LAST))
by_age = "MdAPE's change", change("mdape", YOUNG, OLD)
outer = "PICP's gap", lambda *of: abs(change("picp", "age < 65 or age >= 85", "65 <= age < 85")(*of))
widening = "Year 10 / year 1", variance_ratio("model", LAST, FIRST)
ageing = {part: ("Old / young", variance_ratio(part, OLD, YOUNG)) for part in ("model", "noise")}
rise = "Least rise, % a year", spotlit(lambda t: -t["fall", "female"].max(), "low_mortality", 10)
bend = "% off the line", lambda *of: np.sqrt(spotlit(off_the_line)(*of))
slowing = "Sixties less eighties", spotlit(lambda t: t["fall"].diff(-20).mean(axis=None))
slowest = "Least fall, % a year", spotlit(lambda t: t["fall"].min(axis=None))
males = "Lead in points", spotlit(lambda t: (t["fall", "male"] - t["fall", "female"]).mean())
band = "Upper / lower in 2036", spotlit(lambda t: np.exp(t["width"].mean(axis=None)))
narrowing = "Young / old", spotlit(lambda t: t["width"][:5].mean(axis=None) / t["width"][-5:].mean(axis=None))

# Where the paper gives a figure, ours must be nearer to it than to "no effect": 95%, 50%, a ratio of 1.
COVER = {"lc10": 74.0, "lc20": 74.3, "acf": 77.2, "lstm": 86.0}
covers = {m: each("PICP", coverage, m, c - (95 - c) / 2, c + (95 - c) / 2, 1) for m, c in COVER.items()}
promised = {model: each("PICP", coverage, model, 95, decimals=1) for model in ("ffnn", "cnn")}
narrower = below("ffnn", "cnn", "mpiw", 18 / 19)
most = every(wins("cnn", "lc10", "mse", (50 + 79.6) / 2), wins("cnn", "lc10", "mdape", (50 + 75.9) / 2))
like_lc = every(*(each(*against_lc(s), "lstm", NOTICEABLY, 1 / NOTICEABLY) for s in ERRORS.split()))
deviance = every(*(below(model, "ffnn cnn", "deviance") for model in ("lc10", "lc20", "acf")))
JAPAN = "country == @spotlight['low_mortality'][0] and sex == 'female'"
worst = every(*(below(m, "cnn", "mdape", NOTICEABLY, JAPAN) for m in ("lc20", "acf", "ffnn", "lstm")))
best, last = below("cnn", f"{LC} acf ffnn lstm", ERRORS), [below(m, "lstm", ERRORS) for m in ("lc20", "acf")]

BASELINES = [
    Finding("LC10 beats LC20 and LC30", "slightly", below("lc10", "lc20 lc30", ERRORS), cause=REVISED),
    Finding("ACF beats LC10 and LC20", "better", below("acf", LC, ERRORS), cause=REVISED),
    Finding("LC10's 95% intervals are far too narrow", "74.0%", covers["lc10"], cause=REVISED),
    Finding("LC20's 95% intervals are far too narrow", "74.3%", covers["lc20"], cause=REVISED),
    Finding("ACF's 95% intervals are far too narrow", "77.2%", covers["acf"], cause=REVISED),
]
FFNN = [
    Finding("The FFNN beats LC10 and LC20", "noticeably", below("ffnn", LC, "mse mae", NOTICEABLY)),
    Finding("The FFNN is good above age 80", "advised", below("ffnn", "lc20", "mdape", where="age > 80")),
    Finding("The FFNN's error grows slowly", "less marked", gap(*growth, "lc20 acf", "ffnn")),
]
LSTM = [
    Finding("The LSTM does about as well as Lee-Carter", "similar", like_lc, cause=UNSTABLE),
    Finding("The FFNN beats the LSTM", "noticeably", below("ffnn", "lstm", "mse mae", NOTICEABLY)),
    Finding("The LSTM's error grows fast", "more marked", gap(*growth, "lstm", "lc20 acf")),
]
CNN = [
    Finding("The CNN beats LC10 and LC20", "noticeably", below("cnn", LC, ERRORS, NOTICEABLY)),
    Finding("The CNN's error grows slowly", "less marked", gap(*growth, "lc20 acf", "cnn")),
    Finding("A regression describes the CNN well", "0.9698", each("R²", r_squared, "cnn", 0.95, decimals=3)),
]
COMPARISON = [
    Finding("The FFNN has the lowest MSE", "lowest", below("ffnn", f"{LC} acf lstm cnn", "mse")),
    Finding("The CNN has the lowest MAE, MdAPE", "lowest", below("cnn", f"{LC} acf ffnn lstm", "mae mdape")),
    Finding("The CNN beats ACF", "better", below("cnn", "acf", ERRORS)),
    Finding("The CNN beats the LSTM", "noticeably", below("cnn", "lstm", ERRORS, NOTICEABLY)),
    Finding("The CNN beats LC10 in most populations", "79.6% and 75.9%", most),
    Finding("LC and ACF beat the FFNN and the CNN on deviance", "lower", deviance, cause=OWN_FAULT),
    Finding("Relative errors are lower from 75", "all models", each(*by_age, f"lc20 acf {NETWORKS}", high=0)),
    Finding("The CNN is the worst model for females in Japan", "noticeably", worst, cause=OWN_FAULT),
    Finding("It forecasts rising rates for them", "at all ages", each(*rise, "cnn", low=0), cause=OWN_FAULT),
]
INTERVALS = [
    Finding("The CNN's intervals cover 95%", "98.0%", promised["cnn"], cause=SCHEDULE),
    Finding("The FFNN's intervals cover 95%", "97.0%", promised["ffnn"], cause=SCHEDULE),
    Finding("The LSTM's intervals are somewhat too narrow", "86.0%", covers["lstm"], cause=SCHEDULE),
    Finding("The FFNN's are narrower than the CNN's", "0.017, 0.019", narrower, cause=SCHEDULE),
    Finding("The networks' coverage varies less with age", "more stable", gap(*outer, "lc20 acf", NETWORKS)),
    Finding("LC20's coverage grows", "60% to 75%", each(*drift, "lc20", 7.5, decimals=0), cause=REVISED),
    Finding("The LSTM's coverage falls over time", "less reliable", each(*drift, "lstm", high=0, decimals=0)),
    Finding("Model variance grows fastest for the CNN", "strongly", gap(*widening, "cnn", "ffnn lstm")),
    Finding("Model variance falls with age", "all three", each(*ageing["model"], NETWORKS, high=1)),
    Finding("Noise variance falls with age", "all three", each(*ageing["noise"], NETWORKS, high=1)),
]
ROBUSTNESS = [
    Finding("From 1996, the CNN is best", "first", best, "robustness"),
    Finding("From 1996, the FFNN is next", "second", below("ffnn", "acf lc20 lstm", ERRORS), "robustness"),
    Finding("From 1996, ACF beats LC20", "third", below("acf", "lc20", ERRORS), "robustness", REVISED),
    Finding("From 1996, the LSTM is worst", "last", every(*last), "robustness"),
    Finding("Over ages 0-100, the CNN is best", "best", lambda run: best(run.under("main", ages=[0, 100]))),
]
LONG_TERM = [
    Finding("Log rates stay linear in age", "all models", each(*bend, f"lc30 acf {NETWORKS}", high=10)),
    Finding("Improvement slows with age", "all but the LSTM", each(*slowing, "lc30 acf ffnn cnn", low=0)),
    Finding("The FFNN improves every age", "substantially", each(*slowest, "ffnn", low=1, decimals=1)),
    Finding("Males improve faster than females", "CNN and LC", each(*males, "cnn lc30", low=0)),
    Finding("Bands narrow with age", "not the FFNN's or CNN's", gap(*narrowing, "lc30 acf lstm", "ffnn cnn")),
    Finding("The CNN's band grows plausibly", "plausible", each(*band, "cnn", high=5), cause=COMPOUNDING),
]
FINDINGS = {"02_baselines": BASELINES, "03_ffnn": FFNN, "04_lstm": LSTM, "05_cnn": CNN}
FINDINGS |= {"06_comparison": COMPARISON, "07_intervals": INTERVALS}
FINDINGS |= {"08_robustness": ROBUSTNESS, "09_long_term": LONG_TERM}
DEPARTURES: list[Departure] = [
    ("CNNs, FFNNs and LSTMs", "1000, 100 and 10", "{cnn.members}, {ffnn.members} and {lstm.members}"),
    ("Their epochs", "not known", "{cnn.epochs}, {ffnn.epochs} and {lstm.epochs}"),
    ("CNN settings tried", "over 8,500", lambda study: str(len(study.fit("main", "cnn").tuning()))),
    ("LSTM's learning rates", "not known", "lowered after a first, collapsed ensemble had been scored"),
    ("CNN's loss and pooling", "not known", "absolute error; averages"),
    ("CNN's outputs", "ages 60-89", "all ages, which the recursion needs"),
    ("Noise network", "the tuned FFNN's settings", "an untuned FFNN; in the demo, an additive model"),
    ("Origin 1996", "keeps the settings of 2006", "tuned again"),
    ("A zero rate", "a small number", "half a death over the exposure"),
    ("Data", "HMD, July 2019; countries not listed", lambda study: study.panel.edition),
]
PAPERS = [Paper("Schnürch and Korn (2022)", "main", FINDINGS, likely_cause, DEPARTURES, SEEN)]

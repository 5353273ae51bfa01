# %% [markdown]
# # Lee-Carter with an LSTM
#
# Lee-Carter reduces a whole table of death rates to one time series. Does a recurrent network forecast that
# series better than ARIMA, and can it give intervals?
#
# Marino, Levantesi and Nigri (2021) say yes to both in *Deepening Lee-Carter for longevity projections with
# uncertainty estimation* (arXiv:2103.10535). We follow the slides of their talk, which give the method and
# the conclusions but no table of scores.

# %% tags=["parameters"]
profile = "demo"

# %%
import numpy as np
import pandas as pd

from mortlab.evaluation.indices import compare_indices
from mortlab.evaluation.log_scores import summarise_logs
from mortlab.models.forecast import add_poisson_noise
from mortlab.plots.style import LOOKS, population_label
from mortlab_study.figures.indices import plot_indices
from mortlab_study.figures.trajectories import plot_trajectories
from mortlab_study.notebook import Claim, Study
from mortlab_study.prose import compared, counted, listed

study = Study(profile)
settings = study.params["lc_lstm"]
protocols = {p.first_year: p for p in (study.protocol("marino-1950"), study.protocol("marino-1960"))}
early, late = protocols
test = protocols[early].scored_data(study.panel)
LOOKS["lc"] = LOOKS["lc"]._replace(label="LC-ARIMA")

# %% [markdown]
# ## The model
#
# The first step is the Poisson Lee-Carter model. The second replaces its random walk by a network that reads
# last year's index:
#
# $$\log m_{x,t} = \alpha_x + \beta_x k_t, \qquad k_t = f_{\mathrm{LSTM}}(k_{t-1}) + \gamma_t.$$
#
# With one lag, the LSTM has nothing to remember. Each of its units multiplies a ReLU by two gates,
#
# $$f(k) = c + \sum_j v_j\, \sigma(a_j k + b_j)\, \sigma(a'_j k + b'_j)\, (a''_j k + b''_j)^+,$$
#
# so it is a flexible curve through the points $(k_{t-1}, k_t)$, where a random walk with drift is a straight
# line of slope one. A forecast feeds each prediction back in. As the index keeps falling, this soon asks for
# the curve where there are no points, and a network can run away. We therefore allow no step larger than the
# largest that the index has made.
#
# The number of units and the learning rate come from a grid search. Each candidate learns from the first 80%
# of the training years and forecasts the rest.

# %% tags=["approximate"]
rows = []
for start, protocol in protocols.items():
    arima, lstm = study.fit(protocol, "lc"), study.fit(protocol, "lc-lstm")
    for (country, sex), rival, ensemble in zip(
        lstm.populations, arima.projections, lstm.projections, strict=True
    ):
        chosen = ensemble.tuning().to_dict("records")[0]
        rows.append({"from": start, "country": country, "sex": sex, "benchmark": str(rival)} | chosen)
study.say(
    f"We fit {listed(test.countries)} by sex at ages {test.ages[0]}-{test.ages[-1]}, from {early} and from "
    f"{late} to {protocol.origin}, and score {test.years[0]}-{test.years[-1]}. The benchmark is the same "
    "Lee-Carter fit with an automatically chosen ARIMA."
)
study.table(
    "lc_lstm_settings",
    pd.DataFrame(rows),
    "The ARIMA and the network chosen for each index.",
    {"validation_rmse": ("Validation RMSE of the index", 1, 2)},
)

# %% [markdown]
# ## Intervals by bagging
#
# The variance of a forecast index has two parts: not knowing $f$, and the noise $\gamma$.
#
# For the first, we resample the fit's deviance residuals, turn them back into deaths, and fit Lee-Carter
# again (Koissi, Shapiro and Högnäs, 2006). Each of the $B$ new indices trains a network of its own, which
# forecasts the change from that index's last value. Added to $k_T$, this gives $\hat k^{(b)}$, and our
# forecast is their mean $\bar k$. For the second, the network's residuals are spread over the horizon as a
# random walk:
#
# $$
# \sigma^2_{T+h} = \frac1{B-1} \sum_{b=1}^B \left(\hat k^{(b)}_{T+h} - \bar k_{T+h}\right)^2 +
# h\,\hat\sigma^2_\gamma.
# $$
#
# To judge a forecast index we need the one that came about. We estimate it from each test year's deaths, with
# $\alpha_x$ and $\beta_x$ held as they were at the origin.

# %% tags=["approximate"]
indices = pd.concat(
    compare_indices(study.fit(protocol, label), test).assign(model=label, start=start)
    for start, protocol in protocols.items()
    for label in protocol.models
)
males = indices[indices["sex"] == "male"].assign(
    title=lambda t: t["country"] + " males, from " + t["start"].astype(str)
)
members = protocols[early].models["lc-lstm"]["members"]
study.figure(
    "lc_lstm_indices",
    plot_indices(males, "country", "start", "Period index $k_t$"),
    f"After the talk's Figure 1. Males' indices with 95% intervals, from {counted(members, 'network')} each.",
)
ahead = indices.dropna(subset="projected")
held = 100 * ahead["estimate"].between(ahead["lower"], ahead["upper"]).groupby(ahead["model"]).mean()
study.say(
    f"Over both sexes and both training periods, the LSTM's intervals hold {held['lc-lstm']:.0f}% of the "
    f"indices that came about, and ARIMA's hold {held['lc']:.0f}%."
)

# %% [markdown]
# ## Scores
#
# The talk scores log rates: the root mean squared error, the share of observations inside the 95% interval
# (PICP), and the interval's mean width (MPIW).

# %% tags=["approximate"]
cells = pd.concat(study.cells(protocol).assign(start=start) for start, protocol in protocols.items())
KEYS, SCORES = ["start", "country", "sex"], {"log_rmse": "RMSE", "picp": "PICP %", "log_mpiw": "MPIW"}
scores = summarise_logs(cells, [*KEYS, "model"]).pivot(index=KEYS, columns="model", values=list(SCORES))
study.table(
    "lc_lstm_scores",
    scores.set_axis([f"{score}_{model}" for score, model in scores], axis=1).reset_index(),
    "Scores of log rates at all ages.",
    {"start": ("From", 1, 0)}
    | {
        f"{score}_{model}": (
            f"{SCORES[score]}, {'ARIMA' if model == 'lc' else 'LSTM'}",
            1,
            1 if score == "picp" else 3,
        )
        for score, model in scores
    },
)
overall = summarise_logs(cells, "model").set_index("model")
lstm, arima = overall.loc["lc-lstm"], overall.loc["lc"]
closer = int((scores["log_rmse", "lc-lstm"] < scores["log_rmse", "lc"]).sum())
study.say(
    f"The LSTM has the lower RMSE in {closer} of {len(scores)} cases. Over all of them its RMSE is "
    f"{compared(lstm['log_rmse'], arima['log_rmse'])} ARIMA's. Its intervals cover {lstm['picp']:.0f}% of "
    f"the rates against {arima['picp']:.0f}%, and their width is "
    f"{compared(lstm['log_mpiw'], arima['log_mpiw'])} ARIMA's."
)

# %% [markdown]
# These intervals hold the uncertainty of the index and nothing else. An observed rate also has Poisson noise,
# and drifts from the model wherever the age pattern $\beta_x$ changes. No projection of $k_t$ can mend those.
# We can measure what is at stake by adding the noise, as mortlab does by default.

# %% tags=["approximate"]
lower, upper = add_poisson_noise(*(cells[c].to_numpy() for c in ["rate", "lower", "upper", "exposure"]), 0.95)
noisy = summarise_logs(cells.assign(lower=lower, upper=upper), "model").set_index("model")["picp"]
study.say(
    f"With Poisson noise, the LSTM's coverage goes from {lstm['picp']:.0f}% to {noisy['lc-lstm']:.0f}%, and "
    f"ARIMA's from {arima['picp']:.0f}% to {noisy['lc']:.0f}%. The aim is 95%."
)

# %% [markdown]
# ## The long run
#
# A model is *robust* if ten more years of distant history barely change its forecast.

# %% tags=["approximate"]
example, age, last = tuple(settings["example"]), settings["age"], settings["last_year"]
futures = {
    start: [study.forecast(protocol, label, last - protocol.origin) for label in protocol.models]
    for start, protocol in protocols.items()
}
long_early, long_late = (
    plot_trajectories(f, study.panel, [example], [age], since=s) for s, f in futures.items()
)
about = f"{population_label(example)} aged {age}, to {last}, with 95% intervals"
study.figure(
    "lc_lstm_long_run_1950", long_early, f"After the talk's Figure 2, left. {about}; trained from {early}."
)
study.figure(
    "lc_lstm_long_run_1960", long_late, f"After the talk's Figure 2, right. {about}; trained from {late}."
)

shift, rising = {}, {}
for one, other in zip(futures[early], futures[late], strict=True):
    shift[one.model] = np.abs(np.log(one.rate[:, -1] / other.rate[:, -1])).mean()
    final = np.concatenate([one.rate, other.rate])[:, -1, np.searchsorted(one.ages, [40, 50, 60, 70, 80, 90])]
    rising[one.model] = int((np.diff(final) > 0).all(axis=1).sum())
pace = {
    forecast.model: -100 * np.log(forecast.rate[:, -1] / forecast.rate[:, -11]).mean() / 10
    for forecast in futures[early]
}
study.say(
    f"Starting in {late} rather than {early} moves the LSTM's log rates for {last} by "
    f"{shift['lc-lstm']:.2f} on average, and ARIMA's by {shift['lc']:.2f}. Trained from {early}, the LSTM's "
    f"rates fall by {pace['lc-lstm']:.1f}% a year in the last decade, and ARIMA's by {pace['lc']:.1f}%. "
    "Wherever a network's curve meets the line $f(k) = k$, its forecast comes to rest."
)

# %% [markdown]
# ## Against the paper
#
# The talk's conclusions are in words, so the tests below are ours. We fit Lee-Carter to the training years
# alone, whereas the talk splits one index that runs through the test years. Our search also scores a forecast
# of the whole validation period, since that is how the network is used.

# %% tags=["approximate"]
study.claims(
    "claims_12_lc_lstm",
    "Marino, Levantesi and Nigri (2021)",
    [
        Claim(
            "The LSTM's point forecasts beat the best ARIMA's in most cases",
            "an improvement",
            f"{closer} of {len(scores)}; RMSE {lstm['log_rmse']:.3f} against {arima['log_rmse']:.3f}",
            closer > len(scores) / 2,
        ),
        Claim(
            "Its intervals come closer to covering 95% of log rates",
            "an improvement",
            f"{lstm['picp']:.0f}% against {arima['picp']:.0f}%",
            abs(lstm["picp"] - 95) < abs(arima["picp"] - 95),
        ),
        Claim(
            f"It is at least as robust to the training period as ARIMA, in {last}",
            "robust",
            f"log rates move by {shift['lc-lstm']:.2f} against {shift['lc']:.2f}",
            shift["lc-lstm"] <= shift["lc"],
        ),
        Claim(
            f"Its rates in {last} still rise with each decade of age, from 40 to 90",
            "biologically consistent",
            f"{rising['lc-lstm']} of {len(scores)} cases",
            rising["lc-lstm"] == len(scores),
        ),
        Claim(
            "Its uncertainty is plausible: the intervals hold at least 90% of later indices",
            "plausible",
            f"{held['lc-lstm']:.0f}%",
            held["lc-lstm"] >= 90,
        ),
    ],
)

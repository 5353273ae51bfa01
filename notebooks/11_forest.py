# %% [markdown]
# # Random forests
#
# Can a random forest, which knows nothing of demography, forecast death rates better than Lee-Carter?
#
# A Milliman white paper says that it can, and that it beats a deep network too. We repeat that test. Then we
# look inside the forest, find that it cannot extend a trend, and build one that can.

# %% tags=["parameters"]
profile = "demo"

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from mortlab.evaluation.log_scores import summarise_logs
from mortlab.plots.style import LOOKS, WIDTH, Look, legend_above, population_label
from mortlab.plots.surface import plot_surface
from mortlab_study.figures.scores import draw_lines
from mortlab_study.figures.trajectories import plot_trajectories
from mortlab_study.notebook import Claim, Study
from mortlab_study.prose import compared, counted, listed, names, ranked

study = Study(profile)
splits = {1: study.protocol("milliman-1"), 2: study.protocol("milliman-2")}
example = tuple(study.params["forest"]["example"])
LOOKS["forest-change"] = Look("Forest of changes", "#0072B2", "o")

# %% [markdown]
# ## The test
#
# The paper scores *log* rates, so that the oldest ages do not rule the result:
#
# $$\mathrm{MSE}_{\log} = \frac1N \sum \left(\log \hat m - \log m\right)^2.$$
#
# A zero or missing rate is replaced by the mean over countries for that age, sex and year. The highest ages
# are left out as too noisy.

# %%
tests = {split: protocol.scored_data(study.panel) for split, protocol in splits.items()}
study.say(
    f"There are {len(tests[2].countries)} countries, at ages {tests[2].ages[0]}-{tests[2].ages[-1]}. "
    + " ".join(
        f"Split {split} trains on {splits[split].first_year}-{splits[split].origin} and scores "
        f"{test.years[0]}-{test.years[-1]}."
        for split, test in tests.items()
    )
)
shown = study.panel.select(countries=example[0], ages=splits[2].ages, years=(1950, tests[2].years[-1]))
study.figure(
    "forest_surface", plot_surface(shown, example, size=6), f"Death rates of {population_label(example)}."
)

# %% [markdown]
# ## The models
#
# The two baselines are Lee-Carter and the age-period-cohort model,
#
# $$\log m_{x,t} = \alpha_x + \beta_x\kappa_t, \qquad \log m_{x,t} = \alpha_x + \kappa_t + \gamma_{t-x}.$$
#
# An ARIMA model, chosen automatically, projects $\kappa_t$, and an ARIMA(1,1,0) projects $\gamma$. The
# network is DEEP6, with the cohort as one more input.
#
# A *regression tree* splits the cells again and again, each time by one question such as "is the year after
# 1975?", and predicts the mean of the cells in a leaf. A *random forest* averages $B$ trees. Each grows on a
# bootstrap sample, and may ask at each split about only two inputs, drawn at random:
#
# $$\log \hat m = \frac1B \sum_{b=1}^B T_b(\text{year}, \text{age}, \text{cohort}, \text{sex}).$$
#
# Each country has its own forest. The table also has a *forest of changes*, which we come to below.

# %% tags=["approximate"]
cells = pd.concat([study.cells(protocol).assign(split=split) for split, protocol in splits.items()])
scores = summarise_logs(cells, ["split", "model"])[["split", "model", "log_mse", "picp"]]
error = scores.set_index(["split", "model"])["log_mse"]
published = pd.Series(
    [0.084, 0.112, 0.077, 0.064, 0.152, 0.146, 0.127, 0.108],
    pd.MultiIndex.from_product([[1, 2], ["lc", "apc", "ffnn", "forest"]]),
)
scores.insert(3, "published_log_mse", published.reindex(error.index).to_numpy())
models = splits[2].models
study.table(
    "forest_scores",
    scores,
    f"Errors beside the paper's Figure 3, and the coverage of our 95% intervals. The forest has "
    f"{counted(models['forest']['trees'], 'tree')} and the forest of changes "
    f"{models['forest-change']['trees']}; the FFNN has {counted(models['ffnn']['members'], 'member')} of "
    f"{counted(models['ffnn']['epochs'], 'epoch')}.",
    {"log_mse": ("MSE of log rates ×10³", 1e3, 0), "published_log_mse": ("Published", 1e3, 0)},
)

# %% tags=["approximate"]
for split, rows in scores[scores["model"] != "forest-change"].groupby("split"):
    study.say(
        f"On split {split}, the paper's four models run from best to worst as "
        f"{names(ranked(rows, 'log_mse'))}. The forest's error is "
        f"{compared(error[split, 'forest'], error[split, 'lc'])} Lee-Carter's."
    )

# %% [markdown]
# ## Why a forest cannot extend a trend
#
# A tree's prediction is a mean of training values, so a forest's lies between the lowest and the highest that
# it has seen. Worse, every question about the year has its threshold inside the training years. All future
# years give the same answers to those questions as the last training year does.
#
# Only the cohort input still moves. It sends a cell to leaves of later-born people, who were younger when
# they were observed, so it can drag a forecast down, and far too fast. That is a mix-up of ages rather than a
# trend, and it stops once the cohort is later than any in the data.
#
# The cure is to learn something that has no trend. Our forest of changes has the same inputs, and learns the
# mean yearly change over the past ten years,
#
# $$\Delta_{x,t} = \frac{\log m_{x,t} - \log m_{x,t-10}}{10}, \qquad
# \log \hat m_{x,T+h} = \log \bar m_{x,T} + \sum_{j=1}^{h} \hat\Delta_{x,T+j}.$$
#
# The start $\log \bar m_{x,T}$ is the mean of the last five years, each carried to the origin $T$ along the
# predicted changes. A prediction that stays constant now means a steady fall.

# %% tags=["approximate"]
YEARS_AHEAD = 40
forecasts = [study.forecast(splits[2], label, YEARS_AHEAD) for label in ("lc", "forest", "forest-change")]
study.figure(
    "forest_trend",
    plot_trajectories(forecasts, study.panel, [example], [10, 50, 80], since=1970, bands=False),
    f"Forecasts from {splits[2].origin}, for {YEARS_AHEAD} years.",
)

observed = cells[(cells["split"] == 2) & (cells["model"] == "lc")]
falls = cells[cells["split"] == 2].assign(fall=lambda rows: np.log(rows["rate"]))
falls = pd.concat([falls, observed.assign(model="observed", fall=np.log(observed["observed"]))])
falls = falls.sort_values("year").groupby(["model", "country", "sex", "age"])
pace = (-100 * (falls["fall"].last() - falls["fall"].first()) / (falls.size() - 1)).groupby("model").mean()
study.say(
    f"Over the test years of split 2, log rates fell by {pace['observed']:.1f}% a year, averaged over all "
    f"ages and populations. Lee-Carter forecast {pace['lc']:.1f}%, the forest {pace['forest']:.1f}% and the "
    f"forest of changes {pace['forest-change']:.1f}%."
)

# %% [markdown]
# ## Where the errors fall
#
# Having no trend is not always a fault. A forest starts from the latest rates, which Lee-Carter's fitted
# surface may miss, and it is not misled where mortality stalls or turns. But where a trend goes on, it drifts
# further from the truth each year. At young ages every model's error is largely the noise of small counts.

# %% tags=["approximate"]
figure, axes = plt.subplots(2, 2, figsize=(WIDTH, 5.8))
for (split, rows), row in zip(cells.groupby("split"), axes, strict=True):
    for ax, key in zip(row, ["year", "age"], strict=True):
        draw_lines(ax, summarise_logs(rows, ["model", key]), key, "log_mse")
        ax.set(title=f"Split {split}, by {key}", ylabel="MSE of log rates", ylim=(0, None))
legend_above(figure)
study.figure("forest_errors", figure, "Errors by year and by age, on both splits.")

by_country = summarise_logs(cells, ["split", "country", "model"]).set_index(["split", "country", "model"])
by_country = by_country["log_mse"].unstack()
study.save_table("forest_by_country", by_country.reset_index())
for split, rows in by_country.groupby("split"):
    gain = (rows["lc"] - rows["forest"]).droplevel("split")
    most = f", most of all in {listed(gain[gain > 0].nlargest(4).index)}" * bool((gain > 0).any())
    study.say(
        f"On split {split} the forest beats Lee-Carter in {(gain > 0).sum()} of {len(gain)} countries{most}. "
        "The forest of changes beats "
        f"Lee-Carter in {(rows['forest-change'] < rows['lc']).sum()}, and its error overall is "
        f"{compared(error[split, 'forest-change'], error[split, 'forest'])} the forest's."
    )

# %% [markdown]
# ## Against the paper
#
# The paper does not give its leaf size, its ARIMA orders or how its network was trained, and it used an
# earlier edition of the data. Our leaves hold at least 3 cells, or 50 for changes; both sizes were chosen on
# years before the first test.

# %% tags=["approximate"]
claims = []
for split in splits:
    for model, rivals, text in [
        ("forest", ["lc", "apc"], "the forest beats Lee-Carter and APC"),
        ("ffnn", ["lc", "apc"], "the network beats Lee-Carter and APC"),
        ("forest", ["ffnn"], "the forest beats the network"),
    ]:
        figures = (
            f"{values[split, model]:.3f} against {listed(f'{values[split, rival]:.3f}' for rival in rivals)}"
            for values in (published, error)
        )
        claims.append(
            Claim(f"On split {split}, {text}", *figures, error[split, model] < error[split][rivals].min())
        )
study.claims("claims_11_forest", "Milliman (white paper)", claims)

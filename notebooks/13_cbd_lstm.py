# %% [markdown]
# # Cairns-Blake-Dowd with an LSTM
#
# Can a network forecast the slope of mortality with age better than ARIMA, even where data is scarce?
#
# Odhiambo, Weke and Ngare (2021) report errors six to eight times smaller, for the United Kingdom and for
# Kenya. This notebook repeats their section 4. Kenya is not in the Human Mortality Database, so a short
# series stands in for it. You will learn
#
# - how to fit the model M8 as a logistic regression;
# - how to give one of its indices to a network, and put the forecast together again;
# - how much a verdict can depend on the rival that a model is set against.

# %% tags=["parameters"]
profile = "demo"

# %% tags=["setup"]
import warnings

import numpy as np
import pandas as pd
from scipy.special import expit, logit
from statsmodels.tsa.arima.model import ARIMA

import mortlab
from mortlab.evaluation import compare_indices
from mortlab.plots import country_name, plot_age_profiles, population_label
from mortlab_study.figures.indices import plot_indices
from mortlab_study.notebook import Study
from mortlab_study.prose import counted, listed

study = Study(profile)
long, short = study.protocol("odhiambo-long"), study.protocol("odhiambo-short")

# %% [markdown]
# ## The data
#
# The first 80% of each series' years are for training, and the rest for the test. The paper states neither
# its ages nor its years, so ours are a choice.
#
# To add a series of your own, set `own_file` under `cbd_lstm` in this profile's file in `params/`. It may be
# any file that `mortlab convert` reads, with deaths and exposures by single years of age.

# %%
cases = {
    name: (p.training_data(study.panel, study.model("m8")), p.scored_data(study.panel), p.models)
    for name, p in {"Long": long, "Short": short}.items()
}
if own_file := study.params["cbd_lstm"]["own_file"]:
    own = mortlab.read(study.root / own_file).select(ages=long.ages)
    origin = own.years[round(0.8 * len(own.years)) - 1]
    cases["Own"] = own.select(years=(None, origin)), own.select(years=(origin + 1, None)), short.models
    study.say("The series marked *Own* is from your file, whatever source the tables and figures name.")
for name, (past, test, _) in cases.items():
    study.say(
        f"**{name}:** {listed(map(country_name, past.countries))} at ages {past.ages[0]}-{past.ages[-1]}, "
        f"trained on {past.years[0]}-{past.origin} ({counted(len(past.years), 'year')}) and scored on "
        f"{test.years[0]}-{test.origin}."
    )

# %% [markdown]
# ## The model
#
# Let $q_{x,t}$ be the probability of dying within the year, and $\mathrm{logit}\, q = \log\big(q/(1-q)\big)$.
# Cairns, Blake and Dowd (CBD) make each year's logits a straight line in age. The paper adds a cohort effect
# $\gamma$, which fades out at the top age $x_c$:
#
# $$\mathrm{logit}\, q_{x,t} = k^{(1)}_t + (x - \bar x)\, k^{(2)}_t + (x_c - x)\, \gamma_{t-x}.$$
#
# This is the model M8 of Cairns and others (2009). The *level* $k^{(1)}$ falls as mortality improves. The
# *slope* $k^{(2)}$ says how fast mortality climbs with age.
#
# The deaths $D$ are binomial among the $N = E + D/2$ lives who began the year, where $E$ is the exposure. So
# this is a logistic regression, and Newton's method works as in [notebook 10](10_gapc_and_ffnn.ipynb), with
# the weights $N q (1 - q)$. We fit the long series' females.

# %%
past = cases["Long"][0].select(sexes="female")
deaths, lives = past.deaths.ravel(), (past.exposure + past.deaths / 2).ravel()
year, age = (axis.ravel() for axis in np.meshgrid(past.years, past.ages, indexing="ij"))
middle, top = past.ages.mean(), past.ages[-1]

years, cohorts = (pd.get_dummies(key, dtype=float).to_numpy() for key in (year, year - age))
# The oldest cohort is seen only at the top age, where its effect has faded, so it has no column.
X = np.hstack([years, (age - middle)[:, None] * years, (top - age)[:, None] * cohorts[:, 1:]])

η = logit((deaths + 0.5) / (lives + 1))
for _ in range(4):
    q = expit(η)
    root = np.sqrt(lives * q * (1 - q))
    θ = np.linalg.lstsq(root[:, None] * X, root * η + (deaths - lives * q) / root, rcond=1e-10)[0]
    η = X @ θ
level, slope, γ = np.split(θ, [len(past.years), 2 * len(past.years)])

# %% [markdown]
# A constant in $\gamma$ is a straight line in age, which the level and the slope can take over. The usual
# constraint is $\sum \gamma = 0$. With it, our indices are the library's.

# %%
level, slope, γ = level + γ.mean() * (top - middle), slope - γ.mean(), γ - γ.mean()

fit = study.fit(long, "m8")
female = fit.position(*past.populations[0])
np.testing.assert_allclose(np.c_[level, slope], fit.indices(female), rtol=1e-5)

# %% [markdown]
# ## Three ways to project the slope
#
# The slope is the only part that the paper gives to a network:
#
# $$k^{(2)}_t = f\big(k^{(2)}_{t-1}\big) + \varepsilon_t.$$
#
# The network is that of [the last notebook](12_lc_lstm.ipynb): one LSTM layer with ReLU, one lag, tuned on
# the last fifth of the training years. The paper's gives no interval. Ours is bagged, and does.
#
# Its rival is an ARIMA$(p, d, q)$: the series is differenced $d$ times, and what is left depends on its last
# $p$ values and its last $q$ shocks. The paper has Hyndman and Khandakar's search choose the order, and its
# Table 3 prints what it got. We run both:
#
# | Model | The slope follows |
# |:--|:--|
# | CBD-LSTM | the network |
# | M8 | the ARIMA that the search chooses on our data |
# | M8, paper's order | ARIMA(1,1,0) in the long series and ARIMA(0,1,3) in the short one, with drift |
#
# The table's countries are unlabelled in our copy, so we take them in the order of the text. All three models
# project the level by the search and $\gamma$ by an ARIMA(1,1,0), so they differ in the slope alone.
#
# Here is the forecast with the paper's order, put together by hand. The last step turns $q$ into the death
# rate, $m = q / (1 - q/2)$.

# %%
steps = long.horizon


def arima(series, order, drift):
    unit = np.diff(series).std()  # the optimiser expects changes of about 1
    model = ARIMA(series / unit, order=order, trend="ct"[order[1]] if drift and order[1] < 2 else "n")
    with warnings.catch_warnings(action="ignore"):  # of poor starting values, on the way to the optimum
        return unit * model.fit(method_kwargs={"maxiter": 200}).forecast(steps)


def rates(future_slope):
    born = past.origin + np.arange(1, steps + 1)[:, None] - past.ages
    cohort_term = (top - past.ages) * np.r_[np.nan, γ, future_γ][born - (year - age).min()]
    q = expit(future_level[:, None] + future_slope[:, None] * (past.ages - middle) + cohort_term)
    return q / (1 - q / 2)


searched = fit.projections[female].parts[0]
future_level, future_γ = arima(level, searched.order, searched.constant), arima(γ, (1, 1, 0), True)
plain = rates(arima(slope, (1, 1, 0), True))
np.testing.assert_allclose(plain, study.forecast(long, "m8-paper").rate[female], rtol=1e-3)

# %% [markdown]
# The hybrid is the same, with the networks' mean path for the slope.

# %%
networks = study.fit(long, "cbd-lstm").projections[female].parts[1]
plain = rates(networks.member_paths(slope[:, None], steps).mean(axis=1))
np.testing.assert_allclose(plain, study.forecast(long, "cbd-lstm").rate[female], rtol=1e-3)

# %% tags=["approximate"]
fits = {
    (name, label): study.fit_to(past, spec)
    for name, (past, _, models) in cases.items()
    for label, spec in models.items()
}
COLUMNS = {"m8": "ARIMA", "m8-paper": "published_order", "cbd-lstm": "network"}
chosen = [
    {"series": name, "country": country, "sex": sex}
    | {column: str(fits[name, label].projections[i].parts[-1]) for label, column in COLUMNS.items()}
    for name in cases
    for i, (country, sex) in enumerate(fits[name, "m8"].populations)
]
study.table("cbd_lstm_settings", pd.DataFrame(chosen), "What projects each slope.")

# %% [markdown]
# An ARIMA with $d = 0$ returns to the series' mean, and one with $d = 2$ carries on its latest trend. A
# search that lands on either can make a poor rival, so look at these orders before you trust a ratio.
#
# ## The slope that came about
#
# We estimate each test year's slope from that year's deaths, with the cohort effects held as forecast. So the
# training years alone shape everything that the forecasts rest on.

# %% tags=["approximate"]
LEVEL = 0.995
slopes = pd.concat(
    compare_indices(fit, cases[name][1], LEVEL).assign(series=name, model=label)
    for (name, label), fit in fits.items()
).query("term == 2")
slopes["title"] = [population_label((row.country, row.sex)) for row in slopes.itertuples()]
slopes["row"] = slopes["series"] + slopes["country"]
study.figure(
    "cbd_lstm_slopes",
    plot_indices(slopes, "row", "sex", "Slope $k^{(2)}_t$ (logit per year of age)"),
    f"The same past gives three forecasts of the slope. {LEVEL:.1%} intervals; after the paper's Figure 3.",
)

# %% [markdown]
# ## Scores
#
# The paper gives the mean absolute error (MAE) and the root mean squared error (RMSE) of the slope. We add
# those of the death rates, which are what a pension fund pays for. As in the last notebook, our additions to
# the LSTM may not have been settled blind.

# %% tags=["approximate"]
KEYS = ["series", "country", "sex", "model"]
ahead = slopes.dropna().eval("error = abs(projected - estimate)").eval("square = error ** 2")
by_case = ahead.eval("outside = estimate < lower or estimate > upper").groupby(KEYS)
scores = by_case.agg(
    slope_mae=("error", "mean"), slope_rmse=("square", "mean"), years_outside=("outside", "sum")
)
of_rates = pd.concat(
    mortlab.score(study.forecast_from(past, spec, test.origin - past.origin), test, by=KEYS[1:3]).assign(
        series=name, model=label
    )
    for name, (past, test, models) in cases.items()
    for label, spec in models.items()
).set_index(KEYS)
scores = scores.assign(rate_mae=of_rates["mae"], rate_rmse=of_rates["mse"])
scores[["slope_rmse", "rate_rmse"]] **= 0.5
headings = {
    f"{part}_{score}": (f"{part.capitalize()} {score.upper()} ×10³", 1e3, 1)
    for part in ("slope", "rate")
    for score in ("mae", "rmse")
}
caption = "Errors after the paper's Table 4, and the test years in which the slope left its interval."
study.table("cbd_lstm_scores", scores.reset_index(), caption, headings)

# %% [markdown]
# The paper's errors have no stated unit, and are far too large for a slope of about 0.1. Their ratios can
# still be compared.
#
# How small could such a ratio be? The slope wobbles from year to year, and no smooth forecast follows that.
# So we also score a straight line drawn through the test years with *hindsight*.

# %% tags=["approximate"]
rmse = scores["slope_rmse"].unstack()
rmse["hindsight"] = (
    ahead.query("model == 'm8'")
    .groupby(KEYS[:3])[["year", "estimate"]]
    .apply(
        lambda rows: np.std(rows["estimate"] - np.polyval(np.polyfit(*rows.to_numpy().T, 1), rows["year"]))
    )
)
published = {("Long", "male"): 3.54 / 22.45, ("Long", "female"): 3.65 / 24.45}
published |= {("Short", "male"): 3.85 / 24.05, ("Short", "female"): 3.96 / 26.86}
ratios = pd.DataFrame(
    {
        "over_searched": rmse["cbd-lstm"] / rmse["m8"],
        "over_published_order": rmse["cbd-lstm"] / rmse["m8-paper"],
        "published": [published.get((name, sex), np.nan) for name, _, sex in rmse.index],
        "hindsight": rmse["hindsight"] / rmse["m8-paper"],
    }
)
titles = ["LSTM / searched", "LSTM / paper's order", "The paper's ratio", "Hindsight / paper's order"]
headings = {column: (title, 1, 2) for column, title in zip(ratios, titles, strict=True)}
caption = "The slope's RMSE over ARIMA's. Below 1, ARIMA is the worse."
study.table("cbd_lstm_ratios", ratios.reset_index(), caption, headings)

# %% tags=["approximate"]
test = cases["Short"][1]
study.figure(
    "cbd_lstm_rates",
    plot_age_profiles(
        [study.forecast(short, m) for m in short.models], test, test.populations, [test.origin]
    ),
    "In the rates, the three slopes are hard to tell apart. The short series, in its last test year.",
)

# %% [markdown]
# Where all three miss together, the fault lies with the level or the cohort effect, which they share.
#
# ## What we found

# %% tags=["setup", "approximate"]
ours, rate_rmse = ratios.dropna(), scores["rate_rmse"].unstack().loc[ratios.dropna().index]
study.say(
    f"- Of {len(ours)} populations, the LSTM has the closer slope in {(ours['over_searched'] < 1).sum()} "
    f"against the searched ARIMA, and in {(ours['over_published_order'] < 1).sum()} against the paper's "
    f"order. Against that order its ratios run from {ours['over_published_order'].min():.2f} to "
    f"{ours['over_published_order'].max():.2f}, where the paper's are 0.15 and 0.16.\n"
    f"- In {(ours['hindsight'] > ours['published']).sum()} of them, not even hindsight's line reaches the "
    "paper's ratio.\n"
    f"- It has the closer rates in {(rate_rmse['cbd-lstm'] < rate_rmse['m8-paper']).sum()}, against the "
    "paper's order. Slope and rates need not agree, since an error in the slope can offset one in the level."
)

# %% [markdown]
# ## Verdicts
#
# With one country in each series, the bootstrap draws test years. A forecast's errors in successive years
# hang together, so these brackets are too narrow, and a win for either side is weak evidence.

# %% tags=["approximate"]
study.verdicts("13_cbd_lstm")

# %% [markdown]
# ## Exercises
#
# **1.** The original CBD model lets the slope follow a random walk with drift. Write that forecast for the
# long series' females in one line, and set its RMSE beside those above.

# %% tags=["solution", "approximate"]
walk = slope[-1] + np.arange(1, steps + 1) * np.diff(slope).mean()
came_about = ahead.query("series == 'Long' and sex == 'female' and model == 'm8'")["estimate"]
study.say(f"The random walk's RMSE ×10³ is {1e3 * np.sqrt(np.mean((walk - came_about) ** 2)):.1f}.")

# %% [markdown]
# **2.** Suppose that a forecast of the slope is too high by 0.005. Use `rates` to find what that does to the
# rates at the youngest, the middle and the oldest age. Why does it cost more in the MSE at one end?

# %% tags=["solution"]
# The line turns about the mean age. Rates are far higher at the old end, so the same percentage costs more.
change = rates(walk + 0.005)[-1] / rates(walk)[-1] - 1
study.say("; ".join(f"age {past.ages[i]}: {change[i]:+.0%}" for i in (0, len(change) // 2, -1)).capitalize())

# %% [markdown]
# ## References
#
# - Odhiambo, J., Weke, P. and Ngare, P. (2021). A deep learning integrated Cairns-Blake-Dowd (CBD) systematic
#   mortality risk model. *Journal of Risk and Financial Management* 14, 259.
# - Cairns, A. J. G., Blake, D. and Dowd, K. (2006). A two-factor model for stochastic mortality with
#   parameter uncertainty: theory and calibration. *Journal of Risk and Insurance* 73(4), 687-718.
# - Cairns, A. J. G. and others (2009). A quantitative comparison of stochastic mortality models using data
#   from England and Wales and the United States. *North American Actuarial Journal* 13(1), 1-35.
# - Hyndman, R. J. and Khandakar, Y. (2008). Automatic time series forecasting: the forecast package for R.
#   *Journal of Statistical Software* 27(3).
#
# [Next: the field's benchmark](14_benchmark.ipynb)

# %% [markdown]
# # PanelNet
#
# The CNN of the main paper predicts *levels*, so it can stumble on a population whose mortality is lower than
# any it has met. It forecasts one year at a time, so its errors compound. It treats a country of 300,000
# people like one of 300 million, and its intervals assume normal, unbiased errors. Can a smaller network that
# avoids all four do better?
#
# PanelNet is this project's own model. Its design was chosen on backtests that end by 2006, and frozen before
# any later year was scored. `docs/model-card.md` has the record of that, and its limits.

# %% tags=["parameters"]
profile = "demo"

# %%
from dataclasses import replace

import numpy as np
import pandas as pd

from mortlab.evaluation.leaderboard import bootstrap_ratios, noise_floor
from mortlab.evaluation.scores import compare, score_table, summarise
from mortlab.models.panelnet.features import INPUTS, NAMES
from mortlab.plots.fan import fan_chart
from mortlab.plots.style import population_label
from mortlab_study.figures.panelnet import plot_calibration, plot_learned
from mortlab_study.figures.scores import plot_scores
from mortlab_study.figures.trajectories import plot_trajectories
from mortlab_study.notebook import Study
from mortlab_study.prose import (
    amount,
    best,
    compared,
    counted,
    listed,
    names,
    population_names,
    ranking,
    winners,
)

study = Study(profile)
protocol, settings, spotlight = (
    study.protocol("main-panelnet"),
    study.params["panelnet"],
    study.params["spotlight"],
)
SCORES = ["mse", "mae", "mdape", "deviance", "picp", "mpiw", "interval_score"]

# %% [markdown]
# ## The model
#
# For each population, sex and age $x$, PanelNet starts from a *jump-off* $j_x$: the log rate in the last
# year, with the noise taken out by pooling nearby years and ages for as far as the deaths require. It then
# predicts the change over $h$ years in one step:
#
# $$\log \hat m_{x,\,T+h} = j_x + a(z_{x,h}) + h\,\big(d_x + b(z_{x,h})\big).$$
#
# Here $d_x$ is the trend of all the training countries together. The correction $a$, the extra trend $b$ and
# a scale $s$ are the three outputs of one network, with two layers of 32 tanh units and a linear skip, shared
# by every population, age and horizon. Its inputs $z$ summarise the last twenty years. None names the
# country, which is why it can forecast one that it has never seen.
#
# The loss is the likelihood of a Student-$t$ error whose squared scale is $s^2 + 1/\hat D$, with $\hat D$ the
# expected deaths. The second term is Poisson noise, so the network is not blamed for what nobody could know.
# Recent years are sampled most. Members differ in how fast they forget and in their weight decay, because no
# one setting won at every origin.

# %% tags=["approximate"]
fitted, forecast = study.fit(protocol, "panelnet"), study.forecast(protocol, "panelnet")
history = protocol.training_data(study.panel, study.model(protocol.models["panelnet"]))
members, weights = fitted.vintage.ensemble.weights.shape
study.show(pd.DataFrame({"group": list(INPUTS), "inputs": [", ".join(group) for group in INPUTS.values()]}))
study.say(
    f"That makes {len(NAMES)} inputs. This run has {counted(members, 'member')} of {weights:,} weights, "
    f"trained on {len(history.populations)} populations up to {protocol.origin}."
)

# %% [markdown]
# ## On the main paper's test
#
# The same cells as in Tables 2 and 3. Two *stacks* join the contest: a weighted mean of the FFNN's and the
# CNN's log rates, which the paper proposes, and one that adds PanelNet.

# %% tags=["approximate"]
cells = study.cells(protocol)
table = score_table(cells, SCORES, "lc10", ["mse"])
study.table(
    "panelnet_main", table, f"Scores on the {protocol.horizon} years after {protocol.origin}.", bold_best=True
)

scores, floor = table.set_index("model"), noise_floor(cells, study.seed)
ours, populations = scores.loc["panelnet"], cells.groupby(["country", "sex"]).ngroups
singles = table[~table["model"].isin(settings["stacks"])]
study.say(
    f"Among single models, {winners(singles, ['mse', 'mdape', 'deviance', 'interval_score'])} PanelNet has "
    f"a lower MSE than LC10 in {ours['beats_lc10_mse'] * populations / 100:.0f} of {populations} "
    f"populations, and its 95% intervals cover {amount('picp', ours['picp'])}. Poisson noise alone would "
    f"leave an MSE of {amount('mse', floor['mse'])} and an MdAPE of {amount('mdape', floor['mdape'])}."
)

# %% [markdown]
# The paper's second test starts earlier and runs twice as long.

# %% tags=["approximate"]
longer = study.protocol("robustness-panelnet")
robustness = score_table(study.cells(longer), SCORES, "lc10", ["mse"])
caption = f"Scores on the {longer.horizon} years after {longer.origin}."
study.table("panelnet_robustness", robustness, caption, bold_best=True)
study.say(
    f"The lowest MSEs are those of {ranking(robustness, 'mse', 3)}. "
    f"{winners(robustness, ['mdape', 'interval_score'])}"
)

# %% [markdown]
# ## Does stacking help?
#
# A stack fits its members once more ten years before the origin, and for each horizon finds the weights
# $w_h \ge 0$, summing to one, that would have served best since. The same backtest calibrates its intervals.

# %% tags=["approximate"]
shares = pd.concat(study.fit(protocol, label).weights().assign(model=label) for label in settings["stacks"])
shares = shares[shares["horizon"].isin([1, protocol.horizon // 2, protocol.horizon])]
shares = shares.pivot_table("weight", ["model", "member"], "horizon", sort=False).add_prefix("horizon_")
formats = {column: (column.replace("_", " ").capitalize() + ", %", 100, 0) for column in shares}
shares = shares.reset_index().assign(member=lambda rows: rows["member"].map(names))
study.table("stack_weights", shares, "The weight of each member.", formats)

for label in settings["stacks"]:
    versus = {s: compared(scores[s][label], ours[s]) for s in ("mse", "mdape", "interval_score")}
    wins = sum(scores[s][label] < ours[s] for s in versus)
    verdict = {0: "It does not beat PanelNet", len(versus): "It beats PanelNet here"}.get(
        wins, "Neither wins outright"
    )
    study.say(
        f"The stack of {names(study.fit(protocol, label).labels)} has an MSE {versus['mse']} PanelNet's, an "
        f"MdAPE {versus['mdape']} PanelNet's and an interval score {versus['interval_score']} PanelNet's. "
        f"{verdict}."
    )

# %% [markdown]
# ## What it learned
#
# Lee-Carter carries each population's own trend forward, which is the dashed line on the left. On the right,
# a stripe that runs diagonally is a cohort that differs from its neighbours, and an upright one is a good or
# bad year.

# %% tags=["approximate"]
past = protocol.scored_data(study.panel, (protocol.origin - 9, protocol.origin))
rows = [forecast.position(*population) for population in past.populations]
ahead = np.log(forecast.rate[rows][:, :, np.isin(forecast.ages, past.ages)])
paces = pd.DataFrame(past.populations, columns=["country", "sex"])
for name, log_rates in {"past": past.log_rate(), "forecast": ahead}.items():
    paces[name] = -100 * np.polyfit(np.arange(log_rates.shape[1]), log_rates.mean(axis=2).T, 1)[0]
figure = plot_learned(paces, forecast, history, tuple(spotlight["typical"]))
study.figure(
    "panelnet_learned",
    figure,
    f"Past and forecast improvement from {protocol.origin}, on the left at the scored ages.",
)
kept = np.polyfit(paces["past"], paces["forecast"], 1)[0]
study.say(
    "A population that improved one point a year faster than another is forecast to improve "
    f"{abs(kept):.2f} of a point {'faster' if kept > 0 else 'slower'}. The mean pace was "
    f"{paces['past'].mean():.1f}% a year, and is forecast at {paces['forecast'].mean():.1f}%."
)

# %% [markdown]
# ## Which inputs matter
#
# We train again with one group of inputs hidden, at several origins. The jump-off stays as it is.
# The bounds come from a bootstrap over countries. This explains the model; it was not used to choose it.

# %% tags=["approximate"]
small = protocol.models["panelnet"] | settings["small"]
variants = {"panelnet": small} | {group: small | {"without": [group]} for group in settings["ablations"]}
trials = [study.protocol("main-panelnet", origin=origin, models=variants) for origin in settings["origins"]]
ablated = pd.concat([study.cells(trial) for trial in trials], ignore_index=True)
ratios = bootstrap_ratios(ablated, "panelnet", ["mdape", "mse"], seed=study.seed)
change = (ratios.set_index(["score", "model"]) - 1) * 100
ablations = change.loc["mdape"].add_prefix("mdape_").join(change.loc["mse"].add_prefix("mse_"))
ablations = ablations.rename(columns=lambda name: name.replace("ratio", "change")).rename_axis("without")
ablations = ablations.sort_values("mdape_change", ascending=False).reset_index()
formats = {
    f"{score}_{part}": (heading, 1, 1)
    for score, name in (("mdape", "MdAPE"), ("mse", "MSE"))
    for part, heading in (
        ("change", f"{name}, % change"),
        ("lower", f"{name}, from"),
        ("upper", f"{name}, to"),
    )
}
caption = f"What hiding a group of inputs does, with 95% bounds, from {listed(settings['origins'])}."
study.table("panelnet_ablations", ablations, caption, formats)
clear = ablations["mdape_lower"] > 0
study.say(
    f"Groups whose loss clearly raises the MdAPE: {listed(ablations['without'][clear])}. "
    f"Groups whose loss does not: {listed(ablations['without'][~clear])}."
)

# %% [markdown]
# ## Populations that it has not seen, and patchy data
#
# The shipped weights are only useful if they serve other people's data. First, we deal the scored countries
# into groups and forecast each group with networks that were trained without it.

# %% tags=["approximate"]
unseen, folds = [], settings["folds"]
for trial in trials:
    pool, truth = trial.training_data(study.panel, study.model(small)), trial.scored_data(study.panel)
    for held in (truth.countries[fold::folds] for fold in range(folds)):
        others = pool.select(countries=[country for country in pool.countries if country not in held])
        stranger = study.fit_to(others, small).applied_to(pool.select(countries=held))
        unseen.append(compare(stranger.forecast(trial.horizon), truth).assign(training="left out"))
seen = ablated[ablated["model"] == "panelnet"].assign(training="left in")
left_out = summarise(pd.concat([seen, *unseen], ignore_index=True), "training")[["training", *SCORES[:4]]]
study.table(
    "panelnet_left_out", left_out, f"Countries in and out of training, from {listed(settings['origins'])}."
)
study.say(
    f"Left out, the countries have an MdAPE {compared(*left_out['mdape'][::-1])} when they are left in."
)

# %% [markdown]
# Second, we hand the full model less and less. Its training samples were masked in the same ways. Where
# exposures are missing, it infers them from how much the rates jump about.

# %% tags=["approximate"]
truth, origin = protocol.scored_data(study.panel), protocol.origin
whole = history.select(countries=truth.countries)
blank = np.full(whole.shape, np.nan)
views = {
    "everything": [whole],
    "one sex at a time": [whole.select(sexes=sex) for sex in ("female", "male")],
    "only the scored ages": [whole.select(ages=protocol.ages)],
    "only ten years": [whole.select(years=(origin - 9, origin))],
    "rates without exposures": [replace(whole, deaths=blank, exposure=blank)],
    "the last three years excluded": [whole.exclude_years(range(origin - 2, origin + 1))],
}
patchy = pd.concat(
    [
        compare(fitted.applied_to(part).forecast(protocol.horizon), truth).assign(given=view)
        for view in views
        for part in views[view]
    ],
    ignore_index=True,
)
patchy = summarise(patchy, "given")[["given", "mse", "mdape", "picp", "interval_score"]]
study.table("panelnet_patchy", patchy, f"The same weights on less data, from {origin}.")
hardest = patchy.loc[patchy["mdape"].idxmax()]
study.say(
    f"The MdAPE is highest with {hardest['given']}, at {amount('mdape', hardest['mdape'])}. Coverage stays "
    f"between {amount('picp', patchy['picp'].min())} and {amount('picp', patchy['picp'].max())}."
)

# %% [markdown]
# ## Intervals that hold out of time
#
# A network's scale describes its errors on the past that it was fitted to, and the future is harder. So
# smaller ensembles are trained at earlier origins and forecast up to this one. Their errors set a factor
# $k_{x,h}$ and the degrees of freedom $\nu$ in
#
# $$\log m_{x,\,T+h} = \log \hat m_{x,\,T+h} + k_{x,h}\, s_{x,h}\, t_\nu ,$$
#
# so that 95% intervals would have covered 95%. Intervals for an *observed* rate add Poisson noise. The same
# errors, with that noise taken out, give the correlations that simulated paths follow.

# %% tags=["approximate"]
calibration = fitted.vintage.calibration
figure = plot_calibration(calibration, [20, 45, 65, 85], 2 * protocol.horizon)
study.figure(
    "panelnet_calibration", figure, f"The calibration from {listed(fitted.vintage.backtest_origins)}."
)
first, last = calibration.factor(np.array([1, protocol.horizon]))[:, 65]
study.say(
    f"At age 65 the learned scale is multiplied by {first:.1f} after one year and by {last:.1f} after "
    f"{protocol.horizon}. The errors have {calibration.degrees_of_freedom:.0f} degrees of freedom, and "
    "those at ages 65 and 85 have a correlation of "
    f"{calibration.loadings[65] @ calibration.loadings[85]:.2f}."
)

# %% [markdown]
# ## Where it fails
#
# These are the ages of the main paper. Notebook 14 tests the oldest ages as well.

# %% tags=["approximate"]
rivals = cells[cells["model"].isin(["lc10", "cnn", "panelnet"])]
figure = plot_scores(rivals, "mdape", ["age", "horizon", "population"])
study.figure("panelnet_errors", figure, "MdAPE by age, horizon and population.")
own = cells[cells["model"] == "panelnet"]
each = summarise(own, ["country", "sex"])
worst, thinnest = each.nlargest(4, "mse"), each.nsmallest(1, "picp")
baseline = summarise(cells[cells["model"] == "lc10"], ["country", "sex"])
study.say(
    f"{population_names(worst)} make up {worst['mse'].sum() / each['mse'].sum():.0%} of PanelNet's MSE. "
    f"LC10 has a lower MSE for {population_names(each[each['mse'] > baseline['mse']])}. Coverage is "
    f"thinnest for {population_names(thinnest)}, at {amount('picp', thinnest['picp'].item())}. Over all "
    f"cells, {(own['rate'] > own['observed']).mean():.0%} of the forecasts are too high."
)

# %% [markdown]
# ## The edge of the data: Figure 6 again
#
# The population with the lowest mortality is where a model of levels has nothing to go on. A model of changes
# does not need to have seen the level before.

# %% tags=["approximate"]
edge = tuple(spotlight["low_mortality"])
forecasts = [study.forecast(protocol, label) for label in ("cnn", "lc20", "panelnet")]
figure = plot_trajectories(forecasts, study.panel, [edge], spotlight["ages"], bands=["panelnet"])
study.figure(
    "panelnet_low_mortality", figure, f"Forecasts for {population_label(edge)}, with PanelNet's 95% interval."
)
at_edge = cells[(cells["country"] == edge[0]) & (cells["sex"] == edge[1])]
at_edge = summarise(at_edge[at_edge["model"].isin([f.model for f in forecasts])], "model")
study.say(f"{names(best(at_edge, 'mdape'))} is closest. The MdAPEs are those of {ranking(at_edge, 'mdape')}.")

# %% [markdown]
# ## Fifty years ahead
#
# The networks learn horizons of up to twenty years. Beyond that, each population's trend fades into the
# common one, which both sexes share, so the gap between them settles. Nothing this far out can be scored; it
# can only be checked for sense.

# %% tags=["approximate"]
distant = fitted.applied_to(whole).forecast(50)
figure = fan_chart(distant, study.panel, *edge, ages=[45, 60, 75, 90])
study.figure(
    "panelnet_fifty_years",
    figure,
    f"PanelNet's forecast for {population_label(edge)} to {distant.years[-1]}.",
)
log_rates = np.log(distant.rate[:, :, distant.ages >= 40])
gap = np.array(
    [
        log_rates[distant.position(c, "male")] - log_rates[distant.position(c, "female")]
        for c in distant.countries
    ]
)
falling = np.diff(log_rates[distant.position(*edge), ::10], axis=0) < 0
study.say(
    f"From age 40 up in {distant.years[-1]}, {(np.diff(log_rates[:, -1]) > 0).mean():.1%} of the rates "
    f"exceed the one a year younger. Men's rates are {np.exp(gap[:, -1].min()):.2f} to "
    f"{np.exp(gap[:, -1].max()):.2f} times women's, against {np.exp(gap[:, 0].min()):.2f} to "
    f"{np.exp(gap[:, 0].max()):.2f} in {distant.years[0]}. For {population_label(edge)}, "
    f"{falling.mean():.0%} of the changes from one decade to the next are falls."
)

# %% [markdown]
# One origin is one draw of history. The next notebook repeats the contest at several.

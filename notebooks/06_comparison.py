# %% [markdown]
# # Point forecasts compared
#
# We now have five baselines and three networks, all trained on the years up to the same origin. Which one
# forecasts best, and does the answer depend on the score, the age or the country?
#
# This is sections 4.1 and 4.2 of Schnürch and Korn (2022). Their tables hold LC10, LC20, ACF and the three
# networks; ours add LC30 and CBD. They call the LSTM "RNN".

# %% tags=["parameters"]
profile = "demo"

# %%
import pandas as pd

from mortlab.evaluation.scores import POINT_SCORES, compare, score_table, summarise
from mortlab.plots.style import population_label
from mortlab_study.ensembles import ensemble_sizes
from mortlab_study.figures.scores import plot_scores
from mortlab_study.figures.trajectories import plot_trajectories
from mortlab_study.notebook import Claim, Study
from mortlab_study.prose import (
    amount,
    best,
    compared,
    leader,
    names,
    population_names,
    ranked,
    ranking,
    winners,
)

study = Study(profile)
protocol, spotlight = study.protocol("main"), study.params["spotlight"]
in_paper = ["lc10", "lc20", "acf", "ffnn", "lstm", "cnn"]
plotted = in_paper[1:]
study.say(ensemble_sizes(study, protocol))

# %% [markdown]
# ## Fitting the past
#
# First, how closely does each model follow the last ten training years, which all of them have seen? For the
# LSTM and the CNN, a fitted rate is a forecast one year ahead from observed rates.

# %% tags=["approximate"]
seen = protocol.scored_data(study.panel, years=(protocol.origin - 9, protocol.origin))
fits = [compare(study.fit(protocol, m).fitted_rates(), seen).assign(model=m) for m in protocol.models]
table1 = score_table(pd.concat(fits, ignore_index=True), POINT_SCORES, "lc10")
scope = f"{len(seen.populations)} populations, ages {seen.ages[0]}-{seen.ages[-1]}"
caption = f"Table 1. Errors in sample: {scope}, {seen.years[0]}-{seen.years[-1]}. The best is in bold."
study.table("table1_goodness_of_fit", table1, caption, bold_best=True)
study.say(winners(table1, POINT_SCORES))

# %% [markdown]
# This contest favours LC10, which spends a few dozen parameters per population on exactly these cells. A
# network shares its weights among all populations, ages and years. A close fit may be a fit to noise, and
# only the years after the origin can tell.
#
# ## Forecasting the future

# %% tags=["approximate"]
cells = study.cells(protocol)
table2 = score_table(cells, POINT_SCORES, "lc10")
caption = f"Table 2. Errors out of sample: {scope}, {cells['year'].min()}-{cells['year'].max()}."
study.table("table2_forecast_errors", table2, f"{caption} The best is in bold.", bold_best=True)

ours, count = table2.set_index("model"), len(seen.populations)
baseline = best(table2[~table2["model"].isin(["ffnn", "lstm", "cnn"])], "mse")
wins = {score: round(ours.loc["cnn", f"beats_lc10_{score}"] * count / 100) for score in ("mse", "mdape")}
study.say(
    f"{winners(table2, POINT_SCORES)} LC10 ranks {ranked(table1, 'mse').index('lc10') + 1} of {len(table1)} "
    f"on MSE in sample, and {ranked(table2, 'mse').index('lc10') + 1} out of sample.\n\n"
    f"The CNN's MSE is {compared(ours.mse['cnn'], ours.mse['lc10'])} LC10's, the FFNN's "
    f"{compared(ours.mse['ffnn'], ours.mse['lc10'])} LC10's, and the LSTM's "
    f"{compared(ours.mse['lstm'], ours.mse['lc10'])} LC10's. Population by population, the CNN beats LC10 in "
    f"**{wins['mse']} of {count}** on MSE and in {wins['mdape']} on MdAPE. The paper has 43 and 41 of 54."
)
study.say(
    f"The strongest baseline on MSE is {names(baseline)}. The CNN's MSE is "
    f"{compared(ours.mse['cnn'], ours.mse[baseline])} that model's."
)

# %% [markdown]
# ## Where the errors are
#
# One number hides a lot, so we split the MdAPE three ways. Being relative, it can be compared across ages.

# %% tags=["approximate"]
shown = cells[cells["model"].isin(plotted)]
caption = "Figure 5. MdAPE by age, year and population. Countries are in order of their mean MdAPE."
study.figure("figure05_mdape", plot_scores(shown, "mdape"), caption)

by_population = summarise(shown, ["model", "country", "sex"])
firsts = by_population.loc[
    by_population.groupby(["country", "sex"])["mdape"].idxmin(), "model"
].value_counts()
by_horizon = summarise(shown, ["model", "horizon"]).pivot(index="horizon", columns="model", values="mdape")
growth = (by_horizon.iloc[-1] - by_horizon.iloc[0]).sort_values()
by_band = summarise(shown.assign(old=shown["age"] >= 75), ["old", "model"]).set_index(["old", "model"])[
    "mdape"
]
better_when_old = [m for m in plotted if by_band[True, m] < by_band[False, m]]
hardest = by_population.groupby(["country", "sex"])["mdape"].mean().nlargest(3).reset_index()
study.say(
    f"- **Age.** The error is lower from age 75 than below it for {names(better_when_old)}.\n"
    f"- **Year.** From the first year to the last, the MdAPE moves by {growth.iloc[0]:+.1f} points for "
    f"{names(growth.index[0])} at best, and by {growth.iloc[-1]:+.1f} for {names(growth.index[-1])} at "
    "worst.\n"
    f"- **Population.** {names(firsts.index[0])} is the best model most often, in {firsts.iloc[0]} of "
    f"{count} populations. The hardest to forecast are {population_names(hardest)}."
)

# %% [markdown]
# ## At the edge of the training data
#
# The CNN maps ten years of rates to the next year's *level*. Mortality falls, so the population with the
# lowest rates keeps showing it inputs beyond any that it was trained on, and a network has no reason to
# extrapolate well. The paper found that its CNN forecast *rising* mortality for Japanese females.

# %% tags=["approximate"]
edge = tuple(spotlight["low_mortality"])
forecasts = [study.forecast(protocol, label) for label in ("cnn", "lc20")]
study.figure(
    "figure06_low_mortality",
    plot_trajectories(forecasts, study.panel, [edge], spotlight["ages"], bands=False),
    f"Figure 6. Forecasts for {population_label(edge)}. The dotted line marks the origin.",
)

at_edge = (cells["country"] == edge[0]) & (cells["sex"] == edge[1])
edge_scores = summarise(cells[at_edge & cells["model"].isin(plotted)], "model")
cnn_edge = cells[at_edge & (cells["model"] == "cnn")]
paths = cnn_edge.pivot(index="year", columns="age", values="rate")
rising, too_high = (paths.iloc[-1] > paths.iloc[0]).sum(), (cnn_edge["rate"] > cnn_edge["observed"]).mean()
failure = "appears" if rising > paths.shape[1] / 2 else "does not appear"
elsewhere = summarise(cells[~at_edge], "model").set_index("model")
study.say(
    f"That failure **{failure}** from this origin. "
    f"For {population_label(edge)}, our CNN's forecast rises over the {protocol.horizon} years at {rising} "
    f"of {paths.shape[1]} ages, and is too high in {too_high:.0%} of the cells. By MdAPE the order there is "
    f"{ranking(edge_scores, 'mdape')}. Without this one population the CNN's deviance would be "
    f"{amount('deviance', elsewhere.deviance['cnn'])} instead of {amount('deviance', ours.deviance['cnn'])}, "
    f"and LC10's {amount('deviance', elsewhere.deviance['lc10'])} instead of "
    f"{amount('deviance', ours.deviance['lc10'])}."
)

# %% [markdown]
# Whatever a model's average, look at its forecast for *your* population before you rely on it.
#
# ## Against the paper
#
# The paper's Tables 1 and 2 were not available to us as numbers, so we test what its text says about them.
# Each verdict compares only the six models that the paper has.

# %% tags=["approximate"]
fit, test = (table[table["model"].isin(in_paper)] for table in (table1, table2))
classical_deviance = ours.deviance[["lc10", "lc20", "acf"]].max()
rivals, errors = ["lc10", "lc20", "acf", "lstm"], ["mse", "mae", "mdape"]
outdone = [m for m in rivals if (ours.loc["cnn", errors] < ours.loc[m, errors]).all()]
shares = test.set_index("model")[["beats_lc10_mse", "beats_lc10_mdape"]]
claims = [
    Claim(
        "LC10 fits the training years best (MSE)",
        "LC10",
        leader(fit, "mse", "lc10"),
        best(fit, "mse") == "lc10",
    ),
    Claim("The FFNN has the lowest MSE", "FFNN", leader(test, "mse", "ffnn"), best(test, "mse") == "ffnn"),
    Claim("The CNN has the lowest MAE", "CNN", leader(test, "mae", "cnn"), best(test, "mae") == "cnn"),
    Claim("The CNN has the lowest MdAPE", "CNN", leader(test, "mdape", "cnn"), best(test, "mdape") == "cnn"),
    Claim(
        "The CNN beats LC, ACF and the LSTM on MSE, MAE and MdAPE alike",
        "all four models",
        f"beats {names(outdone)}",
        outdone == rivals,
    ),
    Claim(
        "No model beats LC10 in more populations than the CNN does, on MSE or on MdAPE",
        "43 and 41 of 54",
        f"{wins['mse']} and {wins['mdape']} of {count}; the most: {names(shares.idxmax().unique())}",
        (shares.loc["cnn"] == shares.max()).all(),
    ),
    Claim(
        "The FFNN and the CNN have a higher deviance than LC and ACF",
        "both higher",
        ranking(test[test["model"] != "lstm"], "deviance"),
        ours.deviance[["ffnn", "cnn"]].min() > classical_deviance,
    ),
    Claim(
        "Relative errors are lower from age 75",
        "for every model",
        f"for {len(better_when_old)} of {len(plotted)} models",
        better_when_old == plotted,
    ),
    Claim(
        "No model is best for every population",
        "none",
        f"at most {firsts.iloc[0]} of {count}",
        firsts.iloc[0] < count,
    ),
    Claim(
        "The CNN is the worst model for the population with the lowest mortality (MdAPE)",
        "Japanese females",
        f"{population_label(edge)}: place {ranked(edge_scores, 'mdape').index('cnn') + 1} of {len(plotted)} "
        "from the best",
        ranked(edge_scores, "mdape")[-1] == "cnn",
    ),
    Claim(
        "The CNN forecasts rising mortality for that population",
        "at all ages",
        f"at {rising} of {paths.shape[1]} ages",
        rising == paths.shape[1],
    ),
]
study.claims("claims_06_comparison", "Schnürch and Korn (2022)", claims)

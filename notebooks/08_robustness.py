# %% [markdown]
# # Robustness: another origin, and all ages
#
# One origin, ten years and thirty ages make one experiment, and a winner may just have been lucky in it. Does
# the ranking survive an earlier origin with a horizon twice as long? And does it hold at every age?
#
# This is section 4.4 of Schnürch and Korn (2022), and the check that it quotes from their supplement.

# %% tags=["parameters"]
profile = "demo"

# %%
from mortlab.evaluation.scores import INTERVAL_SCORES, POINT_SCORES, score_table, summarise
from mortlab.plots.style import population_label
from mortlab_study.ensembles import ensemble_sizes
from mortlab_study.figures.scores import plot_scores
from mortlab_study.notebook import Claim, Study
from mortlab_study.prose import (
    amount,
    best,
    compared,
    leader,
    listed,
    names,
    ranked,
    ranking,
    score_name,
    winners,
)

study = Study(profile)
main, earlier = study.protocol("main"), study.protocol("robustness")
plotted = ["lc20", "acf", "ffnn", "lstm", "cnn"]
study.say(ensemble_sizes(study, earlier))

# %% [markdown]
# ## An earlier origin
#
# Every model is trained again from nothing, on the years up to the earlier origin. The paper keeps the
# settings that it tuned on the later years, and notes that this lets a little of the future in.

# %%
test = earlier.scored_data(study.panel)
dropped = [country for country in main.scored_countries(study.panel) if country not in test.countries]
tuned = [m for m in ("ffnn", "lstm", "cnn") if study.model(earlier.models[m]).grid]
study.say(
    f"The origin is now {earlier.origin}, and {len(test.populations)} populations are scored. "
    + (
        f"{listed(dropped)} drop out, with under {earlier.min_years} years of data by then. "
        if dropped
        else ""
    )
    + (
        f"Here the grid search is run again for {names(tuned)}, on the earlier years alone."
        if tuned
        else "Here too the networks' settings are fixed by the profile, and are not tuned again."
    )
)

# %% tags=["approximate"]
cells = study.cells(earlier)
table4 = score_table(cells, POINT_SCORES, "lc10")
scope = f"{len(test.populations)} populations, ages {test.ages[0]}-{test.ages[-1]}, "
scope += f"{test.years[0]}-{test.years[-1]}"
caption = f"Table 4. Errors out of sample from the earlier origin: {scope}. The best is in bold."
study.table("table4_robustness", table4, caption, bold_best=True)

ours = table4.set_index("model")
edge = tuple(study.params["spotlight"]["low_mortality"])
elsewhere = cells[(cells["country"] != edge[0]) | (cells["sex"] != edge[1])]
deviance_elsewhere = summarise(elsewhere[elsewhere["model"] == "cnn"])["deviance"].item()
study.say(
    f"{winners(table4, POINT_SCORES)} The CNN's MSE is {compared(ours.mse['cnn'], ours.mse['lc20'])} LC20's. "
    f"Its deviance is {amount('deviance', ours.deviance['cnn'])}, or "
    f"{amount('deviance', deviance_elsewhere)} without {population_label(edge)}."
)

# %% [markdown]
# Over a long horizon the trend is everything. A model that extends each population's own recent trend fails
# badly wherever that trend turns. A model that has seen many populations can expect an unusual trend to end.

# %% tags=["approximate"]
shown = cells[cells["model"].isin(plotted)]
figure = plot_scores(shown, "mdape", ["horizon", "population"], log=True)
study.figure("robustness_mdape", figure, f"MdAPE from the origin {earlier.origin}, on log scales.")

lc20 = summarise(cells[cells["model"] == "lc20"], "country").set_index("country")["mse"]
study.say(
    "In the last year the order by MdAPE is "
    f"{ranking(summarise(shown[shown['horizon'] == earlier.horizon], 'model'), 'mdape')}. Two countries, "
    f"{listed(lc20.nlargest(2).index)}, make up {lc20.nlargest(2).sum() / lc20.sum():.0%} of LC20's squared "
    "error."
)

# %% [markdown]
# The paper does not report intervals for this test. They are worth a look, since the width of a band is a
# forecast too, and it can be lucky at one origin.

# %% tags=["approximate"]
intervals = score_table(cells, INTERVAL_SCORES, "lc10", ["interval_score"])
study.table("robustness_intervals", intervals, f"95% prediction intervals: {scope}.", bold_best=True)
coverage = intervals.set_index("model")["picp"]
study.say(
    f"The CNN covers {amount('picp', coverage['cnn'])} and the FFNN {amount('picp', coverage['ffnn'])}. The "
    f"promised 95% is reached by {names(coverage.index[coverage >= 95], 'none of the models')}."
)

# %% [markdown]
# ## All ages
#
# Back at the main origin, we now score every age that the networks were trained on. They need no new
# training. The baselines are fitted again on the full range, except CBD, whose straight line in age is meant
# for the old.
#
# A cell without deaths has an infinite percentage error. The median is not upset by a few of those.

# %% tags=["approximate"]
all_ages = study.protocol(main, ages=main.pool_ages)
wide = study.cells(all_ages, [label for label in main.models if label != "cbd"])
check = score_table(wide, POINT_SCORES, "lc10")
caption = (
    f"Errors out of sample at ages {all_ages.ages[0]}-{all_ages.ages[1]}, from the origin {main.origin}."
)
study.table("robustness_all_ages", check, f"{caption} The best is in bold.", bold_best=True)

figure = plot_scores(wide[wide["model"].isin(plotted)], "mdape", "age", log=True)
study.figure("robustness_by_age", figure, "MdAPE at every age, on a log scale.")

cnn = summarise(wide[wide["model"] == "cnn"], "age").set_index("age")["mse"]
study.say(
    f"{winners(check, POINT_SCORES)} Read the MSE with care: ages from 95 make up "
    f"{cnn.loc[95:].sum() / cnn.sum():.0%} of the CNN's, and rates there rest on few lives."
)

# %% [markdown]
# ## Against the paper
#
# Each verdict compares only the models that the paper has.

# %% tags=["approximate"]
test, everywhere = (table[~table["model"].isin(["lc30", "cbd"])] for table in (table4, check))
five, errors = test[test["model"] != "lc10"], ["mse", "mae", "mdape"]
claims = [
    Claim(
        f"From 1996, the CNN has the lowest {score_name(s)}",
        "CNN",
        leader(test, s, "cnn"),
        best(test, s) == "cnn",
    )
    for s in errors
]
claims += [
    Claim(
        "From 1996, the FFNN is second, followed by ACF and LC20 (MSE, leaving the LSTM aside)",
        "CNN, FFNN, ACF and LC20",
        names(order := [m for m in ranked(five, "mse") if m != "lstm"]),
        order == ["cnn", "ffnn", "acf", "lc20"],
    ),
    Claim(
        "From 1996, the LSTM is the worst of those five (MSE)",
        "last",
        f"rank {ranked(five, 'mse').index('lstm') + 1} of 5",
        ranked(five, "mse")[-1] == "lstm",
    ),
    Claim(
        "From 1996, the CNN does not have the lowest deviance",
        "49.5 without Japanese females",
        f"{amount('deviance', deviance_elsewhere)} without {population_label(edge)}; the lowest with them is "
        f"{ranking(test, 'deviance', 1)}",
        best(test, "deviance") != "cnn",
    ),
    Claim(
        "Over all ages, the CNN is the best model (MSE, MAE and MdAPE)",
        "CNN",
        winners(everywhere, errors).rstrip("."),
        all(best(everywhere, s) == "cnn" for s in errors),
    ),
]
study.claims("claims_08_robustness", "Schnürch and Korn (2022)", claims)

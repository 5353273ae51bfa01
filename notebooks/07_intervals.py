# %% [markdown]
# # Prediction intervals
#
# An insurer holds capital against the forecast being wrong, so it needs to know *how* wrong the forecast can
# be. A 95% prediction interval promises to hold the observed rate 95 times in 100. Which models keep the
# promise?
#
# This is sections 3 and 4.3 of Schnürch and Korn (2022).

# %% tags=["parameters"]
profile = "demo"

# %%
import matplotlib.pyplot as plt
import pandas as pd

from mortlab.evaluation.scores import INTERVAL_SCORES, score_table, summarise
from mortlab.plots.style import OBSERVED, line_style, population_label
from mortlab_study.ensembles import ensemble_sizes
from mortlab_study.figures.scores import plot_scores
from mortlab_study.figures.trajectories import plot_trajectories
from mortlab_study.figures.variances import plot_variances, variance_parts
from mortlab_study.notebook import Claim, Study
from mortlab_study.prose import amount, compared, listed, names, population_names, ranking

study = Study(profile)
protocol, spotlight = study.protocol("main"), study.params["spotlight"]
networks = ["ffnn", "lstm", "cnn"]
plotted = ["lc20", "acf", *networks]
study.say(ensemble_sizes(study, protocol))

# %% [markdown]
# ## An interval from an ensemble
#
# A network gives one number. To get an interval, write the observed log rate as a true function of the input
# $z$ plus noise, $y(z) = f(z) + \varepsilon(z)$. If the forecast $\hat f$ has no bias, its squared error has
# two parts: the *model variance* $\sigma^2$ of $\hat f$, and the *noise variance* $\sigma^2_\varepsilon$.
#
# **Model variance.** The $N$ members of an ensemble were trained on different bootstrap samples, so their
# disagreement estimates it. The LSTM and the CNN reach year $h$ by reading their own forecasts. For the point
# forecast, all members read the ensemble's mean. For the variance, each member $k$ reads only its *own*
# earlier forecasts, $z_{h,k}$, so that disagreement can build up (the paper's equation 3.7):
#
# $$\hat\sigma_h^2 = \frac{1}{N-1} \sum_{k=1}^{N}
# \Big( \hat f_k(z_{h,k}) - \frac1N \sum_{j=1}^N \hat f_j(z_{h,j}) \Big)^2.$$
#
# **Noise variance.** What the model variance leaves of each squared training residual,
# $r^2 = \big( (y - \hat f)^2 - \hat\sigma^2 \big)^+$, is the target of one more feed-forward network. It
# minimises the normal negative log-likelihood (3.8 and 3.9):
#
# $$\frac12 \sum \Big( \log \hat\sigma_\varepsilon^2 + \frac{r^2}{\hat\sigma_\varepsilon^2} \Big).$$
#
# **The interval** for the rate is then
# $\exp\big(\hat f \pm 1.96 \sqrt{\hat\sigma^2 + \hat\sigma^2_\varepsilon}\big)$.
#
# ## Coverage and width
#
# The paper judges intervals $[l, u]$ by their coverage, PICP, the share of observed rates inside, and their
# mean width, MPIW. Either is easy to win alone. So we add the interval score, which charges for width and for
# misses together, and is lowest on average for the true 2.5% and 97.5% quantiles:
#
# $$(u - l) + 40\,(l - m)^+ + 40\,(m - u)^+.$$

# %% tags=["approximate"]
cells = study.cells(protocol)
table3 = score_table(cells, INTERVAL_SCORES, "lc10", ["interval_score"])
published = pd.DataFrame(
    {
        "model": ["lc10", "lc20", "acf", "lstm", "ffnn", "cnn"],
        "paper_picp": [74.0, 74.3, 77.2, 86.0, 97.0, 98.0],
        "paper_mpiw": [0.012, 0.011, 0.010, 0.015, 0.017, 0.019],
    }
)
table3 = table3.merge(published, how="left")
study.table(
    "table3_prediction_intervals",
    table3,
    f"Table 3. 95% prediction intervals at ages {protocol.ages[0]}-{protocol.ages[1]} in "
    f"{cells['year'].min()}-{cells['year'].max()}, beside the paper's figures for the HMD.",
    {"paper_picp": ("Paper's PICP %", 1, 1), "paper_mpiw": ("Paper's MPIW", 1, 3)},
    bold_best=True,
)

ours = table3.set_index("model")
study.say(
    f"The promised 95% is reached by {names(ours.index[ours.picp >= 95], 'none of them')}. The CNN covers "
    f"**{amount('picp', ours.picp['cnn'])}** and the FFNN **{amount('picp', ours.picp['ffnn'])}**, against "
    f"{amount('picp', ours.picp['lc20'])} for LC20. The CNN's mean width is "
    f"{compared(ours.mpiw['cnn'], ours.mpiw['lc20'], 'less', 'more')} LC20's. The interval score says "
    f"whether width is well spent, and its best three are {ranking(table3, 'interval_score', 3)}."
)

# %% [markdown]
# The paper's text gives the coverage of the FFNN and the CNN. Its other figures above are second-hand, as
# quoted in the GitHub repository Hamid-Jahani/mortality-calibration-under-shift.
#
# The contest is not quite even. As in the paper, the baselines' bands hold only the uncertainty of the trend,
# while the networks' include noise. What if Lee-Carter may count its Poisson noise too?

# %% tags=["approximate"]
noisy = study.protocol(protocol, models={"lc20": protocol.models["lc20"] | {"poisson_noise": True}})
fair = summarise(study.cells(noisy)).iloc[0]
study.say(
    f"Then LC20 covers {amount('picp', fair['picp'])}, with an interval score of "
    f"{amount('interval_score', fair['interval_score'])}. The CNN's score is "
    f"{compared(ours.interval_score['cnn'], fair['interval_score'])} that."
)

# %% [markdown]
# ## Where intervals fail

# %% tags=["approximate"]
shown = cells[cells["model"].isin(plotted)]
caption = "Figure 7. Coverage by age, year and population. The dashed line is the promised 95%."
study.figure("figure07_coverage", plot_scores(shown, "picp", target=95), caption)

by_age, by_year = (
    summarise(shown, ["model", key]).pivot(index=key, columns="model", values="picp")
    for key in ("age", "year")
)
age_range = by_age.max() - by_age.min()
cnn_worst = summarise(shown[shown["model"] == "cnn"], ["country", "sex"]).nsmallest(3, "picp")
first_to_last = {m: f"{by_year[m].iloc[0]:.0f}% to {by_year[m].iloc[-1]:.0f}%" for m in plotted}
study.say(
    f"- **Age.** Between its best and its worst age, coverage differs by "
    f"{listed(f'{age_range[m]:.0f} points for {names(m)}' for m in plotted)}.\n"
    f"- **Year.** From the first year to the last it goes from "
    f"{listed(f'{first_to_last[m]} for {names(m)}' for m in plotted)}.\n"
    f"- **Population.** The CNN's coverage is lowest for {population_names(cnn_worst)}: "
    f"{listed(f'{picp:.0f}%' for picp in cnn_worst['picp'])}."
)

# %% [markdown]
# A model that knows its own uncertainty is right at every level, and not only at 95%. Above the diagonal its
# intervals are too wide; below it, too narrow.

# %% tags=["approximate"]
levels = [0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99]
calibration = pd.concat(summarise(study.cells(protocol, plotted, a), "model").assign(level=a) for a in levels)
figure, ax = plt.subplots(figsize=(6.5, 4))
ax.plot([50, 100], [50, 100], color=OBSERVED, linestyle="--", linewidth=0.8, label="As promised")
for model, rows in calibration.groupby("model", sort=False):
    ax.plot(100 * rows["level"], rows["picp"], **line_style(model))
ax.set(xlabel="Level of the interval, %", ylabel="Observed rates inside it, %")
figure.legend(loc="outside right center")
study.figure("intervals_calibration", figure, "Coverage against the level that was promised.")

distance = calibration.eval("gap = abs(picp - 100 * level)").groupby("model")["gap"].mean()
middle = calibration[calibration["level"] == 0.5].set_index("model")["picp"]
study.say(
    f"The 50% intervals hold {listed(f'{middle[m]:.0f}% for {names(m)}' for m in plotted)}. Over all levels, "
    f"{names(distance.idxmin())} stays closest to its promise."
)

# %% [markdown]
# ## What the width is made of
#
# Model variance should grow with the horizon. Noise variance should be high where deaths are few: in small
# countries, and at the younger of these ages.

# %% tags=["approximate"]
parts = pd.concat(variance_parts(study.forecast(protocol, label)) for label in networks)
parts = parts.merge(cells[["model", "country", "sex", "year", "age"]])
caption = "Figure 8. Mean estimated variances of log rates by age, year and population, on log scales."
study.figure("figure08_variances", plot_variances(parts), caption)

yearly = parts.groupby(["year", "model"])["model_variance"].mean().unstack()
growth = yearly.iloc[-1] / yearly.iloc[0]
means = parts.groupby("model")[["model_variance", "total_variance"]].mean()
model_share = means["model_variance"] / means["total_variance"]
noisiest = parts.groupby("country")["noise_variance"].mean().nlargest(3).index
study.say(
    f"From the first year to the last, model variance is multiplied by "
    f"{listed(f'{growth[m]:.1f} for the {names(m)}' for m in networks)}. Its share of the total is "
    f"{listed(f'{model_share[m]:.0%}' for m in networks)}, in that order. The estimated noise is highest in "
    f"{listed(noisiest)}."
)

# %% [markdown]
# ## Two populations up close
#
# The first is the low-mortality population of the last notebook. Does the CNN's band warn of its own errors
# there? The second is an ordinary large one.

# %% tags=["approximate"]
edge, typical = tuple(spotlight["low_mortality"]), tuple(spotlight["typical"])
forecasts = [study.forecast(protocol, label) for label in ("cnn", "lc20")]
study.figure(
    "figure09_intervals",
    plot_trajectories(forecasts, study.panel, [edge, typical], spotlight["ages"]),
    f"Figure 9. Forecasts with 95% intervals for {population_label(edge)} and {population_label(typical)}.",
)

local = summarise(shown[shown["age"].isin(spotlight["ages"])], ["country", "sex", "model"])
local = local.set_index(["country", "sex", "model"])
for population in edge, typical:
    cnn, lc = local.loc[(*population, "cnn")], local.loc[(*population, "lc20")]
    study.say(
        f"For {population_label(population)} at these ages, the CNN's band holds {cnn['picp']:.0f}% of the "
        f"observed rates and LC20's {lc['picp']:.0f}%. Its width is "
        f"{compared(cnn['mpiw'], lc['mpiw'], 'less', 'more')} LC20's."
    )

# %% [markdown]
# ## Against the paper

# %% tags=["approximate"]
narrow = ["lc10", "lc20", "acf", "lstm"]
edge_coverage = local.loc[(*edge, "cnn"), "picp"]
halves = parts.groupby([parts["age"] >= 75, "model"])[["model_variance", "noise_variance"]].mean()
falling = [m for m in networks if (halves.loc[True, m] < halves.loc[False, m]).all()]
claims = [
    Claim(
        "The CNN's intervals cover at least 95%",
        "98.0%",
        amount("picp", ours.picp["cnn"]),
        ours.picp["cnn"] >= 95,
    ),
    Claim(
        "The FFNN's intervals cover at least 95%",
        "97.0%",
        amount("picp", ours.picp["ffnn"]),
        ours.picp["ffnn"] >= 95,
    ),
    Claim(
        "LC10, LC20, ACF and the LSTM cover less than 95%",
        listed(amount("picp", ours.paper_picp[m]) for m in narrow),
        listed(amount("picp", ours.picp[m]) for m in narrow),
        (ours.picp[narrow] < 95).all(),
    ),
    Claim(
        "The CNN's intervals are wider than the FFNN's, and those wider than LC20's",
        listed(f"{ours.paper_mpiw[m]:.3f}" for m in ("cnn", "ffnn", "lc20")),
        listed(amount("mpiw", ours.mpiw[m]) for m in ("cnn", "ffnn", "lc20")),
        ours.mpiw["cnn"] > ours.mpiw["ffnn"] > ours.mpiw["lc20"],
    ),
    Claim(
        "Coverage varies less with age for the networks than for LC and ACF",
        "more stable",
        "range in points: " + listed(f"{names(m)} {age_range[m]:.0f}" for m in plotted),
        age_range[networks].max() < age_range[["lc20", "acf"]].min(),
    ),
    Claim(
        "LC20's coverage improves with the horizon",
        "about 60% to 75%",
        first_to_last["lc20"],
        by_year["lc20"].iloc[-1] > by_year["lc20"].iloc[0],
    ),
    Claim(
        "Model variance grows with the horizon, and fastest for the CNN",
        "fastest for the CNN",
        listed(f"{names(m)} ×{growth[m]:.1f}" for m in networks),
        (growth > 1).all() and growth.idxmax() == "cnn",
    ),
    Claim(
        "Both variances fall with age", "for all three networks", f"for {names(falling)}", falling == networks
    ),
    Claim(
        "The CNN's band holds every rate shown for the population with the lowest mortality",
        "100% for Japanese females",
        f"{edge_coverage:.0f}% for {population_label(edge)}",
        edge_coverage == 100,
    ),
]
study.claims("claims_07_intervals", "Schnürch and Korn (2022)", claims)

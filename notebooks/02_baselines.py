# %% [markdown]
# # The baselines: Lee-Carter, ACF and CBD
#
# A network is only worth its trouble if it beats the models that actuaries already use. How do those work,
# how well do they forecast, and what do their intervals leave out?
#
# Schnürch and Korn (2022) compare with Lee-Carter and its multi-population form, ACF. We add CBD, the usual
# choice for pension ages.

# %% tags=["parameters"]
profile = "demo"

# %%
import pandas as pd

from mortlab.evaluation.scores import INTERVAL_SCORES, POINT_SCORES, score, summarise
from mortlab.plots.fan import fan_chart
from mortlab.plots.gapc import parameter_plot, residual_maps
from mortlab.plots.style import population_label
from mortlab_study.figures.scores import plot_scores
from mortlab_study.notebook import Claim, Study
from mortlab_study.prose import amount, compared, listed, names, ranking, winners

study = Study(profile)
protocol, spotlight = study.protocol("main"), study.params["spotlight"]
typical, small = tuple(spotlight["typical"]), tuple(spotlight["small"])

# %% [markdown]
# ## Lee-Carter
#
# Lee and Carter (1992) describe a whole surface with an age profile $a_x$, one index of time $k_t$, and each
# age's response $b_x$ to that index. We fit the Poisson form of Brouhns, Denuit and Vermunt (2002), by
# maximum likelihood and one population at a time:
#
# $$D_{x,t} \sim \text{Poisson}(E_{x,t}\, m_{x,t}), \qquad \log m_{x,t} = a_x + b_x k_t.$$
#
# Shifting or stretching $k$ changes nothing if $a$ and $b$ make up for it, so we pin them down with
# $\sum b_x = 1$ and $\sum k_t = 0$. LC10, LC20 and LC30 see the last 10, 20 and 30 years before the origin.

# %%
lc = study.fit(protocol, "lc20")
caption = f"LC20 for {population_label(typical)}: the age profile, the response by age, and the index."
study.figure("baselines_lc_parameters", parameter_plot(lc, *typical), caption)

# %% [markdown]
# What has the model missed? If it were right, its residuals would be noise without a pattern.

# %%
study.figure("baselines_lc_residuals", residual_maps(lc, *typical), "The deviance residuals of that fit.")

residuals = lc.residuals().query("country == @typical[0] and sex == @typical[1]")
cohorts = residuals.groupby("cohort")["residual"]
explained = cohorts.transform("mean").var() / residuals["residual"].var()
by_chance = (cohorts.ngroups - 1) / (len(residuals) - 1)
striking = (cohorts.mean() ** 2 * cohorts.size()).nlargest(2).index.sort_values()
study.say(
    f"The year of birth explains {explained:.0%} of these residuals' variance, and the births of "
    f"{listed(striking)} stand out most. Of pure noise it would explain about {by_chance:.0%}. Anything "
    "beyond that is a cohort effect, for which Lee-Carter has no term."
)

# %% [markdown]
# ## Forecasting the index
#
# Only $k_t$ has to be forecast, and it is taken to be a random walk with drift. From its $n$ yearly changes,
# with mean $\hat d$ and sample variance $s^2$, the forecast $h$ years after the origin $T$ is
#
# $$\hat k_{T+h} = k_T + h \hat d, \qquad \operatorname{Var} = s^2 \Big( h + \frac{h^2}{n} \Big).$$
#
# The first term is the walk's own wandering. The second is our doubt about its drift.

# %%
study.figure(
    "baselines_fan",
    fan_chart(
        study.forecast(protocol, "lc20"), study.panel, *typical, ages=spotlight["ages"][::2], history=20
    ),
    f"LC20's forecast for {population_label(typical)}, with the rates that followed.",
)

# %% [markdown]
# ## Two relatives
#
# **ACF**, the augmented common factor model of Li and Lee (2005), lets neighbours share a trend. One factor
# is common to a sex and a region, and each population $i$ adds its own:
#
# $$\log m^i_{x,t} = a^i_x + B_x K_t + b^i_x k^i_t.$$
#
# $K_t$ is a random walk with drift. The own index is an AR(1), so a population drifts back to its region, or
# a random walk without drift where an AR(1) would not be stationary. The regions are those of Richman and
# Wüthrich (2021), made up here of the scored countries.
#
# **CBD**, of Cairns, Blake and Dowd (2006), uses the fact that old-age mortality is nearly a straight line on
# the logit scale. The line's level and slope follow a bivariate random walk with drift:
#
# $$\operatorname{logit} q_{x,t} = k^{(1)}_t + (x - \bar x)\, k^{(2)}_t.$$
#
# Here $q$ is the probability of dying within the year, which is turned into a rate before scoring. Both
# models see 20 years.

# %%
caption = f"CBD for {population_label(typical)}: the level and the slope of the line."
study.figure("baselines_cbd_parameters", parameter_plot(study.fit(protocol, "cbd"), *typical), caption)

# %% [markdown]
# ## How well they forecast
#
# Beside the point scores stand three for the 95% intervals: their coverage (PICP), their mean width (MPIW),
# and the interval score, which charges for both width and misses. Notebook 7 defines them.

# %%
baselines = ["lc10", "lc20", "lc30", "acf", "cbd"]
cells = study.cells(protocol, baselines)
scores = summarise(cells, "model")
caption = f"The baselines out of sample, {cells['year'].min()}-{cells['year'].max()}. The best is in bold."
study.table("baselines_scores", scores, caption, bold_best=True)

ours = scores.set_index("model")
fits = pd.concat(study.fit(protocol, label).summary() for label in baselines)
study.say(
    f"{fits['converged'].sum()} of the {len(fits)} fits converged. {winners(scores, POINT_SCORES)} Among the "
    f"Lee-Carter windows, the order by MSE is {ranking(scores[:3], 'mse')}. The 95% intervals cover between "
    f"{amount('picp', ours.picp.min())} ({names(ours.picp.idxmin())}) and {amount('picp', ours.picp.max())} "
    f"({names(ours.picp.idxmax())})."
)

# %%
figure = plot_scores(cells, "picp", ["age", "horizon"], target=95)
study.figure("baselines_coverage", figure, "Coverage of the baselines' intervals. The dashed line is 95%.")

# %% [markdown]
# ## What the band leaves out
#
# These bands, like the paper's, hold only the uncertainty of the indices. Two more kinds can be added.
#
# - **Poisson noise.** An observed rate scatters around the true one, and the more so the fewer the deaths.
#   Outside this reproduction, mortlab includes it by default.
# - **Parameter error.** $a$, $b$ and $k$ are estimates. A bootstrap draws new deaths, fits again, and sees
#   how far they move.
#
# We add them in turn, for a large population and a small one.

# %%
refits = study.params["baselines"]["bootstrap"]
bands = {
    "index only": {},
    "and Poisson noise": {"poisson_noise": True},
    "and parameter error": {"poisson_noise": True, "bootstrap": refits},
}
rows = []
for country, sex in typical, small:
    history = protocol.history(study.panel).select(countries=country, sexes=sex, ages=protocol.ages)
    for band, settings in bands.items():
        forecast = study.forecast_from(history, protocol.models["lc20"] | settings, protocol.horizon)
        row = score(forecast, study.panel).iloc[0][INTERVAL_SCORES]
        rows.append({"population": population_label((country, sex)), "band": band, **row})
widths = pd.DataFrame(rows)
study.table(
    "baselines_bands", widths, f"LC20's 95% intervals, as sources of error are added ({refits} refits)."
)

for population, (index, noise, both) in widths.groupby("population", sort=False)["mpiw"]:
    study.say(
        f"For {population}, Poisson noise changes the width by {noise / index - 1:+.0%}, and parameter error "
        f"by a further {both / noise - 1:+.0%}."
    )

# %%
noisy = {label: protocol.models[label] | {"poisson_noise": True} for label in baselines}
with_noise = summarise(study.cells(study.protocol(protocol, models=noisy)), "model").set_index("model")[
    "picp"
]
study.say(
    "Over all populations, Poisson noise brings the coverage to "
    f"{listed(f'{picp:.1f}% for {names(model)}' for model, picp in with_noise.items())}. No band here allows "
    "for the model itself being wrong, as it is when a trend bends or a cohort stands out."
)

# %% [markdown]
# ## Against the paper

# %%
errors, in_paper = ["mse", "mae", "mdape"], ["lc10", "lc20", "acf"]
claims = [
    Claim(
        f"LC10 forecasts better than {names(other)} (MSE)",
        "slightly better",
        f"its MSE is {compared(ours.mse['lc10'], ours.mse[other])} {names(other)}'s",
        ours.mse["lc10"] < ours.mse[other],
    )
    for other in ("lc20", "lc30")
]
claims += [
    Claim(
        "ACF forecasts better than LC10 and LC20 (MSE, MAE and MdAPE)",
        "better",
        winners(scores[scores["model"].isin(in_paper)], errors).rstrip("."),
        (ours.loc["acf", errors] < ours.loc[["lc10", "lc20"], errors].min()).all(),
    ),
    Claim(
        "The 95% intervals of LC10, LC20 and ACF are far too narrow (coverage under 90%)",
        "74.0%, 74.3% and 77.2%",
        listed(amount("picp", ours.picp[model]) for model in in_paper),
        (ours.picp[in_paper] < 90).all(),
    ),
]
study.claims("claims_02_baselines", "Schnürch and Korn (2022)", claims)

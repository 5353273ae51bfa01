# %% [markdown]
# # Long-term forecasts and annuity values
#
# A pension promised at 60 is still being paid thirty years later, far beyond any test we have run. We cannot
# score those years yet. But we can ask whether the forecasts stay plausible, and how much money rides on the
# choice of model.
#
# This is section 4.5 of Schnürch and Korn (2022). Lee-Carter is now LC30, by the rule of thumb that a model
# should look back at least as far as it looks ahead.

# %% tags=["parameters"]
profile = "demo"

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from mortlab.lifetables import annuity
from mortlab.plots.style import legend_above, line_style
from mortlab_study.ensembles import ensemble_sizes
from mortlab_study.figures.outlook import plot_outlook
from mortlab_study.figures.scores import plot_populations
from mortlab_study.notebook import Claim, Study
from mortlab_study.prose import listed, names, population_names

study = Study(profile)
protocol, settings = study.protocol("main"), study.params["long_term"]
country, models = study.params["spotlight"]["typical"][0], settings["models"]
years = [protocol.origin + horizon for horizon in settings["horizons"]]
forecasts = [study.forecast(protocol, label, max(settings["horizons"])) for label in models]
study.say(ensemble_sizes(study, protocol))

# %% [markdown]
# ## The age curve, decades ahead
#
# At these ages log mortality has long been close to a straight line in age, which is Gompertz's law. A
# plausible forecast keeps that shape and lowers it.

# %% tags=["approximate"]
observed = protocol.scored_data(study.panel)
study.figure(
    "figure10_long_term",
    plot_outlook(forecasts, observed, country, years),
    f"Figure 10. Forecasts for {country} from the origin {protocol.origin}, with the 95% interval for "
    f"{years[-1]}. Dots are the observed rates of the test years.",
)

rates = pd.concat(forecast.to_frame().assign(model=forecast.model) for forecast in forecasts)
rates = rates[(rates["country"] == country) & rates["age"].isin(observed.ages)]
last = rates[rates["year"] == years[-1]]
width = np.log(last["upper"] / last["lower"]).groupby([last["model"], last["age"]]).mean().unstack("age")
factor = np.exp(width.mean(axis=1))
study.say(
    f"In {years[-1]} the upper bound is typically {factor.min():.1f} times the lower for "
    f"{names(factor.idxmin())}, and {factor.max():.1f} times for {names(factor.idxmax())}. No test that we "
    "have run reaches this far, so neither width is vouched for."
)

# %% [markdown]
# On so wide a scale, the central forecasts look alike. They differ more clearly in the *yearly
# improvement* that they imply between the first forecast year $t_1$ and the last, $t_2$:
#
# $$\frac{\log \hat m_{x,t_1} - \log \hat m_{x,t_2}}{t_2 - t_1}.$$

# %% tags=["approximate"]
log_rates = np.log(rates.pivot(index=["model", "sex", "age"], columns="year", values="rate"))
improvement = (100 * (log_rates[years[0]] - log_rates[years[-1]]) / (years[-1] - years[0])).unstack("age")

figure, axes = plt.subplots(1, 2, sharey=True)
for ax, sex in zip(axes, ["female", "male"], strict=True):
    for model in models:
        ax.plot(improvement.loc[model, sex], **line_style(model))
    ax.set(title=f"{country} {sex}s", xlabel="Age (years)")
axes[0].set_ylabel("Fall in the death rate, % a year")
legend_above(figure)
study.figure("long_term_improvement", figure, f"Mean yearly improvement from {years[0]} to {years[-1]}.")

pace = improvement.mean(axis=1).unstack("sex")
overall = pace.mean(axis=1)
by_age = improvement.groupby("model").mean()
slowing = [m for m in models if np.polyfit(observed.ages, by_age.loc[m], 1)[0] < 0]
straightness = (
    log_rates[years[-1]].unstack("age").apply(lambda row: np.corrcoef(row.index, row)[0, 1] ** 2, axis=1)
)
study.say(
    f"Over both sexes and all these ages, {names(overall.idxmax())} is the most optimistic, at "
    f"{overall.max():.1f}% a year, and {names(overall.idxmin())} the least, at {overall.min():.1f}%. "
    f"Improvement slows with age for {names(slowing)}. In {years[-1]} a straight line in age explains at "
    f"least {straightness.min():.1%} of the variance of every curve."
)

# %% [markdown]
# ## What it costs
#
# A life annuity pays 1 at the end of each year that its holder survives, for at most $n$ years. At interest
# $i$, for a person aged $x$ at the start of year $t$, its expected present value is
#
# $$a = \sum_{k=1}^{n} (1+i)^{-k} \prod_{j=0}^{k-1} \big(1 - q_{x+j,\,t+j}\big),
# \qquad q = \frac{m}{1 + m/2}.$$
#
# Age and year advance together: the product follows the person's cohort along a diagonal of the forecast.
# The paper's terms are in a supplement that we do not have, so these terms are our own.

# %% tags=["approximate"]
terms = settings["annuity"]
values = pd.concat(
    annuity(forecast, **terms, timing="immediate", closure="truncate", seed=study.seed).assign(
        model=forecast.model
    )
    for forecast in forecasts
)
values = values.loc[
    values["country"].isin(observed.countries), ["model", "country", "sex", "value", "lower", "upper"]
]
study.save_table("long_term_annuities", values)

local = values[values["country"] == country].sort_values("sex", kind="stable")
study.say(
    f"*Value in {country} of 1 a year for up to {terms['term']} years, from age {terms['age']} in "
    f"{protocol.origin + 1}, at {terms['interest']:.1%} interest, with each model's own 95% interval.*"
)
study.show(local.drop(columns="country"), {column: (column, 1, 2) for column in ("value", "lower", "upper")})

for sex, rows in local.set_index("model").groupby("sex"):
    low, high = rows["value"].idxmin(), rows["value"].idxmax()
    study.say(
        f"For {sex}s, {names(high)} asks {rows['value'][high] / rows['value'][low] - 1:.1%} more than "
        f"{names(low)}. The models' own intervals reach "
        f"{((rows['upper'] - rows['lower']) / rows['value']).median() / 2:.1%} to each side, at the median."
    )

# %% [markdown]
# The gap between the models is *model risk*, and no model's own interval counts it. (A network's interval
# here comes from its model variance, moving all ages together; noise in single cells mostly cancels along a
# cohort.) How large is the gap elsewhere?

# %% tags=["approximate"]
populations = values.groupby(["country", "sex"])["value"]
gaps = values.assign(gap=100 * (values["value"] / populations.transform("mean") - 1))
figure = plot_populations(gaps, "gap", "Annuity value against the models' mean, %", target=0)
study.figure(
    "long_term_annuities", figure, "How far each model's annuity value lies from the mean of all five."
)

spread = populations.max() / populations.min() - 1
study.say(
    f"The dearest model asks {spread.median():.1%} more than the cheapest in the median population. The gap "
    f"is widest for {population_names(spread.nlargest(2).reset_index())}, at "
    f"{listed(f'{gap:.0%}' for gap in spread.nlargest(2))}."
)

# %% [markdown]
# ## Against the paper
#
# The paper describes England and Wales in words. Where a word needs a threshold, the threshold is ours.

# %% tags=["approximate"]
narrowing = width.iloc[:, -5:].mean(axis=1) / width.iloc[:, :5].mean(axis=1)
claims = [
    Claim(
        "After 30 years, log rates are still about linear in age (R² above 0.98)",
        "for every model",
        f"the lowest R² is {straightness.min():.4f}, for {names(straightness.idxmin()[0])}",
        straightness.min() > 0.98,
    ),
    Claim(
        "Improvement slows with age for LC, ACF, the FFNN and the CNN",
        "for all but the LSTM",
        f"for {names(slowing)}",
        set(models) - {"lstm"} <= set(slowing),
    ),
    Claim(
        "The FFNN forecasts substantial improvement at every age (over 1% a year)",
        "at all ages",
        f"{improvement.loc['ffnn'].min(axis=None):.1f}% to {improvement.loc['ffnn'].max(axis=None):.1f}% a "
        "year",
        improvement.loc["ffnn"].min(axis=None) > 1,
    ),
    Claim(
        "The CNN and LC forecast more improvement for males than for females",
        "both",
        listed(f"{names(m)} {pace.male[m]:.1f}% against {pace.female[m]:.1f}%" for m in ("cnn", "lc30")),
        (pace.male > pace.female)[["cnn", "lc30"]].all(),
    ),
    Claim(
        "Intervals narrow with age more for LC, ACF and the LSTM than for the FFNN and the CNN",
        "FFNN and CNN keep their width",
        "oldest five ages over youngest five: " + listed(f"{names(m)} {narrowing[m]:.2f}" for m in models),
        narrowing[["lc30", "acf", "lstm"]].max() < narrowing[["ffnn", "cnn"]].min(),
    ),
    Claim(
        "Model risk is not negligible (annuity values differ by over 1%)",
        "not negligible",
        f"{listed(f'{gap:.1%} for {sex}s' for sex, gap in spread[country].items())}",
        spread[country].min() > 0.01,
    ),
]
study.claims("claims_09_long_term", "Schnürch and Korn (2022)", claims)

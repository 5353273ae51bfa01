# %% [markdown]
# # The field's benchmark
#
# How do our models fare on the test that most papers on neural mortality forecasting report?
#
# Richman and Wüthrich (2021) set it up for their feed-forward network, DEEP6. Perla, Richman, Scognamiglio
# and Wüthrich (2021) kept it, and their shallow convolutional network, LCCONV, has the best published score
# that we know of. We run both against Lee-Carter, and add our own PanelNet, which the next notebook explains.

# %% tags=["parameters"]
profile = "demo"

# %%
import matplotlib.pyplot as plt
import pandas as pd

from mortlab.evaluation.scores import summarise
from mortlab.plots.style import OBSERVED, WIDTH, legend_above
from mortlab_study.figures.scores import draw_dots, draw_lines
from mortlab_study.notebook import Claim, Study
from mortlab_study.prose import compared, counted, names, population_names, ranked

study = Study(profile)
protocol = study.protocol("richman-wuthrich")

# %% [markdown]
# ## The test
#
# A zero or missing rate is replaced by the mean over countries for that age, sex and year, in training and in
# scoring. The score is each population's mean squared error, averaged over the $P$ populations:
#
# $$\text{score} = \frac{10^4}{P} \sum_{i=1}^P \frac1{N_i} \sum_{x,t} (\hat m^i_{x,t} - m^i_{x,t})^2.$$
#
# Every forecast here starts at the origin and sees no test year. A network that predicts one year ahead is
# fed its own predictions.

# %%
test = protocol.scored_data(study.panel)
study.say(
    f"Models train on {protocol.first_year}-{protocol.origin}. They are scored on {len(test.populations)} "
    f"populations at ages {test.ages[0]}-{test.ages[-1]}, in those of the years "
    f"{test.years[0]}-{test.years[-1]} that each has observed: {test.observed.sum():,} cells."
)

# %% [markdown]
# ## The models
#
# **Lee-Carter** is fitted to each population by singular value decomposition, and its index follows a random
# walk with drift:
#
# $$\log m_{x,t} = \alpha_x + \beta_x \kappa_t, \qquad \kappa_t = \kappa_{t-1} + \delta + \varepsilon_t.$$
#
# **DEEP6**, our FFNN, maps the year and learned codes for age, sex and country through five dense layers.
#
# **LCCONV** keeps Lee-Carter's form and learns its index. A linear convolution along time condenses the last
# ten years of rates to a vector $z_t$. With codes $z_c$ and $z_s$ for country and sex,
#
# $$\widetilde{\log m}_{x,t+1} = \sigma\left(a_x + u_x^\top z_c + v_x^\top z_s + w_x^\top z_t\right),$$
#
# where the tilde scales log rates to $[0, 1]$. The first three terms play the part of $\alpha_x$, and the
# last that of $\beta_x\kappa_t$.

# %%
sizes = {label: protocol.models[label] for label in ("ffnn", "lcconv")}
study.say(
    "The papers train ten networks of each kind, DEEP6 for 50 epochs and LCCONV for 2,000. This profile "
    "averages "
    + " and ".join(
        f"{counted(size['members'], names(label))} of {counted(size['epochs'], 'epoch')}"
        for label, size in sizes.items()
    )
    + "."
)

# %% [markdown]
# ## Scores
#
# No forecast can score zero. If deaths are Poisson, an observed rate has variance $m/E$ around the true one,
# so the same average of $m/E$ is a *noise floor*: what a forecaster who knew the true rates would score.
# It runs high where deaths are very few, because replacing the zeros removes some of the noise. So a model
# can dip below it for children, or in the smallest countries.

# %% tags=["approximate"]
cells = study.cells("richman-wuthrich")
cells["floor"] = cells["observed"] / cells["exposure"]
POPULATION = ["country", "sex"]


def by_population(cells):
    """Each population's MSE, with a column for each model and one for the noise floor."""
    errors = summarise(cells, ["model", *POPULATION]).pivot(index=POPULATION, columns="model", values="mse")
    return errors[list(protocol.models)].assign(floor=cells.groupby(POPULATION)["floor"].mean())


errors, pension = by_population(cells), by_population(cells[cells["age"].between(55, 90)])
score, FLOOR = 1e4 * errors.mean(), {"floor": "Poisson noise alone"}
published = pd.Series({"lc-svd": 5.50e-4, "ffnn": 2.64e-4, "lcconv": 2.24e-4})
wins = errors.lt(errors["lc-svd"], axis=0).sum()
table = pd.DataFrame(
    {
        "mse": errors.mean(),
        "published_mse": published,
        "median_mse": errors.median(),
        "mse_55_90": pension.mean(),
        "populations_below_lc": wins.drop(["lc-svd", "floor"]),
    },
    index=errors.columns,
)
study.table(
    "benchmark_scores",
    table.rename(FLOOR).reset_index(),
    f"MSE ×10⁴, averaged over {len(errors)} populations. The published figures are from an earlier edition "
    "of the HMD: DEEP6's is the mean score of ten runs, and LCCONV's the score of their mean forecast.",
    {
        "mse": ("Score", 1e4, 3),
        "published_mse": ("Published", 1e4, 2),
        "median_mse": ("Median population", 1e4, 2),
        "mse_55_90": ("Ages 55-90", 1e4, 2),
        "populations_below_lc": ("Populations below LC", 1, 0),
    },
)

# %% tags=["approximate"]
leader = score.drop("floor").idxmin()
excess = score - score["floor"]
study.say(
    f"{names(leader)} scores lowest, {score[leader]:.2f} against Lee-Carter's {score['lc-svd']:.2f}. Noise "
    f"alone would score {score['floor']:.2f}, which is {score['floor'] / score[leader]:.0%} of the best "
    f"score. Above that floor, Lee-Carter leaves {excess['lc-svd']:.2f}, the FFNN {excess['ffnn']:.2f}, "
    f"LCCONV {excess['lcconv']:.2f} and PanelNet {excess['panelnet']:.2f}."
)

# %% [markdown]
# ## What the score measures
#
# Squared errors of rates grow with the rate, and with the noise of small counts. Both peak at the oldest
# ages.

# %% tags=["approximate"]
figure, axes = plt.subplots(1, 2, figsize=(WIDTH, 3.6))
for ax, key, part in zip(axes, ["age", "year"], [cells, cells[cells["age"].between(55, 90)]], strict=True):
    draw_lines(ax, summarise(part, ["model", key]).eval("error = 1e4 * mse"), key, "error")
    floor = 1e4 * part.groupby(key)["floor"].mean()
    ax.plot(floor, color=OBSERVED, linestyle="--", label=FLOOR["floor"])
axes[0].set(title="All ages", ylabel="MSE ×10⁴ (log scale)", yscale="log")
axes[1].set(title="Ages 55-90", ylabel="MSE ×10⁴", ylim=(0, None))
legend_above(figure)
study.figure("benchmark_by_age", figure, "Errors by age, and by year at the ages that matter for pensions.")

oldest = by_population(cells.assign(rate=cells["rate"].where(cells["age"] >= 95, cells["observed"])))
worst = errors[leader].nlargest(max(len(errors) // 15, 1))
at_55_90 = ranked(pension.drop(columns="floor").mean().rename("mse").reset_index(), "mse")
study.say(
    f"Ages 95-99 carry {oldest[leader].sum() / errors[leader].sum():.0%} of {names(leader)}'s score, and "
    f"{worst.sum() / errors[leader].sum():.0%} of it comes from {population_names(worst.reset_index())}. At "
    f"ages 55-90 the floor is {pension['floor'].mean() / pension[at_55_90[0]].mean():.0%} of the best "
    f"score, and the order from best to worst is {names(at_55_90)}."
)

# %% [markdown]
# Perla and others also report each sex, at all ages and at 55-90.

# %% tags=["approximate"]
by_sex = pd.concat({"0-99": errors, "55-90": pension}, names=["ages"]).groupby(["ages", "sex"]).mean()
by_sex = by_sex.assign(
    published_lc=[2.7512e-4, 8.1808e-4, 1.0326e-4, 2.7575e-4],
    published_lcconv=[1.2625e-4, 3.2239e-4, 0.2156e-4, 0.5289e-4],
)
headings = {label: names(label) for label in protocol.models} | {"floor": "Noise floor"}
headings |= {"published_lc": "Published LC", "published_lcconv": "Published LCCONV"}
study.table(
    "benchmark_by_sex",
    by_sex.reset_index(),
    "MSE ×10⁴ by sex and age range, beside Table 4 of Perla and others.",
    {column: (heading, 1e4, 2) for column, heading in headings.items()},
)

# %% tags=["approximate"]
dots = (1e4 * errors.drop(columns="floor")).stack().rename("error").reset_index()
countries = list(errors["floor"].groupby("country").mean().sort_values().index)
figure, axes = plt.subplots(1, 2, figsize=(WIDTH, 2 + 0.16 * len(countries)), sharex=True, sharey=True)
for ax, (sex, rows) in zip(axes, dots.groupby("sex"), strict=True):
    draw_dots(ax, rows, "error", countries, log=True)
    floor = 1e4 * errors["floor"].xs(sex, level="sex")[countries]
    ax.plot(floor.to_numpy(), range(len(countries)), "|", color=OBSERVED, markersize=9, label=FLOOR["floor"])
    ax.set(title=f"{sex.capitalize()}s", xlabel="MSE ×10⁴ (log scale)")
legend_above(figure)
study.figure(
    "benchmark_by_population", figure, "Each population's error, with the least noisy countries on top."
)

# %% [markdown]
# ## Against the papers
#
# The database revises its past years, most of all at the oldest ages, where this score is made. So even
# Lee-Carter, which has no randomness, need not match its published figure, and it is fairer to compare models
# within one run than across papers. We count a published score as reached if ours is at most 10% above it.

# %% tags=["approximate"]
target, count = 1e4 * published, len(errors)
claims = [
    Claim(
        f"{label} comes within 10% of its published score",
        f"{target[model]:.2f}",
        f"{score[model]:.2f}",
        None if study.simulated else score[model] <= 1.1 * target[model],
    )
    for model, label in [("lc-svd", "Lee-Carter"), ("ffnn", "DEEP6"), ("lcconv", "LCCONV")]
]
for model, rival, text in [
    ("ffnn", "lc-svd", "DEEP6 beats Lee-Carter"),
    ("lcconv", "lc-svd", "LCCONV beats Lee-Carter"),
    ("lcconv", "ffnn", "LCCONV beats DEEP6"),
]:
    figures = (f"{values[model]:.2f} against {values[rival]:.2f}" for values in (target, score))
    claims.append(Claim(text, *figures, score[model] < score[rival]))
claims.append(
    Claim(
        "LCCONV beats Lee-Carter in at least nine populations of ten",
        "75 of 76",
        f"{wins['lcconv']} of {count}",
        wins["lcconv"] >= 0.9 * count,
    )
)
study.claims("claims_14_benchmark", "Richman and Wüthrich (2021); Perla and others (2021)", claims)
study.say(f"Our LCCONV's score is {compared(score['lcconv'], score['lc-svd'])} that of our Lee-Carter.")

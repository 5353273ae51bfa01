# %% [markdown]
# # GAPC models against a tuned network
#
# Does a feed-forward network that learns from several countries forecast better than the classical models,
# and how much does tuning add?
#
# Głąb and Grzenda (2024) ask this in *Mortality modelling and forecasting using generalised age-period-cohort
# models and neural networks* (doi:10.33119/SD.2024.1-2.1). They set six classical models against a base
# network, and against the mean of the best four from a random search.

# %% tags=["parameters"]
profile = "demo"

# %%
import math

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from mortlab.evaluation.scores import summarise
from mortlab.plots.style import LOOKS, RATE_LABEL, SEX_COLOURS, WIDTH, Look, legend_above
from mortlab_study.figures.trajectories import plot_age_profiles
from mortlab_study.notebook import Claim, Study
from mortlab_study.prose import compared, counted, listed, names, ranked

study = Study(profile)
protocol = study.protocol("glab-grzenda")
LOOKS["ffnn-base"] = Look("Base FFNN", "#0072B2", "o")
LOOKS["ffnn-tuned"] = LOOKS["ffnn"]._replace(label="Tuned FFNN")
NETWORKS = ["ffnn-base", "ffnn-tuned"]

# %% [markdown]
# ## The data

# %%
test = protocol.scored_data(study.panel)
data = protocol.scored_data(study.panel, years=(protocol.first_year, test.years[-1]))
study.say(
    f"The countries are {listed(data.countries)}, where "
    + listed(f"{name} is the sum of {listed(parts)}" for name, parts in protocol.merge.items())
    + f". Models train on {protocol.first_year}-{protocol.origin} at ages {data.ages[0]}-{data.ages[-1]}, "
    f"and are scored on {test.years[0]}-{test.years[-1]}."
)
rates = np.where(data.rate > 0, data.rate, np.nan)


def country_axes():
    rows = math.ceil(len(data.countries) / 3)
    figure, axes = plt.subplots(rows, 3, figsize=(WIDTH, 1.3 + 1.8 * rows), sharex=True, sharey=True)
    figure.supxlabel("Age (years)", fontsize="medium")
    figure.supylabel(RATE_LABEL, fontsize="medium")
    for country, ax in zip(data.countries, axes.flat, strict=False):
        ax.set(title=country, yscale="log")
    return figure, dict(zip(data.countries, axes.flat, strict=False))


figure, axes = country_axes()
for (country, sex), rate in zip(data.populations, rates, strict=True):
    for row, line in [(0, "--"), (-1, "-")]:
        label = f"{sex.capitalize()}s, {data.years[row]}"
        axes[country].plot(data.ages, rate[row], line, color=SEX_COLOURS[sex], linewidth=1, label=label)
legend_above(figure)
study.figure(
    "gapc_first_and_last_year", figure, "After the paper's Figure 1. Rates in the first and the last year."
)


# %%
def every_year(sex):
    figure, axes = country_axes()
    colours = plt.cm.ScalarMappable(plt.Normalize(data.years[0], data.years[-1]), "viridis")
    for country, ax in axes.items():
        ax.set_prop_cycle(color=colours.to_rgba(data.years))
        ax.plot(data.ages, rates[data.position(country, sex)].T, linewidth=0.5)
    figure.colorbar(colours, ax=figure.axes, label="Year", aspect=35, pad=0.02)
    return figure


study.figure(
    "gapc_rates_female", every_year("female"), "After the paper's Figure 2. Females' rates in every year."
)
study.figure("gapc_rates_male", every_year("male"), "After the paper's Figure 3. Males' rates in every year.")

# %% [markdown]
# The age pattern is much the same everywhere, and sinks over time, fastest for children. A small country's
# lines are ragged at young ages, and break where nobody died.
#
# ## One family of models
#
# A *generalised age-period-cohort* (GAPC) model takes deaths to be Poisson, $D_{x,t} \sim
# \mathrm{Poisson}(E_{x,t}\, m_{x,t})$, with
#
# $$\log m_{x,t} = \alpha_x + \sum_{i=1}^N \beta^{(i)}_x \kappa^{(i)}_t + \gamma_{t-x}.$$
#
# The models differ only in which terms they keep, and in whether an age loading $\beta^{(i)}_x$ is estimated
# or given. With $u = x - \bar x$:
#
# | Model | $\log m_{x,t}$ |
# |:--|:--|
# | LC | $\alpha_x + \beta_x\kappa_t$ |
# | CBD | $\kappa^{(1)}_t + u\,\kappa^{(2)}_t$ |
# | RH, as modified | $\alpha_x + \beta_x\kappa_t + \gamma_{t-x}$ |
# | APC | $\alpha_x + \kappa_t + \gamma_{t-x}$ |
# | M7 | $\kappa^{(1)}_t + u\,\kappa^{(2)}_t + (u^2 - \overline{u^2})\,\kappa^{(3)}_t + \gamma_{t-x}$ |
# | Plat | $\alpha_x + \kappa^{(1)}_t - u\,\kappa^{(2)}_t + (-u)^+\kappa^{(3)}_t + \gamma_{t-x}$ |
#
# These are the definitions of StMoMo, the package that the paper used; its own equations for CBD and Plat
# differ from them by misprints. The period indices follow a random walk with drift, and the cohort effect an
# ARIMA(1,1,0). CBD and M7 were made for old ages, and cannot bend to childhood, but the paper fits them to
# all.

# %% tags=["approximate"]
classical = [label for label in protocol.models if label not in NETWORKS]
fits = pd.concat(study.fit("glab-grzenda", label).summary().assign(model=label) for label in classical)
fits = fits.groupby("model", sort=False).agg(
    parameters=("npar", "median"), deviance=("deviance", "median"), converged=("converged", "sum")
)
study.table(
    "gapc_fits",
    fits.reset_index(),
    f"The median population's fit, and how many of the {len(data.populations)} fits converged.",
    {"parameters": ("Parameters", 1, 0), "deviance": ("Deviance", 1, 0), "converged": ("Converged", 1, 0)},
)

# %% [markdown]
# ## The network, and the search
#
# One network serves all populations. It reads the year $t$ as a number, and learns five numbers to stand for
# each age, country and sex:
#
# $$\log \hat m = f\big(t,\ a(x),\ r(\text{country}),\ s(\text{sex})\big).$$
#
# Its hidden layers use ReLU, batch normalisation and dropout, and the last of them sees the inputs again. The
# paper draws 5% of a grid of settings, scores each on a tenth of the training cells, and averages the best
# four. It does not print its grid, so the `paper` profile's is made of the values in its Tables 1 and 2.

# %% tags=["approximate"]
base, tuned = (protocol.models[label] for label in NETWORKS)
search = study.fit("glab-grzenda", "ffnn-tuned").tuning().sort_values("cv_mse")
size = math.prod(len(values) for values in tuned["grid"].values())
trial_epochs = tuned.get("tuning_epochs", tuned["epochs"])
study.say(
    f"This profile tries {len(search)} of {size} settings for {counted(trial_epochs, 'epoch')} each, and "
    f"trains the best {search['chosen'].sum()} for {counted(tuned['epochs'], 'epoch')}. The base network "
    f"has {base['layers']} layers of {base['width']} units and trains for "
    f"{counted(base['epochs'], 'epoch')}."
    + (
        " **That is a far smaller search than the paper's**, which has up to 9 layers of 256 units and 250 "
        "epochs; the `paper` profile runs it in full."
        if tuned["epochs"] < 250
        else ""
    )
)
study.table(
    "gapc_ffnn_search",
    search,
    "The search, best first, after the paper's Table 2. The error is that of scaled log rates on held-out "
    "cells.",
    {"cv_mse": ("Validation MSE ×10⁴", 1e4, 2)},
)

# %% [markdown]
# ## Scores
#
# The paper's score is the mean squared error of the rates. We add the median percentage error, in which the
# young count as much as the old.

# %% tags=["approximate"]
cells = study.cells("glab-grzenda")
published = pd.Series(
    [2.61e-4, 1.75e-4, 2.21e-4, 3.31e-4, 4.05e-4, 5.01e-4, 6.21e-4, 42.60e-4],
    [*NETWORKS, "lc", "cbd", "rh", "plat", "apc", "m7"],
)
totals = summarise(cells, "model")[["model", "mse", "mdape"]]
totals.insert(2, "published_mse", totals["model"].map(published))
total = totals.set_index("model")["mse"]
study.table(
    "gapc_total_mse",
    totals,
    "Errors over all test cells, beside the paper's Table 3.",
    {"mse": ("MSE ×10⁴", 1e4, 2), "published_mse": ("Published", 1e4, 2)},
)
study.say(
    f"From the lowest MSE to the highest, the order is {names(ranked(totals, 'mse'))}. The tuned network's "
    f"MSE is {compared(total['ffnn-tuned'], total['lc'])} Lee-Carter's, and "
    f"{compared(*total[NETWORKS[::-1]])} the base network's. By MdAPE the order is "
    f"{names(ranked(totals, 'mdape'))}."
)

# %% [markdown]
# M7 is the most fragile of these models. The first and last cohorts are seen in only a cell or two, yet the
# cohort forecast starts from them. StMoMo's own example gives three cohorts at each end no weight. The paper
# does not say whether it did the same, and our scores clip none, so we check how much that matters.

# %% tags=["approximate"]
clipped = study.protocol(protocol, models={"m7": protocol.models["m7"] | {"clip": 3}})
study.say(
    f"Clipping three cohorts takes M7's MSE ×10⁴ from {1e4 * total['m7']:.1f} to "
    f"{1e4 * summarise(study.cells(clipped), 'model')['mse'].item():.1f}. The paper has "
    f"{1e4 * published['m7']:.1f}."
)

# %% tags=["approximate"]
errors = summarise(cells, ["model", "country", "sex"]).pivot(
    index=["country", "sex"], columns="model", values="mse"
)
errors = errors[list(protocol.models)]
winner = errors.idxmin(axis=1)
# The paper's best model for females and for males, from its Table 4.
theirs = {"DEUT": ("LC", "LC"), "ESP": ("LC", "FFNN"), "FRATNP": ("LC", "LC"), "ITA": ("LC", "CBD")}
theirs |= dict.fromkeys(["HUN", "LTU", "LVA", "POL", "PRT"], ("FFNN", "FFNN"))
study.table(
    "gapc_mse_by_population",
    errors.assign(
        best=winner.map(names),
        published_best=[theirs.get(country, ("", ""))[sex == "male"] for country, sex in errors.index],
    ).reset_index(),
    "MSE ×10⁴ of each population, after the paper's Table 4.",
    {label: (names(label), 1e4, 2) for label in errors},
)
wins = winner.value_counts()
network_wins = int(winner.isin(NETWORKS).sum())
study.say(
    f"Of the {len(errors)} populations, "
    f"{listed(f'{names(label)} is best in {n}' for label, n in wins.items())}."
)

# %% [markdown]
# A squared error of rates is made almost wholly at the oldest ages. So a model can score well and still be
# far off in childhood, as the age profiles of one test year show.

# %% tags=["approximate"]
forecasts = [study.forecast("glab-grzenda", label) for label in [*classical, "ffnn-tuned"]]
year = study.params["gapc_and_ffnn"]["year"]
females, males = (
    plot_age_profiles(forecasts, test, [(country, sex) for country in test.countries], [year])
    for sex in ("female", "male")
)
study.figure(
    "gapc_forecasts_female", females, f"After the paper's Figure 4. Forecasts of females' rates in {year}."
)
study.figure(
    "gapc_forecasts_male", males, f"After the paper's Figure 5. Forecasts of males' rates in {year}."
)
squares = (cells["rate"] - cells["observed"]).pow(2)[cells["model"] == "lc"]
study.say(
    f"Ages 90 and over carry {squares[cells['age'] >= 90].sum() / squares.sum():.0%} of Lee-Carter's MSE."
)

# %% [markdown]
# ## Against the paper
#
# Our networks see half a death where there were none, and the paper's a rate of $10^{-6}$. The paper also
# caps rates at 1, while we score them as observed.

# %% tags=["approximate"]
exposure = pd.Series(np.nansum(test.exposure, axis=(1, 2)), errors.index)
smaller = exposure <= exposure.median()
ahead = errors[NETWORKS].min(axis=1) < errors["lc"]


def both(model, rival):
    return (f"{1e4 * values[model]:.2f} against {1e4 * values[rival]:.2f}" for values in (published, total))


claims = [
    Claim(
        "Lee-Carter's MSE ×10⁴ is the published one, within 5%",
        f"{1e4 * published['lc']:.2f}",
        f"{1e4 * total['lc']:.2f}",
        None if study.simulated else abs(total["lc"] / published["lc"] - 1) < 0.05,
    ),
    Claim(
        "The tuned network has a lower MSE than every GAPC model",
        *both("ffnn-tuned", total[classical].idxmin()),
        total["ffnn-tuned"] < total[classical].min(),
    ),
    Claim(
        "Tuning and averaging beat the base network",
        *both("ffnn-tuned", "ffnn-base"),
        total["ffnn-tuned"] < total["ffnn-base"],
    ),
    Claim(
        "Lee-Carter is the best GAPC model",
        "LC",
        names(total[classical].idxmin()),
        total[classical].idxmin() == "lc",
    ),
    Claim(
        "A network is best in most populations",
        "11 of 18",
        f"{network_wins} of {len(errors)}",
        network_wins > len(errors) / 2,
    ),
    Claim(
        "Networks beat Lee-Carter more often in the smaller countries",
        "the Baltic states and Hungary, but not Germany, France or Italy",
        f"{ahead[smaller].sum()} of the {smaller.sum()} smaller populations, {ahead[~smaller].sum()} of the "
        f"{(~smaller).sum()} larger",
        ahead[smaller].mean() > ahead[~smaller].mean(),
    ),
]
study.claims("claims_10_gapc_and_ffnn", "Głąb and Grzenda (2024)", claims)

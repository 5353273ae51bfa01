# %% [markdown]
# # The data and the test
#
# Can a neural network forecast death rates better than the Lee-Carter model, and can it say how sure it is?
#
# Schnürch and Korn (2022) answer yes to both in *Point and interval forecasts of death rates using neural
# networks* (ASTIN Bulletin). This notebook and the next eight repeat their study. Here we meet the data, and
# fix the rules of the test before any model is fitted.

# %% tags=["parameters"]
profile = "demo"

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from mortlab.plots.style import OBSERVED, WIDTH, legend_above, population_label
from mortlab.plots.surface import plot_improvements, plot_surface
from mortlab_study.figures.diagrams import plot_steps
from mortlab_study.notebook import Claim, Study
from mortlab_study.prose import amount, counted, listed, population_names

study = Study(profile)
protocol, spotlight = study.protocol("main"), study.params["spotlight"]
panel = study.panel.select(sexes=["female", "male"], ages=protocol.pool_ages)

# %% [markdown]
# ## Deaths, exposures and rates
#
# A *population* $i$ is one sex in one country. At age $x$ in year $t$ it records $D^i_{x,t}$ deaths among
# $E^i_{x,t}$ person-years lived, its *exposure*. Every model here forecasts the central death rate
#
# $$m^i_{x,t} = \frac{D^i_{x,t}}{E^i_{x,t}}.$$
#
# Laid out by year and age, the rates form a surface.

# %%
large, small = tuple(spotlight["typical"]), tuple(spotlight["small"])
study.figure(
    "data_surfaces",
    plot_surface(panel.select(countries=[large[0], small[0]], years=(1950, None)), large, small),
    f"Death rates of a large population, {population_label(large)}, and a small one, "
    f"{population_label(small)}.",
)

# %% [markdown]
# Read a surface upwards and you see ageing: the rate falls after birth, then climbs by a roughly constant
# factor each year. Read it to the right and you see progress, as the colours drift to higher ages. The small
# population's surface is grainy, because few deaths make a noisy rate.
#
# A forecast is about *change*, so let us take the level away and look at each year's fall in the rate.

# %%
recent = panel.select(countries=large[0], ages=(40, 100), years=(1950, None))
figure = plot_improvements(recent, *recent.populations)
study.figure(
    "data_improvements", figure, f"Yearly improvement in {large[0]}. Blue is a fall, and red a rise."
)

# %% [markdown]
# Upright stripes are *period effects*: a hard winter or an epidemic strikes many ages at once, and the next
# year rebounds. People born in the same year move along a diagonal, so diagonal streaks are *cohort effects*.
# Both are local patterns in a picture, which is why the paper tries a network made for pictures.
#
# ## Who trains, and who is scored
#
# The test is out of time. We cut the data at an *origin*, give the models only what came before, and score
# their forecasts of the years after it.

# %%
history = protocol.training_data(study.panel, study.model(protocol.models["cnn"]))
test = protocol.scored_data(study.panel)
left_out = [country for country in panel.countries if country not in history.countries]
study.say(
    f"The origin is {protocol.origin}. Forecasts are scored on {len(test.populations)} populations at ages "
    f"{test.ages[0]}-{test.ages[-1]}, which matter most for pensions, in {test.years[0]}-{test.years[-1]}: "
    f"{test.observed.sum():,} cells in all. The networks need more data than that, so they learn from "
    f"{len(history.populations)} populations at ages {history.ages[0]}-{history.ages[-1]}, back to "
    f"{history.years[0]} where records allow."
    + (f" {listed(left_out)} are left out, because they overlap other series." if left_out else "")
)

# %%
spans = panel.to_frame().dropna(subset="rate").groupby("country")["year"].agg(["min", "max"])
spans = spans.sort_values("min", kind="stable")
figure, ax = plt.subplots(figsize=(WIDTH, 1.4 + 0.15 * len(spans)))
ax.barh(spans.index, spans["max"] + 1 - spans["min"], left=spans["min"], color="#CCCCCC", label="Not used")
trained = spans.loc[list(history.countries), "min"]
ax.barh(trained.index, protocol.origin + 1 - trained, left=trained, color="#56B4E9", label="Training")
ax.barh(list(test.countries), protocol.horizon, left=protocol.origin + 1, color="#D55E00", label="Scored")
ax.axvline(protocol.origin + 1, color=OBSERVED, linewidth=0.8)
ax.set(xlabel="Year", ylim=(len(spans) - 0.4, -0.6))
ax.tick_params(axis="y", labelsize=8)
legend_above(figure)
study.figure(
    "data_coverage", figure, "The years that each series covers, and what the main test does with them."
)

# %% [markdown]
# ## Zeros and gaps
#
# A cell with no deaths is data: its rate is zero, and it is scored as zero. But the networks work on log
# rates, so in training a zero needs a stand-in. The paper uses an unstated small number. We use half a death
# over the exposure, which lies just below the rates that could have been observed and so makes no outlier.
#
# A cell with no record, or with nobody alive in it, is missing. It is masked, and never scored.


# %%
def count_cells(part):
    """Cells from each population's first year to its last, and how many are missing or zero."""
    seen = part.observed.any(axis=2)
    within = (seen.cumsum(axis=1) > 0) & (seen[:, ::-1].cumsum(axis=1)[:, ::-1] > 0)
    cells = int(within.sum()) * len(part.ages)
    missing, zeros = cells - part.observed.sum(), (part.rate == 0).sum()
    return {"populations": len(part.populations), "cells": cells, "missing": missing, "zero_deaths": zeros}


counts = pd.DataFrame([{"part": "Training"} | count_cells(history), {"part": "Scored"} | count_cells(test)])
study.table(
    "data_cells", counts, "Cells that the networks train on, and cells that every model is scored on."
)

# %% [markdown]
# ## The scores
#
# With forecasts $\hat m$ of the observed rates $m$ in $N$ cells, the paper measures
#
# $$
# \mathrm{MSE} = \frac1N \sum (\hat m - m)^2, \qquad
# \mathrm{MAE} = \frac1N \sum |\hat m - m|, \qquad
# \mathrm{MdAPE} = \operatorname{median} \frac{|\hat m - m|}{m},
# $$
#
# $$\mathrm{Deviance} = \frac2N \sum D \left( \log\frac{m}{\hat m} + \frac{\hat m}{m} - 1 \right).$$
#
# They ask different things. MSE and MAE are ruled by the oldest ages, where rates are high. MdAPE is
# relative, and treats all cells alike. The Poisson deviance weighs a cell by its deaths, so large countries
# rule it.
#
# No forecast can score zero. If deaths are Poisson, a rate has variance $m / E$ around its true value, and
# even a forecaster who knew that value would have an MSE of about the mean of $m / E$.

# %%
noise = test.to_frame().eval("variance = rate / exposure")
shares = noise.groupby(["country", "sex"])["variance"].sum().nlargest(2) / noise["variance"].sum()
study.say(
    f"That floor is **{amount('mse', noise['variance'].mean())}** here, and {shares.sum():.0%} of it comes "
    f"from just two populations, {population_names(shares.reset_index())}. Exposures in the scored cells run "
    f"from {np.nanmin(test.exposure):,.0f} to {np.nanmax(test.exposure):,.0f} person-years."
)

# %% [markdown]
# ## The plan
#
# Scaling, tuning and training see the years up to the origin alone. One caution applies to any study that
# repeats a published test: its results were known when we chose each network's design and the settings
# outside its grid. Notebook 8 therefore moves the origin.

# %%
test_years = f"{test.years[0]}-{test.years[-1]}"
steps = {
    "Prepare": [
        ("Read", f"deaths and exposures\nof {counted(len(panel.populations), 'population')}"),
        ("Cut at the origin", f"keep the years to {protocol.origin};\nset {test_years} aside"),
        ("Make samples", "take logs, and scale\nby the training years"),
    ],
    "Learn": [
        ("Tune", "cross-validate each setting;\nkeep the lowest error"),
        ("Bag", "train each member on\nits own bootstrap sample"),
        ("Learn the noise", "fit one more network\nto the squared residuals"),
    ],
    "Test": [
        ("Forecast", f"rates and 95% intervals\nfor {test_years}"),
        (
            "Score",
            f"open the test years: {len(test.populations)}\npopulations, ages {test.ages[0]}-{test.ages[-1]}",
        ),
        ("Compare", "with Lee-Carter and the other\nbaselines, on the same cells"),
    ],
}
study.figure("figure03_process", plot_steps(steps), "Figure 3. From the data to the scores of a network.")

# %% [markdown]
# ## Against the paper
#
# The paper used the Human Mortality Database as it stood in July 2019, and the database revises past years,
# so small differences are to be expected throughout. The paper does not list its populations either. It
# counts those with complete data, and the profile's list is chosen to match its counts.

# %%
claims = []
for name, first_year, published in [("main", 1987, 54), ("robustness", 1977, 50)]:
    scored = study.protocol(name).scored_data(study.panel, years=(first_year, 2016))
    complete = int(scored.observed.all(axis=(1, 2)).sum())
    text = f"The populations of the {name} test have data for every year of {first_year}-2016"
    holds = None if study.simulated else complete == len(scored.populations) == published
    claims.append(Claim(text, f"{published} populations", f"{complete} of {len(scored.populations)}", holds))
study.claims("claims_01_data", "Schnürch and Korn (2022)", claims)

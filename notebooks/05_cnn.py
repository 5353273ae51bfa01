# %% [markdown]
# # A convolutional network
#
# A mortality surface is a picture, and its stripes and streaks are local patterns. Convolutional neural
# networks (CNNs) were made to find such patterns. Can one look at the last ten years, and draw the next?
#
# This is the model that Schnürch and Korn (2022) propose, in their section 2.1. We build it, and then ask a
# simple regression what it has learned.

# %% tags=["parameters"]
profile = "demo"

# %%
import numpy as np
import pandas as pd

from mortlab.evaluation.scores import POINT_SCORES, score_table
from mortlab.plots.style import population_label
from mortlab.plots.surface import plot_surface
from mortlab_study.ensembles import show_tuning, training_table
from mortlab_study.figures.diagrams import cnn_layers, plot_layers
from mortlab_study.figures.learning import plot_learning_curves
from mortlab_study.figures.surrogate import plot_surrogates
from mortlab_study.notebook import Claim, Study
from mortlab_study.prose import compared, leader, listed, score_name
from mortlab_study.surrogate import fit_surrogate

study = Study(profile)
protocol, typical = study.protocol("main"), tuple(study.params["spotlight"]["typical"])
model = study.model(protocol.models["cnn"])

# %% [markdown]
# ## The input is a picture
#
# A sample is one population's log rates at all ages in ten consecutive years. Its target is the year after.
# Sliding this window along every population's history gives the training set, and each pixel is then
# standardised by its mean and standard deviation over that set.
#
# The network is told neither country, sex nor year. It can therefore forecast a population that it has never
# seen.

# %%
window = study.panel.select(ages=protocol.pool_ages, years=(protocol.origin - 9, protocol.origin))
caption = (
    f"Figure 1. One input: the death rates of {population_label(typical)} in the ten years to the origin."
)
study.figure("figure01_input_matrix", plot_surface(window, typical, size=5), caption)

# %% [markdown]
# ## The layers
#
# A *convolution* slides a small filter $w$ over the picture $X$, and marks where it finds its pattern:
#
# $$Y_{x,t} = \max\Big(0,\; b + \sum_{u=0}^{2} \sum_{v=0}^{2} w_{u,v}\, X_{x+u,\,t+v}\Big).$$
#
# The same nine weights serve every age and year, so a filter that has learned to see a cohort's diagonal at
# 60 also sees it at 80. Each filter makes one map. *Pooling* averages each 2×2 block of a map, and dense
# layers turn what is left into a forecast.

# %%
fitted = study.fit(protocol, "cnn")
study.figure(
    "figure02_architecture",
    plot_layers(cnn_layers(fitted.network)),
    "Figure 2. The trained CNN, with each layer's output as ages × years × maps, or as a number of units.",
)

# %% [markdown]
# The paper's drawing shows one round of convolution and pooling, and 30 outputs. Its chosen network has two
# rounds, as ours does. We put out every age, since a forecast has to be fed back in to reach the year after.
#
# The last layer is linear. With $Z^i_t$ for the values of the layer before it,
#
# $$\log \hat m^i_{x,t} = b_x + \sum_j W_{x,j}\, Z^i_{t,j}.$$
#
# This is a Lee-Carter model with many factors, whose age effects are common to all populations. What is new
# is that the indices $Z$ are computed from the recent past, instead of being fitted and then extended by a
# random walk.
#
# ## Training
#
# Tuning and bagging are as for the FFNN, and forecasts are recursive as for the LSTM. The activation, the
# kind of pooling and the loss, which is the absolute error, are our choices: the paper's are in its
# supplement.

# %% tags=["approximate"]
study.table("cnn_training", training_table(model, fitted), "How the CNN was trained, here and in the paper.")
study.save_table("cnn_tuning", fitted.tuning())
show_tuning(study, model, fitted)
figure = plot_learning_curves(fitted.learning_curves(), "cnn", "MAE of scaled log rates")
study.figure("cnn_learning", figure, "The training loss of each member.")

# %% tags=["approximate"]
scores = score_table(study.cells(protocol, ["lc10", "lc20", "cnn"]), POINT_SCORES, "lc10")
study.table("cnn_scores", scores, "The CNN against Lee-Carter, out of sample.", bold_best=True)
ours = scores.set_index("model")
study.say(
    f"The CNN's MSE is {compared(ours.mse['cnn'], ours.mse['lc10'])} LC10's, its MdAPE "
    f"{compared(ours.mdape['cnn'], ours.mdape['lc10'])} LC10's, and its deviance "
    f"{compared(ours.deviance['cnn'], ours.deviance['lc10'])} LC10's. The next notebook takes these apart."
)

# %% [markdown]
# ## What has it learned?
#
# Thousands of weights cannot be read. A *global surrogate* is a simple model fitted to the network's own
# fitted rates, whose coefficients can:
#
# $$\log \hat m^{c,g}_{x,t} = \beta_0 + \beta_x + \beta_g + \beta_c + \beta\, t + \text{error}.$$
#
# Age, sex and country are factors, and the year is a number. We fit it by least squares at the scored ages. A
# country's effect then depends on which years its records cover, so we fit a second one to recent years
# alone, as the paper suggests.

# %% tags=["approximate"]
all_ages = fitted.fitted_rates()
rates = all_ages[all_ages["age"].between(*protocol.ages)]
recent_from = study.params["surrogate"]["recent_from"]
whole, recent = fit_surrogate(rates), fit_surrogate(rates[rates["year"] >= recent_from])
surrogates = {f"{rates['year'].min()}-{protocol.origin}": whole, f"{recent_from}-{protocol.origin}": recent}
caption = (
    "Figure 4. Coefficients of log-linear surrogates of the CNN, fitted to all years and to recent ones."
)
study.figure("figure04_surrogate", plot_surrogates(surrogates), caption)

ages, everywhere = f"{protocol.ages[0]}-{protocol.ages[1]}", fit_surrogate(all_ages)
rows = [(ages, years, fit) for years, fit in surrogates.items()]
rows.append((f"{fitted.ages[0]}-{fitted.ages[-1]}", rows[0][1], everywhere))
table = pd.DataFrame(
    {"ages": ages, "years": years, "r_squared": fit.r_squared, "male": fit.sex["male"], "year": fit.year}
    for ages, years, fit in rows
)
columns = {
    "r_squared": ("R²", 1, 4),
    "male": ("Effect of male sex", 1, 3),
    "year": ("Effect of a year", 1, 4),
}
study.table("cnn_surrogate", table, "How well each surrogate describes the CNN's fitted log rates.", columns)

slope, linearity = (
    np.polyfit(whole.age.index, whole.age, 1)[0],
    np.corrcoef(whole.age.index, whole.age)[0, 1] ** 2,
)
study.say(
    f"The first surrogate has **R² = {whole.r_squared:.4f}**; the paper has 0.9698. By its account, a year "
    f"of age changes the CNN's rates by {np.expm1(slope):+.1%}, being male by "
    f"{np.expm1(whole.sex['male']):+.0%}, and a calendar year by {np.expm1(whole.year):+.2%}, or "
    f"{np.expm1(recent.year):+.2%} since {recent_from}. In those recent years the lowest country effects are "
    f"{listed(recent.country.nsmallest(2).index)}, and the highest "
    f"{listed(recent.country.nlargest(2).index)}."
)

# %% [markdown]
# The network was never told the sex, the year or the country: whatever it shows of them, it read off the
# rates. A surrogate describes behaviour in sample, though, and is no evidence that the forecasts are good.
#
# ## Against the paper
#
# These verdicts are on the network as this profile trains it, which the first table sets beside the paper's.

# %% tags=["approximate"]
claims = [
    Claim(
        "The CNN has a lower MSE, MAE and MdAPE than LC10 and LC20",
        "noticeably lower",
        "; ".join(f"{score_name(s)}: {leader(scores, s, 'cnn')}" for s in ("mse", "mae", "mdape")),
        (ours[["mse", "mae", "mdape"]].idxmin() == "cnn").all(),
    ),
    Claim(
        "A log-linear surrogate describes the CNN's fitted rates well (R² above 0.95)",
        "0.9698",
        f"{whole.r_squared:.4f}; {recent.r_squared:.4f} on the years from {recent_from}",
        whole.r_squared > 0.95,
    ),
    Claim(
        "The surrogate's log rates rise linearly with age, fall with time, and are higher for males",
        "all three",
        f"{slope:+.3f} a year of age (R² {linearity:.3f}), {whole.year:+.4f} a year, "
        f"{whole.sex['male']:+.2f} for males",
        slope > 0 and linearity > 0.98 and whole.year < 0 < whole.sex["male"],
    ),
]
study.claims("claims_05_cnn", "Schnürch and Korn (2022)", claims)

# %% [markdown]
# # A convolutional network
#
# A mortality surface is a picture, and its stripes and streaks are local patterns. Convolutional neural
# networks (CNNs) were made to find such patterns. Can one look at the last ten years, and draw the next?
#
# This is the model that Schnürch and Korn (2022) propose, in their sections 2.1, 2.2 and 4.1. You will learn
#
# - how a surface is cut into pictures, and what a convolution does to them;
# - how to write the CNN in Keras, fit it, and forecast with it by recursion;
# - how many networks an ensemble needs, and how to ask what it has learned.

# %% tags=["parameters"]
profile = "demo"

# %% tags=["setup"]
import keras
import numpy as np
import pandas as pd
from keras import layers

from mortlab.evaluation import POINT_SCORES, score_table, summarise
from mortlab.plots import plot_surface
from mortlab_study.ensembles import scores_by_size, show_convergence, show_tuning, training_table
from mortlab_study.figures.diagrams import cnn_layers, plot_layers
from mortlab_study.figures.ensemble_size import ensemble_size_plot
from mortlab_study.figures.learning import plot_learning_curves
from mortlab_study.figures.surrogate import plot_surrogates
from mortlab_study.notebook import Study
from mortlab_study.prose import NOT_BLIND, compared
from mortlab_study.surrogate import fit_surrogate

study = Study(profile)
protocol, typical = study.protocol("main"), tuple(study.params["spotlight"]["typical"])
model = study.model(protocol.models["cnn"])  # the library's settings
fitted = study.fit(protocol, "cnn")  # and its trained networks, from the cache
history = protocol.training_data(study.panel, model)  # ages 0-100, and no year after the origin
keras.utils.set_random_seed(study.seed)

# %% [markdown]
# ## A sample is a picture
#
# The input is one population's log rates at all ages in ten consecutive years, a *window*. The target is the
# year after. The network is told neither country, sex nor year, so it can forecast a population that it has
# never seen.

# %%
figure = plot_surface(history.select(years=(protocol.origin - 9, None)), typical, size=5)
study.figure("figure01_input_matrix", figure, "Figure 1. One input: ten years of rates, at all ages.")

# %% [markdown]
# Sliding the window along every population's history gives the training set. We start from the array `log_m`
# of [notebook 1](01_data.ipynb). A window never spans a missing year. An odd missing age is filled from its
# neighbours in the window, but never in the target.

# %%
log_m = history.log_rate()  # [population, year, age]
windows, targets = [], []
for surface in log_m:
    filled = pd.DataFrame(surface.T).interpolate(limit_direction="both").to_numpy()  # [age, year]
    for t in range(10, len(surface)):
        if np.isfinite(filled[:, t - 10 : t + 1]).all():
            windows.append(filled[:, t - 10 : t])
            targets.append(surface[t])
windows, targets = np.array(windows), np.array(targets)
print(windows.shape, "= [sample, age, year]")

# %% [markdown]
# Each pixel of the input, and each age of the target, is then *standardised*: we subtract its mean over the
# training set and divide by its standard deviation. The network sees how a population differs from the usual
# one, and need not learn the age curve itself.

# %%
x_mean, x_sd = windows.mean(axis=0), windows.std(axis=0)
y_mean, y_sd = np.nanmean(targets, axis=0), np.nanstd(targets, axis=0)
X, Y = (windows - x_mean) / x_sd, (targets - y_mean) / y_sd

_, _, (library_X, library_Y) = model.training_set(history)
np.testing.assert_allclose(X.reshape(len(X), -1), library_X, atol=1e-5)
np.testing.assert_allclose(Y, library_Y, atol=1e-5)

# %% [markdown]
# ## The layers
#
# A *convolution* slides a small *filter* $w$ over the picture $X$, and marks where it finds its pattern:
#
# $$M_{x,t} = \max\Big(0,\; b + \sum_{u=0}^{2} \sum_{v=0}^{2} w_{u,v}\, X_{x+u,\,t+v}\Big).$$
#
# The same nine weights serve every age and year, so a filter that has learned to see a cohort's diagonal at
# 60 also sees it at 80. Each filter makes one *map* $M$, and $\max(0, \cdot)$ is called ReLU. *Pooling*
# averages each 2×2 block of a map. After two rounds of both, *dense* layers, in which every unit sees all the
# units before it, turn what is left into a forecast.


# %%
def build_cnn(filters=10, dense=50):  # the sizes in the paper's Figure 2
    return keras.Sequential(
        [
            keras.Input((101, 10)),
            layers.Reshape((101, 10, 1)),  # a picture with one colour
            layers.Conv2D(filters, 3, activation="relu"),
            layers.AveragePooling2D(2),
            layers.Conv2D(filters, 3, activation="relu"),
            layers.AveragePooling2D(2),
            layers.Flatten(),
            layers.Dense(dense, activation="relu"),
            layers.Dense(101),
        ]
    )


net = build_cnn(fitted.network.filters, fitted.network.dense)  # the sizes that this profile uses
caption = (
    "Figure 2. The picture shrinks to a few numbers, and grows back to a year. Sizes are ages × years × maps."
)
study.figure("figure02_architecture", plot_layers(cnn_layers(fitted.network)), caption)

# %% [markdown]
# The paper's network puts out ages 60-89. We put out every age, since a forecast has to be fed back in to
# reach the year after. ReLU and pooling by averages are our choices too: the paper's are in a supplement that
# we do not have.
#
# The last layer is linear. With $Z^i_t$ for the values of the layer before it, and the scaling undone,
#
# $$\log \hat m^i_{x,t} = b_x + \sum_j W_{x,j}\, Z^i_{t,j}.$$
#
# This is a Lee-Carter model with many factors, whose age effects are common to all populations. What is new
# is that the indices $Z$ are computed from the recent past, instead of being extended by a random walk.
#
# ## One fit
#
# Our *loss* is the mean absolute error of the standardised targets, which the noisy rates of small countries
# sway less than a squared error. The optimiser, Adam, takes a *batch* of samples at a time, and moves every
# weight a little way down the slope of their loss. The *learning rate* says how far. One pass through the
# samples is an *epoch*.

# %% tags=["approximate"]
whole = np.isfinite(Y).all(axis=1)  # the library also uses the others, and masks their missing targets
net.compile(keras.optimizers.Adam(0.005), loss="mae")
losses = net.fit(X[whole], Y[whole], batch_size=32, epochs=5, verbose=0).history["loss"]
print(f"Mean absolute error: {losses[0]:.1f} in the first epoch, {losses[-1]:.1f} in the last")

# %% [markdown]
# The library trains the same network faster, in a layout that suits the processor. It is the same function:
# on our weights it gives our outputs.

# %%
flat = np.concatenate([weights.ravel() for weights in net.get_weights()])
np.testing.assert_allclose(fitted.network.predict(flat, library_X[:200]), net(X[:200]), atol=1e-4)

# %% [markdown]
# ## Forecasting by recursion
#
# The network sees one year ahead. To go further, we append its forecast to the window, drop the oldest year,
# and ask again. With the weights of the library's first network, this loop gives that network's forecast.


# %%
def next_year(net, window):
    return y_mean + y_sd * net(((window - x_mean) / x_sd)[None]).numpy()[0]


net.set_weights(fitted.keras_weights(0))
population = history.position(*typical)

window, path = log_m[population, -10:].T, []
for _ in range(protocol.horizon):
    path.append(next_year(net, window))
    window = np.column_stack([window[:, 1:], path[-1]])

with study.running():
    first = fitted.subset([0]).forecast(protocol.horizon)
np.testing.assert_allclose(np.exp(path), first.rate[first.position(*typical)], rtol=1e-3)

# %% [markdown]
# ## The full ensemble
#
# The paper's CNN is an *ensemble*, the average of many such networks, its *members*.
# [Notebook 7](07_intervals.ipynb) builds one. Their settings are chosen by cross-validation on the training
# years, as in [notebook 3](03_ffnn.ipynb). *Annealing*, the share of the learning rate that is given up as
# training goes on, is chosen by forecasting the last training years from the earlier ones.

# %% tags=["approximate"]
study.table("cnn_training", training_table(model, fitted), "How the CNN was trained, here and in the paper.")
study.save_table("cnn_tuning", fitted.tuning())
show_tuning(study, model, fitted)

# %% [markdown]
# Was it trained to the end? It was if twice the epochs gain under 2%.

# %% tags=["approximate"]
show_convergence(study, "cnn", fitted)
figure = plot_learning_curves(fitted.learning_curves(), "cnn", "MAE of scaled log rates")
study.figure("cnn_learning", figure, "Training lowers each member's loss, fastest at the start.")

# %% tags=["approximate"]
cells = study.cells(protocol, ["lc10", "lc20", "cnn"])
scores = score_table(cells, POINT_SCORES, "lc10")
study.table("cnn_scores", scores, f"The CNN against Lee-Carter. {NOT_BLIND}", bold_best=True)

# %% [markdown]
# ## How many members?
#
# Each member's luck averages out only slowly, so a small ensemble's score is partly a matter of its seed. We
# score the first few members, then more and more of them. Where the curve still jumps about, a lead of that
# size over another model means nothing.

# %% tags=["approximate"]
by_size = scores_by_size(study, protocol, "cnn")
study.table("ensemble_size", by_size, f"The CNN's scores by the number of members. {NOT_BLIND}")
figure = ensemble_size_plot(by_size, summarise(cells.query("model == 'lc10'")).iloc[0])
for ax in figure.axes:
    ax.minorticks_off()
    ax.set_xticks(by_size["members"].iloc[[0, len(by_size) // 2, -1]])
study.figure("ensemble_size", figure, "A score depends on how many members are averaged.")

# %% [markdown]
# ## What has it learned?
#
# Thousands of weights cannot be read. A *global surrogate* is a simple model, fitted to the network's own
# fitted rates, whose coefficients can:
#
# $$\log \hat m = \beta_0 + \beta_\mathrm{age} + \beta_\mathrm{sex} + \beta_\mathrm{country} + \beta\, t.$$
#
# We fit it by least squares at the scored ages. A country's effect then depends on which years its records
# cover, so we fit a second one to recent years alone, as the paper suggests.

# %% tags=["approximate"]
rates = fitted.fitted_rates().query("@protocol.ages[0] <= age <= @protocol.ages[1]")
starts = rates["year"].min(), study.params["surrogate"]["recent_from"]
surrogates = {f"{start}-{protocol.origin}": fit_surrogate(rates[rates["year"] >= start]) for start in starts}

caption = "Figure 4. The CNN was told no sex, year or country, yet its fitted rates carry their effects."
study.figure("figure04_surrogate", plot_surrogates(surrogates), caption)
rows = [(years, fit.r_squared, fit.sex["male"], fit.year) for years, fit in surrogates.items()]
table = pd.DataFrame(rows, columns=["years", "r_squared", "male", "year"])
headings = {"r_squared": ("R²", 1, 3), "male": ("Effect of male sex", 1, 2), "year": ("Of a year", 1, 4)}
study.table(
    "cnn_surrogate", table, "R² is the share of the CNN's variance that a surrogate explains.", headings
)

# %% [markdown]
# Any model that fits the past would show such effects. A surrogate can reveal nonsense, but it is no evidence
# that the forecasts are good.
#
# ## What we found

# %% tags=["setup", "approximate"]
total, larger = scores.set_index("model"), by_size["mdape"].iloc[len(by_size) // 2 - 1 :]
study.say(
    f"- The CNN's MSE is {compared(total.mse['cnn'], total.mse['lc10'])} LC10's, and its MdAPE is "
    f"{compared(total.mdape['cnn'], total.mdape['lc10'])} LC10's.\n"
    f"- With {by_size['members'][larger.index[0]]} to {fitted.size:,} members, its MdAPE lies between "
    f"{larger.min():.1f}% and {larger.max():.1f}%."
)

# %% [markdown]
# ## Verdicts

# %% tags=["approximate"]
study.verdicts("05_cnn")

# %% [markdown]
# ## Exercises
#
# **1.** Compute the first map of the first convolution in NumPy, from the equation above, and check it
# against Keras.

# %% tags=["solution"]
convolution = net.layers[1]
w, b = convolution.get_weights()  # w is [age, year, colour, filter]
total = sum(w[u, v, 0, 0] * X[0, u : u + 99, v : v + 8] for u in range(3) for v in range(3))
np.testing.assert_allclose(np.maximum(0, b[0] + total), convolution(X[:1, ..., None])[0, ..., 0], atol=1e-4)

# %% [markdown]
# **2.** Lower every rate in a window by 10%. If the network had learned "next year is like the last few", its
# forecast would fall by 10% too. Does it, at ages 60-89? What if the rates are lowered by 70%, far below any
# that it has seen?

# %% tags=["solution", "approximate"]
window = log_m[population, -10:].T
for cut in (0.1, 0.7):
    shift = next_year(net, window + np.log(1 - cut)) - next_year(net, window)
    print(f"Input lower by {cut:.0%}: forecast lower by {-np.expm1(shift[60:90].mean()):.0%}")

# %% [markdown]
# ## References
#
# - LeCun, Y. and others (1989). Backpropagation applied to handwritten zip code recognition. *Neural
#   Computation* 1(4), 541-551.
# - Perla, F., Richman, R., Scognamiglio, S. and Wüthrich, M. V. (2021). Time-series forecasting of mortality
#   rates using deep learning. *Scandinavian Actuarial Journal* 2021(7), 572-598.
# - Schnürch, S. and Korn, R. (2022). Point and interval forecasts of death rates using neural networks.
#   *ASTIN Bulletin* 52(1), 333-360.
#
# [Next: point forecasts compared](06_comparison.ipynb)

# %% [markdown]
# # A feed-forward network
#
# Lee-Carter fixes a formula, and fits each population alone. What if we fix no formula, and let one network
# learn the death rate of every population at once?
#
# That is the idea of Richman and Wüthrich (2021), whose feed-forward neural network (FFNN) is the first of
# the three in Schnürch and Korn (2022). We also meet the recipe by which all three are tuned and trained.

# %% tags=["parameters"]
profile = "demo"

# %%
from mortlab.evaluation.scores import POINT_SCORES, score_table, summarise
from mortlab.plots.style import population_label
from mortlab_study.ensembles import show_tuning, training_table
from mortlab_study.figures.learning import plot_learning_curves
from mortlab_study.figures.scores import plot_scores
from mortlab_study.figures.trajectories import plot_trajectories
from mortlab_study.notebook import Claim, Study
from mortlab_study.prose import amount, compared, leader

study = Study(profile)
protocol, spotlight = study.protocol("main"), study.params["spotlight"]
model = study.model(protocol.models["ffnn"])

# %% [markdown]
# ## The model
#
# A training sample is one cell. Its year $t$ enters as a number. Its age $x$, sex $g$ and country $c$ are
# categories, and each is looked up in a table of learned vectors, an *embedding*:
#
# $$z_0 = \big(t,\; e_\text{age}(x),\; e_\text{sex}(g),\; e_\text{country}(c)\big), \qquad
# z_l = \phi(W_l z_{l-1} + b_l), \qquad \log \hat m = \text{output}(z_L).$$
#
# An embedding plays the part of Lee-Carter's $a_x$ and $b_x$, but the layers are free to mix age, time and
# place in any way. Each layer is followed by batch normalisation and dropout, and the last one sees $z_0$
# again. The year and the log rate are both scaled by their range in the training data.
#
# To forecast, we simply ask for a later year. The network never sees recent rates as an input, so nothing
# ties its forecast to the last observation.

# %% tags=["approximate"]
fitted = study.fit(protocol, "ffnn")
network = fitted.network
study.say(f"Here there are {network.layers} layers of {network.width} {network.activation} units.")
study.table(
    "ffnn_training", training_table(model, fitted), "How the FFNN was trained, here and in the paper."
)

# %% [markdown]
# The paper's own settings are in a supplement that we do not have. We start from Richman and Wüthrich's
# design, which has five layers of 128 units and trains for 50 epochs.
#
# ## Tuning and bagging
#
# **Tuning.** The training samples are dealt at random into folds. Each candidate setting is trained without
# one fold and scored on it, and the lowest mean squared error wins. No year after the origin takes part.

# %% tags=["approximate"]
study.save_table("ffnn_tuning", fitted.tuning())
show_tuning(study, model, fitted)

# %% [markdown]
# Random folds test how well a network fills gaps among the years it knows. That is not quite forecasting, but
# it is the paper's method, and it uses all the data.
#
# **Bagging.** Two runs of one network end in different places. So we train $N$ members, each from its own
# random start on its own bootstrap sample, and average their log rates:
#
# $$\hat f(z) = \frac1N \sum_{k=1}^N \hat f_k(z).$$
#
# Their disagreement will give us prediction intervals in notebook 7.

# %%
figure = plot_learning_curves(fitted.learning_curves(), "ffnn", "MSE of scaled log rates")
study.figure("ffnn_learning", figure, "The training loss of each member.")

# %% [markdown]
# ## Its forecasts

# %%
typical = tuple(spotlight["typical"])
forecasts = [study.forecast(protocol, label) for label in ("ffnn", "lc20")]
study.figure(
    "ffnn_forecasts",
    plot_trajectories(forecasts, study.panel, [typical], spotlight["ages"], bands=False),
    f"Forecasts for {population_label(typical)}. The dotted line marks the origin.",
)

# %% tags=["approximate"]
cells = study.cells(protocol, ["lc10", "lc20", "ffnn"])
scores = score_table(cells, POINT_SCORES, "lc10")
study.table("ffnn_scores", scores, "The FFNN against Lee-Carter, out of sample.", bold_best=True)
study.figure("ffnn_errors", plot_scores(cells, "mdape", ["age", "horizon"]), "MdAPE by age and by horizon.")

ours = scores.set_index("model")
by_horizon = summarise(cells, ["model", "horizon"]).set_index(["model", "horizon"])["mdape"]
young, old = (
    summarise(cells[ages], "model").set_index("model")["mdape"]
    for ages in (cells["age"] < 70, cells["age"] >= 80)
)
study.say(
    f"The FFNN's MSE is {compared(ours.mse['ffnn'], ours.mse['lc10'])} LC10's, and its MdAPE is "
    f"{compared(ours.mdape['ffnn'], ours.mdape['lc10'])} LC10's. MSE is ruled by the oldest ages: the "
    f"FFNN's MdAPE is {amount('mdape', old['ffnn'])} from age 80, and {amount('mdape', young['ffnn'])} below "
    "70.\n\n"
    f"One year ahead its MdAPE is {amount('mdape', by_horizon['ffnn', 1])}, against LC10's "
    f"{amount('mdape', by_horizon['lc10', 1])}. After {protocol.horizon} years it is "
    f"{amount('mdape', by_horizon['ffnn', protocol.horizon])}, against "
    f"{amount('mdape', by_horizon['lc10', protocol.horizon])}."
)

# %% [markdown]
# ## Against the paper
#
# These verdicts are on the network as this profile trains it, which the first table sets beside the paper's.

# %% tags=["approximate"]
growth = by_horizon[:, protocol.horizon] - by_horizon[:, 1]
claims = [
    Claim(
        "The FFNN has a lower MSE and MAE than LC10 and LC20",
        "noticeably lower",
        f"MSE: {leader(scores, 'mse', 'ffnn')}; MAE: {leader(scores, 'mae', 'ffnn')}",
        (ours[["mse", "mae"]].idxmin() == "ffnn").all(),
    ),
    Claim(
        "The FFNN's MdAPE is no better than LC10's",
        "rather high",
        f"{amount('mdape', ours.mdape['ffnn'])} against {amount('mdape', ours.mdape['lc10'])}",
        ours.mdape["ffnn"] >= ours.mdape["lc10"],
    ),
    Claim(
        "The FFNN is worse than LC20 below age 70, and better from 80 (MdAPE)",
        "poor when young, good above 80",
        f"{young['ffnn']:.1f}% against {young['lc20']:.1f}%, and {old['ffnn']:.1f}% against "
        f"{old['lc20']:.1f}%",
        young["ffnn"] > young["lc20"] and old["ffnn"] < old["lc20"],
    ),
    Claim(
        "The FFNN's error grows more slowly with the horizon than LC20's (MdAPE)",
        "more slowly",
        f"{growth['ffnn']:+.1f} points against {growth['lc20']:+.1f}",
        growth["ffnn"] < growth["lc20"],
    ),
]
study.claims("claims_03_ffnn", "Schnürch and Korn (2022)", claims)

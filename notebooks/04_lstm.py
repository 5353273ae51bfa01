# %% [markdown]
# # A recurrent network
#
# The feed-forward network knows a cell only by its labels. A forecaster would rather look at how rates have
# been moving lately. Does a network do better if it reads the last ten years, one after another?
#
# Schnürch and Korn (2022) take the long short-term memory network (LSTM) of Richman and Wüthrich (2019), and
# train it on all populations together. They call it "RNN".

# %% tags=["parameters"]
profile = "demo"

# %%
import numpy as np

from mortlab.evaluation.scores import POINT_SCORES, score_table, summarise
from mortlab.plots.style import population_label
from mortlab_study.ensembles import show_tuning, training_table
from mortlab_study.figures.learning import plot_learning_curves
from mortlab_study.figures.scores import plot_scores
from mortlab_study.figures.trajectories import plot_trajectories
from mortlab_study.notebook import Claim, Study
from mortlab_study.prose import amount, compared, listed, ranking

study = Study(profile)
protocol, spotlight = study.protocol("main"), study.params["spotlight"]
model = study.model(protocol.models["lstm"])

# %% [markdown]
# ## The model
#
# To predict age $x$ in year $t$, the network reads ten vectors, each one year's log rates at five
# neighbouring ages:
#
# $$u_s = (\log m_{x-2,s}, \dots, \log m_{x+2,s}), \qquad s = t-10, \dots, t-1.$$
#
# It carries a memory $c_s$ and an output $h_s$ from year to year. Three *gates*, each a learned function of
# $u_s$ and $h_{s-1}$, decide what to forget ($f$), what to let in ($i$) and what to show ($o$):
#
# $$c_s = f_s \odot c_{s-1} + i_s \odot \tanh(W u_s + U h_{s-1} + b), \qquad h_s = o_s \odot \tanh c_s.$$
#
# Several such layers are stacked. The last output, joined by the sex, gives $-\log \hat m_{x,t}$ through one
# exponential unit. The network is told neither the country, the year nor the age, so it has to learn one rule
# for how rates move anywhere.

# %% tags=["approximate"]
fitted = study.fit(protocol, "lstm")
study.say(f"Here the layers have {listed(fitted.network.units)} units.")
study.table(
    "lstm_training", training_table(model, fitted), "How the LSTM was trained, here and in the paper."
)

# %% [markdown]
# Tuning and bagging are as in the last notebook. Every cell is a sample of ten steps, which makes this the
# dearest of the three networks to train. The paper's ensemble is small for that reason.

# %% tags=["approximate"]
study.save_table("lstm_tuning", fitted.tuning())
show_tuning(study, model, fitted)
figure = plot_learning_curves(fitted.learning_curves(), "lstm", "MSE of log rates")
study.figure("lstm_learning", figure, "The training loss of each member.")

# %% [markdown]
# ## Forecasting by recursion
#
# The network sees one year ahead. To go further, we append its forecast to the window, drop the oldest year,
# and ask again. After ten steps it reads nothing but its own output, and a small bias in one step has been
# added ten times.

# %%
typical = tuple(spotlight["typical"])
forecasts = [study.forecast(protocol, label) for label in ("lstm", "lc20")]
study.figure(
    "lstm_forecasts",
    plot_trajectories(forecasts, study.panel, [typical], spotlight["ages"], bands=False),
    f"Forecasts for {population_label(typical)}. The dotted line marks the origin.",
)

# %% tags=["approximate"]
cells = study.cells(protocol, ["lc10", "lc20", "ffnn", "lstm"])
scores = score_table(cells, POINT_SCORES, "lc10")
study.table("lstm_scores", scores, "The LSTM against the models so far, out of sample.", bold_best=True)
study.figure("lstm_errors", plot_scores(cells, "mdape", ["age", "horizon"]), "MdAPE by age and by horizon.")

ours = scores.set_index("model")
by_horizon = summarise(cells, ["model", "horizon"]).set_index(["model", "horizon"])["mdape"]
own = cells[(cells["model"] == "lstm") & (cells["observed"] > 0)]
bias = np.log(own["rate"] / own["observed"]).groupby(own["horizon"]).median()
study.say(
    f"The LSTM's MSE is {compared(ours.mse['lstm'], ours.mse['lc10'])} LC10's, and "
    f"{compared(ours.mse['lstm'], ours.mse['ffnn'])} the FFNN's. Its MdAPE goes from "
    f"{amount('mdape', by_horizon['lstm', 1])} in the first year to "
    f"{amount('mdape', by_horizon['lstm', protocol.horizon])} in the last. Over the same years its median "
    f"log error, which shows bias, goes from {bias.iloc[0]:+.3f} to {bias.iloc[-1]:+.3f}; above zero, it "
    "forecasts too many deaths."
)

# %% [markdown]
# ## Against the paper
#
# These verdicts are on the network as this profile trains it, which the first table sets beside the paper's.

# %% tags=["approximate"]
growth = by_horizon[:, protocol.horizon] - by_horizon[:, 1]
claims = [
    Claim(
        "The LSTM forecasts about as well as Lee-Carter (an MSE within 20% of LC10's or LC20's)",
        "similar",
        ranking(scores[scores["model"] != "ffnn"], "mse"),
        (abs(ours.mse["lstm"] / ours.mse[["lc10", "lc20"]] - 1) < 0.2).any(),
    ),
    Claim(
        "The LSTM has a higher MSE than the FFNN",
        "noticeably higher",
        f"{amount('mse', ours.mse['lstm'])} against {amount('mse', ours.mse['ffnn'])}",
        ours.mse["lstm"] > ours.mse["ffnn"],
    ),
    Claim(
        "The LSTM's error grows faster with the horizon than LC20's and the FFNN's (MdAPE)",
        "faster",
        f"{growth['lstm']:+.1f} points against {growth['lc20']:+.1f} and {growth['ffnn']:+.1f}",
        growth["lstm"] > growth[["lc20", "ffnn"]].max(),
    ),
]
study.claims("claims_04_lstm", "Schnürch and Korn (2022)", claims)

# %% [markdown]
# # Cairns-Blake-Dowd with an LSTM
#
# Can a network forecast the slope of mortality with age better than ARIMA, even where data is scarce?
#
# Odhiambo, Weke and Ngare (2021) report errors six to eight times smaller, for the United Kingdom and for
# Kenya, in *A deep learning integrated Cairns-Blake-Dowd (CBD) systematic mortality risk model* (Journal of
# Risk and Financial Management 14, 259). Kenya is not in the Human Mortality Database, so a short series
# stands in for it.

# %% tags=["parameters"]
profile = "demo"

# %%
import numpy as np
import pandas as pd

from mortlab.data.reading import read
from mortlab.evaluation.indices import compare_indices
from mortlab.evaluation.scores import score
from mortlab.plots.style import LOOKS, population_label
from mortlab_study.figures.indices import plot_indices
from mortlab_study.figures.trajectories import plot_age_profiles
from mortlab_study.notebook import Claim, Study
from mortlab_study.prose import counted, listed

study = Study(profile)
settings = study.params["cbd_lstm"]
long, short = study.protocol("odhiambo-long"), study.protocol("odhiambo-short")
LOOKS["m8"] = LOOKS["m8"]._replace(label="CBD-ARIMA")

# %% [markdown]
# ## The data
#
# The first 80% of each series' years are for training, and the rest for the test.
#
# To add a series of your own, set `own_file` under `cbd_lstm` in this profile's file in `params/`. It may be
# any file that `mortlab convert` reads, with deaths and exposures by single years of age.

# %%
cases = {
    name: (protocol.training_data(study.panel, study.model("m8")), protocol.scored_data(study.panel))
    for name, protocol in {"Long": long, "Short": short}.items()
}
if settings["own_file"]:
    own = read(study.root / settings["own_file"]).select(ages=long.ages)
    origin = own.years[round(0.8 * len(own.years)) - 1]
    cases["Own"] = own.select(years=(None, origin)), own.select(years=(origin + 1, None))
    study.say("The series marked *Own* is from your file, whatever source the tables and figures name.")
for name, (past, test) in cases.items():
    study.say(
        f"**{name}:** {listed(past.countries)} at ages {past.ages[0]}-{past.ages[-1]}, trained on "
        f"{past.years[0]}-{past.origin} ({counted(len(past.years), 'year')}) and scored on "
        f"{test.years[0]}-{test.origin}."
    )

# %% [markdown]
# ## The model
#
# In each year, the logit of the probability of dying is a straight line in age. A cohort effect is added,
# which fades out at the top age $x_c$:
#
# $$\operatorname{logit} q_{x,t} = k^{(1)}_t + (x - \bar x)\, k^{(2)}_t + (x_c - x)\, \gamma_{t-x}.$$
#
# This is the model M8 of Cairns and others (2009). The level $k^{(1)}$ falls as mortality improves. The slope
# $k^{(2)}$ says how fast mortality climbs with age, and it is the only part that the paper gives to a
# network:
#
# $$k^{(2)}_t = f_{\mathrm{LSTM}}\big(k^{(2)}_{t-1}\big) + \varepsilon_t.$$
#
# The network is that of the last notebook: one ReLU layer, one lag, tuned on the last fifth of the training
# years. Its rival is the ARIMA that Hyndman and Khandakar's search chooses. Both sides project $k^{(1)}$ by
# that search and $\gamma$ by an ARIMA(1,1,0), so they differ in the slope alone. The paper's network gives no
# interval; ours is bagged, and does.

# %% tags=["approximate"]
fits = {
    (name, label): study.fit_to(past, spec)
    for name, (past, _) in cases.items()
    for label, spec in long.models.items()
}
chosen = [
    {
        "series": name,
        "country": country,
        "sex": sex,
        "ARIMA": str(arima.parts[-1]),
        "network": str(lstm.parts[-1]),
    }
    for name in cases
    for (country, sex), arima, lstm in zip(
        fits[name, "m8"].populations,
        fits[name, "m8"].projections,
        fits[name, "cbd-lstm"].projections,
        strict=True,
    )
]
study.table(
    "cbd_lstm_settings",
    pd.DataFrame(chosen),
    "What projects each slope. The paper's Table 3 has ARIMA(1,1,0) for one country and ARIMA(0,1,3) for "
    "the other.",
)

# %% [markdown]
# ## The slope
#
# We estimate each test year's slope from that year's deaths, with the cohort effects held as forecast. The
# training years alone shape everything that the forecasts rest on.

# %% tags=["approximate"]
LEVEL = 0.995
slopes = pd.concat(
    compare_indices(fit, cases[name][1], LEVEL).assign(series=name, model=label)
    for (name, label), fit in fits.items()
).query("term == 2")
slopes["title"] = [
    population_label(population) for population in zip(slopes["country"], slopes["sex"], strict=True)
]
slopes["row"] = slopes["series"] + slopes["country"]
study.figure(
    "cbd_lstm_slopes",
    plot_indices(slopes, "row", "sex", "Slope $k^{(2)}_t$ (logit per year of age)"),
    f"After the paper's Figure 3. The slope and its forecasts, with {LEVEL:.1%} intervals.",
)

# %% [markdown]
# ## Scores
#
# The paper gives the mean absolute error and the root mean squared error of the slope. We add those of the
# death rates, which are what a pension fund pays for.

# %% tags=["approximate"]
KEYS = ["series", "country", "sex", "model"]
ahead = slopes.dropna(subset=["projected", "estimate"]).eval("error = projected - estimate")
ahead["outside"] = ~ahead["estimate"].between(ahead["lower"], ahead["upper"])
scores = ahead.groupby(KEYS).agg(
    slope_mae=("error", lambda error: error.abs().mean()),
    slope_rmse=("error", lambda error: np.sqrt((error**2).mean())),
    years_outside=("outside", "sum"),
)
forecasts = {
    (name, label): study.forecast_from(past, spec, test.origin - past.origin)
    for name, (past, test) in cases.items()
    for label, spec in long.models.items()
}
of_rates = pd.concat(
    score(forecast, cases[name][1], by=["country", "sex"]).assign(series=name, model=label)
    for (name, label), forecast in forecasts.items()
).set_index(KEYS)
scores = scores.assign(rate_mae=of_rates["mae"], rate_rmse=np.sqrt(of_rates["mse"]))
study.table(
    "cbd_lstm_scores",
    scores.reset_index(),
    "Errors in the test years, after the paper's Table 4, and the years in which the slope left its "
    f"{LEVEL:.1%} band.",
    {
        "slope_mae": ("Slope MAE ×10³", 1e3, 2),
        "slope_rmse": ("Slope RMSE ×10³", 1e3, 2),
        "years_outside": ("Years outside", 1, 0),
        "rate_mae": ("Rate MAE ×10³", 1e3, 2),
        "rate_rmse": ("Rate RMSE ×10³", 1e3, 2),
    },
)

# %% [markdown]
# The paper's errors have no stated unit, and are far too large for a slope of about 0.1. Their ratios can
# still be compared. We take the two blocks of its Table 4 in the order of its text: the United Kingdom, then
# Kenya.

# %% tags=["approximate"]
errors = scores.drop(columns="years_outside")
ratios = errors.xs("cbd-lstm", level="model") / errors.xs("m8", level="model")
published = {
    ("Long", "male"): 3.54 / 22.45,
    ("Long", "female"): 3.65 / 24.45,
    ("Short", "male"): 3.85 / 24.05,
    ("Short", "female"): 3.96 / 26.86,
}
ratios.insert(2, "published_slope_rmse", [published.get((name, sex)) for name, _, sex in ratios.index])
study.table(
    "cbd_lstm_ratios",
    ratios.reset_index(),
    "The LSTM's error over ARIMA's. Below 1, the LSTM is better.",
    {
        "slope_mae": ("Slope MAE", 1, 2),
        "slope_rmse": ("Slope RMSE", 1, 2),
        "published_slope_rmse": ("Published", 1, 2),
        "rate_mae": ("Rate MAE", 1, 2),
        "rate_rmse": ("Rate RMSE", 1, 2),
    },
)
better = (ratios < 1).sum()
study.say(
    f"The LSTM has the lower RMSE for the slope in {better['slope_rmse']} of {len(ratios)} populations, and "
    f"for the rates in {better['rate_rmse']}. The two need not agree, since an error in the slope can "
    "offset one in the level."
)

# %% tags=["approximate"]
test = cases["Short"][1]
pair = [study.forecast(short, label) for label in short.models]
study.figure(
    "cbd_lstm_rates",
    plot_age_profiles(pair, test, test.populations, [test.origin]),
    "The short series' rates in the last test year.",
)

# %% [markdown]
# ## Against the paper
#
# The paper states neither its ages nor its years, and ours are a choice. With so few populations and one test
# period, a win for either side is weak evidence.

# %% tags=["approximate"]
ours = ratios.loc[["Long", "Short"]]
slope = ours["slope_rmse"]
outside = scores.xs(("Long", "m8"), level=["series", "model"])["years_outside"]
study.claims(
    "claims_13_cbd_lstm",
    "Odhiambo, Weke and Ngare (2021)",
    [
        Claim(
            "The LSTM forecasts the slope better than ARIMA in every population",
            "4 of 4",
            f"{(slope < 1).sum()} of {len(slope)}",
            (slope < 1).all(),
        ),
        Claim(
            "Its RMSE is a small fraction of ARIMA's, a quarter at most",
            "0.15 to 0.16",
            f"{slope.min():.2f} to {slope.max():.2f}",
            slope.max() <= 0.25,
        ),
        Claim(
            "It is better where data is scarce (a short series stands in for Kenya)",
            "ratios of 0.15 and 0.16",
            f"ratios of {listed(f'{ratio:.2f}' for ratio in slope['Short'])}",
            (slope["Short"] < 1).all(),
        ),
        Claim(
            "It forecasts the death rates better too",
            "shown for Kenyan males",
            f"{(ours['rate_rmse'] < 1).sum()} of {len(ours)}",
            (ours["rate_rmse"] < 1).all(),
        ),
        Claim(
            f"In the long series, the slope leaves ARIMA's {LEVEL:.1%} band for both sexes",
            "both sexes",
            f"{(outside > 0).sum()} of {len(outside)}",
            (outside > 0).all(),
        ),
    ],
)

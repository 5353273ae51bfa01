# %% [markdown]
# # A pension scheme, from its deaths to its value
#
# What are a scheme's pensions worth, and which of our assumptions matter most?
#
# You will learn to compare a scheme's deaths with its nation's, to value members and their spouses, to tell
# the risk in the trend from that of having few lives, and to see what the model and the long-term rate of
# improvement do to the answer. It goes beyond Schnürch and Korn (2022), whose supplement values annuities.
#
# **The scheme is invented, in every profile.** Its members and their deaths are drawn at random below. Only
# the nation's death rates come from the profile's data.

# %% tags=["parameters"]
profile = "demo"

# %% tags=["setup"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import mortlab
from mortlab.plots import OBSERVED, SEX_COLOURS, country_name, legend_above, line_style, look
from mortlab_study.notebook import Study

study = Study(profile, recent=True)
country = "GBR_NP" if "GBR_NP" in study.panel.countries else study.params["spotlight"]["typical"][0]
nation = study.panel.select(countries=country, sexes=["female", "male"], ages=(40, 100), years=(1980, None))
rng = np.random.default_rng(study.seed)
paths = 600 if study.simulated else 2000
study.say(f"The nation is {country_name(country)}, with data up to {nation.origin}.")

# %% [markdown]
# ## An invented scheme
#
# It has 4,000 members. Those under 65 are *deferred*: their pensions start at 65. Every pension rises by 2% a
# year, and most members leave half of theirs to a spouse. A few pensions are much larger than the rest.

# %%
count, date = 4000, f"{nation.origin + 1}-01-01"
sex = rng.choice(["female", "male"], count, p=[0.4, 0.6])
age = rng.triangular(55, 68, 98, count).round(1)
members = pd.DataFrame(
    {
        "sex": sex,
        "age": age,
        "pension": rng.lognormal(8.6, 0.9, count).round(),
        "start_age": 65,
        "increase": 0.02,
        "spouse_fraction": rng.choice([0.5, 0], count, p=[0.7, 0.3]),
        "spouse_age": age + np.where(sex == "male", -3, 3) + rng.integers(-5, 6, count),
    }
)
members.head(3)

# %% [markdown]
# We give it ten years of history from age 60, with as many lives at each age as it has now. Pensioners tend
# to outlive their nation, so we draw its deaths at 85% of the national rates. An actuary would not know that
# number.

# %%
TRUE_RATIO = 0.85
lives = members.groupby(["sex", members["age"].astype(int)]).size().rename("exposure").reset_index()
past = nation.select(years=(nation.origin - 9, None)).to_frame()[["sex", "year", "age", "rate"]]
past = past.query("age >= 60").merge(lives)
past["expected"] = past["exposure"] * past.pop("rate")
past["deaths"] = rng.poisson(TRUE_RATIO * past["expected"])
scheme = mortlab.Panel.from_frame(past.assign(country="Invented scheme"))

# %% [markdown]
# ## Actual against expected deaths
#
# The *expected* deaths are the scheme's exposures $E$ times the nation's rates $m$. With $D$ actual deaths in
# all, the ratio has a relative error of about $1 / \sqrt{D}$, so it takes 1,082 deaths to be within 5% nine
# times in ten. With fewer we give it only the *credibility* $Z$, and stay that much nearer the nation:
#
# $$\mathrm{ratio} = \frac{D}{\sum E\, m}, \qquad Z = \min\left(1, \sqrt{D / 1082}\right), \qquad
#   \mathrm{multiplier} = 1 + Z\,(\mathrm{ratio} - 1).$$

# %%
totals = past.groupby("sex")[["deaths", "expected"]].sum()
ratio = totals["deaths"] / totals["expected"]
credibility = np.minimum(1, np.sqrt(totals["deaths"] / 1082))
multiplier = (1 + credibility * (ratio - 1)).to_dict()

experience = mortlab.experience(scheme, nation)
np.testing.assert_allclose(experience["multiplier"], list(multiplier.values()))
caption = f"The invented scheme's deaths against the rates of {country_name(country)}, with 95% intervals."
study.table("scheme_experience", experience.drop(columns=["country", "exposure"]), caption)

# %% [markdown]
# One multiplier serves only if the ratio is much the same at all ages. Here it is so by construction, which
# shows how far chance alone scatters the bands.

# %%
bands = mortlab.experience(scheme, nation, by="age")
figure, ax = plt.subplots(figsize=(7, 3.4))
for shift, (name, rows) in zip((-0.08, 0.08), bands.groupby("sex"), strict=True):
    reach = [rows["ratio"] - rows["lower"], rows["upper"] - rows["ratio"]]
    places = np.arange(len(rows)) + shift
    ax.errorbar(places, rows["ratio"], reach, fmt="o", color=SEX_COLOURS[name], label=f"{name.capitalize()}s")
ax.axhline(TRUE_RATIO, color=OBSERVED, linestyle="--", label="The true ratio")
ax.set_xticks(range(len(rows)), rows["ages"])
ax.set(xlabel="Age", ylabel="Actual over expected deaths")
legend_above(figure)
study.figure(
    "scheme_bands", figure, "A band with few deaths says little: 95% intervals for the invented scheme."
)

# %% [markdown]
# ## One couple
#
# Take a man of 70 with a pension of 1 a year, and his wife of 67. Let $S_x(t)$ and $S_y(t)$ be their chances
# of living $t$ more years, on the forecast's rates times the multiplier. Deaths fall evenly over each year,
# so $S$ is linear between whole years. She is paid half once he has died. At 4% interest, monthly payments
# are worth
#
# $$\frac{1}{12} \sum_{t = 0,\, 1/12,\, \dots} \frac{1.02^{\lfloor t \rfloor}}{1.04^{\,t}}
#   \left[ S_x(t) + \tfrac12\, S_y(t) \left(1 - S_x(t)\right) \right].$$

# %%
fitted = mortlab.model("panelnet").fit(nation)
table = mortlab.life_table(fitted.forecast(50))
t = np.arange(50 * 12) / 12

alive = {}
for name, start in {"male": 70, "female": 67}.items():
    q = table.query(f"sex == '{name}' and age - {start} == year - year.min()")["qx"].to_numpy()
    yearly = np.cumprod(np.append(1, (1 - q) ** multiplier[name]))
    alive[name] = np.interp(t, np.arange(len(yearly)), yearly)
paid = alive["male"] + 0.5 * alive["female"] * (1 - alive["male"])
by_hand = np.sum(1.02 ** np.floor(t) / 1.04**t * paid) / 12

basis = {"date": date, "interest": 0.04, "frequency": 12, "multiplier": multiplier}
couple = members[:1].assign(sex="male", age=70, pension=1, spouse_fraction=0.5, spouse_age=67)
library = mortlab.value(fitted, couple, paths=0, **basis).summary["value"].item()
np.testing.assert_allclose(by_hand, library, atol=0.005)  # the library also counts those who outlive 110
print(f"{by_hand:.2f}")

# %% [markdown]
# ## The whole scheme
#
# `value` does that for every member, at exact ages, and again in each simulated future. The expected *cash
# flows*, discounted, add up to the value.

# %%
listed = mortlab.read_members(members, date)
valuation = mortlab.value(fitted, listed, paths=paths, seed=study.seed, **basis)
best, flows = valuation.summary["value"].item(), valuation.cash_flows
np.testing.assert_allclose((flows["cash_flow"] * flows["discount"]).sum(), best)

shown = flows[:50].set_index("year")[["to_members", "to_spouses"]] / 1e6
figure, ax = plt.subplots(figsize=(7, 3.4))
ax.stackplot(shown.index, shown.T, labels=["To members", "To spouses"], colors=["#0072B2", "#E69F00"])
ax.set(xlabel="Year", ylabel="Expected payments, millions a year")
ax.legend()
caption = f"The invented scheme pays for decades, and is worth {best / 1e6:,.0f} million."
study.figure("scheme_cash_flows", figure, caption)

# %% [markdown]
# ## Two risks
#
# Death rates may fall faster or slower than forecast. This risk in the *trend* strikes all members at once,
# so each simulated future is shared by both sexes. And even if the rates were known, some members would
# happen to live long: the risk of having *few lives*. The 99.5% margin is what one future in 200 costs beyond
# the best estimate. It rests on the worst few of the futures, so it has an error of its own.

# %%
risks = valuation.risks.set_index("risk")
margins = 100 * (risks[["lower", "upper", "stress"]] / best - 1).assign(error=risks["stress_error"] / best)
headings = {"lower": "2.5%", "upper": "97.5%", "stress": "99.5% margin", "error": "Its standard error"}
caption = "The invented scheme's cost, in percent from the best estimate."
study.table("scheme_risks", margins.reset_index(), caption, {k: (v, 1, 2) for k, v in headings.items()})

standard = valuation.summary["standard_stress"].item() / best - 1
study.say(
    f"Solvency II's standard stress, which lowers every probability of death by 20%, adds {standard:.1%}."
)

# %% [markdown]
# ## What the model and the long-term rate do
#
# All of that took one model on trust. We now value the same members on four, each with shock years kept out
# of its trend. Then we steer each so that its yearly improvement converges to a *long-term rate*, as
# actuaries do with the model of the Continuous Mortality Investigation (CMI). `panelnet` is the default, `lc`
# is Lee-Carter, `apc` adds cohort effects to a common trend, and `naive` carries each age's own trend
# forward.

# %%
rows = []
for name in ["panelnet", "lc", "apc", "naive"]:
    for rate in [None, 0.01, 0.02]:
        model = mortlab.model(name, shock_years="auto", long_term_rate=rate)
        worth = mortlab.value(model.fit(nation), listed, paths=0, **basis).summary["value"].item()
        rows.append(
            {"model": name, "long_term_rate": rate, "value": worth, "change": 100 * (worth / best - 1)}
        )
choices = pd.DataFrame(rows)
study.save_table("scheme_choices", choices)

# %%
figure, (own, steered) = plt.subplots(1, 2, figsize=(7.5, 3.6), sharey=True, width_ratios=(1, 3))
for place, (name, rows) in enumerate(choices.groupby("model", sort=False)):
    own.plot(place, rows["change"].iloc[0], **line_style(name))
    steered.plot(100 * rows["long_term_rate"], rows["change"], **line_style(name))
for ax in (own, steered):
    ax.axhspan(
        *margins.loc["trend", ["lower", "upper"]], color=look("panelnet").colour, alpha=0.08, linewidth=0
    )
own.set(xlim=(-1, 4), xticks=[], xlabel="Each model's own", ylabel="Change in the scheme's value, %")
steered.set(xlim=(0.8, 2.2), xticks=[1, 1.5, 2], xlabel="Long-term rate of improvement, % a year")
legend_above(figure)
caption = "A higher long-term rate costs the invented scheme more. Shaded: PanelNet's 95% interval."
study.figure("scheme_choices", figure, caption)

# %% [markdown]
# ## What we found

# %% tags=["setup"]
by_rate = choices.pivot(index="long_term_rate", columns="model", values="change")
assert (by_rate.iloc[1:].diff().iloc[1:] > 0).all(axis=None)
gaps = by_rate.max(axis=1) - by_rate.min(axis=1)
study.say(
    f"- The scheme's {totals['deaths'].sum():,} deaths put its rates at {ratio['female']:.0%} of the "
    f"nation's for women and {ratio['male']:.0%} for men. The truth was {TRUE_RATIO:.0%}.\n"
    f"- The 99.5% margin is {margins.loc['trend', 'stress']:.1f}% for the trend, and "
    f"{margins.loc['few lives', 'stress']:.1f}% for having few lives. Together they need "
    f"{margins.loc['both', 'stress']:.1f}%, less than their sum, since they are independent.\n"
    f"- The four models' values span {gaps.iloc[0]:.1f}% of the best estimate, and {gaps[0.01]:.1f}% once "
    "all are steered to 1%.\n"
    "- One more point on the long-term rate adds "
    f"{(by_rate.loc[0.02] - by_rate.loc[0.01]).mean():.1f}%, on average over the models."
)

# %% [markdown]
# ## Exercises
#
# **1.** How does the risk of having few lives change with the size of the scheme? Try the first 10 and 250
# members, and compare with the trend's risk.

# %% tags=["solution"]
for size in (10, 250):
    small = mortlab.value(fitted, members[:size], paths=200, **basis)
    sd = small.risks.set_index("risk")["sd"] / small.summary["value"].item()
    print(
        f"{size} members: the standard deviation is {sd['few lives']:.1%} for lives, {sd['trend']:.1%} for "
        "trend"
    )
# The first falls about as the root of the size. The second does not fall.

# %% [markdown]
# **2.** What would it have cost to ignore the scheme's experience, and use the nation's rates as they are?

# %% tags=["solution"]
national = mortlab.value(fitted, listed, paths=0, **basis | {"multiplier": 1}).summary["value"].item()
print(f"The value would be {1 - national / best:.1%} too low.")

# %% [markdown]
# **3.** Hand the nation's forecast to other software, as a base table with a scale of improvement. Check that
# the two give back its probabilities of death.

# %% tags=["solution"]
scale = mortlab.export(fitted.forecast(50), kind="improvement").query("sex == 'male' and age == 75")
rebuilt = scale["qx"].iloc[0] * np.cumprod(1 - scale["improvement"].fillna(0))
np.testing.assert_allclose(rebuilt, table.query("sex == 'male' and age == 75")["qx"])
scale[["year", "qx", "improvement"]].head(3).round(4)

# %% [markdown]
# ## References
#
# - Dickson, Hardy and Waters (2020). *Actuarial Mathematics for Life Contingent Risks*, third edition.
#   Cambridge University Press.
# - Schnürch and Korn (2022). Point and interval forecasts of death rates using neural networks. *ASTIN
#   Bulletin* 52(1), 333-360.
#
# [Next: the scorecard](22_scorecard.ipynb)

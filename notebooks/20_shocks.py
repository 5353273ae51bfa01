# %% [markdown]
# # Forecasting after a shock
#
# A *shock* is a sudden rise in death rates that mostly passes: a pandemic, a war, an economic collapse. Every
# recent data file has one near its end, where it does a forecast the most harm. A model takes the rise for a
# new level, or for a slower trend, and carries it on for fifty years.
#
# You will learn how to find a shock, how to keep it out of a trend, how to let its excess fade, and how well
# that has worked. No paper is reproduced here. The method is this project's own, and is related to the
# pandemic overlays of the UK's Continuous Mortality Investigation and the Dutch Actuarial Association.

# %% tags=["parameters"]
profile = "demo"

# %% tags=["setup"]
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import mortlab
from mortlab.evaluation import compare, summarise
from mortlab.extend import find_shocks
from mortlab.plots import OBSERVED, WIDTH, country_name, look, whole_ticks
from mortlab_study.notebook import Study
from mortlab_study.prose import amount, compared, listed

study = Study(profile, recent=True)
PANDEMIC, AGES = 2020, (60, 89)
recent = study.panel.select(sexes=("female", "male"), ages=(0, 100), years=(1970, None))
# The countries whose data goes furthest past the start of the pandemic.
reach = min(recent.origin, PANDEMIC + 2)
recent = recent.select(countries=recent.select(years=(reach, None)).countries)

# %% [markdown]
# ## Which years were a shock?
#
# First we need one number a year. Let $y_t$ be the log of the adult death rate, with the ages weighted alike
# in every year, so that an ageing population does not move it. Through the last twenty ordinary years we draw
# a line $\hat y_t$, on which a year that lies $k$ years back has the weight $e^{-k/6}$. The *excess* is
#
# $$e_t = y_t - \hat y_t .$$
#
# A shock begins when $e_t$ passes 0.07, or about 7%. The line then stays where it was. In its $d$-th year
# the shock goes on if $e_t > 0.01\,d$, since an ordinary trend can stray by about a point a year.

# %%
shocked = find_shocks(recent)
rows = shocked[:, recent.years >= PANDEMIC].sum(axis=1) + np.nansum(recent.deaths, axis=(1, 2)) / 1e12
country = recent.populations[rows.argmax()][0]  # the largest of those with the longest shock
example = recent.select(countries=country, years=(PANDEMIC - 20, None))

adults = example.select(ages=(15, 94))
weights = adults.exposure[:, -1:]
level = pd.Series(np.log((adults.rate * weights).sum(axis=(0, 2)) / weights.sum()), adults.years)

# %%
excess, ordinary = {}, list(level.index[:10])
for year in level.index[10:]:
    past = np.array(ordinary[-20:])
    line = np.polyfit(past, level[past], 1, w=np.sqrt(np.exp((past - past[-1]) / 6)))
    above, lasted = level[year] - np.polyval(line, year), year - past[-1]
    if above > (0.07 if lasted == 1 else 0.01 * lasted):
        excess[year] = above
    else:
        ordinary.append(year)

assert list(excess) == list(example.years[find_shocks(example)[0]])
study.say(f"In {country_name(country)}, the shock years are {listed(excess)}.")

# %% [markdown]
# The library adds three safeguards. The first rise must also be 2.5 times the country's usual yearly change.
# It must stand clear of Poisson noise, which raises the bar for a small population. And after seven years, a
# rise counts as the new normal. For the longer view we turn to the edition with the most countries.

# %%
archive = Study(profile)
history = archive.panel.select(sexes=("female", "male"), ages=(0, 100), years=(1930, None))
found = pd.DataFrame(find_shocks(history), [name for name, _ in history.populations], history.years)
found = found.groupby(level=0).any().loc[:, 1950:]
hit = found[found.loc[:, : PANDEMIC - 1].any(axis=1) | (len(found) < 10)]

figure, ax = plt.subplots(figsize=(WIDTH, 1.2 + 0.22 * len(hit)))
place, year = np.nonzero(hit.to_numpy())
ax.scatter(hit.columns[year], place, marker="s", s=30, color=look("cnn").colour)
ax.set_yticks(range(len(hit)), [country_name(name) for name in hit.index])
ax.set(xlim=(1949, hit.columns[-1] + 1), ylim=(len(hit) - 0.5, -0.5), xlabel="Year")
caption = (
    "Few years count as shocks. Where there are many countries, only those with one before 2020 are shown."
)
archive.figure("shocks_found", figure, caption)

calm = history.select(years=(2000, PANDEMIC - 1)).observed.any(axis=2).sum() // 2
study.say(f"Of the {calm:,} country-years of 2000-2019, {found.loc[:, 2000:2019].sum().sum()} were flagged.")

# %% [markdown]
# A run of seven years is a rise that did not pass: a turn in the trend, which the rule took for a shock.
#
# ## Does noise set it off?
#
# We shrink each country to a smaller population, by drawing Poisson deaths at its observed rates. The years
# 1990-2019 keep their real bad winters. Any year that is flagged now, but was not at full size, is a false
# alarm. The last column shows the price of that caution: how often a planted rise of 15% is found.

# %%
quiet, rng, alarms = history.select(years=(1990, PANDEMIC - 1)), np.random.default_rng(study.seed), []
real, rise = find_shocks(quiet), np.where(quiet.years == 2010, 1.15, 1)[:, None]
for lives in (20_000, 200_000, 2_000_000):
    exposure = lives / 2 * quiet.exposure / np.nansum(quiet.exposure, axis=2, keepdims=True).clip(1)
    flags = []
    for rate in (quiet.rate, quiet.rate * rise):
        deaths = np.where(quiet.observed, rng.poisson(np.nan_to_num(rate * exposure)), np.nan)
        flags.append(find_shocks(replace(quiet, deaths=deaths, exposure=exposure, rate=deaths / exposure)))
    known = quiet.observed.any(axis=2)
    planted = known & (quiet.years == 2010)
    alarms.append((lives, 100 * flags[0][known & ~real].mean(), 100 * flags[1][planted].mean()))

alarms = pd.DataFrame(alarms, columns=["lives", "false_alarms", "found"])
formats = {"false_alarms": ("False alarms, % of years", 1, 2), "found": ("Rises of 15% found, %", 1, 0)}
archive.table("shock_false_alarms", alarms, "Shocks in populations with simulated deaths.", formats)

# %% [markdown]
# ## Taking it out, and letting it fade
#
# The excess is now measured for each sex and age $x$, pooled over about eight ages each way. The shock years'
# deaths are divided by $e^{e_{x,t}}$, and *any* model is fitted to the result. If the data ends in the $d$-th
# year of a shock, the excess that is left goes back onto that model's forecast $\tilde m$:
#
# $$\log \hat m_{x,\,T+h} = \log \tilde m_{x,\,T+h} + e_{x,T}\,\big(s + (1 - s)\,2^{-h/\tau}\big).$$
#
# The share $s = 0.01\,d / e_T$ stays for good: a point for each year of the shock. The rest has the half-life
# $\tau = 2/d$ years, because an old shock is nearer its end than a new one. Nobody knows how much will
# really stay, so the intervals gain an error whose standard deviation is half the excess.

# %%
origin = min(max(excess), example.origin - 1)
past = example.select(years=(None, origin))
fitted = mortlab.model("lc", window=20, shock_years="auto").fit(past.select(ages=(15, 94)))
forecast, trend = fitted.forecast(15), replace(fitted, after_steps=()).forecast(15)

lasted, ahead = origin - min(excess) + 1, np.arange(1, 16)
stays = 0.01 * lasted / excess[origin]
plain = excess[origin] * (stays + (1 - stays) * 2 ** (-ahead / (2 / lasted)))
library = np.log((forecast.rate * weights).sum(axis=(0, 2)) / (trend.rate * weights).sum(axis=(0, 2)))
np.testing.assert_allclose(plain, library, atol=0.005)
study.say(f"The forecast's own note: *{next(note for note in forecast.notes if 'Shock' in note)}*")

# %% [markdown]
# The same step serves PanelNet, for which it is the default.

# %%
figure, axes = plt.subplots(1, 2, figsize=(WIDTH, 3.8), sharey=True)
old = (example.ages >= AGES[0]) & (example.ages <= AGES[1])
shares = example.exposure[:, -1:] * old / (example.exposure[:, -1] * old).sum()
for ax, name in zip(axes, ["lc", "panelnet"], strict=True):
    ax.plot(example.years, 1000 * np.nansum(example.rate * shares, axis=(0, 2)), "o", color=OBSERVED, ms=3)
    for setting, label, style in [("none", "Shock ignored", "--"), ("auto", "Excess fades", "-")]:
        ahead = study.forecast_from(past, {"model": name, "window": 20, "shock_years": setting}, 15)
        rate = 1000 * (ahead.rate * shares).sum(axis=(0, 2))
        ax.plot(ahead.years, rate, style, color=look(name).colour, label=label)
    ax.set(title=look(name).label, xlabel="Year")
    whole_ticks(ax.xaxis)
    ax.legend()
axes[0].set_ylabel("Deaths per 1,000 at ages 60-89")
caption = (
    f"From {origin}, a model that ignores the shock in {country_name(country)} keeps much of it for good."
)
study.figure("shock_fading", figure, caption)

# %% [markdown]
# ## Does it work in the pandemic?
#
# We forecast from each year since 2020, and score all the years that followed. **These are development
# scores.** The rule for fading was chosen on the real data of these same years, so expect less elsewhere.
#
# A valuation also needs a forecast that does not lurch. So the last column shows how far one more year of
# data moves the rates of 2050.

# %%
MODELS = {"lc20": {"model": "lc", "window": 20}, "panelnet": {"model": "panelnet"}}
truth, origins = recent.select(ages=AGES), range(PANDEMIC, recent.origin)
cells, moves = [], {}
for name, setting in [(name, setting) for name in MODELS for setting in ("none", "auto")]:
    given, distant = recent if name == "panelnet" else truth, []
    for start in [PANDEMIC - 1, *origins]:
        spec = MODELS[name] | {"shock_years": setting}
        ahead = study.forecast_from(given.select(years=(None, start)), spec, 2050 - start)
        distant.append(np.log(ahead.rate[:, -1, np.isin(ahead.ages, truth.ages)]))
        if start >= PANDEMIC:
            cells.append(compare(ahead, truth).assign(model=name, shock_years=setting, origin=start))
    has_year = truth.observed[:, np.isin(truth.years, origins)].any(axis=2).T
    moves[name, setting] = 100 * np.abs(np.diff(distant, axis=0))[has_year].mean()

cells = pd.concat(cells, ignore_index=True)
scores = summarise(cells, ["model", "shock_years"]).drop(columns=["mae", "mpiw"]).assign(move=moves.values())
caption = f"Ages 60-89 of {len(recent.countries)} countries, from {listed(origins)}. Development scores."
study.table("shock_scores", scores, caption, {"move": ("Move in 2050, %", 1, 1)})

# %% [markdown]
# ## And in earlier shocks?
#
# For each earlier year that was flagged since 1950, we forecast that country's next ten years. PanelNet's
# shipped weights begin in 1984, so it has only the later of those years. The real influenza epidemics of
# 1957, 1968-69 and 2015 mostly stay below the threshold, so we also try naming those years, in every country.

# %%
flagged = found.loc[:, : PANDEMIC - 2].stack().loc[lambda flags: flags].index
trials = [("Flagged", [name], year, "auto") for name, year in flagged]
for start, named in {1957: "1957", 1969: "1968-1969", 2015: "2015"}.items():
    long_enough = set(history.select(years=(None, start - 7)).countries)
    present = history.select(years=(start, start)).countries
    trials.append((f"Named {named}", [name for name in present if name in long_enough], start, named))

earlier = []
for kind, countries, start, setting in trials:
    given = history.select(countries=countries, years=(start - 29, start))
    later = history.select(countries=countries, ages=AGES, years=(start + 1, PANDEMIC - 1))
    for name in ["naive", "panelnet"][: 1 + (start >= 1984)]:
        for treatment in ("none", setting):
            ahead = study.forecast_from(given, {"model": name, "window": 20, "shock_years": treatment}, 10)
            earlier.append(compare(ahead, later).assign(years=kind, model=name, faded=treatment != "none"))

earlier = summarise(pd.concat(earlier, ignore_index=True), ["years", "model", "faded"])
earlier = earlier[["years", "model", "faded", "mse", "mdape", "picp"]]
archive.table("shock_earlier", earlier, "Up to ten years after earlier shocks, at ages 60-89, until 2019.")

# %% [markdown]
# ## What we found

# %% tags=["setup"]
ours = scores.set_index(["model", "shock_years"]).loc["panelnet"]
pairs, mse = (earlier.pivot(index=["years", "model"], columns="faded", values=s) for s in ("mdape", "mse"))
worse = [f"{look(name).label} ({kind.lower()})" for kind, name in pairs.index[pairs[True] > pairs[False]]]
study.say(
    f"- In the pandemic, PanelNet's MSE is {compared(ours['mse']['auto'], ours['mse']['none'])} it is with "
    f"the shock ignored, and its 95% intervals cover {amount('picp', ours['picp']['auto'])}.\n"
    f"- One more year of data moves its rates of 2050 by {ours['move']['auto']:.1f}%, against "
    f"{ours['move']['none']:.1f}%.\n"
    f"- After earlier shocks, fading lowers the MSE in {(mse[True] < mse[False]).sum()} of {len(mse)} "
    f"trials. It raises the MdAPE for {listed(worse)}.\n"
    f"- False alarms make up at most {alarms['false_alarms'].max():.2f}% of a small population's years. But "
    f"at 20,000 lives, {100 - alarms['found'][0]:.0f}% of planted rises are missed, so name the years, or "
    "use `--reference`."
)

# %% [markdown]
# The step cannot foresee a shock, or its second wave. Nor can it tell, in its first years, a rise that will
# pass from a turn that will last. If you know which it is, say so with `--shock-years` and `--half-life`.
#
# ## Exercises
#
# **1.** How much does the half-life matter to a life expectancy five years on, and thirty years on? Try one
# year and five.

# %% tags=["solution"]
for half_life in (1, 5):
    ahead = mortlab.model("panelnet", half_life=half_life).fit(past.select(sexes="male")).forecast(30)
    e65 = mortlab.life_expectancy(ahead, 65, paths=0)["ex"].to_numpy()
    print(f"half-life {half_life}: e65 is {e65[4]:.1f} after five years, and {e65[-1]:.1f} after thirty")

# %% [markdown]
# **2.** The simple cure is to leave the shock years out. How does its first forecast year compare?

# %% tags=["solution"]
for label, given in {"faded": past, "left out": past.exclude_years(excess)}.items():
    first = compare(mortlab.model("panelnet").fit(given).forecast(1), truth)
    print(f"{label}: {np.log(first['rate'] / first['observed']).mean():+.0%} off on average")

# %% [markdown]
# ## References
#
# - Continuous Mortality Investigation (2025). *CMI Mortality Projections Model: CMI_2024.* Institute and
#   Faculty of Actuaries.
# - Koninklijk Actuarieel Genootschap (2022, 2024). *Projections Life Table AG2022* and *AG2024.*
# - Lee, R. D. and Carter, L. R. (1992). Modeling and forecasting U.S. mortality. *Journal of the American
#   Statistical Association* 87, 659-671. It gives the influenza of 1918 a dummy variable.
#
# [Next: valuing a pension scheme](21_scheme.ipynb)

# %% [markdown]
# # The leaderboard
#
# Each paper in this project rests on one or two test periods. But a decade is a single draw of history: a
# model that happens to lean the way that decade went will win it. Which model would have served best, time
# after time, and did its intervals keep their promise?
#
# We stand at each of several origins, give every model the data up to then and nothing more, and score the
# ten years that follow. `docs/add-a-model.md` shows how to enter a model of your own.
#
# PanelNet has one advantage to bear in mind: its design was chosen on the HMD's years up to 2006, so only
# origins from 2006 on lie wholly after them. `docs/model-card.md` has the details.

# %% tags=["parameters"]
profile = "demo"

# %%
import pandas as pd

from mortlab.evaluation.leaderboard import bootstrap_ratios, common_cells, noise_floor
from mortlab.evaluation.scores import summarise
from mortlab_study.figures.leaderboard import plot_coverage, plot_ratios, plot_standings
from mortlab_study.figures.scores import plot_populations
from mortlab_study.leaderboard import Leaderboard, standings
from mortlab_study.notebook import Study
from mortlab_study.prose import amount, best, compared, listed, names, ranking, score_name, winners

study = Study(profile)
protocol, settings = study.protocol("leaderboard"), study.params["leaderboard"]
board, plotted = Leaderboard(study), settings["plotted"]
SCORES = ["mse", "mdape", "interval_score"]
LOWEST = {"lowest_picp": ("Lowest PICP %", 1, 1)}

# %% [markdown]
# ## The standings
#
# The point scores are those of the main paper. Intervals are judged by the *interval score*, which for a 95%
# interval $[l, u]$ and an observed rate $m$ is
#
# $$(u - l) + 40\,(l - m)^+ + 40\,(m - u)^+ .$$
#
# Coverage alone can be bought with width; this score cannot. As in the paper, the bands of LC10, LC20, ACF
# and CBD leave out Poisson noise. Those of the other models allow for it.

# %% tags=["approximate"]
cells = board.cells()
pooled = standings(cells)
one = cells[cells["model"] == "panelnet"]
caption = (
    f"Ages {protocol.ages[0]}-{protocol.ages[1]} and horizons 1-{protocol.horizon} from "
    f"{listed(settings['origins'])}: the same {len(one):,} cells of {one['country'].nunique()} countries "
    "for every model. The last column is the coverage at the worst origin."
)
study.table("leaderboard_pooled", pooled, caption, LOWEST, bold_best=True)

scores, singles, floor = (
    pooled.set_index("model"),
    pooled[pooled["model"] != "stack"],
    noise_floor(one, study.seed),
)
study.save_table("leaderboard_noise_floor", floor.to_frame().T)
ours, stack = scores.loc["panelnet"], scores.loc["stack"]
gains = [score_name(score) for score in SCORES if stack[score] < ours[score]]
study.say(
    f"Among single models, {winners(singles, ['mse', 'mdape', 'deviance', 'interval_score'])} PanelNet's "
    f"interval score is {compared(ours['interval_score'], scores['interval_score']['lc10'])} LC10's. The "
    f"stack of {names(study.fit(board.protocols[-1], 'stack').labels)} "
    + (
        f"beats PanelNet alone on {listed(gains)}."
        if gains
        else "does not beat PanelNet alone on MSE, MdAPE or interval score."
    )
)
study.say(
    f"No model can go below the noise floor. One that knew every true rate would still have an MSE of "
    f"{amount('mse', floor['mse'])}, an MdAPE of {amount('mdape', floor['mdape'])} and a deviance of "
    f"{amount('deviance', floor['deviance'])}, because deaths are random."
)

# %% [markdown]
# ## Origin by origin

# %% tags=["approximate"]
by_origin = summarise(cells, ["model", "origin"])
study.save_table("leaderboard_by_origin", by_origin)
shown = cells[cells["model"].isin(plotted)]
study.figure(
    "leaderboard_scores", plot_standings(shown, SCORES), "Scores by origin and by horizon, on log scales."
)
contests = by_origin[by_origin["model"] != "stack"].groupby("origin")
for score in SCORES:
    won = pd.Series({origin: best(rows, score) for origin, rows in contests})
    leaders = "; ".join(
        f"{names(model)} in {listed(years.index)}" for model, years in won.groupby(won, sort=False)
    )
    study.say(f"The best single model on {score_name(score)}: {leaders}.")

# %% [markdown]
# ## Could the differences be luck?
#
# The cells are far from independent: a country whose trend turns spoils all of its ages and years at once. So
# we draw whole countries with replacement, score every model on the same draw, and take the ratio to
# PanelNet's score. This captures the luck of which countries are scored, but not that of which decades
# history dealt.

# %% tags=["approximate"]
in_order = cells.set_index("model").loc[pooled["model"]].reset_index()
ratios = bootstrap_ratios(in_order, "panelnet", SCORES, seed=study.seed)
study.save_table("leaderboard_ratios", ratios)
study.figure(
    "leaderboard_ratios", plot_ratios(ratios, "panelnet"), "Each score over PanelNet's, with 95% bounds."
)
for score, rows in ratios.groupby("score", sort=False):
    behind, ahead = rows["lower"] > 1, rows["upper"] < 1
    exceptions = [("It is clearly behind", ahead), ("It is too close to call with", ~behind & ~ahead)]
    study.say(
        f"On {score_name(score)}, PanelNet is clearly ahead of {behind.sum()} of the {len(rows)} others."
        + "".join(f" {words} {names(rows['model'][which])}." for words, which in exceptions if which.any())
    )

# %% [markdown]
# ## Do the intervals hold?
#
# An honest interval covers what it promises at every level, and not just on average: for large countries as
# for small ones, and ten years ahead as for one.

# %% tags=["approximate"]
by_level = board.coverage(plotted, settings["levels"])
study.save_table("leaderboard_coverage", by_level)
caption = (
    "Coverage by the level asked for, and that of 95% intervals by origin, horizon, age and population size."
)
study.figure("leaderboard_coverage", plot_coverage(shown, by_level), caption)
levels = by_level[by_level["model"] == "panelnet"]
steady = pooled["model"][pooled["lowest_picp"] >= 90]
study.say(
    f"Asked for {listed(f'{level:.0f}%' for level in levels['level'])}, PanelNet's intervals cover "
    f"{listed(amount('picp', picp) for picp in levels['picp'])}. The 95% intervals of {names(steady)} cover "
    "at least 90% at every origin."
)

# %% [markdown]
# An actuary needs intervals for sums over many rates, and these depend on how the errors are correlated. We
# check period life expectancy, with bounds from each model's simulated paths. The observed value is worked
# out from the same ages and closed in the same way, and the paths carry Poisson noise, as it does.

# %% tags=["approximate"]
terms = settings["life_expectancy"]
lives = pd.concat([board.life_expectancy(label, terms["age"], terms["paths"]) for label in terms["models"]])
lives = lives.assign(
    picp=100 * lives["covered"], width=lives["upper"] - lives["lower"], error=lives["ex"] - lives["observed"]
)
by_model = (
    lives.assign(miss=lives["error"].abs())
    .groupby("model", sort=False)[["error", "miss", "width", "picp"]]
    .mean()
)
by_model["lowest_picp"] = lives.groupby(["model", "origin"])["picp"].mean().groupby("model").min()
years = {
    "error": ("Mean error, years", 1, 2),
    "miss": ("Mean absolute error", 1, 2),
    "width": ("Mean width", 1, 2),
}
caption = f"Life expectancy at {terms['age']}, with 95% intervals from {terms['paths']} paths."
study.table("leaderboard_life_expectancy", by_model.reset_index(), caption, years | LOWEST)
own = by_model.loc["panelnet"]
study.say(
    f"PanelNet's intervals cover {amount('picp', own['picp'])} of the observed values, and "
    f"{amount('picp', own['lowest_picp'])} at its worst origin. On average it puts life expectancy "
    f"{abs(own['error']):.2f} years too {'high' if own['error'] > 0 else 'low'}."
)

# %% [markdown]
# ## The costlier networks
#
# The FFNN and the LSTM take too long to train at every origin. They have the two of the main paper, so here
# every model is scored on just the cells that all of them share. These figures cannot be set beside the
# standings above.

# %% tags=["approximate"]
costly = [study.cells(name, settings["costly"]) for name in ("robustness", "main")]
shared = common_cells(pd.concat([cells, *costly], ignore_index=True))
among_all = standings(shared)
caption = (
    f"Every model on the {(shared['model'] == 'panelnet').sum():,} shared cells from "
    f"{listed(sorted(shared['origin'].unique()))}."
)
study.table("leaderboard_shared_origins", among_all, caption, LOWEST, bold_best=True)
study.say(f"Among single models, {winners(among_all[among_all['model'] != 'stack'], SCORES)}")

# %% [markdown]
# ## What each model costs
#
# Processor time, summed over all cores, for the fit at one origin. It includes the backtests that PanelNet
# and the stack run to calibrate themselves. The networks and the stack fit every age of every training
# country, and the classical models only what is scored.

# %% tags=["nbval-ignore-output"]
seconds = {label: board.seconds(label) for label in board.labels}
seconds |= {label: study.fit("main", label).seconds for label in settings["costly"]}
costs = pd.Series(seconds, name="seconds").rename_axis("model").sort_values().reset_index()
study.table(
    "leaderboard_seconds", costs, "Training time for one origin.", {"seconds": ("Processor seconds", 1, 1)}
)

# %% [markdown]
# ## The years that nobody foresaw
#
# Finally we stand at the eve of the pandemic. Nothing in past death rates announces a new disease, so this is
# no contest. It shows what the intervals above do *not* cover. The CNN is not trained at this origin.

# %% tags=["approximate"]
pandemic = settings["pandemic"]
eve = study.protocol("leaderboard", origin=pandemic["origin"], horizon=pandemic["horizon"])
shock = study.cells(eve, pandemic["models"])
during = summarise(shock, "model")
caption = (
    f"{eve.origin + 1}-{eve.origin + eve.horizon}, forecast from {eve.origin}, in the "
    f"{shock['country'].nunique()} countries with data."
)
study.table("leaderboard_pandemic", during, caption)

totals = (
    shock.assign(expected=shock["rate"] * shock["exposure"])
    .groupby(["model", "country", "sex"], sort=False)[["deaths", "expected"]]
    .sum()
)
excess = (100 * (totals["deaths"] / totals["expected"] - 1)).rename("excess").reset_index()
figure = plot_populations(excess, "excess", "Deaths above the forecast, %", target=0)
study.figure(
    "leaderboard_pandemic", figure, f"Observed over forecast deaths at ages {eve.ages[0]}-{eve.ages[1]}."
)
usual = summarise(one[one["horizon"] <= eve.horizon]).loc[0]
own = during.set_index("model").loc["panelnet"]
study.say(
    f"At these horizons PanelNet's intervals usually cover {amount('picp', usual['picp'])}; here they cover "
    f"{amount('picp', own['picp'])}. Its MdAPE is {amount('mdape', own['mdape'])}, against a usual "
    f"{amount('mdape', usual['mdape'])}. The lowest MdAPEs here are those of {ranking(during, 'mdape', 3)}. "
    "When your own data ends in such years, leave them out with `--exclude-years`."
)

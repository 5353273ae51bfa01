# %% [markdown]
# # The scorecard
#
# Which of the papers' findings hold when we repeat their studies? This page gathers the verdicts of notebooks
# 2 to 14, and computes them afresh from the same fits. You will learn
#
# - how a sentence in a paper becomes a test that can fail;
# - when a result is too close to call;
# - where our runs depart from each paper.

# %% tags=["parameters"]
profile = "demo"

# %% tags=["setup"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from mortlab.plots import WIDTH, legend_above, whole_ticks
from mortlab_study.claims import VERDICTS, departures, judge, papers, verdict
from mortlab_study.claims.evidence import Evidence
from mortlab_study.claims.findings import Check
from mortlab_study.notebook import Study

study = Study(profile)

# %% [markdown]
# ## The rules
#
# **A finding is a set of inequalities**, and it holds only if all of them do.
#
# | The paper says | We ask for |
# | :-- | :-- |
# | "A beats B", with both scores | at least half of its gain, on the log scale |
# | "A beats B", without figures | a lower score, on every score that it names |
# | "noticeably" | a score at least a tenth lower |
# | "similar" | no gap as large as that |
# | a coverage or a share | a figure nearer to the paper's than to "no effect" |
#
# Half the gain is where a result stops being nearer to a tie than to the paper. To ask for all of it would
# leave even an exact copy of the study too close to call. The rules were written before the full-size
# networks were trained, but after smaller ones had been scored.
#
# **Luck has two sources.** Other countries would give other scores, so we draw the countries again 1000 times
# with replacement, the same ones for every model ([notebook 6](06_comparison.ipynb)). A study of very few
# countries draws its populations or its years instead. Other seeds would too, so we split each bagged network
# into $k \le 5$ groups of members, and add to each draw an error with $1/\sqrt k$ of the groups' standard
# deviation. Other models get no such error, nor does the noise network. A number about one population has no
# draws of countries, so its verdict is about that population alone.
#
# **A verdict needs 95% of the draws.** The finding *holds* if it does in our run and in 95% of the draws, and
# it *does not hold* if it fails in both. Anything else is *too close to call*. Here is one.

# %%
run = Evidence(study, study.protocol("main"))
ratio = run.score("lc10", "mse") / run.score("lc20", "mse")  # our run, then the draws

ours, share = ratio[0] < 1, np.mean(ratio[1:] < 1)
plain = "holds" if ours and share >= 0.95 else "does not hold" if not ours and share <= 0.05 else VERDICTS[1]
assert plain == verdict([Check("LC10 / LC20", ratio, high=1)])
print(f"LC10's MSE is {ratio[0]:.2f} times LC20's, and lower in {share:.0%} of the draws: {plain}.")

# %% [markdown]
# "Too close to call" does not count against a paper. It says that a test of this size cannot tell.
#
# A finding that does not hold has one of four causes: our size, the data's edition, a setting that the paper
# leaves out, or the finding itself. The note beside it says which we suspect, and how far we know.
#
# ## The count

# %% tags=["approximate"]
scorecard = judge(study)
study.save_table("scorecard", scorecard)

counts = pd.crosstab(scorecard["paper"], scorecard["verdict"])
counts = counts.reindex(scorecard["paper"].unique()).reindex(columns=VERDICTS, fill_value=0)
with_total = pd.concat([counts, counts.sum().to_frame("All").T]).reset_index(names="paper")
study.table("scorecard_counts", with_total, "The number of findings with each verdict.")

# %%
figure, ax = plt.subplots(figsize=(WIDTH, 1.2 + 0.4 * len(counts)))
for name, colour in zip(VERDICTS, ["#0072B2", "#BBBBBB", "#D55E00"], strict=True):
    ax.barh(
        counts.index, counts[name], left=counts.cumsum(axis=1)[name] - counts[name], color=colour, label=name
    )
ax.set(xlabel="Findings", ylim=(len(counts) - 0.5, -0.5))
whole_ticks(ax.xaxis)
legend_above(figure)
study.figure(
    "scorecard", figure, "A paper is not right or wrong as a whole: each finding has its own verdict."
)

# %% [markdown]
# ## Paper by paper
#
# Each of our numbers is followed by the range of the middle 90% of its draws, and by what the finding needs.

# %% tags=["setup", "approximate"]
settings = {paper.name: departures(study, paper) for paper in papers()}
study.save_table("scorecard_departures", pd.concat(settings, names=["source"]).reset_index("source"))
for name, rows in scorecard.groupby("paper", sort=False):
    links = ", ".join(f"[{int(notebook[:2])}]({notebook}.ipynb)" for notebook in rows["notebook"].unique())
    study.say(f"### {name}\n\nNotebook{'s' * (',' in links)} {links}.")
    study.show_verdicts(rows)
    study.say("*Where we depart from it.*")
    study.show(settings[name])

# %% [markdown]
# ## What we found

# %% tags=["setup", "approximate"]
holds, close, fails = counts.sum()
study.say(
    f"Of {len(scorecard)} findings, **{holds}** hold, **{close}** are too close to call, and **{fails}** do "
    f"not hold.{' On simulated data, that says nothing about the papers.' * study.simulated}"
)

# %% [markdown]
# ## Exercises
#
# **1.** Test a claim of your own: "from age 80, ACF's MdAPE is at least a tenth below LC20's".

# %% tags=["solution"]
old = run.score("acf", "mdape", "age >= 80") / run.score("lc20", "mdape", "age >= 80")
print(f"{old[0]:.2f}: {verdict([Check('ACF / LC20', old, high=0.9)])}")

# %% [markdown]
# **2.** Suppose that we had drawn ages instead of countries. Would the range of LC10's MSE over LC20's be
# wider or narrower, and which is right?

# %% tags=["solution"]
by_age = Evidence(study, study.protocol("main"), over="age")
for name, draws in {
    "Countries": ratio,
    "Ages": by_age.score("lc10", "mse") / by_age.score("lc20", "mse"),
}.items():
    print(name, "{:.2f} to {:.2f}".format(*np.quantile(draws[1:], [0.05, 0.95])))
# A country's ages share one trend and one error, so drawing them pretends to evidence that is not there.

# %% [markdown]
# ## References
#
# - Efron, B. and Tibshirani, R. J. (1993). *An Introduction to the Bootstrap*. Chapman and Hall.
# - Each paper is cited in full in its notebook.
#
# [Back to the start: the data and the test](01_data.ipynb)

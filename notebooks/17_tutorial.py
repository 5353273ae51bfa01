# %% [markdown]
# # From a CSV file to an annuity value
#
# What is a pension of 1 a year worth to someone aged 65, and how sure can we be? This tutorial answers that
# from a file of deaths and exposures, with nothing but `import mortlab`.
#
# **The data here is simulated, in every profile.** We first write one invented country to a CSV file in a
# temporary folder. To use your own data, point `path` at your file instead.

# %%
import tempfile
from pathlib import Path

import mortlab

folder = tempfile.TemporaryDirectory()
path = Path(folder.name) / "simulated.csv"

rows = mortlab.simulate().select(countries="SIM_B", ages=(55, 100), years=(1980, 2021)).to_frame()
rows = rows.drop(columns="rate")
rows.to_csv(path, index=False)
rows.head(3)

# %% [markdown]
# ## Read the file
#
# `read` works out the layout, the separator and the names of the columns. It gives a *panel*: deaths $D$,
# exposures $E$ and death rates $m = D / E$ by country, sex, year and age.
#
# The last two simulated years hold a pandemic. We mask them, lest a forecast take that for the trend.

# %%
panel = mortlab.read(path)
training = panel.exclude_years([2020, 2021])
training

# %% [markdown]
# ## Choose a model
#
# A backtest hides the years after each origin, forecasts them, and scores the result. `mdape` is the median
# error in percent. `picp` is the percentage of observed rates inside the 95% interval, ideally 95.

# %% tags=["approximate"]
ranking = mortlab.backtest(training, ["panelnet", "lc", "cbd", "naive"], origins=[2004, 2009], horizon=10)
ranking[["rank", "model", "mdape", "picp"]].round(1)

# %% [markdown]
# The table is ranked by the mean squared error of the rates. We go on with its first model.
#
# ## Forecast
#
# A model is fitted to a panel, and the fitted model forecasts. Following a person of 65 to the end of the
# life table, at 110, takes 46 years.

# %% tags=["approximate"]
best = ranking["model"].iloc[0]
forecast = mortlab.model(best).fit(training).forecast(46)
forecast.to_frame().query("age == 65 and year in (2022, 2040)").round(4)

# %% [markdown]
# ## Life expectancy
#
# *Period* life expectancy uses the rates of one year. *Cohort* life expectancy follows people as they age, so
# it counts on the improvement that the forecast expects.

# %% tags=["approximate"]
period = mortlab.life_expectancy(forecast, 65, year=2022)
cohort = mortlab.life_expectancy(forecast, 65, year=2022, basis="cohort")
period.merge(cohort, on=["country", "sex", "year", "age"], suffixes=("_period", "_cohort")).round(1)

# %% [markdown]
# ## The annuity
#
# With interest $i$, and ${}_kp_{65}$ the chance of living $k$ more years along the cohort, 1 a year paid in
# advance is worth
#
# $$\ddot a_{65} = \sum_{k \ge 0} \frac{{}_kp_{65}}{(1 + i)^k}.$$

# %% tags=["approximate"]
mortlab.annuity(forecast, age=65, interest=0.03).round(2)

# %% [markdown]
# `value` is the best estimate. `lower` and `upper` hold 95% of the values in simulated futures, and only one
# future in 200 exceeds `stress`. `standard_stress` lowers every probability of death by 20%.
#
# The command line does the same in one step, with any model named after `--model`:
#
# ```sh
# mortlab annuity simulated.csv --exclude-years 2020-2021 --age 65 --interest 0.03
# ```

# %%
folder.cleanup()

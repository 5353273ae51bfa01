"""The sections on what is expected: the scheme's value, life expectancy and annuities."""

from typing import Any

import numpy as np
import pandas as pd

from mortlab.data.grid import Population
from mortlab.lifetables import annuity, life_expectancy
from mortlab.lifetables.closure import OPEN_AGE, YOUNGEST_END, end_age
from mortlab.models.base import options_of
from mortlab.models.steps.reference import with_younger_ages
from mortlab.pensions.valuation import Valuation, value
from mortlab.report import figures
from mortlab.report.subject import Section, Subject
from mortlab.report.wording import fixed, for_each_sex, money, spans

YEARS_SHOWN = 50
POPULATION = ["country", "sex"]
RISKS = {"trend": "The trend in death rates", "few lives": "Having few lives", "both": "Both together"}


def scheme(subject: Subject) -> Section:
    members = subject.members
    assert members
    fitted = subject.fitted
    if fitted and options_of(subject.model).reference is not None and members.youngest < fitted.ages[0]:
        fitted = subject.model.fit(with_younger_ages(subject.training, members.youngest))
    result = value(
        fitted or subject.training,
        members,
        members.date,
        subject.curve,
        history=subject.panel if subject.fitted else None,
        multiplier=subject.multiplier,
        level=subject.level,
        seed=subject.seed,
        **vars(subject.payments),
    )
    row, date = result.summary.iloc[0], f"{members.date.day} {members.date:%B %Y}"
    best, spouses = row["value"], result.members["spouse_value"].sum()
    amounts = {
        "Pensions a year, today": money(row["pension"]),
        "Value of the members' own pensions": money(best - spouses, best),
        "Value of their spouses' pensions": money(spouses, best),
        "Best estimate": money(best),
        "Standard stress": money(row["standard_stress"], best),
    }
    widest = result.risks.iloc[-1]
    counted = "the trend in death rates and the luck of" if subject.fitted else "only the luck of"
    return Section(
        f"The pensions of {row['members']:,} member{'s' * (len(members.frame) > 1)} at {date}, in the "
        "currency of their file. Two things are uncertain. Death rates may fall faster or slower than "
        "forecast, which affects everyone alike. And a few members may happen to live long, which matters "
        "less as a scheme grows. The standard stress lowers every probability of death by 20%, as Solvency "
        "II does.",
        [
            pd.DataFrame({"Figure": list(amounts), "Amount": list(amounts.values())}),
            _risks(result, subject.percent),
        ],
        [figures.cash_flows(result.cash_flows)],
        (
            "One future in 200 costs more than the 99.5% margin above the best estimate. It comes from "
            f"{len(result.futures):,} simulated futures, and the figure after ± is the standard error of "
            "that simulation.",
        ),
        expected=(f"The scheme's pensions are worth {money(best)} at {date}.",),
        sure=(
            f"There is a {subject.percent} chance that the scheme's cost lies between "
            f"{money(widest['lower'], best)} and {money(widest['upper'], best)}, and 1 in 200 that it "
            f"exceeds {money(widest['stress'], best)}. That counts {counted} who lives long, but no change "
            "in interest rates or inflation.",
        ),
        assumed=tuple(result.assumptions["notes"]),
    )


def _risks(result: Valuation, percent: str) -> pd.DataFrame:
    risks, best = result.risks, result.summary["value"].item() or np.nan
    margin, error = 100 * (risks["stress"] / best - 1), 100 * risks["stress_error"] / best
    low, high = (100 * (risks[bound] / best - 1) for bound in ("lower", "upper"))
    return pd.DataFrame(
        {
            "Risk": risks["risk"].map(RISKS),
            f"{percent} range": [
                f"{a:+.1f}% to {b:+.1f}%".replace("-", "−") for a, b in zip(low, high, strict=True)
            ],
            "99.5% margin": [f"{m:.1f}% ± {e:.2f}" for m, e in zip(margin, error, strict=True)],
        }
    )


def expectancy(subject: Subject) -> Section:
    panel, age = subject.panel, subject.age
    ages, closed = sorted({int(panel.ages[0]), age}), end_age(panel) >= YOUNGEST_END
    closure: Any = "kannisto" if closed else "truncate"
    past = life_expectancy(panel, ages, year=panel.years[-YEARS_SHOWN:].tolist(), closure=closure)
    latest = past.groupby([*POPULATION, "age"], sort=False, as_index=False).last()
    future, cohort, text = past.iloc[:0], None, "Period life expectancy uses the death rates of one year. "
    if subject.fitted:
        forecast = subject.forecast
        covered = [x for x in ages if forecast.ages[0] <= x < end_age(forecast)] or [forecast.ages[0]]
        future = life_expectancy(forecast, covered, closure=closure, **subject.intervals)
        if age in covered:
            terms = {"year": int(forecast.years[0]), "basis": "cohort", "closure": closure}
            cohort = life_expectancy(subject.lifelong, age, **terms, **subject.intervals)
            text += (
                "Cohort life expectancy follows people as they age, so it counts on the improvement that is "
                "forecast, and is the one that matters for a pension. "
            )
    tables = [_period_table(subject, latest, future)]
    if cohort is not None:
        columns = {f"Cohort, at {age} in {cohort['year'].iloc[0]}": fixed(cohort["ex"], 1)}
        interval = {f"{subject.percent} range": spans(cohort["lower"], cohort["upper"], 1)}
        tables.insert(0, pd.DataFrame({"Population": subject.labels(cohort)} | columns | interval))

    def rows(frame: pd.DataFrame, name: Population) -> pd.DataFrame:
        return frame[np.all(frame[[*POPULATION, "age"]] == (*name, age), axis=1)]

    ending = (
        f"Each table is extended to age {OPEN_AGE} and over."
        if closed
        else f"No life is counted beyond {end_age(panel)}."
    )
    expected, sure = _in_years(subject, latest[latest["age"] == age], cohort)
    return Section(
        f"{text}All are in years. {ending}",
        tables,
        [
            figures.expectancy(rows(past, n), rows(future, n), subject.model.name, n, age)
            for n in subject.drawn(panel)
        ],
        expected=expected,
        sure=sure,
        assumed=() if closed else (ending,),
    )


def _period_table(subject: Subject, latest: pd.DataFrame, future: pd.DataFrame) -> pd.DataFrame:
    if len(future):
        last = future[future["year"] == future["year"].max()]
        latest = latest.merge(last, on=[*POPULATION, "age"], suffixes=("", "_later"))
    table = {"Population": subject.labels(latest), "Age": latest["age"].astype(str)}
    if latest["year"].nunique() == 1:
        table[f"Period, {latest['year'].iloc[0]}"] = fixed(latest["ex"], 1)
    else:
        table["Period, latest"] = [f"{row.ex:.1f} ({row.year})" for row in latest.itertuples()]
    if len(future):
        table[f"Period, {future['year'].max()}"] = fixed(latest["ex_later"], 1)
        table[f"{subject.percent} range"] = spans(latest["lower"], latest["upper"], 1)
    return pd.DataFrame(table)


def _in_years(
    subject: Subject, latest: pd.DataFrame, cohort: pd.DataFrame | None
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The summary's sentences on what is expected, and on how sure that is."""
    if latest.empty:
        return (), ()
    now = subject.leading(latest)
    observed = for_each_sex((f"{ex:.1f} years" for ex in now["ex"]), now["sex"])
    still = f"At the death rates of {now['year'].iloc[0]}{subject.place(now)}, with no improvement,"
    if cohort is None:
        return (f"{still} life expectancy at {subject.age} is {observed}.",), ()
    rows = subject.leading(cohort)
    ahead = for_each_sex((f"{ex:.1f} more years" for ex in rows["ex"]), rows["sex"])
    ranges = for_each_sex(
        (f"{row.lower:.1f} to {row.upper:.1f} years" for row in rows.itertuples()), rows["sex"]
    )
    return (
        (
            f"At age {subject.age} in {rows['year'].iloc[0]}{subject.place(rows)}, life expectancy is "
            f"{ahead}. {still} it would be {observed}.",
        ),
        (
            f"The {subject.percent} range of life expectancy at {subject.age}{subject.place(rows)} is "
            f"{ranges}.",
        ),
    )


def annuities(subject: Subject) -> Section:
    terms: dict[str, Any] = {"frequency": subject.payments.frequency, "timing": subject.payments.timing}
    text = f"The value of a pension of 1 a year for life from age {subject.age}, "
    if subject.fitted:
        rows = annuity(subject.lifelong, subject.age, subject.curve, **terms, **subject.intervals)
        text += (
            f"at the start of {rows['year'].iloc[0]}. One simulated future in 200 exceeds the 99.5% stress."
        )
    else:
        rows = annuity(subject.panel, subject.age, subject.curve, **terms)
        text += "on the latest rates, with no improvement."
    table = {"Population": subject.labels(rows), "Best estimate": fixed(rows["value"], 2)}
    if subject.fitted:
        table[f"{subject.percent} range"] = spans(rows["lower"], rows["upper"], 2)
        table["99.5% stress"] = fixed(rows["stress"], 2)
    table["Standard stress"] = fixed(rows["standard_stress"], 2)
    first = subject.leading(rows)
    costs = for_each_sex(fixed(np.round(1000 * first["value"], -1), 0), first["sex"])
    return Section(
        f"{text} The standard stress lowers every probability of death by 20%, as Solvency II does.",
        [pd.DataFrame(table)],
        expected=(
            f"A pension of 1,000 a year from age {subject.age}{subject.place(first)} is worth {costs}.",
        ),
        assumed=(f"Pensions are paid {subject.payments}, and discounted at {subject.curve}.",),
    )

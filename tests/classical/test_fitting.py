"""Constraints, convergence, awkward data and users' own models."""

import subprocess
import sys
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest

from mortlab.data.panel import Panel
from mortlab.errors import ModelError
from mortlab.models.gapc import fitter
from mortlab.models.gapc.constraints import identify
from mortlab.models.gapc.description import FREE, Description, Parameters
from mortlab.models.gapc.model import GAPC
from mortlab.models.registry import load, model

GAPC_NAMES = ["lc", "cbd", "apc", "rh", "m6", "m7", "m8", "plat"]
ALL_NAMES = [*GAPC_NAMES, "lc-svd", "acf", "naive"]
AGES = np.arange(60.0, 75)
UNUSUAL = {
    "two free": Description(static_age=True, period=[FREE, FREE]),
    "fixed and free": Description(static_age=True, period=[1, FREE], cohort=1),
    "no level": Description(period=[FREE]),
    "free cohort": Description(static_age=True, period=[FREE], cohort=FREE),
}


def joined(*panels):
    return Panel.from_frame(pd.concat([panel.to_frame() for panel in panels]))


def rates_alone(panel):
    return Panel.from_frame(panel.to_frame().drop(columns=["deaths", "exposure"]))


def values(fit, name):
    return fit.parameters().query("parameter == @name").set_index("at")["value"]


@pytest.mark.parametrize("name", [*GAPC_NAMES, *UNUSUAL])
def test_constraints_leave_rates_unchanged_and_are_idempotent(name):
    description = UNUSUAL.get(name) or model(name).describe(AGES)
    rng, at = np.random.default_rng(1), description.blank(12, len(AGES))
    at.static[:] = description.static_age * rng.normal(size=15)
    at.indices[:], at.cohort[:] = rng.normal(size=at.indices.shape), rng.normal(size=at.cohort.shape)
    at.loadings[description.free_periods] = rng.random((len(description.free_periods), 15))
    if description.free_cohort:
        at.cohort_loading[:] = rng.random(15)
    once = identify(description, at)[0]
    np.testing.assert_allclose(once.predictor(), at.predictor(), atol=1e-9)
    for first, second in zip(once.arrays(), identify(description, once)[0].arrays(), strict=True):
        np.testing.assert_allclose(first, second, atol=1e-9)


@pytest.mark.parametrize(("name", "powers"), [("apc", 2), ("m6", 2), ("m7", 3), ("m8", 1), ("plat", 3)])
def test_cohort_effects_have_the_usual_constraints_and_no_more(name, powers, small):
    effect = values(model(name, clip=2).fit(small), "g")
    sums = np.abs(effect.to_numpy() @ np.vander(effect.index - 1940, powers + 1, increasing=True))
    assert sums[:-1].max() < 1e-8 < sums[-1]
    assert (effect.index[0], effect.index[-1]) == (1926 + 2, 1955 - 2)


def test_lee_carter_reports_its_formula_and_constraints(small):
    fit = model("lc").fit(small)
    assert (values(fit, "b1").sum(), values(fit, "k1").sum()) == pytest.approx((1, 0))
    summary = fit.summary().iloc[0]
    assert summary["formula"] == "log m(x,t) = a(x) + b1(x) k1(t)"
    assert summary["constraints"] == "sum b(x) = 1; sum k(t) = 0"
    assert (fit.residuals()["residual"] ** 2).sum() == pytest.approx(summary["nobs"] - summary["npar"])


@pytest.mark.parametrize("link", ["log", "logit"])
@pytest.mark.parametrize("name", UNUSUAL)
def test_any_description_recovers_rates_that_follow_it_exactly(name, link, small):
    description, rng = UNUSUAL[name], np.random.default_rng(0)
    at = description.blank(16, 15)
    at.loadings[description.free_periods] = rng.uniform(0.5, 1.5, (len(description.free_periods), 15))
    truth = Parameters(
        description.static_age * np.linspace(-5, -3, 15),
        at.loadings,
        rng.normal(0 if description.static_age else -4, 0.2, at.indices.shape),
        rng.uniform(0.8, 1.2, 15) if description.free_cohort else at.cohort_loading,
        rng.normal(0, 0.05, at.cohort.shape),
    )

    class Own(GAPC):
        def describe(self, ages):
            return description

    odds = np.exp(truth.predictor())[None]
    rate = odds if link == "log" else odds / (1 + odds / 2)
    fit = Own(link=link).fit(replace(small, rate=rate, deaths=rate * small.exposure))
    assert fit.summary()["converged"].all()
    np.testing.assert_allclose(fit.fitted_rates()["rate"], rate.ravel(), rtol=1e-5)


@pytest.mark.parametrize("holes", [False, True])
@pytest.mark.parametrize("name", UNUSUAL)
def test_the_parameter_count_is_the_rank_of_the_jacobian(name, holes):
    description, rng = UNUSUAL[name], np.random.default_rng(0)
    used = rng.random((9, 8)) > 0.1 * holes
    at = description.blank(*used.shape)
    estimated = [at.indices, at.cohort, *(at.loadings[i] for i in description.free_periods)]
    estimated += [at.static] * description.static_age + [at.cohort_loading] * description.free_cohort
    for array in estimated:
        array[:] = rng.normal(size=array.shape)
    columns = []
    for array in estimated:
        for place in np.ndindex(array.shape):  # the predictor is linear in each one parameter
            before = at.predictor()
            array[place] += 1
            columns.append((at.predictor() - before)[used])
            array[place] -= 1
    assert fitter.count_parameters(description, used) == np.linalg.matrix_rank(columns, tol=1e-9)


def test_a_users_model_is_saved_without_its_class(small, tmp_path):
    @dataclass(frozen=True, kw_only=True)
    class Kinked(GAPC):
        name = "kinked"
        knot: int = 68

        def describe(self, ages):
            return Description(static_age=True, period=[1, np.maximum(ages - self.knot, 0)])

    fit = Kinked(knot=66).fit(small)
    assert fit.summary()["formula"].iloc[0] == "log m(x,t) = a(x) + k1(t) + f2(x) k2(t)"
    fit.save(tmp_path / "fit")
    code = "import sys, mortlab.models.registry as r; print(r.load(sys.argv[1]).forecast(3).rate.sum())"
    printed = subprocess.check_output([sys.executable, "-c", code, tmp_path / "fit"], text=True)
    assert float(printed) == pytest.approx(fit.forecast(3).rate.sum())


@pytest.mark.parametrize("period", [[], [1, 2], [[1, 2]], ["estimated"], [np.nan]])
def test_a_faulty_description_is_refused(period, small):
    class Faulty(GAPC):
        def describe(self, ages):
            return Description(period=period)

    with pytest.raises(ModelError, match=r"period term|loading"):
        Faulty().fit(small)


@pytest.mark.parametrize(
    "settings",
    [
        {"link": "probit"},
        {"clip": -1},
        {"bootstrap": 1.5},
        {"bootstrap_kind": "wild"},
        {"jump_off": "actual"},
        {"projection": "lstm"},
        {"projection": [1, 1]},
        {"weights": {"weight": [1]}},
        {"weights": {"age": [60], "weight": [-1]}},
        {"weights": {"age": [60, 60], "weight": [1, 2]}},
    ],
)
def test_a_bad_setting_is_named(settings):
    with pytest.raises(ModelError, match=next(iter(settings))):
        model("lc", **settings)


def test_hunt_villegas_costs_one_parameter_and_leaves_no_trend(england):
    free, held = (model("rh", hunt_villegas=setting).fit(england) for setting in (False, True))
    effect = values(held, "g")
    assert np.polyfit(effect.index, effect, 1)[0] == pytest.approx(0, abs=1e-9)
    assert held.summary()["npar"].iloc[0] == free.summary()["npar"].iloc[0] - 1
    assert 0 < held.summary()["deviance"].iloc[0] - free.summary()["deviance"].iloc[0] < 50


def test_rh_turns_to_hunt_villegas_only_where_its_trends_run_apart(hmd):
    panel = hmd.select(countries=["AUS", "CAN", "ESP", "USA"], sexes=["female", "male"], ages=(55, 89))
    fit = model("rh").fit(panel.select(years=(1977, 2006)))
    held = fit.summary()["constraints"].str.contains("Hunt-Villegas")
    assert held.any() and not held.all() and fit.summary()["converged"].all()
    for _, effect in fit.parameters().query("parameter == 'g'").groupby(["country", "sex"]):
        assert abs(np.polyfit(effect["at"], effect["value"], 1)[0]) <= 0.05


def test_a_fit_that_is_cut_short_says_so(small, monkeypatch):
    monkeypatch.setattr(fitter, "MAX_STEPS", 1)
    fit = model("lc").fit(small)
    assert not fit.summary()["converged"].any()
    assert any("did not converge" in note and "A female" in note for note in fit.forecast(1).notes)


def test_a_likelihood_without_a_maximum_is_not_called_converged(small, edit):
    # In 2015 only the oldest die, so that year's slope in age has no finite best value.
    fit = model("cbd").fit(edit(small, "(year == 2015) & (age < 74)", deaths=0))
    assert not fit.summary()["converged"].any()
    assert np.isfinite(fit.forecast(2).interval()).all()


@pytest.mark.parametrize("name", ALL_NAMES)
def test_one_populations_failure_is_named_and_stops_no_other(name, small, generate):
    fit = model(name).fit(joined(small, generate(country="B", years=[2014, 2015])))
    summary = fit.summary().set_index("country")
    assert summary["converged"].to_dict() == {"A": True, "B": False}
    assert "3 years" in summary.loc["B", "failure"]
    assert any(note.startswith("B female was left out") for note in fit.forecast(1).notes)


def test_a_population_outside_the_window_is_named(small, generate):
    fit = model("lc", window=5).fit(joined(small, generate(country="B", years=range(2000, 2008))))
    assert "no data in the window" in fit.failures["B", "female"]


@pytest.mark.parametrize("name", ["lc", "acf", "lc-svd", "naive"])
def test_rates_alone_are_served_or_named(name, small, generate):
    fit = model(name).fit(joined(small, rates_alone(generate(country="B"))))
    if name in ("lc", "acf"):
        assert "rates alone" in fit.failures["B", "female"]
    else:
        forecast = fit.forecast(4)
        np.testing.assert_allclose(forecast.rate[1], forecast.rate[0])
        lower, upper = forecast.interval()
        assert (lower < forecast.rate).all() and (forecast.rate < upper).all()


@pytest.mark.parametrize("name", ALL_NAMES)
def test_zeros_fractions_and_holes_give_a_sane_forecast(name, generate, edit):
    whole = generate(size=2000)
    panel = replace(whole, deaths=whole.deaths * 0.99)
    panel = edit(panel, "(age == 62) | ((age == 60) & (year == 2015))", deaths=0)
    panel = edit(panel, "(year == 2006) | ((age == 70) & (year > 2012))")
    panel = edit(panel, "(age == 74) & (year == 2003)", deaths=0, exposure=0)
    forecast = model(name).fit(panel).forecast(5)
    lower, upper = forecast.interval()
    assert (
        (lower <= forecast.rate) & (forecast.rate > 0) & (forecast.rate < upper) & np.isfinite(upper)
    ).all()
    ratio = forecast.rate[0, -1, 5:] / np.exp(-10 + 0.095 * AGES[5:] - 0.4)
    assert 0.5 < np.median(ratio) < 2


def test_an_age_without_deaths_gets_half_of_one_and_a_note(small, edit):
    panel = edit(small, "age == 62", deaths=0)
    fit = model("lc").fit(panel)
    assert fit.summary()["converged"].all()
    assert fit.fitted_rates().query("age == 62")["rate"] @ panel.exposure[0, :, 2] == pytest.approx(0.5)
    assert any("very few deaths" in note for note in fit.notes)


@pytest.mark.parametrize("name", ["lc", "lc-svd", "acf"])
def test_the_oldest_ages_of_small_countries_stay_in_bounds(name, hmd):
    panel = hmd.select(countries=["ISL", "LUX", "EST"], sexes=["female", "male"])
    rate = model(name, window=30).fit(panel).forecast(20).rate[:, :, 100:]
    assert np.nanmin(rate) > 0.02 and np.nanmax(rate) < 10


def test_weight_zero_is_the_same_as_missing(small, edit):
    table = pd.DataFrame({"cohort": [1940], "weight": [0]})
    weighted = model("lc", weights=table).fit(edit(small, "year - age == 1940", deaths=9999))
    missing = model("lc").fit(edit(small, "year - age == 1940"))
    np.testing.assert_allclose(weighted.forecast(3).rate, missing.forecast(3).rate)


def test_age_groups_are_fitted_at_their_middles_or_refused_plainly():
    middles = {50: 52, 55: 57, 60: 64.5, 70: 74.5, 80: 84.5}  # the last is open
    frame = pd.DataFrame(
        [(year, age) for year in range(2000, 2010) for age in middles], columns=["year", "age"]
    )
    frame["rate"] = np.exp(-10 + 0.1 * frame["age"].map(middles) - 0.01 * (frame["year"] - 2000))
    frame["age_width"] = frame["age"].map({50: 5, 55: 5, 60: 10, 70: 10, 80: np.inf})
    panel = Panel.from_frame(frame.assign(country="A", sex="male", exposure=1e5))
    for name in ("cbd", "lc", "lc-svd", "acf", "naive"):
        expected = panel.rate[0, -1] * np.exp(-0.02)
        np.testing.assert_allclose(model(name).fit(panel).forecast(2).rate[0, -1], expected, rtol=1e-4)
    for refused in (model("apc"), model("lc", clip=1)):
        with pytest.raises(ModelError, match="single years of age"):
            refused.fit(panel)


def test_a_bootstrapped_cohort_model_survives_saving(small, tmp_path):
    fit = model("apc", bootstrap=5, projection=[0, 1, 1], jump_off="observed").fit(small)
    fit.save(tmp_path / "fit")
    forecast = load(tmp_path / "fit").forecast(3)
    forecast.save(tmp_path / "forecast")
    pd.testing.assert_frame_equal(load(tmp_path / "forecast").to_frame(), fit.forecast(3).to_frame())

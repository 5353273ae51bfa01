"""Against answers computed outside mortlab: StMoMo, a statsmodels GLM and the reference scores."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import optimize, stats

from mortlab.evaluation.protocol import Protocol
from mortlab.evaluation.scores import score
from mortlab.models.registry import model, model_from_spec
from mortlab_study.parameters import read_parameters

STMOMO = {name: {"model": name.lower()} for name in ("LC", "CBD", "APC", "RH", "M6", "M7", "M8")}
STMOMO |= {"Plat3": {"model": "plat"}, "Plat2": {"model": "plat", "period_terms": 2}}


@pytest.mark.parametrize("clip", [0, 3])
@pytest.mark.parametrize("name", STMOMO)
def test_fit_matches_stmomo(name, clip, england, shared):
    expected = pd.read_csv(shared / "reference/stmomo/fits.csv").set_index(["model", "clip"]).loc[name, clip]
    found = model_from_spec(STMOMO[name], clip=clip).fit(england).summary().iloc[0]
    assert found["converged"]
    assert found["deviance"] == pytest.approx(expected["deviance"], abs=0.01)
    assert found["loglik"] == pytest.approx(expected["loglik"], abs=0.01)
    assert (found["npar"], found["nobs"]) == (expected["npar"], expected["nobs"])


@pytest.mark.parametrize("name", STMOMO)
def test_fitted_rates_match_stmomo(name, england, shared):
    expected = pd.read_csv(shared / "reference/stmomo/fitted_rates.csv").query("model == @name")
    found = model_from_spec(STMOMO[name]).fit(england).fitted_rates()
    both = expected.merge(found, on=["year", "age"], how="left")
    assert len(both) == 1785
    np.testing.assert_allclose(both["rate_y"], both["rate_x"], rtol=2e-5)


def test_lee_carter_forecast_matches_stmomo(england, shared):
    expected = pd.read_csv(shared / "reference/stmomo/lc_forecast.csv")
    found = model("lc").fit(england).forecast(expected["year"].nunique()).to_frame()
    both = expected.merge(found, on=["year", "age"], how="left")
    np.testing.assert_allclose(both["rate_y"], both["rate_x"], rtol=1e-5)


@pytest.mark.parametrize("name", ["main", "robustness"])
@pytest.mark.parametrize("label", ["lc10", "lc20"])
def test_lee_carter_scores_match_the_reference(name, label, hmd, shared, root):
    protocol = Protocol(**read_parameters(root / "params", "hmd")["protocols"][name])
    lee_carter = model_from_spec(protocol.models[label])
    forecast = lee_carter.fit(protocol.training_data(hmd, lee_carter)).forecast(protocol.horizon)
    found = score(forecast, protocol.scored_data(hmd)).iloc[0]
    scores = pd.read_csv(shared / "reference/lee_carter_scores.csv").set_index(["protocol", "model"])
    assert found[scores.columns].to_dict() == pytest.approx(scores.loc[name, label].to_dict(), rel=0.01)


def design(name, cells):
    """The model's design matrix, written out, with orthonormal columns of full rank."""
    age, year, cohort = (
        pd.get_dummies(key).to_numpy(float) for key in (cells.age, cells.year, cells.year - cells.age)
    )
    x = cells[["age"]].to_numpy() - 67.0
    terms = {
        "cbd": [year, year * x],
        "apc": [age, year, cohort],
        "m6": [year, year * x, cohort],
        "m7": [year, year * x, year * x**2, cohort],
        "m8": [year, year * x, cohort * (7 - x)],
        "plat": [age, year, year * x, year * np.maximum(-x, 0), cohort],
    }
    basis, sizes, _ = np.linalg.svd(np.hstack(terms[name]), full_matrices=False)
    return basis[:, sizes > 1e-8]


@pytest.mark.parametrize("link", ["log", "logit"])
@pytest.mark.parametrize("name", ["cbd", "apc", "m6", "m7", "m8", "plat"])
def test_linear_models_match_a_glm_with_weights_holes_and_zeros(name, link, generate, edit):
    panel = edit(generate(size=600, seed=3), "(year == 2005) | ((age == 64) & (year > 2011))")
    panel = edit(panel, "(age == 61) & (year % 4 == 0)", deaths=0)
    cells = panel.to_frame()
    weight = np.where(cells.age == 70, 3.0, 1.0)
    if link == "log":
        at_risk, family = cells.exposure, sm.families.Poisson()
    else:
        at_risk, family = cells.exposure + cells.deaths / 2, sm.families.Binomial()
    matrix = design(name, cells)
    glm = sm.GLM(cells.deaths / at_risk, matrix, family, var_weights=at_risk * weight).fit(tol=1e-11)
    rate = glm.mu if link == "log" else glm.mu / (1 - glm.mu / 2)

    fit = model(name, link=link, weights={"age": [70], "weight": [3]}).fit(panel)
    summary = fit.summary().iloc[0]
    assert summary["deviance"] == pytest.approx(glm.deviance, abs=1e-4)
    assert (summary["npar"], summary["nobs"]) == (matrix.shape[1], len(cells))
    found = cells[["year", "age"]].merge(fit.fitted_rates(), how="left")
    np.testing.assert_allclose(found["rate"], rate, rtol=1e-4)


def test_log_likelihoods_and_criteria_match_scipy(small, edit):
    cells = small.to_frame()
    fit = model("lc").fit(small)
    summary = fit.summary().iloc[0]
    loglik = stats.poisson.logpmf(cells.deaths, fit.fitted_rates().rate * cells.exposure).sum()
    npar = 15 + 15 + 16 - 2
    expected = [loglik, 2 * npar - 2 * loglik, npar * np.log(240) - 2 * loglik]
    assert summary[["loglik", "aic", "bic"]].tolist() == pytest.approx(expected)

    whole_lives = edit(small, "age > 0", exposure=20_000 - cells.deaths / 2)
    fit = model("lc", link="logit").fit(whole_lives)
    rate = fit.fitted_rates().rate
    loglik = stats.binom.logpmf(cells.deaths, 20_000, rate / (1 + rate / 2)).sum()
    assert fit.summary()["loglik"].iloc[0] == pytest.approx(loglik)


def test_lee_carter_by_svd_is_the_textbook_decomposition(small):
    log_rate = np.log(small.rate[0])
    left, sizes, right = np.linalg.svd(log_rate - log_rate.mean(axis=0))
    index = left[:, 0] * sizes[0]
    ahead = index[-1] + 5 * (index[-1] - index[0]) / 15
    forecast = model("lc-svd").fit(small).forecast(5)
    np.testing.assert_allclose(np.log(forecast.rate[0, -1]), log_rate.mean(axis=0) + ahead * right[0])


def test_lee_carter_by_svd_with_holes_is_least_squares(small, edit):
    panel = edit(small, "(year == 2007) | ((age < 63) & (year > 2010))")
    cells = panel.to_frame()
    age, year = cells.age - 60, cells.year - 2000

    def errors(theta):
        return theta[age] + theta[15 + age] * theta[30 + year] - np.log(cells.rate)

    best = optimize.least_squares(errors, np.r_[np.full(15, -4), np.ones(15), np.linspace(0.1, -0.1, 16)])
    found = cells[["year", "age"]].merge(model("lc-svd").fit(panel).fitted_rates())
    np.testing.assert_allclose(np.log(found.rate / cells.rate), best.fun, atol=1e-5)

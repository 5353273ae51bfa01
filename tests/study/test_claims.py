from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from mortlab import Forecast, LogNormalSpread
from mortlab.evaluation import compare, summarise
from mortlab_study import claims
from mortlab_study.claims import FAILS, HOLDS, TOO_CLOSE, evidence, measures, verdict
from mortlab_study.claims.evidence import DRAWS, Evidence, resampled
from mortlab_study.claims.findings import (
    EDITION,
    FINDING,
    SETTING,
    SIZE,
    Check,
    Finding,
    Paper,
    below,
    margin,
    wins,
)
from mortlab_study.profile import Profile

# How far each invented model's rates lie above the truth, in each of the five scored countries.
ERRORS = {"good": [0.02] * 5, "bad": [0.1] * 5, "lucky": [0.01, 0.01, 0.01, 0.25, 0.01]}


def invented(truth, errors):
    rate = truth.rate * (1 + np.repeat(errors, 2))[:, None, None]
    spread = LogNormalSpread(0.001 * np.arange(1, 11)[:, None], 0.002)
    return Forecast(truth.populations, truth.years, truth.ages, truth.age_widths, rate, spread, "invented")


@pytest.fixture
def study(root, monkeypatch):
    monkeypatch.chdir(root)
    study = Profile("demo")
    study.truth = study.protocol("main").scored_data(study.panel)
    study.forecast = lambda protocol, model, horizon: invented(study.truth, ERRORS[model])
    monkeypatch.setattr(evidence, "seed_forecasts", lambda *_: [])
    return study


@pytest.fixture
def run(study):
    return Evidence(study, study.protocol("main"))


@pytest.mark.parametrize(
    ("value", "passing", "expected"),
    [
        (0, 1000, HOLDS),
        (0, 950, HOLDS),
        (0, 949, TOO_CLOSE),
        (2, 51, TOO_CLOSE),
        (2, 50, FAILS),
        (2, 999, TOO_CLOSE),
    ],
)
def test_a_verdict_needs_our_value_and_95_percent_of_the_draws(value, passing, expected):
    draws = np.r_[value, np.zeros(passing), np.full(DRAWS - passing, 2)]
    assert verdict([Check("", draws, high=1)]) == expected


def test_one_failing_check_fails_the_finding_and_a_missing_number_is_an_error():
    assert verdict([Check("", resampled(1), low=0), Check("", resampled(1), low=2)]) == FAILS
    with pytest.raises(ValueError, match="gap"):
        verdict([Check("gap", resampled(np.nan), low=0)])


def test_the_bootstrap_of_a_mean_has_the_standard_error_of_its_units():
    means = np.random.default_rng(1).normal(size=40)
    draws = resampled(pd.Series(means.repeat(50), np.arange(40).repeat(50)))
    assert draws[0] == pytest.approx(means.mean())
    assert draws[1:].std() == pytest.approx(means.std() / np.sqrt(40), rel=0.08)


def test_the_bootstrap_of_a_median_matches_drawing_the_terms_themselves():
    rng = np.random.default_rng(2)
    terms = rng.normal(size=(15, 1)) + rng.normal(size=(15, 201))
    draws = resampled(pd.Series(terms.ravel(), np.arange(15).repeat(201)), median=True)
    direct = [np.median(terms[rng.choice(15, 15)]) for _ in range(2000)]
    assert draws[0] == np.median(terms)
    np.testing.assert_allclose(np.quantile(draws, [0.1, 0.9]), np.quantile(direct, [0.1, 0.9]), atol=0.04)


@pytest.mark.parametrize("score", ["mse", "mae", "mdape", "deviance", "picp", "mpiw", "interval_score"])
def test_our_value_is_the_score_in_the_tables(study, run, score):
    cells = compare(invented(study.truth, ERRORS["lucky"]), study.truth)
    expected = summarise(cells[cells["age"] < 70])[score].item()
    assert run.score("lucky", score, "age < 70")[0] == pytest.approx(expected)


def test_draws_are_paired(run):
    np.testing.assert_allclose(run.score("bad", "mse") / run.score("good", "mse"), 25)
    assert run.score("bad", "mse").std() > 0


def test_a_lead_that_rests_on_one_country_is_too_close_to_call(run):
    assert verdict(below("good", "bad", "mse mdape")(run)) == HOLDS
    assert verdict(below("bad", "good lucky", "mae")(run)) == FAILS
    assert verdict(below("good", "lucky", "mse")(run)) == TOO_CLOSE
    assert wins("lucky", "good", "mse", 50)(run)[0].draws[0] == 80


def test_a_small_lead_fails_a_papers_large_margin(run):
    assert margin(1, 100) == pytest.approx(0.1)
    assert verdict(below("good", "bad", "mae", margin(1, 100))(run)) == FAILS


def test_seeds_add_the_standard_error_of_the_groups(study, run, monkeypatch):
    errors = np.array([0.01, 0.015, 0.02, 0.03, 0.04])
    monkeypatch.setattr(
        evidence, "seed_forecasts", lambda *_: [invented(study.truth, [e] * 5) for e in errors]
    )
    draws = run.score("good", "mdape")
    assert draws[0] == pytest.approx(2)
    assert np.log(draws[1:]).std() == pytest.approx(np.log(errors).std(ddof=1) / np.sqrt(5), rel=0.08)


def test_the_main_papers_measures_read_a_known_forecast(study, run):
    assert measures.variance_ratio("model", "horizon == 10", "horizon == 2")(run, "good")[0] == pytest.approx(
        5
    )
    rates = study.truth.rate[study.truth.position("SIM_A", "male")]
    fall = measures.spotlit(lambda table: table["fall", "male"][75], horizon=10)(run, "good")
    np.testing.assert_allclose(fall, 100 * np.log(rates[0, 15] / rates[-1, 15]) / 9)
    zigzag = pd.DataFrame({("log_rate", "male"): 0.1 * np.arange(4) + 0.03 * np.array([1, -1, -1, 1])})
    np.testing.assert_allclose(measures.off_the_line(zigzag), 9)


def test_a_cause_shows_only_on_failure_and_a_caveat_only_for_its_model(study, monkeypatch):
    findings = [
        Finding("a", "", below("good", "bad", "mse")),
        Finding("b", "", below("bad", "lucky", "mdape", 0.01)),
    ]
    paper = Paper("P", "main", {"x": findings}, "Why.", seen={"good": "Seen."})
    monkeypatch.setattr(claims, "papers", lambda: [paper])
    assert claims.judge(study, "x")["cause"].tolist() == ["", "Simulated data and tiny models."]
    study.panel = replace(study.panel, edition="real")
    table = claims.judge(study, "x")
    assert table[["verdict", "cause", "seen"]].values.tolist() == [[HOLDS, "", "Seen."], [FAILS, "Why.", ""]]
    assert table["ours"][0] == "MSE, good / bad: 0.04 [0.04, 0.04], needs under 1"
    with pytest.raises(ValueError, match="notebook y"):
        claims.judge(study, "y")


def test_departures_read_the_profile(study):
    paper = SimpleNamespace(departures=[("a", "1000", "{cnn.members} CNNs"), ("b", "", lambda s: s.name)])
    members = study.params["models"]["cnn"]["members"]
    assert claims.departures(study, paper)["this_run"].tolist() == [f"{members} CNNs", "demo"]


def test_every_finding_has_a_notebook_that_shows_it_and_one_of_the_four_causes(root):
    for paper in claims.papers():
        for notebook, findings in paper.findings.items():
            assert f'study.verdicts("{notebook}")' in (root / "notebooks" / f"{notebook}.py").read_text(
                "utf-8"
            )
            causes = [cause for f in findings if isinstance(cause := f.cause or paper.cause, str)]
            assert all(cause.startswith((SIZE, EDITION, SETTING, FINDING)) for cause in causes)


@pytest.mark.parametrize(("gain", "cause"), [(0.05, SIZE), (0.01, SETTING)])
def test_a_network_that_stopped_early_is_blamed_on_our_size(study, run, gain, cause):
    study.fit = lambda *_: SimpleNamespace(convergence=lambda: pd.DataFrame({"gain": [np.nan, gain]}))
    run.used.update(["ffnn", "lc10"])
    assert measures.likely_cause(run).startswith(cause)

from dataclasses import dataclass, replace

import numpy as np
import pytest

import mortlab
from mortlab.data.panel import Panel
from mortlab.errors import ModelError
from mortlab.models.classical.naive import Naive
from mortlab.models.stack import learn_weights


def weights_for(*errors):
    """The weights of members whose log rates miss by these errors, each [horizon]."""
    log_rates = np.array(errors, float)[:, None, :, None] * np.ones((1, 3, 1, 5))
    truth = np.ones(log_rates.shape[1:])
    return learn_weights([log_rates], [(truth, truth * np.nan)])


def test_opposite_errors_are_weighted_so_that_they_cancel():
    np.testing.assert_allclose(weights_for([0.01], [-0.03]), [[0.75, 0.25]], atol=0.02)


def test_weights_are_never_negative_though_that_would_fit_better():
    np.testing.assert_allclose(weights_for([0.01], [0.03]), [[1, 0]], atol=1e-9)


def test_weights_follow_the_horizon():
    early = np.arange(10) < 3
    weights = weights_for(np.where(early, 0, 0.05), np.where(early, 0.05, 0))
    assert weights[0, 0] > 0.9
    assert weights[-1, 1] > 0.9


@dataclass(frozen=True, kw_only=True)
class Biased(Naive):
    name = "biased"

    def _fit(self, panel):
        return super()._fit(replace(panel, rate=2 * panel.rate))


@pytest.fixture(scope="module")
def past(demo):
    return demo.select(ages=(55, 89), years=(None, 2009))


def test_the_forecast_is_the_weighted_mean_and_a_bad_member_gets_little(past):
    fitted = mortlab.model("stack", members=["lc-svd", Biased()]).fit(past)
    weights = fitted.weights().pivot(index="horizon", columns="member", values="weight")
    assert weights["biased"].max() < 0.1
    share = weights["biased"].reindex(range(1, 16)).ffill().to_numpy()[:, None]
    good, bad = (model.fit(past).forecast(15).rate for model in (mortlab.model("lc-svd"), Biased()))
    np.testing.assert_allclose(fitted.forecast(15).rate, good ** (1 - share) * bad**share, rtol=1e-6)


def test_its_own_intervals_hold_where_its_members_do_not(demo, past):
    narrow = [{"model": "lc", "window": window, "poisson_noise": False} for window in (20, 30)]
    member = mortlab.model("lc", window=30, poisson_noise=False).fit(past).forecast(10)
    stack = mortlab.model("stack", members=narrow).fit(past).forecast(10)
    assert mortlab.score(member, demo)["picp"].item() < 90
    assert 92 < mortlab.score(stack, demo)["picp"].item() < 99.5


def test_a_member_that_cannot_serve_the_data_is_left_out_with_a_note(past):
    rows = past.to_frame().assign(age=lambda frame: frame["age"] // 5 * 5)
    rows = rows.groupby(["country", "sex", "year", "age"], as_index=False)[["deaths", "exposure"]].sum()
    grouped = Panel.from_frame(rows)
    assert mortlab.model("stack").fit(grouped).labels == ("panelnet", "lc-svd", "naive")
    fitted = mortlab.model("stack", members=["apc", "lc-svd", "naive"]).fit(grouped)
    assert fitted.labels == ("lc-svd", "naive")
    assert any("apc was left out" in note and "single years" in note for note in fitted.notes)
    with pytest.raises(ModelError, match="two members that can fit"):
        mortlab.model("stack", members=["apc", "naive"]).fit(grouped)


def test_short_data_with_excluded_years_at_the_end_still_gets_a_backtest(demo):
    panel = demo.select(countries="SIM_A", years=(2008, None)).exclude_years([2020, 2021])
    forecast = mortlab.model("stack").fit(panel).forecast(3)
    assert forecast.years[0] == 2022
    assert "start in 2015" in forecast.notes[0]
    assert np.isfinite(forecast.interval()).all()


@pytest.mark.parametrize(
    "settings", [{"members": ["lc"]}, {"members": "lc"}, {"backtests": []}, {"backtests": [0]}]
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(ModelError, match="stack"):
        mortlab.model("stack", **settings)

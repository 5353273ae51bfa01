import numpy as np
import pytest

import mortlab
from mortlab.errors import ModelError
from mortlab.models.steps.long_term import share_left


@pytest.fixture(scope="module")
def panel(demo):
    return demo.select(countries="SIM_A", ages=(50, 100), years=(1990, 2019))


def improvement(rate):
    q = rate / (1 + rate / 2)
    return 1 - q[..., 1:, :] / q[..., :-1, :]


@pytest.mark.parametrize("name", ["panelnet", "lc", "cbd", "apc", "naive"])
def test_any_model_converges_to_the_rate_with_its_intervals_and_paths(panel, name):
    plain = mortlab.model(name).fit(panel).forecast(40)
    steered = mortlab.model(name, long_term_rate=0.005, convergence=10).fit(panel).forecast(40)
    expected = 0.005 * np.clip((110 - panel.ages) / 25, 0, 1)
    assert np.abs(improvement(steered.rate)[:, 8:] - expected).max() < 1e-6
    midway = (improvement(plain.rate)[:, 3] + expected) / 2
    np.testing.assert_allclose(improvement(steered.rate)[:, 3], midway, atol=1e-6)
    np.testing.assert_array_equal(steered.rate[:, 0], plain.rate[:, 0])

    moved = (steered.rate / plain.rate)[0, -1, 15]
    assert moved > 1.2
    for result in (lambda f: f.interval(observed=False)[1][0], lambda f: f.paths("SIM_A", "female", 3)[2]):
        assert result(steered)[-1, 15] / result(plain)[-1, 15] == pytest.approx(moved, rel=1e-4)
    assert any("0.5% a year by 2029" in note for note in steered.notes)


def test_the_cubic_rebuilds_scale_mp_2020():
    """The Society of Actuaries' scale is the mean of 10 years' convergence by age and 20 by cohort."""
    pymort = pytest.importorskip("pymort")
    scale = pymort.MortXML.from_id(3610).Tables[0].Values["vals"].unstack()
    start, target, ages = scale[2016], scale[2036], np.arange(40, 101)
    for ahead in range(1, 21):
        by_age = target[ages] + (start[ages] - target[ages]) * share_left(ahead, 10)
        aim = target[np.minimum(ages - ahead + 20, 120)].to_numpy()
        by_cohort = aim + (start[ages - ahead].to_numpy() - aim) * share_left(ahead, 20)
        np.testing.assert_allclose((by_age + by_cohort) / 2, scale.loc[ages, 2016 + ahead], atol=1.1e-4)


def test_a_saved_fit_is_still_steered_and_a_short_forecast_starts_a_long_one(panel, tmp_path):
    fitted = mortlab.model("lc", long_term_rate=0).fit(panel)
    fitted.save(tmp_path / "fit")
    restored = mortlab.load(tmp_path / "fit").forecast(30)
    np.testing.assert_allclose(restored.rate[:, -1], restored.rate[:, 19])
    for horizon in (1, 5):
        np.testing.assert_allclose(restored.rate[:, :horizon], fitted.forecast(horizon).rate)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"long_term_rate": 1.5}, "give 0.015"),
        ({"long_term_rate": "1.5%"}, "give 0.015"),
        ({"long_term_rate": float("nan")}, "give 0.015"),
        ({"long_term_rate": 0.01, "convergence": 0}, "1 or more years"),
        ({"convergence": 10}, "needs a long-term rate"),
    ],
)
def test_bad_settings_are_refused(panel, settings, message):
    with pytest.raises(ModelError, match=message):
        mortlab.model("naive", **settings).fit(panel)

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from mortlab.errors import DataError
from mortlab.models.forecast import Forecast, LogNormalSpread
from mortlab.plots import country_name, plot_age_profiles, plot_scores, plot_trajectories, population_label
from mortlab.plots.style import LOOKS, plain_log_ticks
from mortlab.plots.surface import plot_surface

MEN = ("SIM_B", "male")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def doubled(demo):
    """A forecast of twice the observed rate, with a standard deviation of 0.1 on its log."""
    future = demo.select(years=(2007, 2016))
    axes = future.populations, future.years, future.ages, future.age_widths
    return Forecast(*axes, 2 * future.rate, LogNormalSpread(np.array(0.01)), "cnn")


def lines(ax):
    return {line.get_label(): line.get_xydata() for line in ax.lines}


def observed(demo, key, **held):
    rows = demo.select(countries=MEN[0], sexes=MEN[1], **held).to_frame()
    return rows[[key, "rate"]].to_numpy()


def test_no_two_models_look_alike():
    alike = pd.DataFrame(LOOKS.values(), index=list(LOOKS)).drop("lc")  # LC20 is LC with a window
    assert not alike.duplicated(["colour", "marker"]).any()


@pytest.mark.parametrize(
    "limits", [(0.0101, 0.0104), (0.011, 0.065), (0.011, 0.099), (0.005, 0.3), (2e-5, 0.7)]
)
def test_a_log_axis_has_a_few_plain_labels_at_any_span(limits):
    _, ax = plt.subplots()
    ax.set(yscale="log", ylim=limits)
    plain_log_ticks(ax.yaxis)
    shown = [tick for tick in ax.get_yticklabels() if limits[0] <= tick.get_position()[1] <= limits[1]]
    assert 2 <= len(shown) <= 8
    assert [float(tick.get_text()) for tick in shown] == pytest.approx([t.get_position()[1] for t in shown])


def test_the_surface_puts_each_rate_at_its_year_and_age(demo):
    mesh = plot_surface(demo.exclude_years([1960]), MEN).axes[0].collections[0]
    assert mesh.get_array()[65, 50] == pytest.approx(demo.rate[demo.position(*MEN), 50, 65])
    assert mesh.get_coordinates()[65, 50].tolist() == [1999.5, 65]
    assert mesh.get_array().mask[:, 10].all()


def test_scores_are_drawn_as_tables_show_them():
    errors = {("A", 60): 0.003, ("A", 61): 0.005, ("B", 60): 0.001, ("B", 61): 0.001}
    rows = [{"country": country, "age": age, "rate": 1 + error} for (country, age), error in errors.items()]
    cells = pd.DataFrame(rows).assign(model="cnn", sex="male", observed=1.0, deaths=1.0, exposure=1.0)
    by_age, by_population = plot_scores(cells, "mae", ["age", "population"]).axes
    assert by_age.get_ylabel() == "MAE ×10³"
    np.testing.assert_allclose(lines(by_age)["CNN"], [[60, 2], [61, 3]])
    assert [label.get_text() for label in by_population.get_yticklabels()] == ["B", "A"]
    np.testing.assert_allclose(lines(by_population)["CNN"], [[1, 0], [4, 1]])


def test_trajectories_show_the_chosen_population_and_age(demo, doubled):
    ax = plot_trajectories([doubled], demo, [("SIM_A", "female"), MEN], [60, 80], since=2000).axes[3]
    truth = observed(demo, "year", ages=(80, 80), years=(2000, 2016))
    assert ax.get_title() == "SIM_B males\nage 80"
    np.testing.assert_allclose(lines(ax)["Observed"], truth)
    np.testing.assert_allclose(lines(ax)["CNN"], truth[7:] * [1, 2])
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert band.max() == pytest.approx(2 * truth[7:, 1].max() * np.exp(0.196), rel=1e-4)


@pytest.mark.parametrize(("bands", "count"), [(False, 0), (["lc"], 0), (["cnn"], 1)])
def test_only_the_chosen_models_get_a_band(demo, doubled, bands, count):
    assert len(plot_trajectories([doubled], demo, [MEN], [60], bands=bands).axes[0].collections) == count


def test_age_profiles_show_the_chosen_year(demo, doubled):
    ax = plot_age_profiles([doubled], demo, [MEN], [2007, 2012], ages=(60, 89)).axes[1]
    truth = observed(demo, "age", ages=(60, 89), years=(2012, 2012))
    np.testing.assert_allclose(lines(ax)["Observed"], truth)
    np.testing.assert_allclose(lines(ax)["CNN"], truth * [1, 2])


def test_an_age_that_was_not_forecast_is_named(demo, doubled):
    with pytest.raises(DataError, match="no age 105"):
        plot_trajectories([doubled], demo, [MEN], [60, 105])


def test_countries_go_by_name_and_unknown_codes_stay():
    assert [country_name(code) for code in ("FRATNP", "DEUT", "Mine")] == ["France", "Germany", "Mine"]
    assert population_label(("GBRTENW", "total")) == "England and Wales, both sexes"

"""The figures show the numbers that they claim to."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

from mortlab.errors import DataError, ModelError
from mortlab.models.registry import model
from mortlab.plots.fan import fan_chart
from mortlab.plots.gapc import parameter_plot, residual_maps

plt.switch_backend("agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize("horizon", [1, 4])
def test_a_fan_holds_the_forecast_its_bounds_and_the_observations(horizon, small):
    forecast = model("naive").fit(small.select(years=(None, 2011))).forecast(horizon)
    ax = fan_chart(forecast, small, ages=[70], levels=[0.9]).axes[0]
    centre, past, later = ax.lines
    assert centre.get_ydata()[-1] == forecast.rate[0, -1, 10]
    np.testing.assert_array_equal(past.get_ydata(), small.rate[0, :12, 10])
    np.testing.assert_array_equal(later.get_ydata(), small.rate[0, 12 : 12 + horizon, 10])
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == forecast.interval(0.9)[1][0, :, 10].max()


def test_parameters_are_drawn_with_their_gaps(small):
    fit = model("apc").fit(small.exclude_years([2005]))
    figure = parameter_plot(fit)
    assert [ax.get_xlabel() for ax in figure.axes] == ["Age", "Year", "Year of birth"]
    np.testing.assert_array_equal(figure.axes[1].lines[0].get_ydata(), fit.indices(0)[:, 0])


def test_an_outlier_lands_on_its_cell_of_each_map(small, edit):
    figure = residual_maps(model("cbd").fit(edit(small, "(year == 2010) & (age == 63)", deaths=1500)))
    for ax, place in zip(figure.axes[:2], (2010, 1947), strict=True):
        mesh = ax.collections[0]
        cell = np.unravel_index(mesh.get_array().argmax(), mesh.get_array().shape)
        assert (mesh.get_coordinates()[cell] + 0.5).tolist() == [place, 63]


def test_what_cannot_be_drawn_is_explained(small, demo):
    with pytest.raises(DataError, match="country and the sex"):
        fan_chart(model("naive").fit(demo).forecast(2))
    with pytest.raises(DataError, match="from 60 to 74"):
        fan_chart(model("naive").fit(small).forecast(2), ages=[30])
    with pytest.raises(ModelError, match="GAPC"):
        parameter_plot(model("naive").fit(small))

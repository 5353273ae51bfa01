"""The ensemble's equations, on members whose answers are known by hand."""

import numpy as np
import pytest

from mortlab.models.networks import ensemble
from mortlab.models.networks.samples import last_windows, training_windows

START = np.ones((1, 2, 1))


def multiplier(factor):
    return lambda windows, step: factor * windows[:, -1]


def test_equation_3_7_feeds_each_member_its_own_forecasts():
    # Alone, the members give 1, 1, 1 and 2, 4, 8 and 3, 9, 27. Equation 3.6 would give 1, 4, 16.
    variance = ensemble.model_variance([multiplier(k) for k in (1, 2, 3)], START, 3)
    np.testing.assert_allclose(variance.ravel(), [1, 49 / 3, 181])


def test_the_point_forecast_feeds_back_the_mean():
    # The mean of the members' own paths would be 2, 14/3, 12.
    forecast = ensemble.point_forecast([multiplier(k) for k in (1, 2, 3)], START, 3)
    np.testing.assert_allclose(forecast.ravel(), [2, 4, 8])


def test_the_window_slides():
    fibonacci = ensemble.roll_forward(lambda windows, step: windows.sum(axis=1), START, 5)
    assert fibonacci.ravel().tolist() == [2, 3, 5, 8, 13]


@pytest.mark.parametrize("seed", range(5))
def test_moments_of_groups_pool_to_those_of_all_members(seed):
    rng = np.random.default_rng(seed)
    counts = rng.integers(1, 6, size=3).tolist()
    values = rng.normal(5, 2, (sum(counts), 4))
    groups = [ensemble.mean_and_variance(group) for group in np.split(values, np.cumsum(counts)[:-1])]
    np.testing.assert_allclose(ensemble.pool_moments(counts, groups), [values.mean(0), values.var(0, ddof=1)])


def test_no_training_window_spans_a_missing_year():
    surface = np.broadcast_to(np.arange(25.0)[None, :, None], (1, 25, 3)).copy()
    surface[0, 12] = np.nan
    _, years, windows = training_windows(surface)
    assert years.tolist() == [10, 11, 23, 24]
    assert windows[2, :, 0].tolist() == list(range(13, 23))


def test_the_last_window_bridges_gaps_and_counts_the_years_to_the_origin():
    surface = np.broadcast_to(np.arange(20.0)[None, :, None], (1, 20, 3)).copy()
    surface[0, [12, 18, 19]] = np.nan
    windows, lags = last_windows(surface)
    assert windows[0, :, 1].tolist() == list(range(8, 18))
    assert lags.tolist() == [2]

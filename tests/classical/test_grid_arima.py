"""The quick ARIMA search, against statsmodels and against known processes."""

import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.arima.model import ARIMA

from mortlab.models.classical.grid_arima import GridARIMA, Process


def shocks(seed, count=100):
    return np.random.default_rng(seed).standard_normal(count)


@pytest.mark.parametrize(("ar", "ma"), [((0.5,), (0.3,)), ((), (-0.7,)), ((0.6, -0.3), ())])
def test_a_forecast_is_that_of_the_kalman_filter(ar, ma):
    series = (lfilter([1, *ma], [1, *np.negative(ar)], shocks(0)) - 0.5).cumsum()
    model = ARIMA(series, order=(len(ar), 1, len(ma)), trend="t")
    known = {
        f"{part}.L{lag + 1}": v for part, values in (("ar", ar), ("ma", ma)) for lag, v in enumerate(values)
    }
    expected = model.fit_constrained(known).get_forecast(12)
    outlook = Process(ar, ma, differences=1, constant=True).project(series[:, None], 12)
    np.testing.assert_allclose(outlook.mean[:, 0], expected.predicted_mean, atol=0.01)
    np.testing.assert_allclose(np.sqrt(np.cumsum(outlook.response**2)), expected.se_mean, rtol=0.03)


@pytest.mark.parametrize("seed", range(3))
def test_the_search_finds_the_optimisers_coefficients(seed):
    noisy_walk = (shocks(seed) - 1).cumsum() + 1.5 * shocks(seed + 10)
    chosen = GridARIMA().calibrate(noisy_walk[:, None])
    assert (chosen.differences, chosen.constant) == (1, True)
    best = ARIMA(noisy_walk, order=(len(chosen.ar), 1, len(chosen.ma)), trend="t").fit()
    np.testing.assert_allclose([*chosen.ar, *chosen.ma], best.params[1:-1], atol=0.12)


def test_long_memory_is_recognised_and_forecast_by_its_own_weights():
    lags = np.arange(1, 3000)
    weights = np.cumprod([1, *((lags - 1 + 0.4) / lags)])
    series = [np.convolve(shocks(seed, 3000), weights)[2900:3000, None] for seed in range(15)]
    assert np.median([GridARIMA(stationary=True).calibrate(one).fraction for one in series]) >= 0.3
    # Hosking (1981): the best predictor from n values weighs the oldest by d / (n - d).
    oldest = np.eye(10)[:, :1]
    assert Process(fraction=0.4).project(oldest, 1).mean[0, 0] == pytest.approx(0.4 / 9.6)

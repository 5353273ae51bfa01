"""Calibration must find the scale, tails and correlations that simulated errors were given."""

import numpy as np
import pytest
from scipy import stats

from mortlab.models.intervals.calibrated_spread import CalibratedSpread
from mortlab.models.intervals.calibration import Backtest, calibrate, year_correlation
from mortlab.models.intervals.student import t_quantile

AGES, HORIZON, RATE, SCALE, EXPOSURE = np.arange(60, 80), 8, 0.02, 0.02, 40_000.0
STEPS = np.arange(1, HORIZON + 1)
SHARED = 0.6  # of the variance, by all ages


def backtest(seed, dof=None, count=1500):
    """Random walks with yearly steps of twice the claimed scale, seen through Poisson noise."""
    rng = np.random.default_rng(seed)
    shape = (count, HORIZON, len(AGES))
    steps = SHARED**0.5 * rng.normal(size=(count, HORIZON, 1)) + (1 - SHARED) ** 0.5 * rng.normal(size=shape)
    if dof:
        steps *= np.sqrt(dof / rng.chisquare(dof, (count, 1, 1)))
    true = RATE * np.exp(2 * SCALE * steps.cumsum(axis=1))
    observed = rng.poisson(true * EXPOSURE) / EXPOSURE
    return Backtest(np.full(shape, RATE), np.full(shape, SCALE), observed, np.full(shape, EXPOSURE)), true


def spread_of(calibration):
    scale = SCALE * calibration.factor(STEPS)[None]
    return np.full(scale.shape, RATE), CalibratedSpread(scale, np.full((1, len(AGES)), EXPOSURE), calibration)


@pytest.fixture(scope="module")
def normal():
    return calibrate([backtest(0)[0]], AGES)


def test_the_factor_is_recovered_without_the_poisson_noise(normal):
    assert normal.degrees_of_freedom >= 20
    np.testing.assert_allclose(normal.factor(STEPS).mean(axis=1), 2 * np.sqrt(STEPS), rtol=0.1)


def test_correlations_are_recovered(normal):
    across_ages = (normal.loadings @ normal.loadings.T)[np.triu_indices(len(AGES), 1)]
    assert across_ages.mean() == pytest.approx(SHARED, abs=0.07)
    walk = np.sqrt(np.minimum.outer(STEPS, STEPS) / np.maximum.outer(STEPS, STEPS))
    np.testing.assert_allclose(year_correlation(normal.persistence, HORIZON), walk, atol=0.06)


@pytest.mark.parametrize("dof", [None, 4])
def test_intervals_hold_on_fresh_errors_at_every_level(dof):
    rate, spread = spread_of(calibrate([backtest(1, dof)[0]], AGES))
    fresh, true = backtest(2, dof)
    for level in (0.5, 0.8, 0.95, 0.99):
        for observed, values in ((True, fresh.observed), (False, true)):
            lower, upper = spread.bounds(rate, level, observed)
            assert np.mean((lower <= values) & (values <= upper)) == pytest.approx(
                level, abs=0.07 * (1 - level) + 0.008
            )


def test_paths_agree_with_the_bounds_and_the_correlations(normal):
    rate, spread = spread_of(normal)
    paths = spread.paths(rate, 0, 20_000, np.random.default_rng(0))
    bounds = np.concatenate(spread.bounds(rate, 0.9, observed=False))
    np.testing.assert_allclose(np.quantile(paths, [0.05, 0.95], axis=0), bounds, rtol=0.01)
    errors = np.log(paths)
    assert np.corrcoef(errors[:, 3, 0], errors[:, 3, 9])[0, 1] == pytest.approx(SHARED, abs=0.1)
    assert np.corrcoef(errors[:, 1, 0], errors[:, 7, 0])[0, 1] == pytest.approx(0.5, abs=0.07)


def test_without_backtests_the_models_own_scale_stands():
    np.testing.assert_allclose(calibrate([], AGES).factor(STEPS), 1)


@pytest.mark.parametrize("dof", [1, 2, 4, 5, 12, 40])
def test_the_t_quantile_is_scipys(dof):
    levels = np.array([0.001, 0.5, 0.95, 0.999999])
    ours = [t_quantile(dof, level) for level in levels]
    np.testing.assert_allclose(ours, stats.t.ppf((1 + levels) / 2, dof), rtol=1e-8)

"""Each year's log rates as a smooth curve in age: penalised splines, fitted by Poisson likelihood."""

import numpy as np

AGE_POWER = 0.4  # knots are even on this power of age, so they are close in childhood, where rates turn fast
MOST_SPLINES = 30
PENALTIES = 10.0 ** np.arange(-2, 6)
TRIAL_YEARS = 4  # on which the penalty is chosen
STEPS = 6
RISING_FROM = 65


def smooth_log_rates(deaths: np.ndarray, exposure: np.ndarray, ages: np.ndarray) -> np.ndarray:
    """Smooth log rates, [year, age], that never fall after age 65. Both counts are 0 in a missing cell.

    A year is smoothed as a departure from the curve of all years together, so one with few deaths keeps
    that curve's shape.
    """
    from scipy.optimize import isotonic_regression

    basis = _basis(ages)
    bends, slopes = (np.diff(np.eye(basis.shape[1]), order, axis=0) for order in (2, 1))
    crude = (deaths.sum() + 0.5) / exposure.sum()
    totals = deaths.sum(axis=0, keepdims=True), crude * exposure.sum(axis=0, keepdims=True)
    typical = np.log(crude) + _log_ratio(*totals, basis, bends.T @ bends)
    roughness = bends.T @ bends + 0.1 * slopes.T @ slopes
    smooth = typical + _log_ratio(deaths, exposure * np.exp(typical), basis, roughness)
    old = ages >= RISING_FROM
    for year in np.flatnonzero((np.diff(smooth[:, old]) < 0).any(axis=1)):
        weights = (exposure[year] * np.exp(smooth[year]))[old] + 1e-6
        smooth[year, old] = isotonic_regression(smooth[year, old], weights=weights).x
    return smooth


def _basis(ages: np.ndarray) -> np.ndarray:
    """Cubic B-splines at the ages, [age, spline]."""
    from scipy.interpolate import BSpline

    if len(ages) < 4:
        return np.eye(len(ages))
    place = (ages + 0.5) ** AGE_POWER
    count = min(MOST_SPLINES, len(ages))
    knots = np.arange(-3.0, count + 1) / (count - 3)
    return BSpline.design_matrix((place - place[0]) / (place[-1] - place[0]), knots, 3).toarray()


def _log_ratio(
    deaths: np.ndarray, expected: np.ndarray, basis: np.ndarray, roughness: np.ndarray
) -> np.ndarray:
    """The smooth log of deaths over expected in each row, under the penalty with the lowest AIC."""
    trial = np.unique(np.linspace(0, len(deaths) - 1, TRIAL_YEARS).astype(int))
    rows = np.tile(trial, len(PENALTIES))
    penalties = np.repeat(PENALTIES, len(trial))[:, None, None] * roughness
    curve, information, system = _newton(deaths[rows], expected[rows], basis, penalties)
    freedom = np.linalg.solve(system, information).trace(axis1=1, axis2=2)
    misfit = (expected[rows] * np.exp(curve) - deaths[rows] * curve).sum(axis=1)
    best = PENALTIES[(misfit + freedom).reshape(len(PENALTIES), -1).sum(axis=1).argmin()]
    return _newton(deaths, expected, basis, best * roughness)[0]


def _newton(
    deaths: np.ndarray, expected: np.ndarray, basis: np.ndarray, penalty: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The curves, and the information about their coefficients without and with the penalty."""
    count = basis.shape[1]
    pairs = (basis[:, :, None] * basis[:, None]).reshape(len(basis), -1)
    ridge = 0.01 * np.eye(count) / count  # a year with no deaths has no maximum without it
    curve = np.log((deaths + 0.5) / (expected + 0.5))
    for _ in range(STEPS):
        fitted = expected * np.exp(curve)
        information = (fitted @ pairs).reshape(-1, count, count)
        system = information + penalty + ridge
        target = (fitted * curve + deaths - fitted) @ basis
        before, curve = curve, np.linalg.solve(system, target[..., None])[..., 0] @ basis.T
        curve = np.minimum(curve, before.max(axis=1, keepdims=True) + 1)
        if np.abs(curve - before).max() < 0.02:
            break
    return curve, information, system

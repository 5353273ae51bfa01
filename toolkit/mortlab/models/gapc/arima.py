"""ARIMA projections, by statsmodels and pmdarima. Both are slow to import, so that waits until needed."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mortlab.errors import ModelError
from mortlab.models.gapc.projection import Outlook, PerIndex, Projection, RandomWalk
from mortlab.storage import stored


@stored("arima")
@dataclass(frozen=True, eq=False)
class ARIMA(Projection):
    """ARIMA of `order` (p, d, q) for each index by itself, by exact maximum likelihood.

    `constant` is a mean if d is 0 and a drift if d is 1; there is none for a higher d. `constant_error`
    adds the error of its estimate to the intervals. `calibrate` fills in `coefficients`.
    """

    order: Sequence[int]
    constant: bool = True
    constant_error: bool = True
    coefficients: np.ndarray | None = None
    unit: float = 1.0  # the series is divided by this, as the optimiser expects shocks near 1

    def __post_init__(self) -> None:
        order = self.order
        if not (_is_order(order) and min(order) >= 0):
            raise ModelError(f"An ARIMA order is three whole numbers, such as [1, 1, 0], not {order}.")

    @property
    def _has_constant(self) -> bool:
        return self.constant and self.order[1] < 2

    def calibrate(self, series: np.ndarray) -> Projection:
        if series.shape[1] > 1:
            return PerIndex((self,) * series.shape[1]).calibrate(series)
        known = series[np.isfinite(series)]
        if len(known) <= sum(self.order) + self._has_constant:
            raise ModelError(f"{len(known)} values are too few for {self}. Choose a lower order")
        scaled = replace(self, unit=float(np.diff(known).std()) + 1e-9 * float(np.abs(known).max()) or 1.0)
        with _quietly():
            model = scaled._model(series)
            try:
                coefficients = model.fit(return_params=True, method_kwargs={"maxiter": 200})
            except np.linalg.LinAlgError:  # the search met a unit root
                coefficients = model.fit(return_params=True, method_kwargs={"method": "nm", "maxiter": 2000})
        return replace(scaled, coefficients=np.asarray(coefficients))

    def project(self, series: np.ndarray, steps: int) -> Outlook:
        if self.coefficients is None:
            return self.calibrate(series).project(series, steps)
        from statsmodels.tsa.arima_process import arma2ma

        with _quietly():
            result = self._model(series).filter(self.coefficients, cov_type="none")
            forecast = result.get_forecast(steps)
        shock = np.sqrt(self.coefficients[-1]) * self.unit
        ar, ma = result.polynomial_ar, result.polynomial_ma
        for _ in range(self.order[1]):
            ar = np.convolve(ar, [1, -1])
        # An error in the constant acts as the same shock in every year.
        error = self._has_constant * self.constant_error * ma.sum() / np.sqrt(len(series) - self.order[1])
        constant = shock * error * arma2ma(ar, [1], steps).cumsum()
        # After a gap, or near a unit root, the last shocks are themselves uncertain.
        response = shock * arma2ma(ar, ma, steps)
        state = np.maximum(forecast.var_pred_mean * self.unit**2 - np.cumsum(response**2), 0)
        parts = forecast.predicted_mean * self.unit, response, np.sqrt(constant**2 + state)
        mean, response, estimation = (part[:, None] for part in parts)
        return Outlook(mean, response, estimation, np.eye(1))

    def _model(self, series: np.ndarray) -> Any:
        from statsmodels.tsa.arima.model import ARIMA as Statsmodels

        trend = "ct"[self.order[1]] if self._has_constant else "n"
        return Statsmodels(series[:, 0] / self.unit, order=tuple(self.order), trend=trend)

    def __str__(self) -> str:
        constant = (" with mean", " with drift")[self.order[1]] if self._has_constant else ""
        return "ARIMA({},{},{}){}".format(*self.order, constant)


@stored("auto-arima")
@dataclass(frozen=True)
class AutoARIMA(Projection):
    """For each index, the ARIMA that Hyndman and Khandakar's stepwise search chooses by `criterion`."""

    criterion: str = "aicc"
    max_order: int = 3  # of p and of q
    constant_error: bool = True

    def calibrate(self, series: np.ndarray) -> Projection:
        if series.shape[1] > 1:
            return PerIndex((self,) * series.shape[1]).calibrate(series)
        from pmdarima import auto_arima

        # The search cannot skip a gap, so it sees one bridged. The chosen order is fitted to the real series.
        known = np.flatnonzero(np.isfinite(series[:, 0]))
        bridged = np.interp(np.arange(len(series)), known, series[known, 0])
        highest = min(self.max_order, len(known) // 5)
        try:
            with _quietly():
                best = auto_arima(
                    bridged / (np.diff(bridged).std() or 1),
                    start_p=min(highest, 1),
                    start_q=min(highest, 1),
                    max_p=highest,
                    max_q=highest,
                    seasonal=False,
                    information_criterion=self.criterion,
                    error_action="ignore",
                )
        except (ValueError, ZeroDivisionError) as error:
            raise ModelError(f"no ARIMA could be chosen for {len(known)} values ({error})") from error
        order = tuple(map(int, best.order))
        return ARIMA(order, bool(best.with_intercept), self.constant_error).calibrate(series)

    def project(self, series: np.ndarray, steps: int) -> Outlook:
        return self.calibrate(series).project(series, steps)

    def __str__(self) -> str:
        return "automatic ARIMA"


def as_projection(setting: Any) -> Projection:
    """A projection from a setting as YAML can write it."""
    if isinstance(setting, Projection):
        return setting
    if isinstance(setting, str) and setting in ("random-walk", "auto-arima"):
        return RandomWalk() if setting == "random-walk" else AutoARIMA()
    if isinstance(setting, dict) and {"order"} <= setting.keys() <= {"order", "constant", "constant_error"}:
        return ARIMA(**setting)
    if _is_order(setting):
        return ARIMA(tuple(setting))
    if isinstance(setting, list | tuple) and setting and not any(isinstance(part, int) for part in setting):
        return PerIndex(tuple(map(as_projection, setting)))
    raise ModelError(
        f"There is no projection {setting!r}. Use 'random-walk', 'auto-arima', an ARIMA order such as "
        "[0, 1, 1], or a list with one of these for each index."
    )


def _is_order(value: Any) -> bool:
    return isinstance(value, list | tuple) and len(value) == 3 and all(isinstance(n, int) for n in value)


@contextmanager
def _quietly() -> Iterator[None]:
    """statsmodels warns of each poor starting value on its way to the optimum."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield

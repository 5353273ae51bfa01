"""Forecast death rates with classical models and neural networks.

The names in `__all__` are the public interface, and they keep working in later releases. Each is imported
when first used, so that importing mortlab is instant.
"""

import importlib
from typing import Any

_HOMES = {
    # Data
    "read": "data.reading",
    "download": "data.download",
    "simulate": "data.simulate",
    "Panel": "data.panel",
    # Forecasting
    "model": "models.registry",
    "Model": "models.base",
    "Fitted": "models.base",
    "Forecast": "models.forecast",
    "load": "models.registry",
    "read_forecast": "data.reading",
    "running": "compute.settings",
    "score": "evaluation.scores",
    "backtest": "evaluation.backtest",
    # Life tables
    "life_table": "lifetables",
    "life_expectancy": "lifetables",
    "cohort_rates": "lifetables",
    "annuity": "lifetables",
    "assurance": "lifetables",
    # Pictures
    "fan_chart": "plots.fan",
    "parameter_plot": "plots.gapc",
    "residual_maps": "plots.gapc",
    "write_report": "report",
    # Models of your own
    "GAPC": "models.gapc",
    "Description": "models.gapc",
    "FREE": "models.gapc",
    "IndexLSTM": "models.index_lstm.projection",
    "LogNormalSpread": "models.forecast",
    "stored": "storage",
    # Errors
    "MortlabError": "errors",
    "DataError": "errors",
    "ModelError": "errors",
    "MortlabWarning": "errors",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mortlab' has no attribute '{name}'")
    return getattr(importlib.import_module(f"mortlab.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__

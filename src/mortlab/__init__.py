"""Forecast death rates with classical models and neural networks.

The names in `__all__` are the public interface, and they keep working in later releases. Each is imported
when first used, so that importing mortlab is instant.
"""

import importlib
from typing import Any

_HOMES = {
    "read": "data.reading",
    "simulate": "data.simulate",
    "Panel": "data.panel",
    "model": "models.registry",
    "load": "models.registry",
    "Model": "models.base",
    "Fitted": "models.base",
    "Forecast": "models.forecast",
    "score": "evaluation.scores",
    "backtest": "evaluation.backtest",
    "life_table": "lifetables",
    "life_expectancy": "lifetables",
    "annuity": "lifetables",
    "assurance": "lifetables",
    "cohort_rates": "lifetables",
    "running": "compute.settings",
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

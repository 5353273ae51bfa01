"""Telling the user about a recent shock that a model is about to take for its trend."""

import numpy as np

from mortlab.data.panel import Panel
from mortlab.models.base import Model, options_of
from mortlab.models.steps.shock_finding import find_shocks, widespread
from mortlab.models.steps.shocks import describe_shocks

RECENT_YEARS = 10  # an older shock hardly tilts a trend


def shock_years(panel: Panel) -> list[int]:
    """Those of the last ten years in which at least a third of the populations were in a shock."""
    return widespread(panel, _recent_shocks(panel))


def shock_warning(panel: Panel, model: Model | None = None) -> str | None:
    """What to tell the user, if any country has had a recent shock and the model does nothing about it."""
    if model is not None:
        setting = options_of(model).shock_years
        if not isinstance(setting, str) or setting.strip().lower() != "none":
            return None
    if not (shocked := _recent_shocks(panel)).any():
        return None
    return (
        f"Death rates stand far above their trend, as in a pandemic ({describe_shocks(panel, shocked)}), and "
        "a forecast may carry that forward. To let the excess fade instead, use --shock-years auto."
    )


def _recent_shocks(panel: Panel) -> np.ndarray:
    return find_shocks(panel) & (panel.years > panel.origin - RECENT_YEARS)

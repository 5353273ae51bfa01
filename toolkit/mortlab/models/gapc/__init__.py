"""Generalised age-period-cohort (GAPC) models: descriptions that one fitter serves.

The names here are what a model or a projection of one's own needs.
"""

from mortlab.models.gapc.arima import ARIMA, AutoARIMA
from mortlab.models.gapc.description import FREE, Description
from mortlab.models.gapc.fitted import GAPCFit
from mortlab.models.gapc.model import GAPC
from mortlab.models.gapc.projection import Outlook, Projection, RandomWalk

__all__ = [
    "ARIMA",
    "FREE",
    "GAPC",
    "AutoARIMA",
    "Description",
    "GAPCFit",
    "Outlook",
    "Projection",
    "RandomWalk",
]

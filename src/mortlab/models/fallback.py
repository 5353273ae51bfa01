"""Which simple model can serve a panel that another has refused."""

from contextlib import suppress

from mortlab.data.panel import Panel
from mortlab.errors import ModelError
from mortlab.models.registry import model

FALLBACKS = ("lc", "lc-svd", "naive")


def able_model(panel: Panel) -> str | None:
    """The first of them that forecasts the first country, found by trying."""
    trial = panel.select(countries=panel.countries[0])
    for name in FALLBACKS:
        with suppress(ModelError):
            model(name).fit(trial).forecast(1)
            return name
    return None

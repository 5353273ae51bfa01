"""A protocol: which data a model may see, and on which cells it is scored."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from mortlab.data.panel import Panel
from mortlab.models.base import Model


@dataclass(frozen=True, kw_only=True)
class Protocol:
    """One out-of-time test, as written in `params/`.

    Both sexes of `countries` are scored at `ages`, for `horizon` years after `origin`, if they have
    `min_years` of data by then. A model of one population trains on just those series and ages. A pooled
    model trains on `pool_ages` of every country but those in `pool_without`, or, if that is None, of the
    scored countries. `models` maps a label to a model's name and settings.
    """

    origin: int
    horizon: int
    countries: Sequence[str]
    ages: Sequence[int]
    first_year: int | None = None
    min_years: int = 10
    pool_ages: Sequence[int] | None = None
    pool_without: Sequence[str] | None = None
    models: dict[str, Any] = field(default_factory=dict)

    def history(self, panel: Panel) -> Panel:
        """Both sexes, cut at the origin. This is all that any model gets to see."""
        return panel.select(sexes=("female", "male"), years=(self.first_year, self.origin))

    def scored_countries(self, panel: Panel) -> list[str]:
        past = panel.select(countries=self.countries, ages=self.ages)
        years = past.observed[:, past.years <= self.origin].any(axis=2).sum(axis=1)
        short = {
            country for (country, _), n in zip(past.populations, years, strict=True) if n < self.min_years
        }
        return [country for country in past.countries if country not in short]

    def training_data(self, panel: Panel, model: Model) -> Panel:
        history, countries = self.history(panel), self.scored_countries(panel)
        if model.pooled and self.pool_without is not None:
            countries = [country for country in history.countries if country not in self.pool_without]
        ages = self.pool_ages if model.pooled and self.pool_ages else self.ages
        return history.select(countries=countries, ages=ages, years=(None, self.origin))

    def scored_data(self, panel: Panel, years: Sequence[int] | None = None) -> Panel:
        """The scored populations and ages: in the test years, or in `years`."""
        return panel.select(
            countries=self.scored_countries(panel),
            sexes=("female", "male"),
            ages=self.ages,
            years=years or (self.origin + 1, self.origin + self.horizon),
        )

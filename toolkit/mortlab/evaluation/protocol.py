"""A protocol: which data a model may see, and on which cells it is scored."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mortlab.data.grid import SEXES
from mortlab.data.panel import Panel
from mortlab.errors import DataError
from mortlab.models.base import Model


@dataclass(frozen=True, kw_only=True)
class Protocol:
    """One out-of-time test, as written in `params/`.

    Both sexes of `countries` are scored at `ages`, for `horizon` years after `origin`, if they have
    `min_years` of data by then. A model of one population trains on just those series and ages. A pooled
    model trains on `pool_ages` of every country but those in `pool_without`, or, if that is None, of the
    scored countries. A model of life tables, which sets `whole_life`, has `pool_ages` too. `models` maps a
    label to a model's name and settings.

    Two fields prepare the data, for training and scoring alike. `merge` maps a new country to those that it
    is the sum of. With `impute`, a zero or missing rate becomes the mean over `countries` for that sex, age
    and year. Both work within a year, so no later year reaches an earlier one.

    Examples
    --------
    >>> Protocol(origin=2006, horizon=10, countries=["SIM_A"], ages=[60, 89]).min_years
    10
    """

    origin: int
    horizon: int
    countries: Sequence[str]
    ages: Sequence[int]
    first_year: int | None = None
    min_years: int = 10
    pool_ages: Sequence[int] | None = None
    pool_without: Sequence[str] | None = None
    merge: dict[str, Sequence[str]] = field(default_factory=dict)
    impute: bool = False
    models: dict[str, Any] = field(default_factory=dict)

    def prepare(self, panel: Panel) -> Panel:
        """The panel with this protocol's countries merged and its gaps filled.

        Parameters
        ----------
        panel
            All of the data.

        Returns
        -------
        Panel

        Examples
        --------
        >>> import mortlab
        >>> protocol = Protocol(origin=2006, horizon=10, countries=["SIM_A"], ages=[60, 89])
        >>> merged = replace(protocol, merge={"SIM_AB": ["SIM_A", "SIM_B"]})
        >>> merged.prepare(mortlab.simulate()).countries[0]
        'SIM_AB'
        """
        if self.merge or self.impute:
            panel = panel.select(sexes=("female", "male"), years=(self.first_year, None))
        for name, parts in self.merge.items():
            panel = merge_countries(panel, name, parts)
        return impute_rates(panel, self.countries) if self.impute else panel

    def history(self, panel: Panel) -> Panel:
        """Both sexes, cut at the origin. This is all that any model gets to see.

        Parameters
        ----------
        panel
            All of the data.

        Returns
        -------
        Panel

        Examples
        --------
        >>> import mortlab
        >>> protocol = Protocol(origin=2006, horizon=10, countries=["SIM_A"], ages=[60, 89])
        >>> protocol.history(mortlab.simulate()).origin
        2006
        """
        return self.prepare(panel).select(sexes=("female", "male"), years=(self.first_year, self.origin))

    def scored_countries(self, panel: Panel) -> list[str]:
        """The protocol's countries that have `min_years` of data by the origin.

        Parameters
        ----------
        panel
            All of the data.

        Returns
        -------
        list of str

        Examples
        --------
        >>> import mortlab
        >>> protocol = Protocol(origin=2006, horizon=10, countries=["SIM_A"], ages=[60, 89])
        >>> protocol.scored_countries(mortlab.simulate())
        ['SIM_A']
        """
        past = self.prepare(panel).select(countries=self.countries, ages=self.ages)
        years = past.observed[:, past.years <= self.origin].any(axis=2).sum(axis=1)
        short = {
            country for (country, _), n in zip(past.populations, years, strict=True) if n < self.min_years
        }
        return [country for country in past.countries if country not in short]

    def training_data(self, panel: Panel, model: Model) -> Panel:
        """The part of the history that a model is fitted to.

        Parameters
        ----------
        panel
            All of the data.
        model
            A pooled one gets more countries and ages.

        Returns
        -------
        Panel

        Examples
        --------
        >>> import mortlab
        >>> protocol = Protocol(origin=2006, horizon=10, countries=["SIM_A"], ages=[60, 89])
        >>> protocol.training_data(mortlab.simulate(), mortlab.model("lc")).shape
        (2, 57, 30)
        """
        history, countries = self.history(panel), self.scored_countries(panel)
        if model.pooled and self.pool_without is not None:
            countries = [country for country in history.countries if country not in self.pool_without]
        all_ages = model.pooled or getattr(model, "whole_life", False)
        ages = self.pool_ages if all_ages and self.pool_ages else self.ages
        return history.select(countries=countries, ages=ages, years=(None, self.origin))

    def scored_data(self, panel: Panel, years: Sequence[int] | None = None) -> Panel:
        """The scored populations and ages.

        Parameters
        ----------
        panel
            All of the data.
        years
            The first and the last. The default is the test years.

        Returns
        -------
        Panel

        Examples
        --------
        >>> import mortlab
        >>> protocol = Protocol(origin=2006, horizon=10, countries=["SIM_A"], ages=[60, 89])
        >>> protocol.scored_data(mortlab.simulate()).shape
        (2, 10, 30)
        """
        return self.prepare(panel).select(
            countries=self.scored_countries(panel),
            sexes=("female", "male"),
            ages=self.ages,
            years=years or (self.origin + 1, self.origin + self.horizon),
        )


def merge_countries(panel: Panel, name: str, parts: Sequence[str]) -> Panel:
    """Replace `parts` by one country with their summed deaths and exposures, known where all of them are."""
    chosen = panel.select(countries=parts).countries
    if name in set(panel.countries) - set(chosen):
        raise DataError(f"The data has a country {name} already. Give the sum of {list(parts)} another name.")
    rows = {
        population: (panel.deaths[i], panel.exposure[i], panel.rate[i])
        for i, population in enumerate(panel.populations)
        if population[0] not in chosen
    }
    for sex in SEXES:
        if all((country, sex) in panel.populations for country in chosen):
            members = [panel.position(country, sex) for country in chosen]
            deaths, exposure = panel.deaths[members].sum(axis=0), panel.exposure[members].sum(axis=0)
            rows[name, sex] = (deaths, exposure, deaths / np.where(exposure > 0, exposure, np.nan))
    if not any(np.isfinite(rate).any() for (country, _), (*_, rate) in rows.items() if country == name):
        raise DataError(
            f"{' and '.join(chosen)} share no cell with deaths and exposures, so they have no sum."
        )
    populations = tuple(sorted(rows))
    deaths, exposure, rate = (np.stack(part) for part in zip(*(rows[p] for p in populations), strict=True))
    return replace(panel, populations=populations, deaths=deaths, exposure=exposure, rate=rate)


def impute_rates(panel: Panel, donors: Sequence[str]) -> Panel:
    """Replace each zero or missing rate by the mean of the donors' positive rates for that sex, year and age.

    A year that a population lacks altogether stays missing. Deaths follow the new rate.
    """
    donors = panel.select(countries=donors).countries
    positive = panel.rate > 0
    means = np.full(panel.shape, np.nan)
    for sex in SEXES:
        same_sex = np.array([other == sex for _, other in panel.populations])
        giving = same_sex & [country in donors for country, _ in panel.populations]
        count = positive[giving].sum(axis=0)
        means[same_sex] = np.nansum(panel.rate[giving], axis=0) / np.where(count > 0, count, np.nan)
    gap = ~positive & panel.observed.any(axis=2, keepdims=True) & np.isfinite(means)
    # A cell with nobody exposed gets a rate alone, which gives it no weight in a model of counts.
    exposure = np.where(gap & (panel.exposure == 0), np.nan, panel.exposure)
    deaths = np.where(gap, means * exposure, panel.deaths)
    return replace(panel, deaths=deaths, exposure=exposure, rate=np.where(gap, means, panel.rate))

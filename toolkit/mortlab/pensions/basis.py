"""The mortality basis of a valuation: which rates each sex meets, from the valuation date on."""

import datetime as dt
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from mortlab.data.grid import Population
from mortlab.data.panel import Panel, choose
from mortlab.errors import DataError, MortlabWarning
from mortlab.lifetables.closure import Closure
from mortlab.lifetables.columns import death_probability
from mortlab.lifetables.surface import Surface, surfaces
from mortlab.models.forecast import Forecast
from mortlab.pensions.dates import year_gone
from mortlab.pensions.lives import SEXES, Table
from mortlab.pensions.members import Members

DAYS_EARLY = 31  # a date this close before a forecast, such as 31 December, takes its first year's rates


@dataclass(frozen=True, eq=False)
class Basis:
    """Rates, with a `multiplier` on the force of mortality, and an `improvement` of q after their end."""

    rates: Panel | Forecast
    history: Panel | None
    country: str | None
    closure: Closure
    multiplier: float | Mapping[str, float]
    improvement: float | None
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        given = (
            self.multiplier if isinstance(self.multiplier, Mapping) else dict.fromkeys(SEXES, self.multiplier)
        )
        if set(given) - set(SEXES) or not all(0.1 <= factor <= 10 for factor in given.values()):
            raise DataError(
                "The multiplier must be from 0.1 to 10, such as 0.9 for 90% of the rates, or one for female "
                f"and one for male, not {self.multiplier}."
            )
        if not abs(self.improvement or 0) <= 0.1:
            raise DataError(f"The improvement must be a yearly rate such as 0.015, not {self.improvement:g}.")

    def population(self, sex: str) -> Population:
        """Each sex's published table may have its own name, so a country serves only to break a tie."""
        countries = choose("country", self.country, self.rates.countries)
        offered = [name for name in self.rates.populations if name[0] in countries]
        matches = [name for name in offered if name[1] == sex] or [
            name for name in offered if name[1] == "total"
        ]
        if not matches:
            raise DataError(f"There are {sex} members or spouses, but no {sex} rates. Add them to the data.")
        if len(matches) > 1:
            raise DataError(
                f"The rates are of {len(matches)} countries, and a scheme is valued on one. Choose it, as in "
                f"--country {matches[0][0]}."
            )
        return matches[0]

    def tables(self, members: Members, paths: int, seed: int) -> dict[str, Table]:
        """Each sex that occurs. One seed makes each path the same future for both."""
        frame, tables = members.frame, {}
        for sex in SEXES:
            ages = {
                who: frame[f"{who}age"].where(frame[f"{who}sex"] == sex).to_numpy() for who in ("", "spouse_")
            }
            if np.isnan(list(ages.values())).all():
                continue
            for who, age in ages.items():
                _check_ages(members, who, age, int(self.rates.ages[0]))
            surface = self._surface(sex, members.date, paths, seed)
            youngest, oldest = (int(extreme(list(ages.values()))) for extreme in (np.nanmin, np.nanmax))
            if oldest > surface.ages[-1]:
                self.notes.append(f"Lives older than {surface.ages[-1]} meet that age's rates.")
            tables[sex] = self._table(surface, sex, members.date, min(youngest, int(surface.ages[-1])))
        return tables

    def _surface(self, sex: str, date: dt.date, paths: int, seed: int) -> Surface:
        population = self.population(sex)
        if population[1] != sex:
            self.notes.append("Both sexes meet the same rates, since the data does not tell them apart.")
        early = (date + dt.timedelta(DAYS_EARLY)).year < self.rates.years[0]
        history = self.history if early else None
        (surface,) = surfaces(self.rates, history, self.closure, paths=paths, seed=seed, only=[population])
        years = surface.filled_years
        if not len(years):
            raise DataError(f"The {sex} rates have too few deaths at the oldest ages to close the table.")
        if len(self.rates.years) > 1 and len(years) > 1 and (date + dt.timedelta(DAYS_EARLY)).year < years[0]:
            raise DataError(
                f"The rates start in {years[0]}, after the valuation date, {date}. Choose a later date, or "
                "give the earlier years too."
            )
        return surface

    def _table(self, surface: Surface, sex: str, date: dt.date, youngest: int) -> Table:
        ages, years = surface.ages[surface.ages >= youngest], surface.filled_years
        multiplier = self.multiplier.get(sex, 1) if isinstance(self.multiplier, Mapping) else self.multiplier
        if multiplier != 1:
            self.notes.append(f"The scheme's {sex} death rates are {100 * multiplier:.4g}% of the data's.")

        def of_year(year: int) -> np.ndarray:
            within = np.clip([year], years[0], years[-1])
            q = death_probability(*surface.schedule(within, youngest, "period"))[:, 0].T
            if self.improvement and year > years[-1]:
                q = np.where(q < 1, np.minimum(q * (1 - self.improvement) ** (year - years[-1]), 1), q)
            return q if multiplier == 1 else 1 - (1 - q) ** multiplier

        later = year_gone(date)
        q, this = np.empty((len(ages), len(ages), len(surface.rate))), of_year(date.year)
        for step in range(len(ages)):
            following = of_year(date.year + step + 1)
            q[step] = (1 - later) * this + later * following if later else this
            this = following
        if self.closure == "truncate":
            q[:, -1] = 1
        if len(gaps := np.argwhere(np.triu(np.isnan(q[..., 0])))):
            step, age = gaps[0]
            year = date.year + step + int(np.isfinite(of_year(date.year + step)[age, 0]))
            raise DataError(
                f"There is no {sex} rate for age {ages[age]} in {min(year, years[-1])}, which the valuation "
                "needs. Fill it in, or value on a forecast."
            )
        self._note_the_end(years, date.year + len(ages) - 1)
        return Table(ages, q)

    def _note_the_end(self, years: np.ndarray, needed_until: int) -> None:
        if needed_until <= years[-1]:
            return
        if self.improvement is not None:
            self.notes.append(f"After {years[-1]}, every q falls by {100 * self.improvement:g}% a year.")
        elif len(years) == 1:
            self.notes.append(f"The table of {years[0]} holds for every year, with no improvement.")
        else:
            level = f"The rates end in {years[-1]} and are held level after that, with no more improvement."
            if level not in self.notes:
                warnings.warn(level, MortlabWarning, stacklevel=5)
            self.notes.append(level)


def _check_ages(members: Members, who: str, age: np.ndarray, first: int) -> None:
    roles = [f"{who}birth_date", f"{who}age", "spouse_fraction", "spouse_pension"]
    members.records.refuse(
        age < first,
        next((role for role in roles if role in members.records), roles[1]),
        f"puts the {'spouse' if who else 'member'} below {first}, the first age of the rates. "
        "Give rates that reach the youngest ages, or a --reference that does",
    )

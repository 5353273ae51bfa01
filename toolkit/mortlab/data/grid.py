"""The keys that panels and forecasts share: population, year and age."""

import html
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortlab.errors import DataError

Population = tuple[str, str]  # country, sex

SEXES = ("female", "male", "total")
KEYS = ["country", "sex", "year", "age"]
ROWS_SHOWN, NOTES_SHOWN = 10, 6  # in a notebook's summary


@dataclass(frozen=True, eq=False, repr=False)
class Grid:
    """The axes of arrays shaped [population, year, age].

    Years are consecutive. An age is the lower end of its group, and an open group has an infinite width.
    """

    populations: tuple[Population, ...]
    years: np.ndarray
    ages: np.ndarray
    age_widths: np.ndarray

    @property
    def shape(self) -> tuple[int, int, int]:
        """The numbers of populations, years and ages."""
        return len(self.populations), len(self.years), len(self.ages)

    @property
    def countries(self) -> tuple[str, ...]:
        """Each country once, in order."""
        return tuple(dict.fromkeys(country for country, _ in self.populations))

    @property
    def has_single_ages(self) -> bool:
        """Whether ages run one year at a time. The last may be open."""
        return bool(np.all(np.diff(self.ages) == 1) and self.age_widths[-1] in (1, np.inf))

    def position(self, country: str, sex: str) -> int:
        """Where a population stands on the first axis.

        Parameters
        ----------
        country, sex
            As in `populations`.

        Returns
        -------
        int

        Examples
        --------
        >>> import mortlab
        >>> mortlab.simulate().position("SIM_A", "male")
        1
        """
        if (country, sex) not in self.populations:
            raise DataError(
                f"There is no population {country} {sex}; countries are {', '.join(self.countries)}."
            )
        return self.populations.index((country, sex))

    def _frame(self, **values: np.ndarray) -> pd.DataFrame:
        """One row for each cell of the grid, with the given arrays as columns."""
        populations, years, ages = self.shape
        names = np.array(self.populations, dtype=object)
        keys = {
            "country": np.repeat(names[:, 0], years * ages),
            "sex": np.repeat(names[:, 1], years * ages),
            "year": np.tile(np.repeat(self.years, ages), populations),
            "age": np.tile(self.ages, populations * years),
        }
        return pd.DataFrame(
            keys | {name: np.broadcast_to(v, self.shape).ravel() for name, v in values.items()}
        )

    def _describe(self) -> str:
        last_age = (
            f"{self.ages[-1]}+"
            if np.isinf(self.age_widths[-1])
            else int(self.ages[-1] + self.age_widths[-1] - 1)
        )
        count = len(self.populations)
        return (
            f"{count} population{'s' * (count != 1)}, years {self.years[0]}-{self.years[-1]}, "
            f"ages {self.ages[0]}-{last_age}"
        )

    def _summary_html(self, title: str, table: pd.DataFrame, notes: Sequence[str] = ()) -> str:
        """What Jupyter shows: a title with the axes, the first rows of a table, and the first notes."""
        lines = list(notes[:NOTES_SHOWN])
        if len(notes) > NOTES_SHOWN:
            lines.append(f"{len(notes) - NOTES_SHOWN} more are in .notes.")
        rows = table.head(ROWS_SHOWN).to_html(index=False, border=0, na_rep="", float_format="{:.4g}".format)
        return (
            f"<div><p><strong>{html.escape(title)}</strong>: {self._describe()}</p>{rows}"
            + (f"<p>The first {ROWS_SHOWN} of {len(table):,} rows.</p>" if len(table) > ROWS_SHOWN else "")
            + (f"<ul>{''.join(f'<li>{html.escape(line)}</li>' for line in lines)}</ul>" if lines else "")
            + "</div>"
        )

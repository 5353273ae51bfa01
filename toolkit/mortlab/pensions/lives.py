"""The chances of dying that members and spouses meet, year by year from the valuation."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from mortlab.lifetables.contract import older_share

AGE_LIMIT = 1000  # a sex and a whole age make one code: sex × AGE_LIMIT + age
SEXES = ("female", "male")


@dataclass(frozen=True, eq=False)
class Table:
    """One sex's `q`, as [year since the valuation, age, scenario]. Scenario 0 is the central one."""

    ages: np.ndarray
    q: np.ndarray

    def dying(self, age: np.ndarray, year: np.ndarray | int, scenario: slice | int) -> np.ndarray:
        """q in that year, for lives of that whole age at the valuation. The last age's q goes on for good."""
        row = np.minimum(year, np.maximum(self.ages[-1] - age, 0))
        return self.q[row, np.minimum(age + year, self.ages[-1]) - self.ages[0], scenario]


@dataclass(frozen=True, eq=False)
class Lives:
    """The *classes* of a valuation: each sex and whole age that occurs, with the next age after it.

    Every member and spouse survives like a mix of two neighbouring classes, so the simulated futures need
    only be followed for the classes, however many members there are.
    """

    tables: Mapping[str, Table]
    codes: np.ndarray

    @classmethod
    def of(cls, tables: Mapping[str, Table], sex: np.ndarray, age: np.ndarray) -> "Lives":
        codes = np.unique(_code(sex, age))
        return cls(tables, np.union1d(codes, codes + 1))

    @property
    def paths(self) -> int:
        return next(iter(self.tables.values())).q.shape[-1] - 1

    def place(self, sex: np.ndarray, age: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each life's younger class, and the share of the next class in its mix."""
        younger = np.searchsorted(self.codes, _code(sex, age))
        return younger, older_share(age % 1, self.central(1)[younger, 0])

    def central(self, years: int) -> np.ndarray:
        """q on the central rates, [class, year]."""
        return np.concatenate(
            [table.dying(ages[:, None], np.arange(years), 0) for table, ages in self._sexes()]
        )

    def simulated(self, year: int) -> np.ndarray:
        """q of one year in each simulated future, [class, path]."""
        return np.concatenate([table.dying(ages, year, slice(1, None)) for table, ages in self._sexes()])

    def _sexes(self) -> Iterator[tuple[Table, np.ndarray]]:
        sexes, ages = np.divmod(self.codes, AGE_LIMIT)
        return ((self.tables[SEXES[sex]], ages[sexes == sex]) for sex in np.unique(sexes))


def _code(sex: np.ndarray, age: np.ndarray) -> np.ndarray:
    return (sex == SEXES[1]) * AGE_LIMIT + age.astype(int)

"""What a GAPC model is, and what its parameters are.

link(rate) = a(x) + b1(x) k1(t) + ... + bN(x) kN(t) + b0(x) g(t − x), at age x in year t.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mortlab.errors import ModelError
from mortlab.storage import stored

FREE = "free"
Loading = float | np.ndarray | str  # one number, one for each age, or FREE to have it estimated


@stored("gapc-description")
@dataclass(frozen=True, kw_only=True, eq=False)
class Description:
    """The terms of a GAPC model, for given ages.

    A loading is one number, one for each age, or "free" to have it estimated. Constraints that only pick one
    of many equivalent parameter sets follow from the terms.

    Parameters
    ----------
    period : sequence of loadings
        The age loading of each period index.
    static_age : bool
        Whether to add a(x).
    cohort : loading, optional
        That of the cohort effect, if there is one.
    max_cohort_trend : float, optional
        A real restriction: a fit whose cohort effect has a steeper linear trend, a year, counts as not
        converged. At 0, which is Hunt and Villegas's constraint, the fit is kept to no trend.
    formula : str
        The right-hand side as it should be reported, if not as `right_side` would write it.

    Examples
    --------
    >>> Description(static_age=True, period=["free"], cohort=1).right_side()
    'a(x) + b1(x) k1(t) + g(t-x)'
    """

    period: Sequence[Loading]
    static_age: bool = False
    cohort: Loading | None = None
    max_cohort_trend: float | None = None
    formula: str = ""

    @functools.cached_property
    def free_periods(self) -> list[int]:
        """The positions of the period terms whose loadings are estimated."""
        return [i for i, loading in enumerate(self.period) if isinstance(loading, str)]

    @property
    def free_cohort(self) -> bool:
        """Whether the cohort effect's loading is estimated."""
        return isinstance(self.cohort, str)

    @property
    def is_linear(self) -> bool:
        """Whether every loading is fixed, which makes the model a GLM."""
        return not self.free_periods and not self.free_cohort

    @property
    def terms_by_age(self) -> int:
        """How many parameters each age has."""
        return self.static_age + len(self.free_periods) + self.free_cohort

    def blank(self, years: int, ages: int) -> "Parameters":
        """Parameters that predict zero, with the fixed loadings in place."""
        loadings = np.array([_by_age(loading, ages, free=0.0) for loading in self.period])
        return Parameters(
            np.zeros(ages),
            loadings,
            np.zeros((years, len(loadings))),
            _by_age(0 if self.cohort is None else self.cohort, ages, free=1.0),
            np.zeros(0 if self.cohort is None else years + ages - 1),
        )

    def fixed_loadings(self, ages: int) -> np.ndarray:
        """The loadings of the period terms that are not estimated, [term, age]."""
        fixed = [_by_age(loading, ages, free=0.0) for loading in self.period if not isinstance(loading, str)]
        return np.reshape(fixed, (len(fixed), ages))

    def check(self, ages: int) -> None:
        """Refuse terms that no data at this many ages could fit."""
        if not len(self.period):
            raise ModelError("A description needs at least one period term, such as period=[1].")
        self.blank(1, ages)
        fixed = self.fixed_loadings(ages)
        if ages < len(self.period) or (len(fixed) and np.linalg.matrix_rank(fixed) < len(fixed)):
            raise ModelError(
                f"The {len(self.period)} period terms cannot be told apart on {ages} ages. "
                "Use more ages, or drop a term whose loading is a mix of the others."
            )

    def right_side(self) -> str:
        """The predictor in words: b is an estimated loading, and f a fixed one."""
        terms = [f"{_symbol(loading, i)}k{i}(t)" for i, loading in enumerate(self.period, start=1)]
        if self.cohort is not None:
            terms.append(f"{_symbol(self.cohort, 0)}g(t-x)")
        return self.formula or " + ".join(["a(x)"] * self.static_age + terms)


@stored("gapc-parameters")
@dataclass(frozen=True, eq=False)
class Parameters:
    """One population's parameters. What the data says nothing about is NaN."""

    static: np.ndarray  # a: [age]
    loadings: np.ndarray  # b: [term, age]
    indices: np.ndarray  # k: [year, term]
    cohort_loading: np.ndarray  # b0: [age]
    cohort: np.ndarray  # g: [cohort], oldest first, and empty without a cohort term

    def predictor(self) -> np.ndarray:
        """The link of the rates, [year, age]."""
        predictor = self.indices @ self.loadings + self.static
        if self.cohort.size:
            effect = self.cohort.take(cohort_of_cells(*predictor.shape)) * self.cohort_loading
            np.add(predictor, effect, out=predictor, where=self.cohort_loading != 0)  # the cohort may be NaN
        return predictor

    def arrays(self) -> tuple[np.ndarray, ...]:
        """The fields, in order."""
        return self.static, self.loadings, self.indices, self.cohort_loading, self.cohort


@functools.lru_cache(maxsize=16)
def cohort_of_cells(years: int, ages: int) -> np.ndarray:
    """Each cell's cohort, [year, age], counted from the oldest."""
    return np.arange(years)[:, None] + np.arange(ages)[::-1]


def _by_age(loading: Loading, ages: int, *, free: float) -> np.ndarray:
    if isinstance(loading, str) and loading == FREE:
        return np.full(ages, free)
    if isinstance(loading, int):
        return np.full(ages, float(loading))
    values = np.asarray(loading)
    if values.dtype.kind not in "biuf" or values.shape not in ((), (ages,)) or not np.isfinite(values).all():
        raise ModelError(f"A loading must be FREE, a number, or {ages} finite numbers: one for each age.")
    return np.full(ages, values, dtype=float)


def _symbol(loading: Loading, number: int) -> str:
    if isinstance(loading, str):
        return f"b{number}(x) "
    return "" if np.all(np.asarray(loading) == 1) else f"f{number}(x) "

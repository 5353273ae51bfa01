"""The GAPC models of the literature, as StMoMo defines them (Villegas, Kaishev and Millossovich, 2018)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mortlab.errors import ModelError
from mortlab.models.gapc.description import FREE, Description
from mortlab.models.gapc.model import GAPC, check_choice

# Where the constraints remove the cohort effect's trend, what is left reverts to its mean.
STATIONARY = (1, 0, 0)
# Mortality does not improve by over 5% a year for long, so a steeper cohort trend only offsets the period's.
PLAUSIBLE_TREND = 0.05


@dataclass(frozen=True, kw_only=True)
class LC(GAPC):
    """Lee and Carter (1992), by the maximum likelihood of Brouhns, Denuit and Vermunt (2002).

    Its settings are those of `GAPC`.

    Examples
    --------
    >>> import mortlab
    >>> panel = mortlab.simulate().select(countries="SIM_A", ages=(60, 89), years=(1990, 2019))
    >>> LC(window=20).fit(panel).summary()["formula"][0]
    'log m(x,t) = a(x) + b1(x) k1(t)'
    """

    name = "lc"

    def describe(self, ages: np.ndarray) -> Description:
        return Description(static_age=True, period=[FREE])


@dataclass(frozen=True, kw_only=True)
class CBD(GAPC):
    """Cairns, Blake and Dowd (2006): each year a straight line in age."""

    name = "cbd"

    def describe(self, ages: np.ndarray) -> Description:
        return Description(period=[1, ages - ages.mean()], formula="k1(t) + (x - mean x) k2(t)")


@dataclass(frozen=True, kw_only=True)
class APC(GAPC):
    """The age-period-cohort model (Currie, 2006)."""

    name = "apc"

    def describe(self, ages: np.ndarray) -> Description:
        return Description(static_age=True, period=[1], cohort=1)


@dataclass(frozen=True, kw_only=True)
class RH(GAPC):
    """Renshaw and Haberman (2006): Lee-Carter with a cohort effect, loaded by 1 unless `free_cohort_loading`.

    A trend can pass almost freely between the period and the cohort term, so the likelihood may have no
    maximum, or one at which two huge trends cancel and cannot be projected. `hunt_villegas` forbids a trend
    in the cohort effect: always, never, or by default (None) in those two cases.
    """

    name = "rh"

    hunt_villegas: bool | None = None
    free_cohort_loading: bool = False

    def describe(self, ages: np.ndarray) -> Description:
        cohort = FREE if self.free_cohort_loading else 1
        check_choice("hunt_villegas", self.hunt_villegas, (None, True, False))
        limit = {None: PLAUSIBLE_TREND, True: 0, False: None}[self.hunt_villegas]
        return Description(static_age=True, period=[FREE], cohort=cohort, max_cohort_trend=limit)

    def _attempts(self, description: Description) -> Sequence[Description]:
        if self.hunt_villegas is None:
            return [description, replace(description, max_cohort_trend=0)]
        return [description]


@dataclass(frozen=True, kw_only=True)
class M6(GAPC):
    """CBD with a cohort effect (Cairns and others, 2009)."""

    name = "m6"

    cohort_projection: Any = STATIONARY

    def describe(self, ages: np.ndarray) -> Description:
        formula = "k1(t) + (x - mean x) k2(t) + g(t-x)"
        return Description(period=[1, ages - ages.mean()], cohort=1, formula=formula)


@dataclass(frozen=True, kw_only=True)
class M7(GAPC):
    """M6 with a quadratic term in age (Cairns and others, 2009)."""

    name = "m7"

    cohort_projection: Any = STATIONARY

    def describe(self, ages: np.ndarray) -> Description:
        centred = ages - ages.mean()
        formula = "k1(t) + (x - mean x) k2(t) + ((x - mean x)^2 - var x) k3(t) + g(t-x)"
        return Description(period=[1, centred, centred**2 - ages.var()], cohort=1, formula=formula)


@dataclass(frozen=True, kw_only=True)
class M8(GAPC):
    """CBD with a cohort effect that fades out with age (Cairns and others, 2009).

    It has the settings of `GAPC`, and one more.

    Parameters
    ----------
    xc : float, optional
        The age at which the cohort effect is gone. By default, the oldest.

    Examples
    --------
    >>> import mortlab
    >>> panel = mortlab.simulate().select(countries="SIM_A", ages=(60, 89), years=(1990, 2019))
    >>> M8(xc=100).fit(panel).summary()["formula"][0]
    'log m(x,t) = k1(t) + (x - mean x) k2(t) + (100 - x) g(t-x)'
    """

    name = "m8"

    xc: float | None = None

    def describe(self, ages: np.ndarray) -> Description:
        xc = ages[-1] if self.xc is None else self.xc
        if not isinstance(xc, int | float | np.number):
            raise ModelError(f"xc must be an age, not {xc!r}.")
        formula = f"k1(t) + (x - mean x) k2(t) + ({xc:g} - x) g(t-x)"
        return Description(period=[1, ages - ages.mean()], cohort=xc - ages, formula=formula)


@dataclass(frozen=True, kw_only=True)
class Plat(GAPC):
    """Plat (2009). The third of its `period_terms` serves the young; two are enough for older ages."""

    name = "plat"

    period_terms: int = 3
    cohort_projection: Any = STATIONARY

    def describe(self, ages: np.ndarray) -> Description:
        check_choice("period_terms", self.period_terms, (2, 3))
        below = ages.mean() - ages
        terms = {"k1(t)": 1, "(mean x - x) k2(t)": below}
        if self.period_terms == 3:
            terms["max(mean x - x, 0) k3(t)"] = np.maximum(below, 0)
        formula = " + ".join(["a(x)", *terms, "g(t-x)"])
        return Description(static_age=True, period=list(terms.values()), cohort=1, formula=formula)

"""Expected payments to every member on the central rates, and the scheme's value in each simulated future.

A pension's value is linear in the member's survival curve, and a spouse's is bilinear in the two. So one pass
over the members gathers their weights on the classes of `Lives`, and the futures never meet a member.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortlab.errors import DataError
from mortlab.lifetables.columns import survival
from mortlab.lifetables.interest import Curve
from mortlab.lifetables.payments import Payments
from mortlab.lifetables.valuation import LONGEVITY_SHOCK
from mortlab.pensions.lives import Lives

MOST_YEARS = 1000
NEGLIGIBLE = 1e-11  # of a year's pension
CELLS_AT_ONCE = 50_000  # members × years, to fit the processor's cache


@dataclass(frozen=True, eq=False)
class Pensions:
    """The members as arrays. `first` and `second` are the younger classes of member and spouse."""

    amount: np.ndarray
    increase: np.ndarray
    revaluation: np.ndarray
    deferral: np.ndarray
    fraction: np.ndarray
    first: np.ndarray
    first_older: np.ndarray
    second: np.ndarray
    second_older: np.ndarray

    @classmethod
    def of(cls, members: pd.DataFrame, lives: Lives) -> "Pensions":
        sex, age = members["sex"].to_numpy(), members["age"].to_numpy()
        married = members["spouse_fraction"].to_numpy() > 0
        return cls(
            members["pension"].to_numpy(),
            members["increase"].to_numpy(),
            members["revaluation"].to_numpy(),
            np.fmax(members["start_age"].to_numpy() - age, 0),
            members["spouse_fraction"].to_numpy(),
            *lives.place(sex, age),
            *lives.place(
                np.where(married, members["spouse_sex"], sex), np.where(married, members["spouse_age"], age)
            ),
        )

    def __getitem__(self, rows: np.ndarray) -> "Pensions":
        return Pensions(*(values[rows] for values in vars(self).values()))

    def amounts(self, years: int) -> np.ndarray:
        """The yearly amount in each year from the valuation, [member, year]."""
        year = np.arange(years)
        waited = np.minimum(year, np.floor(self.deferral + 1e-9)[:, None])
        growth = (
            waited * np.log1p(self.revaluation)[:, None] + (year - waited) * np.log1p(self.increase)[:, None]
        )
        return self.amount[:, None] * np.exp(growth)

    def survival(self, classes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of the members and of their spouses, [member, year], from that of the classes."""

        def mix(younger: np.ndarray, older: np.ndarray) -> np.ndarray:
            return classes[younger] * (1 - older[:, None]) + classes[younger + 1] * older[:, None]

        return mix(self.first, self.first_older), mix(self.second, self.second_older)


@dataclass(frozen=True, eq=False)
class Projection:
    """`values` is [member], and the others [year], for the members' pensions and then the spouses'."""

    values: np.ndarray
    cash_flows: np.ndarray
    present_values: np.ndarray
    standard_stress: float
    futures: np.ndarray


class _Weights:
    """The scheme's value as weights on the classes' chances S of reaching each anniversary k.

    `single` goes with S[i, k], `level` with S[i, k] S[j, k], and `across` with S[i, k] S[j, k + 1]
    and with S[i, k + 1] S[j, k].
    """

    def __init__(self, classes: int, years: int) -> None:
        self.single = np.zeros((classes, years + 1))
        self.level = np.zeros((classes, classes, years + 1))
        self.across = np.zeros((classes, classes, years))

    def add(self, part: Pensions, own: np.ndarray, spouses: np.ndarray) -> None:
        """`part` is sorted by class. `own` and `spouses` are its moments in money, [3, member, year]."""
        starts = np.flatnonzero(np.diff(part.first, prepend=-1) | np.diff(part.second, prepend=-1))
        first, second = part.first[starts], part.second[starts]
        years = own.shape[-1]

        def pooled(share: np.ndarray, weights: np.ndarray) -> np.ndarray:
            return np.add.reduceat(share[:, None] * weights, starts)

        alone = _on_anniversaries(own[0] + own[1], own[1] + own[2])
        widowed = _on_anniversaries(spouses[0] + spouses[1], spouses[1] + spouses[2])
        both = _on_anniversaries(spouses[0], spouses[2])
        for older, share in enumerate((1 - part.first_older, part.first_older)):
            np.add.at(self.single[:, : years + 1], first + older, pooled(share, alone))
        for older, share in enumerate((1 - part.second_older, part.second_older)):
            np.add.at(self.single[:, : years + 1], second + older, pooled(share, widowed))
            for elder, weight in enumerate((1 - part.first_older, part.first_older)):
                self.level[first + elder, second + older, : years + 1] -= pooled(share * weight, both)
                self.across[first + elder, second + older, :years] -= pooled(share * weight, spouses[1])

    def value(self, dying: Iterator[np.ndarray], scenarios: int) -> np.ndarray:
        """The value in each scenario, from each year's q, [class, scenario]."""
        alive, total = np.ones((len(self.single), scenarios)), np.zeros(scenarios)
        for year, q in enumerate(dying):
            later = alive * (1 - q)
            total += self.single[:, year] @ alive
            if self.level[..., year].any() or self.across[..., year].any():
                level, across = np.ascontiguousarray(self.level[..., year]), self.across[..., year]
                total += np.einsum("ip,ip->p", alive, level @ alive + (across + across.T) @ later)
            alive = later
        return total


def project(pensions: Pensions, lives: Lives, payments: Payments, curve: Curve) -> Projection:
    spans = years_that_matter(pensions, lives, curve)
    years = int(spans.max())
    q = lives.central(years)
    alive = survival(q)
    earliest, passed = payments.dates(pensions.deferral)
    earliest, dates = np.unique(earliest, return_inverse=True)
    plain, discounted = payments.moments(earliest, 1, None), payments.moments(earliest, years, curve)

    values = np.empty((2, len(pensions.amount)))
    cash_flows, present_values = np.zeros((2, 2, years))
    weights = _Weights(len(q), years)
    order = np.lexsort((pensions.second, pensions.first))
    for rows in np.array_split(order, min(len(order), 1 + len(order) * years // CELLS_AT_ONCE)):
        part = pensions[rows]
        span = int(max(spans[part.first].max(), spans[part.second].max()))
        year, date = np.arange(span), dates[rows, None]
        missed = np.clip(passed[rows, None] - year * payments.frequency, 0, payments.frequency)
        spouses_missed = missed if payments.spouse_from == "start" else 0 * missed
        amount = part.amounts(span)
        widowed = amount * part.fraction[:, None]
        curves = part.survival(alive[:, : span + 1])

        own, spouses = amount * plain[:, date, 0, missed], widowed * plain[:, date, 0, spouses_missed]
        cash_flows[:, :span] += _expected(own, spouses, *curves).sum(axis=1)
        own = amount * discounted[:, date, year, missed]
        spouses = widowed * discounted[:, date, year, spouses_missed]
        worth = _expected(own, spouses, *curves)
        values[:, rows] = worth.sum(axis=2)
        present_values[:, :span] += worth.sum(axis=1)
        weights.add(part, own, spouses)

    stressed = weights.value(iter(LONGEVITY_SHOCK * q.T[..., None]), 1)
    futures = weights.value(map(lives.simulated, range(years)), lives.paths)
    return Projection(values, cash_flows, present_values, float(stressed[0]), futures)


def years_that_matter(pensions: Pensions, lives: Lives, curve: Curve) -> np.ndarray:
    """For a life in each class, the years after which nothing is left to pay, even under stress."""
    year = np.arange(MOST_YEARS + 1)
    growth = (1 + max(pensions.increase.max(), pensions.revaluation.max(), 0)) ** year
    with np.errstate(over="ignore", invalid="ignore"):
        worth = survival(LONGEVITY_SHOCK * lives.central(MOST_YEARS)) * growth * curve.discount(year)
    matters = ~(worth < NEGLIGIBLE)
    if matters[:, -1].any():
        raise DataError(
            "The pensions have no finite value: the death rate at the table's last age is too low to end "
            "them, at this interest and these increases. Give rates for older ages, or another closure."
        )
    spans = MOST_YEARS + 2 - matters[:, ::-1].argmax(axis=1)
    return np.maximum(spans, np.append(spans[1:], 0))


def _expected(own: np.ndarray, spouses: np.ndarray, member: np.ndarray, spouse: np.ndarray) -> np.ndarray:
    """Payments in each year, [2, member, year], from the moments and the two survival curves."""
    dead = 1 - member
    to_member = (own[0] + own[1]) * member[:, :-1] + (own[1] + own[2]) * member[:, 1:]
    to_spouse = spouse[:, :-1] * (spouses[0] * dead[:, :-1] + spouses[1] * dead[:, 1:])
    to_spouse += spouse[:, 1:] * (spouses[1] * dead[:, :-1] + spouses[2] * dead[:, 1:])
    return np.array([to_member, to_spouse])


def _on_anniversaries(at_start: np.ndarray, at_end: np.ndarray) -> np.ndarray:
    """Each year's weights on its start and its end, as weights on the anniversaries."""
    weights = np.zeros((len(at_start), at_start.shape[1] + 1))
    weights[:, :-1] = at_start
    weights[:, 1:] += at_end
    return weights

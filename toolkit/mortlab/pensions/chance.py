"""The risk of having few lives: who happens to live long, even if the death rates are known."""

import numpy as np

from mortlab.lifetables.columns import survival
from mortlab.lifetables.interest import Curve
from mortlab.lifetables.payments import Payments
from mortlab.pensions.lives import Lives
from mortlab.pensions.projection import Pensions

LARGEST = 1000  # members whose own lifetimes are drawn
SAMPLED = 500  # of the others, to measure their variance


def luck(
    pensions: Pensions,
    values: np.ndarray,
    lives: Lives,
    years: int,
    payments: Payments,
    curve: Curve,
    draws: int,
    seed: int,
) -> np.ndarray:
    """Draws of the scheme's cost less its expected value, on the central rates.

    The members of the largest `values` live and die one by one. The rest are then many and none is large, so
    their sum is normal. Its variance is measured on a sample that favours them by their squared values.
    """
    rng = np.random.default_rng([seed, *b"lifetimes"])
    alive = survival(lives.central(years))

    def surprise(member: int) -> np.ndarray:
        return (
            cost(pensions[np.array([member])], alive, payments, curve, rng.random((2, draws)))
            - values[member]
        )

    order = np.argsort(-values, kind="stable")
    largest, rest = order[:LARGEST], order[LARGEST:]
    total = sum(map(surprise, largest), np.zeros(draws))
    rest = rest[values[rest] > 0]
    if rest.size:
        rest = rest[np.argsort(pensions.first[rest], kind="stable")]  # so that the sample spans the ages
        sizes = np.cumsum(values[rest] ** 2)
        sample = rest[np.searchsorted(sizes, (np.arange(SAMPLED) + 0.5) / SAMPLED * sizes[-1])]
        variance = sizes[-1] * np.mean([np.mean((surprise(one) / values[one]) ** 2) for one in sample])
        total += rng.normal(0, np.sqrt(variance), draws)
    return total


def cost(
    one: Pensions, alive: np.ndarray, payments: Payments, curve: Curve, uniform: np.ndarray
) -> np.ndarray:
    """What one member costs, for each pair of `uniform` numbers, which place the two deaths."""
    years = alive.shape[1] - 1
    (earliest,), (passed,) = payments.dates(one.deferral)
    times = earliest + np.arange(years * payments.frequency) / payments.frequency
    worth = np.repeat(one.amounts(years)[0], payments.frequency) * curve.discount(times) / payments.frequency
    so_far = np.append(0, worth.cumsum())
    deaths = [
        np.interp(-place, -chances[0], np.arange(years + 1))
        for place, chances in zip(uniform, one.survival(alive), strict=True)
    ]
    member, spouse = (
        np.ceil((np.array(deaths) - earliest) * payments.frequency).astype(int).clip(0, len(times))
    )
    widowed = np.maximum(member, passed) if payments.spouse_from == "start" else member
    own = so_far[member] - so_far[np.minimum(passed, member)]
    return own + one.fraction * (so_far[spouse] - so_far[np.minimum(widowed, spouse)])

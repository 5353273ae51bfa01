"""The arithmetic of one annuity or assurance, on one life or two."""

from dataclasses import dataclass, replace

import numpy as np

from mortlab.errors import DataError
from mortlab.lifetables.columns import death_probability, survival
from mortlab.lifetables.interest import Curve
from mortlab.lifetables.payments import HIGHEST_INCREASE, Payments
from mortlab.lifetables.surface import Basis, Surface

OTHER_SEX = {"female": "male", "male": "female", "total": "total"}


def older_share(part: np.ndarray, q: np.ndarray) -> np.ndarray:
    """A life aged x + `part` survives like a mix of lives aged x and x + 1. This is the second one's share.

    With deaths spread evenly over each year of age, l(x + f + k) = (1 - f) l(x + k) + f l(x + 1 + k).
    """
    return part * (1 - q) / (1 - part * q)


@dataclass(frozen=True, eq=False)
class Life:
    """A mix of whole ages, each with its qx, [scenario, year]. In an open table the last qx goes on."""

    shares: tuple[float, ...]
    qx: tuple[np.ndarray, ...]
    open_ended: bool

    @classmethod
    def of(cls, surface: Surface, age: float, year: int, basis: Basis, open_ended: bool) -> "Life":
        if not surface.ages[0] <= age <= surface.ages[-1]:
            raise DataError(f"The age must be from {surface.ages[0]} to {surface.ages[-1]}, not {age}.")
        whole = sorted({int(np.floor(age)), int(np.ceil(age))})
        qx = tuple(death_probability(*surface.schedule(np.array([year]), x, basis))[:, 0] for x in whole)
        older = float(older_share(np.array(age % 1), qx[0][0, 0]))
        return cls((1 - older, older)[: len(qx)], qx, open_ended)

    def shocked(self, factor: float) -> "Life":
        """The central scenario, with every qx scaled."""
        return replace(self, qx=tuple(np.minimum(qx[:1] * factor, 1) for qx in self.qx))


@dataclass(frozen=True)
class Contract:
    """With no `payments` it is an assurance."""

    payments: Payments | None
    curve: Curve
    term: int | None
    deferral: int
    increase: float = 0.0
    spouse_fraction: float = 0.0

    def __post_init__(self) -> None:
        if self.term is not None and (self.term < 1 or self.term % 1):
            raise DataError(f"The term must be a whole number of years, at least 1, not {self.term}.")
        if self.deferral < 0 or self.deferral % 1:
            raise DataError(f"The deferral must be a whole number of years, at least 0, not {self.deferral}.")
        if not abs(self.increase) <= HIGHEST_INCREASE:
            raise DataError(f"The increase must be a yearly rate such as 0.02 for 2%, not {self.increase:g}.")
        if not 0 <= self.spouse_fraction <= 1:
            raise DataError(
                f"The spouse's fraction must be 0 to 1, such as 0.5, not {self.spouse_fraction:g}."
            )

    @property
    def end(self) -> float:
        """Years until the contract runs out."""
        return self.deferral + (self.term or np.inf)

    def value(self, life: Life, spouse: Life | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The expected present values of the life's own payments and of the spouse's, in each scenario."""
        mix = list(zip(life.shares, life.qx, strict=True))
        own = np.sum([share * self._while([qx], self.deferral, life.open_ended) for share, qx in mix], axis=0)
        widowed = np.zeros_like(own)
        if spouse and self.payments:
            first = self.deferral if self.payments.spouse_from == "start" else 0
            for weight, qy in zip(spouse.shares, spouse.qx, strict=True):
                both = sum(share * self._while([qx, qy], first, life.open_ended) for share, qx in mix)
                widowed += weight * (self._while([qy], first, life.open_ended) - both)
        return own, self.spouse_fraction * widowed

    def _while(self, lives: list[np.ndarray], first: int, open_ended: bool) -> np.ndarray:
        """The value from year `first`, while all the lives last. Its tail is a geometric series."""
        spans = [qx.shape[-1] for qx in lives]
        count = int(min(max(*spans, self.curve.terms[-1] + 2) if open_ended else min(spans), self.end))
        years = np.arange(count)
        px, *others = (1 - qx[:, np.minimum(years, qx.shape[-1] - 1)] for qx in lives)
        py = others[0] if others else 1
        if self.payments:
            earliest, _ = self.payments.dates(np.zeros(1))
            start, middle, end = self.payments.moments(earliest, count, self.curve)[:, 0, :, 0]
            worth = (start + middle * (px + py) + end * px * py) * (1 + self.increase) ** years
        else:
            worth = (1 - px) * self.curve.discount(years + 1)
        flows = survival(1 - px * py)[:, :-1] * worth
        value = flows[:, int(first) :].sum(axis=-1)
        if open_ended and self.end > count:
            ratio = (px * py)[:, -1] * (1 + self.increase) / (1 + self.curve.rates[-1])
            low, stop = max(first - count, 0), self.end - count
            with np.errstate(all="ignore"):
                series = np.where(ratio == 1, stop - low, (ratio**low - ratio**stop) / (1 - ratio))
                value = value + flows[:, -1] * ratio * series
        return np.where(np.isfinite(value), value, np.nan)

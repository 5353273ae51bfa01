"""Random draws that make the paths of several populations one future."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mortlab.storage import stored


@stored("dependence")
@dataclass(frozen=True)
class Dependence:
    """How a country's errors go with others.

    `sexes` is the correlation between its sexes. Of what they share, the part `common` is shared with the
    forecast's other countries too. The defaults are those of the HMD's backtests up to 2006.
    """

    sexes: float = 0.8
    common: float = 0.35


class JointGenerator(np.random.Generator):
    """One population's generator, whose normal draws are correlated with those of the others with its seed.

    A draw adds a part that all share, a part of the country and a part of the population, and is standard
    normal. Each call starts new streams, so populations stay in step if they make the same calls. Draws of
    another `purpose` are independent of these.
    """

    def __init__(self, seed: int, country: str, sex: str, dependence: Dependence, purpose: str = "") -> None:
        super().__init__(np.random.PCG64([seed, *f"{purpose}{country} {sex}".encode()]))
        self._seed = seed
        self._joined = False
        self._purpose = purpose
        self._calls = 0
        self._shares = {
            "all": dependence.sexes * dependence.common,
            f"country {country}": dependence.sexes * (1 - dependence.common),
            f"population {country} {sex}": 1 - dependence.sexes,
        }

    def standard_normal(self, size: Any = None, dtype: Any = np.float64, out: Any = None) -> Any:
        self._calls += 1
        self._joined = True
        shape = size if out is None else out.shape
        draws = sum(
            share**0.5 * self._stream(name).standard_normal(shape, dtype)
            for name, share in self._shares.items()
        )
        if out is None:
            return draws
        out[...] = draws
        return out

    def normal(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        return loc + np.multiply(scale, self.standard_normal(_shape(size, loc, scale)))

    def lognormal(self, mean: Any = 0.0, sigma: Any = 1.0, size: Any = None) -> Any:
        return np.exp(self.normal(mean, sigma, size))

    def chisquare(self, df: Any, size: Any = None) -> Any:
        """The same for all: as the divisor of Student's t, it makes a future turbulent everywhere at once."""
        self._calls += 1
        return self._stream("all").chisquare(df, size)

    def standard_t(self, df: Any, size: Any = None) -> Any:
        return self.standard_normal(_shape(size, df)) * np.sqrt(df / self.chisquare(df, size))

    def spawn(self, n_children: int) -> list[np.random.Generator]:
        return np.random.Generator(self.bit_generator).spawn(n_children)

    def share_seed(self) -> int:
        """The seed, for a spread that keeps its populations in step by itself."""
        self._joined = True
        return self._seed

    def in_step(self, paths: np.ndarray) -> np.ndarray:
        """Paths that took no normal draw, reordered so that at least their overall levels go together."""
        if self._joined:
            return paths
        level = np.log(np.where(paths > 0, paths, 1)).sum(axis=(1, 2))
        ranks = self.standard_normal(len(paths)).argsort().argsort()
        return paths[level.argsort()[ranks]]

    def _stream(self, name: str) -> np.random.Generator:
        return np.random.default_rng([self._seed, self._calls, *f"{self._purpose}/{name}".encode()])


def _shape(size: Any, *parameters: Any) -> Any:
    return (np.broadcast(*parameters).shape or None) if size is None else size

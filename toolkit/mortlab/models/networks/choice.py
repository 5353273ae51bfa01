"""How a fit chooses its settings from its own training data, and checks that it trained for long enough."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mortlab.data.panel import Panel
from mortlab.errors import ModelError
from mortlab.models.forecast import Forecast

Settings = dict[str, Any]
LEVEL = 0.95


def sample_grid(grid: dict[str, list[Any]], share: float, fewest: int, seed: int) -> list[Settings]:
    """A random `share` of the grid's combinations, in the grid's order."""
    every = [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]
    count = min(len(every), max(fewest, round(share * len(every))))
    return [every[i] for i in sorted(np.random.default_rng(seed).choice(len(every), count, replace=False))]


def successive_halving(
    errors_of: Callable[[list[int], int], np.ndarray], count: int, rounds: int, keep: int
) -> tuple[list[int], np.ndarray, np.ndarray]:
    """The best `keep` of `count` candidates, best first, with each one's last error and its effort then.

    `errors_of(candidates, effort)` scores some of them. After each round the better half go on, and the
    effort doubles (Jamieson and Talwalkar, 2016).
    """
    alive, errors, efforts = list(range(count)), np.zeros(count), np.zeros(count, int)
    for done in range(rounds):
        errors[alive], efforts[alive] = errors_of(alive, 2**done), 2**done
        alive.sort(key=lambda candidate: (errors[candidate], candidate))
        alive = alive[: max(keep, -(-len(alive) // 2))]
        if len(alive) == keep:
            break
    return alive[:keep], errors, efforts


def interval_scores(forecast: Forecast, panel: Panel, ages: Sequence[int] | None) -> dict[str, float]:
    """How a forecast of the panel's last years did: its coverage in percent, and scores on log rates.

    On logs every age counts alike, where the oldest would decide a score on rates.
    """
    first, last = ages or (panel.ages[0], panel.ages[-1])
    scored = (panel.ages >= first) & (panel.ages <= last)
    rows = [panel.position(*population) for population in forecast.populations]
    observed = panel.log_rate()[rows, -len(forecast.years) :]
    known = np.isfinite(observed) & scored
    if not known.any():
        raise ModelError(f"The last {len(forecast.years)} years have no rates at ages {first}-{last}.")
    centre, lower, upper = (np.log(part[known]) for part in (forecast.rate, *forecast.interval(LEVEL)))
    miss = np.maximum(lower - observed[known], 0) + np.maximum(observed[known] - upper, 0)
    return {
        "log_mse": float(np.mean((centre - observed[known]) ** 2)),
        "picp": float(100 * np.mean(miss == 0)),
        "interval_score": float(np.mean(upper - lower + 2 / (1 - LEVEL) * miss)),
    }

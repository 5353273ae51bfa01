"""What a benchmark case is: two ways to do the same work, and a check that they agree."""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

Value = TypeVar("Value")


class PeerMissingError(Exception):
    """The peer is not installed. The message is the command that installs it."""


@dataclass(frozen=True)
class Side:
    """One side's time for the work, and what it reached: a deviance, or a loss for each seed."""

    seconds: float
    reached: list[float]


def timed(work: Callable[[], Value], repeats: int) -> tuple[float, Value]:
    """The median seconds of `repeats` runs after one to warm up, and the last result."""
    work()
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        value = work()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds), value


def processor_timed(work: Callable[[int], Value], repeats: int) -> tuple[float, list[Value]]:
    """The least processor time of `work(0)`, `work(1)` and so on, and their results. Warm it up first.

    The least, because whatever else the machine is doing can only add to it.
    """
    seconds, values = [], []
    for repeat in range(repeats):
        start = time.process_time()
        values.append(work(repeat))
        seconds.append(time.process_time() - start)
    return min(seconds), values

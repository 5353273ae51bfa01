"""A paper's findings as data: each a sentence, the paper's figure, and a test that could fail."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mortlab_study.claims.evidence import Draws, Evidence
from mortlab_study.prose import names, score_name

# The four causes of a failure. A finding's `cause` starts with one, and goes on to say what is known.
SIZE, EDITION, SETTING, FINDING = "Our size", "The data's edition", "A setting left out", "The finding itself"


class Check(NamedTuple):
    """A number of ours, which must lie strictly between `low` and `high`. Outputs show it to `decimals`."""

    label: str
    draws: Draws
    low: float = -np.inf
    high: float = np.inf
    decimals: int = 2


Test = Callable[[Evidence], Sequence[Check]]
Departure = tuple[str, str, str | Callable[[Any], str]]


class Finding(NamedTuple):
    """It holds if all of its test's checks do. `protocol` and `cause` default to the paper's."""

    claim: str
    published: str
    test: Test
    protocol: str | None = None
    cause: str | None = None


class Paper(NamedTuple):
    """A paper's findings by notebook, and the rows (setting, the paper's, ours) in which we depart from it.

    Ours is a function of the profile, or text in which "{cnn.members}" reads that entry of `models`.
    `seen` says, for a model, what its design had seen of the test years. `over` is what the bootstrap draws.
    """

    name: str
    protocol: str
    findings: Mapping[str, Sequence[Finding]]
    cause: str | Callable[[Evidence], str]
    departures: Sequence[Departure] = ()
    seen: Mapping[str, str] = {}
    over: str | list[str] = "country"


def margin(winner: float, loser: float) -> float:
    """The ratio halfway from 1 to the published one, which even an exact copy would only tie with."""
    return float(np.sqrt(winner / loser))


def below(model: str, rivals: str, scores: str, ratio: float = 1.0, where: str | None = None) -> Test:
    """Each of a model's scores is under `ratio` times its best rival's. Lists are words: "lc10 lc20"."""

    def test(run: Evidence) -> list[Check]:
        against = "best of " * (" " in rivals) + names(rivals.split())
        return [
            Check(
                f"{score_name(score)}, {names(model)} / {against}",
                run.score(model, score, where)
                / np.min([run.score(r, score, where) for r in rivals.split()], 0),
                high=ratio,
            )
            for score in scores.split()
        ]

    return test


def wins(model: str, rival: str, score: str, share: float) -> Test:
    """A model beats its rival in more than `share` per cent of the populations."""
    label = f"% of populations where {names(model)} beats {names(rival)} on {score_name(score)}"
    return lambda run: [Check(label, run.share_won(model, rival, score), low=share, decimals=0)]


def every(*tests: Test) -> Test:
    """All of these tests at once."""
    return lambda run: [check for test in tests for check in test(run)]

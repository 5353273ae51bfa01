"""Verdicts on the papers' findings. Each module here that defines `PAPERS` joins the scorecard."""

import importlib
import pkgutil
from typing import Any

import numpy as np
import pandas as pd

from mortlab.extend import SIMULATED
from mortlab_study.claims.evidence import Evidence
from mortlab_study.claims.findings import Check, Paper
from mortlab_study.profile import Profile

VERDICTS = HOLDS, TOO_CLOSE, FAILS = "holds", "too close to call", "does not hold"
DOUBT = 0.05  # the share of draws that may disagree with a verdict


def papers() -> list[Paper]:
    """All papers, in the order of their notebooks."""
    modules = [
        importlib.import_module(f"{__name__}.{found.name}") for found in pkgutil.iter_modules(__path__)
    ]
    return sorted(
        (p for module in modules for p in getattr(module, "PAPERS", ())), key=lambda p: min(p.findings)
    )


def verdict(checks: list[Check]) -> str:
    """A finding holds if nearly all draws pass every check, and fails if nearly none do."""
    if any(np.isnan(check.draws[0]) for check in checks):
        raise ValueError(f"A verdict needs numbers, but one of {[check.label for check in checks]} is NaN.")
    passed = np.all([(check.low < check.draws) & (check.draws < check.high) for check in checks], axis=0)
    if np.mean(passed[1:] != passed[0]) > DOUBT:
        return TOO_CLOSE
    return HOLDS if passed[0] else FAILS


def judge(study: Profile, notebook: str | None = None) -> pd.DataFrame:
    """One row for each finding of a notebook, or of all: paper, notebook, claim, published, ours, verdict,
    the cause if it does not hold, and what the design of its models had `seen`."""
    rows, memory = [], dict[Any, Any]()
    real = study.panel.edition != SIMULATED
    for paper in papers():
        for name in [name for name in paper.findings if notebook in (name, None)]:
            for claim, published, test, protocol, cause in paper.findings[name]:
                run = Evidence(study, study.protocol(protocol or paper.protocol), paper.over, memory=memory)
                found = verdict(checks := list(test(run)))
                why = (cause or paper.cause) if real else "Simulated data and tiny models."
                why = "" if found != FAILS else why(run) if callable(why) else why
                seen = dict.fromkeys(text for model, text in paper.seen.items() if real and model in run.used)
                ours = "; ".join(map(_described, checks))
                rows.append((paper.name, name, claim, published, ours, found, why, " ".join(seen)))
    if not rows:
        raise ValueError(f"No paper in {__name__} has findings for the notebook {notebook}.")
    return pd.DataFrame(
        rows, columns=["paper", "notebook", "claim", "published", "ours", "verdict", "cause", "seen"]
    )


def departures(study: Profile, paper: Paper) -> pd.DataFrame:
    """Each setting in which we depart from a paper: setting, paper and this_run."""
    models = {label: study.model(spec) for label, spec in study.params["models"].items()}
    rows = [
        (*row, ours(study) if callable(ours) else ours.format_map(models)) for *row, ours in paper.departures
    ]
    return pd.DataFrame(rows, columns=["setting", "paper", "this_run"])


def _described(check: Check) -> str:
    numbers = (check.draws[0], *np.nanquantile(check.draws[1:], [DOUBT, 1 - DOUBT]))
    value, lowest, highest = (
        f"{round(number, check.decimals) + 0.0:.{check.decimals}f}" for number in numbers
    )
    limits = [("over", check.low), ("under", check.high)]
    needs = " and ".join(f"{word} {limit:.3g}" for word, limit in limits if np.isfinite(limit))
    return f"{check.label}: {value}{f' [{lowest}, {highest}]' * bool(np.ptp(check.draws))}, needs {needs}"

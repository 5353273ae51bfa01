"""The part of a panel that is modelled when the user does not say."""

import numpy as np

from mortlab.data.panel import Panel

OLDEST_AGE = 100  # beyond it there are too few people to fit


def for_modelling(
    panel: Panel, *, all_ages: bool = False, all_sexes: bool = False
) -> tuple[Panel, list[str]]:
    """The panel without ages above 100, or a total beside its own two sexes, and a note of each change."""
    notes = []
    if not all_ages and panel.ages[0] < OLDEST_AGE < panel.ages[-1]:
        panel = panel.select(ages=(0, OLDEST_AGE), years=(None, panel.origin))
        notes.append(f"Ages above {OLDEST_AGE} are not modelled; --ages chooses others.")
    known = set(panel.populations)
    doubled = np.array([s == "total" and {(c, "female"), (c, "male")} <= known for c, s in panel.populations])
    if not all_sexes and doubled.any():
        panel = panel._take(~doubled, np.full(len(panel.years), True), np.full(len(panel.ages), True))
        notes.append("Females and males are modelled, and not their total; --sex total chooses it.")
    return panel, notes

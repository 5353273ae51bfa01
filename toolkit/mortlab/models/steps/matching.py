"""Bringing a reference population to the sexes and ages of the data that follows it."""

from dataclasses import replace
from typing import Any

import numpy as np

from mortlab.data.defaults import OLDEST_AGE
from mortlab.data.grid import Grid
from mortlab.data.panel import Panel
from mortlab.errors import ModelError
from mortlab.models.steps.splitting import membership, single_ages, split_ages

LONGEST_GAP = 20  # years that the reference may end before the data


def check_reference(reference: Panel, panel: Panel) -> None:
    """Refuse a reference that cannot be followed."""
    if len(reference.countries) > 1:
        names = ", ".join(reference.countries[:5]) + (", ..." if len(reference.countries) > 5 else "")
        raise ModelError(
            f"The reference must be one country, and it has {len(reference.countries)}: {names}. "
            "Give that country's files alone, or in Python choose it with select(countries=...)."
        )
    if panel.origin - reference.origin > LONGEST_GAP:
        raise ModelError(
            f"The reference ends in {reference.origin}, over {LONGEST_GAP} years before the data. "
            "Use a newer one."
        )


def matching_sexes(reference: Panel, panel: Panel) -> tuple[Panel, dict[str, str]]:
    """The reference with the sexes that are needed, and the one that each of the data's sexes follows."""
    wanted, present = ({sex for _, sex in grid.populations} for grid in (panel, reference))
    if "total" in wanted and present == {"female", "male"}:
        reference, present = _with_total(reference), present | {"total"}
    follows = {sex: sex if sex in present else "total" for sex in wanted if {sex, "total"} & present}
    if not follows:
        raise ModelError(
            f"The data has the sex {' and '.join(sorted(wanted))}, and the reference only "
            f"{' and '.join(sorted(present))}. Use a reference with the same sexes."
        )
    needed = set(follows.values())
    if needed - {"total"}:
        needed |= present - {"total"}  # a model may read one sex's trend in the other's
    return reference.select(sexes=sorted(needed), years=(None, reference.origin)), follows


def _with_total(reference: Panel) -> Panel:
    deaths, exposure = reference.deaths.sum(axis=0), reference.exposure.sum(axis=0)
    rate = np.where(exposure > 0, deaths / np.where(exposure > 0, exposure, 1), reference.rate.mean(axis=0))
    totals = {"deaths": deaths, "exposure": exposure, "rate": rate}
    arrays: dict[str, Any] = {
        name: np.concatenate([getattr(reference, name), [total]]) for name, total in totals.items()
    }
    return replace(
        reference, populations=(*reference.populations, (reference.countries[0], "total")), **arrays
    )


def matching_ages(reference: Panel, panel: Panel, *, every_age: bool) -> Panel:
    """The reference in the data's own groups, or else in single ages."""
    if (
        not has_groups_of(reference, panel)
        and not (reference.age_widths[reference.ages < OLDEST_AGE] == 1).all()
    ):
        reference = split_ages(reference)
    first, last = age_span(panel, reference)
    if not reference.observed[:, :, (reference.ages >= first) & (reference.ages <= last)].any():
        raise ModelError(
            f"The data has ages {panel.ages[0]}-{panel.ages[-1]}, and the reference none of them up to "
            f"{OLDEST_AGE}. Use a reference with those ages."
        )
    return reference.select(
        ages=(0, OLDEST_AGE) if every_age else (first, last), years=(None, reference.origin)
    )


def age_span(panel: Grid, reference: Grid) -> tuple[int, int]:
    """The first and last of the reference's ages that the data needs."""
    last = panel.ages[-1] if has_groups_of(reference, panel) else single_ages(panel)[-1]
    return int(panel.ages[0]), int(min(last, OLDEST_AGE))


def has_groups_of(reference: Grid, panel: Grid) -> bool:
    """Whether the two have the same groups, wherever both have ages up to 100."""
    ages = np.arange(OLDEST_AGE + 1)

    def groups(grid: Grid, other: Grid) -> set[tuple[int, float]]:
        shared = membership(grid, ages) @ membership(other, ages).any(axis=0) > 0
        return set(zip(grid.ages[shared], grid.age_widths[shared], strict=True))

    return groups(reference, panel) == groups(panel, reference)

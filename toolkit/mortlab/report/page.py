"""Putting the report together."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

from mortlab.data.defaults import for_modelling
from mortlab.data.panel import SIMULATED, Panel
from mortlab.errors import DataError, ModelError, MortlabWarning
from mortlab.evaluation.shocks import shock_warning
from mortlab.files import atomic
from mortlab.models.base import MAX_HORIZON, Fitted, Model
from mortlab.models.registry import able_model, model_from_spec

if TYPE_CHECKING:
    from mortlab.report.sections import Section


def write_report(
    panel: Panel,
    path: str | Path,
    *,
    model: str | Model | None = None,
    horizon: int = 30,
    age: int | None = None,
    interest: float = 0.03,
    level: float = 0.95,
    exclude_years: Iterable[int] = (),
    all_ages: bool = False,
    seed: int = 0,
) -> None:
    """Write a page with the data, heat maps, fan charts, a backtest, life expectancy and annuity values.

    The page needs no other file and no network. Without a `model` it uses PanelNet or, where the data cannot
    serve that, a classical model. `age` is the annuitant's: 65, or the nearest that the data has. Ages above
    100 are modelled only with `all_ages`. A section that the data cannot support says why.
    """
    from mortlab.lifetables.valuation import check_interest
    from mortlab.report import sections
    from mortlab.report.render import render

    if not isinstance(panel, Panel):
        raise DataError(f"A report takes a Panel, not a {type(panel).__name__}. Make one with mortlab.read.")
    if not 0 < level < 1 or not 1 <= horizon <= MAX_HORIZON:
        raise DataError(f"A report needs a level between 0 and 1, and a horizon of 1 to {MAX_HORIZON} years.")
    if age is not None and not panel.ages[0] <= age <= panel.ages[-1]:
        raise DataError(f"The age must lie within the data's, {panel.ages[0]}-{panel.ages[-1]}, not {age}.")
    check_interest(interest)

    history, notes = for_modelling(panel, all_ages=all_ages)
    excluded = sorted(set(exclude_years) & set(panel.years))
    training = history.exclude_years(excluded)
    if excluded:
        notes.append(f"The models do not see {', '.join(map(str, excluded))}.")
    chosen, fitted = _fit(training, model, seed, notes)
    age = min(max(65, int(panel.ages[0])), int(panel.ages[-1])) if age is None else age
    subject = sections.Subject(panel, training, chosen, fitted, horizon, age, interest, level, seed)
    built = [_build(title, build, subject) for title, build in sections.SECTIONS.items()]
    if shock := shock_warning(training):
        warnings.warn(shock, MortlabWarning, stacklevel=2)
    page = render(
        title=sections.title(panel),
        simulated=panel.edition == SIMULATED,
        edition=panel.edition,
        shock=shock,
        notes=notes,
        sections=built,
        version=version("mortlab"),
        seed=seed,
    )
    with atomic(path) as scratch:
        scratch.write_text(page, encoding="utf-8")


def _fit(
    training: Panel, wanted: str | Model | None, seed: int, notes: list[str]
) -> tuple[Model, Fitted | None]:
    """A model that was asked for must fit. The default, which never trains, may give way to another."""
    model = model_from_spec(wanted or {"model": "panelnet", "train": False}, seed=seed)
    try:
        return model, model.fit(training)
    except ModelError as error:
        if wanted:
            raise
        able = able_model(training)
        notes.append(f"{error} So this page {f'uses {able}' if able else 'has no forecast'}.")
    if not able:
        return model, None
    model = model_from_spec(able, seed=seed)
    return model, model.fit(training)


def _build(title: str, build: Callable[..., "Section"], subject: object) -> tuple[str, "Section"]:
    """A section with the warnings that it raised, or the reason that it is empty."""
    from mortlab.report.sections import Section

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MortlabWarning)
        try:
            section = build(subject)
        except (DataError, ModelError) as error:
            section = Section(f"This data cannot support this section. {error}")
    raised = [str(warning.message) for warning in caught if warning.category is MortlabWarning]
    return title, replace(section, notes=tuple(dict.fromkeys([*section.notes, *raised])))

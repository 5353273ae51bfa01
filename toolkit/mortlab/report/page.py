"""Putting the report together."""

import datetime as dt
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from mortlab.data.defaults import for_modelling
from mortlab.data.panel import SIMULATED, Panel
from mortlab.errors import DataError, ModelError, MortlabWarning
from mortlab.evaluation.shocks import shock_warning
from mortlab.files import atomic
from mortlab.lifetables.interest import Interest, as_curve
from mortlab.lifetables.payments import Payments, SpouseFrom, Timing
from mortlab.models.base import MAX_HORIZON, Fitted, Model, options_of
from mortlab.models.registry import able_model, model_from_spec
from mortlab.pensions.members import Members, read_members

if TYPE_CHECKING:
    from mortlab.report.subject import Section, Subject

SUMMARY = {"What is expected": "expected", "How sure it is": "sure", "What was assumed": "assumed"}


def write_report(
    panel: Panel,
    path: str | Path,
    *,
    model: str | Model | None = None,
    horizon: int = 30,
    age: int | None = None,
    interest: Interest = 0.03,
    level: float = 0.95,
    exclude_years: Iterable[int] = (),
    all_ages: bool = False,
    seed: int = 0,
    members: Members | pd.DataFrame | str | os.PathLike[str] | None = None,
    date: dt.date | str | None = None,
    frequency: int = 1,
    timing: Timing = "due",
    spouse_from: SpouseFrom = "death",
    multiplier: float | Mapping[str, float] = 1.0,
) -> None:
    """Write a page with a summary, life expectancy, annuity values, maps of improvement, fans and a backtest.

    The page needs no other file and no network. A section that the data cannot support says why.

    Parameters
    ----------
    panel : Panel
        The data.
    path : str or Path
        The HTML file to write.
    model : str or Model, optional
        By default PanelNet or, where the data cannot serve that, a classical model.
    horizon : int
        The years of forecast to show.
    age : int, optional
        The annuitant's: 65, or the nearest that the data has.
    interest : float, mapping, DataFrame or path
        A yearly rate, or a yield curve.
    level : float
        The share that intervals should hold.
    exclude_years : iterable of int
        Years that the models do not see.
    all_ages : bool
        Model ages above 100 too.
    seed : int
        Of the simulated futures, and of a model given by name.
    members : DataFrame, path or Members, optional
        A scheme to value, as in `value`.
    date : date or str, optional
        The day of that valuation. By default 1 January after the data's last year.
    frequency, timing, spouse_from
        How pensions are paid, as in `value`.
    multiplier : float or mapping
        Scales the death rates of the scheme alone, as in `value`.

    Examples
    --------
    >>> import pathlib, tempfile, mortlab
    >>> panel = mortlab.simulate().select(countries="SIM_B", sexes="male", ages=(60, 95), years=(2000, 2019))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     mortlab.write_report(panel, path := pathlib.Path(folder, "report.html"), model="naive")
    ...     "What is expected" in path.read_text(encoding="utf-8")
    True
    """
    from mortlab.report.render import render
    from mortlab.report.subject import Subject

    if not isinstance(panel, Panel):
        raise DataError(f"A report takes a Panel, not a {type(panel).__name__}. Make one with mortlab.read.")
    if not 0 < level < 1 or not 1 <= horizon <= MAX_HORIZON:
        raise DataError(f"A report needs a level between 0 and 1, and a horizon of 1 to {MAX_HORIZON} years.")
    if age is not None and not panel.ages[0] <= age <= panel.ages[-1]:
        raise DataError(f"The age must lie within the data's, {panel.ages[0]}-{panel.ages[-1]}, not {age}.")
    curve, payments = as_curve(interest), Payments(frequency, timing, spouse_from)
    if members is not None and not isinstance(members, Members):
        members = read_members(members, date or dt.date(panel.origin + 1, 1, 1))

    history, notes = for_modelling(panel, all_ages=all_ages)
    excluded = sorted(set(exclude_years) & set(panel.years))
    training = history.exclude_years(excluded)
    if excluded:
        notes.append(f"The models do not see {', '.join(map(str, excluded))}.")
    chosen, fitted = _fit(training, model, seed, notes)
    age = min(max(65, int(panel.ages[0])), int(panel.ages[-1])) if age is None else age
    subject = Subject(
        panel, training, chosen, fitted, horizon, age, curve, payments, members, multiplier, level, seed
    )
    sections = _sections(subject)
    alerts = [alert for section in sections.values() for alert in section.alerts]
    if fitted and (shock := shock_warning(training, chosen)):
        warnings.warn(shock, MortlabWarning, stacklevel=2)
        alerts.append(shock)
    summary = {
        heading: [line for section in sections.values() for line in getattr(section, part)]
        for heading, part in SUMMARY.items()
    }
    summary["What was assumed"] = [*sections["Forecast"].assumed, *summary["What was assumed"], *notes]
    if fitted:
        summary["How sure it is"].append(
            "The ranges are those of one model, and others would give other figures."
        )
    page = render(
        panel.countries,
        getattr(options_of(chosen).reference, "countries", ()),
        simulated=panel.edition == SIMULATED,
        edition=panel.edition,
        alerts=alerts,
        summary=summary,
        sections=sections,
        version=version("mortlab"),
        seed=seed,
    )
    with atomic(path) as scratch:
        scratch.write_text(page, encoding="utf-8", newline="\n")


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
        notes.append(f"{error} So this page {'uses another model' if able else 'has no forecast'}.")
    if not able:
        return model, None
    model = model_from_spec(able, seed=seed)
    return model, model.fit(training)


def _sections(subject: "Subject") -> dict[str, "Section"]:
    from mortlab.report import evidence, outlook

    # Members were asked for by name, so a failure to value them is an error and not an empty section.
    scheme = {"The scheme": outlook.scheme(subject)} if subject.members else {}
    builders = {
        "Life expectancy": outlook.expectancy,
        "Annuity values": outlook.annuities,
        "Improvement": evidence.improvement,
        "Forecast": evidence.forecast,
        "Backtest": evidence.backtest,
        "The data": evidence.data,
    }
    return scheme | {title: _build(build, subject) for title, build in builders.items()}


def _build(build: Callable[["Subject"], "Section"], subject: "Subject") -> "Section":
    """A section with the warnings that it raised, or the reason that it is empty."""
    from mortlab.report.subject import Section

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MortlabWarning)
        try:
            section = build(subject)
        except (DataError, ModelError) as error:
            section = Section(f"This data cannot support this section. {error}")
    raised = [str(warning.message) for warning in caught if warning.category is MortlabWarning]
    return replace(section, notes=(*section.notes, *raised))

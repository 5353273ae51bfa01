"""The commands experience, value and export."""

from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from mortlab.cli.app import invocation
from mortlab.cli.messages import tell
from mortlab.cli.options import Closure, Data, Fitting, Level, ModelName, Outlook, Output, Text, Whole
from mortlab.cli.output import check_output, check_target, emit
from mortlab.cli.scheme_options import Interest, Listing, Multiplier, Paying, read_interest, read_multipliers
from mortlab.errors import DataError

if TYPE_CHECKING:
    from mortlab.pensions.valuation import Valuation

By = StrEnum("By", ["age", "year"])
Kind = StrEnum("Kind", ["q", "improvement"])

EXPORTED_YEARS = 100


def experience(
    data: Data,
    output: Output,
    reference: Annotated[
        list[str], Option(metavar="DATA", help="The rates that give the expected deaths. Repeatable.")
    ],
    reference_country: Annotated[Text, Option(metavar="CODE", help="Which of its countries.")] = None,
    by: Annotated[By | None, Option(help="A row for each band of ages, or each year.")] = None,
    band: Annotated[int, Option(min=1, metavar="N", help="The width of a band of ages.")] = 10,
    level: Level = 0.95,
) -> None:
    """Compare actual deaths with those expected at a reference's rates."""
    import warnings

    from mortlab.cli.inputs import provenance, read_panel, without_excluded
    from mortlab.cli.settings import check_level
    from mortlab.data.reading import read
    from mortlab.data.writing import write_table
    from mortlab.pensions.experience import FULL_CREDIBILITY
    from mortlab.pensions.experience import experience as compare

    check_output(output, [*data.sources, *reference])
    check_level(level)
    panel = without_excluded(read_panel(data), data)
    standard = read(*reference, countries=[reference_country] if reference_country else None)
    tables = {"all": compare(panel, standard, band=band, level=level)}
    with warnings.catch_warnings(action="ignore"):  # they were given once
        tables["age"] = compare(panel, standard, by="age", band=band, level=level)
        tables["year"] = compare(panel, standard, by="year", band=band, level=level)
    tell(
        f"ratio is actual over expected deaths, with its {100 * level:g}% Poisson interval.",
        f"credibility is 1 from {FULL_CREDIBILITY:,} deaths. multiplier trusts the ratio that far, and suits "
        "value --multiplier.",
    )
    shown = tables.pop(by or "all")
    about = provenance(panel) | {
        "reference_data": standard._describe(),
        "reference_edition": standard.edition,
    }
    sheets = {f"by {name}" if name != "all" else "in all": table for name, table in tables.items()}
    if output.out or output.json:
        emit(shown, output, about, write=lambda path: write_table(shown, path, invocation() | about, sheets))
        return
    for place, table in enumerate([shown] if by else [shown, *tables.values()]):
        print(end="\n" * bool(place))
        emit(table.round({"exposure": 0, "actual": 1, "expected": 1}), output, about, digits=3)


def value(
    data: Data,
    paying: Paying,
    listing: Listing,
    outlook: Outlook,
    fitting: Fitting,
    output: Output,
    members: Annotated[Path, Option(metavar="FILE", help="With sex, pension, and birth_date or age.")],
    date: Annotated[str, Option(metavar="2026-01-01", help="The day of the valuation.")],
    interest: Interest,
    multiplier: Multiplier = None,
    improvement: Annotated[
        float | None,
        Option(metavar="RATE", help="Make no forecast, and let every q fall by this much a year."),
    ] = None,
    cash_flows: Annotated[
        Path | None, Option(metavar="FILE", help="Write the expected payments by year.")
    ] = None,
    member_values: Annotated[Path | None, Option(metavar="FILE", help="Write each member's value.")] = None,
) -> None:
    """Value a scheme's pensions, on a forecast or a published table.

    A workbook, --out FILE.xlsx, holds the risks, the cash flows, each member's value and the assumptions.
    """
    from mortlab.cli.forecasting import Need, gather
    from mortlab.lifetables.payments import Payments
    from mortlab.pensions.dates import year_gone
    from mortlab.pensions.valuation import value as value_scheme

    targets = [path for path in (output.out, cash_flows, member_values) if path]
    if len({path.resolve() for path in targets}) < len(targets):
        raise DataError("--out, --cash-flows and --member-values each need a file of their own.")
    for path in targets:
        check_output(Output(path), [*data.sources, *(fitting.reference or ()), str(members), interest])
    curve, factors = read_interest(interest), read_multipliers(multiplier or [])
    if improvement is not None:
        if outlook.model or outlook.horizon or fitting.shapes_the_model:
            raise DataError(
                "--improvement takes the place of a forecast. To steer a model, use --long-term-rate."
            )
        outlook = replace(outlook, no_forecast=True)
    listed = listing.read(members, date)
    tell(f"Read {len(listed.frame):,} member{'s' * (len(listed.frame) > 1)} from {members}.", *listed.notes)
    rates = gather(
        data, outlook, fitting, Need(listed.date.year + bool(year_gone(listed.date)), listed.youngest)
    )
    result = value_scheme(
        rates.source,
        listed,
        date,
        curve,
        multiplier=factors,
        improvement=improvement,
        country=data.country[0] if rates.choice and data.country and len(data.country) == 1 else None,
        history=rates.history,
        closure=outlook.closure.value,  # type: ignore[arg-type]
        level=outlook.level,
        paths=outlook.paths,
        seed=fitting.seed,
        **paying.terms,
    )
    told = [*listed.notes, *rates.about.get("notes", ())]
    tell(*(note for note in result.assumptions["notes"] if note not in told and "held level" not in note))
    tell(f"Pensions are paid {Payments(**paying.terms)}, and discounted at {curve}.", *_risks(result))

    about = rates.about | result.assumptions
    for file, table in ((cash_flows, result.cash_flows), (member_values, result.members)):
        if file:
            emit(table, Output(file), about)
    if output.out or output.json:
        emit(result.summary, output, about, write=lambda path: result.write(path, invocation() | rates.about))
    else:
        summary = result.summary.dropna(axis=1)
        emit(summary.round(0) if summary["value"].item() >= 10_000 else summary, output, about, digits=6)


def export(
    data: Data,
    fitting: Fitting,
    kind: Annotated[Kind, Option("--as", help="q by age and year, or a base table and a scale.")] = Kind.q,
    out: Annotated[
        Path | None,
        Option("--out", "-o", metavar="FILE", help="Write .csv, .parquet, .xlsx, or .xml for XTbML."),
    ] = None,
    json: Annotated[bool, Option("--json", help="Print a list of objects.")] = False,
    base_year: Annotated[
        Whole, Option(metavar="YEAR", help="The first year. Default: the forecast's.")
    ] = None,
    model: ModelName = None,
    horizon: Annotated[
        Whole, Option(min=1, max=150, metavar="H", help=f"Years to forecast. Default: {EXPORTED_YEARS}.")
    ] = None,
    no_forecast: Annotated[
        bool, Option("--no-forecast", help="Use the rates just as they were read.")
    ] = False,
    closure: Annotated[Closure, Option(help="How the table ends.")] = Closure.kannisto,
) -> None:
    """Write a table of q, or a base table with a scale of improvement, for other software."""
    import pandas as pd

    from mortlab.cli.forecasting import Need, gather
    from mortlab.pensions.export import check_ending, xtbml_files
    from mortlab.pensions.export import export as export_table

    inputs = [*data.sources, *(fitting.reference or ())]
    check_target(out and check_ending(out), inputs)
    outlook = Outlook(model, horizon, no_forecast, closure)
    rates = gather(data, outlook, fitting, Need(0, 0, EXPORTED_YEARS))
    chosen = rates.chosen(pd.DataFrame(rates.source.populations, columns=["country", "sex"]))
    populations = list(chosen.itertuples(index=False, name=None))
    files = [out] if out else []
    if out and out.suffix.lower() == ".xml":
        files = list(xtbml_files(out, populations).values())
    for file in files:
        check_target(file, inputs)
    table = export_table(
        rates.source,
        out,
        kind=kind.value,  # type: ignore[arg-type]
        base_year=base_year,
        populations=populations,
        history=rates.history,
        closure=closure.value,  # type: ignore[arg-type]
        about=invocation() | rates.about,
    )
    tell(*(f"Wrote {file}." for file in files))
    if json or not out:
        emit(table, Output(json=json), {})


def _risks(result: "Valuation") -> list[str]:
    best = result.summary["value"].item()
    lines = []
    if len(result.risks) and best:
        margins = [
            f"{row.risk} {100 * (row.stress / best - 1):.1f}% (±{100 * row.stress_error / best:.1f})"
            for row in result.risks.itertuples()
        ]
        lines.append(f"The 99.5% margins, with the simulation's standard errors: {', '.join(margins)}.")
    if result.summary["stress"].notna().item():
        lines.append(
            "lower, upper and stress are for the trend alone; total_stress counts the few lives too."
        )
    else:
        lines.append("No future rates were simulated, so the trend's risk is not measured.")
    return [*lines, "standard_stress has every qx 20% lower."]

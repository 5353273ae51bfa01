"""The commands lifetable and annuity."""

from enum import StrEnum
from typing import Annotated, Any

from typer import Option

from mortlab.cli.messages import tell
from mortlab.cli.options import Data, Fitting, Outlook, Output, Whole
from mortlab.cli.output import check_output, emit
from mortlab.errors import DataError

Basis = StrEnum("Basis", ["period", "cohort"])
Timing = StrEnum("Timing", ["due", "immediate"])

CLOSURES = {
    "kannisto": "The oldest ages follow Kannisto's curve, up to 110+",
    "open": "The last age is an open interval",
    "truncate": "No life is counted beyond the last age",
}


def lifetable(
    data: Data,
    outlook: Outlook,
    fitting: Fitting,
    output: Output,
    year: Annotated[list[int] | None, Option(metavar="YEAR...", help="Years to show. Default: all.")] = None,
    cohort: Annotated[
        list[int] | None, Option(metavar="YEAR...", help="Years of birth, for cohort tables.")
    ] = None,
    age: Annotated[
        list[int] | None, Option(metavar="X...", help="Show life expectancy at these ages, not whole tables.")
    ] = None,
    basis: Annotated[Basis, Option(help="Of life expectancy at --age.")] = Basis.period,
) -> None:
    """Make life tables, or life expectancies with intervals.

    They come from the observed rates, and from a forecast with --model, --horizon or years yet to come.
    """
    from mortlab.cli.forecasting import Need, gather
    from mortlab.lifetables import life_expectancy, life_table

    check_output(output, data.sources)
    if cohort and (year or age):
        raise DataError("--cohort gives whole tables. For one age, use --age X --year YEAR --basis cohort.")
    if basis == "cohort" and not (age or cohort):
        raise DataError("--basis cohort needs --age X, or for whole tables --cohort with a year of birth.")
    need = Need(max(cohort or year or [0]), 0 if cohort else min(age) if age and basis == "cohort" else None)
    rates = gather(data, outlook, fitting, need)
    common: dict[str, Any] = {"year": year, "history": rates.history, "closure": outlook.closure.value}
    if age:
        common |= {"basis": basis.value, "level": outlook.level, "paths": outlook.paths, "seed": fitting.seed}
        if basis == "cohort" and not year and rates.ahead:
            common["year"] = int(rates.source.years[0])
        table = life_expectancy(rates.source, age, **common)
    else:
        table = life_table(rates.source, cohort=cohort, **common)
    tell(f"{CLOSURES[outlook.closure]}; --closure changes that.")
    emit(rates.chosen(table), output, rates.about, digits=4 if age else None)


def annuity(
    data: Data,
    outlook: Outlook,
    fitting: Fitting,
    output: Output,
    age: Annotated[list[int], Option(metavar="X...", help="The age at the valuation.")],
    interest: Annotated[float, Option(metavar="I", help="The yearly rate of interest, such as 0.03.")],
    term: Annotated[Whole, Option(min=1, metavar="N", help="Years of payment. Default: for life.")] = None,
    deferral: Annotated[int, Option(min=0, metavar="N", help="Years until the contract starts.")] = 0,
    timing: Annotated[Timing, Option(help="Pay at the start of each year, or at its end.")] = Timing.due,
    assurance: Annotated[
        bool, Option("--assurance", help="Value 1 at the end of the year of death.")
    ] = False,
    year: Annotated[
        Whole,
        Option("--year", metavar="YEAR", help="The year of the valuation. Default: the next after the data."),
    ] = None,
    basis: Annotated[
        Basis | None,
        Option(help="Follow the cohort through a forecast (the default), or use one year's rates."),
    ] = None,
) -> None:
    """Value a life annuity, with the 99.5% longevity stress."""
    from mortlab import lifetables
    from mortlab.cli.forecasting import Need, gather
    from mortlab.lifetables.valuation import check_interest

    check_output(output, data.sources)
    check_interest(interest)
    need = Need(year or 0, None if basis == "period" else min(age), deferral + term if term else None)
    rates = gather(data, outlook, fitting, need)
    terms: dict[str, Any] = {
        "term": term,
        "deferral": deferral,
        "year": year or (int(rates.source.years[0]) if rates.ahead else None),
        "basis": basis.value if basis else "cohort" if rates.ahead or year else "period",
        "history": rates.history,
        "closure": outlook.closure.value,
        "level": outlook.level,
        "paths": outlook.paths,
        "seed": fitting.seed,
    }
    if rates.history and outlook.paths:
        tell(f"Simulating {outlook.paths:,} futures for each population; --paths changes that.")
    if assurance:
        table = lifetables.assurance(rates.source, age, interest, **terms)
    else:
        table = lifetables.annuity(rates.source, age, interest, timing=timing.value, **terms)  # type: ignore[arg-type]
    contract = "1 at the end of the year of death" if assurance else f"1 a year ({timing})"
    tell(
        f"The value of {contract}, for {f'{term} years' if term else 'life'}"
        f"{f' after {deferral} years' if deferral else ''}, at {100 * interest:g}%.",
        f"{CLOSURES[outlook.closure]}; --closure changes that.",
        ("stress is the 99.5% quantile of the simulated futures; " if "stress" in table else "")
        + f"standard_stress has every qx {'15% higher' if assurance else '20% lower'}.",
    )
    emit(rates.chosen(table), output, rates.about | {"interest": interest}, digits=6)

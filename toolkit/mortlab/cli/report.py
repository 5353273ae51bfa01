"""The command report."""

from pathlib import Path
from typing import Annotated

from typer import Option

from mortlab.cli.messages import tell
from mortlab.cli.modelling import Horizon
from mortlab.cli.options import DEFAULT_MODEL, Data, Fitting, Level, ModelName, Text
from mortlab.cli.output import check_target
from mortlab.cli.scheme_options import Interest, Listing, Multiplier, Paying, read_interest, read_multipliers
from mortlab.errors import DataError


def report(
    data: Data,
    paying: Paying,
    listing: Listing,
    fitting: Fitting,
    out: Annotated[Path, Option("--out", "-o", metavar="FILE", help="The page to write.")] = Path(
        "report.html"
    ),
    model: ModelName = None,
    horizon: Horizon = 30,
    age: Annotated[int | None, Option(metavar="X", help="The age of the annuitant. Default: 65.")] = None,
    interest: Interest = "0.03",
    level: Level = 0.95,
    members: Annotated[Path | None, Option(metavar="FILE", help="A scheme to value.")] = None,
    date: Annotated[
        Text,
        Option(metavar="2026-01-01", help="The day of its valuation. Default: the first after the data."),
    ] = None,
    multiplier: Multiplier = None,
) -> None:
    """Write one HTML page about the data and its future.

    It has a summary, life expectancy, the value of pensions, heat maps, fan charts and a backtest.
    """
    from mortlab.cli.inputs import excluded_years, read_panel
    from mortlab.cli.settings import build_models, computing
    from mortlab.report import write_report

    check_target(out, [*data.sources, str(members), interest])
    if out.suffix.lower() not in (".html", ".htm"):
        raise DataError(f"{out}: the report is a web page, so its name must end in .html.")
    if (date or multiplier) and not members:
        raise DataError("--date and --multiplier are for the valuation of a scheme, so they need --members.")
    curve = read_interest(interest)
    (chosen,) = build_models([model or DEFAULT_MODEL], fitting)
    panel = read_panel(data)
    with computing(fitting, [chosen]):
        write_report(
            panel,
            out,
            model=chosen if model or fitting.shapes_the_model else None,
            horizon=horizon,
            age=age,
            interest=curve,
            level=level,
            exclude_years=excluded_years(data),
            all_ages=data.ages is not None,
            seed=fitting.seed,
            members=listing.read(members, date or f"{panel.origin + 1}-01-01") if members else None,
            multiplier=read_multipliers(multiplier or []),
            **paying.terms,
        )
    tell(f"Wrote {out}.")

"""The options that describe pensions and their members."""

import re
from dataclasses import dataclass
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from mortlab.cli.options import Text, Texts
from mortlab.errors import DataError

if TYPE_CHECKING:
    from mortlab.lifetables.interest import Curve
    from mortlab.pensions.members import Members

Timing = StrEnum("Timing", ["due", "immediate"])
SpouseFrom = StrEnum("SpouseFrom", ["death", "start"])
DateOrder = StrEnum("DateOrder", ["dmy", "mdy"])

Interest = Annotated[
    str, Option(metavar="RATE|FILE", help="A yearly rate such as 0.03, or a file of spot rates by term.")
]
Multiplier = Annotated[
    Texts,
    Option(metavar="[SEX=]X", help="Scale the scheme's death rates, as in 0.9 or male=0.9. Repeatable."),
]

_paying = partial(Option, rich_help_panel="Payments")
_listing = partial(Option, rich_help_panel="Reading the members (each overrides a guess)", show_default=False)


@dataclass(frozen=True)
class Paying:
    """When pensions are paid."""

    frequency: Annotated[int, _paying(min=1, max=365, metavar="N", help="Payments a year.")] = 1
    timing: Annotated[Timing, _paying(help="Pay at the start of each period, or at its end.")] = Timing.due
    spouse_from: Annotated[
        SpouseFrom, _paying(help="After a death before the pension's start, pay the spouse from this.")
    ] = SpouseFrom.death

    @property
    def terms(self) -> dict[str, Any]:
        """As the library's arguments."""
        return {
            "frequency": self.frequency,
            "timing": self.timing.value,
            "spouse_from": self.spouse_from.value,
        }


@dataclass(frozen=True)
class Listing:
    """How to read a members file."""

    date_order: Annotated[DateOrder | None, _listing(help="Of dates such as 03/04/1958.")] = None
    age_gap: Annotated[
        float | None, _listing(metavar="YEARS", help="For spouses of unknown age: how much older men are.")
    ] = None
    members_column: Annotated[Texts, _listing(metavar="ROLE=NAME", help="As in pension=Total.")] = None
    members_sex_code: Annotated[Texts, _listing(metavar="CODE=SEX", help="As in 0=female.")] = None
    members_sheet: Annotated[Text, _listing(metavar="NAME", help="The worksheet to read.")] = None
    members_encoding: Annotated[Text, _listing(metavar="NAME", help="Such as utf-8 or cp1252.")] = None
    members_decimal: Annotated[Text, _listing(metavar="CHAR", help="The decimal mark: . or ,")] = None

    def read(self, path: Path, date: str) -> "Members":
        from mortlab.cli.inputs import pairs
        from mortlab.pensions.members import read_members

        try:
            return read_members(
                path,
                date,
                columns=pairs(self.members_column, "--members-column", "pension=Total"),
                date_order=self.date_order and self.date_order.value,  # type: ignore[arg-type]
                age_gap=self.age_gap,
                sex_codes=pairs(self.members_sex_code, "--members-sex-code", "0=female"),
                sheet=self.members_sheet,
                encoding=self.members_encoding,
                decimal=self.members_decimal,
            )
        except DataError as error:  # the readers name the flags of DATA
            raise DataError(
                re.sub("--(sex-code|sheet|encoding|decimal)", r"--members-\1", str(error))
            ) from error


def read_interest(text: str) -> "Curve":
    """A rate, as 0.03 or 3%, or a file."""
    from mortlab.lifetables.interest import as_curve

    try:
        rate = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        if not Path(text).expanduser().is_file():
            raise DataError(
                f"--interest takes a rate such as 0.03 or a file, and '{text}' is neither."
            ) from None
        return as_curve(text)
    return as_curve(rate)


def read_multipliers(given: list[str]) -> float | dict[str, float]:
    try:
        factors = {sex.lower(): float(number) for sex, _, number in (text.rpartition("=") for text in given)}
    except ValueError:
        raise DataError(
            f"--multiplier takes a number, as in 0.9 or male=0.9, not '{' '.join(given)}'."
        ) from None
    both = factors.pop("", 1.0)
    return {"female": both, "male": both} | factors if factors else both

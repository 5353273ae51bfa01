"""A scheme's members, from a file as an administrator keeps it."""

import datetime as dt
import os
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from mortlab.data.reading.keys import read_sexes
from mortlab.data.reading.names import scale_of
from mortlab.data.records import Records
from mortlab.errors import DataError, MortlabWarning
from mortlab.lifetables.payments import HIGHEST_INCREASE
from mortlab.pensions.dates import OLDEST_AGE, DateOrder, as_date, exact_age, read_birth_dates
from mortlab.pensions.headings import HEADINGS

LATEST_START = 100

_CODES = "GBP|USD|EUR|CHF|CAD|AUD|NZD|JPY|SEK|NOK|DKK|PLN|ZAR|INR"
_CURRENCY = rf"(?:US|CA|AU|NZ|HK|[CAR])?\$|[£€¥₹₩]|{_CODES}|kr\.?|zł|Fr\."
_SAME_CURRENCY = {"£": "GBP", "€": "EUR", "¥": "JPY", "$": "USD", "US$": "USD"}


@dataclass(frozen=True, eq=False, repr=False)
class Members:
    """A scheme's members at a date, as `read_members` gives them.

    Attributes
    ----------
    frame : DataFrame
        id, sex, age, pension, start_age, increase, revaluation, spouse_fraction, spouse_sex and spouse_age.
    date : date
        The day of those ages.
    notes : tuple of str
        What was assumed in reading.

    Examples
    --------
    >>> import pandas as pd, mortlab
    >>> mortlab.read_members(pd.DataFrame({"sex": ["M", "F"], "age": 70, "pension": 900}), "2026-01-01")
    Members(2 at 2026-01-01; 1,800 a year)
    """

    frame: pd.DataFrame
    date: dt.date
    notes: tuple[str, ...]
    records: Records

    @property
    def youngest(self) -> int:
        """The whole age of the youngest member or spouse."""
        return int(self.frame[["age", "spouse_age"]].min().min())

    def __repr__(self) -> str:
        return f"Members({len(self.frame):,} at {self.date}; {self.frame['pension'].sum():,.0f} a year)"


def read_members(
    source: pd.DataFrame | str | os.PathLike[str],
    date: dt.date | str,
    *,
    columns: Mapping[str, str] | None = None,
    date_order: DateOrder | None = None,
    age_gap: float | None = None,
    sex_codes: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Members:
    """Read and check a list of members. `value` does so itself, so this is for files that need an option.

    A bad row is refused with its line, and none is dropped.

    Parameters
    ----------
    source : DataFrame or path
        With `sex`, `pension` (a year's amount), and `birth_date` or `age`, under these or other usual
        headings. It may have `id`, `start_age`, `increase`, `revaluation` (the increase before the start),
        `spouse_fraction` or `spouse_pension`, `spouse_birth_date` or `spouse_age`, and `spouse_sex`.
    date : date or str
        The day on which ages are taken, such as "2026-01-01".
    columns : mapping, optional
        Headings by role, such as {"pension": "Total p.a."}.
    date_order : {"dmy", "mdy"}, optional
        For dates such as 03/04/1958, where no other date shows the order.
    age_gap : float, optional
        For spouses of unknown age: men are this many years older than their wives.
    sex_codes : mapping, optional
        Such as {"0": "female", "1": "male"}.
    sheet, encoding, decimal : str, optional
        As in `read`.

    Returns
    -------
    Members
        For `value`. Its `frame` shows the members as they were read.

    Examples
    --------
    >>> import pandas as pd, mortlab
    >>> rows = pd.DataFrame({"Gender": ["F"], "DOB": ["01/07/1960"], "Annual pension": ["£12,000"]})
    >>> members = mortlab.read_members(rows, "2026-01-01", date_order="dmy")
    >>> members.frame[["sex", "age", "pension"]].round(1)
          sex   age  pension
    0  female  65.5  12000.0
    """
    date = as_date(date)
    if age_gap is not None and not abs(age_gap) <= 30:
        raise DataError(f"The age gap must be a number of years, such as 3, not {age_gap}.")
    records = Records.open(
        source,
        HEADINGS,
        needs=[["sex"], ["pension", "monthly_pension"], ["birth_date", "age"]],
        what="a members file",
        columns=columns,
        cure="Name the column, as in --members-column pension=Total",
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
    )
    born, spouse_born = read_birth_dates(records, ["birth_date", "spouse_birth_date"], date, date_order)
    frame = pd.DataFrame({"id": _ids(records), "sex": _sexes(records, "sex", sex_codes)})
    records.refuse(
        frame["sex"].isna().to_numpy(), "sex", "must be female or male. If this row is a total, delete it"
    )
    frame["age"] = _ages(records, born, date, "")
    role = "birth_date" if "birth_date" in records else "age"
    records.refuse(frame["age"].isna().to_numpy(), role, "leaves the member without an age. Fill it in")
    frame["pension"] = _pensions(records)
    frame["start_age"] = start = records.numbers("start_age")
    records.refuse(
        (start < 0) | (start > LATEST_START), "start_age", f"must be an age up to {LATEST_START}, or empty"
    )
    frame["increase"] = np.nan_to_num(_increases(records, "increase"))
    frame["revaluation"] = pd.Series(_increases(records, "revaluation")).fillna(frame["increase"])
    frame = frame.assign(
        **_spouses(records, frame, _ages(records, spouse_born, date, "spouse_"), age_gap, sex_codes)
    )

    if unused := records.unused():
        warnings.warn(
            f"{records.table.name}: no use is made of the column{'s' * (len(unused) > 1)} "
            f"{', '.join(unused[:12])}.",
            MortlabWarning,
            stacklevel=2,
        )
    if repeated := frame["id"].duplicated().sum():
        records.notes.append(f"{repeated:,} rows repeat an id. Each is valued, as a life of its own.")
    notes = [f"{note[0].upper()}{note[1:]}." for note in records.table.notes] + records.notes
    return Members(frame, date, tuple(dict.fromkeys(notes)), records)


def _ids(records: Records) -> np.ndarray:
    if "id" not in records:
        return np.arange(1, len(records) + 1)
    return pc.utf8_trim_whitespace(records.column("id").text).to_numpy(zero_copy_only=False)


def _sexes(records: Records, role: str, codes: Mapping[str, str] | None) -> np.ndarray:
    """None where the cell is empty or names both sexes."""
    sexes = np.full(len(records), None)
    places, labels = records.column(role).labels()
    filled = np.array([label.lower() not in ("", "-", "n/a", "na") for label in labels])[places]
    if filled.any():
        places, meanings = read_sexes(records.table.keep(filled), records.places[role], codes)
        sexes[filled] = np.array(meanings, dtype=object)[places]
    sexes[sexes == "total"] = None
    return sexes


def _ages(records: Records, born: np.ndarray, date: dt.date, whose: str) -> np.ndarray:
    """From the date of birth where there is one, since a stated age may be of another day."""
    exact, stated = exact_age(born, date), records.numbers(f"{whose}age")
    records.refuse(exact < 0, f"{whose}birth_date", f"is after the valuation date, {date}")
    records.refuse(exact > OLDEST_AGE, f"{whose}birth_date", f"gives an age above {OLDEST_AGE}. Correct it")
    wrong = np.isnan(exact) & ((stated < 0) | (stated > OLDEST_AGE))
    records.refuse(wrong, f"{whose}age", f"must be an age from 0 to {OLDEST_AGE}")
    if differing := (np.abs(exact - stated) > 1.5).sum():
        records.notes.append(f"{differing:,} stated ages disagree with the dates of birth, which are used.")
    return np.where(np.isnan(exact), stated, exact)


def _pensions(records: Records) -> np.ndarray:
    role = "pension" if "pension" in records else "monthly_pension"
    amounts = _money(records, role)
    records.refuse(np.isnan(amounts), role, "must be an amount. Write 0 for no pension")
    if role == "monthly_pension" or re.search(r"(?i)month|\bp\.? ?m\b", records.heading(role)):
        records.notes.append(f"A year's pension is 12 times '{records.heading(role)}'.")
        return 12 * amounts
    if re.search(r"(?i)week|quarter|fortnight", records.heading(role)):
        raise DataError(
            f"{records.table.name}: '{records.heading(role)}' is not a year's pension. Give yearly amounts."
        )
    return amounts


def _money(records: Records, role: str) -> np.ndarray:
    column = records.column(role)
    signs = pc.extract_regex(column.text, f"(?P<sign>{_CURRENCY})").flatten()[0].fill_null("").to_pandas()
    signed = (signs != "").to_numpy()
    currencies = signs.replace(_SAME_CURRENCY)
    if signed.any():
        usual = currencies[signed].mode()[0]
        records.refuse(
            signed & (currencies != usual).to_numpy(),
            role,
            f"is not in {usual}, as others are. Use one currency",
        )
    text = pc.utf8_trim_whitespace(pc.replace_substring_regex(column.text, rf"{_CURRENCY}|[.,][-–]$", ""))
    # Money has no third decimal, so the mark in €12.000 groups thousands.
    grouped = signed & pc.match_substring_regex(text, r"^[1-9]\d?\d?([.,]\d\d\d)+$").to_numpy(
        zero_copy_only=False
    )
    amounts = records.parse(
        replace(column, text=pc.if_else(grouped, pc.replace_substring_regex(text, "[.,]", ""), text))
    )
    percent = pc.match_substring(text, "%").to_numpy(zero_copy_only=False)
    records.refuse((amounts < 0) | np.isinf(amounts) | percent, role, "must be an amount of 0 or more")
    if scale_of(re.sub(_CURRENCY, "", column.name)) == 1000 or re.search(
        r"[£$€] ?(k|'?000s?)\b", column.name
    ):
        records.notes.append(f"'{column.name}' is in thousands.")
        return 1000 * amounts
    return amounts


def _increases(records: Records, role: str) -> np.ndarray:
    rates = records.shares(role)
    records.refuse(np.abs(rates) > HIGHEST_INCREASE, role, "must be a yearly rate, such as 0.025 or 2.5%")
    return rates


def _spouses(
    records: Records,
    frame: pd.DataFrame,
    age: np.ndarray,
    age_gap: float | None,
    codes: Mapping[str, str] | None,
) -> dict[str, np.ndarray]:
    role, fraction = _spouse_fractions(records, frame["pension"].to_numpy())
    if unpaid := (np.isfinite(age) & np.isnan(fraction)).sum():
        warnings.warn(
            f"{records.table.name}: {unpaid:,} spouses have an age but no spouse_fraction, so no pension is "
            "valued for them.",
            MortlabWarning,
            stacklevel=3,
        )
    married, own = fraction > 0, frame["sex"].to_numpy()
    sex = _sexes(records, "spouse_sex", codes)
    sex = np.where(pd.isna(sex), np.where(own == "male", "female", "male"), sex)
    unknown = married & np.isnan(age)
    if age_gap is None:
        records.refuse(
            unknown,
            role,
            "needs the spouse's age or date of birth. Give it, write 0 for no spouse, or assume that men "
            "are 3 years older: --age-gap 3",
        )
    elif unknown.any():
        gap = age_gap * ((sex == "male").astype(int) - (own == "male"))
        age = np.where(unknown, np.maximum(frame["age"] + gap, 0), age)
        records.notes.append(
            f"For {unknown.sum():,} spouses of unknown age, men are {age_gap:g} years older than their wives."
        )
    return {
        "spouse_fraction": np.nan_to_num(fraction),
        "spouse_sex": np.where(married, sex, np.array(None)),
        "spouse_age": np.where(married, age, np.nan),
    }


def _spouse_fractions(records: Records, pension: np.ndarray) -> tuple[str, np.ndarray]:
    """The column that gives them, and the fractions. "Spouse's pension" may head amounts or percentages."""
    role = (
        "spouse_pension"
        if "spouse_pension" in records and "spouse_fraction" not in records
        else "spouse_fraction"
    )
    column = records.column(role)
    if role == "spouse_fraction" or any(
        "%" in text or ("/" in text[1:2] and text[0].isdigit()) for text in (column.name, *column.labels()[1])
    ):
        fraction = records.shares(role, highest=1)
        records.refuse(
            (fraction < 0) | (fraction > 1), role, "must be a share of the pension, such as 0.5 or 50%"
        )
        return role, fraction
    amounts = _money(records, role)
    if np.nanmax(amounts, initial=0) <= 100 < pension.max():
        records.refuse(amounts > 0, role, "could be an amount or a share. Head shares 'spouse_fraction'")
    if "pension" not in records or re.search(
        r"(?i)month|\bp\.? ?m\b", records.heading("pension") + column.name
    ):
        records.refuse(amounts > 0, role, "could be a month's amount or a year's. Give a spouse_fraction")
    records.refuse(amounts > 2 * pension, role, "is over twice the member's own. Correct it")
    return role, amounts / np.where(pension > 0, pension, 1)

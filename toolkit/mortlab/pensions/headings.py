"""The usual headings of a members file, as lower-case words. "Spouse's" is the two words "spouse s"."""

_SEX = "sex, gender, m f, geschlecht, sexe, sexo"
_BORN = (
    "birth date, birthdate, date of birth, dob, d o b, do b, born, birthday, birth, geburtsdatum, "
    "date de naissance"
)
_AGE = "age, exact age, current age, attained age, age at valuation, age in years, alter"
_SHARE = "fraction, share, proportion, pct, percent, percentage"
_SPOUSE = "spouse, spouse s, spouses, sp, partner, partner s, dependant, dependant s, dependent, survivor"


def _of(owners: str, names: str) -> str:
    pairs = [(owner, name) for owner in owners.split(", ") for name in names.split(", ")]
    return ", ".join(f"{owner} {name}, {name} {owner}, {name} of {owner}" for owner, name in pairs)


def _own(names: str) -> str:
    return f"{names}, {_of('member, member s', names)}"


HEADINGS = {
    "id": _own("id, ref, reference, no, number")
    + ", member, membership number, membership no, policy number, policy no, employee id",
    "sex": _own(_SEX),
    "birth_date": _own(_BORN),
    "age": _own(_AGE),
    "pension": _own("pension, annual pension, yearly pension")
    + ", pension amount, annual pension amount, pension per year, pension per annum, pension in payment, "
    "current pension, amount, annual amount, annuity, annuity amount, benefit, annual benefit, jahresrente",
    "monthly_pension": "monthly pension, pension monthly, pension per month, pension pm, pension p m, "
    "monthly amount, monthly benefit, monatsrente",
    "start_age": "start age, starting age, retirement age, normal retirement age, nra, pension age, "
    "normal pension age, npa, commencement age",
    "increase": "increase, increases, increase rate, annual increase, yearly increase, pension increase, "
    "pension increases, escalation, escalation rate, indexation, cola",
    "revaluation": "revaluation, revaluation rate, deferred increase, increase in deferment",
    "spouse_fraction": _of(_SPOUSE, f"{_SHARE}, pension fraction, pension pct, pension percent")
    + ", reversion, reversion rate, reversionary fraction",
    "spouse_pension": _of(_SPOUSE, "pension, annual pension, amount, benefit"),
    "spouse_sex": _of(_SPOUSE, _SEX),
    "spouse_birth_date": _of(_SPOUSE, _BORN),
    "spouse_age": _of(_SPOUSE, _AGE),
}

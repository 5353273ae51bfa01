"""The usual names of columns, statistics and sexes, and what a title or a file name tells."""

import functools
import re
import unicodedata
from typing import NamedTuple


def _lookup(**meanings: str) -> dict[str, str]:
    return {name.strip(): meaning for meaning, names in meanings.items() for name in names.split(",")}


KEYS = _lookup(
    country="country, country code, country name, cntry, cntr, pop name, popname, pop code, population name,"
    "geo, location, location name, iso, iso 3, iso 3 code, nation, entity, land, pays, pais, paese",
    area="region, state, province, area, territory, prefecture, code",  # a country, if no column is named so
    sex="sex, sexes, gender, sex code, sex name, sexe, sexo, sesso, geschlecht",
    year="year, years, yr, calendar year, year of death, death year, period, time, time period, date,"
    "ref date, t, jahr, annee, ano, anno, jaar",
    age="age, ages, x, age x, age group, agegroup, age grp, age grp start, age band, age class, age interval,"
    "age range, age start, age years, age in years, age at death, attained age, age last birthday, age name,"
    "single year of age, single year ages, alter, edad, eta, idade, leeftijd",
    age_width="age width, age grp span, age span",
    open_age="open interval",
    statistic="statistic, measure, variable, indicator",
    cohort="cohort, birth year, year of birth",
)
STATISTICS = _lookup(
    deaths="deaths, death, dead, died, d, dx, dxt, dth, dths, ndeaths, deces, todesfalle, sterbefalle,"
    "gestorbene, defunciones, muertes, decessi, obitos",
    exposure="exposure, exposures, expo, expos, exp, exposed, e, ex, ext, exc, etr, person years,"
    "personyears, py, pyrs, exposition, exposicion",
    population="population, populations, pop, popn, nx, px, bevolkerung, poblacion, popolazione",
    rate="rate, rates, death rate, death rates, mortality, mortality rate, mortality rates, mx, mxt, nmx, mu,"
    "mux, asdr, asmr, hazard, force mortality, taux, taux mortalite, sterberate, tasa",
    log_rate="logmx, lnmx, log mx, ln mx, log rate, log rates, log mortality, log death rate,"
    "log mortality rate",
    qx="qx, qxt, nqx, q, probability, probabilities, death probability, death probabilities,"
    "probability death, probabilities death, probability dying, prob death, death prob,"
    "sterbewahrscheinlichkeit",
    lx="lx, survivors, surviving",
    life_table="tx, nlx, life expectancy",
    value="value, values, obs value, val, count, counts, number",
)
SEXES = _lookup(
    female="female, females, f, fem, woman, women, w, femme, femmes, frauen, weiblich, mujer, mujeres,"
    "femmine, donne, vrouwen",
    male="male, males, m, man, men, homme, hommes, manner, maenner, mannlich, hombre, hombres, maschi,"
    "uomini, mannen",
    total="total, totals, t, b, both, both sexes, all, all sexes, persons, all persons, unisex, combined,"
    "ensemble, insgesamt, gesamt, totale",
)
FILLERS = {"of", "no", "num", "number", "count", "counts", "observed", "obs", "actual", "estimate", "size"}
FILLERS |= {"central", "crude", "mid", "midyear", "year", "to", "at", "risk", "the", "in", "age", "specific"}
FILLERS |= {"sexes"}

_PER = re.compile(r"(?:\bper|/)[\s_]*(100\s?k|1(?:[\s,.']?0){2,6}(?!\d)|cent|thousand|mille|million)|(%|‰)")
_PER_WORDS = {"100k": 1e5, "cent": 100, "%": 100, "thousand": 1e3, "mille": 1e3, "‰": 1e3, "million": 1e6}
_THOUSANDS = re.compile(r"\b(?:in )?thousands\b|\((?:in )?(?:'|x ?1,?|1,?)?000s?\)")
_TOLD = {  # tried in order, each on what the ones before have left
    "log_rate": r"(?:log|ln) ?(?:mx|(?:death |mortality )?rates?|mortality)",
    "qx": r"n?qxt?|(?:death )?probabilit\w+(?: of (?:death|dying))?",
    "rate": r"n?mxt?|(?:death |mortality )?rates?|deaths(?= per (?:1|thousand))",
    "exposure": r"expos?|exposures?|ext|person years",
    "deaths": r"deaths?|dxt?",
    "population": r"(?<!total )(?<!civilian )(?<!national )(?:pop|populations?)",
}


class Heading(NamedTuple):
    """What a column's name says. A wide table has a `year` in each; `scale` turns its numbers into units."""

    key: str | None = None
    statistic: str | None = None
    sex: str | None = None
    year: int | None = None
    scale: float | None = None


def words(text: str) -> list[str]:
    """Lower-case words without accents, from any style: `AgeGroup`, `age_group`, `Âge group`, `q(x)`."""
    text = re.sub(r"\b(n?[dlmqeDEMLQT])_?[({]?x(?:,? ?(t))?[)}]?(?![a-z])", r"\1x\2", text)
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text).lower())


@functools.lru_cache(maxsize=4096)
def heading(name: str) -> Heading:
    """The meaning of a column's name. Every word must be known, so `birth rate` means nothing."""
    if key := KEYS.get(" ".join(words(name))) or KEYS.get(" ".join(words(re.sub(r"[(\[].*", "", name)))):
        return Heading(key=key)
    bare = re.sub(r"^(\d{4})(?:\.0+|-01-01.*)$", r"\1", name.strip())
    parts = words(re.sub(r"(?i)(\bper\b|_per_|/ ?1|%|‰).*|\b(in )?thousands\b|\(\D*1?,?000s?\)", " ", bare))
    years = {int(part) for part in parts if re.fullmatch(r"(1[5-9]|2[0-4])\d\d", part)}
    if len(years) == 1:
        parts = [part for part in parts if not part.isdigit() and part not in ("x", "y", "yr")]
    sexes = [part for part in parts if part in SEXES]
    named = [part for part in parts if part not in sexes]
    statistic = STATISTICS.get(" ".join(named))
    if not statistic and (named := [part for part in named if part not in FILLERS]):
        statistic = STATISTICS.get(" ".join(named))
        if not statistic:
            return Heading()
    if len(sexes := sorted({SEXES[part] for part in sexes})) > 1 and "total" in sexes:
        sexes.remove("total")  # as in "total female deaths"
    if len(sexes) > 1:
        return Heading()
    scale = scale_of(name)
    if statistic == "deaths" and scale and scale < 1:
        statistic = "rate"
    return Heading(None, statistic, sexes[0] if sexes else None, years.pop() if years else None, scale)


def scale_of(text: str) -> float | None:
    """0.001 for `per 1,000`, and 1000 for `in thousands`."""
    text = text.lower().replace("_", " ")
    if match := _PER.search(text):
        unit = re.sub(r"[\s,.']", "", match[1] or match[2])
        return 1 / (_PER_WORDS.get(unit) or float(unit))
    return 1000 if _THOUSANDS.search(text) else None


def statistic_in(text: str) -> str | None:
    """The one statistic that a title or a file name mentions."""
    plain, found = " ".join(words(text)), []
    for statistic, pattern in _TOLD.items():
        plain, count = re.subn(rf"\b(?:{pattern})\b", "", plain)
        found += [statistic] * bool(count)
    if "population" in found and len(found) > 1 and "deaths" not in found:
        found.remove("population")
    return found[0] if len(found) == 1 else None


def sex_in(text: str, *, initials: bool = False) -> str | None:
    """The one sex that a title or a file name mentions. `initials` also takes `deaths_f`."""
    parts = words(text)
    tables = {"fltper": "female", "mltper": "male", "bltper": "total"}
    found = {tables[part] for part in parts if part in tables}
    found |= {SEXES[part] for part in parts if len(part) > 2 and part in SEXES and part != "man"} - {"total"}
    if initials and not found and len(parts) > 1 and parts[-1] in ("f", "m"):
        return SEXES[parts[-1]]
    if not found and (
        parts[-1:] == ["total"] or {"both", "unisex"} & set(parts) or ", total\t" in text.lower()
    ):
        return "total"
    return found.pop() if len(found) == 1 else None


def leftover(stem: str) -> str:
    """A file's name without the words for statistics, sexes and years: `north` from `north_deaths_male`."""
    parts = re.split(r"[\W_]+", stem)
    known = r"(?i)\d+x\d+|\d{4}|[fmb]ltper|"
    return "_".join(
        p for p in parts if not (re.fullmatch(known, p) or statistic_in(p) or (len(p) > 1 and sex_in(p)))
    )

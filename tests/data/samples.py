"""Small invented tables in the layouts that users bring, with values that are easy to work out."""

import numpy as np
import pandas as pd

YEARS = [2000, 2001, 2002]
AGES = [0, 1, 2, 3, 4]
TITLES = {"Deaths": "Deaths", "Exposures": "Exposure to risk", "Mx": "Death rates"}


def tidy():
    rows = [
        (
            "Utopia",
            sex,
            year,
            age,
            1000.25 + 100 * male + 10 * (year - 2000) + age,
            90000.5 - 1000 * age - male,
        )
        for male, sex in enumerate(["female", "male"])
        for year in YEARS
        for age in AGES
    ]
    return pd.DataFrame(rows, columns=["country", "sex", "year", "age", "deaths", "exposure"])


def expected(column):
    """[sex, year, age]"""
    frame = tidy().assign(rate=lambda f: f.deaths / f.exposure)
    return frame[column].to_numpy().reshape(2, len(YEARS), len(AGES))


def matrix(column, sex=0):
    """Ages down, years across."""
    return pd.DataFrame(expected(column)[sex].T, index=AGES, columns=YEARS)


def hmd_text(item, country="Sweden", *, codes=(), modified="05 Mar 2021", shift=0.0):
    """A file as the HMD writes it or, with `codes`, as in its newer zips."""
    values = expected({"Deaths": "deaths", "Exposures": "exposure", "Mx": "rate"}[item]) + shift
    title = f"{TITLES[item]} (period 1x1), \tLast modified: {modified};  Methods Protocol: v6 (2017)"
    header = "  Year          Age             Female            Male           Total"
    digits = 6 if item == "Mx" else 2
    rows = []
    for y, year in enumerate(YEARS):
        for age in AGES:
            female, male = values[:, y, age]
            total = (female + male) / (2 if item == "Mx" else 1)
            numbers = "".join(f"{value:16.{digits}f}" for value in (female, male, total))
            rows.append(f"{year:6}{age:12}{'+' if age == AGES[-1] else ' '}{numbers}")
    if codes:
        return "\n".join([title, "", f"PopName{header}", *(f"{c:7}{row}" for c in codes for row in rows), ""])
    return "\n".join([f"{country}, {title}", "", header, *rows, ""])


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return [folder / name for name in files]


def assert_counts(panel):
    """The panel's first two populations hold the sample."""
    assert [sex for _, sex in panel.populations[:2]] == ["female", "male"]
    assert (panel.years.tolist(), panel.ages.tolist()) == (YEARS, AGES)
    np.testing.assert_array_equal(panel.deaths[:2], expected("deaths"))
    np.testing.assert_array_equal(panel.exposure[:2], expected("exposure"))
    np.testing.assert_array_equal(panel.rate[:2], expected("rate"))

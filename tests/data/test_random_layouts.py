"""A known panel, written in a random layout, is read right or refused. It is never misread."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import mortlab

KEYS = ["sex", "year", "age"]
NAMES = {
    "sex": ["sex", "Gender", "Geschlecht", ""],
    "year": ["year", "Calendar Year", "Jahr"],
    "age": ["age", "x", "Age (years)", "Alter"],
    "deaths": ["deaths", "Number of deaths", "Dxt"],
    "exposure": ["exposure", "Mid-year population", "person-years"],
    "rate": ["mx", "Death rate", "m(x)"],
    "qx": ["qx", "q.x", "Probability of death"],
}
SEXES = [("Female", "Male"), ("F", "M"), ("women", "men"), ("weiblich", "männlich"), ("ženy", "muži")]
AGES = ["{}", "{} years", "Y{}", "[{}]"]
TITLES = [
    "Table 3",
    "Values at 2.5 percent interest",
    "Population of Utopia, per 100,000 births",
    "Revised 2024",
]


def truth(rng):
    index = pd.MultiIndex.from_product([[0, 1], range(2010, 2013), range(60, 100, 3)], names=KEYS)
    frame = index.to_frame(index=False).assign(age=lambda f: 80 + (f.age - 60) // 3)
    exposure = rng.integers(4000, 9000, len(frame)) + 0.5
    deaths = rng.poisson(exposure * 0.05 * 1.1 ** (frame.age - 80) * (1 + frame.sex / 2))
    rate = deaths / exposure
    return frame.assign(deaths=deaths, exposure=exposure, rate=rate, qx=rate / (1 + rate / 2))


def written(rng, frame):
    """Rows of cells. Any of the keys, and the statistic, may run across one or more rows of the header."""

    def pick(choices):
        return choices[rng.integers(len(choices))]

    statistics = pick([["deaths", "exposure"], ["rate"], ["qx"], ["rate", "exposure"]])
    names = {role: pick(choices) for role, choices in NAMES.items()}
    if statistics in (["rate"], ["qx"]) and rng.random() < 0.3:
        per = pick([1000, 100_000])
        frame = frame.assign(**{statistics[0]: frame[statistics[0]] * per})
        names[statistics[0]] += pick([f" per {per:,}", ""])
    frame = frame.assign(sex=np.array(pick(SEXES))[frame.sex], age=frame.age.map(pick(AGES).format))
    cells = frame.melt(KEYS, statistics, "measure").assign(measure=lambda f: f.measure.map(names))
    dimensions = rng.permutation([*KEYS, "measure"]).tolist()
    count = rng.integers(1, 4)
    across, down = dimensions[:count], dimensions[count:]
    grid = cells.pivot(index=down, columns=across, values="value")
    top = [[str(label) for label in grid.columns.get_level_values(level)] for level in across]
    side = [[str(label) for label in grid.index.get_level_values(level)] for level in down]
    for labels in top[:-1] * pick([0, 1]) + side[:-1] * pick([0, 0, 1]):  # written only where they change
        labels[1:] = ["" if label == before else label for before, label in pairwise(labels)]
    corner = pick([0, count - 1])
    rows = [[names.get(level, level) * int(n == corner) for level in down] + row for n, row in enumerate(top)]
    rows += [
        [*labels, *values]
        for labels, values in zip(zip(*side, strict=True), grid.to_numpy().tolist(), strict=True)
    ]
    if pick([0, 0, 1]):
        rows.append([""] * len(down) + grid.sum().tolist())
    return [[pick(TITLES)]] * pick([0, 1]) + rows + [["Source: invented"]] * pick([0, 1])


def outcome(seed, folder):
    rng = np.random.default_rng(seed)
    frame = truth(rng)
    separator, decimal = [(",", "."), (";", ","), ("\t", ".")][rng.integers(3)]
    path = folder / ["data.csv", "population.csv", "mortality rates.csv"][rng.integers(3)]
    rows = [
        [f'"{cell}"' if isinstance(cell, str) and separator in cell else str(cell) for cell in row]
        if decimal == "."
        else [cell if isinstance(cell, str) else str(cell).replace(".", ",") for cell in row]
        for row in written(rng, frame)
    ]
    path.write_text("".join(separator.join(row) + "\n" for row in rows), encoding="utf-8")
    try:
        panel = mortlab.read(path)
    except mortlab.DataError:
        return "refused"
    expected = frame["rate"].to_numpy().reshape(2, 3, -1)
    keys = [sex for _, sex in panel.populations], panel.years[0], panel.ages[0], panel.shape
    right = keys == (["female", "male"], 2010, 80, expected.shape) and np.allclose(panel.rate, expected)
    return "right" if right else "misread"


@pytest.mark.parametrize("first", [0, 500])
def test_no_layout_is_misread(tmp_path, first):
    outcomes = {seed: outcome(seed, tmp_path) for seed in range(first, first + 100)}
    assert [seed for seed, found in outcomes.items() if found == "misread"] == []
    assert list(outcomes.values()).count("right") > 30  # refusing everything is no answer

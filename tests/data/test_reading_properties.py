"""However a table is saved it reads the same, and however it is damaged the reader does not crash."""

import contextlib
import csv
import io
from pathlib import Path

import numpy as np
import pytest
from data.samples import expected, hmd_text, matrix, tidy, write
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from mortlab.data.reading import read
from mortlab.errors import DataError
from mortlab.lifetables import life_table

pytestmark = pytest.mark.filterwarnings("ignore::mortlab.MortlabWarning")  # random deaths rise and fall
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=60, phases=[Phase.generate])
SAMPLES = [hmd_text("Mx"), tidy().to_csv(index=False), matrix("rate").to_csv(sep=";", decimal=",")]
PUBLISHED = Path(__file__).with_name("published")
DAMAGE = [b"", b"\n\n\n", b",,,", b'"', b"1e9", b"-1;", b"\xff\0\0"]
SPELLINGS = {  # thousands, decimal
    "plain": ("", "."),
    "comma": ("", ","),
    "english": (",", "."),
    "german": (".", ","),
    "french": ("\xa0", ","),
    "swiss": ("'", "."),
}


@seeded
@given(
    cents=st.lists(st.integers(0, 10**8), min_size=6, max_size=6),
    layout=st.sampled_from(["long", "ages down", "years down"]),
    separator=st.sampled_from(",;\t|"),
    spelling=st.sampled_from(list(SPELLINGS)),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    title=st.sampled_from([[], [["Table 1, by age; year and sex"]], [["Année 2024", "", ""], []]]),
    gap=st.sampled_from([None, [], ["", "", ""]]),
)
def test_any_way_of_saving(
    tmp_path_factory, cents, layout, separator, spelling, encoding, ending, quoting, case, title, gap
):
    deaths = np.reshape(cents, (2, 3)) / 100
    marks = str.maketrans(dict(zip(",.", SPELLINGS[spelling], strict=True)))
    files = {}
    for name, values in {"deaths": deaths, "exposure": deaths * 0 + 2e6}.items():
        cells = np.array([[f"{value:,.2f}".translate(marks) for value in row] for row in values])
        years, ages = ["1999", "2000"], ["60", "61", "62+"]
        rows = {
            "long": [["year", "age", name]] + [[years[y], ages[a], cells[y, a]] for y, a in np.ndindex(2, 3)],
            "ages down": [["age", *years]] + [[age, *cells[:, a]] for a, age in enumerate(ages)],
            "years down": [["year", *ages]] + [[year, *cells[y]] for y, year in enumerate(years)],
        }[layout]
        rows = [*title, list(map(case, rows[0])), rows[1], *([] if gap is None else [gap]), *rows[2:]]
        text = io.StringIO()
        csv.writer(text, delimiter=separator, lineterminator=ending, quoting=quoting).writerows(rows)
        files[f"{name}.csv"] = text.getvalue().encode(encoding)
    panel = read(*write(tmp_path_factory.getbasetemp(), files))
    np.testing.assert_array_equal(panel.deaths[0], deaths)
    assert (panel.exposure == 2e6).all()
    assert (panel.years.tolist(), panel.age_widths.tolist()) == ([1999, 2000], [1, 1, np.inf])


@settings(seeded, max_examples=200)
@given(
    sample=st.sampled_from(SAMPLES),
    edits=st.lists(
        st.tuples(st.integers(0, 1200), st.integers(0, 90), st.text('0159.,;-+e"\n \t#%a\0é', max_size=4)),
        min_size=1,
        max_size=3,
    ),
)
def test_damage_is_read_or_refused_but_never_crashes(tmp_path_factory, sample, edits):
    for start, length, text in edits:
        start %= len(sample) + 1
        sample = sample[:start] + text + sample[start + length :]
    with contextlib.suppress(DataError):
        panel = read(*write(tmp_path_factory.getbasetemp(), {"damaged.csv": sample}))
        assert (panel.rate[panel.observed] >= 0).all()


@seeded
@given(end=st.integers(0, len(SAMPLES[0])))
def test_an_hmd_file_cut_anywhere_is_refused_or_holds_whole_true_years(tmp_path_factory, end):
    with contextlib.suppress(DataError):
        panel = read(*write(tmp_path_factory.getbasetemp(), {"Mx_1x1.txt": SAMPLES[0][:end]}))
        female, male = expected("rate")[:, : len(panel.years)]
        np.testing.assert_allclose(panel.rate, [female, male, (female + male) / 2], atol=5.1e-7)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("case", sorted(path.name for path in PUBLISHED.iterdir() if path.is_dir()))
def test_a_damaged_sample_never_crashes(tmp_path, case):
    rng = np.random.default_rng(0)
    for _ in range(3):
        files = {path.name: path.read_bytes() for path in sorted((PUBLISHED / case).iterdir())}
        name = list(files)[rng.integers(len(files))]
        start = rng.integers(min(len(files[name]), 1500))
        files[name] = files[name][:start] + DAMAGE[rng.integers(len(DAMAGE))] + files[name][start + 3 :]
        with contextlib.suppress(DataError):
            assert (life_table(read(*write(tmp_path, files)))["ex"] > 0).all()

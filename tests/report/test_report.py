from dataclasses import replace
from html.parser import HTMLParser

import matplotlib as mpl
import numpy as np
import pytest

from mortlab.data.panel import Panel
from mortlab.errors import ModelError, MortlabWarning
from mortlab.lifetables import annuity
from mortlab.models.registry import model
from mortlab.report import write_report

EMPTY = "cannot support this section"


class Page(HTMLParser):
    def __init__(self, panel, folder, **options):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        write_report(panel, folder / "report.html", **options)
        self.feed((folder / "report.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def one(demo):
    return demo.select(countries="SIM_B", sexes="male", ages=(60, 95), years=(1995, 2021))


def test_the_page_is_whole_self_contained_and_keeps_names_as_text(one, tmp_path):
    name, style = r"<script>x</script> $\bad{$ & co", dict(mpl.rcParams)
    panel = replace(one, populations=((name, "male"),))
    with pytest.warns(MortlabWarning, match="--exclude-years"):
        page = Page(panel, tmp_path, model="lc")
    assert (page.tags.count("img"), page.tags.count("table")) == (3, 4)
    assert all(link.startswith(("data:image/png", "#")) for link in page.links)
    assert "script" not in page.tags
    assert name in page.text and "simulated" in page.text and EMPTY not in page.text
    value = annuity(model("lc").fit(panel).forecast(46), 65, 0.03, paths=0)["value"].item()
    assert f"{value:.2f}" in page.text
    assert mpl.rcParams["axes.grid"] == style["axes.grid"]


def test_rates_alone_in_age_groups_fill_every_section(one, tmp_path):
    frame = one.select(ages=(60, 94), years=(1995, 2019)).to_frame()
    frame = frame.assign(age=frame["age"] // 5 * 5).groupby(["country", "sex", "year", "age"])["rate"].mean()
    page = Page(Panel.from_frame(frame.reset_index()), tmp_path)
    assert "rates alone" in page.text and EMPTY not in page.text


def test_a_single_year_gives_what_it_can_and_says_why_not_the_rest(one, tmp_path):
    page = Page(one.select(years=(2010, 2010)), tmp_path)
    assert page.text.count(EMPTY) == 2
    assert "with no improvement" in page.text


def test_a_model_that_was_asked_for_must_fit(one, tmp_path):
    with pytest.raises(ModelError, match="exposures"):
        Page(replace(one, deaths=one.deaths * np.nan, exposure=one.exposure * np.nan), tmp_path, model="lc")
    assert not list(tmp_path.iterdir())

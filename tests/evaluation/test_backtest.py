from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest

from mortlab.compute.settings import running
from mortlab.data.panel import Panel
from mortlab.errors import DataError, ModelError, MortlabWarning
from mortlab.evaluation import backtest as module
from mortlab.evaluation.backtest import backtest
from mortlab.evaluation.shocks import shock_warning, shock_years
from mortlab.models.base import Fitted, Model
from mortlab.models.forecast import LogNormalSpread
from mortlab.models.registry import model


@dataclass(frozen=True, eq=False, repr=False)
class Level(Fitted):
    last: np.ndarray

    def _project(self, horizon):
        return np.repeat(self.last, horizon, axis=1), LogNormalSpread(np.array(0.01))


@dataclass(frozen=True, kw_only=True)
class LastYear(Model):
    """Repeats the last year that it is shown, times a factor."""

    name = "last-year"
    factor: float = 1.0
    only: str | None = None

    def _fit(self, panel):
        panel = panel.select(countries=self.only)
        return Level(**Fitted.fields_from(panel, self.name), last=self.factor * panel.rate[:, -1:])


class PooledLastYear(LastYear):
    pooled = True


@pytest.fixture(scope="module")
def falling():
    """Rates alone, which fall by 0.001 a year in A and by 0.002 in B."""
    cells = pd.MultiIndex.from_product(
        [["A", "B"], range(2000, 2020), [60, 61]], names=["country", "year", "age"]
    )
    cells = cells.to_frame(index=False)
    pace = np.where(cells["country"] == "A", 0.001, 0.002)
    return Panel.from_frame(cells.assign(sex="male", rate=0.1 - pace * (cells["year"] - 2000)))


@pytest.mark.parametrize("kind", [LastYear, PooledLastYear])
def test_a_model_sees_nothing_after_the_origin(falling, kind):
    table = backtest(falling, kind(), [2005, 2010], 3, by="horizon")
    np.testing.assert_allclose(table["mae"], [0.0015, 0.003, 0.0045])
    assert list(table["cells"]) == [8, 8, 8]


def test_the_best_model_comes_first(falling):
    table = backtest(falling, {"high": LastYear(factor=1.5), "level": LastYear(), "drift": "naive"})
    assert list(table["model"]) == ["drift", "level", "high"]
    assert list(table["rank"]) == [1, 2, 3]


def test_unequal_cells_are_never_pooled(falling):
    with pytest.warns(MortlabWarning, match="B male"):
        table = backtest(falling, {"both": LastYear(), "easy": LastYear(only="A")}, 2010, 1)
    np.testing.assert_allclose(table["mae"], 0.001)
    assert list(table["cells"]) == [2, 2]


def test_a_model_that_cannot_run_is_named_and_left_out(falling):
    with pytest.warns(MortlabWarning, match="lc cannot forecast from 2009.*exposures"):
        assert list(backtest(falling, ["lc", "naive"])["model"]) == ["naive"]
    with pytest.raises(ModelError, match="exposures"):
        backtest(falling, "lc")


def test_lee_carter_scores_match_the_reference(shared, hmd, root):
    import yaml

    protocol = yaml.safe_load((root / "params/base.yaml").read_text())["protocols"]["main"]
    reference = pd.read_csv(shared / "reference/lee_carter_scores.csv")
    reference = reference[(reference["protocol"] == "main") & (reference["model"].str.lower() == "lc10")]
    panel = hmd.select(
        countries=protocol["countries"], sexes=["female", "male"], ages=(60, 89), years=(1990, 2016)
    )
    table = backtest(panel, model("lc", window=10), 2006, 10)
    np.testing.assert_allclose(table[["mse", "mae", "mdape"]], reference[["mse", "mae", "mdape"]], rtol=0.01)


def test_worker_processes_give_the_same_table(falling, monkeypatch, tmp_path):
    here = backtest(falling, "naive", [2005, 2010], 3)
    monkeypatch.setattr(module, "LIGHT_CELLS", 0)
    with running(workers=1, cache=tmp_path):
        pd.testing.assert_frame_equal(backtest(falling, "naive", [2005, 2010], 3), here)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"origins": 2019}, "covers 2000-2019"),
        ({"origins": 1990}, "origin 1990"),
        ({"by": "cohort"}, "Choose from"),
        ({"rank_by": "deviance"}, "needs deaths and exposures"),
        ({"horizon": 0}, "horizon"),
    ],
)
def test_bad_arguments_name_the_cure(falling, arguments, message):
    with pytest.raises(DataError, match=message):
        backtest(falling, "naive", **arguments)


def test_two_models_of_one_name_need_labels(falling):
    with pytest.raises(ModelError, match="Label"):
        backtest(falling, [LastYear(), LastYear(factor=2)])


def test_a_shock_is_found_until_it_is_excluded(demo):
    assert "--shock-years auto" in shock_warning(demo)
    assert shock_warning(demo.exclude_years([2020, 2021])) is None
    assert shock_years(demo.select(years=(None, 2019))) == []
    assert shock_years(replace(demo, deaths=demo.deaths * np.nan, exposure=demo.exposure * np.nan)) == [
        2020,
        2021,
    ]


@pytest.mark.parametrize(
    ("country", "years"), [("USA", [2020]), ("ESP", [2020]), ("JPN", []), ("NZL_NP", [])]
)
def test_the_pandemic_is_found_where_it_struck(hmd, country, years):
    assert shock_years(hmd.select(countries=country)) == years

import numpy as np
import pandas as pd
import pytest

from mortlab_study import prose

TABLE = pd.DataFrame({"model": ["lc10", "naive", "cnn", "mine"], "mse": [4.893e-5, np.nan, 2.7e-5, 6e-5]})


@pytest.mark.parametrize(
    ("items", "text"), [([], "none"), ([1], "1"), ("ab", "a and b"), (iter("abc"), "a, b and c")]
)
def test_lists(items, text):
    assert prose.listed(items) == text


def test_rankings_put_the_lowest_first_and_skip_models_without_the_score():
    assert prose.best(TABLE, "mse") == "cnn"
    assert prose.names(prose.ranked(TABLE, "mse")) == "CNN, LC10 and mine"
    assert prose.ranking(TABLE, "mse", top=2) == "CNN (2.70×10⁻⁵) and LC10 (4.89×10⁻⁵)"


def test_the_leader_is_set_against_the_expected_winner():
    assert prose.leader(TABLE, "mse", "cnn") == "CNN (2.70×10⁻⁵), ahead of LC10 (4.89×10⁻⁵)"
    assert prose.leader(TABLE, "mse", "mine") == "CNN (2.70×10⁻⁵), ahead of mine (6.00×10⁻⁵)"


def test_winners_gathers_each_models_scores():
    table = TABLE.assign(mae=[2, 3, 1, 4], deviance=[1, 2, 3, 4])
    assert prose.winners(table, ["mse", "deviance", "mae"]) == "CNN is best on MSE and MAE; LC10 on deviance."


@pytest.mark.parametrize(
    ("value", "text"),
    [(1, "75% lower than"), (4.01, "about the same as"), (5, "25% higher than"), (10, "2.5 times")],
)
def test_comparisons_follow_the_numbers(value, text):
    assert prose.compared(value, 4) == text


def test_amounts_counts_and_populations():
    assert [prose.amount("picp", 73.23), prose.amount("deviance", 18.61)] == ["73.2%", "18.6"]
    assert [prose.counted(1, "epoch"), prose.counted(1000, "member")] == ["1 epoch", "1,000 members"]
    rows = pd.DataFrame({"country": ["JPN", "ISL"], "sex": ["female", "male"]})
    assert prose.population_names(rows) == "females in Japan and males in Iceland"

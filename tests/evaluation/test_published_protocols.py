"""The protocols in params/hmd.yaml give the scores that are known from outside mortlab."""

import pytest

from mortlab.evaluation.protocol import Protocol
from mortlab.evaluation.scores import score
from mortlab.models.registry import model_from_spec
from mortlab_study.parameters import read_parameters


def scores(root, hmd, name, label, by=()):
    params = read_parameters(root / "params", "hmd")
    protocol = Protocol(**params["protocols"][name])
    model = model_from_spec(protocol.models[label])
    forecast = model.fit(protocol.training_data(hmd, model)).forecast(protocol.horizon)
    return score(forecast, protocol.scored_data(hmd), by=by)["mse"]


def test_lee_carter_has_the_total_mse_of_glab_and_grzenda(root, hmd):
    assert scores(root, hmd, "glab-grzenda", "lc").item() == pytest.approx(2.21e-4, rel=0.05)


def test_svd_lee_carter_on_the_richman_wuthrich_benchmark(root, hmd):
    errors = scores(root, hmd, "richman-wuthrich", "lc-svd", ["country", "sex"])
    assert len(errors) == 76
    assert errors.mean() == pytest.approx(5.935e-4, rel=0.01)
    assert errors.median() == pytest.approx(2.48e-4, rel=0.01)  # as published

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from mortlab.errors import ModelError
from mortlab.evaluation.indices import compare_indices
from mortlab.evaluation.log_scores import summarise_logs
from mortlab.models.gapc.named import CBD, LC


def test_the_realised_index_is_the_one_that_made_the_deaths(demo):
    panel = demo.select(countries="SIM_A", sexes="male", ages=(60, 79), years=(1980, 2003))
    fit = LC().fit(panel.select(years=(None, 2000)))
    at, later = fit.estimates[0].parameters, panel.select(years=(2001, None))
    truth = np.array([-3.0, 40.0, np.nan])
    rate = np.exp(at.static + truth[:, None] * at.loadings)[None]
    table = compare_indices(
        fit, replace(later, deaths=rate * later.exposure, rate=np.nan_to_num(rate, nan=1))
    )
    np.testing.assert_allclose(table["estimate"], [*at.indices[:, 0], *truth])

    changes = np.diff(at.indices[:, 0])
    first = table.set_index("year").loc[2001]
    assert first["projected"] == pytest.approx(at.indices[-1, 0] + changes.mean())
    reach = 1.959964 * changes.std(ddof=1) * np.sqrt(1 + 1 / len(changes))
    assert first["upper"] - first["projected"] == pytest.approx(reach)


def test_without_shared_terms_realised_indices_are_those_of_a_fit_to_all_years(demo):
    panel = demo.select(countries="SIM_C", sexes="female", ages=(60, 89), years=(1990, 2010))
    table = compare_indices(CBD(link="logit").fit(panel.select(years=(None, 2000))), panel)
    whole = CBD(link="logit").fit(panel).indices(0)
    np.testing.assert_allclose(table.pivot(index="year", columns="term", values="estimate"), whole, rtol=1e-5)


def test_later_data_must_hold_the_fitted_ages(demo):
    fit = LC().fit(demo.select(countries="SIM_A", ages=(60, 69), years=(1990, 2000)))
    with pytest.raises(ModelError, match="the fit's ages"):
        compare_indices(fit, demo.select(ages=(65, 69)))


def test_log_scores_by_hand():
    logs = {"observed": [0, 0, -np.inf], "rate": [1, -3, 0], "lower": [-1, -4, -1], "upper": [3, -2, 1]}
    scores = summarise_logs(np.exp(pd.DataFrame(logs)).assign(model="a"), "model").set_index("model")
    assert scores.loc["a"].to_dict() == pytest.approx(
        {"log_mse": 5, "log_rmse": 5**0.5, "picp": 50, "log_mpiw": 3}
    )

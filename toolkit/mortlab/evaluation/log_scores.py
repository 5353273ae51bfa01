"""Scores on log rates, which weigh all ages alike."""

from collections.abc import Sequence

import numpy as np
import pandas as pd


def summarise_logs(cells: pd.DataFrame, by: str | Sequence[str]) -> pd.DataFrame:
    """Score cells on log rates, by group.

    An observed rate of zero has no log, so its cell is left out. A lower bound of zero makes the width
    infinite.

    Parameters
    ----------
    cells
        From `compare`.
    by
        Columns of the cells, for a row each.

    Returns
    -------
    DataFrame
        Those columns, log_mse, log_rmse, picp (%) and log_mpiw.

    Examples
    --------
    >>> import mortlab
    >>> from mortlab.evaluation import compare
    >>> panel = mortlab.simulate().select(ages=(60, 69))
    >>> past = panel.select(years=(1987, 2006))
    >>> cells = compare(mortlab.model("naive").fit(past).forecast(5), panel)
    >>> summarise_logs(cells, "sex").shape
    (2, 5)
    """
    cells = cells[cells["observed"] > 0]
    with np.errstate(divide="ignore"):
        terms = cells.assign(
            log_mse=np.log(cells["rate"] / cells["observed"]) ** 2,
            picp=100.0 * cells["observed"].between(cells["lower"], cells["upper"]),
            log_mpiw=np.log(cells["upper"]) - np.log(cells["lower"]),
        )
    scores = terms.groupby(by, sort=False)[["log_mse", "picp", "log_mpiw"]].mean()
    scores.insert(1, "log_rmse", np.sqrt(scores["log_mse"]))
    return scores.reset_index()

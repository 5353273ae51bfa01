"""Which cells enter a fit, and with what weight."""

from typing import Any

import numpy as np
import pandas as pd

from mortlab.data.panel import Panel
from mortlab.errors import ModelError
from mortlab.models.gapc.description import Description, cohort_of_cells

WEIGHT_KEYS = ["country", "sex", "year", "age", "cohort"]


def cell_weights(panel: Panel, table: Any, clip: int) -> np.ndarray:
    """Weights, [population, year, age]: 0 for a missing cell or a clipped cohort, else the table's, or 1."""
    weights = (np.isfinite(panel.deaths) & (panel.exposure > 0)).astype(float)
    if clip:
        if not panel.has_single_ages:
            raise ModelError("clip counts cohorts, which needs single years of age. Leave it out.")
        cohorts = cohort_of_cells(*panel.shape[1:])
        for weight in weights:
            if (present := cohorts[weight > 0]).size:
                weight *= (cohorts >= present.min() + clip) & (cohorts <= present.max() - clip)
    if table is not None:
        cells = panel._frame().assign(cohort=lambda frame: frame["year"] - frame["age"])
        listed = weight_table(table)
        merged = cells.merge(listed, how="left", on=[key for key in WEIGHT_KEYS if key in listed])
        weights *= merged["weight"].fillna(1).to_numpy(float).reshape(panel.shape)
    return weights


def weight_table(table: Any) -> pd.DataFrame:
    """The `weights` setting as a checked frame."""
    cure = (
        f"weights must be a table with a column 'weight' and any of {', '.join(WEIGHT_KEYS)}, "
        "such as {'cohort': [1886, 1919], 'weight': 0}"
    )
    try:
        frame = pd.DataFrame(table)
        frame = frame.astype({key: float for key in ("year", "age", "cohort", "weight") if key in frame})
    except (TypeError, ValueError) as error:
        raise ModelError(f"{cure}.") from error
    keys = [column for column in frame if column != "weight"]
    if "weight" not in frame or not keys or not set(keys) <= set(WEIGHT_KEYS):
        raise ModelError(f"{cure}.")
    if frame.isna().any(axis=None) or not frame["weight"].between(0, np.inf, inclusive="left").all():
        raise ModelError("Each row of weights needs all of its keys, and a finite weight of 0 or more.")
    if frame.duplicated(keys).any():
        raise ModelError("weights lists the same cells twice. Keep one row for each.")
    return frame


def estimable(description: Description, deaths: np.ndarray, used: np.ndarray) -> np.ndarray:
    """`used` less the ages, years and cohorts whose own parameters would be infinite or undetermined."""
    cohorts = cohort_of_cells(*used.shape)
    blank = description.blank(*used.shape)
    loaded = blank.cohort_loading != 0
    while True:
        dying = used & (deaths > 0)
        keep = used & (dying.sum(axis=0) >= description.terms_by_age)
        keep &= (dying.any(axis=1) & (used.sum(axis=1) >= len(description.period)))[:, None]
        if not used.all() and len(fixed := description.fixed_loadings(used.shape[1])) > 1:
            keep &= (np.linalg.matrix_rank(used[:, None] * fixed) == len(fixed))[:, None]
        if description.cohort is not None:
            keep &= (np.bincount(cohorts[dying & loaded], minlength=len(blank.cohort)) > 0)[cohorts] | ~loaded
        if (keep == used).all():
            return keep
        used = keep

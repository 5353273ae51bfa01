"""Choosing one of the many parameter sets that give the same rates. The terms decide the constraints."""

from dataclasses import replace

import numpy as np

from mortlab.models.gapc.description import Description, Parameters, cohort_of_cells


def identify(description: Description, at: Parameters) -> tuple[Parameters, str]:
    """Equivalent parameters in the usual form, and the constraints in words. NaN stays NaN."""
    at = Parameters(*(array.copy() for array in at.arrays()))
    rules = []
    if at.cohort.size:
        rules += _detrend_cohort(description, at)
    if description.static_age:
        level = np.nanmean(at.indices, axis=0)
        at = replace(at, static=at.static + level @ at.loadings, indices=at.indices - level)
        rules.append("sum k(t) = 0" if len(level) == 1 else "sum k(t) = 0 for each index")
    if description.free_periods:
        rules.append(_normalise_loadings(description.free_periods, at))
    return at, "; ".join(reversed(rules)) or "none"


def _normalise_loadings(free: list[int], at: Parameters) -> str:
    if len(at.loadings) == 1:
        total = np.nansum(at.loadings) or 1.0
        at.loadings[:] /= total
        at.indices[:] *= total
        return "sum b(x) = 1"
    ages, years = np.isfinite(at.loadings).all(axis=0), np.isfinite(at.indices).all(axis=1)
    fixed = [i for i in range(len(at.loadings)) if i not in free]
    overlap = at.loadings[free][:, ages] @ np.linalg.pinv(at.loadings[fixed][:, ages])
    at.indices[:, fixed] += at.indices[:, free] @ overlap
    at.loadings[free] -= overlap @ at.loadings[fixed]
    left, sizes, right = np.linalg.svd(
        at.indices[years][:, free] @ at.loadings[free][:, ages], full_matrices=False
    )
    signs = np.where(right[: len(free)].sum(axis=1) < 0, -1, 1)
    at.indices[np.ix_(years, free)] = (left * sizes)[:, : len(free)] * signs
    at.loadings[np.ix_(free, ages)] = right[: len(free)] * signs[:, None]
    return "each b(x) has length 1 and is orthogonal to the other loadings"


def _detrend_cohort(description: Description, at: Parameters) -> list[str]:
    """Move to the other terms each power of the cohort that they can express exactly."""
    rules = []
    if description.free_cohort:
        total = np.nansum(at.cohort_loading) or 1.0
        at.cohort_loading[:] /= total
        at.cohort[:] *= total
        rules.append("sum b0(x) = 1")
    ages, known = np.isfinite(at.static), np.isfinite(at.cohort)
    birth, loadings = np.linspace(-1, 1, len(at.cohort)), at.loadings[:, ages]
    cells = birth[cohort_of_cells(len(at.indices), len(ages))][:, ages]
    to_indices = np.linalg.pinv(loadings)
    moves = []
    surface = np.broadcast_to(at.cohort_loading[ages], cells.shape)
    for _ in range(len(loadings) + description.static_age):
        static = surface.mean(axis=0) * description.static_age
        indices = (surface - static) @ to_indices
        if np.abs(surface - static - indices @ loadings).max() > 1e-9 * np.abs(surface).max():
            break
        moves.append((static, indices))
        surface = surface * cells
    powers = np.vander(birth, len(moves), increasing=True)
    sizes = np.linalg.lstsq(powers[known], at.cohort[known])[0]
    at.cohort[:] -= powers @ sizes
    for size, (static, indices) in zip(sizes, moves, strict=True):
        at.static[ages] += size * static
        at.indices[:] += size * indices
    sums = [f"sum {['', 'c '][power] if power < 2 else f'c^{power} '}g(c)" for power in range(len(moves))]
    if description.max_cohort_trend == 0 and len(moves) < 2:
        rules.append("no linear trend in g(c) (Hunt-Villegas)")
    return [*rules, " = ".join([*sums, "0"])] if sums else rules

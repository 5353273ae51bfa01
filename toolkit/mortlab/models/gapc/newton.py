"""One Newton step of a GAPC model, without a design matrix.

Every parameter belongs to one age, one year or one cohort, so the normal equations are sums along those
lines of the grid. Ages meet no other ages and years no other years: the larger of these two block-diagonal
parts is eliminated, which leaves a small dense system in the other and the cohorts.
"""

import functools

import numpy as np
from scipy.linalg import lapack

from mortlab.models.gapc.description import Description, Parameters, cohort_of_cells

RIDGE = 1e-11  # relative; it picks one of the steps that give the same rates
RANK_TOLERANCE = 1e-9


class NormalEquations:
    """The equations at `at`, for cells of the given weight (the variance of their deaths), [year, age].

    With `hold_loadings` the loadings stay as they are, which makes the model linear.
    """

    def __init__(
        self, description: Description, at: Parameters, weight: np.ndarray, *, hold_loadings: bool = False
    ) -> None:
        self.description, self.at, self.took_newton_step = description, at, False
        self.free = [] if hold_loadings else description.free_periods
        self.free_cohort = description.free_cohort and not hold_loadings
        years, ages = weight.shape
        cohorts = cohort_of_cells(years, ages)

        # The predictor's derivatives, [term, year, age], by each age's and each year's parameters.
        over_years = np.concatenate([np.ones((int(description.static_age), years)), at.indices.T[self.free]])
        by_age = np.empty((len(over_years) + self.free_cohort, years, ages))
        by_age[: len(over_years)] = over_years[:, :, None]
        if self.free_cohort:
            by_age[-1] = at.cohort[cohorts]
        by_year = at.loadings[:, None].repeat(years, axis=1)

        # From here on a grid is [row, column], and the rows' parameters are the ones eliminated.
        self.rows_are_ages = self.free_cohort or len(by_age) * ages > len(by_year) * years
        if self.rows_are_ages:
            self.by_row, self.by_column = by_age.transpose(2, 0, 1), by_year.transpose(2, 0, 1)
            self.redundant = over_years
        else:
            self.by_row, self.by_column = by_year.transpose(1, 0, 2), by_age.transpose(1, 0, 2)
            self.redundant = at.loadings
        self.cohorts, self.cohort_slope = self._turn(cohorts), self._turn(at.cohort_loading[None])
        self._sum(self._turn(weight))

    def _turn(self, grid: np.ndarray) -> np.ndarray:
        return grid.T if self.rows_are_ages else grid

    def _by_cohort(self, grid: np.ndarray) -> np.ndarray:
        return np.bincount(self.cohorts.ravel(), grid.ravel(), len(self.at.cohort))

    def _sum(self, weight: np.ndarray) -> None:
        """Sum the Fisher information: within rows, within the rest (`dense`) and between them (`cross`)."""
        rows, row_terms, columns = self.by_row.shape
        column_terms = self.by_column.shape[1]
        self.split = split = column_terms * columns
        size = split + len(self.at.cohort)
        weighted_row, weighted_column = self.by_row * weight[:, None], self.by_column * weight[:, None]

        blocks = weighted_row @ self.by_row.transpose(0, 2, 1)
        diagonal = np.einsum("rii->ri", blocks)
        self.row_rank = np.count_nonzero(diagonal)
        diagonal += RIDGE / 100 * diagonal + (diagonal == 0)
        self.whiten = _inverse_roots(blocks)

        self.cross = np.zeros((rows, row_terms, size))
        self.dense = np.zeros((size, size))
        places = np.arange(split).reshape(column_terms, columns)
        for i in range(column_terms):
            self.cross[:, :, i * columns : (i + 1) * columns] = weighted_row * self.by_column[:, None, i]
            self.dense[places[i], places] = np.einsum("rc,rjc->jc", weighted_column[:, i], self.by_column)
        if size > split:
            cohorts = split + self.cohorts
            row_starts = cohorts + np.arange(rows)[:, None] * row_terms * size
            for i in range(row_terms):
                self.cross.ravel()[row_starts + i * size] = weighted_row[:, i] * self.cohort_slope
            for i in range(column_terms):
                shared = weighted_column[:, i] * self.cohort_slope
                self.dense[places[i], cohorts] = self.dense[cohorts, places[i]] = shared
            np.einsum("ii->i", self.dense)[split:] = self._by_cohort(weight * self.cohort_slope**2)
        self.information = self.dense.diagonal().copy()
        self.scale = 1 / np.sqrt(np.where(self.information > 0, self.information, 1))

    def _eliminate(self, cross: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The whitened cross terms, and the Schur complement scaled to the order of one."""
        whitened = (self.whiten @ cross).reshape(cross.shape[0] * cross.shape[1], cross.shape[2])
        reduced = whitened.T @ whitened
        np.subtract(self.dense, reduced, out=reduced)
        reduced *= self.scale
        reduced *= self.scale[:, None]
        return whitened, reduced

    @functools.cached_property
    def _fisher(self) -> tuple[np.ndarray, np.ndarray]:
        return self._eliminate(self.cross)

    @functools.cached_property
    def _fisher_root(self) -> np.ndarray:
        root = self._root(self._fisher[1])
        if root is None:
            raise np.linalg.LinAlgError("The information matrix is not positive definite.")
        return root

    def rank(self) -> int:
        """How many parameters the data can tell apart."""
        reduced = self._fisher[1]
        if (trend := self._forbidden_trend) is not None:
            reduced = reduced - np.outer(trend, trend @ reduced)
            reduced -= np.outer(reduced @ trend, trend)
        # LAPACK takes the first pivot however small it is.
        solid = reduced.diagonal().max(initial=0) > RANK_TOLERANCE
        return int(self.row_rank + (lapack.dpstrf(reduced.T, tol=RANK_TOLERANCE)[2] if solid else 0))

    def step(self, residual: np.ndarray) -> Parameters:
        """The change of the parameters, from observed less expected deaths.

        It is Newton's where the likelihood is concave, and Fisher's scoring step elsewhere. For a linear
        model the two are the same, and further steps reuse the factorisation.
        """
        residual = self._turn(residual)
        if self.free or self.free_cohort:
            whitened, reduced = self._eliminate(self._observed_cross(residual))
            if (root := self._root(reduced)) is not None:
                self.took_newton_step = True
                return self._solve(whitened, root, residual)
        return self._solve(self._fisher[0], self._fisher_root, residual)

    def _observed_cross(self, residual: np.ndarray) -> np.ndarray:
        """A loading and its index multiply, so the second derivative between them has a further term."""
        cross, (rows, columns) = self.cross.copy(), residual.shape
        for age_term, year_term in enumerate(self.free, start=self.description.static_age):
            row_term, term = (age_term, year_term) if self.rows_are_ages else (year_term, age_term)
            cross[:, row_term, term * columns : (term + 1) * columns] -= residual
        if self.free_cohort:
            cross[np.arange(rows)[:, None], -1, self.split + self.cohorts] -= residual
        return cross

    def _root(self, reduced: np.ndarray) -> np.ndarray | None:
        """The Cholesky factor of the reduced system, or None if it is not positive definite."""
        pinned, trend = self._pinned(), self._forbidden_trend
        if trend is not None:
            pinned = np.vstack([pinned, trend])
        matrix = pinned.T @ pinned
        matrix += reduced
        matrix.ravel()[:: len(matrix) + 1] += RIDGE + (self.information == 0)
        root, failed = lapack.dpotrf(matrix.T, lower=True, clean=False, overwrite_a=True)
        return None if failed else root

    def _solve(self, whitened: np.ndarray, root: np.ndarray, residual: np.ndarray) -> Parameters:
        row_score = self.whiten @ (self.by_row @ residual[:, :, None])
        score = np.einsum("rjc,rc->jc", self.by_column, residual).ravel()
        if self.at.cohort.size:
            score = np.concatenate([score, self._by_cohort(residual * self.cohort_slope)])
        change = (score - row_score.ravel() @ whitened) * self.scale
        if change.size:
            change = lapack.dpotrs(root, change, lower=True)[0]
        if (trend := self._forbidden_trend) is not None:
            along = lapack.dpotrs(root, trend, lower=True)[0]
            change -= along * (trend @ change) / (trend @ along)
        change *= self.scale
        row_score -= (whitened @ change).reshape(row_score.shape)
        return self._unpack((self.whiten.transpose(0, 2, 1) @ row_score)[:, :, 0].T, change)

    def _pinned(self) -> np.ndarray:
        """Directions that other parameters can undo. Pinning them lets the Hessian be definite."""
        columns, count = self.redundant.shape[1], len(self.redundant)
        column_terms = self.split // columns
        directions = np.zeros((column_terms * count + 2, len(self.scale)))
        for i in range(column_terms):
            directions[i * count : (i + 1) * count, i * columns : (i + 1) * columns] = self.redundant
        directions[-2, self.split :] = self.description.static_age
        directions[-1, self.split :] = self.free_cohort * self.at.cohort
        directions *= np.sqrt(self.information)
        return directions / np.sqrt((directions**2).sum(axis=1, keepdims=True) + 1e-300)

    @functools.cached_property
    def _forbidden_trend(self) -> np.ndarray | None:
        """The linear trend of the cohort effect as a scaled unit vector, if the model rules it out."""
        if self.description.max_cohort_trend != 0 or not self.at.cohort.size:
            return None
        estimated = self.split + np.flatnonzero(self.information[self.split :])
        trend = np.zeros(len(self.scale))
        trend[estimated] = (estimated - estimated.mean()) * self.scale[estimated]
        return trend / np.linalg.norm(trend)

    def _unpack(self, row_change: np.ndarray, change: np.ndarray) -> Parameters:
        column_change = change[: self.split].reshape(self.by_column.shape[1:])
        by_age, by_year = (row_change, column_change) if self.rows_are_ages else (column_change, row_change)
        first, nothing = int(self.description.static_age), np.zeros(self.at.static.shape)
        loadings = np.zeros(self.at.loadings.shape)
        loadings[self.free] = by_age[first : first + len(self.free)]
        return Parameters(
            by_age[0] if first else nothing,
            loadings,
            by_year.T,
            by_age[-1] if self.free_cohort else nothing,
            change[self.split :],
        )


def _inverse_roots(blocks: np.ndarray) -> np.ndarray:
    """The inverse of each block's Cholesky factor. Blocks this small are not worth a call to LAPACK each."""
    size = blocks.shape[1]
    work = np.zeros((size, 2 * size, len(blocks)))
    work[:, :size] = blocks.transpose(1, 2, 0)
    for i in range(size):
        work[i, size + i] = 1
        work[i] /= np.sqrt(np.maximum(work[i, i], 1e-300))
        work[i + 1 :] -= work[i, i + 1 : size, None] * work[i]
    return np.ascontiguousarray(work[:, size:].transpose(2, 0, 1))

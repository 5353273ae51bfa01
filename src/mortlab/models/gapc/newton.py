"""One Newton step of a GAPC model, without a design matrix.

Every parameter belongs to one age, one year or one cohort, so the normal equations are sums along those
lines of the grid. Ages meet no other ages and years no other years: the larger of these two block-diagonal
parts is eliminated, which leaves a small dense system in the other and the cohorts.
"""

import numpy as np

from mortlab.models.gapc.description import Description, Parameters, cohort_of_cells

RIDGE = 1e-11  # relative; it picks one of the steps that give the same rates
RANK_TOLERANCE = 1e-8


class NormalEquations:
    """The equations at `at`, for cells of the given weight (the variance of their deaths), [year, age].

    With `hold_loadings` the loadings stay as they are, which makes the model linear.
    """

    def __init__(
        self, description: Description, at: Parameters, weight: np.ndarray, *, hold_loadings: bool = False
    ) -> None:
        self.description, self.at = description, at
        self.free = [] if hold_loadings else description.free_periods
        self.free_cohort = description.free_cohort and not hold_loadings
        years, ages = weight.shape
        cohorts = cohort_of_cells(years, ages)

        # The predictor's derivatives, [term, year, age], by each age's and each year's parameters.
        over_years = np.vstack([np.ones((int(description.static_age), years)), at.indices.T[self.free]])
        by_age = np.broadcast_to(over_years[:, :, None], (len(over_years), years, ages))
        if self.free_cohort:
            by_age = np.concatenate([by_age, at.cohort[cohorts][None]])
        by_year = np.broadcast_to(at.loadings[:, None], (len(at.loadings), years, ages))
        cohort_slope = np.broadcast_to(at.cohort_loading, weight.shape)

        # From here on a grid is [row, column], and the rows' parameters are the ones eliminated.
        self.rows_are_ages = self.free_cohort or len(by_age) * ages > len(by_year) * years
        if self.rows_are_ages:
            self.by_row, self.by_column = by_age.transpose(2, 0, 1), by_year.transpose(2, 0, 1)
            self.redundant = over_years
        else:
            self.by_row, self.by_column = by_year.transpose(1, 0, 2), by_age.transpose(1, 0, 2)
            self.redundant = at.loadings
        self.cohorts, self.cohort_slope = self._turn(cohorts), self._turn(cohort_slope)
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
        diagonal += RIDGE * diagonal + (diagonal == 0)
        self.whiten = np.linalg.inv(np.linalg.cholesky(blocks))

        self.cross = np.zeros((rows, row_terms, size))
        self.dense = np.zeros((size, size))
        places = np.arange(split).reshape(column_terms, columns)
        for i in range(column_terms):
            self.cross[:, :, i * columns : (i + 1) * columns] = weighted_row * self.by_column[:, None, i]
            self.dense[places[i], places] = np.einsum("rc,rjc->jc", weighted_column[:, i], self.by_column)
        if size > split:
            cohorts = split + self.cohorts
            for i in range(row_terms):
                self.cross[np.arange(rows)[:, None], i, cohorts] = weighted_row[:, i] * self.cohort_slope
            for i in range(column_terms):
                shared = weighted_column[:, i] * self.cohort_slope
                self.dense[places[i], cohorts] = self.dense[cohorts, places[i]] = shared
            np.einsum("ii->i", self.dense)[split:] = self._by_cohort(weight * self.cohort_slope**2)
        self.information = self.dense.diagonal().copy()
        self.scale = 1 / np.sqrt(np.where(self.information > 0, self.information, 1))

    def _eliminate(self, cross: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The whitened cross terms, and the Schur complement scaled to the order of one."""
        whitened = (self.whiten @ cross).reshape(cross.shape[0] * cross.shape[1], cross.shape[2])
        return whitened, (self.dense - whitened.T @ whitened) * self.scale * self.scale[:, None]

    def rank(self) -> int:
        """How many parameters the data can tell apart."""
        reduced = self._eliminate(self.cross)[1]
        if (trend := self._forbidden_trend()) is not None:
            reduced -= np.outer(trend, trend @ reduced)
            reduced -= np.outer(reduced @ trend, trend)
        return int(self.row_rank + (np.linalg.eigvalsh(reduced) > RANK_TOLERANCE).sum())

    def step(self, residual: np.ndarray) -> Parameters:
        """The change of the parameters, from observed less expected deaths.

        It is Newton's where the likelihood is concave, and Fisher's scoring step elsewhere.
        """
        residual = self._turn(residual)
        if self.free or self.free_cohort:
            try:
                return self._solve(self._observed_cross(residual), residual, check=True)
            except np.linalg.LinAlgError:
                pass
        return self._solve(self.cross, residual, check=False)

    def _observed_cross(self, residual: np.ndarray) -> np.ndarray:
        """A loading and its index multiply, so the second derivative between them has a further term."""
        cross, (rows, columns) = self.cross.copy(), residual.shape
        for age_term, year_term in enumerate(self.free, start=self.description.static_age):
            row_term, term = (age_term, year_term) if self.rows_are_ages else (year_term, age_term)
            cross[:, row_term, term * columns : (term + 1) * columns] -= residual
        if self.free_cohort:
            cross[np.arange(rows)[:, None], -1, self.split + self.cohorts] -= residual
        return cross

    def _solve(self, cross: np.ndarray, residual: np.ndarray, *, check: bool) -> Parameters:
        whitened, reduced = self._eliminate(cross)
        row_score = self.whiten @ (self.by_row @ residual[:, :, None])
        score = np.einsum("rjc,rc->jc", self.by_column, residual).ravel()
        if self.at.cohort.size:
            score = np.concatenate([score, self._by_cohort(residual * self.cohort_slope)])
        score = (score - row_score.ravel() @ whitened) * self.scale

        trend = self._forbidden_trend()
        pinned = self._pinned() if trend is None else np.vstack([self._pinned(), trend])
        reduced += pinned.T @ pinned
        np.einsum("ii->i", reduced)[:] += RIDGE + (self.information == 0)
        if check:
            np.linalg.cholesky(reduced)
        if trend is None:
            change = np.linalg.solve(reduced, score)
        else:
            change, along = np.linalg.solve(reduced, np.column_stack([score, trend])).T
            change = change - along * (trend @ change) / (trend @ along)
        change = change * self.scale
        row_change = self.whiten.transpose(0, 2, 1) @ (
            row_score - (whitened @ change).reshape(row_score.shape)
        )
        return self._unpack(row_change[:, :, 0].T, change)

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
        return directions / np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-300)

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
        first, nothing = int(self.description.static_age), np.zeros_like(self.at.static)
        loadings = np.zeros_like(self.at.loadings)
        loadings[self.free] = by_age[first : first + len(self.free)]
        return Parameters(
            by_age[0] if first else nothing,
            loadings,
            by_year.T,
            by_age[-1] if self.free_cohort else nothing,
            change[self.split :],
        )

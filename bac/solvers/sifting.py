"""An LP with many given columns and rows that come and go. HiGHS sees only the columns that matter."""

import numpy as np
from scipy.sparse import csr_array, vstack

from bac.solvers import highs

PENALTY = 1e5
"""For breaking a row. So there is always a solution, and there are always duals."""
COLUMNS_PER_ROUND = 150


class SiftedLP:
    def __init__(self, cost: np.ndarray, upper: np.ndarray, first: np.ndarray) -> None:
        """It starts with the columns `first`, which include all those that have an upper bound."""
        self._lp, self._cost, self._matrix = highs.LinearProgram(), cost, csr_array((0, len(cost)))
        self._lp.add_columns(csr_array((1, 0)), np.array([PENALTY]), np.inf)  # relaxes every cut
        self._lp.add_columns(csr_array((len(first), 0)), cost[first], upper[first])
        self._columns = np.append(-1, first)  # for each of the solver's. Artificial ones have -1

    def add_rows(self, matrix: csr_array, lower: np.ndarray, upper: np.ndarray) -> None:
        """Their upper sides are relaxed together, unless they also have a lower one, which is alone."""
        real, count = np.flatnonzero(self._columns >= 0), len(lower)
        part = matrix[:, self._columns[real]]
        part = csr_array((part.data, real[part.indices], part.indptr), (count, len(self._columns)))
        cuts = np.flatnonzero(np.isinf(lower))
        slack = csr_array((-np.ones(len(cuts)), (cuts, 0 * cuts)), part.shape)
        self._lp.add_rows(part + slack, lower, upper)
        self._matrix = vstack([self._matrix, matrix], format="csr")
        if len(needy := self._matrix.shape[0] - count + np.flatnonzero(lower > 0)):
            each = csr_array((np.ones(len(needy)), needy, np.arange(len(needy) + 1)))
            self._lp.add_columns(each, np.full(len(needy), PENALTY), np.inf)
            self._columns = np.append(self._columns, np.full(len(needy), -1))

    def keep_rows(self, kept: np.ndarray) -> None:
        self._lp.delete_rows(np.flatnonzero(~kept))
        self._matrix = self._matrix[kept]

    def solve(self, seconds: float) -> tuple[float, np.ndarray, np.ndarray] | None:
        """The value, the columns' values and the duals. None if the solver fails."""
        while (value := self._lp.solve(seconds)) is not None:
            duals, real = self._lp.dual(), self._columns >= 0
            reduced = self._cost - duals @ self._matrix
            reduced[self._columns[real]] = 0
            new = np.argsort(reduced)[: min(COLUMNS_PER_ROUND, (reduced < -1e-7).sum())]
            if not len(new):
                primal = np.zeros(len(self._cost))
                primal[self._columns[real]] = self._lp.primal()[real]
                return value, primal, duals
            self._lp.add_columns(self._matrix[:, new].T.tocsr(), self._cost[new], np.inf)
            self._columns = np.append(self._columns, new)
        return None

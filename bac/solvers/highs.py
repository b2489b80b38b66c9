"""HiGHS, for LPs and for small MIPs over routes. It has no licence limit, and solves without the GIL."""

from collections.abc import Callable, Sequence

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, vstack

from bac.solvers.interface import count_change, count_lp
from cuts.kit.work import Step, count

PRIMAL, DUAL = 4, 1
PENALTY = 1e5
"""For breaking a row. So there is always a solution, and there are always duals."""
COLUMNS_PER_ROUND = 150


class LinearProgram:
    """A minimisation that keeps its basis as rows and columns are added."""

    def __init__(self, tolerance: float = 1e-7) -> None:
        self._lp = highspy.Highs()
        self._lp.setOptionValue("output_flag", False)
        self._lp.setOptionValue("presolve", "off")
        self._lp.setOptionValue("threads", 1)  # or each thread that calls it gets a pool of its own
        for kind in ("primal", "dual"):
            self._lp.setOptionValue(f"{kind}_feasibility_tolerance", tolerance)
        self._rows_changed = True

    def add_rows(self, matrix: csr_array, lower: np.ndarray, upper: np.ndarray) -> None:
        self._lp.addRows(len(lower), lower, upper, *_entries(matrix))
        self._rows_changed = True

    def add_columns(self, matrix: csr_array, cost: np.ndarray, upper: ArrayLike) -> None:
        new = len(cost)
        self._lp.addCols(new, cost, np.zeros(new), np.full(new, upper), *_entries(matrix))

    def set_row_bounds(self, row: int, lower: float, upper: float) -> None:
        self._lp.changeRowBounds(row, lower, upper)
        self._rows_changed = True

    def delete_rows(self, rows: np.ndarray) -> None:
        self._lp.deleteRows(len(rows), rows)

    def set_costs(self, columns: Sequence[int], cost: float) -> None:
        self._lp.changeColsCost(len(columns), np.array(columns), np.full(len(columns), cost, float))

    def close(self) -> None:
        self._lp.clear()

    def solve(self, seconds: float) -> float | None:
        self._lp.setOptionValue("simplex_strategy", DUAL if self._rows_changed else PRIMAL)
        self._lp.setOptionValue("time_limit", self._lp.getRunTime() + seconds)
        self._rows_changed = False
        if self._lp.run() == highspy.HighsStatus.kError:
            # It refuses a number of threads other than that of an earlier LP on this thread.
            self._lp.setOptionValue("threads", 0)
            self._lp.run()
        iterations = max(0, self._lp.getInfoValue("simplex_iteration_count")[1])
        count_lp(iterations, self._lp.getNumRow(), self._lp.getNumNz())
        solved = self._lp.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return self._lp.getObjectiveValue() if solved else None

    def estimate(self, seconds: float, iterations: int) -> float | None:
        """The dual simplex only rises, so its value part of the way is an estimate from below."""
        basis = self._lp.getBasis()
        self._lp.setOptionValue("simplex_iteration_limit", min(iterations, 2**31 - 1))
        value = self.solve(seconds)
        if self._lp.getModelStatus() == highspy.HighsModelStatus.kIterationLimit:
            value = self._lp.getObjectiveValue()
        self._lp.setOptionValue("simplex_iteration_limit", 2**31 - 1)
        self._lp.setBasis(basis)
        return value

    def whole_solution(
        self, barred: Sequence[int], cutoff: float, nodes: int, stopped: Callable[[], bool]
    ) -> np.ndarray | None:
        """Seek whole values that cost less than the cutoff. The LP is of no further use afterwards."""
        lp, columns = self._lp, np.arange(self._lp.getNumCol())
        lp.changeColsBounds(len(barred), np.array(barred), *np.zeros((2, len(barred))))
        lp.changeColsIntegrality(len(columns), columns, np.ones(len(columns), np.uint8))
        lp.setOptionValue("objective_bound", cutoff)
        lp.setOptionValue("mip_rel_gap", 0.0)
        lp.setOptionValue("time_limit", np.inf)
        lp.setOptionValue("mip_max_nodes", nodes)
        lp.cbMipInterrupt.subscribe(lambda event: event.interrupt(stopped()))
        lp.run()
        count(Step.MIP)
        count_lp(max(0, lp.getInfo().simplex_iteration_count), lp.getNumRow(), lp.getNumNz())
        return self.primal() if lp.getSolution().value_valid else None

    def primal(self) -> np.ndarray:
        return np.array(self._lp.getSolution().col_value)

    def dual(self) -> np.ndarray:
        return np.array(self._lp.getSolution().row_dual)


def _entries(matrix: csr_array) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
    count_change(matrix)
    return matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data


class SiftedLP:
    def __init__(self, cost: np.ndarray, upper: np.ndarray, first: np.ndarray) -> None:
        """Start with the columns `first`, which include all those that have an upper bound."""
        self._lp, self._cost, self._matrix = LinearProgram(), cost, csr_array((0, len(cost)))
        self._lp.add_columns(csr_array((1, 0)), np.array([PENALTY]), np.inf)  # relaxes every cut
        self._lp.add_columns(csr_array((len(first), 0)), cost[first], upper[first])
        self._columns = np.append(-1, first)  # for each of the solver's. Artificial ones have -1

    def add_rows(self, matrix: csr_array, lower: np.ndarray, upper: np.ndarray) -> None:
        """Add rows.

        Their upper sides are relaxed together, unless they also have a lower one, which is alone.
        """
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

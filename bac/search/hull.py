"""The LP behind the family `design-hull`. Any slope gives a valid row, so this only tunes."""

import numpy as np
from scipy.sparse import csr_array

from bac import tolerances
from bac.solvers.highs import LinearProgram

CORNERS_PER_ROUND, ROUNDS = 40, 30


def hull_slope(
    corners: np.ndarray, height: np.ndarray, here: np.ndarray, steepest: float
) -> np.ndarray:
    """The duals of the lowest mixture of corners at `here`. Straying from there costs `steepest`."""
    lp, size, height = LinearProgram(), len(here), height - height.min()
    lp.add_rows(csr_array((size + 1, 0)), np.append(here, 1), np.append(here, 1))
    stray = np.eye(size, size + 1)
    lp.add_columns(csr_array(np.vstack([stray, -stray])), np.full(2 * size, steepest), np.inf)
    reduced, duals = height + steepest * np.abs(corners - here).sum(axis=1), np.zeros(size + 1)
    for _ in range(ROUNDS):
        new = np.argsort(reduced)[:CORNERS_PER_ROUND]
        columns = np.column_stack([corners[new], np.ones(len(new))])
        lp.add_columns(csr_array(columns), height[new], np.inf)
        if lp.solve(np.inf) is None:
            break
        duals = lp.dual()
        reduced = height - corners @ duals[:-1] - duals[-1]
        if reduced.min() > -tolerances.MIP:
            break
    return duals[:-1]

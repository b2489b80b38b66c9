import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csr_array

from bac.solvers.highs import SiftedLP


@pytest.mark.parametrize("seed", range(5))
def test_it_equals_the_whole_lp_as_rows_come_and_go(seed):
    random = np.random.default_rng(seed)
    cost, ones = random.uniform(1, 9, 500), np.ones(12)
    visits, cuts = random.random((12, 500)) < 0.25, random.random((6, 500))
    lp = SiftedLP(cost, np.full(500, np.inf), np.arange(3))
    lp.add_rows(csr_array(visits * 1.0), ones, ones)
    lp.add_rows(csr_array(cuts), np.full(6, -np.inf), np.full(6, 1.3))
    for kept in (6, 2):
        value, primal, duals = lp.solve(np.inf)
        assert value == pytest.approx(linprog(cost, cuts[:kept], [1.3] * kept, visits, ones).fun)
        assert value == pytest.approx(cost @ primal) == duals[:12].sum() + 1.3 * duals[12:].sum()
        lp.keep_rows(np.arange(12 + kept) < 14)

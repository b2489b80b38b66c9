import numpy as np
import pytest

from bac.master.columns import Space
from bac.master.duals import Duals, RowSet
from bac.master.policy.smoothing import Smoothing
from bac.master.rows import base_rows
from bac.search.options import Options
from bac.search.problem import Problem


def test_smoothing_follows_the_best_duals_and_gives_way_after_a_miss(case_study):
    problem = Problem(case_study, Options())
    space = Space(problem.presolved, problem.tariff)
    rows = RowSet(space, list(base_rows(space))[:2])
    low, best, now = (Duals(rows, np.full(2, value)) for value in (1.0, 10.0, 20.0))
    smoothing = Smoothing(0.6, {})
    assert smoothing.smooth(now) is now
    smoothing.report(best, 5.0, 0)
    smoothing.report(low, 4.0, 0)
    assert smoothing.smooth(now).value == pytest.approx([14, 14])
    smoothing.miss()
    assert smoothing.smooth(now) is now
    smoothing.hit()
    smoothing.report(low, 4.0, 1)  # stricter pricing outdates the earlier scores
    assert smoothing.smooth(now).value == pytest.approx([8.6, 8.6])

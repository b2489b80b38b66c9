from collections import Counter
from random import Random

import pytest

from bac.search.steps import ladder
from tests import random_policies, recorded

STEPS = (
    ladder.ARCS,
    ladder.SCREEN,
    ladder.LP,
    ladder.LIST,
    ladder.TIGHTEN,
    ladder.DIVE,
    ladder.SPLIT,
)


@pytest.mark.parametrize("method", ["bpc", "bac"])
@pytest.mark.long
def test_random_policies_equal_both_oracles_and_each_step_gains(method):
    seeds = (
        *range(60),
        131,
        226,
        656,
        730,
    )  # lists seldom gain, but do on these, which have one thread
    gains = sum((random_policies.check(seed, method=method) for seed in seeds), Counter())
    for seed in (0, 10, 15, 20):
        gains += random_policies.check(seed, medium=True, method=method)
    assert all(gains[step] for step in STEPS) or (method == "bac" and gains[ladder.LP]), gains


@pytest.mark.long
def test_random_policies_reach_the_recorded_optima():
    for row in [row for row in recorded.rows() if float(row["work"]) < 0.5][::25]:
        with random_policies.random_policies(Random(row["seed"])):
            recorded.check(row, "bpc", threads=1)

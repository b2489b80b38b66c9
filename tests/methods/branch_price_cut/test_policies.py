import inspect

import pytest

from bac.methods.branch_price_cut.work import NodeWork
from bac.shipped import ROOT
from tests import random_policies


@pytest.mark.parametrize("method", ["bpc", "bac"])
@pytest.mark.long
def test_random_policies_equal_brute_force(method):
    for seed in range(60):
        random_policies.check(seed, method=method)


@pytest.mark.parametrize("method", ["bpc", "bac"])
@pytest.mark.long
def test_random_policies_equal_the_second_oracle(method):
    for seed in (0, 10, 15, 20):
        random_policies.check(seed, medium=True, method=method)


def test_the_docs_show_the_steps_as_they_stand():
    steps = inspect.getsource(NodeWork.steps).splitlines()
    page = (ROOT / "docs/branch-price-and-cut.md").read_text()
    assert "\n".join(line[4:] for line in steps) in page

"""Rewrite stored.npz, the inputs of the micro-benchmarks: python benchmarks/store_points.py"""

from pathlib import Path
from unittest.mock import patch

import numpy as np

import bac
from bac.cutlab.root import base_of, solve_root
from bac.master.pricing import NodePricer
from bac.pricing.subproblem import LAST_STAGE
from bac.warm_up import warm_up
from cuts.kit.registry import BUILT_IN

INSTANCES = ("city-m15-n55-k15-s1", "district-m15-n55-k15-s1")


def first_exact_prices(instance):
    """The stations' and the routes' duals when pricing is first exact, and the source priced."""
    found, price = [], NodePricer.price

    def spy(pricer, node, duals, stage, *limits):
        if stage == LAST_STAGE and pricer.space.for_cost and not found:
            source, space = next(iter(node.proven.arcs)), pricer.space
            prices = duals.price[[*space.visit[source], space.route[source]]]
            found.append(np.append(prices / pricer.money, source))
            pricer.search.budget.halt()
        return price(pricer, node, duals, stage, *limits)

    with patch.object(NodePricer, "price", spy):
        bac.solve(instance, "bpc", solver="scip", threads=1)
    return found[0]


if __name__ == "__main__":
    warm_up()
    arrays = {}
    for name in INSTANCES:
        instance = bac.read(name)
        root = solve_root(base_of(instance), BUILT_IN, ["connectivity"], rounds=8)
        arrays[f"{name} point"], arrays[f"{name} duals"] = (
            root.points[-1],
            first_exact_prices(instance),
        )
    np.savez_compressed(Path(__file__).with_name("stored.npz"), **arrays)

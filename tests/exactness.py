"""Compare every exact method with brute force.

For a long run: python -m tests.exactness FIRST_SEED END_SEED [PATTERN OF METHODS]
"""

import math
import pkgutil
import re
import sys
from collections.abc import Callable
from contextlib import contextmanager
from functools import cache
from typing import NamedTuple
from unittest import mock

import pytest

import bac
from bac.methods import branch_and_cut, branch_price_cut
from bac.methods.design_proofs.design_lp import DesignLP
from bac.problem.awkward import awkward_instance
from bac.problem.brute_force import optimum
from bac.problem.plan import to_routes
from bac.search.options import Options
from bac.search.scheduler import Task
from bac.search.search import Search
from bac.settings import catalogue
from cuts.kit.registry import PRICED

FRONT_DOOR = [(m, s) for m in ("compact", "bac", "bpc") for s in ("gurobi", "scip")]


class Forced(NamedTuple):
    """Options that force a technique on, and a function whose call shows that it ran."""

    target: str
    options: dict
    acted: Callable = lambda result, *arguments: True


def tuned(neighbours, cuts=None, **values):
    values |= {"neighbours": neighbours}
    keys = {key.partition(".")[2]: key for key in catalogue() if key.startswith(TUNED_PARTS)}
    return {"cuts": cuts, "settings": {keys[name]: value for name, value in values.items()}}


def gave(result, *_):
    return bool(result)


def has_pool(proven, *_):
    return proven.pool is not None


def cut_of(family):
    return Forced(
        "bac.search.host.Host._watch",
        {"cuts": [family.name], "settings": {"master.search_work": 0, "master.neighbours": 1}},
        lambda _, host, name, cut: name == family.name,
    )


TUNED_PARTS = "master.", "bpc.", "proofs."
PROOFS, PRICING = "bac.master.proofs.", "bac.master.policy.pricing.PricingPolicy."
DESIGN, SPLIT = "bac.methods.design_proofs.design_lp.", "bac.methods.branch_price_cut.branching."
CALLBACKS = "bac.methods.branch_and_cut.callbacks.Callbacks."

# The heuristic nearly always finds the optimum of a tiny instance, which would hide a method that
# cuts it off. These run with no first plan, or with one that is not optimal.
UNAIDED = {
    "bac": Forced(PROOFS + "design_bound", {}, gave),
    "bac-no-cuts": Forced(CALLBACKS + "enforce", {"cuts": []}, gave),
    "bac-networkx": Forced("networkx.minimum_cut", {"flow": "networkx", "cuts": ["classic"]}),
    **{f"bac-{family.name}": cut_of(family) for family in PRICED},
    "bac-classic": Forced(CALLBACKS + "strengthen", {"cuts": ["classic"]}, gave),
    "bac-slow-pricing": Forced(
        PRICING + "try_harder", tuned(6, cheap_pricing=0, wide_pricing=0, pool_size=0)
    ),
    "bac-slow-pool": Forced(
        PROOFS + "by_gap",
        tuned(6, cheap_pricing=0, long_route=1, exact_tolerance=50, widest_fixing=1e9),
        has_pool,
    ),
    "bac-no-search": Forced(
        PROOFS + "by_gap", tuned(1, search_work=0, pool_size=250, kept_columns=1), has_pool
    ),
    "bac-over-budget": Forced(
        DESIGN + "DesignPricing.recovers",
        tuned(6, cheap_pricing=10, first_budget=100, last_budget=2000),
    ),
    "bpc-design-proofs": Forced(
        PROOFS + "by_ledger",
        tuned(1, [family.name for family in PRICED], most_neighbours=1),
        lambda proven, node, *_: proven.bound > node.proven.bound,
    ),
    "bpc": Forced(PROOFS + "by_arcs", {}),
    "bpc-branching": Forced(
        SPLIT + "edges.OnArcs.sides",
        tuned(1, [], most_neighbours=1, arc_rounds=0, fix_arcs=False, most_subset_rows=0),
    ),
    "bpc-labels": Forced(
        "bac.pricing.workspace.Workspace.complete",
        tuned(2, cheap_pricing=0, pool_size=0, kept_columns=10, long_route=1, first_labels=1),
    ),
    "bpc-sparing": Forced(
        PRICING + "_is_very_slow",
        tuned(2, cheap_pricing=0, sparing_pricing=0, first_labels=1, pool_size=0),
        gave,
    ),
    "bpc-rough": Forced(  # loose tolerances, and every subset row and memory is taken back
        PRICING + "recovers",
        tuned(
            1, rough_tolerance=50, exact_tolerance=50, cheap_pricing=0, sparing_pricing=0,
            slowest_pricing=0, pool_size=0,
        ),
        gave,
    ),
    "bpc-search": Forced(
        PROOFS + "by_search",
        tuned(1, [], most_neighbours=1, most_subset_rows=0, arc_rounds=1),
        lambda found, node, *_: found[0].bound > node.proven.bound,
    ),
    "bpc-sets": Forced(
        SPLIT + "depots.EachSet.sides", tuned(1, listed_stations=0, long_route=1, pool_size=0)
    ),
    "bpc-mixes": Forced(
        SPLIT + "fleet.EachMix.sides", tuned(1, [], arc_rounds=0, long_route=1, mix_spread=1e9)
    ),
    "bpc-depots-by-arcs": Forced(
        "bac.methods.branch_price_cut.node_policy.NodePolicy._on_many_depots",
        tuned(1, [], priced_depots=1, long_route=1, arc_rounds=1),
        gave,
    ),
    "bpc-loose": Forced(
        "bac.master.engine.Engine._limit_is_slack",
        tuned(1, loose_limit=99, most_too_long=99, cheap_pricing=0, first_labels=1),
        gave,
    ),
    "bpc-late-plan": Forced(
        "tests.exactness.LatePlan.step", tuned(1, long_route=1, pool_size=0) | {"late": True}
    ),
    "bpc-small-pool": Forced(
        PROOFS + "by_gap",
        tuned(1, [], most_neighbours=1, pool_size=25, most_subset_rows=0, search_work=0),
        has_pool,
    ),
}  # fmt: skip


@contextmanager
def watching(forced):
    """Gives a list that grows each time that the technique acts."""
    real, times = pkgutil.resolve_name(forced.target), []

    def spy(*arguments, **keywords):
        result = real(*arguments, **keywords)
        times.extend([True] * bool(forced.acted(result, *arguments)))
        return result

    with mock.patch(forced.target, spy):
        yield times


class LatePlan(Task):
    """Its one plan arrives once an LP has been solved."""

    def __init__(self, search, plan):
        super().__init__(search)
        self.plan = plan

    def share(self):
        return float(bool(self.search.whole.board.suggestions))

    def is_urgent(self):
        return True

    def step(self):
        self.is_done = self.search.ledger.offer(self.plan)
        return False


@cache
def case(seed):
    instance = awkward_instance(seed)
    return instance, optimum(instance)


@cache
def other_plan(seed):
    """The optimum for other costs: a plan, but seldom the best."""
    data = case(seed)[0].to_dict()
    data["vehicles"] = [v | {"distance_cost": 3 * v["distance_cost"] + 1} for v in data["vehicles"]]
    data["depots"] = [depot | {"usable_cost": 0} for depot in data["depots"]]
    return optimum(bac.Instance.from_dict(data))[1]


def check_front_door(seed, method, solver):
    instance, best = case(seed)
    known = best and to_routes(instance, best[1])
    result = bac.solve(instance, method, solver=solver, threads=1 + seed % 2, debug_plan=known)
    assert result.status == ("infeasible" if best is None else "optimal"), seed
    if best is not None:
        assert result.objective == pytest.approx(best[0], abs=1e-6), seed
        assert result.lower_bound <= best[0] + 1e-6, seed
        assert bac.check(instance, known).costs.total == pytest.approx(best[0])


def check_unaided(seed, name, solver):
    instance, best = case(seed)
    options = dict(UNAIDED[name].options)
    late = options.pop("late", False)
    search = Search(instance, Options(solver, threads=1 + seed % 3 // 2, **options))
    if search.presolved.obstacle:
        assert best is None, seed
        return
    helpers = []
    if best is not None and late:
        helpers = [LatePlan(search, other_plan(seed))]
    elif best is not None and seed % 2:
        assert search.ledger.offer(other_plan(seed))
    search.ledger.prove(search.problem.floor)

    if name.startswith("bpc"):
        branch_price_cut.prove(search, helpers)
    else:  # on some seeds, the solver must find the plans itself, under the families' rows
        offer = DesignLP.offer_plan if seed % 4 < 2 else lambda *_: True
        with mock.patch.object(DesignLP, "offer_plan", offer):
            branch_and_cut.prove(search, helpers)
    expected = math.inf if best is None else best[0]
    assert "fell_back_to" not in search.journal.stats, seed
    assert search.ledger.cost == pytest.approx(expected, abs=1e-6), seed
    assert search.ledger.bound == pytest.approx(expected, rel=1e-7, abs=1e-9), seed


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]), int(sys.argv[2]))
    checks = [(check_front_door, *pair) for pair in FRONT_DOOR]
    checks += [(check_unaided, name, solver) for name in UNAIDED for solver in ("gurobi", "scip")]
    checks = [check for check in checks if re.search("".join(sys.argv[3:]), check[1])]
    failures = 0
    for seed in seeds:
        for check, *arguments in checks:
            try:
                check(seed, *arguments)
            except Exception as error:
                failures += 1
                print(seed, check.__name__, *arguments, repr(error), flush=True)
    infeasible = sum(case(seed)[1] is None for seed in seeds)
    print(
        f"{len(seeds)} instances ({infeasible} infeasible), {len(checks)} runs each, {failures} failures"
    )
    sys.exit(failures > 0)

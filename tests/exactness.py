"""Compare every exact method with brute force.

For a long run: python -m tests.exactness FIRST_SEED END_SEED [PATTERN OF METHODS]
"""

import math
import pkgutil
import re
import sys
from collections.abc import Callable
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import NamedTuple
from unittest import mock

import pytest

import bac
from bac import branch_and_cut, run
from bac.options import Options, catalogue
from bac.problem.awkward import awkward_instance, optimum
from bac.problem.plan import to_routes
from bac.search.scheduler import Task
from bac.search.search import Search

FRONT_DOOR = [(m, s) for m in ("compact", "bac", "bpc") for s in ("gurobi", "scip")]


class Forced(NamedTuple):
    """Options that force a technique on, and a function whose call shows that it ran."""

    target: str
    options: dict
    acted: Callable = lambda result, *arguments: True
    constants: tuple[tuple[str, object], ...] = ()


def tuned(neighbours, cuts=None, **values):
    values |= {"neighbours": neighbours}
    keys = {key.partition(".")[2]: key for key in catalogue() if key.startswith(TUNED_PARTS)}
    return {"cuts": cuts, "settings": {keys[name]: value for name, value in values.items()}}


def gave(result, *_):
    return bool(result)


def has_pool(proven, *_):
    return proven.pool is not None


def raised_bound(proven, before, *_):
    return proven.bound > getattr(before, "proven", before).bound


def half_the_gap(tools, state, lp):
    return 0 if state.progress.listed is lp.priced else max(0, 0.55 * lp.gap)


TUNED_PARTS = "master.", "bpc."
PROOFS, PRICING = "bac.master.proofs.", "bac.master.policy.PricingPolicy."
STEPS, SPLIT = "bac.search.steps.", "bac.master.splits."
LONG_ROUTES = ("bac.master.engine.LONG_ROUTE", 1)
CALLBACKS = "bac.branch_and_cut.method.Callbacks."

# The heuristic nearly always finds the optimum of a tiny instance, which would hide a method that
# cuts it off. These run with no first plan, or with one that is not optimal.
UNAIDED = {
    "bac": Forced(PROOFS + "by_pricing", {}, raised_bound),
    "bac-no-cuts": Forced(CALLBACKS + "enforce", {"cuts": []}, gave),
    "bac-networkx": Forced("networkx.minimum_cut", {"flow": "networkx", "cuts": ["classic"]}),
    "bac-classic": Forced(CALLBACKS + "strengthen", {"cuts": ["classic"]}, gave),
    "bac-design-hull": Forced(
        "bac.search.host.Host._watch",
        tuned(1, ["design-hull"], most_neighbours=1, pool_size=0, most_subset_rows=0),
        lambda _, host, name, cut: name == "design-hull",
        (("bac.branch_and_cut.method.TREE_LEADS", 0.1),),
    ),
    "bpc": Forced(PROOFS + "by_arcs", {}, raised_bound),
    "bpc-screen": Forced(STEPS + "screen.Closing", tuned(1, arc_rounds=0)),
    "bpc-screen-of-all": Forced(
        STEPS + "ladder.screen",
        tuned(1, arc_rounds=0),
        lambda _, tools, state, vehicles: state.node.depth == 0,
        ((STEPS + "ladder.MANY_SETS", 0),),
    ),
    "bpc-fleet": Forced(
        PROOFS + "by_fleet",
        tuned(1, arc_rounds=0, screen_rounds=0),
        lambda after, before, _: after is not before,
        ((STEPS + "state.Tools.most_winning", lambda *_: 3),),
    ),
    "bpc-branching": Forced(
        SPLIT + "OnArcs.sides",
        tuned(1, [], most_neighbours=1, arc_rounds=0, fix_arcs=False, most_subset_rows=0),
    ),
    "bpc-labels": Forced(
        "bac.pricing.workspace.Workspace.complete",
        tuned(2, cheap_pricing=0, pool_size=0, first_labels=1),
        constants=(LONG_ROUTES, ("bac.master.relaxation.KEPT_COLUMNS", 10)),
    ),
    "bpc-rough": Forced(  # loose tolerances, and every subset row and memory is taken back
        PRICING + "takes_back",
        tuned(1, cheap_pricing=0, pool_size=0),
        gave,
        tuple(
            (f"bac.master.policy.{name}", value)
            for name, value in (("ROUGH_TOLERANCE", 50), ("EXACT_TOLERANCE", 50), ("TAKEN_BACK", 0))
        ),
    ),
    "bpc-search": Forced(
        PROOFS + "by_search",
        tuned(1, [], most_neighbours=1, most_subset_rows=0, arc_rounds=1),
        lambda found, node, *_: found[0].bound > node.proven.bound,
    ),
    "bpc-finish": Forced(
        STEPS + "listing._finish",
        tuned(1, [], most_neighbours=1, arc_rounds=0, search_work=0),
        constants=((STEPS + "listing.ROOMY", 0),),
    ),
    "bpc-last-route": Forced(
        PROOFS + "_last_routes",
        tuned(1, [], most_neighbours=1, most_subset_rows=0, arc_rounds=0, screen_rounds=0),
        gave,
        ((STEPS + "listing.next_reach", half_the_gap),),
    ),
    "bpc-sets": Forced(SPLIT + "each_set", tuned(1, most_sets=1e9, pool_size=0)),
    "bpc-mixes": Forced(
        SPLIT + "each_mix",
        tuned(1, [], arc_rounds=0),
        constants=((STEPS + "ladder._differs_little", lambda *_: True),),
    ),
    "bpc-loose": Forced(
        "bac.master.engine.Engine._limit_is_slack",
        tuned(1, cheap_pricing=0, first_labels=1),
        gave,
        (("bac.master.engine.LOOSE_LIMIT", 99), ("bac.master.relaxation.MOST_TOO_LONG", 99)),
    ),
    "bpc-late-plan": Forced(
        "tests.exactness.LatePlan.step", tuned(1, pool_size=0) | {"late": True}
    ),
    "bpc-small-pool": Forced(
        PROOFS + "by_listing",
        tuned(1, [], most_neighbours=1, pool_size=25, most_subset_rows=0, search_work=0),
        has_pool,
    ),
}  # fmt: skip


@contextmanager
def replacing(values):
    with ExitStack() as stack:
        for target, value in dict(values).items():
            stack.enter_context(mock.patch(target, value))
        yield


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
    search = Search(instance, Options(solver=solver, threads=1 + seed % 3 // 2, **options))
    if search.presolved.obstacle:
        assert best is None, seed
        return
    helpers = []
    if best is not None and late:
        helpers = [LatePlan(search, other_plan(seed))]
    elif best is not None and seed % 2:
        assert search.ledger.offer(other_plan(seed))
    search.ledger.prove(search.problem.floor)

    with replacing(UNAIDED[name].constants):
        (run.prove_by_tree if name.startswith("bpc") else branch_and_cut.prove)(search, helpers)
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

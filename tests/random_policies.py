"""`bpc` and `bac` with every policy, and the scheduler's order, made random, against both oracles.

For a long run: python -m tests.random_policies FIRST_SEED END_SEED
"""

import math
import sys
from collections import Counter
from functools import partial
from random import Random

import numpy as np
import pytest

from bac import branch_and_cut, run
from bac.master import splits
from bac.master.policy import PricingPolicy
from bac.master.rows import Duals
from bac.options import Options
from bac.pricing.subproblem import LAST_STAGE
from bac.search.search import Search
from bac.search.steps import dive, ladder, listing, solving
from bac.search.steps.screen import screen
from tests import exactness, partition


def any_reach(random, lp):
    return max(lp.gap, 1e-3) * random.choice((0.1, 0.55, 0.8, math.inf))


def possible_steps(random, tools, state):
    """Each step that can be taken now, whether or not it is of any use."""
    lp, decisions, designs = state.lp, state.node.decisions, state.designs
    if len(designs.vehicles) > 1:
        yield (
            ladder.SPLIT,
            partial(splits.at_most_vehicles, decisions, random.choice(designs.vehicles[:-1])),
        )
    if len(designs.depots) > 1:
        yield ladder.SPLIT, partial(splits.at_most_depots, decisions, designs.depots.start)
    if len(designs.free) and state.sets is not None:
        yield ladder.SPLIT, partial(splits.each_set, decisions, state.sets)
    if (mixes := state.node.designs.mixes(12)) is not None and len(mixes) > 1:
        yield ladder.SPLIT, partial(splits.each_mix, decisions, mixes)
    if lp is None:
        yield ladder.ARCS, partial(solving.bound_by_arcs, tools, state)
        yield ladder.SCREEN, partial(screen, tools, state, random.choice(designs.vehicles))
        yield ladder.SCREEN, partial(screen, tools, state, None)
    elif lp.priced:
        yield ladder.LIST, partial(listing.list_routes, tools, state, lp, any_reach(random, lp))
        yield ladder.TIGHTEN, partial(solving.tighten, tools, state, lp)
        yield ladder.SPLIT, partial(solving.branch, tools, state, lp)
        if state.node.has_fixed_depots and not lp.space.based.size:
            yield ladder.DIVE, partial(dive.dive, tools, state, lp)


def random_pricing(random):
    def chance(share):
        return random.random() < share

    class RandomPricing(PricingPolicy):
        def next_pricing(self):
            duals, below = self.master.duals, 0.0
            stage = LAST_STAGE if chance(0.5) else random.randrange(LAST_STAGE)
            if chance(0.3):  # of any sign
                noise = [random.gauss(0, 10 ** random.uniform(-2, 3)) for _ in duals.value]
                duals, below = Duals(duals.rows, duals.value + noise), -random.choice((0, 1, 100))
            return duals, stage, below

        def most_comparisons(self):
            return 20 if chance(0.05) else np.inf

        def takes_back(self):
            return (chance(0.3) and super().takes_back()) or True

        def is_enough(self, priced, work):
            self.node.hints.comparisons = random.choice((0, 1e9))
            return chance(0.3)

        def found_columns(self):
            if chance(0.05):
                self.master.reload(self.master.rows.rows, self.master.best_columns(5))

        def most_links(self):
            return random.choice((0, 1, 100))

        def blames_penalty(self, priced):
            return priced.exact and priced.duals is self.master.duals and priced.least > -1e-6

        def may_stop(self, priced):
            return chance(0.3)

        def try_harder(self, priced):
            pass

    return RandomPricing


def random_policies(random):
    """Any task, node and step may be next, and each step makes its own choices at random."""
    next_step = ladder.next_step

    def any_step(tools, state):
        steps = list(possible_steps(random, tools, state))
        return random.choice(steps) if steps and random.random() < 0.5 else next_step(tools, state)

    steps, winning = "bac.search.steps.", random.randint(0, 4)
    return exactness.replacing(
        {
            "bac.search.scheduler.Scheduler.choose": lambda _, ready: random.choice(ready),
            "bac.search.scheduler.SLICE": random.choice((0, 1e-3, 0.02)),
            "bac.search.tree.Tree.choose": lambda _, nodes: random.choice(nodes),
            "bac.search.tree.MOST_LOADED": random.choice((2, 60)),
            steps + "ladder.next_step": any_step,
            steps + "state.Tools.most_winning": lambda *_: winning,
            steps + "solving.BUDGET": random.choice((1e-3, 0.5)),
            steps + "listing.FIRST_REACH": random.choice((0.01, 0.6, 1e9)),
            steps + "listing.ROUTES_PER_WORK": random.choice((10, 25_000)),
            steps + "listing.ROOMY": random.choice((0, 3, 1e9)),
            "bac.master.splits.strongest": lambda _, found, cutoff: random.choice(found),
            "bac.master.relaxation.PricingPolicy": random_pricing(random),
            "bac.master.relaxation.KEPT_COLUMNS": random.choice((1, 400)),
            "bac.master.relaxation.MOST_TOO_LONG": random.choice((0, 99)),
            "bac.master.engine.LOOSE_LIMIT": random.choice((0.9, 99)),
        }
    )


def check(seed, medium=False, method="bpc"):
    """Returns how often each step has gained."""
    random = Random(seed)
    if medium:
        instance = partition.medium_instance(seed)
        best = partition.optimum(instance)
    else:
        instance, found = exactness.case(seed)
        best = found and found[0]
    settings = {
        "master.neighbours": random.choice((1, 3, 8)),
        "master.first_labels": random.choice((0, 1, 2000)),
        "master.pool_size": random.choice((0, 10, 10**4)),
        "master.search_work": random.choice((0, 300, 1e6)),
        "master.columns_per_round": 100 if medium else random.choice((1, 100)),
    }
    solver = "gurobi" if seed % 3 == 0 and not medium else "scip"
    threads, repeatable = 1 + seed % 5 // 3, seed % 5 == 3
    options = Options(solver=solver, threads=threads, settings=settings, repeatable=repeatable)
    search = Search(instance, options)
    if search.presolved.obstacle:
        assert best is None, seed
        return Counter()
    if best is not None and seed % 2 and not medium:
        search.ledger.offer(exactness.other_plan(seed))
    with random_policies(random):
        (run.prove_by_tree if method == "bpc" else branch_and_cut.prove)(search, [])
    expected = math.inf if best is None else best
    assert "fell_back_to" not in search.journal.stats, seed
    assert search.ledger.cost == pytest.approx(expected, abs=1e-6), seed
    assert search.ledger.bound == pytest.approx(expected, rel=1e-7, abs=1e-9), seed
    return Counter(
        {step: tally["gains"] for step, tally in search.journal.stats.get("steps", {}).items()}
    )


if __name__ == "__main__":
    runs = [(seed, False) for seed in range(int(sys.argv[1]), int(sys.argv[2]))]
    runs += [(seed, True) for seed, _ in runs[::5]]
    runs = [(*run, method) for run in runs for method in ("bpc", "bac")]
    failures = 0
    for case in runs:
        try:
            check(*case)
        except Exception as error:
            failures += 1
            print(*case, repr(error), flush=True)
    print(f"{len(runs)} runs, {failures} failures")
    sys.exit(failures > 0)

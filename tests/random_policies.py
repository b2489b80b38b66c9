"""`bpc` and `bac` with every policy, and the scheduler's order, made random, against both oracles.

For a long run: python -m tests.random_policies FIRST_SEED END_SEED
"""

import math
import sys
from contextlib import ExitStack, contextmanager
from random import Random
from unittest import mock

import numpy as np
import pytest

from bac.master.duals import Duals
from bac.master.policy.pricing import PricingPolicy
from bac.master.policy.tightening import TighteningPolicy
from bac.master.relaxation import Policies
from bac.methods import branch_and_cut, branch_price_cut
from bac.methods.branch_price_cut.branching import depots, edges, fleet, totals
from bac.methods.branch_price_cut.node_policy import NodePolicy
from bac.methods.branch_price_cut.work import TreePolicies
from bac.pricing.stages import LAST_STAGE
from bac.search.options import Options
from bac.search.search import Search
from tests import exactness, partition


def random_policies(random):
    def chance(share):
        return random.random() < share

    class RandomNode(NodePolicy):
        def __init__(self, engine, node):
            super().__init__(engine, node)
            self.unsolved = self.split_on_arcs(None) if chance(0.3) else None
            node.hints.loose |= node.depth == 0 and chance(0.3)

        def split_unsolved(self):
            return self.unsolved

        def starts_from_arcs(self):
            return chance(0.3)

        def split_on_arcs(self, values):
            routes = random.randint(1, 4)
            splits = totals.AtMostVehicles(routes), totals.Total(self.space.route, routes)
            split = random.choice((*splits, depots.EachDepot(routes), depots.EachSet()))
            return split if self.node.depth < 3 and chance(0.3) else None

        def should_wait(self, *_):
            return chance(0.1)

        def split_before_cuts(self, pricing, values):
            if self.node.depth > 3 or not chance(0.3):
                return None
            decisions = self.node.decisions
            found = [totals.loose(decisions, values), depots.whole(decisions, values)]
            found += [*fleet.find(decisions, values, 3), *edges.find(decisions, values, 3)]
            return random.choice(found)

        def choose(self, pricing, splits):
            return random.choice(splits)

    class RandomTightening(TighteningPolicy):
        def search_work(self):
            return random.choice((0, 0, 300, 1e6))

        def reduction(self, *_):
            return chance(0.5) and (random.choice((30, 1e3, 1e9)), random.choice((0, 10, 10**4)))

        def cuts_to_try(self, *_):
            return chance(0.7), chance(0.6)

        def prices_again(self):
            return chance(0.2)

    class RandomPricing(PricingPolicy):
        def __init__(self, *arguments, experience=None):
            super().__init__(*arguments)

        def next_pricing(self):
            duals, below = self.master.duals, 0.0
            stage = LAST_STAGE if chance(0.5) else random.randrange(LAST_STAGE)
            if chance(0.3):  # of any sign
                noise = [random.gauss(0, 10 ** random.uniform(-2, 3)) for _ in duals.value]
                duals, below = Duals(duals.rows, duals.value + noise), -random.choice((0, 1, 100))
            return duals, stage, below, 20 if chance(0.05) else np.inf

        def recovers(self):
            return (chance(0.3) and super().recovers()) or not self._pricer.search.stopped()

        def is_enough(self, priced):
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

    return TreePolicies(RandomNode, Policies(RandomPricing, RandomTightening))


@contextmanager
def random_tasks(random, policies):
    """The design proofs get these policies and a random agenda. Any task may be next, after any step."""

    def any_set(agenda, prover):
        table, cutoff = agenda.search.ledger.table, agenda.search.ledger.cutoff()
        sets = [tuple(np.flatnonzero(flags).tolist()) for flags in table.sets]
        sets = [s for s in sets if table.open_sizes(s, cutoff) and s not in agenda.wakes_at]
        return random.choice([s for s in sets if agenda.owner.get(s, prover) is prover] or [None])

    replaced = {
        "bac.search.scheduler.Scheduler.choose": lambda _, ready: random.choice(ready),
        "bac.search.scheduler.SLICE": random.choice((0, 1e-3, 0.02)),
        "bac.methods.design_proofs.agenda.Agenda.most_urgent": any_set,
        "bac.methods.design_proofs.examination.would_win": lambda *_: random.random() < 0.5,
        "bac.methods.design_proofs.design_lp.DesignPricing": policies.master.pricing,
        "bac.methods.design_proofs.design_lp.DesignTightening": policies.master.tightening,
    }
    with ExitStack() as stack:
        for target, value in replaced.items():
            stack.enter_context(mock.patch(target, value))
        yield


def check(seed, medium=False, method="bpc"):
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
        "master.most_too_long": random.choice((0, 99)),
        "master.kept_columns": random.choice((1, 400)),
        "master.columns_per_round": 100 if medium else random.choice((1, 100)),
        "bpc.proofs_from": random.choice((0, 99)),
    }
    solver = "gurobi" if seed % 3 == 0 and not medium else "scip"
    threads, repeatable = 1 + seed % 5 // 3, seed % 5 == 3
    options = Options(solver, threads=threads, settings=settings, repeatable=repeatable)
    search = Search(instance, options)
    if search.presolved.obstacle:
        assert best is None, seed
        return
    if best is not None and seed % 2 and not medium:
        search.ledger.offer(exactness.other_plan(seed))
    with random_tasks(random, policies := random_policies(random)):
        if method == "bpc":
            branch_price_cut.prove(search, [], policies)
        else:
            branch_and_cut.prove(search, [])
    expected = math.inf if best is None else best
    assert "fell_back_to" not in search.journal.stats, seed
    assert search.ledger.cost == pytest.approx(expected, abs=1e-6), seed
    assert search.ledger.bound == pytest.approx(expected, rel=1e-7, abs=1e-9), seed


if __name__ == "__main__":
    runs = [(seed, False) for seed in range(int(sys.argv[1]), int(sys.argv[2]))]
    runs += [(seed, True) for seed, _ in runs[::5]]
    runs = [(*run, method) for run in runs for method in ("bpc", "bac")]
    failures = 0
    for run in runs:
        try:
            check(*run)
        except Exception as error:
            failures += 1
            print(*run, repr(error), flush=True)
    print(f"{len(runs)} runs, {failures} failures")
    sys.exit(failures > 0)

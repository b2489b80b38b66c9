"""Bounds for many sets of depots at once, at the price of one depot.

The depots are merged into one that is free and has no limits. It has the least handling costs and
service of any of them, and the least distance and duration to and from each station. Valid: a route from
any of them is a route of the merged depot, with the same loads, and no more length or cost.
So a fleet that is too small for that depot is too small for them, and their plans cost its bound or
more, besides their depots.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np

from bac.methods.design_proofs.examination import Examiner, Steps, would_win
from bac.problem.instance import Instance
from bac.problem.plan import Tour
from bac.problem.scale import Scale
from bac.search.designs import Design, overlap
from bac.search.facts import DesignBound, Listing, exclusion
from bac.search.options import Options
from bac.search.search import Search

ROUNDS = 2
"""Of column generation, for the cost."""


def merged(instance: Instance, depots: Sequence[int]) -> Instance:
    m, one = len(instance.depots), instance.part(depots[:1])

    def nearest(given: np.ndarray) -> np.ndarray:
        matrix = given[m - 1 :, m - 1 :].copy()
        matrix[0, 1:] = given[list(depots), m:].min(axis=0)
        matrix[1:, 0] = given[m:, list(depots)].min(axis=1)
        return matrix

    least = {
        key: min(getattr(instance.depots[depot], key) for depot in depots)
        for key in ("usable_cost", "broken_cost", "service")
    }
    free = {"fixed_cost": 0, "capacity": None, "max_routes": None}
    depot = one.depots[0].model_copy(update=least | free)
    durations = nearest(instance.travel) if instance.has_durations else None
    return replace(one, depots=(depot,), _matrix=nearest(instance.distances), _durations=durations)


class JointExamination:
    is_surveyed = False

    def __init__(self, examiner: Examiner, depots: tuple[int, ...]) -> None:
        self._search, self._depots = examiner.search, depots

    def steps(self) -> Steps:
        if not (relaxed := self._relaxed()).presolved.obstacle:
            examiner = Examiner(relaxed, Scale.of(relaxed.instance, relaxed.ledger.cost))
            abort = examiner.host.workspace.abort
            try:
                yield from self._rule_out_fleets(examiner)
                yield from self._bound_cost(examiner)
            finally:
                relaxed.budget.on_halt.remove(abort)  # which frees its labels

    def _rule_out_fleets(self, examiner: Examiner) -> Steps:
        """From the smallest up, until one will do."""
        search, lp = self._search, None
        while sizes := self._open_sizes():
            lp = examiner.fleet_lp(Design((0,), routes := min(sizes)), lp)
            for _ in lp.solve_roughly():
                yield
                if lp.fewer_routes() < routes:
                    return
            if not lp.is_closed():
                return
            search.ledger.add(exclusion(search.problem.designs.flags(self._depots), routes))

    def _bound_cost(self, examiner: Examiner) -> Steps:
        """Of the smallest fleet, unless a plan with it would win whatever it cost to run."""
        search = self._search
        if not (sizes := self._open_sizes()) or would_win(search, search.ledger.table.lowest()):
            return
        lp = examiner.cost_lp(Design((0,), routes := min(sizes)), None)
        for _ in takewhile(lambda _: lp.rounds < ROUNDS, lp.tighten()):
            yield
        running = lp.cost_bound().bound
        designs = search.problem.designs.only_at(self._depots)
        designs = designs.narrowed(vehicles=overlap(designs.vehicles, routes, routes))
        for count in designs.depots:
            part = designs.narrowed(depots=range(count, count + 1))
            bound = running + part.least_for_depots(search.problem.tariff)
            search.ledger.add(DesignBound(part, min(bound, search.ledger.cutoff())))
            if bound >= search.ledger.cutoff():
                break

    def _open_sizes(self) -> dict[int, float]:
        ledger = self._search.ledger
        return ledger.table.open_sizes(self._depots, ledger.cutoff(), some=True)

    def _relaxed(self) -> Search:
        """With the solve's budget and its best routes, and none of the user's restrictions."""
        search = self._search
        options = Options(threads=1, settings=search.options.settings)
        relaxed = Search(merged(search.instance, self._depots), options)
        relaxed.budget, relaxed.journal = search.budget, search.journal
        relaxed.ledger.on_progress = None  # its plans and bounds are not those of the solve
        if relaxed.presolved.obstacle:
            return relaxed
        shift, routes = len(search.instance.depots) - 1, search.board.routes.copy()
        plan = [
            Tour(0, t.vehicle, tuple(j - shift for j in t.stations)) for t in search.ledger.plan
        ]
        relaxed.ledger.offer(plan)
        routes[:, 0], routes[:, 2:] = 0, np.where(routes[:, 2:] < 0, -1, routes[:, 2:] - shift)
        relaxed.board.routes = routes
        problem = relaxed.problem
        relaxed.ledger.add(Listing(problem.table_of(problem.designs.allowed, math.inf)))
        return relaxed

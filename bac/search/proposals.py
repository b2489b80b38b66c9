"""Show LP points to the user's heuristics, and give their plans to the checker."""

import operator
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from bac.problem.checker import check
from bac.problem.plan import Plan, Tour, packed, to_routes
from bac.search.journal import PlanTally
from bac.search.search import Search
from cuts import Heuristic, Network, Point
from cuts.kit.point import Routes
from cuts.kit.separator import blaming
from cuts.kit.work import Step, count


class Proposals:
    """The heuristics of one task."""

    def __init__(self, search: Search, network: Network) -> None:
        self._search, self._network, self._made = search, network, dict[str, Heuristic]()
        self._kinds = search.options.chosen_heuristics

    def __bool__(self) -> bool:
        return bool(self._kinds)

    def ask(self, values: np.ndarray, routes: Routes = tuple) -> None:
        """Call each heuristic at the point with these values."""
        search = self._search
        for kind in self._kinds:
            tally = search.journal.plan_tally.setdefault(kind.name, PlanTally())
            count(Step.FAMILY)
            with search.problem.plugin_lock, search.journal.timing("plug-in heuristics"):
                tally.calls, start = tally.calls + 1, time.perf_counter()
                point = Point.padded(self._network, values, search.options.flow, routes)
                for plan in self._plans(kind, point):
                    self._judge(kind.name, plan, tally)
                    if search.stopped():
                        break
                tally.seconds += time.perf_counter() - start

    def _plans(self, kind: type[Heuristic], point: Point) -> Iterator[object]:
        with blaming(f"heuristic {kind.name!r}"):
            if kind.name not in self._made:
                self._made[kind.name] = kind()
            yield from self._made[kind.name].propose(self._network, point)

    def _judge(self, name: str, proposed: object, tally: PlanTally) -> None:
        ledger, plan = self._search.ledger, _as_plan(self._network, proposed)
        before = ledger.cost
        if plan is not None and ledger.offer(plan):
            tally.taken += 1
            tally.improved += ledger.cost < before
            return
        tally.refused += 1
        if tally.refused == 1:
            self._search.journal.say(
                f"A plan of the heuristic {name!r} is refused: {self._why(plan)}"
            )

    def _why(self, plan: Plan | None) -> str:
        if plan is None:
            return "it is not a list of (depot, vehicle type, stations), in the network's numbers"
        instance = self._search.instance
        problem = self._search.problem
        verdict = check(instance, to_routes(instance, packed(instance, plan, problem.sizes.start)))
        fault = verdict.faults[0] if verdict.faults else problem.fault(verdict)
        return fault or "it needs vehicles that the design does not have"


def _as_plan(network: Network, proposed: Any) -> Plan | None:
    number = operator.index
    try:
        plan = [Tour(number(m), number(k), tuple(map(number, stops))) for m, k, stops in proposed]
    except (TypeError, ValueError):
        return None
    known = all(
        tour.depot in network.depots
        and tour.vehicle in network.types
        and all(station in network.stations for station in tour.stations)
        for tour in plan
    )
    return plan if known else None

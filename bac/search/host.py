"""A task's search as plug-ins see it: its pricer, cutoff and designs, and a watch on their output."""

from __future__ import annotations

import operator
import time
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from bac import tolerances
from bac.pricing.pricer import Pricer, PricerByDepot
from bac.pricing.workspace import Workspace
from bac.problem.checker import check
from bac.problem.plan import Plan, Tour, packed, to_routes
from bac.problem.points import PlanTable, plan_point
from bac.problem.tariff import Scale
from bac.problem.walk import Walk
from bac.search.journal import PlanTally
from bac.search.search import Search
from bac.solvers.highs import LinearProgram
from cuts import Cut, Heuristic, Network, Point
from cuts.kit.inequality import Rank1
from cuts.kit.point import Routes
from cuts.kit.registry import BUILT_IN
from cuts.kit.separator import InvalidCutError, Separator, Tally, blaming, removes
from cuts.kit.work import Step, count

CORNERS_PER_ROUND, ROUNDS = 40, 30
MOVES = 4000
"""So many are spent in seeking a plan that one cut removes."""
FIRST_CUTS = 100
"""These are all screened. Later ones ever more seldom, so that it takes little of a long solve."""


def hull_slope(
    corners: np.ndarray, height: np.ndarray, here: np.ndarray, steepest: float
) -> np.ndarray:
    """The duals of the lowest mixture of corners at `here`. Straying from there costs `steepest`."""
    lp, size, height = LinearProgram(), len(here), height - height.min()
    lp.add_rows(csr_array((size + 1, 0)), np.append(here, 1), np.append(here, 1))
    stray = np.eye(size, size + 1)
    lp.add_columns(csr_array(np.vstack([stray, -stray])), np.full(2 * size, steepest), np.inf)
    reduced, duals = height + steepest * np.abs(corners - here).sum(axis=1), np.zeros(size + 1)
    for _ in range(ROUNDS):
        new = np.argsort(reduced)[:CORNERS_PER_ROUND]
        columns = np.column_stack([corners[new], np.ones(len(new))])
        lp.add_columns(csr_array(columns), height[new], np.inf)
        if lp.solve(np.inf) is None:
            break
        duals = lp.dual()
        reduced = height - corners @ duals[:-1] - duals[-1]
        if reduced.min() > -tolerances.MIP:
            break
    return duals[:-1]


class Host:
    hull_slope = staticmethod(hull_slope)

    def __init__(self, search: Search, scale: Scale) -> None:
        self.search, self.scale, self.money = search, scale, scale.money
        self.network = replace(search.presolved.network, host=self)
        self.tariff = scale.tariff(self.network)
        self.depot_cost = self.tariff.depot
        self._plugins = [f.name for f in search.options.families if f not in BUILT_IN]
        self._refutation = Refutation(search, self.money)
        self.proposals = Proposals(search, self.network)
        self._best: tuple[object, np.ndarray] = None, np.zeros(0)  # an incumbent, and its point

    def separator(
        self, chosen: Collection[str], tally: dict[str, Tally] | None = None, loads: bool = False
    ) -> Separator:
        """Make a separator. Its counts go to the solve's statistics, unless it has a tally of its own.

        The families that need the bikes on the arcs are left out, unless the LP can have `loads`.
        """
        search, options = self.search, self.search.options
        families = [family for family in options.families if loads or not family.needs_loads]
        made = Separator(
            self.network,
            families,
            chosen,
            options.flow,
            search.journal.tally if tally is None else tally,
            search.problem.plugin_lock if self._plugins else None,
        )
        made.timing = partial(search.journal.timing, "cut families")
        made.stop, made.watch = search.stopped, self._watch
        running = [family.name for family in made.families]
        for name in (family.name for family in families if family not in BUILT_IN):
            if name in chosen and name not in running:
                idle = f"The plug-in {name!r} does not run, since its `applies` is false"
                search.journal.say_once(idle)
        if search.ledger.plan and self._plugins:  # one that cannot run fails now, needed or not
            # This is on the clock, since a family may keep what it computes in its first call.
            made.try_out(self._best_point(), self._plugins)
        return made

    def try_heuristics(self) -> None:
        """Call the heuristics at the best plan, so that one that cannot run fails now, needed or not."""
        if self.search.ledger.plan:
            self.proposals.ask(self._best_point())

    @cached_property
    def workspace(self) -> Workspace:
        made = Workspace(self.search.crew)
        self.search.budget.on_halt.append(made.abort)
        if self.search.budget.halted:
            made.abort()
        return made

    @cached_property
    def pricer(self) -> PricerByDepot:
        presolved = self.search.presolved
        pricer = Pricer(self.tariff, presolved, self.workspace)
        return PricerByDepot(pricer, presolved, self.search.options.tuning)

    def cutoff(self) -> float:
        return self.search.ledger.cutoff() * self.money

    def stopped(self) -> bool:
        """Say whether the search has stopped, or a far cheaper plan calls for a finer scale."""
        return self.search.stopped() or not self.scale.suits(self.search.ledger.target)

    def open_designs(self) -> tuple[np.ndarray, np.ndarray] | None:
        doubts = self.search.ledger.in_doubt()
        if any(len(doubt.designs.free) for doubt in doubts):
            return None
        corners = [
            (*designs.opened, routes, self.money * bound)
            for designs, bound, _ in doubts
            for routes in {designs.vehicles.start, designs.vehicles.stop - 1}
        ]
        table = np.array(corners).reshape(-1, self.network.depot_count + 2)
        return table[:, :-1], table[:, -1]

    def _watch(self, family: str, cut: Cut) -> None:
        """Hold a cut against the best plan and the debug plan. A plug-in's is screened too."""
        if isinstance(cut, Rank1):
            return  # it is valid by its form, and `audit` holds its row to the debug plan
        search, known = self.search, self.search.ledger.known
        if known and self._removes_known(family, cut):
            known.lost(f"a cut of the family {family!r}, {self.network.written(cut)},")
        suspect = family in self._plugins and family not in search.options.constraints
        if search.ledger.plan and (
            removes(cut, self._best_point()) or (suspect and self._refutation.refutes(cut))
        ):
            raise InvalidCutError(
                f"cut family {family!r} is not valid: {self.network.written(cut)} removes a checked plan"
            )

    def _removes_known(self, family: str, cut: Cut) -> bool:
        """Say whether it removes the debug plan under any valid loading. A constraint allows the least."""
        lost = self._known.removed(cut)
        return lost is not None and not (
            any(lost.spare) and family in self.search.options.constraints
        )

    @cached_property
    def _known(self) -> PlanTable:
        known = self.search.ledger.known
        assert known
        return PlanTable(known.instance, self.network, [known.plan], [known.cost], self.money)

    def _best_point(self) -> np.ndarray:
        ledger = self.search.ledger
        if self._best[0] is not ledger.incumbent:
            point = plan_point(self.network, ledger.plan, ledger.cost * self.money)
            self._best = ledger.incumbent, point.values
        return self._best[1]


class Refutation:
    def __init__(self, search: Search, money: float) -> None:
        self._search, self._money = search, money
        self._seen: set[int] = set()

    @cached_property
    def _walk(self) -> Walk:
        return Walk(self._search.instance, self._search.presolved)

    def refutes(self, cut: Cut) -> bool:
        """Seek a checked plan that the cut removes. False shows nothing."""
        search, seen = self._search, len(self._seen)
        self._seen.add(hash(cut.key))
        if len(self._seen) == seen or seen % (1 + seen // FIRST_CUTS) or search.stopped():
            return False
        with search.screening():
            return self._finds_plan(cut, seen)

    def _finds_plan(self, cut: Cut, seed: int) -> bool:
        search = self._search
        plan = self._walk.against(search.ledger.plan, cut, self._money, MOVES, seed)
        if (
            not removes(cut, self._values(plan, 0.0))
            and self._walk.network.cost_index not in cut.index
        ):
            return False
        plan = packed(search.instance, plan, search.problem.sizes.start)
        costs = check(search.instance, to_routes(search.instance, plan)).costs
        if costs is None or search.problem.restrictions.fault(plan):
            return False
        return bool(removes(cut, self._values(plan, costs.total)))

    def _values(self, plan: Plan, cost: float) -> np.ndarray:
        return plan_point(self._walk.network, plan, cost * self._money).values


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

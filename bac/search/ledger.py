"""What a solve knows: its best plan, its bound, and the designs that are in doubt, all in money."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np

from bac import tolerances
from bac.errors import InternalError
from bac.options import Options
from bac.problem.checker import Verdict, check
from bac.problem.instance import Instance
from bac.problem.plan import Plan, packed, to_routes, vehicles_by_source
from bac.problem.points import plan_point
from bac.problem.presolve import Presolved
from bac.problem.tariff import Scale
from bac.search.designs import Doubt
from bac.search.problem import Problem
from cuts.kit.work import Step, count


class Incumbent(NamedTuple):
    cost: float = math.inf
    plan: Plan = ()  # with days, there is only the verdict
    verdict: Verdict | None = None


class Ledger:
    """Plans and bounds only ever improve. Its fields are replaced and never changed, so a copy is cheap.

    A plan above the user's upper bound is kept, for the heuristic to work from, but never shown.
    """

    def __init__(self, problem: Problem, options: Options) -> None:
        self._problem, self._gap = problem, options.gap
        self.upper_bound = math.inf if options.upper_bound is None else options.upper_bound
        self.incumbent = Incumbent()
        self.bound = 0.0  # costs are not negative
        self.doubts: Sequence[Doubt] | None = None  # they hold every plan that beats the cutoff
        self.ruled_out = math.inf  # no other design has a plan under this cost
        self.resumed: Sequence[Doubt] = ()  # those of an earlier solve, from which a tree starts
        self.known: KnownPlan | None = None  # no bound may pass its cost
        self.on_progress: Callable[[], None] | None = None

    def snapshot(self) -> Self:
        """A copy, for one task to read and add to."""
        snapshot = copy.copy(self)
        snapshot.on_progress = None
        return snapshot

    def merge(self, snapshot: Ledger) -> None:
        """Take in what a task has added to its snapshot."""
        if snapshot.cost < self.cost or snapshot.bound > self.bound:
            self.incumbent = snapshot.incumbent if snapshot.cost < self.cost else self.incumbent
            self.bound = max(self.bound, snapshot.bound)
            self._progressed()

    @property
    def cost(self) -> float:
        return self.incumbent.cost

    @property
    def plan(self) -> Plan:
        return self.incumbent.plan

    @property
    def target(self) -> float:
        """About the most that a plan of interest costs. It sets the unit of money."""
        return min(self.cost, self.upper_bound or math.inf)

    @property
    def has_answer(self) -> bool:
        return self.cost < math.inf and self.cost <= self.upper_bound * (1 + tolerances.COST)

    def cutoff(self) -> float:
        """Give the cost from which plans are of no interest."""
        cost, beyond = self.cost, (self.upper_bound or math.inf) * (1 + tolerances.HEADROOM)
        if cost == math.inf:
            return beyond
        gap = self._gap * (1 - tolerances.COST) if self.has_answer else 0
        return min(cost * (1 - max(gap, tolerances.COST)), cost - 0.9 * self._step(cost), beyond)

    def is_finished(self) -> bool:
        """Whether the wanted gap is reached, or there is proof that no plan exists."""
        beyond = self.upper_bound * (1 + tolerances.OPTIMAL_GAP)
        return self.bound >= self.cutoff() or self.bound > beyond

    def offer(self, plan: Plan) -> bool:
        """Keep the plan if it is the best so far. Returns whether it is feasible, restrictions and all."""
        problem, instance = self._problem, self._problem.instance
        plan = packed(instance, plan, problem.sizes.start)
        verdict = check(instance, to_routes(instance, plan))
        count(Step.CHECK, len(instance.stations))
        if verdict.costs is None or not problem.limits.admit(vehicles_by_source(instance, plan)):
            return False
        if problem.is_restricted and problem.restrictions.fault(plan):
            return False
        self.keep(verdict, plan)
        return True

    def keep(self, verdict: Verdict, plan: Plan = ()) -> bool:
        """Keep the checker's verdict if it is on a new best plan, and say whether it is."""
        if better := verdict.cost < self.cost:
            self.incumbent = Incumbent(verdict.cost, tuple(plan), verdict)
            self._progressed()
        return better

    def trusted(self, bound: float, scale: Scale) -> float:
        """A solver's bound, less the error that it may have at its scale, and at most the cutoff.

        Only at a scale that suits the best plan is that error too small to matter to a proof.
        """
        if bound >= self.cutoff() and scale.suits(self.target):
            return self.cutoff()
        return min(bound, self.cutoff()) - scale.error

    def prove(self, bound: float, scale: Scale | None = None) -> None:
        """Record that no plan below the cutoff costs less. A solver's bound comes with its scale."""
        bound = self.trusted(bound, scale) if scale else min(bound, self.cutoff())
        if 0 < bound < math.inf and (step := self._step(bound)):
            bound = max(bound, step * math.ceil(bound / step - 0.05))
        if self.known and bound > self.known.cost * (1 + tolerances.OPTIMAL_GAP):
            self.known.lost(f"the bound {bound:.10g}")
        if bound > self.bound:
            self.bound = bound
            self._progressed()

    def resume(self, doubts: Sequence[Doubt]) -> None:
        """Take over an earlier solve's doubts. Each plan must lie in one, and cost at least its bound."""
        self.doubts = self.resumed = doubts
        self.prove(min(doubt.bound for doubt in doubts))

    def doubted_below(self) -> float:
        """Give the cost under which every plan has a design that is in doubt."""
        return max(self.bound, min(self.cutoff(), self.ruled_out))

    def in_doubt(self) -> list[Doubt]:
        """List the designs that may still beat the cutoff. Without a tree, that is all of them."""
        if self.is_finished():
            return []
        problem, cutoff = self._problem, self.cutoff()
        doubts = self.doubts
        if doubts is None:
            doubts = [Doubt(problem.all_designs(cutoff), self.bound)]
        return [d._replace(bound=max(d.bound, self.bound)) for d in doubts if d.bound < cutoff]

    def _step(self, cost: float) -> float:
        """Give the spacing of plan costs, if it is well above the solvers' errors."""
        step = 0.0 if self._problem.instance.days else self._problem.presolved.cost_step
        return step if step > 100 * tolerances.CONTRADICTION * cost else 0.0

    def _progressed(self) -> None:
        if self.bound > self.cost * (1 + tolerances.CONTRADICTION):
            raise InternalError(f"a plan costs {self.cost}, below the proven bound {self.bound}")
        if self.on_progress:
            self.on_progress()


class KnownPlan:
    def __init__(self, instance: Instance, plan: Plan, cost: float, presolved: Presolved) -> None:
        self.instance, self.plan, self.cost = instance, plan, cost
        self.network = presolved.network
        self.point = plan_point(self.network, plan)
        if presolved.obstacle:
            self.lost(f"presolve ({presolved.obstacle})")
        for tour in plan:
            arcs = tuple(np.transpose(tour.arcs))
            fits = presolved.span[arcs].max() <= instance.vehicles[tour.vehicle].capacity
            if not (fits and presolved.arcs_from(tour.depot)[arcs].all()):
                self.lost("presolve's removal of arcs")
        if len(plan) < presolved.min_routes or self.point.y.sum() < presolved.min_depots:
            self.lost("presolve's least number of routes or depots")

    def lost(self, cause: str) -> None:
        raise InternalError(f"{cause} removes the debug plan, which is feasible")

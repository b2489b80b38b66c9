"""The one-day plans found so far, and the plans for all days that they make."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bac.days.evidence import Needs
from bac.errors import InternalError
from bac.problem.checker import check
from bac.problem.plan import Based, Route, by_day, to_plan, vehicles_by_source
from bac.search.designs import Designs
from bac.search.search import Search


class DayPlan(NamedTuple):
    routes: Sequence[Route]
    uses: np.ndarray  # [depot, type]
    cost: float  # of running it


class Plans:
    def __init__(self, search: Search, needs: Needs) -> None:
        self._search, self._needs = search, needs
        self._by_day: list[dict[bytes, DayPlan]] = [{} for _ in needs.days]
        self.best: list[DayPlan] = []  # those of the incumbent
        if search.ledger.incumbent.verdict:
            days = by_day(search.instance, search.ledger.incumbent.verdict.routes)
            self.best = [self.add(number, routes) for number, (*_, routes) in enumerate(days)]

    def add(self, day: int, routes: Sequence[Route]) -> DayPlan:
        instance = self._needs.days[day]
        if (costs := check(instance, routes).costs) is None:
            raise InternalError(f"the checker refuses a one-day plan: {routes}")
        plan = DayPlan(
            routes, vehicles_by_source(instance, to_plan(instance, routes)), costs.running
        )
        known = self._by_day[day].setdefault(plan.uses.tobytes(), plan)
        self._by_day[day][plan.uses.tobytes()] = min(known, plan, key=lambda plan: plan.cost)
        return plan

    def cheapest(self, day: int, designs: Designs) -> DayPlan | None:
        """Find the day's cheapest plan within the upper limits of these designs."""
        forced = [depot for when, depot in designs.forced if when == day]
        for plan in sorted(self._by_day[day].values(), key=lambda plan: plan.cost):
            fits = (plan.uses <= designs.high).all() and (
                plan.uses.sum(axis=0) <= designs.most
            ).all()
            if fits and plan.uses[forced].any(axis=1).all():
                return plan
        return None

    def offer(self, plans: Sequence[DayPlan | None], kept: np.ndarray | int = 0) -> None:
        """Keep one for each day, with the fleet that runs them, if that makes a better plan.

        A fleet that is smaller than the user wants gets the `kept` vehicles too, and then the cheapest.
        """
        search, needs, found = self._search, self._needs, [plan for plan in plans if plan]
        if len(found) < len(plans) or self.idle(found):
            return
        based = self.fleet(found)
        if based.sum() < needs.sizes.start:
            based = self._filled(np.maximum(based, kept))
        cost = self._cost_of(based) + needs.weight @ [plan.cost for plan in found]
        if int(based.sum()) in needs.sizes and cost < search.ledger.cost:
            routes = [
                route.model_copy(update={"day": day.id})
                for day, plan in zip(search.instance.days, found)
                for route in plan.routes
            ]
            depots, vehicles = search.instance.depots, search.instance.vehicles
            fleet = [
                Based(depot=depots[m].id, vehicle=vehicles[k].id, count=int(count))
                for (m, k), count in np.ndenumerate(based)
                if count
            ]
            if search.ledger.keep(check(search.instance, routes, fleet)):
                self.best = found

    def fleet(self, plans: Sequence[DayPlan]) -> np.ndarray:
        return np.max([self._needs.owned, *(plan.uses for plan in plans)], axis=0)

    def fixed_cost(self, plans: Sequence[DayPlan]) -> float:
        return self._cost_of(self.fleet(plans))

    def _filled(self, fleet: np.ndarray) -> np.ndarray:
        """Add the cheapest vehicles that its depots have room for, up to the fewest that are wanted."""
        needs, fleet = self._needs, fleet.copy()
        limits = needs.everything
        for _ in range(needs.sizes.start - fleet.sum()):
            has_room = fleet.any(axis=1) & (fleet.sum(axis=1) < limits.room)
            fits = has_room[:, None] & (fleet < limits.high) & (fleet.sum(axis=0) < limits.most)
            if not fits.any():
                break
            fleet.flat[np.where(fits, needs.tariff.vehicle, np.inf).argmin()] += 1
        return fleet

    def _cost_of(self, fleet: np.ndarray) -> float:
        needs = self._needs
        return float(
            fleet.any(axis=1) @ needs.tariff.depot + fleet.sum(axis=0) @ needs.tariff.vehicle
        )

    def idle(self, plans: Sequence[DayPlan]) -> list[int]:
        """The depots that the user has opened, and that run no route on any day."""
        return [m for m in self._needs.must_run if not any(plan.uses[m].any() for plan in plans)]

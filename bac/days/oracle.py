"""One-day solves, as tasks. Their bounds go to the evidence, and their routes make plans for all days."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from bac import tolerances
from bac.days.evidence import DayBound, Evidence, Needs, Question
from bac.errors import InternalError
from bac.options import Options
from bac.problem.checker import check
from bac.problem.plan import Based, Route, by_day, to_plan, vehicles_by_source
from bac.run import run
from bac.search.budget import Stop, StopReason
from bac.search.designs import Designs
from bac.search.journal import PlanTally
from bac.search.scheduler import Scheduler, Task
from bac.search.search import Search
from bac.search.tree import Node
from cuts.kit.separator import Tally
from cuts.kit.work import charged_to

Counts = TypeVar("Counts", Tally, PlanTally)
ENGINES = {"lp_solver", "mip_solver"}
PATIENCE = 10.0
"""The heuristic's patience in a one-day solve."""
LAST_WORK = 0.1
"""Solves side by side share what is left of a work limit, until each part would be less than this."""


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


class Request(NamedTuple):
    """A question, and how far to go with it."""

    question: Question
    gap: float = 0.0
    upper_bound: float = np.inf  # a bound of this much is enough
    effort: float = 1.0  # times the usual work
    threads: int = 1
    node_limit: int | None = None
    guess: bool = False  # by the heuristic alone


class Oracle:
    """What has been asked and answered. It changes only in the scheduler's turns."""

    def __init__(self, search: Search, needs: Needs, method: str) -> None:
        self.search, self.needs, self.method = search, needs, method
        self.settings = search.options.tuning
        self.evidence, self.plans = Evidence(needs), Plans(search, needs)
        self.asked, self.timed_out = Counter[tuple](), Counter[tuple]()  # by a question's key
        self.running = Counter[tuple]()
        self.spent: set[tuple] = set()  # more time would not improve these answers
        self.gave_up = Stop(StopReason.PRECISION, "the solvers' tolerances leave a gap")  # why not
        self.failures = needs.load / (1 + needs.load.max()) + needs.vehicles - needs.vehicles.max()
        search.journal.stats["one_day_solves"] = 0

    def hardest_first(self) -> list[int]:
        """The days, by how often a design has failed them, and then by their loads."""
        return np.argsort(-self.failures, kind="stable").tolist()

    def ask(self, requests: Sequence[Request]) -> list[DayPlan]:
        """Solve all of these, until the search stops, and return the plans found."""
        solves = [OneDaySolve(self, request) for request in requests]
        Scheduler(self.search, min(len(solves), self.search.options.thread_count)).run(solves)
        return [solve.plan for solve in solves if solve.plan]

    def options(self, request: Request) -> Options:
        question, outer, budget = request.question, self.search.options, self.search.budget
        work = self.settings.days_work * (10 + len(self.needs.instance.stations)) * request.effort
        work *= 3 ** min(self.timed_out[question.key], 30)
        part = max(LAST_WORK, budget.work.left * request.threads / outer.thread_count)
        patience = ("heuristic.first_patience", "heuristic.patience_alone")
        return outer.changed(
            time_limit=budget.seconds_left(),
            work_limit=min(work, part, budget.work.left),
            gap=request.gap,
            threads=request.threads,
            node_limit=request.node_limit,
            upper_bound=max(0.0, request.upper_bound - question.prepaid),
            open_depots=tuple(self.needs.instance.depots[depot].id for depot in question.forced),
            closed_depots=(),
            vehicles=None,
            settings=dict.fromkeys(patience, PATIENCE) | dict(outer.settings),
            fleet_limits=question.fleet_limits(),
        )

    def record(self, request: Request, one: Search) -> DayPlan | None:
        question, verdict = request.question, one.ledger.incumbent.verdict
        if not question.leads and not verdict:
            self.failures[question.day] += 1
        if not (request.guess or one.ledger.is_finished() or request.node_limit):
            if one.budget.work.left == 0 or one.budget.seconds_left() == 0:
                self.timed_out[question.key] += 1
            else:
                self.spent.add(question.key)
                self.gave_up = one.journal.stop or self.gave_up
        if one.ledger.bound == np.inf and question.key in self._whole_days(question.day):
            day = self.search.instance.days[question.day]
            why = one.journal.stats.get("reason", "no routes serve it")
            self.search.journal.stats.setdefault("reason", f"on day {day.id!r}, {why}")
        self._count(one)
        return self.plans.add(question.day, verdict.routes) if verdict else None

    def _whole_days(self, day: int) -> list[tuple]:
        needs = self.needs
        return [Question(needs, day, needs.everything, leads).key for leads in (False, True)]

    def _count(self, one: Search) -> None:
        total, part = self.search.journal, one.journal
        total.stats["one_day_solves"] += 1
        total.solver = part.solver or total.solver
        total.stats |= {key: part.stats[key] for key in part.stats.keys() & ENGINES}
        for activity, spent in part.seconds.items():
            total.seconds[activity] = total.seconds.get(activity, 0) + spent
        _add_up(total.tally, part.tally)
        _add_up(total.plan_tally, part.plan_tally)


def _add_up(total: dict[str, Counts], part: dict[str, Counts]) -> None:
    for name, tally in part.items():
        before = vars(total.get(name, type(tally)()))
        total[name] = type(tally)(**{k: v + before[k] for k, v in vars(tally).items()})


class OneDaySolve(Task):
    """A task whose one step is a whole search, with a scheduler of its own for its threads."""

    def __init__(self, oracle: Oracle, request: Request, node: Node | None = None) -> None:
        """Prepare the solve. Its work counts for the node that has asked."""
        super().__init__(oracle.search)
        self._node = node
        self._oracle, self._request, self._question = oracle, request, request.question
        self._method = "heuristic" if request.guess else oracle.method
        self.plan: DayPlan | None = None
        oracle.asked[self._question.key] += self._method != "heuristic"
        oracle.running[self._question.key] += 1

    def begin(self) -> None:
        oracle, question, budget = self._oracle, self._question, self.search.budget
        self._one = Search(question.instance(), oracle.options(self._request), outer=budget.work)
        self._known = oracle.plans.cheapest(question.day, question.designs)
        budget.on_halt.append(self._one.budget.halt)

    def step(self) -> bool:
        one, ledger = self._one, self._one.ledger
        with charged_to(one.budget.work):
            if self._known:
                ledger.offer(to_plan(one.instance, self._known.routes))
            if not self.search.budget.halted:
                run(one, self._method)
        proven = ledger.bound >= ledger.cost * (1 - 2 * tolerances.COST)
        self._bound = DayBound(self._question, ledger.cost if proven else ledger.bound)
        self.is_done = True
        return False

    def end(self) -> None:
        self._oracle.running[self._question.key] -= 1
        self._oracle.evidence.add(self._bound)
        if self._node:
            self._node.own_work += self._one.budget.work.total
        self.plan = self._oracle.record(self._request, self._one)

"""Which design to work on next, and how. The families that price routes share one prover.

A set of depots is examined in three parts. An LP for the fleet rules out the sizes that are too
small. If the smallest size left would be a clear gain, cuts go on in that LP. Then an LP for the
cost bounds each size, narrows its arcs, and lists its routes if they are few.
"""

from __future__ import annotations

import math
from collections.abc import Generator
from threading import Lock

import numpy as np

from cuts.kit.designs import Design, Designs, Table
from cuts.kit.generation import WORK_A_SECOND, Generation, Hints, Settings
from cuts.kit.host import Routes
from cuts.kit.relaxation import Relaxation
from cuts.kit.route_lp import Objective
from cuts.network import Network
from cuts.point import Point
from cuts.separator import TailingOff

Steps = Generator[float, None, None]
FIRST_EFFORT = 1.0
"""Seconds. A set's turn comes by its effort so far, plus this, over the square of its gap."""
SLICE = 0.05
TURN, LONG_TURN = 0.02, 0.3
RETRY = 0.6
"""A design is taken up again once a better plan has cut its gap to this share."""


class Prover:
    def __init__(self, network: Network, settings: Settings) -> None:
        self.network, self.host, self.settings = network, network.host, settings
        self.designs, self._lock = Designs(network), Lock()
        self._tasks: dict[int, Steps] = {}  # by the number of a set of depots
        self._effort = np.zeros(0)  # likewise
        self._wakes_at = np.zeros(0)  # the cutoff below which there is more to try
        self._busy: set[int] = set()
        self._hints = {False: Hints(), True: Hints()}  # for the fleet, and for the cost
        self._listed_at, self._credit = math.inf, 0.0
        self._point: Point | None = None

    def advance(self, point: Point) -> None:
        """Take a turn for this point, unless another family has asked already."""
        if point is self._point:
            return
        self._point = point
        with self._lock:
            self._list()
            if not self.designs.complete:
                self.designs.include((point.y > 1e-6)[None])
        table = self.designs.open()
        clear_gain = len(table.bound) and self._saves(table.design(int(table.bound.argmin())))
        self._credit = min(self._credit, 0) + (LONG_TURN if clear_gain else TURN)
        while self._credit > 0 and (seconds := self.work()):
            self._credit -= seconds

    def work(self) -> float:
        """A slice of work on the most pressing set of depots. Returns its seconds: 0 if none waits."""
        with self._lock:
            self._list()
            group = self._most_pressing()
            if group is None or self.host.stopped():
                return 0.0
            self._busy.add(group)
            task = self._tasks.setdefault(group, self._examine(group))
        spent = 1e-4
        for seconds in task:
            spent += seconds
            if spent >= SLICE or self.host.stopped():
                break
        with self._lock:
            self._effort[group] += spent
            self._busy.remove(group)
            if task.gi_frame is None or not len(self._open(group).routes):  # type: ignore[attr-defined]
                del self._tasks[group]
        return spent

    def _list(self) -> None:
        designs, cutoff = self.designs, self.host.cutoff()
        if not designs.complete and (cutoff < 0.99 * self._listed_at or not designs.groups):
            self._listed_at = cutoff
            designs.include_all()
            designs.include(np.ones((1, self.network.depot_count), bool))

    def _most_pressing(self) -> int | None:
        table, cutoff = self.designs.open(), self.host.cutoff()
        if (new := len(self.designs.groups) - len(self._effort)) > 0:
            self._effort = np.pad(self._effort, (0, new))
            self._wakes_at = np.pad(self._wakes_at, (0, new), constant_values=np.inf)
        gap = np.minimum(cutoff - table.bound, 1e4)
        urgency = gap**2 / (FIRST_EFFORT + self._effort[table.group])
        urgency[np.isin(table.group, list(self._tasks))] *= 4  # its duals will help the next
        urgency[cutoff > self._wakes_at[table.group]] = -1
        urgency[np.isin(table.group, list(self._busy))] = -1
        return int(table.group[urgency.argmax()]) if urgency.max(initial=-1) >= 0 else None

    def _open(self, group: int) -> Table:
        table = self.designs.open()
        return table.where(table.group == group)

    def _examine(self, group: int) -> Steps:
        fleets = yield from self._rule_out_fleets(group)
        tasks: dict[int, Steps] = {}
        done: set[int] = set()
        while len((table := self._open(group)).routes):
            waiting = table.where(~np.isin(table.routes, list(done)))
            if not len(waiting.routes):
                lowest, cutoff = table.bound.min(), min(self.host.cutoff(), 1e30)
                self._wakes_at[group] = lowest + RETRY * (cutoff - lowest)
                return
            design = waiting.design(int(waiting.bound.argmin()))
            fleet = fleets.get(design.routes)
            task = tasks.setdefault(design.routes, self._settle(design, fleet))
            if (seconds := next(task, None)) is None:
                done.add(design.routes)
            yield seconds or 0.0

    def _rule_out_fleets(self, group: int) -> Generator[float, None, dict[int, Generation]]:
        """From the largest open size down. Returns the LP of each size that it could not rule out."""
        fleets: dict[int, Generation] = {}
        most = self.network.vehicle_count
        while len((table := self._open(group)).routes):
            depots, best = table.design(0).depots, self.host.best()[1]
            if len(best.depot) and set(best.depot.tolist()) <= set(depots):
                most = min(most, len(best.depot) - 1)
            if not (sizes := table.routes[table.routes <= most]).size:
                break
            generation = self._generation(Design(depots, int(sizes.max())), False, [])
            yield from self._tighten(generation, subsets=False)
            if generation.over():
                break
            most = math.ceil(generation.lp.weight.sum() - 1e-6)
            most = min(most, generation.routes)
            fleets[generation.routes] = generation
            most -= 1
        return fleets

    def _settle(self, design: Design, fleet: Generation | None) -> Steps:
        start = []
        if fleet:
            for seconds in self._tighten(fleet, subsets=True) if self._saves(design) else ():
                yield seconds
                if not self._saves(design):
                    break
            start = [fleet.lp.columns.routes]
        if self.host.cutoff() < math.inf:
            yield from self._tighten(self._generation(design, True, start), subsets=True)

    def _saves(self, design: Design) -> bool:
        """Whether a plan of the design would win even with routes half as dear again as the best's."""
        (cost, best), floors = self.host.best(), self.host.floors
        fixed = floors.depot[np.unique(best.depot)].sum() + floors.vehicle * len(best.depot)
        running = cost - fixed - floors.visit.sum()
        own = floors.depot[list(design.depots)].sum() + floors.vehicle * design.routes
        return cost == math.inf or own + running / 2 < fixed

    def _generation(self, design: Design, for_cost: bool, start: list[Routes]) -> Generation:
        hints, settings, best = self._hints[for_cost], self.settings, self.host.best()[1]
        by_length = settings.by_length * (0 < self.network.max_length < np.inf)
        by_length *= len(self.network.stations) >= 8 * design.routes
        objective = Objective(self.network, design, None if for_cost else by_length)
        own = np.isin(best.depot, design.depots)
        start = [*start, Routes(best.depot[own], best.table[own])]
        return Generation(Relaxation(objective, self.designs, self._lock), settings, hints, start)

    def _tighten(self, generation: Generation, subsets: bool) -> Steps:
        """Rounds of cuts while they pay. With `subsets`, also narrow the routes and search them."""
        relaxation, objective = generation.relaxation, generation.objective
        tailing = TailingOff(self.settings.least_gain, patience=3)
        narrowed_at, since_exact, last = math.inf, math.inf if objective.is_cost else 0.0, False
        while not generation.over():
            before, seconds = generation.proof, 0.0
            exact = last or (subsets and since_exact > 4 * generation.work / WORK_A_SECOND + 0.5)
            for step in generation.converge(exact):
                seconds += step
                yield step
            if generation.over():
                return
            proof = generation.proof if generation.proof is not before else None
            since_exact = 0.0 if proof else since_exact + seconds
            self._share(generation, seconds)
            if subsets and proof:
                gap, work = objective.limit() - proof.bound, relaxation.work
                if relaxation.pool is not None or gap < 0.75 * narrowed_at:
                    narrowed_at = gap
                    if generation.narrow():
                        yield (relaxation.work - work) / WORK_A_SECOND
                        continue
                budget = self.settings.search_work * (50 if last else 1)
                settled = relaxation.pool is not None and relaxation.search(proof, budget)
                yield (relaxation.work - work) / WORK_A_SECOND
                if settled:
                    return
            if last:
                return
            if tailing.stalled(generation.lp.value, objective.limit()) or not generation.add_cuts(
                subsets
            ):
                if not subsets and generation.lp.value < objective.limit():
                    return
                last = True

    def _share(self, generation: Generation, seconds: float) -> None:
        """Give the LP's solution to the search: as a plan if it is whole, or else to the heuristic."""
        lp = generation.lp
        routes, weight = lp.support()
        if not lp.is_real:
            return
        if (weight > 1 - 1e-6).all():
            self.host.offer(routes)
        elif weight.sum() < generation.routes + 1e-6:
            depots = self.host.floors.depot[list(generation.depots)].sum()
            cost = depots + weight @ self.network.pricer.costs(*routes)
            if cost < self.host.cutoff():
                self.host.suggest(routes, weight * generation.routes / weight.sum(), cost, seconds)

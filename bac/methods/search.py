"""What the methods of one solve share: the clock, the best plan and the best bound."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

from bac import solvers, tolerances
from bac.errors import InternalError
from bac.methods.known_plan import KnownPlan
from bac.methods.options import Options
from bac.methods.presolve import Presolved, presolve
from bac.methods.scale import Scale
from bac.problem.checker import Verdict, check
from bac.problem.instance import Instance
from bac.problem.plan import Plan, to_routes
from bac.problem.result import relative_gap
from bac.solvers.interface import Solver
from cuts.separator import Tally

PAPER_GAP = 0.008


class Progress(NamedTuple):
    seconds: float
    objective: float | None
    lower_bound: float | None
    gap: float | None
    nodes: int


class Search:
    """Methods offer plans and prove bounds here, from any thread. Both only ever improve."""

    def __init__(
        self,
        instance: Instance,
        options: Options,
        started: float | None = None,
        log: Callable[[str], None] | None = None,
    ) -> None:
        self.instance, self.options = instance, options
        self._log = log
        self.started = time.perf_counter() if started is None else started
        self.halted = False
        self.faults: list[BaseException] = []  # of any thread
        self.on_halt: list[Callable[[], None]] = []  # for work that cannot poll `stopped`
        self.plan: Plan = ()
        self.verdict: Verdict | None = None
        self.cost = math.inf
        self.bound = 0.0  # costs are not negative
        self.nodes = 0
        self.history: list[Progress] = []
        self.stats: dict[str, Any] = {"root_bound": None, "root_seconds": None}
        self.method: str | None = None
        self.solver: Solver | None = None
        self.known: KnownPlan | None = None
        self.tally: dict[str, Tally] = {}
        self.cost_step = 0.0
        self.lock = threading.RLock()

    @cached_property
    def presolved(self) -> Presolved:
        presolved = presolve(self.instance)
        self.cost_step = presolved.cost_step
        return presolved

    def choose_solver(self, variables: int, rows: int) -> Solver:
        solver, line = solvers.choose(self.options.solver, variables, rows)
        if solver is not self.solver:
            self.solver = solver
            self.log(line)
        return solver

    def log(self, line: str) -> None:
        """Silent once halted: a method that is still winding down has no caller left to tell."""
        if self._log and not self.halted:
            self._log(line)

    def seconds(self) -> float:
        return time.perf_counter() - self.started

    def seconds_left(self) -> float:
        limit = self.options.time_limit
        return math.inf if limit is None else max(0.0, limit - self.seconds())

    def halt(self) -> None:
        """End the methods early, from another thread."""
        self.halted = True
        for abort in self.on_halt:
            abort()

    def fail(self, fault: BaseException) -> None:
        """End the search, and have the fault reported even if other threads are slow to stop."""
        self.faults.append(fault)
        self.halt()

    def scales(self, from_any_plan: bool = False) -> Iterator[Scale]:
        """A scale to prove with, and a new one whenever a far cheaper plan has outdated the last.

        With `from_any_plan`, so does the first plan, whatever it costs.
        """
        while not self.stopped():
            scale = Scale.of(self.instance, self.cost, from_any_plan)
            yield scale
            if scale.suits(self.cost):
                return

    def is_open(self) -> bool:
        """Whether there is time to go on, and a gap that is more than the solvers' errors."""
        return not self.stopped() and self.bound < self.cost * (1 - tolerances.OPTIMAL_GAP)

    def finished(self) -> bool:
        """Whether the wanted gap is reached, or there is proof that no plan exists."""
        return self.bound >= self.cutoff()

    def stopped(self) -> bool:
        return self.halted or self.seconds_left() == 0 or self.finished()

    def cutoff(self) -> float:
        """Plans that cost this much or more are of no interest."""
        cost = self.cost
        if cost == math.inf:
            return cost
        wanted = cost * (1 - max(self.options.gap * (1 - tolerances.COST), tolerances.COST))
        return min(wanted, cost - 0.9 * self._step(cost))

    def _step(self, cost: float) -> float:
        """The spacing of plan costs, if it is well above the solvers' errors."""
        return self.cost_step if self.cost_step > 100 * tolerances.CONTRADICTION * cost else 0.0

    def offer(self, plan: Plan) -> bool:
        """Keep the plan if it is the best so far. Returns whether the checker accepts it."""
        verdict = check(self.instance, to_routes(self.instance, plan))
        if verdict.costs is None:
            return False
        with self.lock:
            if verdict.costs.total < self.cost:
                self.plan, self.verdict, self.cost = tuple(plan), verdict, verdict.costs.total
                self._record()
        return True

    def prove(self, bound: float, scale: Scale | None = None) -> None:
        """No plan below the cutoff costs less than `bound`. Infinity means that there is none.

        A solver's bound comes with its scale, and is lowered by the error that it may have there.
        Only at a scale that suits the best plan is that error too small to matter to a proof.
        """
        with self.lock:
            bound = min(bound, self.cutoff())
            if scale and not (bound == self.cutoff() and scale.suits(self.cost)):
                bound -= scale.error
            if 0 < bound < math.inf and (step := self._step(bound)):
                bound = max(bound, step * math.ceil(bound / step - 0.05))
            if self.known and bound > self.known.cost * (1 + tolerances.OPTIMAL_GAP):
                self.known.lost(f"the bound {bound:.10g}")
            if bound > self.bound:
                self.bound = bound
                self._record()

    def count_nodes(self, more: int) -> None:
        with self.lock:
            self.nodes += more

    def root_solved(self, bound: float) -> None:
        if self.stats["root_seconds"] is None and bound < math.inf:
            self.stats.update(root_bound=min(bound, self.cost), root_seconds=self.seconds())

    def progress(self) -> Progress:
        with self.lock:
            objective = self.cost if self.cost < math.inf else None
            bound = self.bound if self.bound < math.inf else None
            if objective is not None and self.bound >= objective * (1 - 2 * tolerances.COST):
                bound = objective
            return Progress(
                self.seconds(), objective, bound, relative_gap(objective, bound), self.nodes
            )

    def _record(self) -> None:
        if self.bound > self.cost * (1 + tolerances.CONTRADICTION):
            raise InternalError(f"a plan costs {self.cost}, below the proven bound {self.bound}")
        now = self.progress()
        if now.gap is not None and now.gap <= PAPER_GAP:
            self.stats.setdefault("seconds_to_paper_gap", now.seconds)
        # Thin out a run of rising bounds, to about a point for each 2% of the time.
        recent = self.history[-2:]
        crowded = len(recent) == 2 and now.seconds < 1.02 * recent[0].seconds
        if crowded and recent[0].objective == now.objective:
            self.history.pop()
        self.history.append(now)

"""What `compact` and `bac` share: a MIP run for a search, in the solver's units."""

from collections.abc import Sequence

import numpy as np

from bac import tolerances
from bac.branch_and_cut.arcs import Arcs, exclusions
from bac.problem.scale import Scale
from bac.search.scheduler import Scheduler, Task
from bac.search.search import Search
from bac.solvers.interface import Controls, LazyRows, Model, Row
from bac.solvers.scaled import ScaledModel
from cuts.kit.work import Step, count

SOLVING = "MIP solver, with its callbacks"


class MipTask(Task):
    """The solver's whole search is one step. It pauses in its callbacks, so that others have turns."""

    def __init__(self, search: Search, scale: Scale) -> None:
        super().__init__(search)
        self._scale, self._threads, self._nodes = scale, 1, 0
        self.seconds_left = self.search.budget.solver_seconds
        self.on_halt, self.say_once = self.search.budget.aborting, search.journal.say_once

    def load(self, model: Model, arcs: Arcs, lazy: LazyRows | None) -> None:
        journal, size = self.search.journal, (len(model.cost), len(model.rows))
        journal.stats.update(variables=size[0], integers=sum(model.integer), rows=size[1])
        self.solver = journal.choose_solver(*size)
        journal.stats["mip_solver"] = self.solver.NAME
        self._scaled, self._arcs = ScaledModel(model, self._scale), arcs
        self._judge = _Judge(self, self._scaled, arcs, lazy) if lazy else None

    def run(self, others: Sequence[Task] = (), spared: int = 0) -> None:
        """To the end of the search, or until a new plan has outdated the scale.

        A solver that can use several threads gets all but those `spared` for the other tasks.
        """
        search, threads = self.search.whole, self.search.options.thread_count
        self._threads = max(1, threads - spared) if self.solver.IS_PARALLEL else 1
        Scheduler(search, threads - self._threads + 1).run([self, *others], lambda: self.is_done)
        if search.ledger.is_finished():
            search.root_solved()

    def step(self) -> bool:
        search, options, solver = self.search, self.search.options, self.solver
        count(Step.MIP)
        parameters, nodes = options.parameters(solver.NAME), search.budget.nodes_left()
        limits = Controls(
            self._threads, options.seed, nodes, parameters, self._scaled.money, options.must_repeat
        )
        with search.journal.timing(SOLVING):
            solver.solve_mip(self._scaled.model, self, self._judge, limits)
        self.is_done = True
        return False

    def end(self) -> None:
        search = self.search.whole
        if self.search.budget.nodes:
            if search.journal.is_due(self._nodes, search.budget.seconds()):
                search.journal.row(search.progress(), f"node {self._nodes}", "MIP")
            search.root_solved()

    def may_stop_early(self, parameters: Sequence[str]) -> None:
        self.search.journal.solver_parameters = parameters

    def give_way(self) -> None:
        with self.search.journal.timing(None):
            self.pause()

    def cutoff(self) -> float:
        return self.search.ledger.cutoff() * self._scaled.money

    def stopped(self) -> bool:
        return self.search.stopped() or not self._scale.suits(self.search.ledger.target)

    def found(self, values: np.ndarray) -> None:
        self.search.ledger.offer(self._arcs.tours(values))
        self.give_way()

    def progress(self, bound: float, nodes: int) -> None:
        search, before = self.search, self.search.ledger.bound
        search.ledger.prove(bound / self._scaled.money, self._scale)
        search.budget.nodes += max(0, nodes - self._nodes)
        if nodes > self._nodes or search.ledger.bound > before:
            self._nodes = max(nodes, self._nodes)
            self.give_way()


class _Judge:
    """The lazy rows, with the checker's last word on every integer point.

    A solver's tolerance can let a few bikes of millions slip through a row, or price a plan a
    little below its cost. Such a point is cut off, and a plan's true cost stays on record.
    """

    def __init__(self, task: MipTask, scaled: ScaledModel, arcs: Arcs, lazy: LazyRows) -> None:
        self._task, self._scaled, self._arcs, self._lazy = task, scaled, arcs, lazy
        self._cost = np.array(scaled.model.cost)
        self.wants = lazy.wants

    def enforce(self, values: np.ndarray) -> list[Row]:
        search, scaled = self._task.search, self._scaled
        rows = [scaled.row(row) for row in self._lazy.enforce(scaled.values(values))]
        if any(_clearly_violated(row, values) for row in rows):
            return rows
        claimed = (self._cost @ values + scaled.model.constant) / scaled.money
        if search.ledger.offer(self._arcs.tours(values)) and claimed >= search.ledger.cutoff():
            return []
        return exclusions(search.instance, self._arcs, values)

    def strengthen(self, values: np.ndarray, node: int) -> list[Row]:
        self._task.give_way()
        rows = map(self._scaled.row, self._lazy.strengthen(self._scaled.values(values), node))
        return [row for row in rows if _clearly_violated(row, values)]


def _clearly_violated(row: Row, values: np.ndarray) -> bool:
    """By more than a solver would let pass, which would bring the same point back."""
    total = row.coefficient @ values[row.variable]
    return max(row.lower - total, total - row.upper) > 10 * tolerances.MIP * max(1, abs(total))

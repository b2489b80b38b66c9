"""One view of a solve: its problem, and a ledger, a budget and a board.

The solve has one such view, and each task has one of its own, which the scheduler keeps in step.
"""

from __future__ import annotations

import copy
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from bac import tolerances
from bac.options import Options
from bac.pricing.crew import Crew
from bac.problem.instance import Instance
from bac.problem.presolve import Presolved
from bac.problem.result import Progress, relative_gap
from bac.problem.tariff import Scale
from bac.search.board import Board
from bac.search.budget import Budget
from bac.search.journal import Journal
from bac.search.ledger import Ledger
from bac.search.problem import Problem
from cuts.kit.work import Account, charged_to

SCREENING = "screening of plug-ins"


class Search:
    def __init__(
        self,
        instance: Instance,
        options: Options,
        started: float | None = None,
        log: Callable[[str], None] | None = None,
        outer: Account | None = None,
    ) -> None:
        self.instance, self.options, self.problem = instance, options, Problem(instance, options)
        self.ledger, self.budget = Ledger(self.problem, options), Budget(options, started, outer)
        self.board, self.journal = Board(), Journal(log, options.solver)
        self.crew = Crew()
        self.whole = self  # the view of the solve itself
        self.ledger.on_progress = lambda: self.journal.record(self.progress())
        self.budget.on_halt.append(self.journal.fall_silent)

    @property
    def presolved(self) -> Presolved:
        return self.problem.presolved

    def for_task(self) -> Search:
        view = copy.copy(self)
        view.budget, view.board = Budget(self.options, self.budget.started), Board()
        self.update(view)
        return view

    def update(self, view: Search) -> None:
        """Give a task a snapshot of the ledger, and what is left of the budget."""
        view.ledger = self.ledger.snapshot()
        self.board.show(view.board)
        self.budget.lend(view.budget)

    def merge(self, view: Search) -> None:
        """Take in all that a task has found and spent since its update."""
        self.budget.merge(view.budget)
        self.board.take_in(view.board)
        self.ledger.merge(view.ledger)

    def stopped(self) -> bool:
        return self.ledger.is_finished() or self.budget.is_spent()

    def is_open(self) -> bool:
        """Whether there is time to go on, and a gap that is more than the solvers' errors."""
        ledger = self.ledger
        return not self.stopped() and ledger.bound < ledger.cost * (1 - tolerances.OPTIMAL_GAP)

    def scales(self, from_any_plan: bool = False) -> Iterator[Scale]:
        """A scale to prove with, and a new one whenever a far cheaper plan has outdated the last.

        With `from_any_plan`, so does the first plan, whatever it costs.
        """
        while not self.stopped():
            scale = Scale.of(self.instance, self.ledger.target, from_any_plan)
            yield scale
            if scale.suits(self.ledger.target):
                return

    def progress(self) -> Progress:
        """Say where the solve stands. Any thread may ask."""
        ledger = self.ledger.snapshot()
        objective = ledger.cost if ledger.has_answer else None
        bound: float | None = min(ledger.bound, ledger.upper_bound)
        bound = None if bound == math.inf else bound
        if objective is not None and ledger.bound >= objective * (1 - 2 * tolerances.COST):
            bound = objective
        gap = relative_gap(objective, bound)
        return Progress(self.budget.seconds(), objective, bound, gap, self.budget.nodes)

    def root_solved(self) -> None:
        ledger, stats = self.ledger, self.journal.stats
        if stats["root_seconds"] is None and ledger.bound < math.inf:
            bound = min(ledger.bound, ledger.cost, ledger.upper_bound)
            stats.update(root_bound=bound, root_seconds=self.budget.seconds())

    @contextmanager
    def screening(self) -> Iterator[None]:
        """The test that only a plug-in's cuts are put to. It counts neither as work nor as CPU seconds."""
        started = time.thread_time()
        try:
            with self.journal.timing(SCREENING), charged_to(Account()):
                yield
        finally:
            self.whole.budget.cpu_started += time.thread_time() - started

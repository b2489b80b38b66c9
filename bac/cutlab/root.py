"""Rounds of cuts on the LP of branch-and-cut's base: the root, without a MIP solver's own help."""

from collections.abc import Collection, Sequence
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bac import solvers
from bac.methods.branch_and_cut.base import Base
from bac.methods.design_proofs import provers
from bac.problem.checker import Verdict
from bac.problem.instance import Instance
from bac.problem.plan import Plan
from bac.problem.scale import Scale
from bac.search.host import Host
from bac.search.ledger import Ledger
from bac.search.options import Options
from bac.search.scheduler import Scheduler
from bac.search.search import Search
from bac.solvers.interface import LinearProgram, Row
from cuts import Family, Point
from cuts.kit.facts import Facts
from cuts.kit.separator import Separator, TailingOff
from cuts.kit.work import TICKS, current_account

MOST_ROUNDS = 200
PROOF_TURN = 0.1
"""The work that design proofs get each time that a priced family asks for facts."""


class Root(NamedTuple):
    bound: float | None  # None if the LP has no optimum
    points: list[np.ndarray]  # of every round
    cuts: int
    seconds: float  # in the families


class _FixedLedger(Ledger):
    """It keeps no plan that the design proofs find, so that the cutoff stays where it was put."""

    def keep(self, verdict: Verdict, plan: Plan = ()) -> bool:
        return False


class _LabHost(Host):
    """With no MIP solver to share a thread with, the design proofs get a turn before each answer."""

    def __init__(self, search: Search, scale: Scale) -> None:
        super().__init__(search, scale)
        self._provers = provers(search, scale, 1)

    def facts(self, opened: np.ndarray) -> Facts:
        super().facts(opened)
        work, before = self.search.budget.work, self.search.budget.work.ticks
        Scheduler(self.search).run(self._provers, lambda: work.ticks > before + PROOF_TURN * TICKS)
        current_account().add("pricing", work.ticks - before)
        return super().facts(opened)


def base_of(instance: Instance, best: Plan = (), settings: dict[str, Any] | None = None) -> Base:
    """As in a solve that has this plan so far. The instance must have no evident obstacle."""
    instance.require_one_day("the cut lab")
    search = Search(instance, Options(threads=1, settings=settings or {}))
    if best:
        search.ledger.offer(best)
    incumbent, search.ledger = search.ledger.incumbent, _FixedLedger(search.problem, search.options)
    search.ledger.incumbent = incumbent
    return Base(_LabHost(search, Scale.of(instance, search.ledger.cost)))


def solve_root(
    base: Base, families: Sequence[type[Family]], chosen: Collection[str], rounds: int = MOST_ROUNDS
) -> Root:
    model, separator = base.model, Separator(base.network, families, chosen)
    tailing, points = TailingOff(least_gain=1e-6, patience=15), list[np.ndarray]()
    scale = 1 / (max(model.cost) or 1.0) * 1e3
    with closing(solvers.load("scip").linear_program()) as lp:
        lp.add_columns(
            csr_array((len(model.cost), 0)), scale * np.array(model.cost), np.array(model.upper)
        )
        rows, bound = model.rows, None
        while rows and len(points) < rounds:
            _add(lp, rows, len(model.cost))
            value = lp.solve(np.inf)
            if value is None:
                bound = None
                break
            bound, values = value / scale + model.constant, lp.primal()
            points.append(base.point(values))
            rows = [base.row(cut) for cut in separator.strengthen(points[-1])]
            if base.loads:
                rows += base.loads.separate(values, Point(base.network, points[-1]))
            if tailing.stalled(bound, 2 * bound):
                break
    tallies = separator.tally.values()
    return Root(bound, points, sum(t.cuts for t in tallies), sum(t.seconds for t in tallies))


def _add(lp: LinearProgram, rows: list[Row], width: int) -> None:
    variable, coefficient, lower, upper = zip(*rows)
    starts = np.cumsum([0, *map(len, variable)])
    matrix = csr_array(
        (np.concatenate(coefficient), np.concatenate(variable), starts), (len(rows), width)
    )
    lp.add_rows(matrix, np.array(lower), np.array(upper))

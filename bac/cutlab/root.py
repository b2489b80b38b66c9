"""Rounds of cuts on the LP of branch-and-cut's base: the root without a MIP solver's help, and its model."""

from collections.abc import Collection, Sequence
from contextlib import closing
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bac import tolerances
from bac.branch_and_cut.method import Base
from bac.errors import InputError
from bac.options import Options
from bac.problem.checker import Verdict
from bac.problem.instance import Instance
from bac.problem.plan import Plan
from bac.problem.tariff import Scale
from bac.search.host import Host
from bac.search.ledger import Ledger
from bac.search.scheduler import Scheduler, Task
from bac.search.search import Search
from bac.search.steps.state import Formulations
from bac.search.steps.team import plant
from bac.solvers.highs import LinearProgram
from bac.solvers.interface import Model, Row
from cuts import Family, Point
from cuts.kit.separator import Separator, TailingOff
from cuts.kit.work import TICKS, current_account

MOST_ROUNDS = 200
PROOF_TURN = 0.1
"""The work that the tree gets each time that `design-hull` asks for the open designs."""


class Root(NamedTuple):
    bound: float | None  # None if the LP has no optimum
    points: list[np.ndarray]  # of every round
    cuts: int
    seconds: float  # in the families
    rows: list[tuple[str, Row]]  # those added before the last LP, each with its family


class _FixedLedger(Ledger):
    """A ledger that keeps no plan of the tree's, so that the cutoff stays where it was put."""

    def keep(self, verdict: Verdict, plan: Plan = ()) -> bool:
        return False


class _LabHost(Host):
    """A host that gives the tree a turn before each answer, since no MIP solver shares its thread."""

    @cached_property
    def _workers(self) -> Sequence[Task]:
        return plant(self.search, Formulations(self.search, self.scale), 1, splits_arcs=False)[1]

    def open_designs(self) -> tuple[np.ndarray, np.ndarray] | None:
        work, before = self.search.budget.work, self.search.budget.work.ticks
        Scheduler(self.search).run(self._workers, lambda: work.ticks > before + PROOF_TURN * TICKS)
        current_account().add("pricing", work.ticks - before)
        return super().open_designs()


def base_of(
    instance: Instance, best: Plan = (), options: Options | None = None, loads: bool = False
) -> Base:
    """Build the base as a solve would that has this plan so far. With `loads` it has the flows."""
    instance.require_one_day("the cut lab")
    instance.require_one_trip("the cut lab")
    search = Search(instance, (options or Options()).changed(threads=1))
    search.problem.presolved = search.presolved.with_layers(True, loads)
    if search.presolved.obstacle:
        raise InputError(f"{instance.name} has no plan: {search.presolved.obstacle}")
    if best:
        search.ledger.offer(best)
    incumbent, search.ledger = search.ledger.incumbent, _FixedLedger(search.problem, search.options)
    search.ledger.incumbent = incumbent
    return Base(_LabHost(search, Scale.of(instance, search.ledger.cost)), loads)


def solve_root(
    base: Base, families: Sequence[type[Family]], chosen: Collection[str], rounds: int = MOST_ROUNDS
) -> Root:
    """Solve up to so many LPs, until cuts tail off or the search's limits are reached."""
    families = [f for f in families if base.network.with_loads or not f.needs_loads]
    model = base.model
    separator = Separator(base.network, families, chosen, base.host.search.options.flow)
    tailing, points = TailingOff(least_gain=1e-6, patience=15), list[np.ndarray]()
    scale = 1 / (max(model.cost) or 1.0) * 1e3
    with closing(LinearProgram(tolerances.SIMPLEX)) as lp:
        lp.add_columns(
            csr_array((len(model.cost), 0)), scale * np.array(model.cost), np.array(model.upper)
        )
        rows, added = model.rows, list[tuple[str, Row]]()
        while rows:
            _add(lp, rows, len(model.cost))
            if (value := lp.solve(np.inf)) is None:
                bound = None
                break
            bound, values = value / scale + model.constant, lp.primal()
            points.append(base.points.of(values))
            is_last = len(points) >= rounds or base.host.search.budget.is_spent()
            if is_last or tailing.stalled(bound, 2 * bound):
                break
            found = _violated(base, separator, values)
            rows, added = [row for _, row in found], added + found
    tallies = separator.tally.values()
    return Root(bound, points, sum(t.cuts for t in tallies), sum(t.seconds for t in tallies), added)


def _violated(base: Base, separator: Separator, values: np.ndarray) -> list[tuple[str, Row]]:
    point = Point(base.network, base.points.of(values))
    found = separator.by_family(point.values).items()
    rows = [(name, base.points.row(cut)) for name, cuts in found for cut in cuts]
    return rows + [
        ("initial-load", row) for row in (base.loads.separate(values, point) if base.loads else ())
    ]


def _add(lp: LinearProgram, rows: list[Row], width: int) -> None:
    variable, coefficient, lower, upper = zip(*rows)
    starts = np.cumsum([0, *map(len, variable)])
    matrix = csr_array(
        (np.concatenate(coefficient), np.concatenate(variable), starts), (len(rows), width)
    )
    lp.add_rows(matrix, np.array(lower), np.array(upper))


class RootModel(NamedTuple):
    model: Model
    cuts: int
    bound: float | None  # of its LP; None if that has no solution


def root_model(instance: Instance, options: Options) -> RootModel:
    """The base, and with a node limit, the rows that rounds of cuts add to it.

    No plan is sought, so there is no cutoff, and each row holds for every plan.
    """
    base = base_of(instance, (), options, bool(options.load_families))
    chosen = options.chosen_cuts(pricing=False)
    root = solve_root(base, options.families, chosen, MOST_ROUNDS if options.node_limit else 1)
    names = {
        len(base.model.rows) + number: f"{family.replace('-', '_')}_{number + 1}"
        for number, (family, _) in enumerate(root.rows)
    }
    rows = [*base.model.rows, *(row for _, row in root.rows)]
    model = replace(base.model, rows=rows, row_names=base.model.row_names | names)
    return RootModel(model, len(root.rows), root.bound)

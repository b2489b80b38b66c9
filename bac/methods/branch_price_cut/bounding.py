"""The work at one node: generate columns, add cuts, reduce by the gap, and split if it stays open."""

from __future__ import annotations

from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from bac import tolerances
from bac.errors import InternalError
from bac.methods.branch_price_cut import branching, subset_rows
from bac.methods.branch_price_cut.columns import Columns
from bac.methods.branch_price_cut.labels import COST_ONLY, EXACT, IGNORE_MEMORY
from bac.methods.branch_price_cut.master import Duals, Master, NoSolutionError
from bac.methods.branch_price_cut.node import Node
from bac.methods.branch_price_cut.pricing import UNLIMITED, Pricer
from bac.methods.branch_price_cut.rows import Row, from_cut, violated_links
from bac.methods.branch_price_cut.subproblem import OverBudgetError
from bac.methods.heuristic import Heuristic
from bac.methods.heuristic.router import Design
from bac.solvers.interface import Solver
from cuts.separator import TailingOff
import os
DBG=os.environ.get("DBG")

LINKS_PER_ROUND = 60
CUTS_PER_ROUND = 40
FIRST_PENALTY, LAST_PENALTY = 1e3, 1e10


@dataclass
class Bounding:
    pricer: Pricer
    solver: Solver
    heuristic: Heuristic
    node: Node
    elsewhere: float  # the least bound of all other nodes

    def __post_init__(self) -> None:
        self.search, self.space = self.pricer.search, self.pricer.space
        self.settings = self.pricer.settings
        self._ceiling = self.node.ceiling()
        self._exact_work = self.node.work

    def run(self) -> list[Node] | None:
        """The node's children. None if its LP optimum is a plan, which its bound then stands for."""
        node = self.node
        if node.pool is not None:
            node.pool = node.allowed(node.pool)
        columns = self.pricer.still_priceable(node.allowed(node.columns))
        self.master = Master(self.solver, node.rows, columns, FIRST_PENALTY, self.search.seconds_left)
        with closing(self.master):
            candidates = self._tighten()
            if node.depth == 0:
                self.search.root_solved(min(node.bound, self._cutoff()) / self.space.scale)
            if self._closed():
                return []
            if not candidates:
                return None
            node.rows, node.columns = self._worth_keeping()
            node.estimate, node.work = self.master.value, self._exact_work
            choice = branching.strongest(self.master, candidates, self._cutoff())
            if DBG: print("   branch",choice.kind,round(choice.value,2))
        return branching.children(self.space, node, choice)

    def _cutoff(self) -> float:
        return min(self.search.cutoff() * self.space.scale, self._ceiling)

    def _closed(self) -> bool:
        return self.node.bound >= self._cutoff() or not self.node.arcs

    def _tighten(self) -> list[branching.Choice]:
        """Raise the bound while that pays. Returns what there is to branch on."""
        tailing = TailingOff(self.settings.least_gain, patience=2)
        while True:
            slack = self._generate_columns()
            if DBG: print(f"{self.search.seconds():.2f} d{self.node.depth} lb {self.node.bound:.3f} lp {self.master.value:.3f} cut {self._cutoff():.3f} rows {len(self.master.rows.rows)} src {len(self.master.rows.subsets)} cols {len(self.master.columns)} S{len(self.node.arcs)} arcs {sum(a.sum() for a in self.node.arcs.values())} pool {None if self.node.pool is None else len(self.node.pool)} work {self._exact_work:.1e} K{self.node.most_routes} D{self.node.most_depots}",self.pricer.tally)
            if self._closed():
                return []
            values = self.master.feature_values()
            candidates = branching.choices(self.space, values, self.settings.probes)
            if not candidates:
                self._accept()
                return []
            if candidates[0].kind in branching.DESIGN:
                if slack is not None and self._cutoff() - self.node.bound < 0.01 * self._cutoff():
                    self._reduce(slack)
                return candidates
            depots = np.flatnonzero(values[self.space.opened] > 0.5).tolist()
            self.heuristic.suggest(Design(tuple(depots), round(values[self.space.route].sum())))
            assert slack is not None
            if self._reduce(slack):
                if self._closed():
                    return []
                continue
            if tailing.stalled(self.master.value, self._cutoff()) or not self._add_cuts(values):
                return candidates

    def _generate_columns(self) -> float | None:
        """Solve the node's LP, or stop once its bound closes the node.

        Returns the bound of the master's last duals. That is None if exact pricing was too dear
        at a point that is to be split on depots or vehicles anyway.
        """
        master, node, settings = self.master, self.node, self.settings
        centre: Duals | None = None
        level = self._first_level()
        master.solve()
        while not self._closed():
            if self.search.stopped():
                raise NoSolutionError
            duals = master.duals
            if centre is not None and centre.rows is duals.rows and self._first_level() != EXACT:
                mixed = settings.smoothing * centre.value + (1 - settings.smoothing) * duals.value
                duals = Duals(duals.rows, mixed)
            budget = self._budget() if level == EXACT else UNLIMITED
            try:
                columns, least, work = self.pricer.price(node, duals, level, budget)
            except OverBudgetError:
                if budget == UNLIMITED:
                    raise
                return None
            if least is not None:
                self._exact_work = work
                bound = duals.objective + node.most_routes * least
                node.bound = max(node.bound, bound)
                self.search.prove(min(node.bound, self.elsewhere) / self.space.scale)

            improving = master.duals.reduced_costs(columns) < -tolerances.REDUCED_COST
            if master.add_columns(columns[improving]):
                centre, level = duals, max(min(level, IGNORE_MEMORY), self._first_level())
                if len(master.columns) > 4 * settings.kept_columns + 2 * len(master.rows.rows):
                    master.reload(master.rows.rows, self._worth_keeping()[1])
            elif duals is not master.duals:
                centre = None
                continue
            elif links := violated_links(self.space, master.feature_values(), LINKS_PER_ROUND):
                master.add_rows(links)
                level = self._first_level()
            elif least is None:
                level += 1
                continue
            elif master.artificial < tolerances.INTEGRALITY:
                return bound
            elif master.penalty < LAST_PENALTY:
                master.raise_penalty(10)
            else:
                raise NoSolutionError
            if not self._closed():
                master.solve()
        return None

    def _first_level(self) -> int:
        cheap = self._exact_work < self.settings.cheap_pricing * len(self.node.arcs)
        return EXACT if cheap or self.node.pool is not None else COST_ONLY

    def _budget(self) -> float:
        """Exact pricing may be given up where it could not close the node, and no cut follows."""
        if self.master.value >= self._cutoff() or self.master.artificial > tolerances.INTEGRALITY:
            return UNLIMITED
        candidates = branching.choices(self.space, self.master.feature_values(), 1)
        optional = candidates and candidates[0].kind in branching.DESIGN
        return self.settings.dear_pricing if optional else UNLIMITED

    def _accept(self) -> None:
        columns, weight = self.master.support()
        if not self.search.offer(columns[weight > 0.5].tours()):
            raise InternalError("the checker refuses an integer solution of the pricing master")

    def _reduce(self, bound: float) -> bool:
        """Fix arcs and enumerate, if the gap has shrunk. Returns whether the master lost its solution."""
        node, gap = self.node, self._cutoff() - bound
        enumerated = node.pool is not None
        if not self.settings.fix_arcs or (not enumerated and gap > 0.75 * node.gap_when_reduced):
            return False
        node.gap_when_reduced = gap
        self.pricer.reduce(node, self.master.duals, gap, 30 * self._exact_work + 2e7)
        if enumerated or node.pool is None:
            return False
        best = np.argsort(self.master.duals.reduced_costs(node.pool))[: self.settings.kept_columns]
        everywhere = frozenset(self.space.network.stations)  # a memory costs nothing without labels
        rows = [replace(row, memory=everywhere) if row.subset else row for row in self._worth_keeping()[0]]
        self.master.reload(rows, node.pool[best])
        return True

    def _add_cuts(self, values: np.ndarray) -> bool:
        """Returns whether the LP has changed."""
        master, settings, enumerated = self.master, self.settings, self.node.pool is not None
        support, weight = master.support()
        cuts = self.search.separator.strengthen(values[: self.space.point_size])
        rows = [from_cut(cut) for cut in cuts[:CUTS_PER_ROUND]]
        kept_rows, kept_columns = self._worth_keeping()
        affordable = enumerated or self._exact_work < settings.dear_pricing
        room = settings.most_subset_rows - sum(bool(row.subset) for row in kept_rows)
        grown = not enumerated and affordable and self.pricer.forbid_cycles(support)
        if affordable and room > 0 and (enumerated or len(rows) < 10):
            most = min(room, settings.subset_rows_per_round * (2 if enumerated else 1))
            rows += subset_rows.separate(support, weight, most, enumerated)
        if grown or (rows and len(kept_rows) + 30 < len(master.rows.rows)):
            master.reload(kept_rows + rows, self.pricer.still_priceable(kept_columns))
        elif rows:
            master.add_rows(rows)
        return grown or bool(rows)

    def _worth_keeping(self) -> tuple[list[Row], Columns]:
        """The rows that bind, and the columns that are closest to entering."""
        master = self.master
        rows = [row for row, price in zip(master.rows.rows, master.duals.value) if price or not row.removable]
        cost = master.duals.reduced_costs(master.columns)
        cost[: len(master.weight)][master.weight > 0] = -np.inf
        most = self.settings.kept_columns + len(rows)
        return rows, master.columns[np.argsort(cost, kind="stable")[:most]]

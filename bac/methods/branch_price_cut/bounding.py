"""The work at one node: generate columns, add cuts, reduce by the gap, and split if it stays open."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from bac import tolerances
from bac.errors import InternalError
from bac.methods.branch_price_cut import branching, subset_rows
from bac.methods.branch_price_cut.audit import audit
from bac.methods.branch_price_cut.columns import Columns
from bac.methods.branch_price_cut.master import Master, NoSolutionError
from bac.methods.branch_price_cut.node import Node
from bac.methods.branch_price_cut.pricing import LAST_STAGE, Pricer
from bac.methods.branch_price_cut.rows import Row, from_cut, violated_links
from bac.methods.branch_price_cut.smoothing import Smoothing
from bac.methods.heuristic import Heuristic
from bac.solvers.interface import Solver
from cuts import Point
from cuts.separator import Separator, TailingOff

LINKS_PER_ROUND = 60
CUTS_PER_ROUND = 40
FIRST_PENALTY, LAST_PENALTY = 1e3, 1e10


@dataclass
class Bounding:
    pricer: Pricer
    solver: Solver
    heuristic: Heuristic
    separator: Separator
    node: Node
    report: Callable[[], None]  # told when the node's bound has risen

    def __post_init__(self) -> None:
        self.search, self.space = self.pricer.search, self.pricer.space
        self.settings = self.pricer.settings
        self.node.limit_routes(self.search.cutoff() * self.space.scale)
        self._ceiling = self.node.ceiling()
        self._exact_work = self.node.work
        self._most_columns = 4.0 * self.settings.kept_columns
        self._centre = Smoothing(
            self.settings.smoothing, self.node.prices or self.pricer.latest_prices
        )

    def run(self) -> list[Node] | None:
        """The node's children. None if its LP optimum is a plan, which its bound then stands for."""
        node = self.node
        if node.pool is not None:
            node.pool = node.allowed(node.pool)
        columns = self.pricer.still_priceable(node.allowed(node.columns))
        self.master = Master(
            self.solver, node.rows, columns, FIRST_PENALTY, self.search.seconds_left
        )
        with closing(self.master):
            candidates = self._tighten()
            self.pricer.latest_prices = self._centre.prices()
            if self._closed():
                return []
            if not candidates:
                return None
            node.rows, node.columns = self._worth_keeping()
            node.prices = dict(zip(self.master.rows.rows, self.master.duals.value))
            node.estimate, node.work = self.master.value, self._exact_work
            choice = branching.strongest(self.master, candidates, self._cutoff())
        return branching.children(self.space, node, choice)

    def _cutoff(self) -> float:
        return min(self.search.cutoff() * self.space.scale, self._ceiling)

    def _closed(self) -> bool:
        return self.node.bound >= self._cutoff() or not self.node.arcs

    def _tighten(self) -> list[branching.Choice]:
        """Raise the bound while that pays. Returns what there is to branch on."""
        tailing = TailingOff(self.settings.least_gain, patience=2)
        while not self._closed():
            slack = self._generate_columns()
            audit(self.pricer, self.node, self.master.rows, "column generation")
            if self._closed():
                return []
            values = self.master.feature_values()
            candidates = branching.choices(self.space, self.node, values, self.settings.probes)
            if not candidates:
                self._accept()
                return []
            if candidates[0].kind in branching.DESIGN:
                close = self._cutoff() - self.node.bound < 0.01 * self._cutoff()
                if slack is not None and close and self._reduce(slack):
                    continue
                at_root = slack is not None and self.node.depth == 0
                if (
                    at_root
                    and not tailing.stalled(self.master.value, self._cutoff())
                    and (rows := self._family_cuts(values))
                ):
                    self.master.add_rows(rows)
                    continue
                return candidates
            self.heuristic.suggest(Point(self.space.network, values[: self.space.point_size]))
            assert slack is not None
            if self._reduce(slack):
                continue
            if self.node.pool is None and (
                loose := branching.loose_design(self.space, self.node, values)
            ):
                return [loose]  # or else cuts would just make other depots worth opening a little
            if tailing.stalled(self.master.value, self._cutoff()) or not self._add_cuts(values):
                return candidates
        return []

    def _generate_columns(self) -> float | None:
        """Solve the node's LP, or stop once its bound closes the node.

        Returns the bound of the master's last duals. That is None if pricing was too dear to
        finish at a point that is to be split on depots or vehicles anyway.
        """
        master, node, centre = self.master, self.node, self._centre
        stage = self._first_stage()
        centre.restart(master.rows)
        master.solve()
        while not self._closed():
            if self.search.stopped():
                raise NoSolutionError
            duals = (
                master.duals if self._first_stage() == LAST_STAGE else centre.smooth(master.duals)
            )
            columns, least, work = self.pricer.price(node, duals, stage)
            bound = duals.objective + node.most_routes * least
            centre.report(duals, bound, stage)
            if stage == LAST_STAGE:
                self._exact_work, node.bound = work, max(node.bound, bound)
                self.report()
            if self._closed() or self._split_early(stage, work, bound):
                return None

            improving = master.duals.reduced_costs(columns) < -tolerances.REDUCED_COST
            if stage < LAST_STAGE and bound > (self._cutoff() + master.value) / 2 >= self._cutoff():
                stage += 1  # such duals may well close the node
                continue
            if master.add_columns(columns[improving]):
                centre.hit()
                stage = max(min(stage, LAST_STAGE - 1), self._first_stage())
                self._shed_columns()
            elif duals is not master.duals:
                centre.miss()
                continue
            elif self._add_links():
                stage = self._first_stage()
            elif stage < LAST_STAGE:
                stage += 1
                centre.hit()
                continue
            elif master.artificial < tolerances.INTEGRALITY:
                return bound
            elif master.penalty < LAST_PENALTY:
                master.raise_penalty(10)
            else:
                raise NoSolutionError
            master.solve()
        return None

    def _shed_columns(self) -> None:
        """Each time allows more columns than the last, so that dropped ones cannot return forever."""
        master = self.master
        if len(master.columns) > self._most_columns + 2 * len(master.rows.rows):
            master.reload(master.rows.rows, self._worth_keeping()[1])
            self._most_columns *= 1.05

    def _first_stage(self) -> int:
        cheap = self._exact_work < self.settings.cheap_pricing * len(self.node.arcs)
        return LAST_STAGE if cheap or self.node.pool is not None else 0

    def _split_early(self, stage: int, work: int, estimate: float) -> bool:
        """Whether dear pricing has nearly converged, on a fractional design that it cannot close."""
        master = self.master
        dear = stage > 0 and work > 3 * self.settings.cheap_pricing * len(self.node.arcs)
        converged = estimate > master.value - (self._cutoff() - master.value) / 2
        if not (dear and converged) or master.value >= self._cutoff():
            return False
        candidates = branching.choices(self.space, self.node, master.feature_values(), 1)
        return bool(candidates) and candidates[0].kind in branching.DESIGN

    def _add_links(self) -> bool:
        """They are not needed where the LP is past the cutoff without them."""
        links = violated_links(self.space, self.master.feature_values(), LINKS_PER_ROUND)
        if not links or self.master.value >= self._cutoff():
            return False
        self.master.add_rows(links)
        self._centre.restart(self.master.rows)
        return True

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
        self.pricer.reduce(node, self.master.duals, gap, 30 * self._exact_work + 5e6)
        audit(self.pricer, node, self.master.rows, "arc fixing by reduced cost")
        if enumerated or node.pool is None:
            return False
        best = np.argsort(self.master.duals.reduced_costs(node.pool))[: self.settings.kept_columns]
        everywhere = frozenset(self.space.network.stations)  # a memory costs nothing without labels
        rows = [
            replace(row, memory=everywhere) if row.subset else row
            for row in self._worth_keeping()[0]
        ]
        self.master.reload(rows, node.pool[best])
        return True

    def _family_cuts(self, values: np.ndarray) -> list[Row]:
        cuts = self.separator.strengthen(values[: self.space.point_size])
        return [from_cut(cut) for cut in cuts[:CUTS_PER_ROUND]]

    def _add_cuts(self, values: np.ndarray) -> bool:
        """Returns whether the LP has changed."""
        master, settings, enumerated = self.master, self.settings, self.node.pool is not None
        support, weight = master.support()
        rows = self._family_cuts(values)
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
        rows = [
            row
            for row, price in zip(master.rows.rows, master.duals.value)
            if price or not row.removable
        ]
        cost = master.duals.reduced_costs(master.columns)
        cost[: len(master.weight)][master.weight > 0] = -np.inf
        most = self.settings.kept_columns + len(rows)
        return rows, master.columns[np.argsort(cost, kind="stable")[:most]]

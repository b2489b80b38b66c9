"""The work at one node: generate columns, add cuts, reduce by the gap, and split if it stays open."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from bac.errors import InternalError
from bac.methods.branch_price_cut import branching, memories, subset_rows
from bac.methods.branch_price_cut.audit import audit
from bac.methods.branch_price_cut.generation import Generation, Proof
from bac.methods.branch_price_cut.master import Master
from bac.methods.branch_price_cut.node import Node
from bac.methods.branch_price_cut.pricing import UNLIMITED, Pricer
from bac.methods.branch_price_cut.rows import Row, from_cut
from bac.methods.branch_price_cut.workspace import OverBudgetError
from bac.methods.heuristic import Heuristic
from bac.solvers.interface import Solver
from cuts import Point
from cuts.separator import Separator, TailingOff

CUTS_PER_ROUND = 40
FIRST_PENALTY = 2e4
ROUGH_ROUNDS = 2
"""Rounds of cuts in a row that may go without exact pricing."""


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
        self._tried = set(self.node.rows), self.node.remembers  # as exact pricing last had them
        self._untried = self._overreached = False

    def run(self) -> list[Node] | None:
        """The node's children. None if its LP optimum is a plan, which its bound then stands for."""
        node = self.node
        if node.pool is not None:
            node.pool = node.allowed(node.pool)
        columns = memories.allowed(node.remembers, node.allowed(node.columns))
        master = Master(self.solver, node.rows, columns, FIRST_PENALTY, self.search.seconds_left)
        self.master, self.generation = master, Generation(self.pricer, node, master, self.report)
        with closing(master):
            candidates = self._tighten()
            self.pricer.latest_prices = self.generation.centre.prices()
            if self.generation.closed():
                return []
            if not candidates:
                return None
            node.rows, node.columns = master.worth_keeping(self.settings.kept_columns)
            node.prices = dict(zip(master.rows.rows, master.duals.value))
            node.estimate = master.value
            choice = branching.strongest(master, candidates, self.generation.cutoff())
        return branching.children(self.space, node, choice)

    def _tighten(self) -> list[branching.Choice]:
        """Raise the bound while that pays. Returns what there is to branch on."""
        node, master, generation = self.node, self.master, self.generation
        tailing = TailingOff(self.settings.least_gain, patience=2)
        rough_rounds = ROUGH_ROUNDS
        while not generation.closed():
            proof = self._generate(exact=rough_rounds >= ROUGH_ROUNDS)
            rough_rounds = 0 if proof else rough_rounds + 1
            audit(self.pricer, node, master.rows, "column generation")
            if generation.closed():
                return []
            values, cutoff = master.feature_values(), generation.cutoff()
            candidates = branching.choices(self.space, node, values, self.settings.probes)
            if not candidates:
                self._accept()
                if proof and proof.optimal:
                    return []
            elif candidates[0].kind in branching.DESIGN:
                if proof and cutoff - node.bound < 0.01 * cutoff and self._reduce(proof):
                    continue
                at_root = proof and node.depth == 0
                if not at_root or tailing.stalled(master.value, cutoff):
                    return candidates
                if not (rows := self._family_cuts(values)):
                    return candidates
                master.add_rows(rows)
            else:
                point = Point(self.space.network, values[: self.space.point_size])
                self.heuristic.suggest(point, self.pricer.take_effort())
                if proof and self._reduce(proof):
                    continue
                if node.pool is None and (
                    loose := branching.loose_design(self.space, node, values)
                ):
                    return [
                        loose
                    ]  # or else cuts would just make other depots worth opening a little
                least = self.settings.load_share * (cutoff - master.value)
                if loads := branching.initial_loads(self.space, node, values, least):
                    return [loads]
                if tailing.stalled(master.value, cutoff) or not self._add_cuts(values):
                    if not self._untried:
                        return candidates
                    rough_rounds = ROUGH_ROUNDS  # the children inherit only what has been priced
        return []

    def _generate(self, exact: bool) -> Proof | None:
        """If the latest subset rows and memories make pricing too dear, take them back."""
        node, master, generation = self.node, self.master, self.generation
        generation.allowance = self.settings.dearest_pricing if self._untried else UNLIMITED
        try:
            proof = generation.run(exact)
        except OverBudgetError:
            if not self._untried or self.search.stopped():
                raise
            subsets, node.remembers = self._tried
            rows = [row for row in master.rows.rows if not row.subset or row in subsets]
            master.reload(rows, master.columns)
            self._untried, self._overreached = False, True
            return self._generate(exact)
        if proof:
            self._tried, self._untried = (set(master.rows.rows), node.remembers), False
        return proof

    def _accept(self) -> None:
        columns, weight = self.master.support()
        if not self.search.offer(columns[weight > 0.5].tours()):
            raise InternalError("the checker refuses an integer solution of the pricing master")

    def _reduce(self, proof: Proof) -> bool:
        """Fix arcs and enumerate, if the gap has shrunk. Returns whether the master lost its solution."""
        node, gap = self.node, self.generation.cutoff() - proof.bound
        enumerated = node.pool is not None
        if not self.settings.fix_arcs or (not enumerated and gap > 0.75 * node.gap_when_reduced):
            return False
        node.gap_when_reduced = gap
        self.pricer.reduce(node, proof.duals, gap, 8 * node.work + 5e6)
        audit(self.pricer, node, self.master.rows, "arc fixing by reduced cost")
        if enumerated or node.pool is None:
            return False
        best = np.argsort(self.master.duals.reduced_costs(node.pool))[: self.settings.kept_columns]
        everywhere = frozenset(self.space.network.stations)  # a memory costs nothing without labels
        rows = [
            replace(row, memory=everywhere) if row.subset else row
            for row in self.master.worth_keeping(0)[0]
        ]
        self.master.reload(rows, node.pool[best])
        return True

    def _family_cuts(self, values: np.ndarray) -> list[Row]:
        cuts = self.separator.strengthen(values[: self.space.point_size])
        return [from_cut(cut) for cut in cuts[:CUTS_PER_ROUND]]

    def _add_cuts(self, values: np.ndarray) -> bool:
        """Returns whether the LP has changed."""
        node, master, settings = self.node, self.master, self.settings
        enumerated = node.pool is not None
        support, weight = master.support()
        rows = self._family_cuts(values)
        kept_rows, kept_columns = master.worth_keeping(settings.kept_columns)
        affordable = enumerated or (node.work < settings.dear_pricing and not self._overreached)
        room = settings.most_subset_rows - sum(bool(row.subset) for row in kept_rows)
        before = node.remembers
        if affordable and not enumerated:
            node.remembers = memories.without_cycles(before, support, settings.most_neighbours)
        grown = bool((node.remembers != before).any())
        if affordable and room > 0 and (enumerated or len(rows) < 10):
            most = min(room, settings.subset_rows_per_round * (2 if enumerated else 1))
            rows += subset_rows.separate(support, weight, most, enumerated)
        self._untried |= grown or any(row.subset for row in rows)
        if grown or (rows and len(kept_rows) + 30 < len(master.rows.rows)):
            master.reload(kept_rows + rows, memories.allowed(node.remembers, kept_columns))
        elif rows:
            master.add_rows(rows)
        return grown or bool(rows)

"""The work at one node: generate columns, add cuts, reduce by the gap, and split if it stays open."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from bac.methods.branch_price_cut import branching
from bac.methods.branch_price_cut.audit import audit
from bac.methods.branch_price_cut.generation import Generation, Proof
from bac.methods.branch_price_cut.master import Master, NoSolutionError
from bac.methods.branch_price_cut.node import Node
from bac.methods.branch_price_cut.pricing import Pricer
from bac.methods.branch_price_cut.rows import Row, from_cut, from_subset
from bac.methods.heuristic import Heuristic
from bac.methods.heuristic.moves import Mixture
from bac.solvers.interface import Solver
from cuts import Point
from cuts.kit import cycles, subset_rows
from cuts.separator import Separator, TailingOff

CUTS_PER_ROUND = 40
FIRST_PENALTY = 2e4


@dataclass
class Bounding:
    pricer: Pricer
    solver: Solver
    heuristic: Heuristic
    separator: Separator
    node: Node
    report: Callable[[], None]  # called after each pricing
    lowest_waiting: Callable[[], float]  # the least bound in the queue

    def __post_init__(self) -> None:
        self.search, self.space = self.pricer.search, self.pricer.space
        self.settings = self.pricer.settings

    def run(self) -> list[Node] | None:
        """The node's children. None if its LP optimum is a plan, which its bound then stands for."""
        node = self.node
        if node.pool is not None:
            node.pool = node.allowed(node.pool)
        columns = node.remembered(node.allowed(node.columns))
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
        exact = True
        while not generation.closed():
            proof, exact = generation.run(exact or generation.owes_exact()), False
            audit(self.pricer, node, master.rows, "column generation")
            if generation.closed():
                return []
            values, cutoff = master.feature_values(), generation.cutoff()
            candidates = branching.choices(self.space, node, values, self.settings.probes)
            if not candidates:
                if self._accept(values) and proof and proof.optimal:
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
                self._suggest(values)
                if self._should_wait():
                    return [branching.WAIT]
                if proof and self._reduce(proof):
                    continue
                # Cuts would otherwise just make other depots worth opening a little.
                loose = branching.loose_design(self.space, node, values)
                if loose and node.pool is None:
                    return [loose]
                least = self.settings.load_share * (cutoff - master.value)
                if loads := branching.initial_loads(self.space, node, values, least):
                    return [loads]
                if tailing.stalled(master.value, cutoff) or not self._add_cuts(values):
                    if not generation.has_untried():
                        return candidates
                    exact = True  # the children inherit only what has been priced
        return []

    def _should_wait(self) -> bool:
        """Cuts are dear on long routes, and other designs may hold the bound back or give a plan."""
        node = self.node
        ahead = node.bound - self.lowest_waiting() > 0.1 * (self.generation.cutoff() - node.bound)
        return ahead and self.generation.is_dear() and node.pool is None and not node.waited

    def _suggest(self, values: np.ndarray) -> None:
        point = Point(self.space.network, values[: self.space.point_size])
        columns, weight = self.master.support()
        mixture = Mixture(columns.tours(), weight.tolist(), self.master.value / self.space.scale)
        self.heuristic.suggest(point, self.pricer.take_effort(), mixture)

    def _accept(self, values: np.ndarray) -> bool:
        """Offer a whole point, or cut it off: the LP's tolerance may have overfilled a depot."""
        columns, weight = self.master.support()
        if self.search.offer(columns[weight > 0.5].tours()):
            return True
        cuts = self.separator.enforce(values[: self.space.point_size].round())
        if not cuts:
            raise NoSolutionError
        self.master.add_rows([from_cut(cut) for cut in cuts])
        return False

    def _reduce(self, proof: Proof) -> bool:
        """Fix arcs and enumerate, if the gap has shrunk. Returns whether the master lost its solution."""
        node, gap = self.node, self.generation.cutoff() - proof.bound
        enumerated = node.pool is not None
        if not self.settings.fix_arcs or (not enumerated and gap > 0.75 * node.gap_when_reduced):
            return False
        node.gap_when_reduced = gap
        self.pricer.reduce(node, proof.duals, gap, min(8 * node.work, node.work + 1e8) + 5e6)
        audit(self.pricer, node, self.master.rows, "arc fixing by reduced cost")
        if enumerated or node.pool is None:
            return False
        best = np.argsort(self.master.duals.reduced_costs(node.pool))[: self.settings.kept_columns]
        rows = [  # a full memory costs nothing without labels
            from_subset(replace(row.subset, memory=None)) if row.subset else row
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
        affordable = enumerated or (
            node.work < settings.dear_pricing and not self.generation.overreached
        )
        room = settings.most_subset_rows - sum(bool(row.subset) for row in kept_rows)
        before = node.remembers
        if affordable and not enumerated:
            node.remembers = cycles.without_cycles(
                before, support.stations, settings.most_neighbours
            )
        grown = bool((node.remembers != before).any())
        if affordable and room > 0 and (enumerated or len(rows) < 10):
            most = min(room, settings.subset_rows_per_round * (2 if enumerated else 1))
            known = None if enumerated else [row.subset for row in kept_rows if row.subset]
            found = subset_rows.separate(self.space.network, support.stations, weight, most, known)
            rows += map(from_subset, found)
        if grown or (rows and len(kept_rows) + 30 < len(master.rows.rows)):
            master.reload(kept_rows + rows, node.remembered(kept_columns))
        elif rows:
            master.add_rows(rows)
        return grown or bool(rows)

"""The work at one node. Its policies choose the steps, and `proofs` draws the conclusions."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace

import numpy as np

from bac.methods.branch_price_cut import branching, proofs
from bac.methods.branch_price_cut.arc_bound import start_from_arcs
from bac.methods.branch_price_cut.audit import audit
from bac.methods.branch_price_cut.branching.split import Split
from bac.methods.branch_price_cut.engine import Engine
from bac.methods.branch_price_cut.generation import generate_columns
from bac.methods.branch_price_cut.master.columns import Columns
from bac.methods.branch_price_cut.master.lp import Master
from bac.methods.branch_price_cut.master.rows import from_cut, from_subset, row
from bac.methods.branch_price_cut.node import Decisions, Node
from bac.methods.branch_price_cut.pricing import Priced, Pricer
from bac.methods.heuristic.moves import Mixture
from cuts import Point
from cuts.kit import cycles, subset_rows


class Work:
    def __init__(
        self, engine: Engine, pricer: Pricer, node: Node, report: Callable[[], float]
    ) -> None:
        """`report` passes the node's bound on, and returns the lowest of the nodes that wait."""
        self.engine, self.pricer, self.node, self._report = engine, pricer, node, report
        self.search, self.space, self.settings = engine.search, engine.space, engine.settings
        self.policy = engine.node_policy(self.search, self.settings, node)
        self._ceiling, self._rounds, self._unsolved = np.inf, 0, list[Decisions]()

    def run(self) -> list[Node] | None:
        """The nodes that take this one's place. None if nothing more can be shown about it."""
        node, engine = self.node, self.engine
        node.proven = proofs.inherited(
            proofs.with_allowed_pool(node), node.decisions, self.cutoff()
        )
        self._ceiling = proofs.ceiling(node)
        if self._goes_on() and self.policy.starts_from_arcs():
            values = start_from_arcs(engine, node, self.pricer, self.cutoff())
            if self._goes_on() and (sides := self.policy.split_on_arcs(values)):
                return self._children(sides)
        if not self._goes_on():
            return self._ending()
        rows = [*engine.base_rows, *node.decisions.rows, *node.hints.cuts]
        columns = proofs.allowed(node, node.hints.columns).remembered(node.hints.memories)
        if not node.hints.estimate:
            columns += self._harvested()
        with closing(Master(engine.new_lp, rows, columns, self.search)) as self.master:
            self.pricing = engine.pricing_policy(node, self.master, self.pricer, self.cutoff)
            return self.steps()

    def steps(self) -> list[Node] | None:
        while priced := self.generate_columns():
            values = self.master.feature_values()
            splits = branching.splits(self.node, values, self.settings.probes)
            if not splits:
                if self.offer_plan(values, priced):
                    return self._ending()
                continue
            self.guide_heuristic(values, splits)
            if self.policy.should_wait(self.pricing, splits, self._report()):
                return self.wait()
            if self.reduce_by_gap(priced, splits) or self.search_pool(priced):
                continue
            if split := self.policy.split_before_cuts(
                splits, values, self.cutoff() - self.master.value
            ):
                return self.branch([split])
            if self.add_cuts(values, priced, splits) or self.policy.prices_again(
                self.pricing, splits
            ):
                continue
            return self.branch(self.engine.plugins.splits(self.node, values) or splits)
        return self._ending()

    def generate_columns(self) -> Priced | None:
        node, master, pricing = self.node, self.master, self.pricing
        pricing.next_round()
        priced = generate_columns(node, master, self.pricer, pricing, self._goes_on)
        pricing.wants_exact, self.pricer.latest_duals = False, pricing.centre.prices()
        audit(self.pricer, node, master.rows, "column generation")
        self._rounds += 1
        if priced and not self.search.nodes:
            size = len(master.rows.rows), len(master.columns)
            self.search.log_row(f"round {self._rounds}", master.value / self.space.scale, size)
        return priced

    def offer_plan(self, values: np.ndarray, priced: Priced) -> bool:
        """Returns whether that ends the node: the plan is the LP's optimum, and its bound stands.

        A point that is refused breaks a side constraint, or overfills a depot by the LP's tolerance.
        """
        columns, weight = self.master.support()
        plan, point = columns[weight > 0.5].tours(), values[: self.space.point_size].round()
        if self.search.offer(plan):
            return priced.optimal
        rows = [from_cut(cut) for cut in self.engine.separator.enforce(point)]
        if self.search.restrictions.broken_rows(plan):  # so does any plan with all of these arcs
            arcs = np.flatnonzero(point[: self.space.arc.size])
            rows.append(row((1, arcs), upper=len(arcs) - 1, removable=True))
        self.master.add_rows(rows)
        return not rows

    def guide_heuristic(self, values: np.ndarray, splits: list[Split]) -> None:
        if not branching.on_design(splits):
            columns, weight = self.master.support()
            mixture = Mixture(
                columns.tours(), weight.tolist(), self.master.value / self.space.scale
            )
            effort, self.pricer.effort = self.pricer.effort, 0.0
            point = Point(self.space.network, values[: self.space.point_size])
            self.engine.heuristic.suggest(point, effort, mixture)

    def reduce_by_gap(self, priced: Priced, splits: list[Split]) -> bool:
        """Fix arcs, and enumerate. Returns whether the master starts afresh, from a new pool."""
        node, master, before = self.node, self.master, self.node.proven.pool
        if not (effort := self.policy.reduction(priced, splits, self.cutoff())):
            return False
        with self.search.timing("arc fixing and enumeration"):
            node.proven = proofs.by_gap(node, self.pricer, priced, self.cutoff(), *effort)
        audit(self.pricer, node, master.rows, "arc fixing by reduced cost")
        if before is not None or (pool := node.proven.pool) is None:
            return False
        best = np.argsort(master.duals.reduced_costs(pool))[: self.settings.kept_columns]
        rows = [  # a full memory costs nothing without labels
            from_subset(replace(kept.subset, memory=None)) if kept.subset else kept
            for kept in master.binding_rows()
        ]
        master.reload(rows, pool[best])
        return True

    def search_pool(self, priced: Priced) -> bool:
        """Returns whether that has closed the node."""
        if work := self.policy.search_work():
            with self.search.timing("search of pools"):
                self.node.proven, plan = proofs.by_search(self.node, priced, self.cutoff(), work)
            if plan:
                self.search.offer(plan)
        return self._is_closed()

    def add_cuts(self, values: np.ndarray, priced: Priced, splits: list[Split]) -> bool:
        """The families' cuts, subset rows and longer memories. Returns whether the master changed."""
        hints, master, settings = self.node.hints, self.master, self.settings
        families, subsets = self.policy.cuts_to_try(self.pricing, priced, splits)
        cuts = self.engine.separator.strengthen(values[: self.space.point_size]) if families else []
        rows = [from_cut(cut) for cut in cuts[: settings.cuts_per_round]]
        (support, weight), listed = master.support(), self.node.proven.pool is not None
        binding, before = master.binding_rows(), hints.memories
        if subsets and not listed:
            hints.memories = cycles.without_cycles(
                before, support.stations, settings.most_neighbours
            )
        known = [kept.subset for kept in binding if kept.subset]
        most = min(
            settings.most_subset_rows - len(known), settings.subset_rows_per_round * (1 + listed)
        )
        if subsets and most > 0 and (listed or len(rows) < 10):
            found = subset_rows.separate(
                self.space.network, support.stations, weight, most, None if listed else known
            )
            rows += map(from_subset, found)
        grown = bool((hints.memories != before).any())
        if grown or (rows and len(binding) + 30 < len(master.rows.rows)):
            columns = master.best_columns(settings.kept_columns * (1 if listed else 2))
            kept = columns.remembered(hints.memories)
            lost_most = len(kept) < len(columns) / 2
            master.reload(binding + rows, kept + self._harvested() if lost_most else kept)
        else:
            master.add_rows(rows)
        return grown or bool(rows)

    def wait(self) -> list[Node]:
        self._leave_hints()
        return [replace(self.node, hints=replace(self.node.hints, waited=True))]

    def branch(self, splits: list[Split]) -> list[Node]:
        if self.policy.is_last:
            return self.wait()
        self._leave_hints()
        with self.search.timing("strong branching"):
            return self._children(
                self.policy.choose(self.pricing, splits).sides(self.node.decisions)
            )

    def cutoff(self) -> float:
        return min(self.engine.cutoff(), self._ceiling)

    def _harvested(self) -> Columns:
        """The routes that the heuristic has met. They keep the first duals in bounds."""
        node, space = self.node, self.space
        depots = tuple(np.unique(space.depot_of[list(node.proven.arcs)]).tolist())
        routes = self.engine.heuristic.routes(depots, self.settings.first_columns)
        return proofs.allowed(node, space.of_rows(routes))

    def _is_closed(self) -> bool:
        """The search's own bound may be the higher one, if another method works beside this."""
        cutoff = self.cutoff()
        return proofs.is_closed(self.node, cutoff) or self.search.bound * self.space.scale >= cutoff

    def _goes_on(self) -> bool:
        self._report()
        self._unsolved = self.policy.split_unsolved()
        return not (self._is_closed() or self._unsolved or self.engine.stopped())

    def _ending(self) -> list[Node] | None:
        return (
            [] if self._is_closed() else self._children(self._unsolved) if self._unsolved else None
        )

    def _leave_hints(self) -> None:
        hints, master = self.node.hints, self.master
        hints.cuts = [kept for kept in master.binding_rows() if kept.removable]
        hints.columns, hints.estimate = (
            master.best_columns(self.settings.kept_columns),
            master.value,
        )
        hints.duals = dict(zip(master.rows.rows, master.duals.value))

    def _children(self, sides: list[Decisions]) -> list[Node]:
        node, cutoff = self.node, self.cutoff()
        return [
            Node(
                side,
                proofs.inherited(node.proven, side, cutoff),
                replace(node.hints),
                node.depth + 1,
            )
            for side in sides
        ]

"""The search tree: best bound first, with a node on each thread."""

import heapq
import itertools
import math
from collections.abc import Callable
from functools import cached_property, partial
from threading import Condition

from bac.methods.branch_price_cut.arc_bound import start_from_arcs
from bac.methods.branch_price_cut.bounding import Bounding
from bac.methods.branch_price_cut.branching import one_depot_each, with_total
from bac.methods.branch_price_cut.columns import Space
from bac.methods.branch_price_cut.node import Node
from bac.methods.branch_price_cut.pricing import Pricer
from bac.methods.branch_price_cut.rows import base_rows
from bac.methods.branch_price_cut.settings import Settings
from bac.methods.heuristic import Heuristic
from bac.methods.host import Host
from bac.methods.scale import Scale
from bac.methods.search import Search
from bac.methods.workers import run_all
from bac.pricing import memories
from bac.solvers.interface import Solver
from cuts.separator import Separator


class _RootOutdatedError(Exception):
    """A new best plan shows how to split the root, so its LP is no longer worth solving."""


class _EndedError(Exception):
    """The tree is of no further use. The node stays open."""


class Tree:
    def __init__(
        self,
        search: Search,
        scale: Scale,
        space: Space,
        solver: Solver,
        heuristic: Heuristic,
        settings: Settings,
    ) -> None:
        self.search, self.scale, self.space, self.settings = search, scale, space, settings
        self.solver, self.heuristic = solver, heuristic
        self._host = Host(search, scale)
        self.separator = self._host.separator(search.options.chosen_cuts(pricing=True))
        self._waiting: list[tuple[float, float, int, Node]] = []
        self._active: set[Node] = set()  # a node whose work fails stays here, and bounds the rest
        self._settled = math.inf  # the least bound of a node whose LP optimum was a plan
        self._order, self._changed, self._failed = itertools.count(), Condition(), False
        self._away = 0  # threads on an errand

    def run(self, errand: Callable[[], None] | None = None) -> None:
        pricer = Pricer(self.search, self.space, self.settings)
        root = self._root(pricer)
        self._push(self._first_nodes(root) if self._splits_unsolved(root) else [root])
        self._away = int(errand is not None)
        threads = self.search.options.thread_count
        jobs = [
            partial(self._work, None if k else pricer, errand if k == threads - 1 else None)
            for k in range(threads)
        ]
        run_all(self.search, jobs)
        self._report()

    def _root(self, pricer: Pricer) -> Node:
        search, space, network = self.search, self.space, self.space.network
        root = Node(
            rows=list(base_rows(space, search.presolved)),
            columns=space.of_plan(search.plan),
            bound=search.bound * space.scale,
            arcs={
                problem.source: problem.arcs for problem in pricer.subproblems if problem.arcs.any()
            },
            depots=range(search.presolved.min_depots, network.depot_count + 1),
            routes=range(search.presolved.min_routes, network.vehicle_count + 1),
            remembers=memories.nearest(network, self.settings.neighbours),
        )
        if not self._has_long_routes():
            root.work = self.settings.cheap_pricing * len(root.arcs)
        return root

    def _has_long_routes(self) -> bool:
        fleet = len(self.search.plan)
        return 0 < self.settings.long_route * fleet <= len(self.space.network.stations)

    def _splits_unsolved(self, node: Node) -> bool:
        """Long routes are dear to price, and an LP spread over depots and fleets converges slowly."""
        if node.depth or not self._has_long_routes():
            return False
        one_depot = len({tour.depot for tour in self.search.plan}) == 1
        return one_depot and self.space.network.limits_routes

    def _first_nodes(self, root: Node) -> list[Node]:
        """Several depots; or each single one, with fewer vehicles than the best plan or not."""
        space, fleet = self.space, len(self.search.plan)
        nodes = [with_total(space, root, "depots", 2, math.inf)]
        for sizes in ((1, fleet - 1), (fleet, math.inf)):
            nodes += one_depot_each(space, with_total(space, root, "routes", *sizes))
        return nodes

    def _work(self, pricer: Pricer | None, errand: Callable[[], None] | None) -> None:
        try:
            if errand:
                errand()
                self._away = 0
            while node := self._take():
                pricer = pricer or Pricer(self.search, self.space, self.settings)
                self._finish(node, self._solve(node, pricer))
        except _EndedError:
            pass
        except BaseException:
            self._failed = True
            raise

    def _solve(self, node: Node, pricer: Pricer) -> list[Node] | None:
        cutoff = self.search.cutoff() * self.space.scale
        node.limit_routes(cutoff)
        if self.search.bound * self.space.scale >= node.ceiling():
            return []
        if self._starts_from_arcs(node, pricer):
            start_from_arcs(node, pricer, self.solver, self._arc_separator)
            self._report()
        if not node.arcs or node.bound >= min(cutoff, node.ceiling()):
            return []

        def report() -> None:
            self._report()
            if self._splits_unsolved(node):
                raise _RootOutdatedError
            if self._ended():
                raise _EndedError

        helpers = pricer, self.solver, self.heuristic, self.separator
        try:
            return Bounding(*helpers, node, report, self._lowest_waiting).run()
        except _RootOutdatedError:
            return self._first_nodes(node)

    def _starts_from_arcs(self, node: Node, pricer: Pricer) -> bool:
        """A first node of one source, whose routes would be longer than the best plan's, or unlimited."""
        if len(node.arcs) > 1 or node.prices or (node.work < math.inf and pricer.limited):
            return False
        arcs = sum(arcs.sum() for arcs in node.arcs.values())
        fewer = node.most_routes < len(self.search.plan)
        return (fewer or not pricer.limited) and self.solver.refusal(2 * arcs + 500, 1) is None

    @cached_property
    def _arc_separator(self) -> Separator:
        return self._host.separator(self.search.options.arc_cuts())

    def _ended(self) -> bool:
        """Another thread has given up, or a far cheaper plan calls for a finer scale."""
        return self._failed or not self.scale.suits(self.search.cost)

    def _take(self) -> Node | None:
        with self._changed:
            while (self._waiting or self._active) and not (self._ended() or self.search.stopped()):
                if not self._waiting:
                    self._changed.wait(0.05)
                    continue
                node = heapq.heappop(self._waiting)[-1]
                if node.bound < self.search.cutoff() * self.space.scale:
                    self._active.add(node)
                    self.heuristic.busy_threads = len(self._active) + self._away
                    return node
        return None

    def _finish(self, node: Node, children: list[Node] | None) -> None:
        with self._changed:
            if children is None:
                self._settled = min(self._settled, node.bound)
            self._push(children or [])
            self._active.remove(node)
            self.heuristic.busy_threads = len(self._active) + self._away
            self.search.count_nodes(1)
            self._report()
            self.search.root_solved(self.search.bound)
            self._changed.notify_all()

    def _push(self, nodes: list[Node]) -> None:
        for node in nodes:
            if node.arcs and node.depots and node.routes:
                node.bound = max(node.bound, node.floor())
                heapq.heappush(self._waiting, (node.bound, node.estimate, next(self._order), node))

    def _lowest_waiting(self) -> float:
        with self._changed:
            return self._waiting[0][0] if self._waiting else math.inf

    def _report(self) -> None:
        with self._changed:
            bound = min(
                self._settled, self._lowest_waiting(), *(node.bound for node in self._active)
            )
            self.search.prove(bound / self.space.scale, self.scale)

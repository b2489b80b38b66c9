"""The search tree, best bound first, and the tasks that work on its nodes."""

import heapq
import itertools
import math
from collections.abc import Callable, Sequence
from functools import cached_property

from bac import tolerances
from bac.master import proofs
from bac.master.engine import Engine, Formulation
from bac.master.node import Decisions, Node
from bac.methods import design_proofs
from bac.methods.branch_price_cut.arc_bound import ArcBound
from bac.methods.branch_price_cut.branching.plugin import Plugins
from bac.methods.branch_price_cut.settings import Settings
from bac.methods.branch_price_cut.work import (
    Branched,
    Closed,
    Deferred,
    Ending,
    GaveUp,
    NodeWork,
    Steps,
    TreePolicies,
)
from bac.methods.design_proofs import Prover
from bac.problem.presolve import Presolved
from bac.problem.scale import Scale
from bac.problem.tariff import Tariff
from bac.search.host import Host
from bac.search.scheduler import Task
from bac.search.search import Search


class Tree:
    """Its bound is the least of the nodes that wait, are being worked on, or could not be closed.

    It changes only in the scheduler's turns.
    """

    def __init__(
        self,
        search: Search,
        scale: Scale,
        formulate: Callable[[Presolved, Tariff], Formulation] = Formulation.of,
    ) -> None:
        self.search, self.scale = search, scale
        search.journal.use_lp_solver()
        self.formulation = formulate(search.presolved, scale.tariff(search.presolved.network))
        self._waiting: list[tuple[float, float, int, Node]] = []
        self._active: dict[Node, float] = {}  # with the bound that each had at its last turn
        self._unclosed, self._failed, self._order = math.inf, False, itertools.count()

    def start(self, root: Node) -> None:
        self._push([root])

    def is_done(self) -> bool:
        """Also if it has given up, or a far cheaper plan calls for a finer scale."""
        self._report()
        outdated = not self.scale.suits(self.search.ledger.target)
        return self._failed or outdated or not (self._waiting or self._active)

    def has_node(self) -> bool:
        return (
            self.lowest_waiting() < math.inf and len(self._active) < self.search.budget.nodes_left()
        )

    def lowest_waiting(self) -> float:
        while self._waiting and proofs.is_closed(self._waiting[0][-1], self._cutoff()):
            heapq.heappop(self._waiting)
        return self._waiting[0][0] if self._waiting else math.inf

    def take(self) -> Node:
        node = heapq.heappop(self._waiting)[-1]
        self._active[node] = node.proven.bound
        return node

    def update(self, node: Node) -> None:
        self._active[node] = node.proven.bound
        self._report()

    def finish(self, node: Node, ending: Ending) -> None:
        """A node that is left open by more than the LP's error ends the tree."""
        search, is_solved = self.search, True
        del self._active[node]
        match ending:
            case Branched(children):
                self._push(children)
                is_solved = node.hints.is_priced
            case Deferred(again):
                self._push([again])
            case GaveUp():
                self._unclosed = min(self._unclosed, node.proven.bound)
                self._failed |= node.proven.bound < self._cutoff() * (1 - tolerances.OPTIMAL_GAP)
                is_solved = not (self._failed or search.stopped())
            case Closed():
                pass
        self._report()
        if is_solved or search.ledger.is_finished():
            search.budget.nodes += 1
            if node.depth == 0 and (is_solved or not isinstance(ending, Branched)):
                search.root_solved()
            search.log_node(search.budget.nodes, len(self._waiting) + len(self._active))

    def _cutoff(self) -> float:
        return self.search.ledger.cutoff() * self.scale.money

    def _push(self, nodes: list[Node]) -> None:
        for node in nodes:
            if not proofs.is_closed(node, self._cutoff()):
                entry = node.proven.bound, node.hints.estimate, next(self._order), node
                heapq.heappush(self._waiting, entry)

    def _report(self) -> None:
        bound = min(self._unclosed, self.lowest_waiting(), *self._active.values())
        self.search.ledger.prove(bound / self.scale.money, self.scale)


class TreeWorker(Task):
    """It works on one node at a time."""

    def __init__(self, tree: Tree, policies: TreePolicies, provers: Sequence[Prover] = ()) -> None:
        super().__init__(tree.search)
        self._tree, self._policies, self._provers = tree, policies, provers
        self._lead = tree.search.options.tuning(design_proofs.Settings).lead
        self._node: Node | None = None
        self._work: tuple[NodeWork, Steps] | None = None
        self._ending: Ending | None = None

    def root(self) -> Node:
        problem, engine = self.search.problem, self._tools[0]
        decisions = Decisions(engine.space, problem.designs)
        for depot in problem.presolved.opened:
            decisions = decisions.with_depot(depot, True)
        return engine.first_node(decisions)

    def work_at(self, node: Node) -> NodeWork:
        engine, arcs, plugins = self._tools
        return NodeWork(engine, node, arcs, plugins, self._policies)

    def share(self) -> float:
        share = 1 / self._lead if any(prover.leads() for prover in self._provers) else 1.0
        return share * (bool(self._node) or self._tree.has_node())

    def begin(self) -> None:
        self._node = self._node or self._tree.take()
        self._lowest_waiting = self._tree.lowest_waiting()

    def step(self) -> bool:
        assert self._node
        if not self._work:
            work = self.work_at(self._node)
            self._work = work, work.run()
        work, steps = self._work
        work.lowest_waiting = self._lowest_waiting
        try:
            next(steps)
        except StopIteration as end:
            self._ending, ledger = end.value, self.search.ledger
            if fact := proofs.design_bound(self._node, work.cutoff(), ledger, self._tree.scale):
                ledger.add(fact)
        return self._ending is None and not self.search.board.suggestions

    def end(self) -> None:
        assert self._node
        if self._ending is None:
            self._tree.update(self._node)
        else:
            self._tree.finish(self._node, self._ending)
            self._node = self._work = self._ending = None

    def close(self) -> None:
        if self._work:
            self._work[1].close()

    @cached_property
    def _tools(self) -> tuple[Engine, ArcBound, Plugins]:
        search, tree, settings = self.search, self._tree, self.search.options.tuning(Settings)
        host = Host(search, tree.scale)
        separator = host.separator(search.options.chosen_cuts(pricing=True))
        engine = Engine(host, tree.formulation, separator)
        return engine, ArcBound(engine, settings), Plugins(search, host.network, settings)

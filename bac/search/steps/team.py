"""The workers of the tree over designs and routes. Each takes a node one step up the ladder."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

from bac import tolerances
from bac.master import proofs
from bac.master.columns import ROUTE
from bac.master.node import Decisions
from bac.search.scheduler import Task
from bac.search.search import Search
from bac.search.steps import ladder
from bac.search.steps.state import Formulations, Progress, State, Tools
from bac.search.tree import FLOOR, Outcome, Tree, Worker
from cuts.kit.work import TICKS, Meter

GRAPH_BYTES = 2**30
COST_DIVES = 0.4
"""Where lists find plans too, since the LP is for the cost, dives get this much of their share."""
HELPER_SHARE, HELPER_SECONDS = 0.15, 0.02
"""A helper's weight beside the heuristic, and how long it stays before its thread takes a turn."""


def can_price(search: Search) -> bool:
    """Say whether pricing fits in memory. Each thread keeps about eight matrices for each source."""
    presolved = search.presolved
    entries = (presolved.network.reaches.sum(axis=1) ** 2).sum() * presolved.type_count
    return bool(64 * entries * search.options.thread_count <= GRAPH_BYTES)


def plant(
    search: Search,
    formulations: Formulations,
    count: int,
    make: Callable[[Search, Formulations, int], Tools] = Tools,
    splits_arcs: bool = True,
) -> tuple[Tree[State], list[Worker]]:
    """Make a tree that has its root, and so many workers."""
    workers = [Worker(search) for _ in range(count)]
    tools = [make(worker.search, formulations, number) for number, worker in enumerate(workers)]
    tree = Tree(search, formulations.scale, _roots(tools[0]))
    for worker, own in zip(workers, tools):
        own.splits_arcs, worker.tree, worker.climb = splits_arcs, tree, partial(climb, own)
    return tree, workers


def _roots(tools: Tools) -> list[State]:
    """Make the root, or its parts that an earlier solve has left. Those that had most work rank first."""
    root, resumed = tools.cost.root(), tools.search.ledger.resumed
    if not resumed:
        return [_ready(tools, State(root, root.designs), FLOOR)]
    states = list[State]()
    for doubt in sorted(resumed, key=lambda doubt: -doubt.work):
        if tools.cost.is_open(node := tools.cost.resumed(root, doubt)):
            state = State(node, node.designs, own_work=doubt.work)
            if node.has_fixed_depots and tools.would_win(state):
                state.rank = 1 + len(states)
            states.append(_ready(tools, state, FLOOR))
    return states


class Helper(Task):
    """A task that lends its thread to the workers' kernels, while no node waits for one."""

    def __init__(self, search: Search, tree: Tree) -> None:
        super().__init__(search)
        self._tree = tree

    def share(self) -> float:
        is_wanted = not (self.search.options.must_repeat or self._tree.has_node())
        return HELPER_SHARE if is_wanted and not self._tree.is_done() else 0.0

    def step(self) -> bool:
        """Help for a moment. Its time stands for its work, which the workers count as theirs."""
        crew, started = self.search.crew, time.perf_counter()
        crew.helpers.add(self)
        while time.perf_counter() < started + HELPER_SECONDS:
            crew.help(HELPER_SECONDS / 4)
        crew.helpers.remove(self)
        self.search.budget.work.steering += int(TICKS * (time.perf_counter() - started))
        return False


def climb(tools: Tools, state: State) -> Outcome[State]:
    """Take the node's next step."""
    node, engine, ledger, meter = state.node, tools.cost, tools.search.ledger, Meter()
    before = ledger.cost, state.designs.vehicles.start
    with tools.search.journal.timing("tree"):
        _arrive(tools, state)
        step = ladder.next_step(tools, state) if engine.goes_on(node) else None
        name, action = step or (FLOOR, lambda: None)
        had_lp, sides = bool(state.lp), action()
        outcome = _outcome(tools, state, name)
        if name != ladder.DIVE and state.lp:
            share = COST_DIVES if state.lp.space.for_cost else 1
            state.dive_credit += share * tools.settings.bpc_dive_share * meter.read()
        if sides is not None:
            outcome.nodes, outcome.is_counted = _children(tools, state, sides), had_lp
        if sides is None or node.is_stuck:
            _arrive(tools, state)
            outcome.nodes = [_ready(tools, state)] if engine.is_open(node) else []
            outcome.is_counted = not outcome.nodes
    if node.is_stuck and outcome.nodes:
        is_short = node.proven.bound < engine.limit(node) * (1 - tolerances.OPTIMAL_GAP)
        outcome.has_failed = is_short and tools.splits_arcs
    has_changed = before != (ledger.cost, state.designs.vehicles.start)
    outcome.has_gained = has_changed or state not in outcome.nodes
    return outcome


def _arrive(tools: Tools, state: State) -> None:
    """Bring the node up to date with the best plan, and give its LP to this worker."""
    node, lp = state.node, state.lp
    tools.cost.arrive(node)
    state.designs = proofs.designs_left(node.proven, node.decisions)
    if lp is None or not tools.cost.is_open(node):
        return
    lp.engine = tools.cost if lp.space.for_cost else tools.fleet
    if lp.priced and not lp.priced.optimal and lp.master.value >= lp.engine.limit(node):
        lp.priced = None  # it was solved well enough only for the gap to an earlier plan
    if not lp.space.for_cost:
        state.for_cost, node.is_stuck = state.for_cost or lp.has_plan or node.is_stuck, False
        if not tools.counts_routes(state):
            state.rest()
            state.progress = Progress()
            node.hints.gap_when_listed, node.hints.forecast = np.inf, None


def _children(tools: Tools, state: State, sides: list[Decisions]) -> list[State]:
    """Make the children. Only a new design starts a new account of work, so that no subtree takes it all."""
    state.rest()
    parent, children = state.node, list[State]()
    for node in filter(tools.cost.is_open, tools.cost.divide(parent, sides)):
        child = State(node, proofs.designs_left(node.proven, node.decisions))
        if parent.has_fixed_depots and node.designs.vehicles == parent.designs.vehicles:
            child.work, child.for_cost, child.dives = state.work, state.for_cost, state.dives
            child.dive_credit, child.progress.routes = state.dive_credit / 2, state.progress.routes
        elif parent.hints.is_priced and not node.has_fixed_depots:
            child.work = state.work
        if node.has_fixed_depots and tools.would_win(child):
            child.rank = state.rank or 1 + len(children)
        children.append(_ready(tools, child, ladder.LP if node.hints.is_priced else ladder.SCREEN))
    return children


def _ready(tools: Tools, state: State, step: str | None = None) -> State:
    """Note what the tree needs to know of the node. A `step` that is given is only a guess."""
    node = state.node
    state.bound = node.proven.bound / tools.host.money
    if not (step or node.is_stuck) and (found := ladder.next_step(tools, state)):
        step = found[0]
    state.step = step
    return state


def _outcome(tools: Tools, state: State, step: str) -> Outcome[State]:
    """An LP for the fleet shows its number of routes. One with artificial columns shows no value."""
    if not (lp := state.lp):
        return Outcome(step, [])
    master, unit = lp.master, tools.host.money if lp.space.for_cost else ROUTE
    value = None if master.has_artificials else master.value / unit
    return Outcome(step, [], value=value, size=(len(master.rows.rows), len(master.columns)))

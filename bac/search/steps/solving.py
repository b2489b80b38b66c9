"""The steps that solve a node's LPs: over arcs, over routes, with further cuts, and for a split."""

import numpy as np

from bac.master import proofs, splits
from bac.master.node import Decisions
from bac.master.relaxation import Relaxation
from bac.search.steps.screen import known_routes
from bac.search.steps.state import BUDGET, State, Tools
from cuts import Point
from cuts.kit.work import Meter

KNOWN_COLUMNS = 1500
"""A first master starts with this many of the routes that screens have met."""


def bound_by_arcs(tools: Tools, state: State) -> None:
    state.saw_arcs = True
    tools.arc_bound.tighten(state.node)


def solve(tools: Tools, state: State) -> None:
    """Generate columns. Where pricing is slow, add the families' cuts for as long as they gain much."""
    node, progress, meter = state.node, state.progress, Meter()
    lp = state.lp = state.lp or _relaxation(tools, state)
    while priced := lp.solve(BUDGET - meter.read()):
        lp.guide_heuristic()
        is_quick = node.has_fixed_depots and lp.space.for_cost and not lp.pricing.is_slow()
        has_design = lp.master.has_whole_design() or (priced.exact and not node.depth)
        progress.is_cut |= (
            is_quick or not has_design or progress.cutting.stalled(lp.master.value, lp.target())
        )
        if progress.is_cut or not lp.add_cuts(subsets=False):
            progress.is_cut = True
            return


def _relaxation(tools: Tools, state: State) -> Relaxation:
    node, engine = state.node, tools.fleet if tools.counts_routes(state) else tools.cost
    if engine.space.for_cost:
        node.proven = proofs.for_cost(node.proven)
    known = engine.space.of_plan(()) if node.hints.is_priced else known_routes(engine, node)
    lp = Relaxation(engine, node, known[:KNOWN_COLUMNS])
    if tools.is_last_node():
        lp.pricing.widest_gap = 0
    return lp


def tighten(tools: Tools, state: State, lp: Relaxation) -> None:
    """Add a round of cuts. They count for the bound only once exact pricing has met them."""
    pricing, has_pool = lp.pricing, state.node.proven.pool is not None
    if not state.progress.tightening.stalled(lp.master.value, lp.target()):
        is_affordable = has_pool or not (pricing.is_very_slow() or pricing.overreached)
        if lp.add_cuts(subsets=is_affordable and lp.master.has_whole_design()):
            return solve(tools, state)
    state.progress.is_tight = True
    lp.solve_exactly(BUDGET, np.inf)


def branch(tools: Tools, state: State, lp: Relaxation) -> list[Decisions]:
    """Split on the best of the candidates, by strong branching. That uses up the LP."""
    candidates = _proposed(tools, state, lp) or lp.splits
    state.rest()
    with tools.search.journal.timing("strong branching"):
        return splits.strongest(lp.master, candidates, lp.target()).sides(state.node.decisions)


def _proposed(tools: Tools, state: State, lp: Relaxation) -> list[splits.Split]:
    """Ask the user's rules. Whole coefficients make each sum whole in every plan."""
    if not tools.rules or state.node.depth >= tools.settings.bpc_plugin_depth:
        return []
    point = Point.padded(
        tools.host.network, lp.values[: lp.space.point_size], routes=lp.master.routes()
    )
    with tools.search.problem.plugin_lock:
        for rule in tools.rules:
            if sums := rule.fractional(point)[: tools.settings.bpc_probes]:
                counts = tools.search.journal.stats.setdefault("branchings", {})
                counts[rule.name] = counts.get(rule.name, 0) + 1
                return [splits.OnArcs(s.index, point.value(s), s.coefficient) for s in sums]
    return []

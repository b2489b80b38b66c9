"""The ladder: which step a node takes next. A choice here can make a solve slow, but not wrong."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from bac.master import splits
from bac.master.node import Decisions, Node
from bac.master.relaxation import Relaxation
from bac.search.steps import dive, listing, solving
from bac.search.steps.screen import screen
from bac.search.steps.state import State, Tools

ARCS, SCREEN, LP, LIST = "arcs", "screen", "LP", "list"
TIGHTEN, DIVE, SPLIT = "tighten", "dive", "split"
Action = Callable[[], list[Decisions] | None]
"""A step that is ready to be taken. A split returns its sides."""
Step = tuple[str, Action]

NEAR_CUTOFF = 0.99
"""From this share of the cutoff a bound is worth listing by, though the design is fractional."""
MANY_SETS = 10_000
"""Where the depots of a winning plan could be chosen in so many ways, they are screened together."""
MOST_MIXES = 1000
FEW_NODES = 10_000
"""Under a lower node limit no node is split unsolved, so that each one counts for the bound."""


def next_step(tools: Tools, state: State) -> Step | None:
    """Choose the cheapest step that the node has not had. None if it has to wait for a better plan."""
    lp, progress = state.lp, state.progress
    if step := _split_by_winning(tools, state):
        return step
    if lp is None and (step := _before_lp(tools, state)):
        return step
    if lp and dive.seeks_plan(lp) and (step := _dive(tools, state, lp)):
        return step
    if lp is None or lp.priced is None or not progress.is_cut:
        return TIGHTEN if progress.is_cut else LP, partial(solving.solve, tools, state)
    return _after_lp(tools, state, lp)


def _after_lp(tools: Tools, state: State, lp: Relaxation) -> Step | None:
    """Choose among the steps that start from a solved LP."""
    if not lp.space.for_cost and len(state.designs.vehicles) > 1:
        return _split_vehicles(state, state.designs.vehicles.start)
    if step := _split_by_mix(tools, state):
        return step
    if _may_list(tools, state, lp) and (reach := listing.next_reach(tools, state, lp)):
        return LIST, partial(listing.list_routes, tools, state, lp, reach)
    if not (lp.space.for_cost or state.saw_arcs):  # the node may stay open, and has only its floor
        return ARCS, partial(solving.bound_by_arcs, tools, state)
    if lp.master.has_whole_design() or tools.is_last_node():
        if step := _split_before_cuts(tools, state, lp) or _dive(tools, state, lp):
            return step
        if not state.progress.is_tight:
            return TIGHTEN, partial(solving.tighten, tools, state, lp)
    if tools.splits_arcs or not splits.is_on_routes(lp.splits[0]):
        return SPLIT, partial(solving.branch, tools, state, lp)
    return None


def _may_list(tools: Tools, state: State, lp: Relaxation) -> bool:
    if dive.seeks_plan(lp) and lp.pricing.is_slow():
        return False
    is_exact, limit = lp.priced and lp.priced.exact, tools.cost.limit(state.node)
    is_near = is_exact and state.node.proven.bound > NEAR_CUTOFF * limit
    return bool(lp.master.has_whole_design() or is_near)


def _before_lp(tools: Tools, state: State) -> Step | None:
    """Choose among the steps that need no LP over routes."""
    if state.node.hints.is_priced or tools.search.budget.nodes_left() < FEW_NODES:
        return None
    if not state.node.has_fixed_depots:
        return _before_lp_of_many(tools, state)
    has_trips, is_winning = tools.search.instance.has_trips, tools.would_win(state)
    if (has_trips or not is_winning) and (step := _arcs(tools, state)):
        return step
    if state.screens_below < math.inf or not _can_screen(tools) or (has_trips and not is_winning):
        return None
    return SCREEN, partial(screen, tools, state, state.designs.vehicles[-1] if is_winning else None)


def _before_lp_of_many(tools: Tools, state: State) -> Step | None:
    """Screen all depots together, and split until each set of depots is a node, if they are few."""
    node, designs = state.node, state.designs
    if not tools.search.ledger.plan or state.sets is None:
        return None
    vehicles = min(tools.most_winning(state), state.screens_below - 1, designs.vehicles.stop - 1)
    if vehicles in designs.vehicles and _can_screen(tools) and _has_many_sets(tools, state):
        return SCREEN, partial(screen, tools, state, int(vehicles))
    are_paid = tools.cost.space.tariff.depot[designs.free].all()
    if len(state.sets) > tools.most_sets(state) or not are_paid:
        return _arcs(tools, state) if node.depth and tools.cost.has_long_routes() else None
    if len(designs.depots) > 1:
        return SPLIT, partial(splits.at_most_depots, node.decisions, designs.depots.start)
    if (most := tools.most_winning(state)) in designs.vehicles[:-1]:
        return _split_vehicles(state, most)
    step = _arcs(tools, state) if len(state.sets) else None
    return step or (SPLIT, partial(splits.each_set, node.decisions, state.sets))


def _has_many_sets(tools: Tools, state: State) -> bool:
    designs, search = state.designs, tools.search
    sizes = [size for size in designs.depots if math.comb(len(designs.free), size) > MANY_SETS]
    if state.node.depth or not sizes:
        return False
    larger = designs.narrowed(depots=range(sizes[0], designs.depots.stop))
    return larger.floor(search.problem.tariff) < search.ledger.cutoff()


def _can_screen(tools: Tools) -> bool:
    is_limited = tools.host.network.limits_routes
    return bool(tools.settings.bpc_screen_rounds and is_limited and tools.search.ledger.plan)


def _arcs(tools: Tools, state: State) -> Step | None:
    """Choose the LP over arcs, which is quicker than slow pricing, and strong where load sets the fleet."""
    is_single, has_limit = state.designs.depots.stop == 2, tools.host.network.max_length < np.inf
    suits = is_single or tools.cost.has_long_routes() or not has_limit
    if state.saw_arcs or not (suits and tools.settings.bpc_arc_rounds):
        return None
    return ARCS, partial(solving.bound_by_arcs, tools, state)


def _dive(tools: Tools, state: State, lp: Relaxation) -> Step | None:
    if tools.is_last_node() or state.dive_credit <= 0 or not dive.suits(state, lp):
        return None
    return DIVE, partial(dive.dive, tools, state, lp)


def _split_vehicles(state: State, most: int) -> Step:
    return SPLIT, partial(splits.at_most_vehicles, state.node.decisions, most)


def _split_by_winning(tools: Tools, state: State) -> Step | None:
    """Part the fleets that would win from those whose running cost matters."""
    vehicles = state.designs.vehicles
    if len(vehicles) == 1 or not state.node.has_fixed_depots or tools.is_last_node():
        return None
    most = tools.most_winning(state)
    return _split_vehicles(state, most) if most in vehicles[:-1] else None


def _split_by_mix(tools: Tools, state: State) -> Step | None:
    node = state.node
    if not (node.is_mixed and node.has_fixed_depots and _differs_little(tools, node)):
        return None
    mixes = node.designs.mixes(MOST_MIXES)
    if mixes is None or not 1 < len(mixes) < tools.search.budget.nodes_left():
        return None
    return SPLIT, partial(splits.each_mix, node.decisions, mixes)


def _differs_little(tools: Tools, node: Node) -> bool:
    """Whether plans differ less in running cost than by a vehicle. Then a bound rules out most mixes."""
    tariff, designs, sources = tools.cost.space.tariff, node.designs, node.designs.high > 0
    spread = tariff.most_running(sources, designs.most, node.most_vehicles)
    spread -= tariff.least_running(sources, 1)
    return tools.cost.has_long_routes() and spread < tariff.vehicle[designs.most > 0].min()


def _split_before_cuts(tools: Tools, state: State, lp: Relaxation) -> Step | None:
    """Split before cutting, as cuts would only open other depots a little. On long routes types go first."""
    node, decisions, split = state.node, state.node.decisions, None
    if tools.is_last_node() or node.proven.pool is not None or not lp.space.for_cost:
        return None
    if node.is_mixed and lp.engine.has_long_routes() and lp.space.tariff.vehicle.all():
        split = next(iter(splits.on_fleet(decisions, lp.values, 1)), None)
    if not split and len(node.depots) > 1:
        split = splits.on_loose_total(decisions, lp.values) or splits.on_whole_depots(
            decisions, lp.values
        )
    return (SPLIT, partial(split.sides, decisions)) if split else None

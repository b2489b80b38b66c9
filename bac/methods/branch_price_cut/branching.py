"""Branching: on the totals of depots and vehicles, on each depot, and only then within routes."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bac import tolerances
from bac.methods.branch_price_cut.columns import Space
from bac.methods.branch_price_cut.master import Master
from bac.methods.branch_price_cut.node import Node
from bac.methods.branch_price_cut.rows import row

TOTALS = ("depots", "routes")
DESIGN = (*TOTALS, "depot")


class Choice(NamedTuple):
    """A sum of features that is whole in every plan, and is not at the LP's point."""

    kind: str
    features: np.ndarray
    value: float

    @property
    def sides(self) -> list[tuple[float, float]]:
        return [(-np.inf, math.floor(self.value)), (math.ceil(self.value), np.inf)]


WAIT = Choice("wait", np.zeros(0, int), 0.0)
"""No split: the node goes back into the queue."""


def choices(space: Space, node: Node, values: np.ndarray, most: int) -> list[Choice]:
    """The most fractional choices of the first group that has any.

    If there are none, each station has one successor and one source, so the point is a plan.
    """
    nodes = space.network.size
    tail, head = (values[space.arc] > tolerances.INTEGRALITY).nonzero()
    low, high = np.divmod(np.unique(np.minimum(tail, head) * nodes + np.maximum(tail, head)), nodes)
    visits = space.visit[values[space.visit] > tolerances.INTEGRALITY]
    groups: list[dict[str, np.ndarray]] = [
        {"depot": space.opened[:, None]},
        {"routes": space.route[None]},
        {"fleet": space.route.reshape(space.network.depot_count, -1).T},
        {"source": space.route[:, None]},
        {
            "edge": np.column_stack([space.arc[low, high], space.arc[high, low]]),
            "visit": visits[:, None],
        },
        {"arc": space.arc[tail, head, None]},
    ]
    # Totals are fixed before any depot is chosen, even whole ones, or each subtree would fix them.
    spread = node.most_depots > 1 and _most_fractional("depot", space.opened[:, None], values, 1)
    if spread and (total := _loose_total(space, node, values)):
        return [total]
    for group in groups:
        found = []
        for kind, sums in group.items():
            found += _most_fractional(
                kind, sums, values, most if kind != "visit" else (most + 2) // 3
            )
        if found:
            return found
    return []


def initial_loads(space: Space, node: Node, values: np.ndarray, least: float) -> Choice | None:
    """The total of the initial loads, if rounding it either way is worth more than `least`."""
    total, worth = values[space.loaded], 2 * space.usable_cost.min()
    above = node.loads is None or total > node.loads.lower
    fraction = min(total % 1, -total % 1)
    if above and fraction > 1e-3 and worth * fraction > max(least, 0):
        return Choice("loads", np.array([space.loaded]), total)
    return None


def loose_design(space: Space, node: Node, values: np.ndarray) -> Choice | None:
    """At a point with whole depots and vehicles, what is left to do to fix them for good."""
    if len(set(space.depot_of[list(node.arcs)])) == 1:
        return None
    opened = np.flatnonzero(values[space.opened] > 0.5)
    free = [depot for depot in opened.tolist() if depot not in node.opened]
    rest = Choice("all depots", space.opened[free], len(free)) if free else None
    return _loose_total(space, node, values) or rest


def _loose_total(space: Space, node: Node, values: np.ndarray) -> Choice | None:
    for kind, features in (("depots", space.opened), ("routes", space.route)):
        if len(getattr(node, kind)) > 1:
            return Choice(kind, features, values[features].sum())
    return None


def _most_fractional(kind: str, sums: np.ndarray, values: np.ndarray, most: int) -> list[Choice]:
    totals = values[sums].sum(axis=1)
    distance = np.abs(totals - totals.round())
    best = np.argsort(-distance, kind="stable")[:most]
    return [Choice(kind, sums[k], totals[k]) for k in best if distance[k] > tolerances.INTEGRALITY]


def strongest(master: Master, candidates: list[Choice], cutoff: float) -> Choice:
    """The choice whose two sides raise the restricted LP most, by the product of the gains."""
    if len(candidates) == 1:
        return candidates[0]
    gains = np.maximum(np.minimum(probe(master, candidates), cutoff) - master.value, 1e-6)
    return candidates[int(gains.prod(axis=1).argmax())]


def probe(master: Master, candidates: list[Choice]) -> list[list[float]]:
    """The restricted LP's value on each side of each choice."""
    most = master.space.network.size
    rows = [row((1, choice.features), lower=0, upper=most) for choice in candidates]
    return master.probe(rows, [choice.sides for choice in candidates])


def children(space: Space, node: Node, choice: Choice) -> list[Node]:
    """Nodes that share out all of this one's plans. Some may be empty."""
    if choice is WAIT:
        return [replace(node, waited=True)]
    if choice.kind == "depot" and node.most_depots == 1:
        return one_depot_each(space, node)
    if choice.kind == "loads":
        return [_with_loads(space, node, *side) for side in choice.sides]
    if choice.kind in TOTALS:
        whole = math.ceil(choice.value - tolerances.INTEGRALITY)
        sides = [(-np.inf, whole - 1), (whole, whole), (whole + 1, np.inf)]
        return [with_total(space, node, choice.kind, *side) for side in sides]

    if choice.kind in ("depot", "all depots"):
        # The first is closed, or else the second, ... or none.
        nodes = []
        for depot in (choice.features - space.opened[0]).tolist():
            nodes.append(_with_depot(space, node, depot, False))
            node = _with_depot(space, node, depot, True)
        return [*nodes, node]

    down, up = (_with_row(node, choice.features, *side) for side in choice.sides)
    if choice.value < 1:
        down.forbidden = np.append(node.forbidden, choice.features)
        down.arcs = {s: a for s, a in node.arcs.items() if space.route[s] not in choice.features}
    if choice.kind in ("edge", "arc"):
        up.keeps_ties = True
        down.keeps_ties |= choice.value > 1
    return [down, up]


def with_total(space: Space, node: Node, kind: str, lower: float, upper: float) -> Node:
    """The part of the node whose number of depots or routes lies within these bounds."""
    known: range = getattr(node, kind)
    allowed = range(int(max(known.start, lower)), int(min(known.stop, upper + 1)))
    features = space.opened if kind == "depots" else space.route
    child = _with_row(node, features, allowed.start, allowed.stop - 1)
    setattr(child, kind, allowed)
    _close_the_rest(space, child)
    return child


def one_depot_each(space: Space, node: Node) -> list[Node]:
    """The plans of the node that open a single depot, by that depot."""
    single = with_total(space, node, "depots", 1, 1)
    depots = np.unique(space.depot_of[list(single.arcs)]).tolist()
    reach_all = space.network.reaches.sum(axis=1) == len(space.network.stations)
    return [_with_depot(space, single, depot, True) for depot in depots if reach_all[depot]]


def _with_depot(space: Space, node: Node, depot: int, is_open: bool) -> Node:
    child = _with_row(node, space.opened[[depot]], is_open, is_open)
    if is_open:
        child.opened |= {depot}
        _close_the_rest(space, child)
    else:
        child.arcs = {s: arcs for s, arcs in node.arcs.items() if space.depot_of[s] != depot}
    return child


def _with_loads(space: Space, node: Node, lower: float, upper: float) -> Node:
    """Labelling needs a price of loaded bikes that is not negative.

    So the LP may pay for bikes in place of loading them, which bounds the dual of the node's one row.
    """
    if node.loads:
        lower, upper = max(lower, node.loads.lower), min(upper, node.loads.upper)
    loads = row((1, [space.loaded]), lower=lower, upper=upper)
    loads = replace(loads, shortfall_cost=2 * space.usable_cost.min())
    rows = [*(kept for kept in node.rows if kept is not node.loads), loads]
    return replace(node, rows=rows, loads=loads, keeps_ties=True, depth=node.depth + 1)


def _with_row(node: Node, features: np.ndarray, lower: float, upper: float) -> Node:
    rows = [*node.rows, row((1, features), lower=lower, upper=upper)]
    return replace(node, rows=rows, depth=node.depth + 1)


def _close_the_rest(space: Space, node: Node) -> None:
    if len(node.opened) >= node.most_depots:
        node.arcs = {s: arcs for s, arcs in node.arcs.items() if space.depot_of[s] in node.opened}

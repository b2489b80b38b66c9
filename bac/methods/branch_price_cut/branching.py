"""Branching: on the totals of depots and vehicles, on each depot, and only then within routes."""

from __future__ import annotations

import math
from collections.abc import Callable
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


def choices(space: Space, node: Node, values: np.ndarray, most: int) -> list[Choice]:
    """The most fractional choices of the first group that has any.

    If there are none, each station has one successor and one source, so the point is a plan.
    """
    nodes = space.network.size
    tail, head = (values[space.arc] > tolerances.INTEGRALITY).nonzero()
    low, high = np.divmod(np.unique(np.minimum(tail, head) * nodes + np.maximum(tail, head)), nodes)
    visits = space.visit[values[space.visit] > tolerances.INTEGRALITY]
    groups: list[dict[str, Callable[[], np.ndarray]]] = [
        {"depot": lambda: space.opened[:, None]},
        {"routes": lambda: space.route[None]},
        {"fleet": lambda: space.route.reshape(space.network.depot_count, -1).T},
        {"source": lambda: space.route[:, None]},
        {
            "edge": lambda: np.column_stack([space.arc[low, high], space.arc[high, low]]),
            "visit": lambda: visits[:, None],
        },
        {"arc": lambda: space.arc[tail, head, None]},
    ]
    # Totals are fixed before any depot is chosen, even whole ones, or each subtree would fix them.
    if _most_fractional("depot", space.opened[:, None], values, 1):
        for kind, features in (("depots", space.opened), ("routes", space.route)):
            if len(getattr(node, kind)) > 1 and node.most_depots > 1:
                return [Choice(kind, features, values[features].sum())]
    for group in groups:
        found = []
        for kind, sums in group.items():
            found += _most_fractional(
                kind, sums(), values, most if kind != "visit" else (most + 2) // 3
            )
        if found:
            return found
    return []


def _most_fractional(kind: str, sums: np.ndarray, values: np.ndarray, most: int) -> list[Choice]:
    totals = values[sums].sum(axis=1)
    distance = np.abs(totals - totals.round())
    best = np.argsort(-distance, kind="stable")[:most]
    return [Choice(kind, sums[k], totals[k]) for k in best if distance[k] > tolerances.INTEGRALITY]


def strongest(master: Master, candidates: list[Choice], cutoff: float) -> Choice:
    """The choice whose two sides raise the restricted LP most, by the product of the gains."""
    if len(candidates) == 1:
        return candidates[0]
    rows = [row((1, choice.features)) for choice in candidates]
    values = master.probe(rows, [choice.sides for choice in candidates])
    gains = np.maximum(np.minimum(values, cutoff) - master.value, 1e-6)
    return candidates[int(gains.prod(axis=1).argmax())]


def children(space: Space, node: Node, choice: Choice) -> list[Node]:
    """Nodes that share out all of this one's plans."""
    if choice.kind == "depot" and node.most_depots == 1:
        return one_depot_each(space, node)
    if choice.kind in TOTALS:
        whole = math.ceil(choice.value - tolerances.INTEGRALITY)
        sides = [(-np.inf, whole - 1), (whole, whole), (whole + 1, np.inf)]
        nodes = [with_total(space, node, choice.kind, *side) for side in sides]
        return [child for child in nodes if child.depots and child.routes and child.arcs]

    down, up = (_with_row(node, choice.features, *side) for side in choice.sides)
    if choice.kind == "depot":
        depot = int(choice.features[0] - space.opened[0])
        down.arcs = {s: arcs for s, arcs in node.arcs.items() if space.depot_of[s] != depot}
        up.opened |= {depot}
        _close_the_rest(space, up)
    elif choice.value < 1:
        down.forbidden = np.append(node.forbidden, choice.features)
        down.arcs = {s: a for s, a in node.arcs.items() if space.route[s] not in choice.features}
    if choice.kind in ("edge", "arc"):
        up.constrains_arcs = True
        down.constrains_arcs |= choice.value > 1
    return [child for child in (down, up) if child.arcs]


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
    nodes = []
    for depot in np.unique(space.depot_of[list(single.arcs)]).tolist():
        if space.network.reaches[depot].sum() == len(space.network.stations):
            nodes.append(_with_row(single, space.opened[[depot]], 1, 1))
            nodes[-1].opened = frozenset([depot])
            _close_the_rest(space, nodes[-1])
    return nodes


def _with_row(node: Node, features: np.ndarray, lower: float, upper: float) -> Node:
    rows = [*node.rows, row((1, features), lower=lower, upper=upper)]
    return replace(node, rows=rows, depth=node.depth + 1)


def _close_the_rest(space: Space, node: Node) -> None:
    if len(node.opened) >= node.most_depots:
        node.arcs = {s: arcs for s, arcs in node.arcs.items() if space.depot_of[s] in node.opened}

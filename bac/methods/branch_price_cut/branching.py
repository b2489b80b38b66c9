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

DESIGN = ("depots", "routes", "depot")


class Choice(NamedTuple):
    """A sum of features that is whole in every plan, and is not at the LP's point."""

    kind: str
    features: np.ndarray
    value: float

    @property
    def sides(self) -> list[tuple[float, float]]:
        return [(-np.inf, math.floor(self.value)), (math.ceil(self.value), np.inf)]


def choices(space: Space, values: np.ndarray, most: int) -> list[Choice]:
    """The most fractional choices of the first group that has any.

    If there are none, each station has one successor and one source, so the point is a plan.
    """
    nodes = space.network.size
    tail, head = (values[space.arc] > tolerances.INTEGRALITY).nonzero()
    low, high = np.divmod(np.unique(np.minimum(tail, head) * nodes + np.maximum(tail, head)), nodes)
    visits = space.visit[values[space.visit] > tolerances.INTEGRALITY]
    groups: list[dict[str, Callable[[], np.ndarray]]] = [
        {"depots": lambda: space.opened[None]},
        {"routes": lambda: space.route[None]},
        {"depot": lambda: space.opened[:, None]},
        {"fleet": lambda: space.route.reshape(space.network.depot_count, -1).T},
        {"source": lambda: space.route[:, None]},
        {
            "edge": lambda: np.column_stack([space.arc[low, high], space.arc[high, low]]),
            "visit": lambda: visits[:, None],
        },
        {"arc": lambda: space.arc[tail, head, None]},
    ]
    for group in groups:
        found = []
        for kind, sums in group.items():
            found += _most_fractional(kind, sums(), values, most if kind != "visit" else (most + 2) // 3)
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
    down, up = (
        replace(node, rows=[*node.rows, row((1, choice.features), lower=lower, upper=upper)], depth=node.depth + 1)
        for lower, upper in choice.sides
    )
    most = math.floor(choice.value)
    if choice.kind == "depots":
        down.most_depots = most
    elif choice.kind == "routes":
        down.most_routes = most
    elif choice.kind == "depot":
        depot = int(choice.features[0] - space.opened[0])
        down.arcs = {s: arcs for s, arcs in node.arcs.items() if space.depot_of[s] != depot}
        up.opened |= {depot}
    elif most == 0:
        down.forbidden = np.append(node.forbidden, choice.features)
        down.arcs = {s: arcs for s, arcs in node.arcs.items() if space.route[s] not in choice.features}
    if choice.kind in ("edge", "arc"):
        up.forces_arcs = True
        down.forces_arcs |= most > 0  # a row that bounds them from above binds a swap just as well
    for child in (down, up):
        if len(child.opened) >= child.most_depots:
            child.arcs = {s: a for s, a in child.arcs.items() if space.depot_of[s] in child.opened}
    return [child for child in (down, up) if child.arcs]

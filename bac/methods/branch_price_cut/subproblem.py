"""The pricing problem of one source: its two graphs, and the kernels run on them."""

import math
from collections import defaultdict

import numpy as np

from bac.methods.branch_price_cut.columns import Space
from bac.methods.branch_price_cut.enumeration import enumerate_routes
from bac.methods.branch_price_cut.labelling import DONE, STOPPED, Scope, grow, join
from bac.methods.branch_price_cut.labels import (
    BUCKETS,
    COST_ONLY,
    EXACT,
    KEYS,
    LABEL,
    LANES,
    Graph,
    Labels,
    Memory,
)
from bac.methods.presolve import Presolved
from cuts import Network

LABEL_BYTES = 250 * 2**20
"""The most that the labels of one direction may take, on each thread."""

FIRST_PLACES = 509

SHORT_ARCS = 10
"""For each station, how many of its shortest arcs heuristic pricing starts with."""


class OverBudgetError(Exception):
    """Labelling ran out of its memory or its work. It has shown nothing."""


def pricing_lengths(network: Network) -> tuple[np.ndarray, np.ndarray, float]:
    """The length of each arc, of the shortest paths, and its limit.

    With no route limit, broken bikes take its place, and a station without any counts as one.
    Every route keeps within that limit, and it makes labelling finite.
    """
    if 0 < network.max_length < np.inf:
        return network.length, network.shortest, network.max_length
    idle = network.is_station & (network.broken == 0)
    length = np.tile((network.broken + idle).astype(float), (network.size, 1))
    return length, length, min(network.capacity, int(network.broken.sum())) + int(idle.sum()) + 0.5


class Workspace:
    """One thread's label storage, and its allowance of work."""

    def __init__(self) -> None:
        self.work = np.zeros(2, np.int64)
        self._stores: dict[str, Labels] = {}
        self._places: dict[str, int] = defaultdict(lambda: FIRST_PLACES)

    def grow(
        self, store: str, graph: Graph, memory: Memory, scope: Scope, others: Labels | None = None
    ) -> tuple[Labels, np.ndarray]:
        """The labels, which replace those last made under this name, and the arcs used."""
        nodes, words = len(graph.node), memory.own.shape[1]
        while True:
            shape = self._stores[store].bits.shape if store in self._stores else (0, 0, 0)
            if shape[0] < nodes or shape[1:] != (self._places[store], words):
                self._stores[store] = _empty_labels(nodes, self._places[store], words)
            labels, used = self._stores[store], np.zeros((nodes, nodes), bool)
            status = grow(graph, memory, labels, scope, others or labels, used, self.work)
            if status == DONE:
                return labels, used
            places = 3 * self._places[store] + 2
            if (
                status == STOPPED
                or nodes * places * (LABEL.itemsize + 8 * words + 4 * KEYS + 8) > LABEL_BYTES
            ):
                raise OverBudgetError
            self._places[store] = places


def _empty_labels(nodes: int, places: int, words: int) -> Labels:
    blocks = -(-places // LANES)
    return Labels(
        label=np.empty((nodes, places), LABEL),
        bits=np.empty((nodes, places, words), np.uint64),
        ends=np.zeros((nodes, BUCKETS), np.int64),
        keys=np.empty((nodes, blocks, KEYS * LANES), np.float32),
        first_bits=np.empty((nodes, blocks, LANES), np.uint64),
        least=np.empty((nodes, blocks)),
    )


class Subproblem:
    def __init__(self, space: Space, presolved: Presolved, source: int) -> None:
        network, (depot, kind) = space.network, space.sources[source]
        capacity = space.instance.vehicles[kind].capacity
        arcs = presolved.arcs_from(depot) & (presolved.span <= capacity)
        self.source = source
        self.node = node = np.append(depot, np.flatnonzero(arcs.any(axis=0) & network.is_station))
        part = np.ix_(node, node)
        self.arcs = arcs[part]
        rank = np.where(self.arcs, network.length[part], np.inf).argsort(axis=1).argsort(axis=1)
        self.likely_arcs = (rank < SHORT_ARCS) | (rank.T < SHORT_ARCS)
        self.likely_arcs[0] = self.likely_arcs[:, 0] = True
        self._driving = space.rate[source] * space.distance[part]
        self._vehicle_cost = space.vehicle_cost[source]
        self._arc_feature = space.arc[part]
        self._visit_feature, self._route_feature = space.visit[source, node], space.route[source]
        self._half = 0.5

        length, shortest, limit = pricing_lengths(network)
        length = np.where(self.arcs, length[part], limit)
        usable, broken = network.usable[node], network.broken[node]
        handling, repair = space.usable_cost[source] * usable, space.broken_cost[source] * broken
        self._handling = repair + handling, repair - handling
        shared = capacity, float(limit), 2 * float(space.usable_cost[source])
        self.forward = Graph(
            node, np.empty(length.shape), length.T.copy(), shortest[node, depot], np.empty(len(node)),
            usable, -usable, broken, *shared,
        )  # fmt: skip
        self.backward = Graph(
            node, np.empty(length.shape), length, shortest[depot, node], np.empty(len(node)),
            -usable, usable + broken, 0 * broken, *shared,
        )  # fmt: skip

    def set_prices(self, price: np.ndarray, arcs: np.ndarray) -> None:
        """A feature that is forbidden has the price minus infinity."""
        cost, visit = self.backward.cost, price[self._visit_feature]
        np.subtract(self._driving, price[self._arc_feature], out=cost)
        cost[0] += self._vehicle_cost - price[self._route_feature]
        barred = np.isinf(visit)
        cost[~arcs | barred | barred[:, None]] = np.inf
        self.forward.cost[:] = cost.T
        self.forward.visit_cost[:] = self._handling[0] - visit
        self.backward.visit_cost[:] = self._handling[1] - visit

    def note_arcs(self, stations: np.ndarray) -> None:
        """Arcs that exact pricing has needed are likely to be needed again."""
        local = np.searchsorted(self.node, stations)  # the padding becomes the depot
        self.likely_arcs[local[:, :-1], local[:, 1:]] = True

    def cheapest(
        self, space: Workspace, memory: Memory, level: int, most: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Up to `most` routes of negative reduced cost, the least of all among them."""
        limit = self.forward.limit
        half = self._half * limit
        forward, _ = space.grow("forward", self.forward, memory, Scope(level, half))
        backward, _ = space.grow("backward", self.backward, memory, Scope(level, limit - half))
        cost, stations = join(self.forward, memory, forward, backward, half, 0.0, most, space.work)
        if space.work[1] > space.work[0]:
            raise OverBudgetError
        if level != COST_ONLY:  # move the meeting point towards the side with more labels
            ahead, behind = (
                labels.ends[: len(self.node), -1].sum() for labels in (forward, backward)
            )
            self._half = min(0.8, max(0.1, self._half - 0.02 * math.tanh(math.log(ahead / behind))))
        return cost[cost < 0], stations[cost < 0]

    def within_gap(self, space: Workspace, memory: Memory, gap: float) -> tuple[np.ndarray, Labels]:
        """The arcs of the routes whose reduced cost is under `gap`, and forward labels for them."""
        limit = self.forward.limit
        half = self._half * limit
        backward, _ = space.grow("backward", self.backward, memory, Scope(EXACT, limit - half))
        forward, _ = space.grow(
            "forward", self.forward, memory, Scope(EXACT, limit, half, gap), backward
        )
        _, used = space.grow(
            "backward", self.backward, memory, Scope(EXACT, limit, -1.0, gap), forward
        )
        used[0] = used.any(axis=1)  # these arcs end a backward label, and make none
        return used & np.isfinite(self.backward.cost), forward

    def enumerate(
        self, space: Workspace, memory: Memory, forward: Labels, gap: float, strict: bool, most: int
    ) -> np.ndarray | None:
        """Every route that matters under `gap`, or None if there are more than `most`."""
        kept = memory.kept.copy()
        kept[:, : memory.station_words] = ~np.uint64(0)
        complete, stations = enumerate_routes(
            self.backward, memory._replace(kept=kept), self._driving, forward, gap,
            1e-9 if strict else 0.0, np.empty(6 * most + 100, LABEL), most, space.work,
        )  # fmt: skip
        return stations if complete else None

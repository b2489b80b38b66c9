"""The pricing problem of one source: its two graphs, and the kernels run on them."""

import math
from dataclasses import dataclass, field

import numpy as np

from bac.methods.branch_price_cut.columns import Space
from bac.methods.branch_price_cut.enumeration import enumerate_routes
from bac.methods.branch_price_cut.labelling import DONE, STOPPED, grow, join
from bac.methods.branch_price_cut.labels import BUCKETS, EXACT, LABEL, Graph, Labels, Memory
from bac.methods.presolve import Presolved
from cuts import Network

LABEL_BYTES = 400 * 2**20
"""The most that the labels of one subproblem may take."""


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


@dataclass
class Workspace:
    """One thread's label storage, and its allowance of work."""

    work: np.ndarray = field(default_factory=lambda: np.zeros(2, np.int64))
    _label: np.ndarray = field(default_factory=lambda: np.empty(0, LABEL))
    _bits: np.ndarray = field(default_factory=lambda: np.empty(0, np.uint64))

    def labels(self, nodes: int, places: int, words: int) -> tuple[Labels, Labels]:
        size = 2 * nodes * places
        if size * (LABEL.itemsize + 8 * words) > LABEL_BYTES:
            raise OverBudgetError
        if size > len(self._label):
            self._label = np.empty(size, LABEL)
        if size * words > len(self._bits):
            self._bits = np.empty(size * words, np.uint64)
        label = self._label[:size].reshape(2, nodes, places)
        bits = self._bits[: size * words].reshape(2, nodes, places, words)
        ends = np.zeros((2, nodes, BUCKETS), np.int64)
        return Labels(label[0], bits[0], ends[0]), Labels(label[1], bits[1], ends[1])


class Subproblem:
    def __init__(self, space: Space, presolved: Presolved, source: int) -> None:
        network, (depot, kind) = space.network, space.sources[source]
        capacity = space.instance.vehicles[kind].capacity
        arcs = presolved.arcs_from(depot) & (presolved.span <= capacity)
        self.source = source
        self.node = node = np.append(depot, np.flatnonzero(arcs.any(axis=0) & network.is_station))
        part = np.ix_(node, node)
        self.arcs = arcs[part]
        self._driving = space.rate[source] * space.distance[part]
        self._vehicle_cost = space.vehicle_cost[source]
        self._arc_feature = space.arc[part]
        self._visit_feature, self._route_feature = space.visit[source, node], space.route[source]
        self._half, self._places = 0.5, 509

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

    def cheapest(
        self, space: Workspace, memory: Memory, level: int, most: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Up to `most` routes of negative reduced cost, the least of all among them."""
        half = self._half * self.forward.limit
        while True:
            forward, backward = space.labels(len(self.node), self._places, memory.own.shape[1])
            if self._grow(space, self.forward, memory, forward, level, half, backward) is not None:
                rest = self.forward.limit - half
                if self._grow(space, self.backward, memory, backward, level, rest, forward) is not None:
                    break
        cost, stations = join(self.forward, memory, forward, backward, half, 0.0, most, space.work)
        if space.work[1] > space.work[0]:
            raise OverBudgetError
        if level == EXACT:  # move the meeting point towards the side with more labels
            ratio = forward.ends[:, -1].sum() / backward.ends[:, -1].sum()
            self._half = min(0.8, max(0.1, self._half - 0.02 * math.tanh(math.log(ratio))))
        return cost[cost < 0], stations[cost < 0]

    def within_gap(
        self, space: Workspace, memory: Memory, gap: float
    ) -> tuple[np.ndarray, Labels]:
        """The arcs of the routes whose reduced cost is under `gap`, and forward labels for them."""
        half = self._half * self.forward.limit
        while True:
            forward, backward = space.labels(len(self.node), self._places, memory.own.shape[1])
            passes = (
                (self.backward, backward, self.forward.limit - half, forward, -np.inf),
                (self.forward, forward, half, backward, gap),
                (self.backward, backward, -1.0, forward, gap),
            )
            for graph, labels, free_until, others, below in passes:
                used = self._grow(space, graph, memory, labels, EXACT, free_until, others, below)
                if used is None:
                    break
            else:
                assert used is not None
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

    def _grow(
        self,
        space: Workspace,
        graph: Graph,
        memory: Memory,
        labels: Labels,
        level: int,
        free_until: float,
        others: Labels,
        below: float = -np.inf,
    ) -> np.ndarray | None:
        """The arcs used past `free_until`, or None if the caller must try again with more room."""
        used = np.zeros(graph.cost.shape, bool)
        status = grow(graph, memory, labels, level, free_until, others, below, used, space.work)
        if status == STOPPED:
            raise OverBudgetError
        if status == DONE:
            return used
        self._places = 3 * self._places + 2
        return None

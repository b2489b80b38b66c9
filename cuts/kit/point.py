"""The point to separate, with its support graph and minimum cuts at hand.

Those are by networkx, the reference, or by a compiled routine of equal result.

Capacities are scaled to integers first. With floats, networkx can return a wrong partition.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import repeat
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from cuts.kit.inequality import Cut, Expression, Rank1
from cuts.kit.jit import kernel
from cuts.kit.network import NEEDS_LOADS, Network
from cuts.kit.work import Step, count

if TYPE_CHECKING:
    import networkx as nx

ZERO = 1e-6
"""A value below this is not in the support."""
RESOLUTION = 1e12


class WeightedRoute(NamedTuple):
    """A route of an LP's solution. It may visit a station more than once."""

    weight: float
    depot: int
    vehicle: int  # its type
    stations: tuple[int, ...]


Routes = Callable[[], Iterable[WeightedRoute]]
"""It lists the routes of a point, which only few families read."""


@dataclass(frozen=True, eq=False)
class Point:
    """Arc values and depot values. Each station has degree one."""

    network: Network
    values: np.ndarray  # in the order of the network's layout
    flow: str = "compiled"
    list_routes: Routes = tuple

    def __post_init__(self) -> None:
        self.values.setflags(write=False)  # every family sees the same point

    @classmethod
    def padded(
        cls, network: Network, values: np.ndarray, flow: str = "compiled", routes: Routes = tuple
    ) -> Point:
        """Make a point of an LP that may lack the loads or the cost. No cut on those counts as violated."""
        missing = network.cost_index + 1 - len(values)
        whole = np.append(values, np.full(missing, np.nan)) if missing else values
        return cls(network, whole, flow, routes)

    @classmethod
    def of_routes(
        cls,
        network: Network,
        routes: Iterable[Sequence[int]],
        cost: float = 0.0,
        types: Iterable[int] | None = None,
    ) -> Point:
        """The integer point of routes, each a depot followed by its stations, at their least loads."""
        values, layout = np.append(np.zeros(network.cost_index), cost), network.layout
        for route, kind in zip(map(list, routes), repeat(0) if types is None else types):
            arcs = np.array(route) * network.size + np.roll(route, -1)
            values[arcs] += 1
            values[network.size**2 + route[0]] = 1
            if layout.type_layers:
                values[layout.type_start(kind) + arcs] += 1
            if layout.with_loads:
                usable, broken = network.usable[route].cumsum(), network.broken[route].cumsum()
                values[layout.loads_start + arcs] += usable - usable.min()
                values[layout.loads_start + network.size**2 + arcs] += broken
        return cls(network, values)

    @cached_property
    def x(self) -> np.ndarray:
        """Arc values, summed over the vehicle types, as a matrix [from, to]."""
        return self._matrices(0, 1)[0]

    @cached_property
    def x_by_type(self) -> np.ndarray:
        """Arc values [type, from, to]."""
        return self._matrices(self.network.layout.type_start(0), len(self.network.types))

    @cached_property
    def y(self) -> np.ndarray:
        """Depot values."""
        return self.values[self.network.size**2 : self.network.layout.types_start]

    @property
    def u(self) -> np.ndarray:
        """The usable bikes on each arc."""
        return self._loads[0]

    @property
    def v(self) -> np.ndarray:
        """The broken bikes on each arc."""
        return self._loads[1]

    @cached_property
    def routes(self) -> tuple[WeightedRoute, ...]:
        """The routes of the master's solution. A point of an LP over arcs has none."""
        return tuple(self.list_routes())

    @cached_property
    def is_integer(self) -> bool:
        """Whether the arcs of each type and the depots are. The loads need not be."""
        values = self.values[: self.network.layout.loads_start]
        return bool(np.abs(values - values.round()).max() < ZERO)

    @cached_property
    def depot_routes(self) -> np.ndarray:
        """By depot: how many routes start there."""
        return self.x[: self.network.depot_count].sum(axis=1)

    @cached_property
    def used_depots(self) -> np.ndarray:
        return (self.y > ZERO).nonzero()[0]

    @cached_property
    def support(self) -> nx.DiGraph:
        """The arcs in use, as a networkx graph. Each has its value as `weight`."""
        import networkx as nx

        tails, heads = (self.x > ZERO).nonzero()
        graph = nx.DiGraph()
        graph.add_nodes_from(range(self.network.size))
        arcs = zip(tails.tolist(), heads.tolist(), self.x[tails, heads].tolist())
        graph.add_weighted_edges_from(arcs)
        return graph

    def value(self, expression: Expression) -> float:
        return expression.value(self.values)

    def violation(self, cut: Cut) -> float:
        """Say by how much it breaks the cut. Zero or less if it satisfies it."""
        if isinstance(cut, Rank1):
            return (
                sum(route.weight * cut.of_route(route.stations) for route in self.routes)
                - cut.bound
            )
        return cut.violation(self.values)

    def components(self, stations: np.ndarray | None = None) -> list[np.ndarray]:
        """A mask of stations (by default all), split into the parts that the support connects."""
        chosen = self.network.is_station if stations is None else stations
        label = _label_components(self.x, chosen)
        return [label == part for part in range(label.max() + 1)]

    def min_cut(
        self, source: int, sink: int, capacity: np.ndarray | None = None
    ) -> tuple[float, np.ndarray]:
        """A least cut in any square matrix (by default `x`): its value, and the sink's side."""
        matrix = np.array(self.x if capacity is None else capacity, float, order="C")
        if matrix.shape != (len(matrix),) * 2 or source == sink or np.isnan(matrix).any():
            raise ValueError("a cut needs a square matrix of numbers, and two different nodes")
        nodes = range(len(matrix))
        return min_cut(matrix, nodes[source], nodes[sink], self.flow)

    def cheapest_set(self, entry_cost: np.ndarray, prize: np.ndarray) -> tuple[float, np.ndarray]:
        """The set S of stations with the least `entry_cost(arcs into S) - prize(S)`, by one cut.

        Entry costs are a non-negative matrix, and prizes have any sign. S may be empty.
        """
        size, m = self.network.size, self.network.depot_count
        capacity = np.zeros((size + 1, size + 1))
        capacity[m:size, m:size] = entry_cost[m:, m:]
        capacity[0, m:size] = entry_cost[:m, m:].sum(axis=0) + np.maximum(-prize[m:], 0)
        capacity[m:size, size] = np.maximum(prize[m:], 0)
        value, inside = min_cut(capacity, 0, size, self.flow)
        return value - capacity[:, size].sum(), inside[:size]

    @property
    def _loads(self) -> np.ndarray:
        start = self.network.layout.loads_start
        if not self.network.with_loads or np.isnan(self.values[start]):
            raise ValueError(NEEDS_LOADS)
        return self._matrices(start, 2)

    def _matrices(self, start: int, count: int) -> np.ndarray:
        size = self.network.size
        return self.values[start : start + count * size**2].reshape(count, size, size)


@kernel
def _label_components(x: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    label = np.full(len(x), -1)
    stack = np.empty(len(x), np.int64)
    parts = 0
    for seed in range(len(x)):
        if chosen[seed] and label[seed] < 0:
            label[seed], stack[0], top = parts, seed, 1
            while top:
                top -= 1
                i = stack[top]
                for j in range(len(x)):
                    if chosen[j] and label[j] < 0 and x[i, j] + x[j, i] > ZERO:
                        label[j], stack[top] = parts, j
                        top += 1
            parts += 1
    return label


def min_cut(capacity: np.ndarray, source: int, sink: int, flow: str) -> tuple[float, np.ndarray]:
    """The value of a least source-sink cut in a capacity matrix, and a mask of the sink's side.

    Of all least cuts, it is the one with the fewest nodes beside the sink.
    """
    whole, unit = _to_integers(capacity, source, sink)
    value, sink_side = FLOWS[flow](whole, source, sink)
    if flow == "networkx":
        count(Step.NETWORKX_ARC, int(np.count_nonzero(whole)))
    count(Step.FLOW)
    count(Step.FLOW_ARC, whole.size)
    return value * unit, sink_side


@kernel
def _to_integers(capacity: np.ndarray, source: int, sink: int) -> tuple[np.ndarray, float]:
    """An infinite capacity becomes more than all finite ones together."""
    total = 1.0
    for value in capacity.flat:
        if 0 < value < np.inf:
            total += value
    whole = np.zeros(capacity.shape, np.int64)
    for i in range(len(capacity)):
        for j in range(len(capacity)):
            if capacity[i, j] > 0 and i != j and i != sink and j != source:
                whole[i, j] = int(min(capacity[i, j] / total, 2.0) * RESOLUTION + 0.5)
    return whole, total / RESOLUTION


def _with_networkx(capacity: np.ndarray, source: int, sink: int) -> tuple[int, np.ndarray]:
    import networkx as nx

    graph = nx.DiGraph()
    graph.add_nodes_from((source, sink))
    arcs = np.argwhere(capacity).tolist()
    graph.add_edges_from((i, j, {"capacity": int(capacity[i, j])}) for i, j in arcs)
    value, (_, beside_sink) = nx.minimum_cut(
        graph, source, sink, flow_func=nx.flow.boykov_kolmogorov
    )
    sink_side = np.zeros(len(capacity), bool)
    sink_side[list(beside_sink)] = True
    return value, sink_side


@kernel
def _compiled(residual: np.ndarray, source: int, sink: int) -> tuple[int, np.ndarray]:
    """Run Edmonds-Karp, searching back from the sink. It uses up its argument."""
    size = len(residual)
    neighbours = np.empty((size, size), np.int32)
    degree = np.zeros(size, np.int32)
    for j in range(size):
        for i in range(size):
            if residual[i, j] > 0 or residual[j, i] > 0:
                neighbours[j, degree[j]] = i
                degree[j] += 1

    onward, queue = np.empty(size, np.int32), np.empty(size, np.int32)
    seen = np.empty(size, np.bool_)
    value = 0
    while True:
        seen[:] = False
        seen[sink], queue[0] = True, sink
        head, tail = 0, 1
        while head < tail and not seen[source]:
            j = queue[head]
            head += 1
            for k in range(degree[j]):
                i = neighbours[j, k]
                if not seen[i] and residual[i, j] > 0:
                    seen[i], onward[i], queue[tail] = True, j, i
                    tail += 1
        if not seen[source]:
            return value, seen
        amount, i = residual[source, onward[source]], source
        while i != sink:
            amount, i = min(amount, residual[i, onward[i]]), onward[i]
        value, i = value + amount, source
        while i != sink:
            residual[i, onward[i]] -= amount
            residual[onward[i], i] += amount
            i = onward[i]


FLOWS = {"compiled": _compiled, "networkx": _with_networkx}

"""Minimum cuts: with networkx, the reference, or with a compiled routine of equal result.

Capacities are scaled to integers first. With floats, networkx can return a wrong partition.
"""

import numpy as np

from cuts.kit.jit import kernel
from cuts.kit.work import Step, count

RESOLUTION = 1e12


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

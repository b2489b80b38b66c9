"""Subset-row cuts (Jepsen et al., 2008) with a limited memory (Pecin et al., 2017).

For three stations:

    the routes that visit at least two of them  <=  1

Valid: two such routes would share a station. A route's first visit counts only while it stays
within the cut's memory. That lowers coefficients, so it is still valid, and labels compare better.
"""

from collections.abc import Sequence

import numpy as np

from bac.methods.branch_price_cut.columns import Columns
from bac.methods.branch_price_cut.rows import Row
from cuts.jit import kernel

LEAST_VIOLATION = 0.05
MOST_PER_STATION = 4


def tables(rows: Sequence[Row], nodes: int) -> tuple[np.ndarray, np.ndarray]:
    """[node, row]: whether the node is in the row's memory, and whether in its subset."""
    remembered, member = np.zeros((2, nodes, len(rows)), bool)
    for number, row in enumerate(rows):
        remembered[list(row.memory), number] = member[list(row.subset), number] = True
    return remembered, member


@kernel
def coefficients(stations: np.ndarray, remembered: np.ndarray, member: np.ndarray) -> np.ndarray:
    """[route, row]: how many pairs of visits the route makes."""
    rows = member.shape[1]
    pairs, odd = np.zeros((len(stations), rows), np.int8), np.zeros(rows, np.bool_)
    for route in range(len(stations)):
        odd[:] = False
        count = pairs[route]
        for position in range(stations.shape[1]):
            if stations[route, position] < 0:
                break
            keeps, visits = remembered[stations[route, position]], member[stations[route, position]]
            for row in range(rows):
                count[row] += odd[row] & visits[row]
                odd[row] = odd[row] & keeps[row] ^ visits[row]
    return pairs


def separate(columns: Columns, weight: np.ndarray, most: int, full_memory: bool) -> list[Row]:
    """The most violated cuts, spread over the stations, each with the least memory that it needs."""
    network = columns.space.network
    visits = np.zeros((network.size + 1, len(columns)), np.int8)
    np.add.at(visits, (columns.stations, np.arange(len(columns))[:, None]), 1)
    violation, triples = _violated_triples(visits[:-1], weight, network.depot_count)
    uses, rows = np.zeros(network.size, int), []
    routes = [tour.stations for tour in columns.tours()]
    for triple in triples[np.argsort(-violation, kind="stable")[: 50 * most]]:
        if uses[triple].max() < MOST_PER_STATION:
            uses[triple] += 1
            subset = tuple(triple.tolist())
            paired = np.flatnonzero(visits[triple].sum(axis=0) > 1)
            memory = (
                network.stations if full_memory else _memory(subset, [routes[r] for r in paired])
            )
            rows.append(
                Row(np.zeros(0, int), np.zeros(0), -np.inf, 1, True, subset, frozenset(memory))
            )
        if len(rows) == most:
            break
    return rows


def _memory(subset: tuple[int, ...], routes: list[tuple[int, ...]]) -> set[int]:
    memory = set(subset)
    for route in routes:
        places = [place for place, station in enumerate(route) if station in subset]
        for first, second in zip(places[::2], places[1::2]):
            memory.update(route[first:second])
    return memory


@kernel
def _violated_triples(
    visits: np.ndarray, weight: np.ndarray, first: int
) -> tuple[np.ndarray, np.ndarray]:
    nodes, room = len(visits), 100_000
    together = np.zeros((nodes, nodes))
    for i in range(first, nodes):
        for j in range(i + 1, nodes):
            for route in range(len(weight)):
                together[i, j] += weight[route] * min(visits[i, route], visits[j, route])
    violation, triples, count = np.empty(room), np.empty((room, 3), np.int64), 0
    for i in range(first, nodes):
        for j in range(i + 1, nodes):
            for k in range(j + 1, nodes):
                if together[i, j] + together[i, k] + together[j, k] < 1 + LEAST_VIOLATION:
                    continue
                total = 0.0
                for route in range(len(weight)):
                    total += weight[route] * (
                        (visits[i, route] + visits[j, route] + visits[k, route]) // 2
                    )
                if total > 1 + LEAST_VIOLATION and count < room:
                    violation[count] = total - 1
                    triples[count, 0], triples[count, 1], triples[count, 2] = i, j, k
                    count += 1
    return violation[:count], triples[:count]

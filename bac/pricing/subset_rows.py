"""Subset-row cuts (Jepsen et al., 2008) with a limited memory (Pecin et al., 2017).

For three stations:

    the routes that visit at least two of them  <=  1

Valid: two such routes would share a station. A route's first visit counts only while it keeps to
the edges in the cut's memory. That lowers coefficients, so it is still valid, and labels compare
better. A family's rank-1 cut whose multipliers are all a half is such a row, on any number of stations.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from cuts.kit.jit import kernel, step
from cuts.kit.network import Network
from cuts.kit.tables import routes_of
from cuts.kit.work import Step, count

LEAST_VIOLATION = 0.05
MOST_PER_STATION = 4
LONG_ROUTE = 10  # stations


@dataclass(frozen=True, eq=False)
class SubsetRow:
    subset: tuple[int, ...]
    memory: np.ndarray | None  # arcs, as `tail * nodes + head`, each both ways. None is all of them


class Masks(NamedTuple):
    """A bit for each subset row."""

    remembered: np.ndarray  # [node, node, word]: the edge is in the row's memory
    member: np.ndarray  # [node, word]: the node is in its subset
    rows: int


def masks(rows: Sequence[SubsetRow], nodes: int) -> Masks:
    words = -(-len(rows) // 64)
    remembered, member = np.zeros((nodes**2, words), np.uint64), [[0] * words for _ in range(nodes)]
    everywhere = [0] * words
    for number, row in enumerate(rows):
        word, bit = number // 64, 1 << number % 64
        for station in row.subset:
            member[station][word] |= bit
        if row.memory is None:
            everywhere[word] |= bit
        else:
            remembered[row.memory, word] |= np.uint64(bit)
    remembered |= np.array(everywhere, np.uint64)
    return Masks(remembered.reshape(nodes, nodes, words), np.array(member, np.uint64), len(rows))


@step
def visit(masks: Masks, word: int, odd: np.uint64, i: int, j: int) -> tuple[np.uint64, np.uint64]:
    """Drive the arc (i, j). Returns the rows that are then half-way to a pair, and those that j completes."""
    odd &= masks.remembered[j, i, word]
    return odd ^ masks.member[j, word], odd & masks.member[j, word]


@kernel
def coefficients(stations: np.ndarray, masks: Masks) -> np.ndarray:
    """Count the pairs of visits that each route makes, as [route, row]."""
    pairs = np.zeros((len(stations), masks.rows), np.int8)
    for route in range(len(stations)):
        for word in range(masks.member.shape[1]):
            odd, i = np.uint64(0), 0
            for j in stations[route]:
                if j < 0:
                    break
                (odd, again), i = visit(masks, word, odd, i, j), j
                while again:
                    pairs[route, 64 * word + np.int64(trailing_zeros(again))] += 1
                    again &= again - np.uint64(1)
    return pairs


@kernel
def floors(stations: np.ndarray, numerators: np.ndarray, denominators: np.ndarray) -> np.ndarray:
    """Give the coefficients [route, row] of rank-1 cuts, whose numerators are [node, row]."""
    found = np.zeros((len(stations), len(denominators)), np.int16)
    sums = np.empty(len(denominators), np.int64)
    for route in range(len(stations)):
        sums[:] = 0
        for j in stations[route]:
            if j < 0:
                break
            for row in range(len(sums)):
                sums[row] += numerators[j, row]
        for row in range(len(sums)):
            if sums[row] >= denominators[row]:
                found[route, row] = sums[row] // denominators[row]
    return found


def separate(
    network: Network,
    stations: np.ndarray,
    weight: np.ndarray,
    most: int,
    known: Sequence[SubsetRow] | None,
) -> list[SubsetRow]:
    """The most violated cuts, spread over the stations.

    Each has the least memory that it needs, added to that of the `known` row on the same stations.
    Without `known`, they remember everything.
    """
    visits = np.zeros((network.size + 1, len(stations)), np.int8)
    np.add.at(visits, (stations, np.arange(len(stations))[:, None]), 1)
    violation, triples = _violated_triples(visits[:-1], weight, network.depot_count)
    count(Step.SUBSET_TRIPLE, len(network.stations) ** 3 // 6)
    uses, rows = np.zeros(network.size, int), []
    routes = routes_of(stations)
    earlier = {row.subset: row.memory for row in known or () if row.memory is not None}
    for triple in triples[np.argsort(-violation, kind="stable")[: 50 * most]]:
        if uses[triple].max() < MOST_PER_STATION:
            uses[triple] += 1
            subset, memory = tuple(triple.tolist()), None
            if known is not None:
                memory = least_memory(subset, routes, network.size)
                memory = np.union1d(memory, earlier.get(subset, memory))
            rows.append(SubsetRow(subset, memory))
        if len(rows) == most:
            break
    return rows


def least_memory(subset: tuple[int, ...], routes: list[tuple[int, ...]], nodes: int) -> np.ndarray:
    """The edges between paired visits. Short routes can afford all edges among those stations."""
    routes = [route for route in routes if sum(map(route.count, subset)) > 1]
    edge = np.zeros((nodes, nodes), bool)
    edge[np.ix_(subset, subset)] = True
    for route in routes:
        places = [place for place, station in enumerate(route) if station in subset]
        for first, second in zip(places[::2], places[1::2]):
            edge[route[first:second], route[first + 1 : second + 1]] = True
    if max(map(len, routes)) < LONG_ROUTE:
        edge = np.outer(edge.any(axis=1), edge.any(axis=1))
    return np.flatnonzero(edge | edge.T)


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

"""Pools: the routes that enumeration has listed, as a table."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from bac.pricing import subset_rows
from bac.pricing.subset_rows import Masks
from cuts.kit.jit import kernel
from cuts.kit.work import Step, count


@kernel
def route_prices(
    stations: np.ndarray, depot: np.ndarray, group: np.ndarray, arc: np.ndarray, visit: np.ndarray,
    masks: Masks, penalty: np.ndarray,
) -> np.ndarray:  # fmt: skip
    """What each route collects on its arcs and at its group's visits, less its subset rows' penalties."""
    prices = np.empty(len(stations))
    for route in range(len(stations)):
        total, i = 0.0, depot[route]
        for j in stations[route]:
            if j < 0:
                break
            total, i = total + arc[i, j] + visit[group[route], j], j
        total += arc[i, depot[route]]
        for word in range(masks.member.shape[1]):
            odd, i = np.uint64(0), 0
            for j in stations[route]:
                if j < 0:
                    break
                (odd, again), i = subset_rows.visit(masks, word, odd, i, j), j
                while again:
                    total -= penalty[64 * word + np.int64(trailing_zeros(again))]
                    again &= again - np.uint64(1)
        prices[route] = total
    return prices


def station_bits(stations: np.ndarray, nodes: int) -> np.ndarray:
    """Give each route a bit for each of its stations, in 64-bit words."""
    visits = np.zeros((len(stations), 64 * (nodes // 64 + 1)), bool)
    np.put_along_axis(visits, stations.astype(int), True, axis=1)
    visits[:, -1] = False  # the padding
    return np.packbits(visits, axis=1, bitorder="little").view("<u8")


def cheapest_of_each_set(
    stations: np.ndarray, group: np.ndarray, cost: np.ndarray, saving: float, length: np.ndarray
) -> np.ndarray:
    """Which routes to keep: the cheapest of each group and set of stations, and those that are shorter
    than it, or that it does not beat by `saving`.
    """
    key = np.column_stack(
        [station_bits(stations, 1 + stations.max(initial=0)), group.astype(np.uint64)]
    )
    order = np.lexsort((length, cost, *key.T))
    first = np.ones(len(order), bool)
    first[1:] = (key[order[1:]] != key[order[:-1]]).any(axis=1)
    cheapest = order[first][first.cumsum() - 1]
    count(Step.POOL_ENTRY, stations.size)
    return order[
        first | (cost[order] < cost[cheapest] + saving) | (length[order] < length[cheapest])
    ]

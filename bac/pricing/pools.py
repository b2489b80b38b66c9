"""Pools: the routes that enumeration has listed, as a table."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from bac.pricing import subset_rows
from bac.pricing.subset_rows import Masks
from cuts.kit.jit import kernel
from cuts.kit.work import Step, count

SORTING = 4
"""To sort a route takes about as long as to price it this many times."""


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


def cheapest_of_each_set(
    stations: np.ndarray, group: np.ndarray, cost: np.ndarray, saving: float, length: np.ndarray
) -> np.ndarray:
    """Which routes to keep: the cheapest of each group and set of stations, and those that are shorter
    than it, or that it does not beat by `saving`.
    """
    key = np.column_stack([np.sort(stations, axis=1), group])
    order = np.lexsort((length, cost, *key.T))
    first = np.ones(len(order), bool)
    first[1:] = (key[order[1:]] != key[order[:-1]]).any(axis=1)
    cheapest = order[first][first.cumsum() - 1]
    count(Step.POOL_ENTRY, SORTING * key.size)
    return order[
        first | (cost[order] < cost[cheapest] + saving) | (length[order] < length[cheapest])
    ]

"""Pools: the routes that enumeration has listed, as a table."""

import numpy as np


def cheapest_of_each_set(
    stations: np.ndarray, group: np.ndarray, cost: np.ndarray, saving: float
) -> np.ndarray:
    """Which routes to keep: those that no other of their group and stations beats by `saving`.

    With a saving of 0 that is one for each set, and with an infinite one, all.
    """
    key = np.column_stack([np.sort(stations, axis=1), group])
    order = np.lexsort((cost, *key.T))
    first = np.ones(len(order), bool)
    first[1:] = (key[order[1:]] != key[order[:-1]]).any(axis=1)
    cost = cost[order]
    return order[first | (cost < cost[first][first.cumsum() - 1] + saving)]

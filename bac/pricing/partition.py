"""Pools of listed routes: their prices, and the cheapest way to share out the stations among them."""

from functools import partial
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from bac.pricing import subset_rows
from bac.pricing.crew import Crew
from bac.pricing.subset_rows import Masks
from cuts.kit.jit import kernel, step
from cuts.kit.work import Step, count, steps_left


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


class Pool(NamedTuple):
    """The cost of any partition is at least `base` plus the losses of its routes."""

    table: np.ndarray
    cost: np.ndarray
    loss: np.ndarray  # 0 or more
    base: float
    use: np.ndarray = np.zeros((0, 0))  # [route, resource], 0 or more
    room: np.ndarray = np.zeros(0)  # by resource


class Partition(NamedTuple):
    complete: bool  # there is no other one that is cheaper, or if it has no routes, under the limit
    routes: np.ndarray
    cost: float


def cheapest_partition(
    pool: Pool, is_station: np.ndarray, sizes: range, limit: float, work: float, crew: Crew
) -> Partition:
    """Find the cheapest partition with a number of routes in `sizes`, and a cost under `limit`."""
    work = min(work, steps_left(Step.PARTITION))
    order, pool, bits = sorted_by_loss(pool, len(is_station))
    per_stop = pool.loss / (pool.table >= 0).sum(axis=1)
    fewest, most = sizes.start, sizes.stop - 1
    search = partial(
        _search, pool, per_stop, bits, is_station, fewest, most, float(limit), float(work)
    )
    found = crew.run(search)
    routes, cost, _ = min(found, key=lambda part: part[1])
    count(Step.PARTITION, sum(spent for *_, spent in found))
    return Partition(all(spent <= work for *_, spent in found), order[routes], cost)


def sorted_by_loss(pool: Pool, nodes: int) -> tuple[np.ndarray, Pool, np.ndarray]:
    """Sort the pool, and return the order, the sorted pool, and a bit for each station of each route."""
    order = np.argsort(pool.loss, kind="stable")
    table = pool.table[order]
    use = pool.use[order] if len(pool.room) else pool.use
    pool = Pool(
        table, pool.cost[order], pool.loss[order], float(pool.base), use, pool.room.astype(float)
    )
    count(Step.POOL_ENTRY, table.size)
    return order, pool, station_bits(table, nodes)


@kernel
def _search(
    pool: Pool,
    per_stop: np.ndarray,
    bits: np.ndarray,
    left: np.ndarray,
    fewest: int,
    most: int,
    limit: float,
    work: float,
    part: int,
    parts: int,
) -> tuple[np.ndarray, float, float]:
    """Search depth first. Each level tries the routes of the station that the fewest can still serve.

    The routes of the first level are shared out among so many `parts`.
    """
    left, size = left.copy(), len(pool.cost)
    fitting, count = np.empty((most + 2, size), np.int32), np.zeros(most + 2, np.int64)
    station, cursor = np.zeros(most + 1, np.int64), np.zeros(most + 1, np.int64)
    lost, chosen = np.zeros(most + 2), np.zeros(most + 1, np.int64)
    options, share = np.zeros(len(left), np.int64), np.zeros(len(left))
    fitting[0], count[0] = np.arange(size), size
    best, depth, spent, fresh = chosen[:0].copy(), 0, 0.0, True
    while depth >= 0 and spent <= work:
        slack, here = limit - pool.base - lost[depth], fitting[depth, : count[depth]]
        if fresh:
            spent += 100 + 5 * len(here)
            fits = _fits(pool, chosen[:depth])
            if fits and not left.any():
                cost = pool.cost[chosen[:depth]].sum()
                if depth >= fewest and cost < limit:
                    best, limit = chosen[:depth].copy(), cost
            goes_on = fits and depth < most and left.any()
            station[depth] = _rarest(pool, per_stop, here, left, slack, options, share)
            cursor[depth] = 0 if goes_on and station[depth] >= 0 else len(here)
        place, j = cursor[depth], station[depth]
        while place < len(here) and not (
            bits[here[place], j >> 6] >> np.uint64(j & 63) & 1 and (depth or place % parts == part)
        ):
            place += 1
        fresh = place < len(here) and pool.loss[here[place]] < slack
        if fresh:
            route = here[place]
            cursor[depth], chosen[depth] = place + 1, route
            _mark(pool.table[route], left, False)
            lost[depth + 1] = lost[depth] + pool.loss[route]
            count[depth + 1], seen = apart(pool, bits, here, route, slack, fitting[depth + 1])
            spent += seen
            depth += 1
        else:
            depth -= 1
            if depth >= 0:
                _mark(pool.table[chosen[depth]], left, True)
    return best, limit, spent


@step
def _fits(pool: Pool, chosen: np.ndarray) -> bool:
    fits = True
    for resource in range(len(pool.room)):
        used = 0.0
        for route in chosen:
            used += pool.use[route, resource]
        fits &= used <= pool.room[resource]
    return fits


@step
def _mark(stations: np.ndarray, left: np.ndarray, value: bool) -> None:
    for j in stations:
        if j >= 0:
            left[j] = value


@step
def apart(
    pool: Pool, bits: np.ndarray, routes: np.ndarray, taken: int, slack: float, kept: np.ndarray
) -> tuple[int, int]:
    """Keep the routes that fit beside the one taken. Returns how many, and how many were seen."""
    count = seen = 0
    for route in routes:
        if pool.loss[route] + pool.loss[taken] >= slack:
            break
        shared = np.uint64(0)
        for word in range(bits.shape[1]):
            shared |= bits[route, word] & bits[taken, word]
        kept[count] = route
        count, seen = count + int(shared == 0), seen + 1
    return count, seen


@step
def _rarest(
    pool: Pool,
    per_stop: np.ndarray,
    routes: np.ndarray,
    left: np.ndarray,
    slack: float,
    options: np.ndarray,
    share: np.ndarray,
) -> int:
    """The station left with the fewest routes. -1 if the least loss at each adds up to the slack."""
    options[:], share[:] = 0, np.inf
    for route in routes:
        for j in pool.table[route]:
            if j < 0:
                break
            options[j] += 1
            share[j] = min(share[j], per_stop[route])
    rarest, total = -1, 0.0
    for j in range(len(left)):
        if left[j]:
            total += share[j]
            rarest = j if rarest < 0 or options[j] < options[rarest] else rarest
    return rarest if total < slack else -1

"""The sets of stations that one route from a depot might serve, by a small dynamic program.

Routes grow backward from the depot. Of all those with the same stations and the same first one,
only the least length and the least loads are kept, each on its own. That errs on one side only:
the set of every feasible route is listed, at a price no higher than the route's.
"""

from typing import NamedTuple

import numpy as np

from cuts import Network

MOST_STATIONS = 63
MOST_STATES = 400_000
MOST_PARTITION_WORK = 20_000_000
SETS_PER_ROUND = 60


class RouteSets(NamedTuple):
    masks: np.ndarray  # bit 0 is the first station
    price: np.ndarray  # the least initial load of a route through the set, or else 0


def route_sets(network: Network, depot: int, priced: bool = False) -> RouteSets | None:
    """None if there are too many. If `priced`, routes that need different loads are kept apart."""
    at, masks, length = np.array([depot]), np.zeros(1, np.int64), np.zeros(1)
    need, peak = np.zeros(1, np.int64), np.zeros(1, np.int64)
    found, states = [(masks[:0], need[:0])], 0
    while len(at) and network.reaches[depot].any():
        level = []
        for j in np.flatnonzero(network.reaches[depot]):
            bit = 1 << int(j - network.depot_count)
            new_length = length + network.length[j, at]
            new_need = np.maximum(need - network.usable[j], 0)
            new_peak = np.maximum(peak + network.usable[j] + network.broken[j], 0)
            fine = network.fits(new_length + network.shortest[depot, j]) & (masks & bit == 0)
            fine &= new_need + new_peak <= network.capacity
            keys = [masks | bit, new_need * priced]
            sets, *least = _least(
                [key[fine] for key in keys], new_length[fine], new_need[fine], new_peak[fine]
            )
            level.append((np.full(len(sets), j), sets, *least))
            states += len(sets)
            if states > MOST_STATES:
                return None
        at, masks, length, need, peak = map(np.concatenate, zip(*level))
        closes = network.fits(length + network.length[depot, at])
        found.append(_least([masks[closes]], need[closes] * priced))  # type: ignore[arg-type]
    return RouteSets(*map(np.concatenate, zip(*found)))


def _least(keys: list[np.ndarray], *values: np.ndarray) -> list[np.ndarray]:
    """For each group of equal keys: the first key, and the least of each value."""
    order = np.lexsort(keys)
    new = np.ones(len(order), bool)
    new[1:] = np.any([np.diff(key[order]) != 0 for key in keys], axis=0)
    starts = np.flatnonzero(new)
    return [keys[0][order[starts]], *(np.minimum.reduceat(v[order], starts) for v in values)]


class Catalogue:
    """The route sets of every depot, and weights on the stations that are tight against them."""

    def __init__(self, network: Network, priced: bool) -> None:
        self.stations = len(network.stations)
        self.sets: list[RouteSets | None] = []
        for depot in network.depots:  # once two have too many, routes are long: try no more
            hopeless = sum(sets is None for sets in self.sets) >= 2
            self.sets.append(None if hopeless else route_sets(network, depot, priced))
        self._useful = [np.zeros(0, np.int64) for _ in self.sets]  # the sets that LPs have taken up

    def surplus(self, weights: np.ndarray) -> np.ndarray:
        """By depot: the most that a route collects beyond its price, and at least 0."""
        unknown = np.maximum(weights, 0).sum()
        return np.array(
            [
                unknown if s is None else (weigh(s.masks, weights) - s.price).max(initial=0)
                for s in self.sets
            ]
        )

    def weights(
        self,
        depots: list[int],
        each: tuple[float, float],
        surplus: tuple[float, float],
        routes: float,
    ) -> np.ndarray | None:
        """Weights with the greatest total, less `routes` times the surplus at these depots.

        It is the dual of a fractional cover by routes, solved by adding violated sets. `each` and
        `surplus` are bounds. None if a depot has no list, or the LP fails.
        """
        from scipy.optimize import linprog

        listed = {m: sets for m in depots if (sets := self.sets[m]) is not None}
        if not depots or len(listed) < len(depots):
            return None
        cost, bounds = [*[-1.0] * self.stations, routes], [*[each] * self.stations, surplus]
        for _ in range(200):
            masks, price = (
                np.concatenate([s[k][self._useful[m]] for m, s in listed.items()]) for k in (0, 1)
            )
            rows = np.column_stack([members(masks, self.stations), -np.ones(len(masks))])
            answer = linprog(cost, rows, price, bounds=bounds)
            if not answer.success:
                return None
            added = 0
            for depot, sets in listed.items():
                excess = weigh(sets.masks, answer.x[:-1]) - sets.price - answer.x[-1]
                over = np.flatnonzero(excess > 1e-6)
                worst = over[np.argsort(-excess[over])[: SETS_PER_ROUND // len(depots) + 5]]
                self._useful[depot], added = (
                    np.append(self._useful[depot], worst),
                    added + len(worst),
                )
            if not added:
                break
        return answer.x[:-1]


def members(masks: np.ndarray, stations: int) -> np.ndarray:
    """[set, station]: 1 where the set has the station."""
    return masks[:, None] >> np.arange(stations) & 1


def weigh(masks: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The total weight of each set, eight stations at a time."""
    total, patterns = np.zeros(len(masks)), members(np.arange(256), 8)
    for first in range(0, len(weights), 8):
        part = weights[first : first + 8]
        total += (patterns[:, : len(part)] @ part)[masks >> first & 255]
    return total


def may_partition(masks: np.ndarray, weights: np.ndarray, parts: int) -> bool:
    """False only if no `parts` or fewer of the sets share out the stations. No set weighs over 1.

    Each set falls short of 1 by some loss, and the losses of a partition sum to its size less the
    total weight. That prunes a depth-first search, which gives up and says True when it gets long.
    """
    budget = MOST_PARTITION_WORK

    def search(sets: np.ndarray, loss: np.ndarray, left: int, allowed: float) -> bool:
        nonlocal budget
        budget -= len(sets) + 2000
        if not left or budget < 0:
            return True
        if np.bitwise_or.reduce(sets) != left:
            return False
        sample = members(sets[:: 1 + len(sets) // 50], len(weights)).sum(axis=0)
        rarest = min((j for j in range(len(weights)) if left >> j & 1), key=sample.item)
        for k in np.flatnonzero(sets >> rarest & 1):
            fits = (sets & sets[k] == 0) & (loss <= allowed - loss[k])
            if search(sets[fits], loss[fits], left & ~int(sets[k]), allowed - loss[k]):
                return True
            budget -= len(sets)
        return False

    loss, allowed = 1 - weigh(masks, weights), parts - weights.sum() + 1e-6
    return search(masks[loss <= allowed], loss[loss <= allowed], (1 << len(weights)) - 1, allowed)

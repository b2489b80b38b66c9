"""The vehicles that enter a set of stations have room for its bikes, in a mixed fleet.

With n(k) the arcs into S that type k drives, Q(k) its capacity, and D = max(-d(S), p(S), d(S) + p(S)):

    sum of Q(k) n(k) >= D

Valid: as for `capacity`, with each visit's own capacity in place of the largest.

The n(k) are whole, so the row may be divided by any capacity q, and rounded. With r = D mod q above 0,
mixed-integer rounding gives

    sum of (floor(Q(k) / q) + min(Q(k) mod q, r) / r) n(k) >= ceil(D / q)

The plain form is separated exactly, by a minimum cut for each of the three demands. The rounded
forms are tried on those sets, and on sets grown from each station, most tightly linked first.

Credit: the rounding is that of Nemhauser and Wolsey (1990).
"""

from collections.abc import Iterator

import numpy as np

from cuts import Cut, Family, Network, Point

MOST_SETS = 12


class MixedCapacity(Family):
    name = "mixed-capacity"
    default = False
    with_pricing = False

    def applies(self, network: Network) -> bool:
        self.units = np.unique(network.capacities[(network.counts > 0) & (network.capacities > 0)])
        self.demands = np.array([-network.usable, network.broken, network.usable + network.broken])
        return len(self.units) > 1 and bool(self.demands.any())

    def separate(self, network: Network, point: Point) -> Iterator[Cut]:
        room = np.tensordot(network.capacities / network.capacity, point.x_by_type, 1)
        exact = [point.cheapest_set(room, demand / network.capacity)[1] for demand in self.demands]
        parts = [part for inside in exact for part in point.components(inside)]
        sets = np.vstack([*parts, network.is_station, _grown_sets(network, point.x)])
        entries = np.column_stack([((~sets @ x) * sets).sum(axis=1) for x in point.x_by_type])
        demand = (sets @ self.demands.T).max(axis=1)
        weights, need = rounded(network.capacities, demand, self.units)
        violation = (need - (weights * entries).sum(axis=2)) / weights.max(axis=2).clip(1)
        best, unit = violation.max(axis=0), violation.argmax(axis=0)
        order = np.argsort(-best, kind="stable")[: np.count_nonzero(best > 0.01)]
        distinct = {sets[number].tobytes(): number for number in order[: 5 * MOST_SETS]}
        for number in list(distinct.values())[:MOST_SETS]:
            entering, q = network.between(~sets[number], sets[number]), unit[number]
            by_type = (weights[q, number, k] * entering.of_type(k) for k in network.types)
            yield sum(by_type, 0 * entering) >= need[q, number]


def rounded(
    capacities: np.ndarray, demand: np.ndarray, units: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The weights [unit, set, type] and the right sides [unit, set] of the rounded rows.

    No visit counts for more than the whole demand. Where q divides that, r is taken as q.
    """
    unit, need = units[:, None, None], demand[:, None]
    room, rest = np.minimum(capacities, need), (need - 1) % unit + 1
    return room // unit + np.minimum(room % unit, rest) / rest, -(-demand // units[:, None])


def _grown_sets(network: Network, x: np.ndarray) -> np.ndarray:
    """Grow a set from each station, while something is linked to it, up to half of the stations."""
    both = np.where(network.is_station, x + x.T, -np.inf)
    inside = np.eye(network.size, dtype=bool)[network.is_station]
    link, grown = both[network.is_station], [inside.copy()]
    for _ in range(min(len(inside) // 2, 30)):
        link[inside] = -np.inf
        linked = link.max(axis=1) > 1e-6
        inside, link = inside[linked], link[linked]
        added = link.argmax(axis=1)
        inside[np.arange(len(added)), added] = True
        link += both[added]
        grown.append(inside.copy())
    return np.vstack(grown)

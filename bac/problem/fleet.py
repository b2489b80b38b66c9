"""What routes share: the vehicles of each type, and the depots. And the sets of depots that a plan can open.

With n(k) routes of capacity Q(k), and D the most of -d, p and d + p over all stations:

    sum of Q(k) n(k) >= D

Valid: a route delivers at most Q(k) usable bikes, takes at most Q(k) broken ones, and gains at most
Q(k) in all. The n(k) are whole, so the row may be divided by any capacity and rounded, by
mixed-integer rounding (Nemhauser and Wolsey, 1990).
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bac.problem.instance import Instance
from bac.problem.presolve import Presolved
from bac.problem.tariff import net_load, totals
from cuts.kit.network import Network

MOST_SETS = 50_000


class FleetLimits(NamedTuple):
    """Limits on where the vehicles are, for a problem that is a part of another. Both are [depot, type]."""

    bases: np.ndarray | None = None  # on one day, each depot runs at most these
    owned: np.ndarray | None = None  # with days, every design keeps these

    def admit(self, running: np.ndarray) -> bool:
        return self.bases is None or bool((running <= self.bases).all())


def fleet_rows(instance: Instance, presolved: Presolved) -> Iterator[tuple[np.ndarray, float]]:
    """A weight for each type, and what the weights of a plan's routes add up to, at least."""
    capacity, demand = instance.capacities, net_load(instance)
    sizes = set(capacity[presolved.fleet > 0].tolist())
    if len(sizes) < 2 or demand == 0:
        return
    capacity = np.minimum(capacity, demand)
    yield capacity / capacity.max(), demand / capacity.max()
    for unit in sorted(sizes - {0}):
        if (rest := demand % unit) and demand < 1000 * unit:
            yield capacity // unit + np.minimum(capacity % unit, rest) / rest, demand // unit + 1


def resources(
    presolved: Presolved,
    depots: Sequence[int],
    depot: np.ndarray,
    kind: np.ndarray,
    table: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """What each route takes of the fleet and of these depots, [route, resource], and how much there is."""
    network = presolved.network
    broken = totals(network.broken, table)
    shares = [(kind == k, count) for k, count in enumerate(presolved.fleet)]
    shares += [
        ((depot == m) & types[kind], most) for m, types, most in presolved.limits if m in depots
    ]
    shares += [
        (broken * (depot == m), network.depot_capacity[m])
        for m in depots
        if network.depot_capacity[m] < network.broken.sum()
    ]
    use, room = zip(*shares)
    return np.column_stack(use).astype(float), np.array(room, float)


def serving_sets(
    network: Network, size: int, opened: np.ndarray, allowed: np.ndarray
) -> np.ndarray | None:
    """List as flags each set of so many depots that reaches all stations and holds all broken bikes.

    It has those that are flagged as `opened`, and only `allowed` ones. None if there are too many.
    Those that are likely to need the fewest routes come first.
    """
    reaches = network.reaches[:, network.is_station]
    sets = np.zeros((1, network.depot_count), bool)
    for depot in network.depots:
        larger = sets.copy()
        larger[:, depot] = True
        larger = larger[(larger.sum(axis=1) <= size) & allowed[depot] & reaches[depot].any()]
        sets = larger if opened[depot] else np.vstack([sets, larger])
        last_chance = reaches[depot] & ~reaches[depot + 1 :].any(axis=0)
        sets = sets[(sets @ reaches[:, last_chance].astype(np.float32)).all(axis=1)]
        if len(sets) > MOST_SETS:
            return None
    broken = network.broken.sum()
    holds_all = sets @ network.depot_capacity.clip(0, broken) >= broken
    sets = sets[holds_all & (sets.sum(axis=1) == size)]
    return sets[np.argsort(_remoteness(network, sets), kind="stable")]


def _remoteness(network: Network, sets: np.ndarray) -> np.ndarray:
    """Add up the stations' shares of a route: a short arc, of what the round trip leaves of the limit."""
    m = network.depot_count
    trip = (network.shortest + network.shortest.T)[:m, m:]
    if network.max_length < np.inf:
        hop = np.sort(network.shortest[m:, m:], axis=1)[:, 1:3].clip(max=network.max_length)
        hop = hop.sum(axis=1) / 2 + 1e-3 * network.max_length + 1e-9
        trip = hop / (hop + (network.max_length - trip).clip(0))
    least = np.full((len(sets), trip.shape[1]), np.inf, np.float32)
    for depot in network.depots:
        least[sets[:, depot]] = np.minimum(least[sets[:, depot]], trip[depot])
    return np.asarray(least.sum(axis=1))


def serving_depots(network: Network) -> np.ndarray:
    """Flag sets of depots of which a plan opens one. No row has all the depots, or all of another row."""
    rows = np.unique(network.reaches.T[network.depot_count :], axis=0)
    holds_another = (rows @ rows.T.astype(np.float32) == rows.sum(axis=1)).sum(axis=1) > 1
    return rows[~holds_another & ~rows.all(axis=1)]

"""The sets of depots that a plan can open."""

import numpy as np

from cuts.kit.network import Network

MOST_SETS = 50_000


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
    """A station takes a short arc's share of what its round trip leaves of a route. This adds those up."""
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
    """Flags: a plan opens a depot of each row. No row has all the depots, or all of another row."""
    rows = np.unique(network.reaches.T[network.depot_count :], axis=0)
    holds_another = (rows @ rows.T.astype(np.float32) == rows.sum(axis=1)).sum(axis=1) > 1
    return rows[~holds_another & ~rows.all(axis=1)]

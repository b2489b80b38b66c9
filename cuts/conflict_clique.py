"""Stations that cannot share a route need a visit each.

Two stations conflict at depot m if the shortest round trip from m through both, in either order,
is over the limit. For stations C that all conflict at every depot of M, and any set S around C:

    x(arcs into S) + (|C| - 1) y(depots outside M) >= |C|

Valid: while only depots of M are open, the stations of C are on different routes, and each of
those enters S. Otherwise S is still entered once.

Cliques are grown greedily from each station for the depots in use. For each, a minimum cut gives
the best S.
"""

from collections.abc import Iterator

import numpy as np

from cuts import Cut, Family, Network, Point

MOST_CLIQUES = 6


class ConflictClique(Family):
    name = "conflict-clique"
    with_pricing = False

    def __init__(self) -> None:
        self._cliques: dict[bytes, list[tuple[np.ndarray, np.ndarray]]] = {}

    def applies(self, network: Network) -> bool:
        return np.isfinite(network.max_length) and network.depot_count * network.size**2 < 10**7

    def separate(self, network: Network, point: Point) -> Iterator[Cut]:
        key = point.used_depots.tobytes()
        if key not in self._cliques:
            self._cliques[key] = _cliques(network, point.used_depots)
        for clique, other_depots in self._cliques[key]:
            size = int(clique.sum())
            _, inside = point.cheapest_set(point.x, 2.0 * size * clique)
            yield network.into(inside | clique) + (size - 1) * network.opened(other_depots) >= size


def _cliques(network: Network, used: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """The largest cliques found, each with the depots at which it is not one."""
    m, shortest = network.depot_count, network.shortest
    together = network.fits(shortest[:m, :, None] + shortest + shortest.T[:m, None, :])
    together = (together | together.transpose(0, 2, 1)) & ~np.eye(network.size, dtype=bool)
    conflict = ~together[used].any(axis=0) & np.outer(network.is_station, network.is_station)
    np.fill_diagonal(conflict, False)
    found = {}
    for seed in network.stations:
        clique, candidates = network.mask([seed]), conflict[seed]
        while candidates.any():
            best = np.where(candidates, conflict[:, candidates].sum(axis=1), -1).argmax()
            clique[best], candidates = True, candidates & conflict[best]
        if clique.sum() > 1:
            found[clique.tobytes()] = clique
    largest = sorted(found.values(), key=lambda clique: -clique.sum())[:MOST_CLIQUES]
    return [(clique, together[:, clique][:, :, clique].any(axis=(1, 2))) for clique in largest]

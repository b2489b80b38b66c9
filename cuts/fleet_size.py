"""These depots cannot do it with fewer routes.

Let every plan have at least k0 routes, and one that opens no depot outside a set M at least k:

    routes + (k - k0) y(depots outside M) >= k

Valid: if no other depot is open, it is what was assumed, and if one is, it is routes >= k0.

k is the best rounded-up quotient w(all stations) / max W(m) among the weights of `route-cover`, or
comes from a search of all the routes that could be in such a plan. M starts as the depots in use,
and is lifted: it takes in each further depot that would not lower k.
"""

from collections.abc import Iterator

import numpy as np

from cuts import Cut, Network, Point
from cuts.kit.facts import Facts
from cuts.kit.point import ZERO
from cuts.kit.priced_family import PricedFamily


class FleetSize(PricedFamily):
    name = "fleet-size"

    def rows(self, network: Network, point: Point, facts: Facts) -> Iterator[Cut]:
        inside = point.y > ZERO
        needed, always = fewest_routes(network, facts, np.array([inside, np.ones_like(inside)]))
        if needed < point.depot_routes.sum() + 1e-3:
            return
        for depot in np.flatnonzero(~inside):
            inside[depot] = True
            inside[depot] = fewest_routes(network, facts, inside[None])[0] >= needed
        always = max(always, facts.fewest_routes)
        yield network.routes() + max(0, needed - always) * network.opened(~inside) >= needed


def fewest_routes(network: Network, facts: Facts, sets: np.ndarray) -> np.ndarray:
    """For each row of flags: a plan that opens no other depot has at least this many routes."""
    if not facts.covers:
        return np.ones(len(sets), int)
    most, need = map(np.array, zip(*facts.covers))
    needed = need / np.maximum((sets[:, None] * most).max(axis=2), 1e-9)
    return np.ceil(needed.max(axis=1).clip(1, network.vehicle_count + 1)).astype(int)

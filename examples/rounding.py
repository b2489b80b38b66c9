"""Round the LP: start routes on the depots' heaviest arcs, and follow the heaviest arcs that fit."""

import numpy as np

from cuts import Heuristic


class Rounding(Heuristic):
    name = "rounding"

    def propose(self, network, point):
        nearness = 1 / (2 + np.argsort(np.argsort(network.length)))  # only to break ties
        weight = np.where(network.has_arc, point.x + 0.01 * nearness, -1)
        left, spare, plan = set(network.stations), network.counts.copy(), []
        while left and spare.any():
            room = network.capacities[spare > 0].max()
            starts = sorted(
                (-weight[m, j] - point.y[m], m, j) for m in network.depots for j in left
            )
            route = next(([m, j] for _, m, j in starts if fits(network, [m, j], room)), None)
            if route is None:
                return
            while following := [j for j in left - {*route} if fits(network, [*route, j], room)]:
                best = max(following, key=lambda j: weight[route[-1], j])
                if point.x[route[-1], route[0]] > max(0.5, point.x[route[-1], best]):
                    break
                route.append(best)
            able = [
                k for k in network.types if spare[k] and fits(network, route, network.capacities[k])
            ]
            kind = max(able, key=lambda k: point.value(network.path(route).of_type(k)))
            plan.append((route[0], kind, route[1:]))
            spare[kind] -= 1
            left -= {*route}
        if not left:
            yield plan


def fits(network, route, room):
    """Whether a vehicle with this room can drive from the depot along the stations, and back."""
    lowest = network.usable[route].cumsum().min()
    highest = (network.usable + network.broken)[route].cumsum().max()
    return highest - lowest <= room and network.fits(
        network.length[route, np.roll(route, -1)].sum()
    )

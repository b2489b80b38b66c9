"""Follow the LP's arcs where they already spell routes.

Edit this, then use it with `bac solve --plugin`, and measure it with `bac cuts trial`.
"""

from collections.abc import Iterator

from cuts import Heuristic, Network, Point


class Template(Heuristic):
    name = "template"

    def propose(self, network: Network, point: Point) -> Iterator[list[tuple[int, int, list[int]]]]:
        # Read: network.usable, .broken, .capacities, .counts, .length, .fits(), .stations, .depots
        #       point.x[i, j], point.x_by_type[k, i, j], point.y[m], point.support
        # Yield: a list of (depot, vehicle type, stations). The checker refuses what is not feasible.
        plan, left = [], set(network.stations)
        for depot, station in zip(*(point.x[: network.depot_count] > 0.5).nonzero()):
            kind, stations = int(point.x_by_type[:, depot, station].argmax()), []
            while station in left:
                left.remove(station)
                stations.append(int(station))
                station = point.x[station].argmax()
            plan.append((int(depot), kind, stations))
        if not left:
            yield plan

"""An arc leaves a depot no more than the depot is open.

    x(m, j) <= y(m), for a depot m and a station j

Valid: a route that drives from m to j starts at m, so m is open.

Separated by trying every arc out of a depot.

Edit this, then try to refute it with `bac cuts check`, and use it with `bac solve --plugin`.
"""

from collections.abc import Iterator

from cuts import Cut, Family, Network, Point


class Template(Family):
    name = "template"

    def applies(self, network: Network) -> bool:
        return network.depot_count > 1

    def separate(self, network: Network, point: Point) -> Iterator[Cut]:
        # Read: network.usable, .broken, .capacity, .shortest, .max_length, .stations, .depots
        #       point.x[i, j], point.y[m], point.support, .components(), .min_cut(), .cheapest_set()
        # Build: network.into(S), .within(S), .between(A, B), .path(P), .tournament(P), .opened(M)
        # By vehicle type: network.capacities[k], .counts[k], point.x_by_type[k], expression.of_type(k)
        # With `needs_loads = True`: point.u, point.v, network.carried(usable=W, broken=W)
        for depot in network.depots:
            for station in network.stations:
                if point.x[depot, station] > point.y[depot]:
                    yield network.path([depot, station]) <= network.opened([depot])

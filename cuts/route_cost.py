"""A plan costs at least the prices of the stations, plus what its routes cost beyond them.

Give each station a price w, and let L(m) be the least by which a route from depot m costs more than
the prices that it collects. With f(m) the cost of a depot, and K(m) the routes from it:

    cost >= sum of f(m) y(m) + w(all stations) + sum of L(m) K(m)

Valid: each station is on exactly one route. As in `route-cover`, routes may also pay tolls for cuts.

The prices are the duals of the LP over routes for one design, so there the row gives the arc model
the bound of column generation. It sees what flows cannot: that the orders which need few bikes from
the depot are too long. Chen, Gunluk and Lodi restore Dantzig-Wolfe bounds by cuts in this way.
"""

from collections.abc import Iterator

from cuts import Cut, Network, Point
from cuts.kit.proofs.designs import Designs
from cuts.kit.proofs.priced_family import PricedFamily, most_violated


class RouteCost(PricedFamily):
    name = "route-cost"

    def rows(self, network: Network, point: Point, designs: Designs) -> Iterator[Cut]:
        routes = network.cost() - network.opened(network.depots, network.depot_cost)
        paid, rows = point.value(routes), designs.cost_rows[1:]
        for k in most_violated([r.constant + r.least @ point.depot_routes - paid for r in rows]):
            yield routes - network.routes(rows[k].least) >= rows[k].constant

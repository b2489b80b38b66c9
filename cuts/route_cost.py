"""A plan costs at least the prices of the stations, plus what its routes cost beyond them.

Give each station a price w, and let L(m) be the least by which a route from depot m costs more than
the prices that it collects. With f(m) the cost of a depot, and K(m) the routes from it:

    cost >= sum of f(m) y(m) + w(all stations) + sum of L(m) K(m)

Valid: each station is on exactly one route. As in `route-cover`, routes may also pay tolls for cuts,
and f(m) is lowered by the most that they can pay for the room of depot m.

The prices are the duals of the LP over routes for one design, so there the row gives the arc model
the bound of column generation. It sees what flows cannot: that the orders which need few bikes from
the depot are too long. Chen, Gunluk and Lodi restore Dantzig-Wolfe bounds by cuts in this way.
"""

from collections.abc import Iterator

from cuts import Cut, Network, Point
from cuts.kit.facts import Facts
from cuts.kit.priced_family import PricedFamily, most_violated


class RouteCost(PricedFamily):
    name = "route-cost"

    def rows(self, network: Network, point: Point, facts: Facts) -> Iterator[Cut]:
        cost, rows = point.value(network.cost()), facts.cost_rows
        least = [r.constant + r.opening @ point.y + r.least @ point.depot_routes for r in rows]
        for k in most_violated([bound - cost for bound in least]):
            design = network.opened(network.depots, rows[k].opening) + network.routes(rows[k].least)
            yield network.cost() - design >= rows[k].constant

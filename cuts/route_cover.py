"""The routes together collect every station's weight, and each can collect only so much.

Give each station a weight w, and let W(m) be the most that any route from depot m collects. With
K(m) the number of routes from m:

    sum of W(m) K(m) >= w(all stations)

Valid: each station is on exactly one route. The same holds if a route pays a toll for its part in
cuts that every plan satisfies, and the right side is lowered by the most that a plan can pay.

The weights and tolls are the duals of an LP that covers the stations with the fewest routes from
some depots, by column generation. Any would be valid, as W comes from pricing them. One set of
weights prices every depot, so a proof for a few depots rules out many other choices.
"""

from collections.abc import Iterator

from cuts import Cut, Network, Point
from cuts.kit.facts import Facts
from cuts.kit.priced_family import PricedFamily, most_violated


class RouteCover(PricedFamily):
    name = "route-cover"

    def rows(self, network: Network, point: Point, facts: Facts) -> Iterator[Cut]:
        covers = facts.covers
        for k in most_violated([cover.need - cover.most @ point.depot_routes for cover in covers]):
            yield network.routes(covers[k].most) >= covers[k].need

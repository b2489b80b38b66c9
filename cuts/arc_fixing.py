"""No better plan drives an arc that is only on routes of a high reduced cost.

Let A be the arcs that pricing has left to some open design. For plans below the cutoff:

    x(arcs outside A) <= 0

Valid: at the duals of a design's LP over routes, a plan costs at least their bound plus the reduced
cost of any one of its routes. An arc is left if some route through it stays under the cutoff so.
"""

from collections.abc import Iterator

from cuts import Cut, Network, Point
from cuts.kit.facts import Facts
from cuts.kit.priced_family import PricedFamily


class ArcFixing(PricedFamily):
    name = "arc-fixing"

    def rows(self, network: Network, point: Point, facts: Facts) -> Iterator[Cut]:
        if facts.designs and facts.designs.arcs is not None:
            yield (network.weighted(~facts.designs.arcs) <= 0).only_below(network.cutoff())

"""No better plan drives an arc that is only on routes of a high reduced cost.

Let A be the arcs that pricing has left to some open design. For plans below the cutoff:

    x(arcs outside A) <= 0

Valid: at the duals of a design's LP over routes, a plan costs at least their bound plus the reduced
cost of any one of its routes. An arc is left if some route through it stays under the cutoff so.
"""

from collections.abc import Iterator

import numpy as np

from cuts import Cut, Network, Point
from cuts.kit.proofs.designs import Designs
from cuts.kit.proofs.priced_family import PricedFamily


class ArcFixing(PricedFamily):
    name = "arc-fixing"

    def rows(self, network: Network, point: Point, designs: Designs) -> Iterator[Cut]:
        complete, table = designs.complete, designs.open()
        if complete and 0 < len(table.bound) <= len(designs.arcs):
            left = np.zeros_like(network.has_arc)
            for row in range(len(table.bound)):
                left |= designs.arcs.get(table.design(row), True)
            yield (network.weighted(~left) <= 0).only_below(network.cutoff())

"""A better plan has one of the designs that are still open, and costs at least that design's bound.

A design d is a set of depots y(d) and a number of routes K(d). The tree gives it a bound B(d), and
closes it when that reaches the cutoff. For any a and b, with c the least B(d) - a y(d) - b K(d)
over the open designs:

    cost >= a y + b routes + c,  for plans below the cutoff

Valid: such a plan has an open design, since the tree's nodes share out all the designs.
For the same reason, any count of depots or routes lies within its range over the open designs.

An LP finds the mixture of open designs that is cheapest at the point, and a and b are its duals.
It does for all choices of depots at once what branching on them would do one by one.
Where this family runs, the tree over designs runs beside the MIP.
"""

from collections.abc import Iterator

import numpy as np

from cuts import Cut, Expression, Family, Network, Point

STEEPEST = 4
"""The most that a or b may be, in gaps between the lowest bound and the cutoff."""
MARGIN = 1e-3  # of cost, which is about 10,000: a row at the cutoff itself would prune by rounding


class DesignHull(Family):
    name, with_pricing = "design-hull", False

    def applies(self, network: Network) -> bool:
        return network.limits_routes

    def separate(self, network: Network, point: Point) -> Iterator[Cut]:
        if (designs := network.host.open_designs()) is None:
            return
        (corners, bound), cutoff = designs, network.cutoff()
        if not len(bound):
            yield (network.routes() <= 0).only_below(cutoff)
            return
        here = np.append(point.y, point.depot_routes.sum())
        counts = np.vstack([np.eye(len(here)), np.arange(len(here)) < network.depot_count])
        for count in (*counts, *-counts):
            if (least := (corners @ count).min()) > here @ count + 1e-3:
                yield (self._sum(network, count) >= least).only_below(cutoff)

        yield (network.cost() >= bound.min() - MARGIN).only_below(cutoff)
        steepest = STEEPEST * float(np.clip(cutoff - bound.min(), MARGIN, 1e4))
        slope = network.host.hull_slope(corners, bound, here, steepest)
        constant = (bound - corners @ slope).min() - MARGIN
        yield (network.cost() >= self._sum(network, slope) + constant).only_below(cutoff)

    @staticmethod
    def _sum(network: Network, weights: np.ndarray) -> Expression:
        return network.opened(network.depots, weights[:-1]) + weights[-1] * network.routes()

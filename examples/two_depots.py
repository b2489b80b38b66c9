"""At most two depots are open."""

from cuts import Constraint


class TwoDepots(Constraint):
    name = "two-depots"

    def separate(self, network, point):
        yield network.opened(network.depots) <= 2

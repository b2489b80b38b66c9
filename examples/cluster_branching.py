"""Branch on how often routes enter the neighbourhood of a station."""

import numpy as np

from cuts import BranchingRule


class Clusters(BranchingRule):
    name = "clusters"

    def propose(self, network, point):
        stations = np.array(network.stations)
        for centre in stations:
            yield network.into(stations[np.argsort(network.shortest[centre, stations])[:4]])

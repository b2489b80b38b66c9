"""A path whose load cannot fit is forbidden.

For stations v1, ..., vk whose running load spans more than the largest capacity:

    x(tournament of v1, ..., vk) <= k - 2

Valid: k - 1 arcs of the tournament are the path itself. Whatever comes before it, a vehicle must
start it with enough usable bikes for its deepest deficit, and still hold its highest load.

Separated by a search of the support for nearly integer paths, which is exact at integer points.

Credit: as for `distance-path`.
"""

from collections.abc import Iterator

import numpy as np

from cuts import Cut, Family, Network, Point
from cuts.kit.paths import tight_paths

MOST_PATHS = 8


class LoadPath(Family):
    name = "load-path"
    required = True
    with_pricing = False

    def applies(self, network: Network) -> bool:
        return np.abs(network.usable).sum() + network.broken.sum() > network.capacity

    def separate(self, network: Network, point: Point) -> Iterator[Cut]:
        paths = tight_paths(network, point, network.capacity, np.inf)
        overloaded = (paths.span > network.capacity).nonzero()[0]
        order = np.lexsort((paths.size[overloaded], paths.slack[overloaded].round(2)))
        for number in overloaded[order[:MOST_PATHS]]:
            yield network.tournament(paths.path(number)) <= paths.size[number] - 2

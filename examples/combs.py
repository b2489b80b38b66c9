"""The comb inequalities of the travelling salesman, on stations.

A *handle* H is a set of stations. An odd number t >= 3 of disjoint *teeth* each lie partly in it:

    x(arcs within H) + sum of x(arcs within each tooth T) <= |H| + sum of (|T| - 1) - (t + 1) / 2

Valid: among the stations, a plan's arcs form paths. These can be completed to one tour through the
stations and a further node, and the inequality holds for every such tour. It has no negative term.

Separated by a heuristic. A handle is a connected part of the fractional edges, and
its teeth are the heaviest edges that leave it.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse.csgraph import connected_components

from cuts import Cut, Family, Network, Point


class Combs(Family):
    name = "combs"
    with_pricing = False

    def separate(self, network: Network, point: Point) -> Iterator[Cut]:
        edges = (point.x + point.x.T) * np.outer(network.is_station, network.is_station)
        handles = {}
        for margin in (0.01, 0.2, 0.35):
            count, part = connected_components(
                (margin < edges) & (edges < 1 - margin), directed=False
            )
            handles |= {(part == k).tobytes(): part == k for k in range(count)}
        for handle in handles.values():
            teeth = heavy_teeth(edges, handle) if handle.sum() > 2 else []
            if len(teeth) % 2 and len(teeth) > 2:
                left = sum(map(network.within, teeth), network.within(handle))
                yield left <= handle.sum() + (len(teeth) - 1) // 2


def heavy_teeth(edges: np.ndarray, handle: np.ndarray) -> list[tuple[int, int]]:
    """Choose an odd number of disjoint edges that leave the handle, if there are three."""
    leaving = edges * np.outer(handle, ~handle)
    teeth, taken = [], set()
    for i, j in sorted(np.argwhere(leaving > 0.5).tolist(), key=lambda edge: -leaving[*edge]):
        if not taken & {i, j}:
            teeth.append((i, j))
            taken |= {i, j}
    return teeth[: len(teeth) - 1 + len(teeth) % 2]

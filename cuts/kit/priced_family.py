"""A family whose rows come from what pricing has proven about designs."""

from abc import abstractmethod
from collections.abc import Iterable

import numpy as np

from cuts.kit.facts import Facts
from cuts.kit.family import Family
from cuts.kit.inequality import Cut
from cuts.kit.network import Network
from cuts.kit.point import ZERO, Point

MOST_ROWS = 5
LEAST_VIOLATION = 1e-4


class PricedFamily(Family):
    """Where one runs, the solve also runs the design proofs, which supply its facts."""

    with_pricing = False

    def applies(self, network: Network) -> bool:
        return network.limits_routes

    def separate(self, network: Network, point: Point) -> Iterable[Cut]:
        return self.rows(network, point, network.host.facts(point.y > ZERO))

    @abstractmethod
    def rows(self, network: Network, point: Point, facts: Facts) -> Iterable[Cut]: ...


def most_violated(violation: list[float]) -> np.ndarray:
    """The places of the few largest that are positive."""
    order = np.argsort(violation)[::-1][:MOST_ROWS]
    return order[np.array(violation)[order] > LEAST_VIOLATION]

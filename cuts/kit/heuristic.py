"""What a heuristic of one's own is."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import ClassVar

from cuts.kit.network import Network
from cuts.kit.point import Point

NumberedPlan = Sequence[tuple[int, int, Sequence[int]]]
"""For each route: its depot, its vehicle type, and its stations in the order driven."""


class Heuristic(ABC):
    """Turns LP points into plans. The checker sees each, so a heuristic cannot make a solve wrong.

    Each task of a solve makes one object, with no arguments. No two are called at once.
    """

    name: ClassVar[str]

    @abstractmethod
    def propose(self, network: Network, point: Point) -> Iterable[NumberedPlan]:
        """Yield plans. Those that are not feasible are refused, and counted."""

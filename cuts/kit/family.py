"""What a cut family, a side constraint and a heuristic of one's own are."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import ClassVar

from cuts.kit.inequality import Cut, Equation
from cuts.kit.network import Network
from cuts.kit.point import Point

NumberedPlan = Sequence[tuple[int, int, Sequence[int]]]
"""For each route: its depot, its vehicle type, and its stations in the order driven."""


class Family(ABC):
    """Inequalities that every feasible plan satisfies, and a search for violated ones.

    Each task of a solve makes one object, with no arguments, so it may keep what it computes.
    No two objects of a plug-in are called at once.
    """

    name: ClassVar[str]
    """How `--cuts` and the statistics refer to it."""

    required: ClassVar[bool] = False
    """Whether exactness needs it. If so it sees every integer point, whatever `--cuts` says."""

    default: ClassVar[bool] = True
    """Whether it runs when `--cuts` is not given."""

    with_pricing: ClassVar[bool] = True
    """Whether it also runs by default on LPs over routes. False if their columns mostly imply it."""

    needs_loads: ClassVar[bool] = False
    """Whether it uses the bikes on the arcs. If so it runs only in `bac`, whose base then has them."""

    def applies(self, network: Network) -> bool:
        """Whether the family can find anything on this instance. It is asked once, first."""
        return True

    @abstractmethod
    def separate(self, network: Network, point: Point) -> Iterable[Cut | Equation]:
        """Yield valid cuts. Those that are repeated or not violated are dropped for you."""


class Constraint(Family):
    """A family whose rows define the problem: a plan that breaks one of them is not feasible.

    At an integer point, `separate` must yield a broken row if there is one. Rows are over arcs
    and depots, or limit the loads from above. Those yielded at fractional points only help the bound.
    """

    required: ClassVar[bool] = True


class Heuristic(ABC):
    """Turns LP points into plans. The checker sees each, so a heuristic cannot make a solve wrong.

    Each task of a solve makes one object, with no arguments. No two are called at once.
    """

    name: ClassVar[str]

    @abstractmethod
    def propose(self, network: Network, point: Point) -> Iterable[NumberedPlan]:
        """Yield plans. Those that are not feasible are refused, and counted."""

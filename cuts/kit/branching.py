"""What a branching rule of one's own is."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import ClassVar

from cuts.kit.inequality import Expression
from cuts.kit.network import Network
from cuts.kit.point import Point
from cuts.kit.separator import blaming


class BranchingRule(ABC):
    """Proposes what `bpc` should branch on. The engine makes the children, so no plan is lost.

    Each task of a solve makes one object, with no arguments. No two are called at once.
    """

    name: ClassVar[str]

    @abstractmethod
    def propose(self, network: Network, point: Point) -> Iterable[Expression]:
        """Yield sums of arcs and depots with whole coefficients. Those whole at the point are dropped.

        If none is left, the built-in rules choose.
        """


class Proposer:
    """Runs a rule, and refuses what could lose a plan."""

    def __init__(self, rule: type[BranchingRule]) -> None:
        self.name = rule.name
        with blaming(f"branching rule {self.name!r}"):
            self._rule = rule()

    def fractional(self, point: Point) -> list[Expression]:
        """List its proposals that are not whole at the point, in its order, with each index once."""
        with blaming(f"branching rule {self.name!r}"):
            sums = [
                _whole(point.network, found) for found in self._rule.propose(point.network, point)
            ]
        return [found for found in sums if 1e-4 < point.value(found) % 1 < 1 - 1e-4]


def _whole(network: Network, found: object) -> Expression:
    if not isinstance(found, Expression):
        raise TypeError(
            f"yielded {type(found).__name__}, not an expression such as `network.into(S)`"
        )
    terms = found <= 0
    is_continuous = terms.index >= network.layout.loads_start
    if (terms.coefficient % 1 != 0).any() or is_continuous.any():
        raise ValueError(
            "yielded a sum that need not be whole in a plan: give arcs and depots whole coefficients"
        )
    return Expression(terms.index, terms.coefficient)

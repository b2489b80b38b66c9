"""What a branching rule finds: a sum that is whole in every plan, and how to split on it."""

import math
from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np

from bac import tolerances
from bac.master.node import Decisions
from bac.master.rows import MasterRow, Scope, row


class Division(Protocol):
    def sides(self, decisions: Decisions) -> list[Decisions]:
        """Parts that share out all the node's plans. Some may be empty."""


@dataclass(frozen=True, eq=False)
class Split:
    """A division by one sum of features."""

    features: np.ndarray
    value: float  # of their sum, at the LP's point
    coefficient: np.ndarray | float = 1.0

    @classmethod
    def most_fractional(cls, sums: np.ndarray, values: np.ndarray, most: int) -> list[Self]:
        """Each row of `sums` lists the features of one candidate."""
        totals = values[sums].sum(axis=1)
        distance = np.abs(totals - totals.round())
        best = np.argsort(-distance, kind="stable")[:most]
        return [cls(sums[k], totals[k]) for k in best if distance[k] > tolerances.INTEGRALITY]

    @property
    def ranges(self) -> list[tuple[float, float]]:
        return [(-np.inf, math.floor(self.value)), (math.floor(self.value) + 1, np.inf)]

    def row(self, lower: float, upper: float) -> MasterRow:
        return row((self.coefficient, self.features), lower=lower, upper=upper, scope=Scope.NODE)

    def sides(self, decisions: Decisions) -> list[Decisions]:
        down, up = (decisions.with_row(self.row(*side)) for side in self.ranges)
        if 0 < self.value < 1 and np.min(self.coefficient) > 0:
            down = replace(down, forbidden=(*down.forbidden, *self.features.tolist()))
        return [down, up]

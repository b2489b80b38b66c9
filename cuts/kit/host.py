"""What the solve lends to the families: the pricer, which is public as `network.pricer`, and the rest."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from cuts.kit.tables import routes_of

WORK = 2e7
"""The default budget of one call, in comparisons of labels."""


@dataclass(frozen=True, eq=False)
class Prices:
    """A route's price is `own` times its cost, plus its arc costs, less the prizes that it visits.

    Its cost is for its vehicle, driving and handling, with the type of vehicle that is cheapest.
    """

    prize: np.ndarray  # by node
    arc_cost: np.ndarray | float = 0.0  # [from, to]; infinity forbids an arc
    own: float = 0.0

    def __post_init__(self) -> None:
        finite = np.isfinite(self.prize).all() and np.min(self.arc_cost) > -np.inf
        if not (finite and 0 <= self.own < np.inf):
            raise ValueError(
                "prices should be finite, but for a forbidden arc, and `own` 0 or more"
            )


class Priced(NamedTuple):
    bound: float  # no route has a lower price
    table: np.ndarray  # routes, a row each, padded with -1
    prices: np.ndarray  # of these
    exact: bool  # the bound is the least price, or the `below` that was asked for
    work: float

    @property
    def routes(self) -> list[tuple[int, ...]]:
        """The stations of each. Pricing is a relaxation, so a route may come back to one."""
        return routes_of(self.table)


class Within(NamedTuple):
    arcs: np.ndarray  # [from, to]: every arc of every route under the gap, and perhaps more
    table: np.ndarray | None  # None if the routes are too many, or the work ran out
    work: float

    @property
    def routes(self) -> list[tuple[int, ...]] | None:
        return None if self.table is None else routes_of(self.table)


class FamilyPricer(Protocol):
    """The pricer as families see it. It may be called from any thread."""

    def cheapest(
        self, depot: int, prices: Prices, below: float = 0.0, most: int = 30, work: float = WORK
    ) -> Priced:
        """Find up to `most` routes with a price under `below`. Over budget: none, and a weak bound."""

    def within(
        self, depot: int, prices: Prices, gap: float, most: int = 10_000, work: float = WORK
    ) -> Within:
        """The routes with a price under `gap`: of those through the same stations, a cheapest."""


class Host(Protocol):
    @property
    def pricer(self) -> FamilyPricer: ...

    @property
    def depot_cost(self) -> np.ndarray: ...

    def cutoff(self) -> float:
        """Give the cost below which plans are of interest. It never rises."""

    def open_designs(self) -> tuple[np.ndarray, np.ndarray] | None:
        """List the corners of the designs in doubt, as flags of depots and routes, and their bounds.

        None while a node of the tree still holds several sets of depots.
        """

    def hull_slope(
        self, corners: np.ndarray, height: np.ndarray, here: np.ndarray, steepest: float
    ) -> np.ndarray:
        """Find the slope of a plane under the corners' heights, which is about the highest such at `here`."""

"""The instance as arrays, and the usual shapes of expression over its arcs and depots."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import cast

import numpy as np

from cuts.kit.host import FamilyPricer, Host
from cuts.kit.inequality import Cut, Expression, Layout, Rank1

Nodes = Iterable[int] | np.ndarray
"""A set of nodes: their numbers, or a boolean mask over all nodes."""
NEEDS_LOADS = "only a family with `needs_loads = True` has the bikes on the arcs"


class UnknownIdError(LookupError):
    """A plug-in names a place that is not in this instance."""


@dataclass(frozen=True, eq=False)
class Network:
    """Nodes are numbered with the depots first. Matrices are indexed [from, to].

    Distances need not be symmetric or metric. Bound a route's length with `shortest`. Where a vehicle
    may run several trips, `vehicle_count` and `counts` are of routes, so a cut need not know of trips.
    """

    depot_count: int
    usable: np.ndarray  # by node: bikes to pick up if positive, to deliver if negative
    broken: np.ndarray  # by node: bikes to pick up
    length: np.ndarray  # distance or duration, plus the service at its end; infinite if no arc
    shortest: np.ndarray  # least length of a path through stations only; 0 on the diagonal
    max_length: float  # of a route; infinite if there is no limit
    capacity: int  # of the largest vehicle
    vehicle_count: int  # of all types together
    depot_capacity: np.ndarray  # broken bikes, by depot; infinite if there is no limit
    host: Host = field(default=cast(Host, None), repr=False)  # a family's network always has one
    ids: tuple[str, ...] = ()  # by node
    capacities: np.ndarray = field(default_factory=lambda: np.zeros(0, int))  # by vehicle type
    counts: np.ndarray = field(default_factory=lambda: np.zeros(0, int))  # by vehicle type
    type_ids: tuple[str, ...] = ()
    by_type: bool = True  # whether its points tell the types apart
    with_loads: bool = False  # whether they have the bikes on the arcs

    def depot(self, id_: str | int) -> int:
        """The node of the depot with this id in the instance."""
        return self._node(str(id_), self.depots, "depot")

    def station(self, id_: str | int) -> int:
        """The node of the station with this id in the instance."""
        return self._node(str(id_), self.stations, "station")

    def vehicle(self, id_: str | int) -> int:
        """The number of the vehicle type with this id in the instance."""
        if str(id_) not in self.type_ids:
            raise UnknownIdError(f"the instance has no vehicle type {str(id_)!r}")
        return self.type_ids.index(str(id_))

    @property
    def pricer(self) -> FamilyPricer:
        return self.host.pricer

    @property
    def depot_cost(self) -> np.ndarray:
        return self.host.depot_cost

    def cutoff(self) -> float:
        """Give the cost below which plans are of interest. It falls as plans are found."""
        return self.host.cutoff()

    @cached_property
    def layout(self) -> Layout:
        types = len(self.capacities)
        return Layout(self.has_arc, self.depot_count, types, self.by_type, self.with_loads)

    @property
    def cost_index(self) -> int:
        return self.layout.cost_index

    @property
    def size(self) -> int:
        return len(self.usable)

    @property
    def depots(self) -> range:
        return range(self.depot_count)

    @property
    def stations(self) -> range:
        return range(self.depot_count, self.size)

    @property
    def types(self) -> range:
        return range(len(self.capacities))

    @cached_property
    def is_station(self) -> np.ndarray:
        return np.arange(self.size) >= self.depot_count

    @cached_property
    def has_arc(self) -> np.ndarray:
        return np.isfinite(self.length)

    @cached_property
    def reaches(self) -> np.ndarray:
        """[depot, node]: False if no route from the depot can visit the station."""
        m = self.depot_count
        round_trip = self.shortest[:m] + self.shortest[:, :m].T
        return self.fits(round_trip) & self.is_station

    @cached_property
    def limits_routes(self) -> bool:
        """Whether something that only grows, length or broken bikes, keeps routes short."""
        return bool(self.max_length < np.inf or self.broken[self.is_station].all())

    def fits(self, length: np.ndarray) -> np.ndarray:
        """Which of these lengths a route may have. Never an infinite one, even with no limit."""
        return (length <= self.max_length) & np.isfinite(length)

    def mask(self, nodes: Nodes) -> np.ndarray:
        if isinstance(nodes, np.ndarray) and nodes.dtype == bool and nodes.shape == (self.size,):
            return nodes
        mask = np.zeros(self.size, bool)
        mask[self._numbers(nodes, self.size, "node")] = True
        return mask

    def between(self, tails: Nodes, heads: Nodes) -> Expression:
        """The arcs from a node of `tails` to a node of `heads`."""
        chosen = self.mask(tails)[:, None] & self.mask(heads) & self.has_arc
        index = chosen.ravel().nonzero()[0]
        return self._sum(index)

    def within(self, nodes: Nodes) -> Expression:
        """The arcs with both ends in the set."""
        inside = self.mask(nodes)
        return self.between(inside, inside)

    def into(self, nodes: Nodes) -> Expression:
        """The arcs that enter the set.

        Each station is entered once, so for a small set of them this is written with fewer
        terms: its size, less the arcs within.
        """
        inside = self.mask(nodes)
        size = int(np.count_nonzero(inside))
        if 2 * size <= self.size and not inside[: self.depot_count].any():
            within = self.within(inside)
            entered = ((1.0, inside.copy()),)
            return Expression(within.index, -within.coefficient, size, self.layout, entered)
        return self.between(~inside, inside)

    def path(self, nodes: Sequence[int] | np.ndarray) -> Expression:
        """The arcs from each node to the next."""
        order = self._numbers(nodes, self.size, "node")
        return self._existing(order[:-1] * self.size + order[1:])

    def tournament(self, stations: Sequence[int] | np.ndarray) -> Expression:
        """The arcs from each station to every later one.

        In a plan, k stations have k - 1 of these arcs only if they are driven in just this order.
        """
        order = self._numbers(stations, self.size, "node")
        place = np.arange(len(order))
        return self._existing((order[:, None] * self.size + order)[place[:, None] < place])

    def weighted(self, weights: np.ndarray) -> Expression:
        """Sum every arc, times its entry in a matrix."""
        if np.shape(weights) != self.length.shape:
            raise ValueError(f"weights should have the shape {self.length.shape}")
        index = ((weights != 0) & self.has_arc).ravel().nonzero()[0]
        return self._sum(index, weights.ravel()[index])

    def carried(
        self, usable: np.ndarray | None = None, broken: np.ndarray | None = None
    ) -> Expression:
        """The usable and the broken bikes on every arc, each times its entry in a matrix."""
        if not self.with_loads:
            raise ValueError(NEEDS_LOADS)
        total = self._sum(np.zeros(0, int))
        for layer, weights in enumerate((usable, broken)):
            if weights is not None:
                arcs, start = self.weighted(weights), self.layout.loads_start + layer * self.size**2
                total += self._sum(arcs.index + start, arcs.coefficient)
        return total

    def opened(self, depots: Nodes, weights: np.ndarray | float = 1.0) -> Expression:
        """How many of these depots are open. A depot is open just when a route starts there."""
        index = self.size**2 + self._numbers(depots, self.depot_count, "depot")
        return self._sum(index, weights)

    def routes(self, weights: np.ndarray | None = None) -> Expression:
        """The number of routes. With `weights`, each counts as the entry of its depot."""
        starts = self.between(~self.is_station, self.is_station)
        if weights is None:
            return starts
        if np.shape(weights) != (self.depot_count,):
            raise ValueError(f"weights should have the shape {(self.depot_count,)}")
        return self._sum(starts.index, np.asarray(weights, float)[starts.index // self.size])

    def cost(self) -> Expression:
        """The cost of the plan: its depots and its routes."""
        return self._sum(np.array([self.cost_index]))

    def rank1(self, stations: Nodes, multipliers: Sequence[float] | np.ndarray | float) -> Rank1:
        """The cut that holds the floors of the routes' multipliers to the floor of them all.

        There is one multiplier for each station, or one for all. It is valid whatever they are.
        """
        nodes = self._numbers(stations, self.size, "station")
        if not self.is_station[nodes].all():
            raise ValueError(f"a rank-1 cut is on stations, and not on depots: {nodes.tolist()}")
        each = np.asarray(multipliers, float)
        if each.shape not in ((), nodes.shape) or not np.isfinite(each).all():
            raise ValueError("a rank-1 cut needs a finite multiplier for each of its stations")
        return Rank1.of(nodes.tolist(), np.broadcast_to(each, nodes.shape).tolist())

    def written(self, cut: Cut, most: int = 40) -> str:
        """The inequality with the instance's ids, up to so many terms."""
        typed = [f"x_{id_}" for id_ in self.type_ids[: self.layout.type_layers]]
        layers = [*typed, "u", "v"] if self.with_loads else typed
        return cut.written(self.ids, self.depot_count, most, layers)

    def _node(self, id_: str, nodes: range, kind: str) -> int:
        if id_ not in self.ids[nodes.start : nodes.stop]:
            raise UnknownIdError(f"the instance has no {kind} {id_!r}")
        return self.ids.index(id_, nodes.start)

    def _sum(self, index: np.ndarray, weights: np.ndarray | float = 1.0) -> Expression:
        return Expression(index, np.full(len(index), weights, float), 0.0, self.layout)

    def _existing(self, index: np.ndarray) -> Expression:
        index = index[self.has_arc.ravel()[index]]
        return self._sum(index)

    @staticmethod
    def _numbers(nodes: Nodes, count: int, kind: str) -> np.ndarray:
        array = nodes if isinstance(nodes, np.ndarray) else np.array(list(nodes))
        if array.dtype == bool:
            array = array.nonzero()[0]
        if array.size and (array.dtype.kind not in "iu" or array.min() < 0 or array.max() >= count):
            raise ValueError(f"a {kind} is a number from 0 to {count - 1}: {array.tolist()}")
        return array.astype(np.int64, copy=False)

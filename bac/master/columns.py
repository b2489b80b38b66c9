"""Routes as columns of the master, and the features through which its rows see them.

Every row but a subset row is linear in these features, so its dual is a price on them:

    arc (i, j) | depot m open | arc (i, j) by type k | station j visited by source s | a route of s

A source is a depot with a vehicle type. The first three blocks are the values of a cuts.Point, and
the third is empty unless that tells the types apart. With several trips, two more blocks follow:

    the vehicles of s | the length of the routes of s, in units of the limit, if there is one

The depots and these vehicles are the LP's *design variables*. Routes have the other features.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from bac.pricing import memories
from bac.problem.fleet import resources
from bac.problem.plan import Plan, Tour
from bac.problem.presolve import Presolved
from bac.problem.tariff import Tariff, within_limit
from cuts.kit.tables import arcs_of, routes_of, stack, table_of

ROUTE = 100.0
"""What a route counts for at most, where the objective is the fleet."""
DEAR_VEHICLE = 3
"""The number of vehicles is settled first, if one costs as much as driving to so many stations."""


class Space:
    """The numbering of the features, and the objective: the tariff's cost, or a count of routes."""

    def __init__(self, presolved: Presolved, tariff: Tariff, for_cost: bool = True) -> None:
        self.presolved, self.network = presolved, presolved.network
        self.tariff, self.for_cost = tariff, for_cost
        nodes, depots = self.network.size, self.network.depot_count
        self.sources: list[tuple[int, int]] = [
            (m, int(k)) for m in range(depots) for k in np.flatnonzero(presolved.fleet)
        ]
        self.depot_of, self.vehicle_of = np.array(self.sources).T
        layout, sources = self.network.layout, len(self.sources)
        trips, limit = tariff.instance.has_trips, self.network.max_length
        blocks = [nodes**2, depots, layout.type_layers * nodes**2, sources * nodes, sources]
        blocks += [sources, sources if 0 < limit < np.inf else 0] if trips else [0, 0]
        sizes = np.cumsum(blocks)
        arc, self.opened, typed, visit, self.route, self.based, self.length = np.split(
            np.arange(sizes[-1]), sizes[:-1]
        )
        self.fleet = self.based if trips else self.route  # by source: what counts its vehicles
        self.design = np.append(self.opened, self.based)
        homes, kinds = self.depot_of[: len(self.based)], self.vehicle_of[: len(self.based)]
        self.design_cost = np.append(tariff.depot, tariff.vehicle[kinds])
        self.design_most = np.append(np.ones(depots), presolved.vehicles.by_source[homes, kinds])
        self.arc, self.visit = arc.reshape(nodes, nodes), visit.reshape(-1, nodes)
        self.typed = typed.reshape(-1, nodes, nodes)
        self.point_size, self.size = layout.loads_start, int(sizes[-1])
        self.least_driving = tariff.least_driving(presolved.fleet > 0)
        station = self.least_driving / len(self.network.stations)
        self.has_dear_fleet = trips or tariff.vehicle.min() >= DEAR_VEHICLE * station

    def columns(self, source: np.ndarray, stations: np.ndarray) -> Columns:
        cost = self.tariff.route_costs(self.depot_of[source], self.vehicle_of[source], stations)
        return Columns(self, source, stations, cost)

    def arcs(self, source: np.ndarray, stations: np.ndarray) -> np.ndarray:
        """The arc features of each route, padded with loops at its depot."""
        return arcs_of(self.depot_of[source], stations, self.network.size)

    @cached_property
    def shares(self) -> np.ndarray:
        """[from, to]: the share of the limit that each arc takes. There must be a limit."""
        return np.where(self.network.has_arc, self.network.length, 0) / self.network.max_length

    def arc_prices(self, price: np.ndarray, source: int) -> np.ndarray:
        """Price one source's arcs [from, to], from a price for each feature."""
        arc = price[: self.arc.size].reshape(self.arc.shape)
        if self.length.size:
            arc = arc + price[self.length[source]] * self.shares
        return arc + price[self.typed[self.vehicle_of[source]]] if self.typed.size else arc

    def of_rows(self, routes: np.ndarray) -> Columns:
        """Make columns of rows, each a depot, a vehicle type and stations."""
        kinds = np.unique(self.vehicle_of)
        source = routes[:, 0].astype(int) * len(kinds) + np.searchsorted(kinds, routes[:, 1])
        return self.columns(source, np.ascontiguousarray(routes[:, 2:]))

    def of_plan(self, plan: Plan) -> Columns:
        stations = table_of([tour.stations for tour in plan])
        return self.columns(
            np.array([self.sources.index(tour[:2]) for tour in plan], int), stations
        )


@dataclass(frozen=True, eq=False)
class Columns:
    space: Space
    source: np.ndarray
    stations: np.ndarray  # a route a row, padded with -1
    cost: np.ndarray

    def __len__(self) -> int:
        return len(self.cost)

    def __getitem__(self, chosen: np.ndarray | slice) -> Columns:
        return Columns(self.space, self.source[chosen], self.stations[chosen], self.cost[chosen])

    def __add__(self, other: Columns) -> Columns:
        stations = stack([self.stations, other.stations])
        source, cost = np.append(self.source, other.source), np.append(self.cost, other.cost)
        return Columns(self.space, source, stations, cost)

    @cached_property
    def features(self) -> csr_array:
        """[column, feature]. A feature that a route repeats has several entries."""
        space, visited = self.space, self.stations >= 0
        visits = space.visit[self.source, :1] + self.stations
        arcs = self._arc_features()
        table = np.hstack([space.route[self.source, None], *arcs, visits])
        driven = np.hstack([np.ones((len(self), 1), bool), visited])
        real = np.hstack([driven[:, :1], *[driven] * len(arcs), visited])
        index, starts = table[real], np.append(0, real.sum(axis=1).cumsum())
        counts = csr_array((np.ones(len(index)), index, starts), shape=(len(self), space.size))
        if not space.length.size:
            return counts
        lengths = self.shares, space.length[self.source], np.arange(len(self) + 1)
        return counts + csr_array(lengths, counts.shape)

    @cached_property
    def shares(self) -> np.ndarray:
        """Each route's share of the limit. Legs are summed by size, so a route and its reverse can tie."""
        legs = self.space.shares.ravel()[self.space.arcs(self.source, self.stations)]
        return np.asarray(np.sort(legs, axis=1).sum(axis=1))

    def using(self, features: Sequence[int]) -> np.ndarray:
        """Which of them have one of these features."""
        space, marked = self.space, np.zeros(self.space.size, bool)
        marked[list(features)] = True
        visits = marked[space.visit[self.source, :1] + np.maximum(self.stations, 0)]
        used = marked[np.hstack(self._arc_features())].any(axis=1) | visits.any(axis=1)
        return used | marked[space.route[self.source]]

    def _arc_features(self) -> list[np.ndarray]:
        """Give each route's arcs, and the same for its type where those are features too."""
        space, arcs = self.space, self.space.arcs(self.source, self.stations)
        if not space.typed.size:
            return [arcs]
        return [arcs, arcs + space.typed[space.vehicle_of[self.source], 0, :1]]

    def resources(self, depots: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """What each takes of each type's vehicles and of these depots' room, and how much there is."""
        space, source = self.space, self.source
        homes, kinds = space.depot_of[source], space.vehicle_of[source]
        return resources(space.presolved, depots, homes, kinds, self.stations)

    def within_limit(self) -> np.ndarray:
        """Which of them keep to the route limit."""
        return within_limit(self.space.network, self.space.depot_of[self.source], self.stations)

    def fit_depots(self) -> np.ndarray:
        """Which of them bring home no more broken bikes than their depot holds."""
        network = self.space.network
        broken = np.where(self.stations >= 0, network.broken[self.stations], 0).sum(axis=1)
        return np.asarray(broken <= network.depot_capacity[self.space.depot_of[self.source]])

    def remembered(self, remembers: np.ndarray) -> Columns:
        """Keep those that these ng-memories do not forbid."""
        return self[memories.allowed(remembers, self.stations)]

    def as_rows(self) -> np.ndarray:
        """The inverse of `Space.of_rows`."""
        space = self.space
        sources = np.column_stack([space.depot_of[self.source], space.vehicle_of[self.source]])
        return np.hstack([sources, self.stations]).astype(np.int32)

    def keys(self) -> list[bytes]:
        rows = np.hstack([self.source[:, None], self.stations])
        return [row[row >= 0].tobytes() for row in rows]

    def tours(self) -> list[Tour]:
        return [
            Tour(*self.space.sources[int(source)], stations)
            for source, stations in zip(self.source, routes_of(self.stations))
        ]

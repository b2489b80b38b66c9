"""What is proven about designs. A design is the set of open depots and the number of routes.

Every bound here follows from evidence that is handed in. Nothing here decides what to try.
"""

from __future__ import annotations

from collections.abc import Sequence
from threading import Lock
from typing import NamedTuple

import numpy as np

from cuts.kit.depot_sets import serving_sets
from cuts.kit.network import Network

MOST_DESIGNS = 150_000


class Design(NamedTuple):
    depots: tuple[int, ...]
    routes: int


class Cover(NamedTuple):
    """In every plan, the routes together collect `need`, and one from depot m at most `most[m]`."""

    most: np.ndarray
    need: float

    def refutes(self, opened: np.ndarray, routes: np.ndarray) -> np.ndarray:
        return -_least_sum(-self.most, opened, routes) < self.need


class CostRow(NamedTuple):
    """In every plan, the routes cost at least `constant`, plus `least[m]` for each from depot m."""

    least: np.ndarray
    constant: float


class Table(NamedTuple):
    """Designs, a row each, with the rows of one set of depots together."""

    opened: np.ndarray  # [design, depot]
    routes: np.ndarray
    bound: np.ndarray  # no plan of the design that is below the cutoff costs less
    group: np.ndarray  # the number of its set of depots

    def where(self, chosen: np.ndarray) -> Table:
        return Table(*(column[chosen] for column in self))

    def design(self, row: int) -> Design:
        return Design(tuple(np.flatnonzero(self.opened[row]).tolist()), int(self.routes[row]))


class Designs:
    """The evidence, and a table of the designs that it leaves open. Threads may share it."""

    def __init__(self, network: Network) -> None:
        self.network, self.floors = network, network.host.floors
        least = np.full(network.depot_count, self.floors.vehicle)
        self.covers: list[Cover] = []
        self.cost_rows = [CostRow(least, self.floors.visit.sum() + self.floors.rest)]
        self.arcs: dict[Design, np.ndarray] = {}  # no plan below the cutoff has another arc
        self.groups: dict[tuple[int, ...], int] = {}
        none = np.zeros(0, int)
        self._table = Table(np.zeros((0, network.depot_count), bool), none, np.zeros(0), none)
        self._lock = Lock()
        self.complete = False  # whether the table has every design that might beat the cutoff

    def open(self) -> Table:
        """Those that might hold a plan below the cutoff."""
        table = self._table
        alive = table.bound < self.network.cutoff()
        return table if alive.all() else table.where(alive)

    def add_cover(self, cover: Cover) -> None:
        with self._lock:
            self.covers.append(cover)
            table = self.open()
            self._table = table.where(~cover.refutes(table.opened, table.routes))

    def add_cost_row(self, row: CostRow) -> None:
        with self._lock:
            self.cost_rows.append(row)
            table = self.open()
            bound = self._cost(row, table.opened, table.routes)
            self._table = table._replace(bound=np.maximum(table.bound, bound))

    def add_bound(self, design: Design, bound: float) -> None:
        """No plan of this design, and below the cutoff, costs less."""
        with self._lock:
            table = self.open()
            same = (table.group == self.groups[design.depots]) & (table.routes == design.routes)
            self._table = table._replace(
                bound=np.maximum(table.bound, np.where(same, bound, -np.inf))
            )

    def add_arcs(self, design: Design, arcs: np.ndarray) -> None:
        with self._lock:
            self.arcs[design] = arcs & self.arcs.get(design, True)

    def include(self, sets: np.ndarray) -> bool:
        """Add the designs of these sets of depots, a row each, unless they are too many."""
        keys = [tuple(np.flatnonzero(row).tolist()) for row in sets]
        new = {key: row for row, key in enumerate(keys) if key and key not in self.groups}
        sets, sizes = sets[list(new.values())], np.arange(self.network.vehicle_count + 1)
        floor = self._floor(sets, 0)[:, None] + self.floors.vehicle * sizes
        enough = sizes >= np.maximum(sets.sum(axis=1), self.floors.routes)[:, None]
        which, routes = (enough & (floor < self.network.cutoff())).nonzero()
        if len(which) > MOST_DESIGNS:
            return False
        opened = sets[which]
        with self._lock:
            bound = np.max([self._cost(row, opened, routes) for row in self.cost_rows], axis=0)
            for cover in self.covers:
                bound[cover.refutes(opened, routes)] = np.inf
            more = Table(opened, routes, bound, which + len(self.groups))
            self.groups.update({key: number for number, key in enumerate(new, len(self.groups))})
            self._table = Table(*map(np.concatenate, zip(self.open(), more)))
        return True

    def include_all(self) -> None:
        """List every set of depots that is cheap enough, reaches all stations and holds all bikes."""
        network, cutoff = self.network, self.network.cutoff()

        def admits(sets: np.ndarray) -> np.ndarray:
            routes = np.maximum(sets.sum(axis=1), self.floors.routes)
            return (self._floor(sets, routes) < cutoff) & (routes <= network.vehicle_count)

        if (sets := serving_sets(network, self.floors.opened, admits)) is not None:
            self.complete = self.include(sets)

    def fewest_routes(self, depots: np.ndarray) -> np.ndarray:
        """For each row of flags: a plan that opens no other depot has at least this many routes."""
        covers, most = self.covers[:], self.network.vehicle_count + 1
        if not covers:
            return np.ones(len(depots), int)
        best = (depots[:, None] * np.array([cover.most for cover in covers])).max(axis=2)
        needed = np.array([cover.need for cover in covers]) / np.maximum(best, 1e-9)
        return np.ceil(needed.max(axis=1).clip(1, most)).astype(int)

    def _floor(self, opened: np.ndarray, routes: np.ndarray | int) -> np.ndarray:
        constant = self.cost_rows[0].constant
        return opened @ self.floors.depot + self.floors.vehicle * routes + constant

    def _cost(self, row: CostRow, opened: np.ndarray, routes: np.ndarray) -> np.ndarray:
        return opened @ self.floors.depot + row.constant + _least_sum(row.least, opened, routes)


def _least_sum(each: np.ndarray, opened: np.ndarray, routes: np.ndarray) -> np.ndarray:
    """Every open depot runs a route, and at best the others start where `each` is least."""
    order = np.argsort(each)
    lowest = each[order][opened[:, order].argmax(axis=1)]
    return opened @ each + (routes - opened.sum(axis=1)) * lowest


def exclusion(network: Network, depots: Sequence[int], routes: int) -> Cover:
    """That these depots alone need more than this many routes, as a cover."""
    most = np.full(network.depot_count, routes + 1.0)
    most[list(depots)] = 1
    return Cover(most, routes + 1 - 1e-6)

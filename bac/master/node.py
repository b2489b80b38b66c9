"""A node: a set of plans, what is proven about it, and hints for solving its LP."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from bac.master.columns import Columns, Space
from bac.master.rows import MasterRow, Scope, row
from bac.search.designs import Designs, overlap


@dataclass(frozen=True, eq=False)
class Decisions:
    """The plans of a node are those of its designs that satisfy its rows. The other fields restate rows."""

    space: Space
    designs: Designs
    rows: tuple[MasterRow, ...] = ()
    forbidden: tuple[int, ...] = ()  # features that are zero
    keeps_ties: bool = False  # a row tells apart routes through the same stations

    def with_row(self, added: MasterRow, designs: Designs | None = None) -> Decisions:
        """Add a row. The `designs` are those that it leaves."""
        return replace(self, rows=(*self.rows, added), designs=designs or self.designs)

    def with_depots(self, lower: float, upper: float) -> Decisions:
        """Keep its plans whose number of open depots lies within these bounds."""
        left = overlap(self.designs.depots, lower, upper)
        return self._with_total(self.space.opened, left, self.designs.narrowed(depots=left))

    def with_vehicles(self, lower: float, upper: float) -> Decisions:
        """Keep its plans whose number of vehicles lies within these bounds."""
        left = overlap(self.designs.vehicles, lower, upper)
        return self._with_total(self.space.fleet, left, self.designs.narrowed(vehicles=left))

    def with_depot(self, depot: int, is_open: bool) -> Decisions:
        opened, closed = self.designs.by_depot(depot)
        value, designs = (range(1, 2), opened) if is_open else (range(1), closed)
        return self._with_total(self.space.opened[[depot]], value, designs)

    def within(self, designs: Designs) -> Decisions:
        """Keep its plans that have the open depots of these designs and no barred one, and their totals."""
        part = self.with_depots(designs.depots.start, designs.depots.stop - 1)
        part = part.with_vehicles(designs.vehicles.start, designs.vehicles.stop - 1)
        for depot in np.flatnonzero(designs.opened).tolist():
            part = part.with_depot(depot, True)
        for depot in np.flatnonzero(part.designs.allowed & ~designs.allowed).tolist():
            part = part.with_depot(depot, False)
        return part

    def _with_total(self, features: np.ndarray, left: range, designs: Designs) -> Decisions:
        total = row((1, features), lower=left.start, upper=left.stop - 1, scope=Scope.NODE)
        return self.with_row(total, designs)


@dataclass(frozen=True, eq=False)
class Proven:
    """True of a best plan below the cutoff, if the node has one. Only `proofs.py` makes these."""

    bound: float
    arcs: dict[int, np.ndarray]  # for each source still in use, the arcs left to it
    most_routes: int
    pool: Columns | None = None  # once enumerated, every route that matters
    ceiling: float = np.inf  # no plan of the node costs as much

    def pool_for(self, space: Space) -> Columns | None:
        """Give its pool, if that has the costs of this objective. It serves no other."""
        return self.pool if self.pool is not None and self.pool.space is space else None


class Forecast(NamedTuple):
    """The length of a node's lists, from the last. Its sixth root grows about in step with the reach."""

    reach: float
    routes: int
    basis: int  # a list with no reach has about so many

    def length(self, reach: float) -> float:
        root = self.basis ** (1 / 6) + self._growth(self.routes) * min(1e6, reach / self.reach)
        return float(root**6 - self.basis)

    def reach_of(self, length: float) -> float:
        return self.reach * self._growth(length) / self._growth(self.routes)

    def _growth(self, length: float) -> float:
        return float((self.basis + length) ** (1 / 6) - self.basis ** (1 / 6))


@dataclass(eq=False)
class Hints:
    """What a node inherits to be quick. Any would do, so long as the cuts are valid."""

    columns: Columns
    memories: np.ndarray  # ng-memories
    cuts: list[MasterRow] = field(default_factory=list)
    comparisons: float = np.inf  # of labels for each source, in the last exact pricing above it
    exact_work: float = 0.0  # all the counted work of that pricing
    beam_work: float = np.inf  # and that of the last narrow beam
    gap_when_listed: float = np.inf  # at the last list that was too long
    forecast: Forecast | None = None
    loose: bool = False  # pricing ignores the route limit
    is_priced: bool = False  # its LP over routes, or that of a node above it, has been solved


@dataclass(eq=False)
class Node:
    decisions: Decisions
    proven: Proven
    hints: Hints
    depth: int = 0
    is_stuck: bool = False  # nothing more can be shown about it

    @property
    def designs(self) -> Designs:
        return self.decisions.designs

    @property
    def most_vehicles(self) -> int:
        return min(self.designs.vehicles.stop - 1, self.proven.most_routes)

    @property
    def has_fixed_depots(self) -> bool:
        return not len(self.designs.free)

    @property
    def is_mixed(self) -> bool:
        """Whether it may have several types of vehicle. Their number then says little of the cost."""
        return bool((self.designs.most > 0).sum() > 1)

    @property
    def depots(self) -> tuple[int, ...]:
        """The depots that have a source left."""
        return tuple(np.unique(self.decisions.space.depot_of[list(self.proven.arcs)]).tolist())

"""Facts about designs, in money, and the table of the designs that they leave open.

`Cover` and `CostRow` hold for all plans. The others hold for the plans below the cutoff.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bac import tolerances
from bac.search.designs import Design, Designs
from cuts.kit.facts import CostRow, Cover


class DesignBound(NamedTuple):
    """No plan whose depots and number of routes are those of one of these designs costs less."""

    designs: Designs
    bound: float

    def bounds(self, sets: np.ndarray, routes: np.ndarray) -> np.ndarray:
        return np.where(self.designs.meets(sets, routes), self.bound, -np.inf)


class ArcsLeft(NamedTuple):
    """No plan of the design has another arc."""

    design: Design
    arcs: np.ndarray


class Listing(NamedTuple):
    """Designs for the table to keep, with their floors."""

    table: DesignTable


BOUNDING = Cover, CostRow, DesignBound


def exclusion(depots: np.ndarray, routes: int) -> Cover:
    """That the depots with these flags, and no others, need more than this many routes."""
    return Cover(np.where(depots, 1, routes + 1.0), routes + 1 - tolerances.INTEGRALITY)


@dataclass(frozen=True, eq=False)
class DesignTable:
    """A bound for each listed set of depots and number of routes. A set goes once it is closed."""

    sets: np.ndarray  # [set, depot]
    routes: np.ndarray
    bound: np.ndarray  # [set, number of routes]
    complete: bool = False  # every design that might beat the cutoff was listed
    listed: frozenset[bytes] = frozenset()  # until it is complete: the sets that it has had

    def raised(self, facts: Iterable[object], cutoff: float) -> DesignTable:
        """By these facts, and without the sets that the cutoff closes."""
        sets, bound = self.sets, self.bound
        for fact in facts:
            if isinstance(fact, BOUNDING) and len(sets):
                bound = np.maximum(bound, fact.bounds(sets, self.routes))
                if not (is_open := (bound < cutoff).any(axis=1)).all():
                    sets, bound = sets[is_open], bound[is_open]
        return DesignTable(sets, self.routes, bound, self.complete, self.listed)

    def joined(self, new: DesignTable) -> DesignTable:
        """A complete table takes the place of this one. Later tables start at the same size."""
        if self.complete or (not new.complete and new.listed <= self.listed):
            return self
        if new.complete or not self.listed:
            return new
        width = max(len(self.routes), len(new.routes))
        bound = np.vstack([_widened(table.bound, width) for table in (self, new)])
        routes = self.routes[0] + np.arange(width)
        return DesignTable(
            np.vstack([self.sets, new.sets]), routes, bound, False, self.listed | new.listed
        )

    def design(self, row: int, column: int) -> Design:
        return Design(tuple(np.flatnonzero(self.sets[row]).tolist()), int(self.routes[column]))

    def lowest(self) -> Design:
        """The design with the lowest bound. There must be one."""
        return self.design(*divmod(int(self.bound.argmin()), len(self.routes)))

    def open_sizes(
        self, depots: Sequence[int], cutoff: float, some: bool = False
    ) -> dict[int, float]:
        """The numbers of routes that are open to just these depots, or `some` of them, with bounds."""
        shared = self.sets[:, depots].sum(axis=1)
        inside = (shared == self.sets.sum(axis=1)) & ((shared == len(depots)) | some)
        bound = self.bound[inside].min(axis=0, initial=np.inf)
        return dict(zip(self.routes[bound < cutoff].tolist(), bound[bound < cutoff].tolist()))


NO_DESIGNS = DesignTable(np.zeros((0, 0), bool), np.zeros(0, int), np.zeros((0, 0)))


def _widened(bound: np.ndarray, width: int) -> np.ndarray:
    """The fleets that a table leaves out cost more than the cutoff."""
    return np.pad(bound, ((0, 0), (0, width - bound.shape[1])), constant_values=np.inf)

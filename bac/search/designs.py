"""Designs and sets of them: how they split, what they cost, and the rows of a result's `designs`.

A *design* is the vehicles of each type at each depot. A depot is open if it has any. On one day
those are the vehicles that run, and with several days, those that are based there.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from bac import tolerances
from bac.problem.instance import Instance
from bac.problem.result import OpenDesigns
from bac.problem.tariff import Tariff

MOST_ROWS = 1000


class Design(NamedTuple):
    """A design in outline: its open depots, and its number of routes."""

    depots: tuple[int, ...]
    routes: int


@dataclass(frozen=True, eq=False)
class Designs:
    """The designs within these limits."""

    low: np.ndarray  # [depot, type]
    high: np.ndarray
    fewest: np.ndarray  # by type, at all depots together
    most: np.ndarray
    room: np.ndarray  # by depot, for all types together
    opened: np.ndarray  # flags: these have a vehicle
    depots: range  # how many have one
    vehicles: range  # in all
    forced: frozenset[tuple[int, int]] = frozenset()  # (day, depot): that day runs a route there

    @classmethod
    def up_to(cls, high: np.ndarray, most: np.ndarray, room: np.ndarray, **limits: Any) -> Designs:
        depots, vehicles = range(1, len(high) + 1), range(1, int(most.sum()) + 1)
        none = np.zeros(len(high), bool)
        return cls(0 * high, high, 0 * most, most, room, none, depots, vehicles).narrowed(**limits)

    @property
    def allowed(self) -> np.ndarray:
        """Flags: the depots that may be open."""
        return np.asarray(self.high.any(axis=1))

    @property
    def free(self) -> np.ndarray:
        """The depots that may be open or not."""
        return np.flatnonzero(self.allowed & ~self.opened)

    def flags(self, depots: Sequence[int]) -> np.ndarray:
        flags = np.zeros(len(self.opened), bool)
        flags[list(depots)] = True
        return flags

    def is_empty(self) -> bool:
        return bool(
            not (self.depots and self.vehicles)
            or (self.low > self.high).any()
            or (self.fewest > self.most).any()
            or (self.opened & ~self.allowed).any()
        )

    def in_words(self, instance: Instance) -> str:
        """Name them briefly, as in "A,C / 4" or "2-3 depots / 4-9", with the vehicles last."""
        ids = [depot.id for depot, is_open in zip(instance.depots, self.opened) if is_open]
        depots = f"{span(self.depots)} depots" if len(self.free) else ",".join(ids)
        return f"{depots} / {span(self.vehicles)}"

    def narrowed(self, **limits: Any) -> Designs:
        """Add these limits, and what follows from them all."""
        new = replace(self, **limits)
        opened, low = new.opened | new.low.any(axis=1), new.low
        if low.shape[1] == 1:
            low = np.maximum(low, opened[:, None])
        high = new.high * (opened | (opened.sum() < new.depots.stop - 1))[:, None]
        high = np.minimum(high, new.most - low.sum(axis=0) + low)
        high = np.minimum(high, (new.room - low.sum(axis=1))[:, None] + low)
        allowed = (high > 0).any(axis=1)
        depots = overlap(new.depots, opened.sum(), allowed.sum())
        if depots.start == allowed.sum() > opened.sum():  # it needs them all
            return new.narrowed(opened=opened | allowed)
        fewest = np.maximum(new.fewest, low.sum(axis=0))
        most = np.minimum(new.most, high.sum(axis=0))
        vehicles = overlap(new.vehicles, max(fewest.sum(), depots.start), most.sum())
        return Designs(low, high, fewest, most, new.room, opened, depots, vehicles, new.forced)

    def within(self, other: Designs) -> Designs:
        """Keep those that have the other's open depots and no barred one, and its totals."""
        return self.narrowed(
            opened=self.opened | other.opened,
            high=self.high * other.allowed[:, None],
            depots=overlap(self.depots, other.depots.start, other.depots.stop - 1),
            vehicles=overlap(self.vehicles, other.vehicles.start, other.vehicles.stop - 1),
        )

    def by_number_of_depots(self) -> list[Designs]:
        return [self.narrowed(depots=part) for part in (self.depots[:1], self.depots[1:])]

    def by_depot(self, depot: int) -> list[Designs]:
        """Split them into those that open it, and the others."""
        this = self.flags([depot])
        return [
            self.narrowed(opened=self.opened | this),
            self.narrowed(high=self.high * ~this[:, None]),
        ]

    def by_type(self, kind: int, most: int) -> list[Designs]:
        """Split them into those with at most so many vehicles of the type, and the others."""
        return [
            self.narrowed(most=_with(self.most, kind, min(most, self.most[kind]))),
            self.narrowed(fewest=_with(self.fewest, kind, max(most + 1, self.fewest[kind]))),
        ]

    def by_source(self, source: tuple[int, int], most: int) -> list[Designs]:
        """Split them into those with at most so many vehicles of one type at one depot, and the others."""
        return [
            self.narrowed(high=_with(self.high, source, min(most, self.high[source]))),
            self.narrowed(low=_with(self.low, source, max(most + 1, self.low[source]))),
        ]

    def mixes(self, most: int) -> np.ndarray | None:
        """List the *mixes*, each a number of vehicles of each type. None if there are over `most` to try."""
        choices = (self.most - self.fewest + 1).clip(0).tolist()
        if math.prod(choices) > most:
            return None
        mixes = self.fewest + np.indices(choices).reshape(len(choices), -1).T
        sizes = mixes.sum(axis=1)
        return np.asarray(mixes[(self.vehicles.start <= sizes) & (sizes < self.vehicles.stop)])

    def floor(self, tariff: Tariff) -> float:
        """Bound the cost of their one-day plans from below."""
        if self.is_empty():
            return np.inf
        return self.least_fixed(tariff) + tariff.least_running(self.high > 0, self.vehicles.start)

    def least_fixed(self, tariff: Tariff) -> float:
        """Give the least that their depots and vehicles cost."""
        return self.least_for_depots(tariff) + self._least_vehicles(tariff)

    def most_fixed(self, tariff: Tariff) -> float:
        cost, spare = tariff.depot, self.depots.stop - 1 - self.opened.sum()
        depots = cost[self.opened].sum() + np.sort(cost[self.free])[::-1][:spare].sum()
        costliest = tariff.vehicle[self.most > 0].max(initial=0)
        return float(depots + min(self.most @ tariff.vehicle, (self.vehicles.stop - 1) * costliest))

    def affordable(self, tariff: Tariff, budget: float) -> Designs:
        """Leave out the fleets whose fixed cost must pass the budget."""
        cost, spare = tariff.vehicle, budget - self.least_for_depots(tariff)
        spare -= self.fewest @ cost
        more = np.divide(spare, cost, out=np.full(len(cost), np.inf), where=cost > 0)
        more = np.floor(more + tolerances.INTEGRALITY)
        in_all = self.fewest.sum() + more[self.most > self.fewest].max(initial=0)
        return self.narrowed(
            most=np.minimum(self.most, self.fewest + more.clip(-1)).astype(int),
            vehicles=overlap(self.vehicles, 0, in_all),
        )

    def least_for_depots(self, tariff: Tariff) -> float:
        cost, more = tariff.depot, self.depots.start - self.opened.sum()
        return float(cost[self.opened].sum() + np.sort(cost[self.free])[:more].sum())

    def _least_vehicles(self, tariff: Tariff) -> float:
        """Cost the vehicles that it must have, and the cheapest way to make up their number or room."""
        more = self.most > self.fewest
        cost, capacity = tariff.vehicle[more], tariff.capacity[more]
        lacking = self.vehicles.start - self.fewest.sum()
        room = tariff.load - self.fewest @ tariff.capacity
        each = cost[capacity > 0] / capacity[capacity > 0]
        extra = max(
            0, lacking * cost.min() if len(cost) else 0, room * each.min() if len(each) else 0
        )
        return float(self.fewest @ tariff.vehicle + extra)


def overlap(known: range, lower: float, upper: float) -> range:
    """Keep its numbers from `lower` to `upper`, either of which may be infinite."""
    return range(int(max(known.start, lower)), int(min(known.stop, upper + 1)))


def span(numbers: range) -> str:
    return f"{numbers.start}-{numbers.stop - 1}" if len(numbers) > 1 else str(numbers.start)


def _with(values: np.ndarray, place: int | tuple[int, int], value: int) -> np.ndarray:
    values = values.copy()
    values[place] = value
    return values


class Doubt(NamedTuple):
    """A set of designs that is open. No plan of it that beats the cutoff costs less than `bound`."""

    designs: Designs
    bound: float  # in money
    work: float = 0.0


def rows_of(instance: Instance, doubts: Iterable[Doubt]) -> tuple[OpenDesigns, ...]:
    """Merge the doubts that differ only in their arcs, and the highest ones if there are too many."""
    alike: dict[tuple, list[Doubt]] = {}
    for doubt in sorted(doubts, key=lambda doubt: doubt.bound):
        designs = doubt.designs
        key = designs.opened.tobytes(), designs.allowed.tobytes(), designs.depots, designs.vehicles
        alike.setdefault(key, []).append(doubt)
    groups = list(alike.values())
    if len(groups) > MOST_ROWS:
        groups[MOST_ROWS - 1 :] = [[doubt for group in groups[MOST_ROWS - 1 :] for doubt in group]]
    return tuple(_merged(instance, group) for group in groups)


def _merged(instance: Instance, doubts: list[Doubt]) -> OpenDesigns:
    """Make the narrowest row that holds them all."""
    ids, parts = np.array([depot.id for depot in instance.depots]), [d.designs for d in doubts]
    opened = np.all([designs.opened for designs in parts], axis=0)
    allowed = np.any([designs.allowed for designs in parts], axis=0)
    return OpenDesigns(
        open=ids[opened].tolist(),
        may_open=ids[allowed & ~opened].tolist(),
        vehicles=(min(d.vehicles.start for d in parts), max(d.vehicles.stop - 1 for d in parts)),
        depots=(min(d.depots.start for d in parts), max(d.depots.stop - 1 for d in parts)),
        lower_bound=min(doubt.bound for doubt in doubts),
        work=sum(doubt.work for doubt in doubts),
    )

"""Plans: `Tour` as the methods see a route, by number, and `Route` as users do, by id."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from pydantic import model_serializer

from bac.problem.instance import Instance
from bac.problem.schema import Count, Id, Positive, Record, Rows, Total, Whole


class Tour(NamedTuple):
    depot: int
    vehicle: int  # the index of its type
    stations: tuple[int, ...]  # node numbers
    unit: int = 0  # which vehicle of its depot and type, from 1. With 0, it has one to itself

    @property
    def arcs(self) -> list[tuple[int, int]]:
        return list(zip((self.depot, *self.stations), (*self.stations, self.depot)))


Plan = Sequence[Tour]
LONG_ROUTE = 8
"""Routes count as long if they average at least this many stations."""


class Route(Record):
    """One round from a depot. `loads` has the (usable, broken) bikes on board on each leg.

    Routes of one day with the same depot, type and `unit` are trips of one vehicle.
    """

    depot: Id
    vehicle: Id
    stations: Rows[Id]
    initial_load: Whole | None = None
    distance: Total | None = None
    loads: Rows[tuple[Whole, Whole]] | None = None
    day: Id | None = None
    unit: Positive | None = None

    @model_serializer(mode="wrap")
    def _in_oldest_format(self, dump: Callable[[Route], dict[str, Any]]) -> dict[str, Any]:
        """Format 1 has no `day`, and format 2 no `unit`."""
        return {k: value for k, value in dump(self).items() if value or k not in ("day", "unit")}

    def bare(self) -> Route:
        """Without the figures that the checker computes."""
        return self.model_copy(update=dict.fromkeys(("initial_load", "distance", "loads")))


class Based(Record):
    """The vehicles of one type that a depot has."""

    depot: Id
    vehicle: Id
    count: Count


def least_initial_load(instance: Instance, stations: Sequence[int]) -> int:
    """The fewest usable bikes to leave with, so that no delivery finds the vehicle short."""
    return -int(np.cumsum(instance.usable[list(stations)]).min(initial=0))


def shifts(plan: Plan) -> list[list[Tour]]:
    """The routes of each vehicle."""
    found: dict[object, list[Tour]] = {}
    for number, tour in enumerate(plan):
        vehicle = (tour.depot, tour.vehicle, tour.unit) if tour.unit else number
        found.setdefault(vehicle, []).append(tour)
    return list(found.values())


def vehicles_by_source(instance: Instance, plan: Plan) -> np.ndarray:
    """[depot, type]: how many the plan runs."""
    counts = np.zeros((len(instance.depots), len(instance.vehicles)), int)
    for first, *_ in shifts(plan):
        counts[first.depot, first.vehicle] += 1
    return counts


def by_day(
    instance: Instance, routes: Sequence[Route]
) -> list[tuple[str | None, Instance, list[Route]]]:
    """Each day's id, its one-day instance, and its routes as that has them. No days count as one."""
    if not instance.days:
        return [(None, instance, list(routes))]
    return [
        (
            day.id,
            instance.on(day),
            [r.model_copy(update={"day": None}) for r in routes if r.day == day.id],
        )
        for day in instance.days
    ]


def to_routes(instance: Instance, plan: Plan) -> list[Route]:
    return [
        Route(
            depot=instance.depots[tour.depot].id,
            vehicle=instance.vehicles[tour.vehicle].id,
            stations=tuple(instance.places[node].id for node in tour.stations),
            initial_load=least_initial_load(instance, tour.stations),
            unit=tour.unit or None,
        )
        for tour in sorted(plan, key=lambda t: (t.depot, t.vehicle, t.unit, t.stations))
    ]


def to_plan(instance: Instance, routes: Sequence[Route]) -> list[Tour]:
    """The inverse of `to_routes`, for routes whose ids the checker has accepted."""
    depot = {row.id: i for i, row in enumerate(instance.depots)}
    vehicle = {row.id: i for i, row in enumerate(instance.vehicles)}
    node = {row.id: i for i, row in enumerate(instance.stations, len(depot))}
    return [
        Tour(depot[r.depot], vehicle[r.vehicle], tuple(node[s] for s in r.stations), r.unit or 0)
        for r in routes
    ]

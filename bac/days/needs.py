"""What the data of each day alone ask of every design."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from bac import tolerances
from bac.problem.depot_sets import serving_depots
from bac.problem.instance import Instance
from bac.problem.presolve import presolve
from bac.problem.tariff import Tariff, net_load
from bac.search.designs import Designs, overlap
from bac.search.search import Search


class Needs:
    """What each day's presolve asks of every design."""

    def __init__(self, search: Search) -> None:
        self.instance = instance = search.instance
        self.days = [instance.on(day) for day in instance.days]
        self.weight = np.array([day.weight for day in instance.days])
        self.tariff = Tariff.of(instance)
        self.holds = np.array(
            [np.inf if d.capacity is None else d.capacity for d in instance.depots]
        )
        owned = search.problem.limits.owned
        self.owned = 0 * instance.most_routes if owned is None else owned
        self.must_run, self.barred = search.problem.opened, search.problem.closed
        self.sizes = search.problem.sizes
        self.obstacle: str | None = None
        self.depots = 1
        self.vehicles, self.least_running = np.zeros(len(self.days)), np.zeros(len(self.days))
        rows = [np.ones((1, len(instance.depots)), bool)]
        for number, day in enumerate(self.days):
            presolved = presolve(day, (), self.barred)
            if presolved.obstacle:
                self.obstacle = f"on day {instance.days[number].id!r}, {presolved.obstacle}"
            if presolved.obstacle or search.stopped():
                break
            self.vehicles[number] = presolved.min_vehicles
            self.least_running[number] = Tariff.of(day, presolved.network.has_arc).least_running(
                presolved.most_routes > 0, presolved.min_routes
            )
            self.depots = max(self.depots, presolved.min_depots)
            rows.append(serving_depots(presolved.network))
        self.serving = np.unique(np.vstack(rows), axis=0)  # a design has a depot of each row
        self.broken = max(day.broken.sum() for day in self.days)
        self.load = np.array([net_load(day) for day in self.days])

    @cached_property
    def everything(self) -> Designs:
        """No depot can use more vehicles of a type than there are stations."""
        instance, m = self.instance, len(self.instance.depots)
        high = instance.most_routes * ~np.isin(range(m), self.barred)[:, None]
        counts = np.array([vehicle.count for vehicle in instance.vehicles])
        return Designs.up_to(
            high,
            counts,
            instance.depot_limits,
            low=self.owned,
            opened=np.isin(range(m), self.must_run),
            depots=range(self.depots, m + 1),
            vehicles=overlap(self.sizes, self.vehicles.max(), counts.sum()),
        )

    def rules_out(self, designs: Designs) -> bool:
        """Whether none of them reaches all stations, holds all broken bikes and carries each day's load."""
        spare = designs.depots.stop - 1 - designs.opened.sum()
        others = np.sort(self.holds[designs.free])[::-1][:spare].sum()
        return bool(
            designs.is_empty()
            or not (self.serving @ designs.allowed).all()
            or self.holds[designs.opened].sum() + others < self.broken
            or designs.most @ self.tariff.capacity < self.load.max()
        )

    def most_running(self, day: int, designs: Designs) -> float:
        """No plan of the day with one of these designs costs more to run."""
        sources, vehicles = designs.high > 0, designs.vehicles.stop - 1
        most = self._tariffs[day].most_running(sources, designs.most, vehicles)
        return (1 + tolerances.HEADROOM) * most

    @cached_property
    def _tariffs(self) -> list[Tariff]:
        return [Tariff.of(day) for day in self.days]


def priced(
    day: Instance, depots: np.ndarray | float, vehicles: np.ndarray | float, weight: float = 1.0
) -> Instance:
    """With these fixed costs, and its running costs times the weight."""

    def changed(rows: tuple, fixed: np.ndarray | float, *keys: str) -> tuple:
        return tuple(
            row.model_copy(
                update={"fixed_cost": cost} | {k: weight * getattr(row, k) for k in keys}
            )
            for row, cost in zip(rows, np.broadcast_to(fixed, len(rows)).tolist())
        )

    return replace(
        day,
        depots=changed(day.depots, depots, "usable_cost", "broken_cost"),
        vehicles=changed(day.vehicles, vehicles, "distance_cost"),
    )

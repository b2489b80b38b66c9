"""Bounds on designs, from the data of each day and from the bounds of one-day solves.

A day's plan uses no more than its design has. So it is a plan of any one-day problem whose limits
hold that design, and at prices of 0 or more it costs no more there than the design would.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bac import tolerances
from bac.problem.fleet import FleetLimits, serving_depots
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
        """All designs. No depot can use more vehicles of a type than there are stations."""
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
        """Give the most that the day can cost to run with one of these designs."""
        sources, vehicles = designs.high > 0, designs.vehicles.stop - 1
        most = self._tariffs[day].most_running(sources, designs.most, vehicles)
        return (1 + tolerances.HEADROOM) * most

    @cached_property
    def _tariffs(self) -> list[Tariff]:
        return [Tariff.of(day) for day in self.days]


def priced(
    day: Instance, depots: np.ndarray | float, vehicles: np.ndarray | float, weight: float = 1.0
) -> Instance:
    """Give the day with these fixed costs, and its running costs times the weight."""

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


@dataclass(frozen=True, eq=False)
class Question:
    """One day, within the upper limits of some designs. It asks for the least of one of these:

    - the running cost, plus `price` for each depot that is used;
    - if it `leads`, the fixed cost, plus the day's weight times the running cost.
    """

    needs: Needs
    day: int
    designs: Designs
    leads: bool = False
    price: float = 0.0

    @cached_property
    def forced(self) -> list[int]:
        return sorted(depot for day, depot in self.designs.forced if day == self.day)

    @cached_property
    def paid(self) -> np.ndarray:
        """The depots that are left out of its one-day problem's cost, as all the designs have them."""
        return self.designs.opened & self.leads

    @cached_property
    def key(self) -> tuple:
        arrays = self.designs.high, self.designs.most, self.paid
        return self.day, self.leads, self.price, *self.forced, *(a.tobytes() for a in arrays)

    @property
    def prepaid(self) -> float:
        return float(self.needs.tariff.depot[self.paid].sum())

    def instance(self) -> Instance:
        designs, needs, day = self.designs, self.needs, self.needs.days[self.day]
        if self.leads:
            day = priced(
                day,
                needs.tariff.depot * ~self.paid,
                needs.tariff.vehicle,
                float(needs.weight[self.day]),
            )
        else:
            day = priced(day, self.price, 0.0)
        vehicles = tuple(
            vehicle.model_copy(update={"count": count})
            for vehicle, count in zip(day.vehicles, designs.most.tolist())
        )
        return replace(day, vehicles=vehicles).part(np.flatnonzero(designs.allowed).tolist())

    def fleet_limits(self) -> FleetLimits:
        """Give the limits on the fleet of its one-day instance."""
        return FleetLimits(bases=self.designs.high[self.designs.allowed])


class Bound(NamedTuple):
    total: float
    running: np.ndarray  # by day


class DayBound(NamedTuple):
    """A fact: no plan of the question's one-day problem costs less. Infinity means that there is none."""

    question: Question
    least: float


class Evidence:
    """The bounds on single days, by the limits under which each holds."""

    def __init__(self, needs: Needs) -> None:
        self.needs = needs
        self._limits = np.zeros((0, len(self._limits_of(needs.everything))), int)
        self._answers: list[DayBound] = []

    def bound(self, designs: Designs) -> Bound:
        """Bound the cost of every plan of these designs.

        Each day has a running cost of its own. One day at a time may instead answer for the fixed
        cost too. If even the costliest design and routes fall short of that answer, there is no plan.
        """
        needs, running, leading = self.needs, self.needs.least_running.copy(), dict[int, float]()
        if needs.rules_out(designs):
            return Bound(np.inf, running)
        for row in np.flatnonzero((self._limits >= self._limits_of(designs)).all(axis=1)):
            question, least = self._answers[row]
            day, least = question.day, least + question.prepaid
            if not designs.forced.issuperset((day, depot) for depot in question.forced):
                continue
            if question.leads:
                leading[day] = max(least, leading.get(day, 0.0))
            else:
                running[day] = max(running[day], least - question.price * (designs.depots.stop - 1))
        if running.max() == np.inf:
            return Bound(np.inf, running)
        fixed = designs.least_fixed(needs.tariff)
        most_fixed = designs.most_fixed(needs.tariff) * (1 + tolerances.CONTRADICTION)
        for day, least in leading.items():
            if least > most_fixed + needs.weight[day] * needs.most_running(day, designs):
                return Bound(np.inf, running)
            fixed = max(fixed, least - needs.weight[day] * running[day])
        return Bound(float(fixed + needs.weight @ running), running)

    def add(self, answer: DayBound) -> None:
        limits = self._limits_of(replace(answer.question.designs, opened=answer.question.paid))
        self._limits = np.vstack([self._limits, limits])
        self._answers.append(answer)

    @staticmethod
    def _limits_of(designs: Designs) -> np.ndarray:
        """Lower in each place for designs that lie within."""
        return np.concatenate([designs.high.ravel(), designs.most, -1 * designs.opened])

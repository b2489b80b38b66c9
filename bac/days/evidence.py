"""Bounds on designs, from the bounds of one-day solves.

A day's plan uses no more than its design has. So it is a plan of any one-day problem whose limits
hold that design, and at prices of 0 or more it costs no more there than the design would.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bac import tolerances
from bac.days.needs import Needs, priced
from bac.problem.fleet import FleetLimits
from bac.problem.instance import Instance
from bac.search.designs import Designs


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
        """Of that instance."""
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
        """On the cost of every plan of these designs.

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

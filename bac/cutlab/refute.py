"""Try to refute a cut family: separate many points of tiny instances, and test against every plan."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from bac import plugins
from bac.cutlab.root import base_of, solve_root
from bac.errors import require_choice
from bac.formats.files import format_json
from bac.methods.known_plan import plan_point
from bac.problem.awkward import awkward_instance
from bac.problem.brute_force import all_plans, all_routes, plan_cost
from bac.problem.instance import Instance
from bac.problem.plan import Plan, to_routes
from cuts import Cut, Family, Network
from cuts.registry import BUILT_IN
from cuts.separator import Separator, removes

INSTANCES = 300
SIZES = (2, 3, 3, 4, 4, 4, 5, 5, 5, 6)  # stations, in turn by tenths of the run
MOST_PLANS = 20_000
RANDOM_POINTS = 12


@dataclass(frozen=True)
class Refutation:
    instance: Instance
    cut: Cut
    plan: Plan

    def __str__(self) -> str:
        routes = [
            f"  {route.vehicle}: {' -> '.join((route.depot, *route.stations, route.depot))}"
            for route in to_routes(self.instance, self.plan)
        ]
        names = [place.id for place in self.instance.places]
        cut = self.cut.written(names, len(self.instance.depots), most=200)
        lines = ["The smallest instance found:", format_json(self.instance.to_dict())]
        return "\n".join(
            [*lines, f"The cut:\n  {cut}", "The feasible plan that it removes:", *routes]
        )


@dataclass
class Report:
    family: str
    instances: int = 0  # those that it applies to, and that have a plan
    points: int = 0
    cuts: int = 0
    refutation: Refutation | None = None

    def __str__(self) -> str:
        if self.refutation:
            return f"{self.family}: NOT VALID.\n{self.refutation}"
        tried = f"{self.points} points of {self.instances} instances"
        if not self.cuts:
            return f"{self.family}: no cut was generated at {tried}, so nothing was tested."
        return f"{self.family}: not refuted. {self.cuts} cuts from {tried} hold for every plan."


def check_family(family: plugins.Plugin, instances: int = INSTANCES, seed: int = 0) -> None:
    """For pytest: fail if the family removes a feasible plan, or never generates a cut.

    `family` is a class, a file or the name of a known family.
    """
    for kind in resolve(family):
        report = refute(kind, instances, seed)
        if report.refutation or not report.cuts:
            raise AssertionError(str(report))


def resolve(family: plugins.Plugin) -> list[type[Family]]:
    if not isinstance(family, str) or not plugins.NAME.fullmatch(family):
        return plugins.load(family)
    known = {kind.name: kind for kind in plugins.families()}
    require_choice("cut family", family, known)
    return [known[family]]


def refute(family: type[Family], instances: int = INSTANCES, seed: int = 0) -> Report:
    """Smaller instances come first, and the first that fails is shrunk."""
    report = Report(family.name)
    for number in range(instances):
        stations = SIZES[number * len(SIZES) // instances]
        instance = awkward_instance(seed * 10**6 + number, stations)
        if found := _attack(family, instance, report):
            report.refutation = _shrink(family, found)
            break
    return report


def _attack(family: type[Family], instance: Instance, report: Report) -> Refutation | None:
    """Most runs start from a best plan so far, which sets a cutoff that some plans are below."""
    routes = all_routes(instance)
    plans = list(islice(all_plans(instance, routes), MOST_PLANS + 1))
    if not plans or len(plans) > MOST_PLANS:
        return None
    cost = np.array([plan_cost(instance, routes, plan) for plan in plans])
    random = np.random.default_rng(len(plans))
    best = plans[np.argsort(cost)[int(random.random() ** 3 * len(plans))]]
    base = base_of(instance, best if random.random() < 0.8 else ())
    network, cuts = base.network, {}
    separator = Separator(network, [family], [family.name])
    separator.watch = lambda _, cut: cuts.update({cut.key: cut})  # violated or not
    if not separator.applies:
        return None
    table = np.array([plan_point(network, plan).values for plan in plans])
    table[:, network.cost_index] = cost * base.host.money
    points = (
        solve_root(base, (), (), 3).points
        + solve_root(base, BUILT_IN[:2], [f.name for f in BUILT_IN[:2]], 3).points
    )
    points += _random_points(network, table, random)
    for values in points:
        separator.strengthen(values)
    report.instances += 1
    report.points += len(points)
    report.cuts += len(cuts)
    for cut in cuts.values():
        if (lost := removes(cut, table)).any():
            return Refutation(instance, cut, plans[lost.argmax()])
    return None


def _random_points(
    network: Network, plans: np.ndarray, random: np.random.Generator
) -> Iterator[np.ndarray]:
    """Plans, and mixtures of plans with arc sets that only give each station one way in and out."""
    for number in range(RANDOM_POINTS):
        parts = [_cover(network, random) for _ in range(1 + number % 3)]
        parts += [plans[random.integers(len(plans))]] * (number % 2)
        if parts := [part for part in parts if part is not None]:
            yield random.dirichlet(np.ones(len(parts))) @ np.array(parts)
    yield plans[random.integers(len(plans))].copy()


def _cover(network: Network, random: np.random.Generator) -> np.ndarray | None:
    """A random assignment of successors. It may have subtours, and break any limit."""
    from scipy.optimize import linear_sum_assignment

    starts = random.integers(network.depot_count, size=random.integers(1, 4))
    nodes = np.append(starts, network.stations)
    cost = np.where(network.has_arc[np.ix_(nodes, nodes)], random.random((len(nodes),) * 2), 1e6)
    tails, heads = linear_sum_assignment(cost)
    if cost[tails, heads].max() > 1:
        return None
    values = np.zeros(network.cost_index + 1)
    values[nodes[tails] * network.size + nodes[heads]] = values[network.size**2 + starts] = 1
    return values


def _shrink(family: type[Family], found: Refutation) -> Refutation:
    for data in _simpler(found.instance.to_dict()):
        if smaller := _attack(family, Instance.from_dict(data), Report(family.name)):
            return _shrink(family, smaller)
    return found


def _simpler(data: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The instance without one place, one vehicle type or one kind of limit."""
    for key, first in (("stations", len(data["depots"])), ("depots", 0), ("vehicles", None)):
        for row in range(len(data[key]) if len(data[key]) > 1 else 0):
            less = copy.deepcopy(data)
            del less[key][row]
            if first is not None:
                for line in (less["distances"], *less["distances"]):
                    del line[first + row]
            yield less
    if data["max_route_distance"] is not None:
        yield data | {"max_route_distance": None}
    for key, field in (("depots", "capacity"), ("stations", "service")):
        if any(field in row for row in data[key]):
            yield data | {key: [{k: v for k, v in row.items() if k != field} for row in data[key]]}

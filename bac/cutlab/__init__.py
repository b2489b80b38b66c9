"""Tools for those who write cut families. This module tries to refute one, on tiny and larger instances."""

import copy
from collections.abc import Iterator, Sequence
from contextlib import suppress
from random import Random
from typing import Any

from bac import plugins
from bac.cutlab.attack import Allowance, Coverage, Refutation, Report, attack_large, attack_tiny
from bac.errors import InputError, require_choice
from bac.problem.awkward import awkward_instance, planted_instance
from bac.problem.checker import check
from bac.problem.instance import Instance
from bac.problem.plan import Route, to_plan, to_routes
from cuts import BranchingRule, Constraint, Family
from cuts.kit.separator import FamilyError
from cuts.kit.work import charged_to

INSTANCES = 300
TINY = (2, 3, 3, 4, 4, 4, 5, 5, 5, 6)  # stations, in turn by tenths of the run
LARGE = [(7, 4), (8, 5), (9, 6), (10, 7), (12, 8), (14, 10), (16, 11), (18, 12), (20, 14)]
LARGE += [(24, 16), (28, 18), (33, 20), (40, 20), (50, 20), (60, 20)]  # stations, and most depots
TINY_WORK, LARGE_WORK, SHRINKING_WORK = 20, 25, 10  # for INSTANCES
SLOW_CALL = 1.0
"""Seconds. A family that takes longer at one point may be exponential, and gets nothing larger."""
__all__ = ["check_family"]


def check_family(family: plugins.Plugin, instances: int = INSTANCES, seed: int = 0) -> None:
    """Fail a test if the family removes a feasible plan, or never generates a cut.

    `family` is a class, a file or the name of a known family.
    """
    for kind in resolve(family):
        report = refute(kind, instances, seed)
        if report.refutation or not report.cuts:
            raise AssertionError(str(report))


def resolve(family: plugins.Plugin) -> list[type[Family]]:
    """The cut families that a name, a file or a class stands for."""
    parts = _named(family, ())
    families = [p for p in parts if issubclass(p, Family) and not issubclass(p, Constraint)]
    if not families:
        raise InputError(
            f"{parts[0].name} is no cut family, so there is nothing to refute or to try: a constraint "
            "defines the problem, and `bac check --plugin` holds a plan to it; a branching "
            "rule loses no plan; the checker sees each plan of a heuristic"
        )
    return families


def reads_routes(family: type[Family]) -> bool:
    """Whether it asks for `point.routes` on some tiny instances. Then only an LP over routes can use it."""
    covered = Coverage()
    for seed in range(6):
        with suppress(FamilyError):  # it may be written for other instances
            attack_tiny(family, awkward_instance(seed, 5), covered)
    return covered.reads_routes


def parts_on_trial(plugin: str, beside: Sequence[plugins.Plugin]) -> Sequence[plugins.Part]:
    """List the cut families and heuristics that a name or a file stands for."""
    parts = _named(plugin, beside)
    tried = [p for p in parts if not issubclass(p, Constraint | BranchingRule)]
    return tried or resolve(parts[0])


def _named(plugin: plugins.Plugin, beside: Sequence[plugins.Plugin]) -> list[plugins.Part]:
    if isinstance(plugin, str) and plugins.NAME.fullmatch(plugin):
        parts: list[plugins.Part] = [*plugins.families(beside), *plugins.heuristics(beside)]
        known = {part.name: part for part in parts}
        require_choice("cut family", plugin, known)
        plugin = known[plugin]
    return plugins.load(plugin)


def refute(
    family: type[Family], instances: int = INSTANCES, seed: int = 0, larger: int | None = None
) -> Report:
    """Try tiny instances, and then by default half as many larger ones. What fails is shrunk."""
    report, share = Report(family.name), max(1, instances / INSTANCES)
    with charged_to((budget := Allowance(TINY_WORK * share)).account):
        found = _try_tiny(family, instances, seed, budget, report)
    larger = instances // 2 if larger is None else larger
    with charged_to((budget := Allowance(LARGE_WORK * share)).account):
        found = found or _try_large(family, larger, seed, budget, report)
    with charged_to((budget := Allowance(SHRINKING_WORK)).account):
        report.refutation = found and _shrink(family, found, budget)
    return report


def _try_tiny(
    family: type[Family], count: int, seed: int, budget: Allowance, report: Report
) -> Refutation | None:
    for number in range(count):
        instance = awkward_instance(seed * 10**6 + number, TINY[number * len(TINY) // count])
        if found := attack_tiny(family, instance, report.tiny):
            return found
        if budget.is_spent():
            report.cut_short = (
                f"{_spent(budget)} ran out after {number + 1} of {count} tiny instances"
            )
            break
    return None


def _try_large(
    family: type[Family], count: int, seed: int, budget: Allowance, report: Report
) -> Refutation | None:
    """The sizes rise in small steps, and then start again."""
    sizes, random = list(LARGE), Random(seed)
    for number in range(count):
        stations, most = sizes[number % len(sizes)]
        depots = random.choice((1, 2, most // 2, most, most))
        instance, plan = planted_instance(seed * 10**6 + number, stations, depots)
        found, slowest = attack_large(family, instance, plan, report.large)
        if found:
            return found
        if slowest > SLOW_CALL and stations < sizes[-1][0]:
            sizes = [size for size in sizes if size[0] <= stations]
            report.cut_short = (
                f"one call took {slowest:.1f} s on {stations} stations, so none larger followed"
            )
        if budget.is_spent():
            report.cut_short = (
                f"{_spent(budget)} ran out after {number + 1} of {count} larger instances"
            )
            break
    return None


def _spent(budget: Allowance) -> str:
    return "time" if budget.is_late() else "its budget of work"


def _shrink(family: type[Family], found: Refutation, budget: Allowance) -> Refutation:
    routes = to_routes(found.instance, found.plan)
    for data in _simpler(found.instance.to_dict(), routes):
        if budget.is_spent():
            break
        if smaller := _attack_again(family, Instance.from_dict(data), routes):
            return _shrink(family, smaller, budget)
    return found


def _attack_again(
    family: type[Family], instance: Instance, routes: list[Route]
) -> Refutation | None:
    """Attack a simpler instance. A large one needs a plan: what is left of these routes, if it is one."""
    tiny = len(instance.stations) <= max(TINY) and len(instance.depots) <= 3
    if tiny and (found := attack_tiny(family, instance, Coverage())):
        return found
    ids = {station.id for station in instance.stations}
    left = [
        Route(depot=route.depot, vehicle=route.vehicle, stations=stations)
        for route in routes
        if (stations := tuple(id_ for id_ in route.stations if id_ in ids))
    ]
    if check(instance, left).faults:
        return None
    return attack_large(family, instance, to_plan(instance, left), Coverage())[0]


def _simpler(data: dict[str, Any], routes: list[Route]) -> Iterator[dict[str, Any]]:
    """The instance without one kind of limit, or some places, or one vehicle type."""
    if data["max_route_distance"] is not None:
        yield data | {"max_route_distance": None}
    for key, field in (("depots", "capacity"), ("stations", "service")):
        if any(field in row for row in data[key]):
            yield data | {key: [{k: v for k, v in row.items() if k != field} for row in data[key]]}
    groups = [("depots", {row["id"] for row in data["depots"]} - {route.depot for route in routes})]
    groups += [("stations", set(route.stations)) for route in routes if len(route.stations) > 1]
    for key in ("stations", "depots", "vehicles"):
        groups += [(key, {row["id"]}) for row in data[key]]
    for key, ids in groups:
        if 0 < len(ids) < len(data[key]):
            yield _without(data, key, ids)


def _without(data: dict[str, Any], key: str, ids: set[str]) -> dict[str, Any]:
    less, first = copy.deepcopy(data), len(data["depots"]) if key == "stations" else 0
    for row in reversed([k for k, entry in enumerate(data[key]) if entry["id"] in ids]):
        del less[key][row]
        for line in (less["distances"], *less["distances"]) if key != "vehicles" else ():
            del line[first + row]
    return less

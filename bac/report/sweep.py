"""The paper's sensitivity analysis: solve an instance for several values of one parameter."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bac.errors import InputError, require_choice
from bac.problem.instance import Instance
from bac.problem.result import Result
from bac.report.text import Table, money, open_depots, percent, shown, vehicle_count
from bac.search.budget import StopReason
from bac.solve import solve

PARAMETERS = {
    "max-distance": ("", "max_route_distance"),
    "shift": ("", "max_route_distance"),
    "max-trips": ("", "max_trips"),
    "capacity": ("vehicles", "capacity"),
    "vehicle-cost": ("vehicles", "fixed_cost"),
    "distance-cost": ("vehicles", "distance_cost"),
    "depot-cost": ("depots", "fixed_cost"),
    "usable-cost": ("depots", "usable_cost"),
    "broken-cost": ("depots", "broken_cost"),
}
SECONDS = 60
Outcomes = Sequence[tuple[float, Result]]


def sweep(
    instance: Instance, vary: str, values: Iterable[float], method: str = "auto", **options: Any
) -> dict[float, Result]:
    """Solve the instance for each value of one parameter, and return the results by value.

    The options are those of `solve`, with a time limit of 60 s for each value. Ctrl-C ends the sweep.
    """
    variants = {value: varied(instance, vary, value) for value in values}
    return dict(solve_each(variants, method, **{"time_limit": SECONDS} | options))


def solve_each(
    variants: dict[float, Instance], method: str, **options: Any
) -> Iterator[tuple[float, Result]]:
    for value, variant in variants.items():
        yield value, (result := solve(variant, method, **options))
        if result.stats["stop_reason"] == StopReason.SIGNAL:
            return


def varied(instance: Instance, parameter: str, value: float) -> Instance:
    """Set this value at every depot, or for every type of vehicle."""
    require_choice("parameter", parameter, PARAMETERS)
    table, field = PARAMETERS[parameter]
    if parameter == "shift" and not instance.has_durations:
        raise InputError(
            "the instance has no durations, so it has no shift; vary max-distance, "
            "or give `bac convert` a --shift"
        )
    if field == "max_route_distance":
        return instance.with_max_distance(value)
    data = instance.to_dict()
    if not table:
        return Instance.from_dict(data | {"format": 3, field: value})
    return Instance.from_dict(data | {table: [row | {field: value} for row in data[table]]})


def tabulate(parameter: str, outcomes: Outcomes) -> Table:
    """Tabulate the designs. Where a value has no plan, a last column says why."""
    rows, explains = [], not all(result.routes for _, result in outcomes)
    for value, result in outcomes:
        depots = open_depots(result)
        design = [len(depots), vehicle_count(result)] if result.routes else ["-", "-"]
        figures = money(result.objective), percent(result.gap)
        reason = ["" if result.routes else result.stats.get("reason", "")] if explains else []
        rows.append(
            [shown(value, ".10g"), result.status, *design, *figures, " ".join(depots), *reason]
        )
    header = [parameter, "Status", "Depots", "Vehicles", "Cost", "Gap", "Open depots"]
    if explains:
        header.append("Reason")
    return Table("sweep", f"The design against {parameter}", header, rows)


def draw(parameter: str, outcomes: Outcomes, path: Path) -> None:
    from bac.report.figure import drawing

    ordered = sorted(outcomes, key=lambda outcome: outcome[0])
    places = _places([value for value, _ in ordered])
    solved = {place: result for place, (_, result) in zip(places, ordered) if result.routes}
    span = places[-1] - places[0] or 1.0
    width = 0.34 * max(min(np.diff(places), default=span), span / 40)
    with drawing(path, 7, 5.5) as figure:
        cost, design = figure.subplots(2, 1, sharex=True)
        cost.plot(list(solved), [r.objective for r in solved.values()], "o-", label="best plan")
        cost.plot(list(solved), [r.lower_bound for r in solved.values()], "_--", label="bound")
        cost.yaxis.set_major_formatter("{x:,.0f}")
        cost.set_ylabel("cost")
        depots = [len(open_depots(r)) for r in solved.values()]
        design.bar([place - width / 2 for place in solved], depots, width, label="depots")
        design.bar(
            [place + width / 2 for place in solved],
            [vehicle_count(r) for r in solved.values()],
            width,
            label="vehicles",
        )
        design.locator_params(axis="y", integer=True)
        labels = [f"{value:.10g}" for value, _ in ordered]
        for place, (_, result) in zip(places, ordered):
            if not result.routes:
                design.annotate(
                    f" {result.status}", (place, 0), rotation=90, ha="center", va="bottom"
                )
        design.set_xticks(places, labels)
        design.set(xlabel=parameter, xlim=(places[0] - 2 * width, places[-1] + 2 * width))
        cost.legend()
        design.legend()


def _places(values: list[float]) -> list[float]:
    """Place ordered values on the axis. Infinity is a little beyond the others."""
    finite = [value for value in values if value < np.inf] or [0.0]
    beyond = finite[-1] + ((finite[-1] - finite[0]) / 4 or 1.0)
    return [min(value, beyond) for value in values]

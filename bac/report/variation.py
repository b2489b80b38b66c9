"""What it costs to design for one day when demand varies.

Each design is tried on every day. One that fails a day is then enlarged at the least cost.
"""

import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bac.days.evidence import priced
from bac.errors import InputError
from bac.problem.fleet import FleetLimits
from bac.problem.instance import Day, Instance
from bac.problem.plan import to_plan, vehicles_by_source
from bac.problem.result import Result, relative_gap
from bac.report.text import Shown, Table, money, percent, printable

Solve = Callable[[Instance, FleetLimits], Result]
NOTE = (
    "A day fails if it has no plan with the design; after + come the days left undecided. Over all days,\n"
    "a design adds what it lacks, at the least cost. Extra is against the first row."
)


class Evaluation(NamedTuple):
    """One design over all days."""

    failed: int
    undecided: int
    enlarged: np.ndarray | None  # the fleet that serves them all, if one was found
    cost: float | None
    bound: float | None


class Row(NamedTuple):
    name: str
    planned: Result
    fleet: np.ndarray | None  # [depot, type]
    evaluation: Evaluation | None


def rows(instance: Instance, solve: Solve) -> Iterator[Row]:
    """The design for all days, that for the average day, and each day's own."""
    if not instance.days:
        raise InputError("the instance has no days; `bac convert --scenarios` can give it some")
    whole = solve(instance, FleetLimits())
    fleet = _fleet(instance, whole)
    evaluation = (
        None if fleet is None else Evaluation(0, 0, fleet, whole.objective, whole.lower_bound)
    )
    yield Row("all days", whole, fleet, evaluation)
    evaluations = (
        {} if fleet is None or whole.status != "optimal" else {fleet.tobytes(): evaluation}
    )
    for name, day in [
        ("average day", average_day(instance)),
        *((f"day {d.id}", d) for d in instance.days),
    ]:
        planned = solve(instance.on(day), FleetLimits())
        if (fleet := _fleet(instance, planned)) is not None and fleet.tobytes() not in evaluations:
            evaluations[fleet.tobytes()] = _evaluate(instance, fleet, solve)
        yield Row(name, planned, fleet, None if fleet is None else evaluations[fleet.tobytes()])


def average_day(instance: Instance) -> Day:
    """Take weighted means, to the nearest bike, but never more at a station than on its fullest day."""
    weight = [day.weight for day in instance.days]
    usable, broken = (
        np.array([getattr(day, key) for day in instance.days]) for key in ("usable", "broken")
    )
    mean_usable, mean_broken = (
        np.rint(np.dot(weight, bikes).round(9)).astype(int) for bikes in (usable, broken)
    )
    mean_usable = np.minimum(mean_usable, (usable + broken).max(axis=0) - mean_broken)
    return Day(id="average", weight=1, usable=mean_usable.tolist(), broken=mean_broken.tolist())


def _fleet(instance: Instance, result: Result) -> np.ndarray | None:
    if not result.routes:
        return None
    if result.fleet is None:
        return vehicles_by_source(instance, to_plan(instance, result.routes))
    count = {(row.depot, row.vehicle): row.count for row in result.fleet}
    return np.array(
        [[count.get((d.id, v.id), 0) for v in instance.vehicles] for d in instance.depots]
    )


def _evaluate(instance: Instance, fleet: np.ndarray, solve: Solve) -> Evaluation:
    depots = np.flatnonzero(fleet.any(axis=1)).tolist()
    days = [
        solve(priced(instance.on(day), 0.0, 0.0).part(depots), FleetLimits(bases=fleet[depots]))
        for day in instance.days
    ]
    failed = sum(result.status == "infeasible" for result in days)
    if unserved := sum(not result.routes for result in days):
        whole = solve(instance, FleetLimits(owned=fleet))
        return Evaluation(
            failed, unserved - failed, _fleet(instance, whole), whole.objective, whole.lower_bound
        )
    fixed = sum(instance.depots[m].fixed_cost for m in depots)
    fixed += fleet.sum(axis=0) @ [vehicle.fixed_cost for vehicle in instance.vehicles]
    running = np.dot(
        [day.weight for day in instance.days],
        [(r.objective or 0, r.lower_bound or 0) for r in days],
    )
    return Evaluation(0, 0, fleet, *(fixed + running).tolist())


def tabulate(instance: Instance, found: list[Row]) -> Table:
    lines, best = [], found[0].planned.objective
    for name, planned, fleet, evaluation in found:
        if fleet is None or evaluation is None:
            lines.append([name, planned.status, *["-"] * 9])
            continue
        depots = " ".join(depot.id for depot, row in zip(instance.depots, fleet) if row.any())
        design = [name, depots, fleet.sum(), money(planned.objective), percent(planned.gap)]
        lines.append(design + _evaluation_cells(fleet, evaluation, best))
    header = ["Design for", "Depots", "Vehicles", "Planned", "Gap", "Days failed"]
    header += ["Depots added", "Vehicles added", "Over all days", "Gap", "Extra"]
    caption = f"What variation costs, over {len(instance.days)} days"
    return Table("variation", caption, header, lines, NOTE)


def _evaluation_cells(
    fleet: np.ndarray, evaluation: Evaluation, best: float | None
) -> list[object]:
    failed, undecided = evaluation.failed, evaluation.undecided
    fails = Shown(f"{failed}+{undecided}", failed, undecided=undecided) if undecided else failed
    added = ["-", "-"]
    if (after := evaluation.enlarged) is not None:
        added = [after.any(axis=1).sum() - fleet.any(axis=1).sum(), (after - fleet).sum()]
    cost = Shown("infeasible") if evaluation.bound is None else money(evaluation.cost)
    gap = percent(relative_gap(evaluation.cost, evaluation.bound))
    extra = (
        percent(round(evaluation.cost / best - 1, 9) + 0.0)
        if evaluation.cost is not None and best
        else "-"
    )
    return [fails, *added, cost, gap, extra]


def draw(instance: Instance, found: list[Row], path: Path) -> None:
    from bac.report.figure import colour, drawing

    tried = [(row, row.evaluation) for row in found if row.evaluation]
    places = range(len(tried))

    def bars(values: list[tuple[float | None, float | None]]) -> dict:
        cost, bound = np.array(values, float).reshape(-1, 2).T
        return {
            "x": cost,
            "y": places,
            "xerr": [np.nan_to_num(cost - bound).clip(0), 0 * np.nan_to_num(cost)],
        }

    with drawing(path, 10, min(60, 1.6 + 0.3 * len(tried))) as figure:
        costs, days = figure.subplots(1, 2, sharey=True, width_ratios=[3, 1])
        planned = [(row.planned.objective, row.planned.lower_bound) for row, _ in tried]
        costs.errorbar(**bars(planned), fmt="o", mfc="white", ms=9, label="as planned")
        costs.errorbar(
            **bars([(t.cost, t.bound) for _, t in tried]),
            fmt="o",
            label="over all days, with what it must add",
        )
        costs.axvline(found[0].planned.objective or math.nan, color="black", linewidth=0.6)
        costs.set_yticks(places, [printable(row.name) for row, _ in tried])
        costs.xaxis.set_major_formatter("{x:,.0f}")
        costs.locator_params(axis="x", nbins=5)
        costs.set(xlabel="cost, with a line down to its bound", ylim=(len(tried) - 0.5, -0.5))
        failed = [evaluation.failed for _, evaluation in tried]
        days.barh(places, failed, color=colour(3), label="days failed")
        if any(undecided := [evaluation.undecided for _, evaluation in tried]):
            days.barh(places, undecided, left=failed, color="lightgrey", label="undecided")
        days.set(xlabel=f"of {len(instance.days)} days", xlim=(0, len(instance.days)))
        days.locator_params(axis="x", integer=True)
        figure.legend(loc="outside lower center", ncols=4)
        figure.suptitle(
            f"{printable(instance.name or 'Instance')}: each design, tried on every day"
        )

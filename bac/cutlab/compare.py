"""What each family is worth at the root, alone and left out, and a picture of a cut."""

from collections.abc import Sequence
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np

from bac import tolerances
from bac.branch_and_cut.method import Base
from bac.cutlab.root import base_of, solve_root
from bac.errors import InputError
from bac.options import Options
from bac.problem.instance import Instance
from bac.problem.plan import Plan, to_plan
from bac.problem.result import Result
from bac.report.text import Shown, Table, money, printable, shown
from bac.solve import solve
from cuts import Cut, Point
from cuts.design_hull import DesignHull
from cuts.kit.point import ZERO
from cuts.kit.separator import Separator

MOST_UNUSED_ARCS = 30
"""A cut with no more terms than this has its arcs of value 0 drawn too, as hairlines."""


FLOWS = "the flows alone"


def _base(instance: Instance, options: Options, chosen: Sequence[str], best: Plan = ()) -> Base:
    """Build the base, with the flows if a chosen family needs them. The limits were for the plan alone."""
    loads = any(
        f.needs_loads and (f.name in chosen or f.name in options.constraints)
        for f in options.families
    )
    unlimited = options.changed(time_limit=None, work_limit=None, node_limit=None, gap=0)
    return base_of(instance, best, unlimited, loads)


class Measured(NamedTuple):
    """One choice of families, at the root of one instance."""

    bound: float | None
    closed: float | None  # the share of the gap
    cuts: int
    seconds: float


class Roots(NamedTuple):
    instance: str
    best: Result
    rows: dict[str, Measured]  # the first is what the others are measured from


def compare(instance: Instance, options: Options, asked: Sequence[str]) -> Roots:
    """Measure each family that is asked for, alone and left out, or added to the `cuts` of the options."""
    families = options.families
    constraints = [f for f in options.families if f.name in options.constraints]
    best = solve(
        instance, **options.changed(cuts=None).controls(), seed=options.seed, plugins=constraints
    )
    plan = to_plan(instance, best.routes)
    base = None if options.cuts is None else options.chosen_cuts(False)
    network = _base(instance, options, [f.name for f in families], plan).network
    names = [
        f.name for f in families if f.name in asked and Separator(network, [f], [f.name]).applies
    ]
    if base is None:
        every = list(dict.fromkeys([*options.chosen_cuts(False), *names]))
        trials = {"none": [], "all": every}
        trials |= {f"only {name}": [name] for name in names}
        trials |= {f"all but {name}": [other for other in every if other != name] for name in names}
    else:
        trials = {"those given": base} | {f"with {n}": [*base, n] for n in names if n not in base}
    roots = {
        label: solve_root(_base(instance, options, chosen, plan), families, chosen)
        for label, chosen in trials.items()
    }
    if any(family.needs_loads and family.name in names for family in families):
        roots[FLOWS if base is None else f"with {FLOWS}"] = solve_root(
            _base(instance, options, names, plan), families, base or []
        )
    start, rows = next(iter(roots.values())).bound, {}
    for label, root in roots.items():
        closed = None
        # Some rows hold only below the best plan's cost, so no LP can show more than that.
        bound = min((b for b in (root.bound, best.objective) if b is not None), default=None)
        gap = best.objective - start if best.objective and start is not None else 0.0
        if bound and start is not None and gap > tolerances.COST * start:
            closed = max(0, bound - start) / gap
        rows[label] = Measured(bound, closed, root.cuts, root.seconds)
    return Roots(printable(instance.name or "Instance"), best, rows)


def table(compared: Sequence[Roots], means_only: bool = False) -> Table:
    """Tabulate the roots. Several instances get a column of their names, and rows of means."""
    header = ["Families", "Root bound", "Gap closed", "Cuts", "Seconds"]
    origin = f"The gap is from the bound of the row {next(iter(compared[0].rows))!r} to"
    if len(compared) == 1:
        ((name, best, rows),) = compared
        cells = [[label, *_cells(row)] for label, row in rows.items()]
        return Table(
            "cuts", name, header, cells, f"{origin} {money(best.objective)} ({best.status})."
        )
    each = [(one.instance, *row) for one in compared for row in one.rows.items()]
    cells = [[name, label, *_cells(row)] for name, label, row in each if not means_only]
    for label in dict.fromkeys(label for _, label, _ in each):
        own = [row for _, other, row in each if other == label]
        closed = [row.closed for row in own if row.closed is not None]
        cuts, seconds = fmean(row.cuts for row in own), fmean(row.seconds for row in own)
        mean = Measured(0, fmean(closed) if closed else None, round(cuts), seconds)
        cells.append([f"mean of {len(own)}", label, "-", *_cells(mean)[1:]])
    note = (
        f"{origin} the best plan found. A mean is over the instances to which the family applies."
    )
    return Table("cuts", "Cut families at the root", ["Instance", *header], cells, note)


def _cells(row: Measured) -> list[object]:
    bound = Shown("infeasible") if row.bound is None else money(row.bound)
    return [bound, shown(row.closed, ".1%"), row.cuts, shown(row.seconds, ".2f")]


def find_cut(instance: Instance, options: Options, asked: Sequence[str]) -> tuple[Point, str, Cut]:
    """The last fractional point of the root's rounds that one of these families cuts off."""
    families = options.families
    base = _base(instance, options, [family.name for family in families])
    wanted = [family for family in reversed(families) if family.name in asked]
    # The rows of design-hull are on whole depots, and show little, so it goes last.
    wanted.sort(key=lambda family: family is DesignHull)
    for family in wanted:
        others = [f.name for f in families if f not in (family, DesignHull)]
        separator = Separator(base.network, [family], [family.name])
        points = [
            Point(base.network, values) for values in solve_root(base, families, others).points
        ]
        points.reverse()
        for point in sorted(points, key=lambda point: point.is_integer):
            if cuts := separator.strengthen(point.values):
                return (
                    point,
                    family.name,
                    max(cuts, key=lambda cut: np.mean(point.values[cut.index] > ZERO)),
                )
    finds = f"{asked[0]} finds no" if len(asked) == 1 else "no family finds a"
    raise InputError(f"{finds} violated cut at the root of {instance.name}")


def draw_cut(instance: Instance, point: Point, family: str, cut: Cut, path: Path) -> None:
    from bac.report.figure import colour, drawing
    from bac.report.plots import draw_arc, draw_places, layout

    points, note = layout(instance)
    arcs = point.network.layout.arc_of(cut.index)
    weight = np.bincount(arcs[arcs >= 0], cut.coefficient[arcs >= 0], point.x.size)
    with drawing(path, 8, 7.5) as figure:
        axes = figure.subplots()
        few = len(cut.index) <= MOST_UNUSED_ARCS
        in_cut = weight.reshape(point.x.shape) != 0
        for i, j in np.argwhere((point.x > ZERO) | (in_cut & few)):
            value, sign = point.x[i, j], np.sign(weight[i * len(points) + j])
            shade = {1: colour(1), -1: colour(0), 0: "#bbbbbb"}[int(sign)]
            draw_arc(axes, points[i], points[j], shade, 0.3 + 2 * value, dashed=value < 1 - ZERO)
            if sign and ZERO < value < 1 - ZERO:
                axes.annotate(
                    f"{value:.2f}", 0.6 * points[i] + 0.4 * points[j], color=shade, fontsize=7
                )
        draw_places(axes, instance, points, point.y)
        written = printable(point.network.written(cut, most=5))
        side = cut.violation(point.values) + cut.bound
        axes.set_title(f"A violated {family} cut, whose left side is {side:.3f}\n{written}")
        legend = (
            "Orange arcs count for the left side, blue against. Dashed arcs are fractional. "
            "Depots are as dark as they are open."
        )
        figure.supxlabel(f"{legend}\n{note}", fontsize=8)

"""Instances and results in a notebook: as HTML, as a figure, and as pandas frames."""

from collections.abc import Sequence
from html import escape
from itertools import pairwise
from typing import Any

from bac.errors import InputError
from bac.problem.checker import check
from bac.problem.instance import Instance
from bac.problem.result import OpenDesigns, Result, relative_gap
from bac.report.text import COST_NAMES, HEADLINES, conditions, frame, money, percent, printable

MOST_ROWS = 30
ROUTE_COLUMNS = ("route", "depot", "vehicle", "stops", "distance", "initial_load", "stations")
STOP_COLUMNS = (
    "route",
    "depot",
    "vehicle",
    "stop",
    "station",
    "usable",
    "broken",
    "usable_on_board",
    "broken_on_board",
)


def routes_frame(result: Result) -> Any:
    return frame(_routes(result), ROUTE_COLUMNS + _labels(result))


def stops_frame(result: Result) -> Any:
    rows, labels = [], _labels(result)
    for number, route in enumerate(result.routes, 1):
        legs = list(pairwise(route.loads or ()))
        loads = [(u - was[0], b - was[1], u, b) for was, (u, b) in legs]
        for stop, station in enumerate(route.stations):
            figures = loads[stop] if stop < len(loads) else (None,) * 4
            rows.append(
                (
                    number,
                    route.depot,
                    route.vehicle,
                    stop + 1,
                    station,
                    *figures,
                    *(getattr(route, key) for key in labels),
                )
            )
    return frame(rows, STOP_COLUMNS + labels)


def designs_frame(result: Result) -> Any:
    return frame((row.model_dump() for row in result.designs or ()), [*OpenDesigns.model_fields])


def history_frame(result: Result) -> Any:
    rows = [(*point, relative_gap(*point[1:])) for point in result.stats.get("history", ())]
    return frame(rows, ("seconds", "objective", "lower_bound", "gap")).astype(float)


def figure(instance: Instance, result: Result) -> Any:
    from bac.report.plots import plot_result

    if not result.routes:
        raise InputError(f"there is no plan to plot: the status is {result.status}")
    if faults := check(instance, result.routes).faults:
        raise InputError(f"the plan is not one for this instance: {faults[0]}")
    return plot_result(instance, result, None)


def instance_html(instance: Instance) -> str:
    usable, limit = instance.usable, instance.max_route_distance
    demands = [
        ("Usable bikes to pick up", usable[usable > 0].sum()),
        ("Usable bikes to deliver", -usable[usable < 0].sum()),
        ("Broken bikes", instance.broken.sum()),
    ]
    facts = [
        ("Depots", len(instance.depots)),
        ("Stations", len(instance.stations)),
        *([("Days", len(instance.days))] if instance.days else demands),
        ("Route limit", "none" if limit is None else f"{limit:,.10g}"),
        *([("Trips of a vehicle", instance.max_trips)] if instance.has_trips else []),
        *(("Note", note) for note in instance.notes),
    ]
    fleet = [
        (v.id, v.count, v.capacity, money(v.fixed_cost), v.distance_cost) for v in instance.vehicles
    ]
    header = ("Vehicle", "Count", "Capacity", "Fixed cost", "Distance cost")
    return _title(instance.name or "Instance") + _table((), facts) + _table(header, fleet)


def result_html(result: Result) -> str:
    facts = [
        ("Cost", money(result.objective)),
        ("Lower bound", money(result.lower_bound)),
        ("Gap", percent(result.gap)),
        ("Method", " on ".join(filter(None, (result.method, result.solver)))),
        ("Seconds", "-" if result.seconds is None else f"{result.seconds:.2f}"),
        *conditions(result),
        *([("Reason", result.stats["reason"])] if "reason" in result.stats else []),
        *zip(COST_NAMES, map(money, result.costs or ())),
    ]
    title = _title(f"{result.instance or 'Result'}: {HEADLINES[result.status]}")
    return title + _table((), facts) + _table(ROUTE_COLUMNS + _labels(result), _routes(result))


def _labels(result: Result) -> tuple[str, ...]:
    """The last columns: `day` and `unit`, where routes have them."""
    return tuple(key for key in ("day", "unit") if any(getattr(r, key) for r in result.routes))


def _routes(result: Result) -> list[tuple]:
    labels = _labels(result)
    return [
        (
            number,
            r.depot,
            r.vehicle,
            len(r.stations),
            r.distance,
            r.initial_load,
            r.stations,
            *(getattr(r, key) for key in labels),
        )
        for number, r in enumerate(result.routes, 1)
    ]


def _title(text: str) -> str:
    return f"<p><b>{_text(text)}</b></p>"


def _table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    more = [(f"and {len(rows) - MOST_ROWS} more",)] if len(rows) > MOST_ROWS else []
    lines = [("th", header), *(("td", row) for row in (*rows[:MOST_ROWS], *more))]
    cells = ("".join(f"<{tag}>{_text(cell)}</{tag}>" for cell in row) for tag, row in lines if row)
    return f"<table>{''.join(f'<tr>{row}</tr>' for row in cells)}</table>" if rows else ""


def _text(cell: object) -> str:
    text = ", ".join(map(str, cell)) if isinstance(cell, list | tuple) else str(cell)
    return escape(printable(text))

"""Pictures of a plan: its routes, its loads, and the bounds over time."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

from bac.problem.checker import check
from bac.problem.distances import euclidean
from bac.problem.instance import Instance, Place
from bac.problem.plan import Route, by_day, shifts, to_plan
from bac.problem.result import Result
from bac.report.figure import Placer, can_draw, colour, drawing
from bac.report.text import money, open_depots, percent, printable, vehicle_count

MOST_LABELS = 80
MOST_LOAD_PANELS = 24
MOST_DAY_PANELS = 95
SPREAD = 6
"""Each distance of a layout is lengthened by so many times the greatest, over the number of places."""
NO_COORDINATES = (
    "Laid out from the distances, with close places set apart: there are no coordinates"
)


def layout(instance: Instance) -> tuple[np.ndarray, str]:
    """A point for each node, and a note if the points are not real."""
    places = instance.places
    if all(place.x is not None for place in places):
        return np.array([(place.x, place.y) for place in places]), ""
    if all(place.lat is not None for place in places):
        lon, lat = np.array([(place.lon, place.lat) for place in places]).T
        return np.column_stack([lon * math.cos(math.radians(lat.mean())), lat]), ""
    return _scaled(instance.distances), NO_COORDINATES


def _scaled(distances: np.ndarray) -> np.ndarray:
    """Lay out by multidimensional scaling, classical and then by stress. Close places are set apart."""
    apart = shortest_path(csgraph_from_dense(distances, null_value=np.inf), directed=False)
    far = apart[np.isfinite(apart)].max() or 1.0
    apart = np.minimum(apart, far) + SPREAD * far / len(apart) * (1 - np.eye(len(apart)))
    squared = apart**2
    centred = squared - squared.mean(axis=0) - squared.mean(axis=1)[:, None] + squared.mean()
    values, vectors = np.linalg.eigh(-centred / 2)
    points = (vectors[:, -2:] * np.sqrt(values[-2:].clip(0)))[:, ::-1]
    points *= np.where(points[0] < 0, -1, 1)
    for _ in range(50):
        pull = apart / np.maximum(euclidean(points), 1e-9 * far)
        points = (pull.sum(axis=1)[:, None] * points - pull @ points) / len(points)
    return points


def label(place: Place) -> str:
    """Give its name, or its id if it has none that the fonts can draw."""
    text = printable(place.name or place.id)
    text = text if can_draw(text) else printable(place.id)
    return text if len(text) <= 18 else text[:17] + "…"


def draw_places(
    axes: Axes, instance: Instance, points: np.ndarray, opened: np.ndarray, labels: bool = True
) -> None:
    m = len(instance.depots)
    axes.scatter(points[m:, 0], points[m:, 1], s=14, c="#333333", zorder=3)
    shades = [str(1 - value) for value in np.clip(opened, 0, 1)]
    axes.scatter(
        points[:m, 0], points[:m, 1], s=70, marker="s", c=shades, edgecolors="black", zorder=2.5
    )
    if labels and len(points) <= MOST_LABELS:
        _draw_names(axes, instance, points)
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.08)
    axes.set_axis_off()


def _draw_names(axes: Axes, instance: Instance, points: np.ndarray) -> None:
    """A depot that has a station's name is shown by its id."""
    is_depot = np.arange(len(points)) < len(instance.depots)
    taken = {station.name for station in instance.stations}
    names = [
        axes.annotate(
            printable(place.id) if depot and place.name in taken else label(place),
            point,
            (0, 0),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=8 if len(points) <= 30 else 6,
            weight="bold" if depot else "normal",
        )
        for place, point, depot in zip(instance.places, points, is_depot)
    ]
    axes.add_artist(Placer(axes, names, np.where(is_depot, 4.7, 2.2)))


def draw_arc(
    axes: Axes,
    start: np.ndarray,
    end: np.ndarray,
    shade: str,
    width: float = 1.3,
    dashed: bool = False,
) -> None:
    style = {
        "arrowstyle": "-|>",
        "color": shade,
        "linewidth": width,
        "linestyle": "--" if dashed else "-",
    }
    axes.annotate(
        "", tuple(end), tuple(start), arrowprops=style | {"connectionstyle": "arc3,rad=0.06"}
    )


def draw_routes(axes: Axes, instance: Instance, routes: Sequence[Route]) -> str:
    """Draw the routes as arrows, and the open depots filled. Returns the layout's note."""
    (points, note), plan = layout(instance), to_plan(instance, routes)
    for number, tour in enumerate(plan):
        for i, j in tour.arcs:
            draw_arc(axes, points[i], points[j], colour(number))
    opened = np.isin(range(len(instance.depots)), [tour.depot for tour in plan])
    draw_places(axes, instance, points, opened.astype(float))
    return note


def draw_loads(axes: Axes, route: Route, capacity: int, shade: str) -> None:
    usable, broken = np.array(route.loads).T
    legs = np.arange(len(usable))
    axes.bar(legs, usable, color=shade, label="usable")
    axes.bar(
        legs,
        broken,
        bottom=usable,
        color="white",
        edgecolor="black",
        hatch="////",
        linewidth=0.4,
        label="broken",
    )
    axes.axhline(capacity, color="black", linestyle="--", linewidth=0.8, label="capacity")
    stops = [printable(stop)[-10:] for stop in (route.depot, *route.stations)]
    shown = slice(None, None, 1 + len(stops) // 25)
    rotation = 90 if max(map(len, stops)) > 3 else 0
    axes.set_xticks(legs[shown], stops[shown], fontsize=6, rotation=rotation)
    axes.set_ylim(0, 1.08 * max(capacity, 1))


def history(result: Result) -> np.ndarray:
    """Give the seconds, the best plan's cost and the bound, as three rows. What was unknown is NaN."""
    last = result.seconds, result.objective, result.lower_bound
    return np.array([*result.stats.get("history", []), last], float).T


def draw_bounds(axes: Axes, result: Result) -> None:
    seconds, cost, bound = history(result)
    axes.step(seconds, cost, where="post", color=colour(0), label="best plan")
    axes.step(seconds, bound, where="post", color=colour(0), linestyle="--", label="bound")
    axes.set_xlabel("seconds")
    axes.yaxis.set_major_formatter("{x:,.0f}")


def plot_result(instance: Instance, result: Result, path: Path | None) -> Figure:
    routes = check(instance, result.routes).routes
    if instance.days:
        return _plot_days(instance, result, path)
    capacity = {vehicle.id: vehicle.capacity for vehicle in instance.vehicles}
    shown = routes[:MOST_LOAD_PANELS]
    columns = min(4, max(len(shown), 1))
    rows = math.ceil(len(shown) / columns)
    with drawing(path, 12, 7 + 1.9 * rows) as figure:
        heights = [7, 1.9 * rows + 0.01]
        top, bottom = figure.subfigures(2, 1, squeeze=False, height_ratios=heights)[:, 0]
        figure.suptitle(_title(instance, result))
        grid = top.add_gridspec(2, 2, width_ratios=[3, 1])
        network, bounds = top.add_subplot(grid[:, 0]), top.add_subplot(grid[0, 1])
        note = draw_routes(network, instance, routes)
        network.set_title(". ".join(filter(None, ["Routes, and open depots in black", note])))
        draw_bounds(bounds, result)
        bounds.set_title("Bounds over time")
        bounds.legend()
        for number, route in enumerate(shown):
            axes = bottom.add_subplot(rows, columns, number + 1)
            draw_loads(axes, route, capacity[route.vehicle], colour(number))
            axes.set_title(f"Route {number + 1}: on board after each stop", fontsize=8)
        if shown:
            more = (
                f"the first {len(shown)} of {len(routes)} routes"
                if len(shown) < len(routes)
                else None
            )
            bottom.legend(
                *axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, title=more
            )
    return figure


def _plot_days(instance: Instance, result: Result, path: Path | None) -> Figure:
    """A panel of routes for each day, and one of the bounds."""
    days = by_day(instance, result.routes)[:MOST_DAY_PANELS]
    columns = min(math.ceil(math.sqrt(len(days) + 1)), 6)
    rows = math.ceil((len(days) + 1) / columns)
    points, note = layout(instance)
    opened = np.isin([d.id for d in instance.depots], open_depots(result))
    with drawing(path, 3.6 * columns, 0.5 + 3.4 * rows) as figure:
        for place, (id_, day, routes) in enumerate(days, 1):
            axes = figure.add_subplot(rows, columns, place)
            for number, tour in enumerate(plan := to_plan(day, routes)):
                axes.plot(
                    *points[[tour.depot, *tour.stations, tour.depot]].T,
                    color=colour(number),
                    linewidth=1.1,
                )
            draw_places(axes, day, points, opened.astype(float), labels=False)
            axes.set_title(
                f"Day {printable(id_ or '')}: {len(shifts(plan))} of {vehicle_count(result)} vehicles"
            )
        bounds = figure.add_subplot(rows, columns, len(days) + 1)
        draw_bounds(bounds, result)
        bounds.set_title("Bounds over time")
        bounds.legend()
        total = len(instance.days)
        more = f"The first {len(days)} of {total} days" if len(days) < total else ""
        figure.suptitle(
            ". ".join(filter(None, [_title(instance, result), "Open depots are black", more, note]))
        )
    return figure


def _title(instance: Instance, result: Result) -> str:
    name = printable(result.instance or instance.name or "Plan")
    return f"{name}: cost {money(result.objective)}, gap {percent(result.gap)} ({result.status})"

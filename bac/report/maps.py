"""A plan on the earth: GeoJSON, and an HTML map. Both need a lat and a lon for every place."""

import math
from itertools import pairwise
from pathlib import Path
from typing import Any

from bac.errors import InputError
from bac.formats.files import write_json, write_text
from bac.problem.checker import check
from bac.problem.instance import Instance
from bac.problem.plan import to_plan
from bac.problem.result import Result
from bac.report.figure import colour
from bac.report.text import labelled, money, percent


def require_positions(instance: Instance) -> None:
    for place in instance.places:
        if place.lat is None:
            raise InputError(
                f"a map needs a lat and a lon for every place, and {place.id!r} has none"
            )


def features(instance: Instance, result: Result) -> list[dict[str, Any]]:
    """The routes, then the stations, then the depots."""
    routes, places = check(instance, result.routes).routes, instance.places
    where = [[place.lon, place.lat] for place in places]

    def feature(shape: str, coordinates: list, **properties: Any) -> dict[str, Any]:
        return {
            "type": "Feature",
            "geometry": {"type": shape, "coordinates": coordinates},
            "properties": properties,
        }

    lines, visits = [], dict[str, dict[str, int]]()
    for number, (route, tour) in enumerate(zip(routes, to_plan(instance, routes)), 1):
        path = [where[node] for node in (tour.depot, *tour.stations, tour.depot)]
        lines.append(
            feature("LineString", path, kind="route", route=number, **route.model_dump(mode="json"))
        )
        visits |= {
            id_: {"route": number, "stop": stop} for stop, id_ in enumerate(route.stations, 1)
        }
    stations = [
        feature(
            "Point",
            at,
            kind="station",
            **s.model_dump(include={"id", "name", "usable", "broken"}),
            **visits.get(s.id, {}),
        )
        for s, at in zip(instance.stations, where[len(instance.depots) :])
    ]
    opened = {route.depot for route in routes}
    depots = [
        feature("Point", at, kind="depot", id=d.id, name=d.name, open=d.id in opened)
        for d, at in zip(instance.depots, where)
    ]
    return lines + stations + depots


def write_geojson(instance: Instance, result: Result, path: Path) -> None:
    write_json(path, {"type": "FeatureCollection", "features": features(instance, result)})


def write_map(instance: Instance, result: Result, path: Path) -> None:
    """The browser fetches Leaflet and the street tiles when the page is opened."""
    import folium

    page = folium.Map(control_scale=True)
    page.default_js, page.default_css = page.default_js[:1], page.default_css[:1]  # Leaflet alone
    for feature in features(instance, result):
        about, at = feature["properties"], feature["geometry"]["coordinates"]
        shade = colour(about["route"] - 1) if "route" in about else "#333"
        if about["kind"] == "route":
            tip = f"Route {about['route']} from {about['depot']}: distance {about['distance']:,.0f}"
            folium.PolyLine(
                [point[::-1] for point in at], color=shade, weight=3, tooltip=_text(tip)
            ).add_to(page)
            for start, end in pairwise(at):
                if start != end:
                    middle = [(start[1] + end[1]) / 2, (start[0] + end[0]) / 2]
                    icon = folium.DivIcon(
                        _arrow(start, end, shade), icon_size=(12, 12), class_name="arrow"
                    )
                    folium.Marker(middle, icon=icon, interactive=False, keyboard=False).add_to(page)
        elif about["kind"] == "station":
            tip = (
                f"{labelled(about['id'], about['name'])}: {about['usable']:+} usable, "
                f"{about['broken']} broken"
            )
            style: dict[str, Any] = {
                "color": shade,
                "fill": True,
                "fill_color": "white",
                "fill_opacity": 1,
                "class_name": "station",
            }
            folium.CircleMarker(at[::-1], 5, tooltip=_text(tip), **style).add_to(page)
        else:
            tip = f"Depot {labelled(about['id'], about['name'])}: {'open' if about['open'] else 'closed'}"
            look = "background:#000" if about["open"] else "border:1px solid #666"
            square = f'<div style="width:16px;height:16px;{look}"></div>'
            icon = folium.DivIcon(
                square, icon_size=(16, 16), icon_anchor=(16, 16), class_name="depot"
            )
            folium.Marker(at[::-1], icon=icon, tooltip=_text(tip)).add_to(page)
    page.fit_bounds([(p.lat or 0, p.lon or 0) for p in instance.places], padding=(30, 30))
    title = (
        f"{instance.name or 'Plan'}: cost {money(result.objective)}, gap "
        f"{percent(result.gap)}. Black squares are open depots."
    )
    box = "position:fixed;top:10px;right:10px;z-index:1000;background:#fff;padding:6px;font:14px sans-serif"
    page.get_root().html.add_child(folium.Element(f'<div style="{box}">{_text(title)}</div>'))  # type: ignore[attr-defined]
    write_text(path, page.get_root().render())


def _arrow(start: list[float], end: list[float], shade: str) -> str:
    east = (end[0] - start[0]) * math.cos(math.radians(start[1]))
    bearing = math.degrees(math.atan2(east, end[1] - start[1]))
    shape = "width:12px;height:12px;clip-path:polygon(50% 0,100% 100%,0 100%)"
    return f'<div style="{shape};background:{shade};transform:rotate({bearing:.0f}deg)"></div>'


def _text(text: str) -> str:
    """folium passes this through a template, a JavaScript literal and HTML. Only entities survive all."""
    return "".join(
        char if char.isalnum() or char in " .,:()+-" else f"&#{ord(char)};" for char in text
    )

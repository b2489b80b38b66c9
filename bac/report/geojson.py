"""A plan on the earth, as GeoJSON. It needs a lat and a lon for every place."""

from pathlib import Path
from typing import Any

from bac.errors import InputError
from bac.formats.files import write_json
from bac.problem.checker import check
from bac.problem.instance import Instance
from bac.problem.plan import to_plan
from bac.problem.result import Result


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

"""A plan as an HTML page. The plan is drawn in the page itself, so it shows with no network.

With one, `web_map.html` puts streets under it. They are OpenFreeMap's vector tiles, whose terms ask for
attribution and nothing else. OpenStreetMap's and CARTO's tile servers need a Referer, which a page
opened from disk cannot send.
"""

import json
import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from string import Template

import numpy as np

from bac.formats.files import write_text
from bac.problem.instance import Instance, Place
from bac.problem.result import Result
from bac.report.figure import colour
from bac.report.plan_text import Itinerary, Measures, Stop, Trip, itineraries
from bac.report.text import labelled, money, open_depots, percent

PAGE = Path(__file__).with_suffix(".html")
SIZE = 1000
"""The plan's extent, in the drawing's own units. Marks are in pixels."""
LEAST_EXTENT = 1e-5  # of the earth's
MARKS = {
    "pick-up": ('<path d="M0-8 7 5H-7Z"/>', "pick up usable bikes"),
    "drop": ('<path d="M0 8 7-5H-7Z" fill="#fff"/>', "drop usable bikes"),
    "other": ('<circle r="4"/>', "broken bikes only, or none"),
    "open": ('<path d="M-17-17h14v14h-14Z"/>', "open depot"),
    "closed": ('<path d="M-13-13h9v9h-9Z" fill="none" stroke-width="1"/>', "closed depot"),
}
"""A depot's is beside its place, since a station may be there too."""


class Projection:
    """Web Mercator, as the streets have it, from the middle of the places."""

    def __init__(self, places: Sequence[Place]) -> None:
        self.meridian = places[0].lon or 0.0
        points = np.array([self._on_world(place) for place in places])
        self.middle = (points.min(axis=0) + points.max(axis=0)) / 2
        self.scale = SIZE / max(np.ptp(points, axis=0).max(), LEAST_EXTENT)
        self.extent = np.maximum(np.ptp(points, axis=0) * self.scale, SIZE / 10)
        self.spacing = math.sqrt(self.extent.prod() / len(places))  # were they evenly spread

    def __call__(self, place: Place) -> np.ndarray:
        return np.asarray((self._on_world(place) - self.middle) * self.scale)

    def as_json(self) -> str:
        return json.dumps({key: np.asarray(value).tolist() for key, value in vars(self).items()})

    def _on_world(self, place: Place) -> np.ndarray:
        """Project onto a unit square around 0, with the north up. A city is not cut by the date line."""
        lon = self.meridian + ((place.lon or 0) - self.meridian + 180) % 360 - 180
        lat = math.radians(np.clip(place.lat or 0, -85, 85))
        return np.array([lon / 360, -math.asinh(math.tan(lat)) / (2 * math.pi)])


def write_map(instance: Instance, result: Result, path: Path) -> None:
    at, measures = Projection(instance.places), Measures.of(instance)
    days = list(itineraries(instance, result.routes))
    title = f"{instance.name or 'Plan'}: cost {money(result.objective)}, gap {percent(result.gap)}"
    choices = "".join(f"<option>{_text(f'Day {day.day}')}</option>" for day in days)
    page = Template(PAGE.read_text("utf-8")).substitute(
        title=_text(title),
        days=f'<select id="day" aria-label="Day">{choices}</select>' if instance.days else "",
        marks="\n".join(map(_explained, MARKS)),
        routes="\n".join(_by_day("div", [_listed(day, measures) for day in days])),
        depots="\n".join(_depots(instance, result, at)),
        plan="\n".join(_by_day("g", [_drawn(day, at, measures) for day in days])),
        box=" ".join(f"{value:.1f}" for value in (*(-0.55 * at.extent), *(1.1 * at.extent))),
        world=at.as_json(),
    )
    write_text(path, page)


def _by_day(tag: str, days: Sequence[Iterator[str]]) -> Iterator[str]:
    for number, lines in enumerate(days):
        yield f'<{tag} data-day="{number}" class="{"hidden" if number else ""}">'
        yield from lines
        yield f"</{tag}>"


def _explained(kind: str) -> str:
    shape, words = MARKS[kind]
    box = "-19 -19 20 20" if kind in ("open", "closed") else "-10 -10 20 20"
    return f'<div><svg class="mark" viewBox="{box}">{shape}</svg> {words}</div>'


def _listed(day: Itinerary, measures: Measures) -> Iterator[str]:
    """List a day's routes for the legend, with a box to hide each."""
    for shift in day.shifts:
        yield f"<h2>{_text(shift[0].vehicle)}</h2>"
        for trip in shift:
            words = f"Route {trip.number}"
            if day.instance.has_trips:
                words += f", trip {trip.order}"
            yield (
                f'<label><input type="checkbox" checked value="{trip.number}" '
                f'style="accent-color:{_shade(trip)}">{words}: {_text(measures.extent([trip]))}</label>'
            )


def _drawn(day: Itinerary, at: Projection, measures: Measures) -> Iterator[str]:
    """Draw a day. All lines come first, so that none covers a stop."""
    for trip in day.trips:
        points = [at(stop.place) for stop in trip.stops]
        yield f'<g class="route" data-route="{trip.number}" color="{_shade(trip)}">'
        yield f"<title>{_text(f'Route {trip.number}: {trip.vehicle}, {measures.extent([trip])}')}</title>"
        yield f'<polyline points="{" ".join(f"{x:.2f},{y:.2f}" for x, y in points)}"/>'
        yield from (_arrow(start, end) for start, end in pairwise(points) if (start != end).any())
        yield "</g>"
    for trip in day.trips:
        yield f'<g data-route="{trip.number}" color="{_shade(trip)}">'
        for number, stop in enumerate(trip.stops[1:-1], 1):
            when = f", at {measures.time(stop.arrival)}" if measures.timed else ""
            name = labelled(stop.place.id, stop.place.name)
            tip = f"Route {trip.number}, stop {number}{when}. {name}: {stop.task}"
            yield _mark(at(stop.place), "station", _kind(stop), tip, str(number))
        yield "</g>"


def _depots(instance: Instance, result: Result, at: Projection) -> Iterator[str]:
    opened = open_depots(result)
    for depot in instance.depots:
        kind = "open" if depot.id in opened else "closed"
        tip = f"Depot {labelled(depot.id, depot.name)}: {kind}"
        yield _mark(at(depot), "depot", kind, tip, depot.id if kind == "open" else "")


def _kind(stop: Stop) -> str:
    return "pick-up" if stop.change[0] > 0 else "drop" if stop.change[0] < 0 else "other"


def _mark(point: np.ndarray, place: str, kind: str, tip: str, label: str) -> str:
    inside = f"<title>{_text(tip)}</title>{MARKS[kind][0]}<text>{_text(label)}</text>"
    return f'<g class="mark {place} {kind}" style="{_placed(point)}">{inside}</g>'


def _arrow(start: np.ndarray, end: np.ndarray) -> str:
    """Draw an arrow off the middle, where that of the way back would cover it."""
    turn = math.degrees(math.atan2(*(end - start)[::-1]))
    style = f"{_placed(0.6 * start + 0.4 * end)} rotate({turn:.0f}deg)"
    return f'<path class="arrow" d="M-3-4 3 0-3 4" style="{style}"/>'


def _placed(point: np.ndarray) -> str:
    return f"transform:translate({point[0]:.2f}px,{point[1]:.2f}px) scale(var(--pixel))"


def _shade(trip: Trip) -> str:
    return colour(trip.number - 1)


def _text(text: str) -> str:
    """Escape a name, so that it stays text whatever it holds."""
    return "".join(
        char if char.isalnum() or char in " .,:()+-" else f"&#{ord(char)};" for char in text
    )

"""Instance files. A format is a function that recognises its text, and one that parses it."""

from collections.abc import Callable
from typing import Any, NamedTuple

from bac.formats import location_routing, native, vehicle_routing, vrplib
from bac.formats.files import Log


class Format(NamedTuple):
    recognise: Callable[[str], bool]
    parse: Callable[[str, str | None, Log], dict[str, Any]]  # of the text, the rounding and a log


FORMATS = {
    "schneider": Format(location_routing.is_schneider, location_routing.parse_schneider),
    "json": Format(native.recognise, native.parse),
    "vrplib": Format(vrplib.recognise, vrplib.parse),
    "hfvrp": Format(vehicle_routing.is_hfvrp, vehicle_routing.parse_hfvrp),
    "akca": Format(location_routing.is_akca, location_routing.parse_akca),
    "brp": Format(vehicle_routing.is_brp, vehicle_routing.parse_brp),
    "prodhon": Format(location_routing.is_prodhon, location_routing.parse_prodhon),
    "barreto": Format(location_routing.is_prodhon, location_routing.parse_prodhon),
    "cordeau": Format(vehicle_routing.is_cordeau, vehicle_routing.parse_cordeau),
    "tsplib": Format(vrplib.recognise, vrplib.parse),
}

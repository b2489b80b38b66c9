"""VRPLIB and TSPLIB files: CVRP, with mixed fleets and reloads too; pickup and delivery; and single tours.

What is picked up becomes broken bikes, and what is delivered a demand for usable ones.
A field that this module does not read is refused.
"""

import re
from collections import Counter
from typing import Any

import numpy as np

from bac.errors import InputError
from bac.formats import classic, tsplib
from bac.formats.files import Log
from bac.formats.tsplib import Fields
from bac.problem.instance import require_size

ONE_TOUR = ("TSP", "ATSP", "1-PDTSP")
TYPES = ("CVRP", "DCVRP", "ACVRP", "VRPSPD", "HVRP", "HFVRP", "MTVRP", *ONE_TOUR)
FOR_DISPLAY = ("COMMENT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE", "DISPLAY_DATA_SECTION")
PAIRS = "PICKUP_AND_DELIVERY_SECTION"
BACKHAULS = "BACKHAUL_SECTION"
NO_WINDOW = 10_000_000
"""The latest time that the published pickup and delivery files give, to mean that there is none."""
FREE_FLEET_SETS = r"(?i)(X\w*|Loggi|ORTEC)-"
"""In the names of these sets, k is the fewest vehicles that could do."""


def recognise(text: str) -> bool:
    return re.search(r"(?im)^\s*(DIMENSION\s*:|\w+_SECTION\s*:?\s*$)", text) is not None


def parse(text: str, rounding: str | None, log: Log) -> dict[str, Any]:
    file = Fields(text)
    kind = file.text("TYPE", "").partition(" ")[0].upper()  # a remark may follow it
    if (
        kind in ("", "TSP")
        and "DEMAND_SECTION" in file
        and min(file.numbers("DEMAND_SECTION"), default=0) < 0
    ):
        log(
            "its demands have signs, so it is read as a 1-PDTSP: one vehicle, with any initial load"
        )
        kind = "1-PDTSP"
    if (kind := kind or "CVRP") not in TYPES:
        raise InputError(f"TYPE {kind} is not supported; expected {', '.join(TYPES)}")
    size = file.number("DIMENSION")
    if not size.is_integer() or size < 2:
        raise InputError(f"DIMENSION should be a whole number from 2, not {size:g}")
    require_size(nodes := int(size))

    homes = [0] if kind in ONE_TOUR and "DEPOT_SECTION" not in file else _depots(file, nodes, log)
    customers = [j for j in range(nodes) if j not in homes]
    if kind in ONE_TOUR:
        usable, broken, limit, service = _of_one_tour(file, nodes, homes, kind == "1-PDTSP")
    else:
        usable, broken, limit, service = (_pairs if PAIRS in file else _demands)(file, nodes, log)
    if usable[homes].any() or broken[homes].any() or service[homes].any():
        raise InputError("a depot has a demand or a service time, which bac cannot model")
    if "SERVICE_TIME" in file or "SERVICE_TIME_SECTION" in file:
        stated = _service(file, nodes, homes)
        if service.any() and (service != stated).any():
            raise InputError(f"SERVICE_TIME differs from the service times in {PAIRS}")
        service = stated

    order = np.ix_(homes + customers, homes + customers)
    distances = tsplib.distances(file, nodes, rounding, log)[order]
    points, name = tsplib.coordinates(file, nodes), file.text("NAME", "")
    depots = [classic.depot(i + 1, **points[i]) for i in homes]
    stations = [
        {"id": j + 1, "usable": usable[j], "broken": broken[j], "service": service[j]} | points[j]
        for j in customers
    ]
    fleet = 1 if kind in ONE_TOUR else _fleet(file, name, log)
    data = classic.instance(depots, stations, distances, 1, 0, fleet)
    if kind not in ("TSP", "ATSP"):
        data |= _vehicles(file, data["vehicles"][0], len(stations), homes)
    if (longest := _shared(file, "VEHICLES_MAX_DISTANCE", 0)) and service.any():
        raise InputError(
            "VEHICLES_MAX_DISTANCE leaves out the service times, which bac's limit counts"
        )
    data["max_route_distance"] = min(
        filter(None, [limit, file.number("DISTANCE", 0), longest]), default=None
    )
    for key in file.unread():
        if key not in FOR_DISPLAY:
            raise InputError(
                f"{key.removesuffix('_SECTION')} is not supported here, "
                "and ignoring it could change the problem"
            )
    return data | ({"name": name} if name else {})


def _by_vehicle(file: Fields, key: str, default: float | None) -> list[float]:
    """Read a field that has one value for the fleet, or a section with a line for each vehicle."""
    if f"{key}_SECTION" not in file:
        return [file.number(key, default)]
    return list(file.table(f"{key}_SECTION", int(file.number("VEHICLES")), 1).ravel().tolist())


def _shared(file: Fields, key: str, default: float) -> float:
    if len(values := set(_by_vehicle(file, key, default))) != 1:
        raise InputError(f"the vehicles differ in {key}, which bac cannot model")
    return values.pop()


def _vehicles(
    file: Fields, vehicle: dict[str, Any], stations: int, homes: list[int]
) -> dict[str, Any]:
    """Make a type of the vehicles that are alike. They reload if the file says where, or how often."""
    fields = {
        "capacity": _by_vehicle(file, "CAPACITY", None),
        "fixed_cost": _by_vehicle(file, "VEHICLES_FIXED_COST", 0),
        "distance_cost": _by_vehicle(file, "VEHICLES_UNIT_DISTANCE_COST", 1),
    }
    kinds = Counter(zip(*(own.tolist() for own in np.broadcast_arrays(*fields.values()))))
    types = [vehicle | dict(zip(fields, kind)) for kind in kinds]
    for number, (own, count) in enumerate(zip(types, kinds.values()) if len(types) > 1 else (), 1):
        own |= {"id": f"type{number}", "count": count}
    bases = [key for key in ("VEHICLES_DEPOT", "VEHICLES_RELOAD_DEPOT") if f"{key}_SECTION" in file]
    reloads = _shared(
        file, "VEHICLES_MAX_RELOADS", stations if "VEHICLES_RELOAD_DEPOT" in bases else 0
    )
    if (bases or reloads) and (
        len(homes) > 1 or any(_shared(file, key, 0) != homes[0] + 1 for key in bases)
    ):
        raise InputError(
            "vehicles that reload, or that have a depot of their own, need a file with one depot"
        )
    return {"vehicles": types} | ({"format": 3, "max_trips": reloads + 1} if reloads else {})


def _depots(file: Fields, nodes: int, log: Log) -> list[int]:
    if "DEPOT_SECTION" not in file:
        log("there is no DEPOT_SECTION, so node 1 is the depot")
        return [0]
    listed = [node for node in file.numbers("DEPOT_SECTION") if node != -1]
    if not listed or not all(node.is_integer() and 1 <= node <= nodes for node in listed):
        raise InputError(f"DEPOT_SECTION should list nodes from 1 to {nodes}")
    return [int(node) - 1 for node in listed]


Demands = tuple[np.ndarray, np.ndarray, float, np.ndarray]
"""Usable bikes, broken bikes, a route limit or 0, and service."""


def _demands(file: Fields, nodes: int, log: Log) -> Demands:
    """Read the demands. Beside a BACKHAUL_SECTION, which has the pick-ups, they are deliveries."""
    key = "LINEHAUL_SECTION" if "LINEHAUL_SECTION" in file else "DEMAND_SECTION"
    demand, none = file.table(key, nodes, 1).ravel(), np.zeros(nodes)
    if BACKHAULS not in file:
        return none, demand, 0, none
    pickup = file.table(BACKHAULS, nodes, 1).ravel()
    if min(pickup.min(), demand.min()) < 0:
        raise InputError(f"{key} or {BACKHAULS} has a negative amount")
    log(f"{key} is read as deliveries, and {BACKHAULS} as pick-ups, which may come in any order")
    return -demand, pickup, 0, none


def _of_one_tour(file: Fields, nodes: int, homes: list[int], loaded: bool) -> Demands:
    """Read a single tour's demands. The depot's is what the tour brings back, less what it leaves with."""
    usable, none = np.zeros(nodes), np.zeros(nodes)
    if len(homes) > 1:
        raise InputError("a tour has one depot")
    if loaded:
        usable = file.table("DEMAND_SECTION", nodes, 1).ravel()
        if usable.sum():
            raise InputError(
                f"the demands of a 1-PDTSP sum to 0, the depot's included, not to {usable.sum():g}"
            )
        usable[homes] = 0
    return usable, none, 0, none


def _pairs(file: Fields, nodes: int, log: Log) -> Demands:
    demand, earliest, latest, service, pickup, delivery = file.table(PAIRS, nodes, 6).T
    if "DEMAND_SECTION" in file and file.table("DEMAND_SECTION", nodes, 1).any():
        raise InputError(f"there are demands in both DEMAND_SECTION and {PAIRS}")
    if demand.any():
        raise InputError(
            f"{PAIRS} has values in its demand column, which the format ignores; "
            "move them to the last two columns, pickup and delivery, or set them to 0"
        )
    if min(pickup.min(), delivery.min()) < 0:
        raise InputError(f"{PAIRS} has a negative pickup or delivery")
    if np.ptp(earliest) > 0 or np.ptp(latest) > 0 or latest[0] <= earliest[0] != 0:
        raise InputError(f"{PAIRS} has time windows, which bac does not")
    window = latest[0] - earliest[0]
    if window == NO_WINDOW:
        log(f"the latest time {NO_WINDOW} is read as no limit, as in the published files")
    elif window:
        log(f"the time window that all nodes share is read as a route limit of {window:.10g}")
    return -delivery, pickup, window * (window != NO_WINDOW), service


def _service(file: Fields, nodes: int, homes: list[int]) -> np.ndarray:
    if "SERVICE_TIME_SECTION" not in file:
        return file.number("SERVICE_TIME") * ~np.isin(np.arange(nodes), homes)
    service = file.table("SERVICE_TIME_SECTION", nodes, 1).ravel()
    if service[homes].any():
        raise InputError("a depot has a service time, which bac cannot model")
    return service


def _fleet(file: Fields, name: str, log: Log) -> float | None:
    """Read VEHICLES, or the k of a NAME such as A-n32-k5. None is a free fleet."""
    if "VEHICLES" in file:
        vehicles = file.number("VEHICLES")
        if PAIRS not in file:
            return vehicles
        log(
            f"the fleet is free, not VEHICLES : {vehicles:g}, as the published values of "
            "pickup and delivery files assume"
        )
    named = re.fullmatch(r"\w+-n\d+-k(\d{1,6})", name)
    if not named or PAIRS in file:
        return None
    if re.match(FREE_FLEET_SETS, name):
        log(f"the fleet is free: in this set, the k{named[1]} of a name is no limit")
        return None
    log(f"at most {named[1]} vehicles, from the name {name}; a VEHICLES line would replace that")
    return int(named[1])

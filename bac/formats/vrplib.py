"""VRPLIB files: CVRP, with or without a distance limit, and simultaneous pickup and delivery.

What is picked up becomes broken bikes, and what is delivered a demand for usable ones.
A field that this module does not read is refused.
"""

import re
from typing import Any

import numpy as np

from bac.errors import InputError
from bac.formats import classic
from bac.formats.files import Log
from bac.formats.tsplib import Fields
from bac.problem.distances import euclidean
from bac.problem.instance import require_size

TYPES = ("CVRP", "DCVRP", "ACVRP", "VRPSPD")
ROUNDING_OF = {"EUC_2D": "nearest", "CEIL_2D": "up"}
FOR_DISPLAY = ("COMMENT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE", "DISPLAY_DATA_SECTION")
PAIRS = "PICKUP_AND_DELIVERY_SECTION"
NO_WINDOW = 10_000_000
"""The latest time that the published pickup and delivery files give, to mean that there is none."""
FREE_FLEET_SETS = r"(?i)(X\w*|Loggi|ORTEC)-"
"""In the names of these sets, k is the fewest vehicles that could do."""


def recognise(text: str) -> bool:
    return re.search(r"(?im)^\s*(DIMENSION\s*:|\w+_SECTION\s*:?\s*$)", text) is not None


def parse(text: str, rounding: str | None, log: Log) -> dict[str, Any]:
    file = Fields(text)
    if (kind := file.text("TYPE", "CVRP")) not in TYPES:
        raise InputError(f"TYPE {kind} is not supported; expected {', '.join(TYPES)}")
    size = file.number("DIMENSION")
    if not size.is_integer() or size < 2:
        raise InputError(f"DIMENSION should be a whole number from 2, not {size:g}")
    require_size(nodes := int(size))

    homes = _depots(file, nodes, log)
    customers = [j for j in range(nodes) if j not in homes]
    usable, broken, limit, service = (_pairs if PAIRS in file else _demands)(file, nodes, log)
    if usable[homes].any() or broken[homes].any() or service[homes].any():
        raise InputError("a depot has a demand or a service time, which bac cannot model")
    if "SERVICE_TIME" in file or "SERVICE_TIME_SECTION" in file:
        stated = _service(file, nodes, homes)
        if service.any() and (service != stated).any():
            raise InputError(f"SERVICE_TIME differs from the service times in {PAIRS}")
        service = stated

    placed = "NODE_COORD_SECTION" in file
    points = file.table("NODE_COORD_SECTION", nodes, 2).tolist() if placed else [[]] * nodes
    depots = [classic.depot(i + 1, **dict(zip("xy", points[i]))) for i in homes]
    stations = [
        {"id": j + 1, "usable": usable[j], "broken": broken[j], "service": service[j]}
        | dict(zip("xy", points[j]))
        for j in customers
    ]
    order = np.ix_(homes + customers, homes + customers)
    distances, name = _distances(file, nodes, rounding, log)[order], file.text("NAME", "")
    fleet = _fleet(file, name, log)
    data = classic.instance(depots, stations, distances, file.number("CAPACITY"), 0, fleet)
    limits = filter(None, [limit, file.number("DISTANCE", 0)])
    data["max_route_distance"] = min(limits, default=None)
    for key in file.unread():
        if key not in FOR_DISPLAY:
            raise InputError(
                f"{key.removesuffix('_SECTION')} is not supported here, "
                "and ignoring it could change the problem"
            )
    return data | ({"name": name} if name else {})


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
    return np.zeros(nodes), file.table("DEMAND_SECTION", nodes, 1).ravel(), 0, np.zeros(nodes)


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


def _distances(file: Fields, nodes: int, rounding: str | None, log: Log) -> np.ndarray:
    kind = file.text("EDGE_WEIGHT_TYPE")
    if kind == "EXPLICIT":
        return classic.keep_matrix(file.matrix(nodes), rounding)
    if kind not in ROUNDING_OF:
        raise InputError(f"EDGE_WEIGHT_TYPE {kind} is not EXPLICIT, EUC_2D or CEIL_2D")
    file.text("EDGE_WEIGHT_FORMAT", "FUNCTION")  # it lays out a matrix, and there is none
    straight = euclidean(file.table("NODE_COORD_SECTION", nodes, 2))
    return classic.round_aloud(straight, rounding or ROUNDING_OF[kind], log)


def _fleet(file: Fields, name: str, log: Log) -> float | None:
    """VEHICLES, or the k of a NAME such as A-n32-k5. None is a free fleet."""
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

"""VRPLIB files: CVRP, with or without a distance limit, and simultaneous pickup and delivery.

What is picked up becomes broken bikes, and what is delivered a demand for usable ones.
"""

import re
from typing import Any

import numpy as np
from vrplib.parse import parse_vrplib

from bac.errors import InputError
from bac.formats import classic
from bac.problem.distances import euclidean, rounded
from bac.problem.instance import require_size

TYPES = ("CVRP", "DCVRP", "ACVRP", "VRPSPD")
ROUNDING_OF = {"EUC_2D": "nearest", "CEIL_2D": "up"}
UNDERSTOOD = {
    *("name", "comment", "type", "dimension", "capacity", "vehicles", "distance", "service_time"),
    *("edge_weight_type", "edge_weight_format", "edge_weight", "node_coord_type", "node_coord"),
    *("display_data_type", "display_data", "demand", "pickup_and_delivery", "depot"),
}


def recognise(text: str) -> bool:
    return re.search(r"^\s*(DIMENSION\s*:|\w+_SECTION)", text, re.MULTILINE) is not None


def parse(text: str, rounding: str | None) -> dict[str, Any]:
    try:
        file = parse_vrplib(text, compute_edge_weights=False)
    except (ValueError, RuntimeError, TypeError, IndexError, OverflowError) as error:
        raise InputError(f"not valid VRPLIB: {error}") from None
    if file.get("type", "CVRP") not in TYPES:
        raise InputError(f"TYPE {file['type']} is not supported; expected {', '.join(TYPES)}")
    for key in sorted(file.keys() - UNDERSTOOD):
        raise InputError(
            f"{key.upper()} is not supported, and ignoring it could change the problem"
        )
    nodes = _field(file, "dimension")
    if not isinstance(nodes, int) or nodes < 2:
        raise InputError(f"DIMENSION should be a whole number from 2, not {nodes}")
    require_size(nodes)
    _require_numbered_in_order(text)

    homes = np.ravel(file.get("depot", [0])).tolist()
    if not homes or not all(isinstance(i, int) and 0 <= i < nodes for i in homes):
        raise InputError(f"DEPOT_SECTION should list nodes from 1 to {nodes}")
    customers = [j for j in range(nodes) if j not in homes]
    points = _section(file, "node_coord", 2).tolist() if "node_coord" in file else [()] * nodes
    usable, broken, service = _demands(file)
    depots = [classic.depot(i + 1, **dict(zip("xy", points[i]))) for i in homes]
    stations = [
        {"id": j + 1, "usable": usable[j], "broken": broken[j], "service": service[j]}
        | dict(zip("xy", points[j]))
        for j in customers
    ]
    distances = _distances(file, rounding)[np.ix_(homes + customers, homes + customers)]
    data = classic.instance(depots, stations, distances, _field(file, "capacity"), 0, _fleet(file))
    data["max_route_distance"] = _field(file, "distance") or None if "distance" in file else None
    return data | ({"name": _field(file, "name")} if "name" in file else {})


def _field(file: dict[str, Any], key: str) -> Any:
    if not isinstance(file.get(key), str | int | float):
        raise InputError(f"the line {key.upper()} : ... is missing")
    return file[key]


def _section(file: dict[str, Any], key: str, columns: int) -> np.ndarray:
    name, nodes = f"{key.upper()}_SECTION", file["dimension"]
    if key not in file:
        raise InputError(f"{name} is missing")
    try:
        table = np.array(file[key], float)
        if len(table) == nodes and np.isfinite(table).all():
            return table.reshape(nodes, columns)
    except (ValueError, TypeError, OverflowError):
        pass
    raise InputError(f"{name} should have {nodes} rows, each with {columns} values")


def _require_numbered_in_order(text: str) -> None:
    """The vrplib package drops the node numbers, so rows out of order would be misread."""
    expected = 0
    for number, line in enumerate(text.split("\n"), 1):
        word = next(iter(line.split()), "#")
        if "_SECTION" in word or word == "EOF":
            expected = int(word.startswith(("NODE_COORD", "DEMAND", "PICKUP", "SERVICE")))
        elif expected and not word.startswith("#"):
            if word.lstrip("0") != str(expected):
                raise InputError(f"line {number}: expected node {expected}, not {word[:20]!r}")
            expected += 1


def _demands(file: dict[str, Any]) -> list[list[float]]:
    """Usable bikes, broken bikes and service, by node."""
    if "pickup_and_delivery" in file:
        _, earliest, latest, service, pickup, delivery = _section(file, "pickup_and_delivery", 6).T
        if earliest.any() or np.ptp(latest) > 0:
            raise InputError("PICKUP_AND_DELIVERY_SECTION has time windows, which bac does not")
        return [(-delivery).tolist(), pickup.tolist(), service.tolist()]
    demand = _section(file, "demand", 1).ravel().tolist()
    service = file.get("service_time", 0)
    if isinstance(service, list | np.ndarray):
        return [[0] * len(demand), demand, _section(file, "service_time", 1).ravel().tolist()]
    return [[0] * len(demand), demand, [service] * len(demand)]


def _distances(file: dict[str, Any], rounding: str | None) -> np.ndarray:
    kind = _field(file, "edge_weight_type")
    if kind == "EXPLICIT":
        return classic.keep_matrix(_section(file, "edge_weight", file["dimension"]), rounding)
    if kind not in ROUNDING_OF:
        raise InputError(f"EDGE_WEIGHT_TYPE {kind} is not EXPLICIT, EUC_2D or CEIL_2D")
    return rounded(euclidean(_section(file, "node_coord", 2)), rounding or ROUNDING_OF[kind])


def _fleet(file: dict[str, Any]) -> Any:
    """VEHICLES, or the k of a NAME such as A-n32-k5. None is a free fleet.

    The published values of pickup and delivery files are for a free fleet, whatever they state.
    """
    if "pickup_and_delivery" in file:
        return None
    if "vehicles" in file:
        return _field(file, "vehicles")
    named = re.fullmatch(r"(?!X-)\w+-n\d+-k(\d{1,6})", str(file.get("name")))
    return int(named[1]) if named else None

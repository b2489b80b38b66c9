"""The distance rules of TSPLIB (Reinelt, 1991), by their EDGE_WEIGHT_TYPE."""

from collections.abc import Callable

import numpy as np

from bac.errors import InputError
from bac.formats import classic
from bac.formats.files import Log
from bac.formats.tsplib import Fields
from bac.problem.distances import euclidean, rounded

PI, EARTH_KM = 3.141592, 6378.388  # as TSPLIB has them


def _steps(points: np.ndarray) -> np.ndarray:
    return np.abs(points[:, None] - points)


def _geographic(points: np.ndarray) -> np.ndarray:
    """From degrees and minutes as DDD.MM. A whole number of kilometres becomes the next one."""
    degrees = np.trunc(points)
    lat, lon = (PI * (degrees + 5 * (points - degrees) / 3) / 180).T
    across = np.cos(lon[:, None] - lon)
    cosine = (1 + across) * np.cos(lat[:, None] - lat) - (1 - across) * np.cos(lat[:, None] + lat)
    return np.floor(EARTH_KM * np.arccos((cosine / 2).clip(-1, 1)) + 1)


def _x_ray(points: np.ndarray, speeds: tuple[float, float, float]) -> np.ndarray:
    """The slowest of a diffractometer's three motors. The first may turn either way."""
    steps = _steps(points)
    steps[..., 0] = np.minimum(steps[..., 0], np.abs(steps[..., 0] - 360))
    return 100 * (steps / speeds).max(axis=2)


RULES: dict[str, tuple[int, Callable[[np.ndarray], np.ndarray], str]] = {
    "EUC_2D": (2, euclidean, "nearest"),
    "EUC_3D": (3, euclidean, "nearest"),
    "CEIL_2D": (2, euclidean, "up"),
    "MAN_2D": (2, lambda points: _steps(points).sum(axis=2), "nearest"),
    "MAN_3D": (3, lambda points: _steps(points).sum(axis=2), "nearest"),
    "MAX_2D": (2, lambda points: _steps(points).max(axis=2), "nearest"),
    "MAX_3D": (3, lambda points: _steps(points).max(axis=2), "nearest"),
    "ATT": (2, lambda points: np.sqrt((_steps(points) ** 2).sum(axis=2) / 10), "up"),
    "GEO": (2, _geographic, "up"),
    "XRAY1": (3, lambda points: _x_ray(points, (1, 1, 1)), "nearest"),
    "XRAY2": (3, lambda points: _x_ray(points, (1.25, 1.5, 1.15)), "nearest"),
}
"""The coordinates of a node, the distances between them, and how those are rounded."""


def coordinates(file: Fields, nodes: int) -> list[dict[str, float]]:
    """The x and y of each node, to draw it by, if the file has them."""
    if "NODE_COORD_SECTION" not in file:
        return [{}] * nodes
    kind = file.text("EDGE_WEIGHT_TYPE").upper()
    space = 3 if file.text("NODE_COORD_TYPE", "").upper() == "THREED_COORDS" else 2
    points = file.table("NODE_COORD_SECTION", nodes, RULES[kind][0] if kind in RULES else space)
    return [dict(zip("yx" if kind == "GEO" else "xy", point)) for point in points.tolist()]


def distances(file: Fields, nodes: int, rounding: str | None, log: Log) -> np.ndarray:
    kind = file.text("EDGE_WEIGHT_TYPE").upper()
    if kind == "EXPLICIT":
        return classic.keep_matrix(file.matrix(nodes), rounding)
    if kind not in RULES:
        raise InputError(f"EDGE_WEIGHT_TYPE {kind} is not one of EXPLICIT, {', '.join(RULES)}")
    file.text("EDGE_WEIGHT_FORMAT", "FUNCTION")  # it lays out a matrix, and there is none
    space, measure, rule = RULES[kind]
    exact = measure(file.table("NODE_COORD_SECTION", nodes, space))
    if measure is euclidean:
        return classic.round_aloud(exact, rounding or rule, log)
    log(f"distances are by TSPLIB's rule {kind}, {classic.RULES[rounding or rule]} (--rounding)")
    return rounded(exact, rounding or rule)

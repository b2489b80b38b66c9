"""The syntax of TSPLIB (Reinelt, 1991), which VRPLIB files share, and its rules for distances."""

import re
from collections.abc import Callable

import numpy as np

from bac.errors import InputError
from bac.formats import classic
from bac.formats.classic import to_number
from bac.formats.files import Log
from bac.problem.distances import euclidean, rounded

TRIANGLES = {
    "LOWER_ROW": (np.tril_indices, -1),
    "UPPER_ROW": (np.triu_indices, 1),
    "LOWER_DIAG_ROW": (np.tril_indices, 0),
    "UPPER_DIAG_ROW": (np.triu_indices, 0),
    "UPPER_COL": (np.tril_indices, -1),
    "LOWER_COL": (np.triu_indices, 1),
    "UPPER_DIAG_COL": (np.tril_indices, 0),
    "LOWER_DIAG_COL": (np.triu_indices, 0),
}
"""The cells that each layout of a symmetric matrix lists, in order."""
PI, EARTH_KM = 3.141592, 6378.388  # as TSPLIB has them


class Fields:
    """The fields of a file, by their names in capitals. It knows which have not been asked for."""

    def __init__(self, text: str) -> None:
        self._values: dict[str, str] = {}
        self._sections: dict[str, list[tuple[int, list[str]]]] = {}
        self._asked: set[str] = set()
        rows = None
        for number, line in enumerate(map(str.strip, text.split("\n")), 1):
            if line.upper() == "EOF":
                break
            if not line or line.startswith("#"):
                continue
            if found := re.fullmatch(r"(?i)(\w+_SECTION)\s*:?\s*(.*)", line):
                rows = self._sections[self._new(found[1], number)] = []
                line = found[2]
            elif found := re.fullmatch(r"([A-Za-z][\w ]*?)\s*:\s*(.*)", line):
                self._values[self._new(found[1], number)], rows = found[2], None
                continue
            if rows is None:
                raise InputError(f"line {number}: expected KEY : value, or a section's name")
            if line:
                rows.append((number, line.split()))

    def _new(self, key: str, line: int) -> str:
        key = key.upper()
        if key in self and key != "COMMENT":
            raise InputError(f"line {line}: {key} is given twice")
        return key

    def __contains__(self, key: str) -> bool:
        return key in self._values or key in self._sections

    def text(self, key: str, default: str | None = None) -> str:
        self._asked.add(key)
        value = self._values.get(key, default)
        if value is None:
            raise InputError(f"the line {key} : ... is missing")
        return value

    def number(self, key: str, default: float | None = None) -> float:
        return to_number(self.text(key, None if default is None else str(default)), key)

    def numbers(self, key: str) -> list[float]:
        """A whole section, wherever its lines wrap."""
        return [to_number(word, key, line) for line, words in self._rows(key) for word in words]

    def table(self, key: str, nodes: int, columns: int) -> np.ndarray:
        """A section with a line for each node, which starts with the node's number."""
        rows = self._rows(key)
        for expected, (line, words) in enumerate(rows, 1):
            if words[0].lstrip("0") != str(expected):
                raise InputError(f"line {line}: expected node {expected}, not {words[0][:20]!r}")
        if len(rows) != nodes or any(len(words) != 1 + columns for _, words in rows):
            raise InputError(f"{key} should have {nodes} rows, each with {columns} values")
        return np.reshape(self.numbers(key), (nodes, 1 + columns))[:, 1:]

    def matrix(self, nodes: int) -> np.ndarray:
        layout = self.text("EDGE_WEIGHT_FORMAT").upper()
        values = self.numbers("EDGE_WEIGHT_SECTION")
        if layout == "FULL_MATRIX":
            rows, columns = np.indices((nodes, nodes)).reshape(2, -1)
        elif layout in TRIANGLES:
            cells, diagonal = TRIANGLES[layout]
            rows, columns = cells(nodes, diagonal)
        else:
            known = ", ".join(["FULL_MATRIX", *TRIANGLES])
            raise InputError(f"EDGE_WEIGHT_FORMAT {layout} is not one of {known}")
        if len(values) != len(rows):
            raise InputError(
                f"EDGE_WEIGHT_SECTION has {len(values)} values, and a {layout} "
                f"of {nodes} nodes has {len(rows)}"
            )
        matrix = np.zeros((nodes, nodes))
        matrix[columns, rows] = values
        matrix[rows, columns] = values
        return matrix

    def unread(self) -> list[str]:
        return sorted({*self._values, *self._sections} - self._asked)

    def _rows(self, key: str) -> list[tuple[int, list[str]]]:
        self._asked.add(key)
        if key not in self._sections:
            raise InputError(f"{key} is missing")
        return self._sections[key]


def _steps(points: np.ndarray) -> np.ndarray:
    return np.abs(points[:, None] - points)


def _geographic(points: np.ndarray) -> np.ndarray:
    """Measure from degrees and minutes as DDD.MM. A whole number of kilometres becomes the next one."""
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

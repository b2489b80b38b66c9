"""Distances: from coordinates, and to and from the rows of an instance file, in which null is no arc."""

import reprlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from bac.errors import InputError
from bac.problem.schema import MAX_AMOUNT

EARTH_RADIUS = 6_371_008.8  # metres, the mean
ROUNDINGS = ("none", "nearest", "up")


def euclidean(points: np.ndarray) -> np.ndarray:
    step = points[:, None, :] - points[None, :, :]
    return np.sqrt((step**2).sum(axis=2))


def great_circle(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Measure the metres between (latitude, longitude) pairs in degrees, by the haversine formula."""
    (lat, lon), (to_lat, to_lon) = np.radians(starts).T[:, :, None], np.radians(ends).T
    half_chord = (
        np.sin((lat - to_lat) / 2) ** 2
        + np.cos(lat) * np.cos(to_lat) * np.sin((lon - to_lon) / 2) ** 2
    )
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(half_chord.clip(0, 1)))


def rounded(distances: np.ndarray, rounding: str) -> np.ndarray:
    """Round by the rule. `nearest` takes halves up, and a whole number a hair too high stays whole."""
    if rounding == "nearest":
        return np.floor(distances.round(9) + 0.5)
    if rounding == "up":
        return np.ceil(distances.round(9))
    return distances


def _listed(values: Any) -> Any:
    """Turn an array into rows. In an array, infinity is no arc."""
    if isinstance(values, np.ndarray):
        return np.where(values == np.inf, None, values).tolist()  # type: ignore[call-overload]
    return values


def from_rows(rows: Any, size: int, key: str) -> np.ndarray:
    is_array = isinstance(rows, np.ndarray) and rows.dtype == float and rows.shape == (size, size)
    if is_array and (rows > -np.inf).all():  # there is nothing to look for, entry by entry
        return np.where(np.eye(size, dtype=bool), 0.0, rows)
    rows = _listed(rows)
    if not isinstance(rows, list | tuple) or len(rows) != size:
        found = f"{len(rows)} rows" if isinstance(rows, list | tuple) else reprlib.repr(rows)
        raise InputError(f"{key}: expected {size} rows, depots then stations, not {found}")
    matrix = np.empty((size, size))
    for i, row in enumerate(map(_listed, rows)):
        if not isinstance(row, list | tuple) or len(row) != size:
            found = str(len(row)) if isinstance(row, list | tuple) else reprlib.repr(row)
            raise InputError(f"{key}[{i}]: expected a row of {size} entries, not {found}")
        matrix[i] = [0 if i == j else _entry(value, key, i, j) for j, value in enumerate(row)]
    return matrix


def _entry(value: Any, key: str, i: int, j: int) -> float:
    if value is None:
        return np.inf
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = np.nan
    if isinstance(value, bool | np.bool_) or not -np.inf < number < np.inf:
        raise InputError(
            f"{key}[{i}][{j}]: should be a number, or null for no arc, not {reprlib.repr(value)}"
        )
    return number


def require_amounts(matrix: np.ndarray, ids: Sequence[str], key: str) -> None:
    for i, j in np.argwhere((matrix < 0) | (matrix > MAX_AMOUNT) & (matrix < np.inf)):
        raise InputError(
            f"{key}[{i}][{j}], from {ids[i]!r} to {ids[j]!r}: should be "
            f"between 0 and {MAX_AMOUNT:g}, or null for no arc, not {matrix[i, j]:g}"
        )


def as_row(row: np.ndarray) -> list[Any]:
    values = row.tolist()
    for place in np.flatnonzero(row == np.floor(row)).tolist():  # the others are as they should be
        values[place] = as_written(values[place])
    return list(values)


def as_written(value: Any) -> Any:
    """A number as a person would write it: 3 for 3.0, and null for infinity."""
    if not isinstance(value, float | np.floating):
        return value
    value = float(value)
    return None if value == np.inf else int(value) if value.is_integer() else value

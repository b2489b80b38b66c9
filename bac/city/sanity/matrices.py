"""Distance matrices: another unit than metres, padding, and a router's mark for no route."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from bac.city.readers.units import METRES
from bac.errors import InputError
from bac.formats.files import Log
from bac.problem.distances import euclidean, great_circle
from bac.problem.instance import Instance, Place

LEAST_DETOUR, MOST_DETOUR = 0.95, 3.0
"""The median ratio of a road distance to the straight line lies between these."""
SLACK = 100
"""Metres by which a router may have moved a place, to put it on a road."""


def settled(matrix: np.ndarray, depots: int, symmetric: bool, log: Log) -> np.ndarray:
    """A table's cells as distances. With `symmetric`, a half that is left out is filled in."""
    matrix = matrix.copy()
    for mark in _marks(matrix):
        if _is_customary(mark):
            log(f"{(matrix == mark).sum()} cells hold {mark:.12g}, which is read as no route")
            matrix[matrix == mark] = np.inf
    if _half_is_blank(matrix, depots):
        if not symmetric:
            raise InputError(
                "no pair has a distance both ways: half is empty or 0; "
                "if it stands for the other half, give --symmetric"
            )
        matrix = np.where(matrix == 0, np.nan_to_num(matrix.T, posinf=0), matrix)
    if symmetric:
        matrix = np.where(np.isinf(matrix), matrix.T, matrix)
    if missing := np.isinf(matrix).sum() - np.isinf(matrix[:depots, :depots]).sum():
        log(f"{missing} cells have no distance, so those arcs do not exist")
    return matrix


def doubts(instance: Instance, flat_metres: bool) -> Iterator[str]:
    matrix = instance.distances
    for mark in _marks(matrix):
        yield (
            f"{(matrix == mark).sum()} arcs are {mark:.12g} long, far more than any other; "
            "if that marks no route, leave those distances out"
        )
    if _half_is_blank(matrix, len(instance.depots)):
        yield "half of the distances are 0 or missing, and the ways back are not"
    elif (straight := _straight_lines(instance.places, flat_metres)) is not None:
        yield from _against(matrix, straight, instance.places)


def are_metres(instance: Instance) -> bool:
    """Whether the places have degrees, and the distances suit them."""
    if (straight := _straight_lines(instance.places, False)) is None:
        return False
    matrix = instance.distances
    known = np.isfinite(matrix) & (straight > 0)
    return bool(
        known.any() and LEAST_DETOUR <= np.median(matrix[known] / straight[known]) <= MOST_DETOUR
    )


def _marks(matrix: np.ndarray) -> list[float]:
    """The largest values, while each stands far above the next. A far place gives many values."""
    values, marks = np.unique(matrix[np.isfinite(matrix) & (matrix > 0)]).tolist(), []
    while len(values) > 2 and values[-1] > values[-2] * (2 if _is_customary(values[-1]) else 20):
        marks.append(values.pop())
    return marks


def _is_customary(value: float) -> bool:
    """All nines, the top of an integer type, a round million or more, or longer than the equator."""
    pattern = r"9{4,}(\.9+)?|10{6,}|32767|65535"
    return value > 4e7 or re.fullmatch(pattern, f"{value:.12g}") is not None


def _half_is_blank(matrix: np.ndarray, depots: int) -> bool:
    """Whether nearly every pair has a distance one way only."""
    given = (np.isfinite(matrix) & (matrix > 0))[depots:, :]
    back = (np.isfinite(matrix) & (matrix > 0))[:, depots:].T
    return bool((given ^ back).sum() > max(1, 9 * (given & back).sum()))


def _straight_lines(places: Sequence[Place], flat_metres: bool) -> np.ndarray | None:
    """Not a number where a place has no position."""
    if any(place.lat is not None for place in places):
        points = np.array([(place.lat, place.lon) for place in places], float)
        return great_circle(points, points)
    return euclidean(np.array([(p.x, p.y) for p in places], float)) if flat_metres else None


def _against(matrix: np.ndarray, straight: np.ndarray, places: Sequence[Place]) -> Iterator[str]:
    def example(i: int, j: int) -> str:
        return (
            f"from {places[i].id} to {places[j].id} is {matrix[i, j]:.6g}, "
            f"and the straight line is {straight[i, j]:.0f} m"
        )

    known = np.isfinite(matrix) & (straight > 0)
    if not known.any():
        return
    ratio = matrix[known] / straight[known]
    middle = int(np.argsort(ratio)[len(ratio) // 2])
    if not LEAST_DETOUR <= ratio[middle] <= MOST_DETOUR:
        side = (
            "shorter than the coordinates allow" if ratio[middle] < 1 else "longer than roads are"
        )
        fitting = [u for u, m in METRES.items() if LEAST_DETOUR <= ratio[middle] * m <= MOST_DETOUR]
        advice = f"give --unit {' or '.join(fitting)}" if fitting else "are they times?"
        yield (
            f"the distances are far {side}: {example(*np.argwhere(known)[middle])}. "
            f"They should be metres; {advice}"
        )
    elif (short := known & (matrix < 0.7 * straight - SLACK)).any():
        worst = np.unravel_index(np.where(short, straight - matrix, 0).argmax(), short.shape)
        yield f"{short.sum()} distances are shorter than the straight line: {example(*map(int, worst))}"

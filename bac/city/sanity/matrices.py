"""Distance matrices: another unit than metres, padding, and a router's mark for no route."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from bac.city.readers.cells import METRES
from bac.errors import InputError
from bac.formats.files import Log
from bac.problem.distances import euclidean, great_circle
from bac.problem.instance import Instance, Place

LEAST_DETOUR, MOST_DETOUR = 0.95, 3.0
"""The median ratio of a road distance to the straight line lies between these."""
LEAST_METRES = 20
"""Where no positions can tell, typical distances under this are not taken as metres."""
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
        if misfit := _misfit(matrix, straight, instance.places):
            yield misfit
        elif (short := matrix < 0.7 * straight - SLACK).any():
            worst = divmod(int(np.where(short, straight - matrix, 0).argmax()), len(matrix))
            example = _example(matrix, straight, instance.places, *worst)
            yield f"{short.sum()} distances are shorter than the straight line: {example}"


def require_metres(matrix: np.ndarray, places: Sequence[Place]) -> None:
    """Refuse distances of no certain unit, unless they can be metres and none can be a mark."""
    straight, given = _straight_lines(places, True), matrix[np.isfinite(matrix) & (matrix > 0)]
    if misfit := _misfit(matrix, straight, places) if straight is not None else None:
        raise InputError(f"{misfit}, or --unit m if they are")
    if (
        len(given)
        and np.median(given) < LEAST_METRES
        and not (straight is not None and (straight > 0).any())
    ):
        raise InputError(
            f"its distances are about {np.median(given):.3g}, in no stated unit; give --unit"
        )
    for mark in _marks(matrix):
        raise InputError(
            f"{mark:.12g} is far more than any other distance. If it marks no route, empty those cells; "
            "if it is a distance, give --unit"
        )


def are_metres(instance: Instance) -> bool:
    """Whether the places have degrees, and the distances suit them."""
    straight = _straight_lines(instance.places, False)
    return (
        straight is not None
        and bool((straight > 0).any())
        and not _misfit(instance.distances, straight, instance.places)
    )


def _marks(matrix: np.ndarray) -> list[float]:
    """The largest values, while each stands far above the next. A far place gives many values."""
    values, marks = np.unique(matrix[np.isfinite(matrix) & (matrix > 0)]).tolist(), []
    while len(values) > 2 and values[-1] > values[-2] * (2 if _is_customary(values[-1]) else 20):
        marks.append(values.pop())
    return marks


def _is_customary(value: float) -> bool:
    """Say whether it is all nines, the top of an integer type, a round million, or beyond the equator."""
    pattern = r"9{4,}(\.9+)?|10{6,}|32767|65535"
    return value > 4e7 or re.fullmatch(pattern, f"{value:.12g}") is not None


def _half_is_blank(matrix: np.ndarray, depots: int) -> bool:
    """Whether nearly every pair has a distance one way only."""
    given = (np.isfinite(matrix) & (matrix > 0))[depots:, :]
    back = (np.isfinite(matrix) & (matrix > 0))[:, depots:].T
    return bool((given ^ back).sum() > max(1, 9 * (given & back).sum()))


def _straight_lines(places: Sequence[Place], flat_metres: bool) -> np.ndarray | None:
    """Measure the straight lines. They are not a number where a place has no position."""
    if any(place.lat is not None for place in places):
        points = np.array([(place.lat, place.lon) for place in places], float)
        return great_circle(points, points)
    return euclidean(np.array([(p.x, p.y) for p in places], float)) if flat_metres else None


def _misfit(matrix: np.ndarray, straight: np.ndarray, places: Sequence[Place]) -> str | None:
    """Say so if the typical distance cannot be the metres of a road."""
    if not (known := np.isfinite(matrix) & (straight > 0)).any():
        return None
    ratio = matrix[known] / straight[known]
    middle = int(np.argsort(ratio)[len(ratio) // 2])
    if LEAST_DETOUR <= ratio[middle] <= MOST_DETOUR:
        return None
    side = "shorter than the coordinates allow" if ratio[middle] < 1 else "longer than roads are"
    fitting = [u for u, m in METRES.items() if LEAST_DETOUR <= ratio[middle] * m <= MOST_DETOUR]
    advice = (
        f"give --unit {' or '.join(fitting)}" if fitting else "for times, give --unit and --speed"
    )
    example = _example(matrix, straight, places, *np.argwhere(known)[middle])
    return f"the distances are far {side}: {example}. They seem not to be metres; {advice}"


def _example(
    matrix: np.ndarray, straight: np.ndarray, places: Sequence[Place], i: int, j: int
) -> str:
    way = f"from {places[i].id} to {places[j].id}"
    return f"{way} is {matrix[i, j]:.6g}, and the straight line is {straight[i, j]:.0f} m"

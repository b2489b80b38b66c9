"""What the readers of the classic benchmark files share."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from bac.errors import InputError
from bac.formats.files import Log
from bac.problem.distances import rounded
from bac.problem.instance import MAX_PLACES

RULES = {"none": "not rounded", "nearest": "rounded to the nearest integer", "up": "rounded up"}


class Numbers:
    """A file that is nothing but numbers, to be taken in order."""

    def __init__(self, text: str) -> None:
        self._words = [
            (number, word)
            for number, line in enumerate(text.split("\n"), 1)
            for word in line.split()
        ]
        self._taken = 0

    def take(self, count: int, what: str) -> list[float]:
        words = self._words[self._taken : self._taken + count]
        if len(words) < count:
            raise InputError(f"the file ends in {what}: {len(words)} of {count} numbers")
        self._taken += count
        return [to_number(word, what, line) for line, word in words]

    def table(self, rows: int, columns: int, what: str) -> np.ndarray:
        return np.reshape(self.take(rows * columns, what), (rows, columns))

    def size(self, what: str) -> int:
        (value,) = self.take(1, what)
        if not value.is_integer() or not 1 <= value <= MAX_PLACES:
            raise InputError(f"{what} should be a whole number from 1 to {MAX_PLACES}: {value:g}")
        return int(value)

    def finish(self) -> None:
        if left := self._words[self._taken :]:
            raise InputError(f"line {left[0][0]}: {len(left)} more numbers than the sizes call for")


def to_number(word: str, what: str, line: int | None = None) -> float:
    try:
        value = float(word)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        where = f"line {line}: " if line else ""
        raise InputError(f"{where}{word[:20]!r} in {what} is not a number")
    return value


def shape(text: str) -> tuple[int, int, int]:
    """How many words a file has, and its first two as sizes, or 0 where they are not."""
    words = text.split()
    first, second = (
        int(word) if word.isdecimal() and len(word) < 9 else 0 for word in [*words, ""][:2]
    )
    return len(words), first, second


def depot(id_: object, **fields: Any) -> dict[str, Any]:
    """A depot that costs nothing, but for the given fields."""
    return {"id": id_, "fixed_cost": 0, "usable_cost": 0, "broken_cost": 0, **fields}


def instance(
    depots: Sequence[dict[str, Any]],
    stations: Sequence[dict[str, Any]],
    distances: np.ndarray,
    capacity: Any,
    vehicle_cost: float = 0,
    vehicles: Any = None,
) -> dict[str, Any]:
    """Make format 1 data with one vehicle type. A free fleet is a vehicle for every station."""
    vehicle = {
        "id": "vehicle",
        "count": len(stations) if vehicles is None else vehicles,
        "capacity": capacity,
        "fixed_cost": vehicle_cost,
        "distance_cost": 1,
    }
    return {
        "format": 1,
        "depots": depots,
        "stations": stations,
        "vehicles": [vehicle],
        "distances": distances,
    }


def keep_matrix(distances: np.ndarray, rounding: str | None) -> np.ndarray:
    """Refuse a request to round distances that a file spells out."""
    if rounding is not None and not np.array_equal(rounded(distances, rounding), distances):
        raise InputError("--rounding applies to coordinates, but this file lists its distances")
    return distances


def round_aloud(straight: np.ndarray, rounding: str, log: Log, factor: int = 1) -> np.ndarray:
    """Round, and say how: published values depend on the rule, and one file is used with several."""
    times = "" if factor == 1 else f" times {factor}"
    log(f"distances are straight lines{times}, {RULES[rounding]} (--rounding)")
    return rounded(factor * straight, rounding)

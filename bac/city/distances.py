"""The distances between a city's places: from their positions, or from a file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from zipfile import is_zipfile

import numpy as np

from bac.city import sanity
from bac.city.readers import distance_tables, routers, tables
from bac.city.readers.cells import METRES, SECONDS
from bac.city.readers.distance_tables import GivenMatrix
from bac.city.readers.routers import reply_of
from bac.city.readers.tables import Reading
from bac.city.variants import require_speed
from bac.errors import InputError, require_choice
from bac.formats.files import Assumption, Log, about, naming, read_text
from bac.problem.distances import rounded
from bac.problem.instance import Place, from_coordinates

DETOUR = 1.3


@dataclass(frozen=True)
class Geography:
    """Where depots and distances come from."""

    depots: Path | None = None
    spread: int | None = None
    distances: Path | None = None
    symmetric: bool = False
    unit: str | None = None
    speed: float | None = None  # in km/h
    detour: float | None = None
    rounding: str | None = None
    shift: float | None = None  # with one, the speed also times distances

    def __post_init__(self) -> None:
        if self.depots and self.spread:
            raise InputError("give --depots or --spread, not both")
        if self.distances and (self.detour or self.rounding):
            raise InputError("--detour and --rounding are for coordinates, not for --distances")
        if self.unit is not None:
            require_choice("unit", self.unit, [*METRES, *SECONDS])
        if self.unit and not self.distances:
            raise InputError("--unit is that of --distances")
        require_speed(self.speed)
        if self.speed and self.shift is None and (self.unit in METRES or not self.distances):
            raise InputError("--speed is for times in --distances, or for a --shift")
        if self.detour is not None and not 1 <= self.detour <= 10:
            raise InputError(f"--detour is a factor from 1 to 10, not {self.detour}")


def distances(
    places: Sequence[Place], depots: int, geography: Geography, reading: Reading, log: Log
) -> np.ndarray:
    if path := geography.distances:
        with naming(path):
            return _from_file(path, places, depots, geography, reading, log)
    straight, flat = from_coordinates(places), all(place.x is not None for place in places)
    detour = geography.detour or (1 if flat else DETOUR)
    kind = "straight lines" if flat else "great-circle metres"
    log(Assumption(f"Distances are {kind} times {detour:g} (--detour)"))
    return rounded(
        straight * detour if flat else (straight * detour).round(2), geography.rounding or "none"
    )


def minutes(
    places: Sequence[Place], depots: int, geography: Geography, reading: Reading, log: Log
) -> np.ndarray | None:
    """A router's durations, for a shift that is given no speed."""
    if geography.shift is None or geography.speed or not (path := geography.distances):
        return None
    with naming(path):
        cells = _cells(path, places, geography, reading, True, lambda _: None)
        if cells.unit == "time":
            raise InputError(
                "its durations name no unit; head them as in 'duration (s)', or give --speed"
            )
        if cells.unit not in SECONDS or not cells.binding:
            return None
        log(Assumption(f"Driving takes the durations of {path.name}, which are in {cells.unit}"))
        matrix = sanity.settled_matrix(cells.matrix, depots, geography.symmetric, about(path, log))
    return np.asarray((matrix * SECONDS[cells.unit] / 60).round(6))


def _from_file(
    path: Path,
    places: Sequence[Place],
    depots: int,
    geography: Geography,
    reading: Reading,
    log: Log,
) -> np.ndarray:
    note = about(path, log)
    times = geography.unit in SECONDS or (geography.speed is not None and geography.shift is None)
    cells = _cells(path, places, geography, reading, times, note)
    if not times and cells.unit not in (*SECONDS, "time"):
        geography = replace(geography, speed=None)  # it is the shift's
    factor = _metres_in_unit(cells, geography, note)
    matrix = sanity.settled_matrix(cells.matrix, depots, geography.symmetric, note)
    matrix = matrix if factor == 1 else (matrix * factor).round(6)
    if not (geography.unit or geography.speed or (cells.binding and cells.unit)):
        sanity.require_metres(matrix, places)
    return matrix


def _cells(
    path: Path,
    places: Sequence[Place],
    geography: Geography,
    reading: Reading,
    times: bool,
    log: Log,
) -> GivenMatrix:
    """Read the matrix in a file. With `times`, its durations go before its distances."""
    text = "" if is_zipfile(path) else read_text(path, reading.encoding)
    if tables.is_json(text) and (reply := reply_of(tables.parse_document(text))):
        return routers.read(reply, places, times, log)
    ids = [place.id for place in places]
    return distance_tables.read(path, ids, reading.of_other_file(), geography.symmetric, times, log)


def _metres_in_unit(cells: GivenMatrix, geography: Geography, log: Log) -> float:
    named, speed = cells.unit, geography.speed
    unit = geography.unit or named
    if (cells.binding and named not in (None, unit, "time")) or (
        cells.binding and named == "time" and unit in METRES
    ):
        raise InputError(
            f"its numbers are {'times' if named == 'time' else f'in {named}'}, not {unit}; leave out --unit"
        )
    if unit in METRES and speed:
        raise InputError(f"its numbers are in {unit}, not times; leave out --speed")
    if unit in METRES:
        if not geography.unit:
            log(f"its numbers are in {unit}, as it says")
        return METRES[unit]
    if unit is None and speed is None:
        log("it names no unit, so its numbers are taken as metres (--unit)")
        return 1.0
    if unit not in SECONDS or speed is None:
        lacking = [] if unit in SECONDS else ["--unit s, min or h"]
        if speed is None:
            lacking.append("--speed in km/h")
        raise InputError(
            f"its numbers are times, and routes are measured in metres; give {' and '.join(lacking)}"
        )
    log(f"its numbers are times in {unit}, driven at {speed:g} km/h")
    return SECONDS[unit] * speed / 3.6

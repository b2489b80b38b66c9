"""Which stations to keep: by district, by box, or the nearest to a point."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bac.city.readers.docks import Dock
from bac.errors import InputError, suggest
from bac.formats.files import Log
from bac.problem.distances import great_circle
from bac.problem.instance import Place


class Site(NamedTuple):
    """A station before it is chosen. Its point is (lat, lon), if it has one."""

    districts: tuple[str, ...]
    point: tuple[float, float] | None


@dataclass(frozen=True)
class Selection:
    district: str | None = None
    box: tuple[float, ...] | None = None  # south, west, north, east
    near: tuple[float, ...] | None = None  # by default, the middle of what is left
    nearest: int | None = None

    def __post_init__(self) -> None:
        if self.near and not self.nearest:
            raise InputError("--near needs --nearest, the number of stations to keep")
        for name, values in (("--near", self.near), ("--box", self.box)):
            if values and (max(map(abs, values[::2])) > 90 or max(map(abs, values[1::2])) > 180):
                raise InputError(f"{name} takes degrees, with each latitude before its longitude")

    def in_area(self, sites: Sequence[Site], log: Log) -> list[int]:
        kept = list(range(len(sites)))
        if self.district is not None:
            kept = [k for k in kept if _short(self.district) in map(_short, sites[k].districts)]
            if not kept:
                known = sorted({name for site in sites for name in site.districts if name})
                advice = suggest(self.district, known) if known else "this file names no districts"
                raise InputError(f"no station is in the district {self.district!r}; {advice}")
            log(f"{len(sites) - len(kept)} stations are outside the district {self.district!r}")
        if self.box:
            south, west, north, east = self.box
            points = {k: point for k in kept if (point := sites[k].point)}
            inside = [
                k
                for k, (lat, lon) in points.items()
                if south <= lat <= north and west <= lon <= east
            ]
            if not inside:
                raise InputError("no station is in the box, which is SOUTH,WEST,NORTH,EAST")
            log(f"{len(kept) - len(inside)} stations are outside the box")
            kept = inside
        return kept

    def closest(self, stations: Sequence[Place | Dock], log: Log) -> list[int]:
        if self.nearest is None:
            return list(range(len(stations)))
        if any(station.lat is None for station in stations):
            raise InputError("--nearest needs a lat and a lon for every station")
        points = np.array([(station.lat, station.lon) for station in stations])
        centre = np.array(self.near) if self.near else np.median(points, axis=0)
        order = np.argsort(great_circle(centre[None], points)[0], kind="stable")
        if len(order) > self.nearest:
            log(
                f"{len(order) - self.nearest} stations are not among the {self.nearest} "
                f"nearest to {centre[0]:.5f},{centre[1]:.5f}"
            )
        elif len(order) < self.nearest:
            log(f"There are only {len(order)} stations, not {self.nearest}")
        return sorted(order[: self.nearest].tolist())


def _short(district: str) -> str:
    return re.sub(r" dist(rict|\.)?$|區$", "", district.casefold().strip())

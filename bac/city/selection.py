"""Which stations to keep: by district, by box, or the nearest to a point."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bac.errors import InputError, suggest
from bac.formats.files import Log
from bac.problem.distances import great_circle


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

    def in_area(self, places: pd.DataFrame, log: Log) -> pd.DataFrame:
        if self.district is not None:
            inside = places[[_short(self.district) in map(_short, own) for own in places.districts]]
            if inside.empty:
                known = sorted({name for own in places.districts for name in own if name})
                advice = suggest(self.district, known) if known else "this file names no districts"
                raise InputError(f"no station is in the district {self.district!r}; {advice}")
            log(f"{len(places) - len(inside)} stations are outside the district {self.district!r}")
            places = inside
        if self.box:
            inside = places[
                places.lat.between(*self.box[::2]) & places.lon.between(*self.box[1::2])
            ]
            if inside.empty:
                raise InputError("no station is in the box, which is SOUTH,WEST,NORTH,EAST")
            log(f"{len(places) - len(inside)} stations are outside the box")
            places = inside
        return places

    def closest(self, places: pd.DataFrame, log: Log) -> pd.DataFrame:
        if self.nearest is None:
            return places
        if np.isnan(points := places[["lat", "lon"]].to_numpy()).any():
            raise InputError("--nearest needs a lat and a lon for every station")
        centre = np.array(self.near) if self.near else np.median(points, axis=0)
        order = np.argsort(great_circle(centre[None], points)[0], kind="stable")[: self.nearest]
        log(
            f"Of {len(places)} stations, the {len(order)} nearest to {centre[0]:.5f},{centre[1]:.5f} are kept"
        )
        return places.iloc[np.sort(order)]


def _short(district: str) -> str:
    return re.sub(r" dist(rict|\.)?$|區$", "", district.casefold().strip())

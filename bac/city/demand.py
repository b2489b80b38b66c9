"""From a reader's frame to the stations that are kept, and the bikes to move at each on each day."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from random import Random
from typing import NamedTuple

import numpy as np
import pandas as pd

from bac.city.readers import states
from bac.city.ride_demand import mean_day
from bac.city.sanity import called
from bac.city.stations import records
from bac.errors import InputError, listed, suggest
from bac.formats.files import Assumption, Log
from bac.problem.distances import great_circle
from bac.problem.instance import MAX_DAYS, Station
from bac.problem.schema import MAX_BIKES, validate

BALANCED = "balanced"
"""As a share to fill: that which the stations now hold, so that no bike comes from a depot."""
MOST_TOLD = 30
"""Lines about single stations, of one kind."""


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


class Demands(NamedTuple):
    stations: list[Station]  # with no bikes to move
    usable: pd.DataFrame  # [day, station]
    broken: pd.DataFrame


@dataclass(frozen=True)
class Demand:
    """A station with counts is brought to a share of its docks, or to its count in a second snapshot."""

    fill: float | str = 0.5  # or BALANCED
    target: pd.DataFrame | None = None
    broken: int = 0  # where the source does not count them
    average: bool = False
    needs_positions: bool = True
    most: int | None = None  # a station that asks for more room than this is clipped

    def __post_init__(self) -> None:
        if self.fill != BALANCED and not (isinstance(self.fill, float) and 0 <= self.fill <= 1):
            raise InputError(f"--fill is a share from 0 to 1, or {BALANCED}, not {self.fill}")

    def of(self, rows: pd.DataFrame, selection: Selection, log: Log) -> Demands:
        """Make the demands. A station is visited every day, with no bikes when it is missing or closed."""
        rows = rows.reset_index(drop=True)
        rows, days = rows.assign(fault=self._faults(rows)), rows.day.unique()
        places = rows.iloc[np.argsort(rows.fault != "", kind="stable")].drop_duplicates("id")
        places = selection.in_area(places.set_index("id", drop=False).loc[rows.id.unique()], log)
        _tell(
            (f"Dropped {called(p)}: {p.fault}" for p in places[places.fault != ""].itertuples()),
            log,
        )
        if (places := places[places.fault == ""]).empty:
            raise InputError("no station is left to serve")
        places = selection.closest(places, log)
        used = rows[rows.id.isin(places.index) & (rows.fault == "")]
        states.warn_of_stale(used, log)
        used = self._from_counts(used, log) if used.usable.isna().all() else used
        most_sent = used.free.where(_is_count(used.free), np.inf).where(used.returning, 0)
        _tell(map(_limited, used[-used.usable > most_sent].itertuples()), log)
        used = used.assign(
            usable=used.usable.clip(lower=-most_sent), broken=used.broken.fillna(self.broken)
        )
        usable, broken = (
            used.pivot(index="day", columns="id", values=key).reindex(
                index=days, columns=places.index
            )
            for key in ("usable", "broken")
        )
        _tell(_absences(rows, places, usable), log)
        if self.average:
            log(
                Assumption(
                    f"The one day is the mean of {len(days)} dates, in whole bikes (--average)"
                )
            )
            usable, broken = mean_day(usable, log), broken[:1].set_axis([""])
        elif len(days) > MAX_DAYS:
            raise InputError(
                f"{len(days)} days; the limit is {MAX_DAYS}, so give --average or --where"
            )
        elif len(days) > 1:
            log(f"{len(days)} days of equal weight, from {days[0]} to {days[-1]}")
        blank = zip(places.itertuples(), records(places.assign(usable=0, broken=0), Station))
        stations = [validate(Station, row, called(place)) for place, row in blank]
        return self._clipped(
            Demands(stations, usable.fillna(0).astype(int), broken.fillna(0).astype(int)), log
        )

    def _faults(self, rows: pd.DataFrame) -> pd.Series:
        """Say for each row why it cannot be served, if it cannot."""
        tests = {"it has no id": rows.id == ""}
        if self.needs_positions:
            tests["it has no position"] = rows.lat.isna() & rows.x.isna()
        if rows.usable.isna().all():
            tests["it has no valid count of bikes"] = ~(
                _is_count(rows.bikes) & _is_count(rows.broken.fillna(0))
            )
            if self.target is None:
                tests["it has no capacity to fill"] = ~(_is_count(rows.docks) & (rows.docks > 0))
            else:
                later = self.target.bikes[self.target.fault == ""]
                tests["in the second snapshot, it is closed or has no count"] = ~_is_count(
                    rows.id.map(later)
                )
        faults = rows.fault
        for fault, holds in tests.items():
            faults = faults.mask(holds & (faults == ""), fault)
        return faults

    def _from_counts(self, rows: pd.DataFrame, log: Log) -> pd.DataFrame:
        if self.target is not None:
            targets = rows.id.map(self.target.bikes)
            goal = "its count in the second snapshot (--target)"
        elif self.fill == BALANCED:
            targets = pd.concat(_balanced(own) for _, own in rows.groupby("day"))
            held = rows.bikes.sum() / rows.docks.sum()
            goal = f"the share of its docks that the stations together hold, {held:.1%} (--fill)"
        else:
            targets = np.floor(self.fill * rows.docks + 0.5)
            share = f"{100 * float(self.fill):.4g}%"
            goal = (
                f"{'half' if self.fill == 0.5 else share} full (--fill {self.fill:g}, or --target)"
            )
        log(Assumption(f"Each station is brought to {goal}"))
        if uncounted := rows.id[rows.broken.isna()].nunique():
            log(
                Assumption(
                    f"{uncounted} stations have no count of broken bikes, "
                    f"and are given {self.broken} (--broken)"
                )
            )
        return rows.assign(usable=rows.bikes - targets)

    def _clipped(self, demands: Demands, log: Log) -> Demands:
        if self.most is None:
            return demands
        broken = demands.broken.clip(upper=self.most)
        usable = demands.usable.clip(lower=-self.most).clip(upper=self.most - broken)
        lost = (demands.usable - usable).abs().sum() + (demands.broken - broken).sum()
        words = f"bikes stay behind, as a vehicle holds {self.most} (--no-split-large)"
        _tell(
            (f"Clipped {called(s)}: {n} {words}" for s, n in zip(demands.stations, lost) if n), log
        )
        return Demands(demands.stations, usable, broken)


def with_random_bikes(rows: pd.DataFrame, seed: int, log: Log) -> pd.DataFrame:
    """Give each station from none to as many bikes as its docks, all equally likely."""
    log(Assumption(f"The bikes at each station are drawn at random, with the seed {seed} (--seed)"))
    random = Random(seed)
    shares = [random.random() for _ in range(len(rows))]
    return rows.assign(bikes=np.floor(shares * (rows.docks.fillna(0) + 1)), free=np.nan)


def _balanced(rows: pd.DataFrame) -> pd.Series:
    """Find equal shares that sum to the bikes that there are. The largest remainders are rounded up.

    A station that cannot take its share gets what it can, and the others share out the rest.
    """
    size, held = rows.docks.to_numpy(), rows.bikes.to_numpy()
    most = held + rows.free.where(_is_count(rows.free), np.inf).where(rows.returning, 0).to_numpy()
    exact, full = most, np.zeros(len(rows), bool)
    while not full.all():
        exact = np.where(full, most, size * (held.sum() - most[full].sum()) / size[~full].sum())
        if not (exact > most).any():
            break
        full |= exact > most
    targets = np.floor(np.minimum(exact, most))
    spare = max(0, round(held.sum() - targets.sum()))
    targets[np.argsort((targets - exact).round(9), kind="stable")[:spare]] += 1
    return pd.Series(targets, rows.index)


def _limited(row: pd.Series) -> str:
    cause = f"has {row.free:.0f} free docks" if row.returning else "takes no returns"
    return f"Limited {called(row)}: it lacks {-row.usable:.0f} bikes, but {cause}"


def _absences(rows: pd.DataFrame, places: pd.DataFrame, usable: pd.DataFrame) -> Iterable[str]:
    faults = rows[rows.fault != ""].drop_duplicates(["id", "day"]).set_index(["id", "day"]).fault
    for place in places[usable.isna().any()].itertuples():
        days = usable.index[usable[place.id].isna()]
        cause = faults.get((place.id, days[0]), "it is missing")
        yield f"No bikes move at {called(place)} on {listed(days)}: {cause}"


def _is_count(values: pd.Series) -> pd.Series:
    return values.between(0, MAX_BIKES) & (values % 1 == 0)


def _tell(lines: Iterable[str], log: Log) -> None:
    lines = list(lines)
    for line in lines[:MOST_TOLD]:
        log(line)
    if len(lines) > MOST_TOLD:
        log(f"And so for {len(lines) - MOST_TOLD} more stations")

"""From rides to demands: on each date, a station's arrivals less its departures.

To pick up that many bikes puts back the stock that it had in the morning.
"""

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bac.city import stations as tables
from bac.city.demand import clipped
from bac.city.readers import times
from bac.city.readers.docks import called
from bac.city.readers.ids import as_id, bare, listed
from bac.city.readers.place_tables import read_positions
from bac.city.readers.rides import Rides, Sighting
from bac.city.readers.sheet import BLANKS, Dialect, cell_of
from bac.city.selection import Selection, Site
from bac.errors import InputError
from bac.formats.files import Assumption, Log
from bac.problem.instance import MAX_DAYS, Place, Station

NO_STATION = ("", "\\n", *BLANKS)
MOST_TOLD = 5
"""Of the lines about single stations, where there may be thousands."""


@dataclass(frozen=True)
class RideDemand:
    average: bool = False
    stations: Path | None = None  # a table of their positions
    broken: int = 0
    needs_positions: bool = True

    def of(
        self, rides: Rides, selection: Selection, capacity: int | None, dialect: Dialect, log: Log
    ) -> dict[str, list[Station]]:
        """By day. With a `capacity`, a station asks for no more than that."""
        ids = _ids(rides, log)
        places, gains = _places(rides, ids), _gains(rides, ids)
        _report(rides, ids, gains, log)
        places = self._chosen(places, selection, dialect, log)
        usable = {day: [gained[place.id] for place in places] for day, gained in gains.items()}
        log(
            Assumption(
                "A station's demand is its arrivals less its departures, of the rides that start on "
                f"one date. Each is given {self.broken} broken bikes (--broken)"
            )
        )
        if self.average:
            log(
                Assumption(
                    f"The one day is the mean of {len(usable)} dates, in whole bikes (--average)"
                )
            )
            usable = {"": _whole(np.mean(list(usable.values()), axis=0))}
        elif len(usable) > MAX_DAYS:
            raise InputError(
                f"{len(usable)} dates; the limit is {MAX_DAYS}, so give --average or --where"
            )
        elif len(usable) > 1:
            log(f"{len(usable)} days of equal weight, from {min(usable)} to {max(usable)}")
        blank = [Station(**place.model_dump(), usable=0, broken=self.broken) for place in places]
        lines: list[str] = []
        days = {
            day: [s.model_copy(update={"usable": bikes}) for s, bikes in zip(blank, own)]
            for day, own in usable.items()
        }
        for day, own in days.items() if capacity is not None else ():
            note = tables.on_day(day, lines.append, len(days))
            own[:] = [clipped(station, capacity or 0, note) for station in own]
        _tell(lines, "demands are clipped", log)
        return days

    def _chosen(
        self, places: list[Place], selection: Selection, dialect: Dialect, log: Log
    ) -> list[Place]:
        districts = [""] * len(places)
        if self.stations:
            places, districts = _completed(places, self.stations, dialect, log)
        lost = [place for place in places if place.lat is None and place.x is None]
        if self.needs_positions and len(lost) == len(places):
            cause = (
                f"{self.stations} has none of their ids or names"
                if self.stations
                else "give --stations FILE"
            )
            raise InputError(f"the rides have no positions for their stations; {cause}")
        sites = [Site((name,), tables.point_of(place)) for place, name in zip(places, districts)]
        places = [places[k] for k in selection.in_area(sites, log)]
        if self.needs_positions:
            _tell(
                [f"Dropped {called(place)}: it has no position" for place in lost],
                "are dropped",
                log,
            )
            places = [place for place in places if place.lat is not None or place.x is not None]
        if not places:
            raise InputError("no station is left to serve")
        return [places[k] for k in selection.closest(places, log)]


def _ids(rides: Rides, log: Log) -> dict[str, str]:
    """For each spelling of a station, its id: the commonest spelling. Their names must not differ."""
    alike, uses = defaultdict(list), rides.counts.sum(axis=(0, 1))
    for spelling in sorted(rides.stations, key=lambda spelling: -uses[rides.stations[spelling]]):
        if (text := cell_of(spelling)).casefold() not in NO_STATION:
            alike[bare(as_id(text))].append(spelling)
    ids, merged, apart = dict[str, str](), list[str](), list[str]()
    for spellings in alike.values():
        first: dict[str, str] = {}  # by name
        for spelling in spellings:
            name = _name(rides.seen_at(spelling)).casefold()
            if "" in first and name not in first:
                first[name] = first.pop("")
            known = name or next(iter(first), "")
            ids[spelling] = first.setdefault(known, as_id(cell_of(spelling)))
        if len(written := list(dict.fromkeys(map(cell_of, spellings)))) > 1:
            (merged if len(first) == 1 else apart).append(" and ".join(written))
    if merged:
        log(
            f"These ids differ only in spelling, and are taken as one station each: {listed(merged)}"
        )
    if apart:
        log(
            f"Warning: these ids differ only in spelling, but their names differ, "
            f"so they are kept apart: {listed(apart)}"
        )
    return ids


def _name(sightings: Sequence[Sighting]) -> str:
    names = Counter(name for name, *_ in sightings if name.casefold() not in NO_STATION)
    return names.most_common(1)[0][0] if names else ""


def _places(rides: Rides, ids: Mapping[str, str]) -> list[Place]:
    """Each is at the median of the positions that its first rides give."""
    seen, places = defaultdict[str, list[Sighting]](list), []
    for spelling, id_ in ids.items():
        seen[id_] += rides.seen_at(spelling)
    for id_ in sorted(seen, key=lambda id_: (len(id_), id_)):
        points = [point for _, lat, lon in seen[id_] if (point := _point(lat, lon))]
        where = dict(zip(("lat", "lon"), map(statistics.median_low, zip(*points))))
        places.append(Place(id=id_, name=_name(seen[id_]) or None, **where))
    if not places:
        raise InputError("no ride names a station")
    return places


def _point(lat: str, lon: str) -> tuple[float, float] | None:
    try:
        north, east = (float(cell_of(cell).replace(",", ".")) for cell in (lat, lon))
    except ValueError:
        return None
    return (north, east) if abs(north) <= 90 and abs(east) <= 180 and (north or east) else None


def _gains(rides: Rides, ids: Mapping[str, str]) -> dict[str, Counter[str]]:
    """By date, in order, and by id."""
    dates = _dates(rides)
    gains = {date: Counter[str]() for date in sorted(dates.values())}
    for written, (departures, arrivals) in zip(rides.dates, rides.counts.swapaxes(0, 1)):
        for spelling, gain in zip(rides.stations, (arrivals - departures).tolist()):
            if gain and spelling in ids:
                gains[dates[written]][ids[spelling]] += gain
    return gains


def _dates(rides: Rides) -> dict[str, str]:
    """Each as it is written, and as in 2024-02-01."""
    written = list(rides.dates)
    if "" in written and len(written) > 1:
        raise InputError("some tables of rides have dates, and some have none")
    return {
        date: time.date().isoformat() if time else ""
        for date, time in zip(written, times.moments(written))
    }


def _report(
    rides: Rides, ids: Mapping[str, str], gains: Mapping[str, Counter[str]], log: Log
) -> None:
    total = Counter[str]()
    for gained in gains.values():
        total.update(gained)
    log(
        f"{rides.counts[0].sum()} rides between {len(set(ids.values()))} stations, on {len(gains)} "
        f"date{'s' * (len(gains) > 1)}. The net gains sum to {(+total).total()}"
    )
    starts, ends = rides.counts.sum(axis=1) @ [spelling not in ids for spelling in rides.stations]
    if starts or ends:
        log(
            f"Warning: {starts} rides start at no station, and {ends} end at none. "
            "Their other ends still count"
        )
    for written, date in _dates(rides).items():
        if times.is_ambiguous(written):
            log(f"Dates are read so that {written} is {date}")
            break
    by_name = defaultdict(set)
    for spelling, id_ in ids.items():
        by_name[_name(rides.seen_at(spelling))].add(id_)
    if twins := [
        f"{' and '.join(sorted(own))} ({name})"
        for name, own in by_name.items()
        if name and len(own) > 1
    ]:
        log(f"Warning: these ids share a name, and are kept apart: {listed(twins)}")


def _completed(
    places: list[Place], path: Path, dialect: Dialect, log: Log
) -> tuple[list[Place], list[str]]:
    """With what they lack from a table of stations, matched by id or else by name. And their districts."""
    table = read_positions(path, dialect, log)
    district = {row.id: name for row, name in zip(table.rows, table.districts)}
    rows: list[Place] = tables.placed(table.rows, table.flat, path, True, log)
    keys = (lambda p: p.id, lambda p: bare(p.id), lambda p: (p.name or p.id).casefold())
    unique = []
    for key in keys:
        counts = Counter(map(key, rows))
        unique.append({key(row): row for row in rows if counts[key(row)] == 1})
    completed, districts, by_name = [], [], 0
    for place in places:
        matches = [known.get(key(place)) for key, known in zip(keys, unique)]
        row = next(filter(None, matches), None)
        by_name += bool(row) and not any(matches[:-1])
        own = place.model_dump(exclude_none=True)
        completed.append(Place(**(row.model_dump(exclude_none=True) | own)) if row else place)
        districts.append(district[row.id] if row else "")
    if by_name:
        log(f"{path}: {by_name} stations are matched by name, as it lacks their ids")
    return completed, districts


def _whole(means: np.ndarray) -> list[int]:
    """With the same sum, so that rounding sends no bikes to or from a depot. The largest remainders go up."""
    whole = np.floor(means.round(9))
    spare = math.floor(means.sum() - whole.sum() + 0.5)
    whole[np.argsort(whole - means, kind="stable")[:spare]] += 1
    return list(whole.astype(int).tolist())


def _tell(lines: Sequence[str], what: str, log: Log) -> None:
    for line in lines[:MOST_TOLD]:
        log(line)
    if len(lines) > MOST_TOLD:
        log(f"And {len(lines) - MOST_TOLD} more {what}")

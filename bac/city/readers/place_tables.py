"""Tables of stations and of depots.

A table of stations gives either their demands, or counts of their bikes and docks as a feed does.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from bac.city.readers import folders, repeats, states
from bac.city.readers.columns import BY_CONTENT, COUNTS, KEYS, Columns
from bac.city.readers.docks import Dock
from bac.city.readers.headings import squeezed
from bac.city.readers.ids import listed
from bac.city.readers.place_rows import Cells, Rows, ages_in_days, read_rows, rows_where
from bac.city.readers.sheet import Dialect, Sheet
from bac.city.readers.states import State
from bac.city.readers.tables import read_sheet
from bac.errors import InputError
from bac.formats.files import Log, about, naming
from bac.problem.instance import Depot, Place, Station
from bac.problem.schema import validate

STATION_KEYS = (*KEYS, "x", "y", "service")
DEPOT_KEYS = (*Depot.model_fields, "position")
POSITION_KEYS = (*Place.model_fields, "position", "district")


@dataclass(frozen=True)
class Choice:
    """What the user has said of a table."""

    columns: Mapping[str, str] = field(default_factory=dict)  # headings, by key
    where: Mapping[str, str] = field(default_factory=dict)  # the values of the rows to keep
    other_files: Collection[Path] = ()  # in a folder, those that serve another purpose


class PlaceTable(NamedTuple):
    rows: list[Any]  # of Station, Depot or Dock
    districts: list[str]  # empty strings if there is no such column
    days: list[str]  # empty strings if the table has no days
    flat: bool  # its header says that x and y are lengths
    error: Callable[..., InputError]  # see Columns.error
    states: Sequence[State] = ()  # of each Station. A Dock holds its own
    days_behind: Sequence[float] = ()  # the age of each Station's report


def read_stations(path: Path, dialect: Dialect, choice: Choice, log: Log) -> PlaceTable:
    """From a file, or from the tables of a folder."""
    with naming(path):
        log = about(path, log)
        columns = _columns(path, dialect, STATION_KEYS, choice, log)
        counts = "usable" not in columns.at and bool(columns.at.keys() & COUNTS)
        if not counts:
            columns.refuse_slips()
        if not counts and "usable" not in columns.at:
            problem = "there is no column 'usable', and none that counts bikes or docks"
            raise columns.error(problem, bikes="", docks="")
        if columns.at.keys().isdisjoint({"usable", "bikes", "free", "day"}):
            columns.at.pop("time", None)  # a list of docks does not go stale
        rows, flat = read_rows(columns, counts, log)
        repeats.respell(rows, log)
        repeats.doubt_places(rows, columns, log)
        if counts:
            _report_sums(columns, [cells for _, cells in rows], log)
            rows = repeats.first_of_each(rows, columns, log)
        ages = ages_in_days([cells for _, cells in rows])
        if counts:
            places: list[Any] = [_dock(cells, columns, age) for (_, cells), age in zip(rows, ages)]
        else:
            places = _validated(columns, rows, Station, {"broken": 0}, log)
        if not counts and "broken" not in columns.at:
            log("there is no column 'broken', so no station has broken bikes")
    districts, days = ([cells.get(key, "") for _, cells in rows] for key in ("district", "day"))
    return PlaceTable(
        places, districts, days, flat, columns.error, [c["state"] for _, c in rows], ages
    )


def read_depots(path: Path, dialect: Dialect, log: Log, costs: dict[str, float]) -> PlaceTable:
    """`costs` are for the depots that the table gives none."""
    with naming(path):
        log = about(path, log)
        columns = _columns(path, dialect, DEPOT_KEYS, Choice(), log)
        columns.refuse_slips()
        if "id" not in columns.at:
            raise InputError(f"there is no column 'id' in the header {columns.sheet.header[:12]}")
        rows, flat = read_rows(columns, False, log)
        return PlaceTable(_validated(columns, rows, Depot, costs, log), [], [], flat, columns.error)


def read_positions(path: Path, dialect: Dialect, log: Log) -> PlaceTable:
    """Where stations are, whatever else the table says of them."""
    with naming(path):
        log = about(path, log)
        columns = _columns(path, dialect, POSITION_KEYS, Choice(), log)
        if columns.at.keys().isdisjoint({"lat", "x", "position"}):
            raise InputError(f"no column holds positions, among {columns.sheet.header[:12]}")
        rows, flat = read_rows(columns, True, log)
        if "id" not in columns.at:  # and the numbers of its rows are no ids of rides
            rows = [(where, cells | {"id": f"row {cells['id']}"}) for where, cells in rows]
        rows = repeats.first_of_each([row for row in rows if row[1]["id"]], columns, log)
        districts = [cells.get("district", "") for _, cells in rows]
        return PlaceTable(
            _validated(columns, rows, Place, {}, log), districts, [], flat, columns.error
        )


def header_score(cells: Sequence[str], keys: Sequence[str] = STATION_KEYS) -> int:
    return len(
        {
            known[0]
            for cell in cells[:500]
            if cell
            and not cell[0].isdecimal()
            and (known := Columns.key_of(cell, keys))
            and known[0] not in BY_CONTENT
        }
    )


def _columns(
    path: Path, dialect: Dialect, keys: Sequence[str], choice: Choice, log: Log
) -> Columns:
    named = set(map(squeezed, choice.columns.values())) - {""}

    def score(cells: list[str]) -> int:
        return header_score(cells, keys) + 3 * len(named.intersection(map(squeezed, cells)))

    def read(file: Path) -> Sheet:
        return read_sheet(
            file, dialect, score, log if file == path else about(Path(file.name), log)
        )

    if path.is_dir():
        others = {file.resolve() for file in choice.other_files}
        files = [file for file in folders.table_files(path) if file.resolve() not in others]
        sheet = folders.read_folder(files, read, choice.columns, log)
    else:
        sheet = read(path)
    if not sheet.rows:
        raise InputError("there are no rows below the header")
    for heading, value in choice.where.items():
        sheet = rows_where(sheet, heading, value, log)
    return Columns(sheet, keys, choice.columns)


def _validated(
    columns: Columns, rows: Rows, model: type[Place], defaults: Cells, log: Log
) -> list[Any]:
    places, seen = [], dict[tuple, str]()
    for where, cells in rows:
        if cells["state"].closed:  # it needs no demand
            cells = {"usable": 0} | cells
        own = {
            key: value for key, value in cells.items() if key in model.model_fields and value != ""
        }
        places.append(place := validate(model, defaults | own, where))
        if (first := seen.setdefault((place.id, cells.get("day")), where)) != where:
            raise InputError(f"{where}: the id {place.id!r} is already on {first}")
    for key in [key for key in defaults if key in columns.at]:
        if empty := sum(key not in cells for _, cells in rows):
            log(f"{empty} empty cells under {key!r} are taken as {defaults[key]:.10g}")
    return places


def _report_sums(columns: Columns, rows: list[Cells], log: Log) -> None:
    at, header = columns.at, columns.sheet.header
    words = {"bikes": "bikes", "docks": "docks", "free": "free docks", "broken": "broken bikes"}
    sums = [
        f"{sum(row.get(key, 0) for row in rows):.0f} {word}"
        for key, word in words.items()
        if key in at
    ]
    log(f"{len(rows)} rows, with {', '.join(sums)}")
    overfull = sum(row.get("bikes", 0) > row.get("docks", float("inf")) for row in rows)
    if "free" not in at and overfull > 0.25 * len(rows) + 1 and not columns.is_given("docks"):
        heading = header[at["docks"]]
        problem = (
            f"{overfull} rows have more bikes than {heading!r}, so it may count the free docks"
        )
        raise columns.error(problem, free=heading)
    if "bikes" not in at and "docks" in at and "free" in at:
        log("there is no column of bikes, so they are taken as the docks less the free ones")
    elif "docks" not in at and "bikes" in at and "free" in at:
        log("there is no column of all docks, so they are taken as the bikes and the free ones")
    if "bikes" in at and (capped := {c for c in columns.cells(at["bikes"]) if c.endswith("+")}):
        log(
            f"Warning: the counts {listed(sorted(capped))} are capped, so the true ones may be higher"
        )


def _dock(row: Cells, columns: Columns, days_behind: float) -> Dock:
    """Of bikes, docks and free docks, any two give the third."""
    bikes, total, free, broken = (row.get(key) for key in (*COUNTS, "broken"))
    summed = bikes is None or total is None
    if "bikes" not in columns.at and total is not None and free is not None:
        bikes = max(0, total - free - (broken or 0))
    if total is None and bikes is not None and free is not None:
        total = bikes + free + (broken or 0)
    return Dock(
        row["id"],
        **{key: row.get(key) for key in ("name", "lat", "lon", "x", "y")},
        districts=(row.get("district", ""),),
        capacity=total,
        bikes=bikes,
        free=free,
        disabled=broken,
        service=row.get("service", 0.0),
        summed=summed,
        returning=row["state"].returning,
        days_behind=days_behind,
        fault=states.fault(row["state"], bikes) if row["id"] else "it has no id",
    )

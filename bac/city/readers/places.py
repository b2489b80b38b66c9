"""Tables of stations and of depots. One of stations has their demands, or counts of bikes and docks."""

import unicodedata
from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd

from bac.city import sanity
from bac.city.readers import folders, states, times
from bac.city.readers.cells import BLANKS, METRES, Numbers, as_id, bare, positions_in, unit_in
from bac.city.readers.columns import COUNTS, Columns
from bac.city.readers.headings import KEYS, POSITIONS, header_score, meaning, primary, squeezed
from bac.city.readers.tables import Reading, read_table, rows_where, sources, unpacking
from bac.city.stations import records, with_all_columns, without_repeats
from bac.errors import InputError
from bac.formats.files import Log, about, naming
from bac.problem.instance import Depot, Place, Station
from bac.problem.schema import validate

STATION_KEYS = (*KEYS, "x", "y", "service")
TEXTS = ("id", "name", "district", "day", "time", *POSITIONS)
TOTALS = ("total", "totals", "sum", "合計", "總計")
OTHER_FILE = ". If another table has them, convert a folder that holds both"


def read_stations(
    path: Path, reading: Reading, log: Log, needs: Collection[str] = ()
) -> pd.DataFrame:
    """Read a table, or a folder of them. One of counts `needs` some of bikes, docks and a position."""
    log, (columns, delimiter) = about(path, log), _columns(path, STATION_KEYS, reading, log)
    with naming(path):
        at = columns.at
        has_counts = "usable" not in at and bool(at.keys() & COUNTS)
        if not has_counts:
            columns.refuse_slips()
        if not has_counts and "usable" not in at:
            problem = "there is no column 'usable', and none that counts bikes or docks"
            raise columns.error(problem, bikes="HEADER", docks="HEADER")
        rows = _with_days(
            _rows(columns, delimiter, reading, has_counts, log), columns, reading, log
        )
        rows = states.with_states(rows, columns.cells.loc[rows.index], columns.states)
        _refuse_logs(rows, columns)
        if has_counts:
            return _counted(without_repeats(rows, log), columns, needs, log)
        rows["usable"] = rows.usable.mask(rows.fault != "", 0)
        if "broken" not in at:
            log("there is no column 'broken', so no station has broken bikes")
        return without_repeats(_validated(rows, columns, Station, {"broken": 0}, log), log)


def read_depots(path: Path, reading: Reading, costs: dict[str, float], log: Log) -> pd.DataFrame:
    """Read a table of depots. The `costs` are for those that it gives none."""
    keys, reading = (*Depot.model_fields, "position"), reading.of_other_file()
    log, (columns, delimiter) = about(path, log), _columns(path, keys, reading, log)
    with naming(path):
        columns.refuse_slips()
        if "id" not in columns.at:
            raise InputError(f"there is no column 'id' in the header {list(columns.cells)[:12]}")
        rows = _validated(
            _rows(columns, delimiter, reading, False, log), columns, Depot, costs, log
        )
        return without_repeats(rows, log, "keep one")


def read_positions(path: Path, reading: Reading, log: Log) -> pd.DataFrame:
    """Read where stations are, whatever else the table says of them."""
    keys, reading = (*Place.model_fields, "position", "district"), reading.of_other_file()
    log, (columns, delimiter) = about(path, log), _columns(path, keys, reading, log)
    with naming(path):
        if columns.at.keys().isdisjoint({"lat", "x", "position"}):
            raise InputError(f"no column holds positions, among {list(columns.cells)[:12]}")
        rows = _rows(columns, delimiter, reading, True, log)
        if "id" not in columns.at:  # the numbers of its rows are no ids of rides
            rows["id"] = "row " + rows.id
        return without_repeats(rows[rows.id != ""], log, "keep one")


def _columns(path: Path, keys: Collection[str], reading: Reading, log: Log) -> tuple[Columns, str]:
    """Read a table's columns, and its delimiter."""
    tables, delimiter = {}, ","
    with naming(path):
        found = sources(path, reading, log)
    for source in found:
        with unpacking(source.path):
            table = read_table(
                source, reading, lambda row: header_score(row, keys), about(source.path, log)
            )
            is_note = source.path != path and not header_score(table.header, keys)
            tables[str(source.path.relative_to(path))] = (
                pd.DataFrame() if is_note else table.frame()
            )
            delimiter = table.delimiter if table.delimiter not in (None, ",") else delimiter
    with naming(path):
        cells = (
            tables["."]
            if "." in tables
            else folders.combined(tables, reading.columns, about(path, log))
        )
        if not len(cells):
            raise InputError("there are no rows below the header")
        if not len(kept := rows_where(cells, reading.where)):
            raise InputError("no row has the values of --where")
        if len(kept) < len(cells):
            about(path, log)(f"{len(kept)} of {len(cells)} rows are kept (--where)")
        return Columns(kept, keys, reading.columns), str(delimiter)


def _rows(
    columns: Columns, delimiter: str, reading: Reading, lenient: bool, log: Log
) -> pd.DataFrame:
    """Read the cells by their keys. If `lenient`, a mark such as N/A is an empty cell."""
    at, cells = columns.at, columns.cells
    if reading.language:
        own = [h for h in columns.found["name"] if squeezed(h).endswith(primary(reading.language))]
        at |= {"name": own[0]} if own else {}
    columns.report(log)
    if "id" not in at:
        log("there is no column of ids, so the rows are numbered from 1 (--columns id=HEADER)")
    numeric = [key for key in at if key not in TEXTS]
    numbers = Numbers(
        cells[[at[key] for key in numeric]].to_numpy().flat, reading.decimal, delimiter
    )
    rows = pd.DataFrame({key: columns[key].map(str) for key in at if key in TEXTS}, cells.index)
    for key in numeric:
        rows[key] = [
            np.nan
            if not cell or (lenient and cell.casefold() in BLANKS)
            else numbers.read(cell, f"{where}, {key}", key in ("lat", "lon"))
            for where, cell in columns[key].items()
        ]
    for key in at.keys() & POSITIONS:
        rows = rows.assign(**positions_in(columns[key], key))
    rows["id"] = columns["id"].map(as_id) if "id" in at else [str(k + 1) for k in range(len(rows))]
    districts = [at["district"], *columns.found["district"]] if "district" in at else []
    rows = with_all_columns(rows.assign(districts=list(map(tuple, cells[districts].to_numpy()))))
    rows["name"] = rows.name.str.removeprefix("YouBike2.0_")
    for where in rows.index[
        rows.id.str.casefold().isin(TOTALS) | rows.day.str.casefold().isin(TOTALS)
    ]:
        raise InputError(f"{where} is a row of totals; remove it")
    units = {key: unit_in(at[key]) for key in ("x", "y", "service") if key in at}
    for key, unit in units.items():
        if unit not in (None, *METRES):
            raise InputError(
                f"the column {at[key]!r} is a time, but {key} is a distance, which counts "
                f"towards the route limit; multiply it by the vehicles' speed, and head it {key!r}"
            )
        rows[key] *= METRES[unit or "m"]
    return sanity.settled_positions(rows, bool(units.get("x")), not lenient, log)


def _with_days(rows: pd.DataFrame, columns: Columns, reading: Reading, log: Log) -> pd.DataFrame:
    """Give the rows their days. Dates are days only if the ids repeat across them."""
    heading = columns.at.get("day") or columns.at.get("time", "")
    is_plain = "day" in columns.named or squeezed(heading) == "day"
    same = rows.day.map(lambda day: unicodedata.normalize("NFKC", day).casefold().rstrip("."))
    days = rows.day.groupby(same).transform("first")
    if heading and not rows.id.is_unique:
        read = times.moments(columns.cells[heading], reading.timezone, heading).set_axis(rows.index)
        if "day" not in columns.at and "day" in columns.keys:
            days = (
                times.dates(read, times.order_of(read, reading.date_order))
                .dt.strftime("%Y-%m-%d")
                .fillna("")
            )
            if read.is_utc.any() and days.nunique() > 1:
                times.require_local(rows.lon)
        elif days[read.day.isna() & read.month.isna()].eq("").all() and (
            order := times.order_of(read, reading.date_order)
        ):
            dates = times.dates(read, order).dt.strftime("%Y-%m-%d").fillna("")
            days = dates if dates.nunique() == days.nunique() else days
    pairs = len(set(zip(rows.id, days)))
    if is_plain and "id" not in columns.at and days.nunique() > 1:
        raise columns.error(
            "no column names the stations, so the days cannot be matched", id="HEADER"
        )
    if pairs <= (1 if is_plain else 1.2) * rows.id.nunique() and "day" not in columns.named:
        days = pd.Series("", rows.index)
    elif len(lacking := rows.index[(days == "") & (rows.id != "")]):
        raise InputError(f"{lacking[0]}: day: is missing")
    for where in rows.index[(days != "") & (rows.id == "")]:
        log(f"{where} has no id, and is left out")
    rows = rows.assign(day=days)[(rows.id != "") | (days == "").all()]
    if "time" in columns.at and columns.at.keys() & {"usable", "bikes", "free"}:
        rows["behind"] = rows.time.groupby(rows.day).transform(times.days_behind).astype(float)
    return _respelt(rows, log)


def _respelt(rows: pd.DataFrame, log: Log) -> pd.DataFrame:
    """Make one id of such as 4410.10 and 4410.1, if they are at one place and never on one day."""
    keys, same = rows.id.map(bare), dict[str, str]()
    doubted = rows[rows.id.groupby(keys).transform("nunique") > 1]
    for _, own in doubted.groupby([keys, _place(doubted)]):
        if own.id.nunique() > 1 and own.day.is_unique:
            same |= dict.fromkeys(own.id, first := own.id.iloc[0])
            log(
                f"the ids {' and '.join(own.id.unique())} differ only in spelling, and are taken as {first}"
            )
    return rows.assign(id=rows.id.replace(same))


def _place(rows: pd.DataFrame) -> pd.Series:
    """Write each position to about ten metres."""
    return pd.Series(
        list(map(str, rows[["lat", "lon", "x", "y"]].round(4).to_numpy().tolist())), rows.index
    )


def _refuse_logs(rows: pd.DataFrame, columns: Columns) -> None:
    """Refuse many rows of one name and position under different ids, which are a log of a few stations."""
    rows = rows.drop_duplicates(["id", "day"])
    known = rows[rows.lat.notna() | rows.x.notna() | ((rows.name != "") & ("id" not in columns.at))]
    repeated = known.assign(place=_place(known)).duplicated(["name", "place", "day"]).sum()
    if repeated > max(1, len(rows) / 5) and "id" not in columns.named:
        problem = f"{repeated} of {len(rows)} rows are at the place of an earlier row"
        raise columns.error(
            f"{problem}, so it is not clear which column names the stations", id="HEADER"
        )


def _validated(
    rows: pd.DataFrame, columns: Columns, model: type[Place], defaults: dict[str, float], log: Log
) -> pd.DataFrame:
    for key, value in defaults.items():
        if key in columns.at and (empty := rows[key].isna().sum()):
            log(f"{empty} empty cells under {key!r} are taken as {value:.10g}")
        rows[key] = rows[key].fillna(value) if key in rows else value
    for where, row in zip(rows.index, records(rows, model)):
        validate(model, row, where)
    return rows


def _counted(
    rows: pd.DataFrame, columns: Columns, needs: Collection[str], log: Log
) -> pd.DataFrame:
    """Complete the counts. Of bikes, docks and free docks, any two give the third."""
    at, broken = columns.at, rows.broken.fillna(0)
    words = {"bikes": "bikes", "docks": "docks", "free": "free docks", "broken": "broken bikes"}
    sums = [f"{rows[key].sum():.0f} {word}" for key, word in words.items() if key in at]
    log(f"{len(rows)} rows, with {', '.join(sums)}")
    overfull = (rows.bikes > rows.docks).sum()
    if "free" not in at and overfull > len(rows) / 4 + 1 and "docks" not in columns.named:
        problem = (
            f"{overfull} rows have more bikes than {at['docks']!r}, so it may count the free docks"
        )
        raise columns.error(problem, free=at["docks"])
    rows["summed"] = rows.bikes.isna() | rows.docks.isna()
    if "bikes" not in at and at.keys() >= {"docks", "free"}:
        rows["bikes"] = (rows.docks - rows.free - broken).clip(0)
        for heading in columns.unused() if "bikes" not in columns.named else ():
            values = pd.to_numeric(columns.cells[heading][rows.index], errors="coerce")
            fits = (
                values.between(0, rows.bikes).mean() > 0.8 and values.sum() > rows.bikes.sum() / 4
            )
            if fits and not meaning(heading):
                problem = f"{heading!r} may count the bikes; bikes=none takes the docks less the free ones"
                raise columns.error(problem, bikes=heading)
        log("there is no column of bikes, so they are taken as the docks less the free ones")
    elif "docks" not in at and at.keys() >= {"bikes", "free"}:
        log("there is no column of all docks, so they are taken as the bikes and the free ones")
    rows["docks"] = rows.docks.fillna(rows.bikes + rows.free + broken)
    if "bikes" in needs and rows.bikes.isna().all():
        problem = (
            "it has docks but no count of bikes, so there is no demand. --random-demand draws one"
        )
        raise columns.error(problem + OTHER_FILE, bikes="HEADER")
    if "docks" in needs and rows.docks.isna().all():
        raise columns.error(
            "it has bikes but no docks to fill, and there is no --target", docks="HEADER"
        )
    if "position" in needs and rows.lat.isna().all() and rows.x.isna().all():
        problem = "no column is known to hold positions, and there are no --distances"
        raise columns.error(problem + OTHER_FILE, lat="HEADER", lon="HEADER")
    if "bikes" in needs and "bikes" not in columns.named and (doubt := states.doubt(rows)):
        raise columns.error(
            f"{doubt}. To name their column says that they are right", bikes=at["bikes"]
        )
    return rows

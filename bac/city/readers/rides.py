"""Tables with a row for each ride. They may have millions, so each ride is kept as a few numbers."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from bac.city.readers import times
from bac.city.readers.cells import BLANKS, Numbers, cell_of, positions_in
from bac.city.readers.columns import SIDES, header_score, ride_columns
from bac.city.readers.headings import key_of
from bac.city.readers.tables import (
    Reading,
    Source,
    Table,
    csv_rows,
    find,
    read_table,
    rows_where,
    sources,
    unpacking,
)
from bac.errors import InputError
from bac.formats.files import ENCODING_ADVICE, Log, about

BATCH_BYTES, MOST_STATIONS, KNOWN_TIMES = 2**22, 50_000, 600_000
SIGHTINGS = 25
"""So many positions are kept of each station, since a bike's own may stand for the station's."""
TEXT = pd.ArrowDtype(pa.string())


def recognise(path: Path, reading: Reading) -> bool:
    """Whether the file has rides, or the folder has, and no table that counts bikes or gives a demand."""
    found = False
    for source in sources(path, reading, lambda _: None):
        with unpacking(source.path):
            table = read_table(source, reading, header_score, lambda _: None, start=True)
            if ride_columns(_sample(table), reading.columns):
                found = True
            elif any(key_of(heading, ("usable", "bikes", "free")) for heading in table.header):
                return False
    return found


def _sample(table: Table) -> pd.DataFrame:
    rows = {line: row[: len(table.header)] for line, row in list(table.rows.items())[:200]}
    return table._replace(rows=rows).frame()


class Rides:
    """`counts` has each date's rides `from` and `to` each *spelling*: an id and a name, as written."""

    def __init__(self, path: Path, reading: Reading, log: Log) -> None:
        self._reading = reading
        self.spellings: dict[tuple[str, str], int] = {}  # each with its number
        self._sightings, self._seen = list[pd.DataFrame](), np.zeros(MOST_STATIONS, int)
        files = {}
        for source in sources(path, reading, log):
            with unpacking(source.path):
                if len(rides := self._read(source, about(source.path, log))):
                    files[source.path] = rides
        if not files:
            raise InputError(
                f"{path}: there are no rides{' with those values' if reading.where else ''}"
            )
        if len({"day" in rides for rides in files.values()}) > 1:
            raise InputError(f"{path}: some tables of rides have dates, and some have none")
        self.is_utc = any(rides.is_utc.any() for rides in files.values())
        self.counts = _once_each(self._dated(files), log)
        self.sightings = pd.concat(
            [pd.DataFrame(columns=["spelling", "lat", "lon"], dtype=float), *self._sightings]
        )

    def _read(self, source: Source, log: Log) -> pd.DataFrame:
        reading, self._known = self._reading, times.moments([]).set_axis(pd.Index([], object))
        table = read_table(source, reading, header_score, log, start=True)
        is_note = source.path.suffix.lower() == ".txt" and not header_score(table.header)
        if is_note or not (at := ride_columns(sample := _sample(table), reading.columns)):
            log("it is not a table of rides, and is left out")
            return pd.DataFrame()
        dated = f"on the date under {at['day']!r}" if "day" in at else "with no dates"
        each = f"as many rides as {at['count']!r} says" if "count" in at else "a ride"
        log(f"each row is {each} from {at['from id']!r} to {at['to id']!r}, {dated} (--columns)")
        tested = [find(sample.columns, "--where ", h.removesuffix("!")) for h in reading.where]
        batches = _batches(
            source, table, list(sample.columns), [*dict.fromkeys([*at.values(), *tested])]
        )
        parts = [self._rides(rows_where(batch, reading.where), at) for batch in batches]
        pa.default_memory_pool().release_unused()
        return pd.concat(parts, ignore_index=True)

    def _rides(self, cells: pd.DataFrame, at: Mapping[str, str]) -> pd.DataFrame:
        cells = cells[
            (cells != "").any(axis=1) & (cells[at["to id"]] != at["to id"])
        ]  # the header again
        rides = pd.DataFrame({side: self._numbered(cells, at, side) for side in SIDES})
        rides = rides.assign(
            **self._moments(cells[at["day"]]) if "day" in at else {"is_utc": False}
        )
        if "ride" in at:
            rides["ride"] = pd.util.hash_array(cells[at["ride"]].to_numpy(object), categorize=False)
            rides["ride"] = rides.ride.mask((cells[at["ride"]] == "").to_numpy(bool), 0)
        if "count" in at:
            numbers = Numbers((), self._reading.decimal, ";")
            codes, written = pd.factorize(cells[at["count"]])
            counts = np.array(
                [numbers.read(cell_of(cell), f"under {at['count']!r}") for cell in written]
            )
            if ((counts < 0) | (counts % 1 > 0) | (counts > 1e6)).any():
                raise InputError(
                    f"under {at['count']!r}, each count of rides should be a whole number from 0"
                )
            rides["count"] = counts[codes].astype(np.int32)
        return rides

    def _moments(self, cells: pd.Series) -> dict[str, np.ndarray]:
        """Read the times to the minute, so that few differ, and each only when it is first seen."""
        codes, written = pd.factorize(
            cells.str.replace(r"(\d:\d\d):\d\d([.,]\d+)?", r"\1", regex=True)
        )
        written, known = pd.Index(written, object), self._known[-KNOWN_TIMES:]
        if len(new := written[known.index.get_indexer(written) < 0]):
            read = times.moments(
                map(cell_of, new), self._reading.timezone, str(cells.name)
            ).set_axis(new)
            for cell in new[read.day.isna() & read.month.isna()]:
                raise InputError(f"{cell[:30]!r} is not a date; remove any row that is not a ride")
            self._known = known = pd.concat([known, read])
        rows = known.index.get_indexer(written)[codes]
        return {key: known[key].to_numpy()[rows] for key in known}

    def _numbered(self, cells: pd.DataFrame, at: Mapping[str, str], side: str) -> np.ndarray:
        """Number the spellings at one end of the rides, and note the first positions of each."""
        names = cells[at[f"{side} name"]] if f"{side} name" in at else ""
        codes, written = pd.factorize(cells[at[f"{side} id"]] + "\x1f" + names)
        spellings = (
            (cell_of(id_), cell_of(name)) for id_, _, name in (w.partition("\x1f") for w in written)
        )
        known = [self.spellings.setdefault(spelling, len(self.spellings)) for spelling in spellings]
        if len(self.spellings) > MOST_STATIONS:
            raise InputError(
                f"its rides name over {MOST_STATIONS} stations; --columns from=,to= names others"
            )
        numbers = np.array(known, np.int32)[codes]
        parts = {
            part: at[f"{side} {part}"]
            for part in ("lat", "lon", "position")
            if f"{side} {part}" in at
        }
        if parts.keys() >= {"lat", "lon"} or "position" in parts:
            is_wanted = (self._seen[numbers] < SIGHTINGS) & (
                cells[next(iter(parts.values()))] != ""
            ).to_numpy(bool)
            first = pd.Series(numbers)[is_wanted].groupby(numbers[is_wanted]).head(SIGHTINGS)
            np.add.at(self._seen, first.to_numpy(), 1)
            if len(first):
                seen = cells.iloc[first.index][list(parts.values())].astype(object).map(cell_of)
                self._sightings.append(_positions(seen, parts).assign(spelling=first.to_numpy()))
        return numbers

    def _dated(self, files: dict[Path, pd.DataFrame]) -> list[pd.DataFrame]:
        """Read each file in its own order of day and month. One that shows none follows all the others."""
        if "day" not in next(iter(files.values())):
            return [rides.assign(date=np.datetime64(0, "s"), day=0) for rides in files.values()]
        orders, shown = {}, set()
        for path, rides in files.items():
            with unpacking(path):
                orders[path] = times.order_of(rides, self._reading.date_order)
            shown |= {orders[path]} if orders[path] and not rides.day.equals(rides.month) else set()
        dates = np.unique(
            np.concatenate([rides.day.dt.floor("D").unique() for rides in files.values()])
        )
        common = shown.pop() if len(shown) == 1 else None
        if common is None and len(dates) == 1:  # a lone date has no name, so either order will do
            common = "day"
        dated = []
        for path, rides in files.items():
            with unpacking(path):
                order = orders[path] or common
                rides["date"], rides["day"] = times.dates(rides, order), rides[order or "day"]
                dated.append(rides.drop(columns=["month", "is_utc"]))
        return dated


def _positions(seen: pd.DataFrame, parts: Mapping[str, str]) -> pd.DataFrame:
    if "lat" not in parts or "lon" not in parts:
        return positions_in(seen[parts["position"]]).reindex(columns=["lat", "lon"])
    numbers = Numbers((), None, ",")

    def degrees(key: str) -> pd.Series:
        where, written = f"under {parts[key]!r}", set(seen[parts[key]])
        read = {
            cell: numbers.read(cell, where, True)
            for cell in written
            if cell.casefold() not in BLANKS
        }
        return seen[parts[key]].map(read).astype(float)

    return pd.DataFrame({key: degrees(key) for key in ("lat", "lon")})


def _once_each(files: list[pd.DataFrame], log: Log) -> pd.Series:
    """Count the rides by date and by their two spellings, without those that are given twice.

    A ride repeats if its id and its time do. Without ids, two may be alike by chance, so those of a file
    repeat only if nearly all of them do, on the dates that an earlier file has too.
    """
    earlier, counts, repeats = dict[Any, np.ndarray](), [], 0  # keys, by date
    for rides in files:
        has_id = rides.ride > 0 if "ride" in rides else pd.Series(False, rides.index)
        key = pd.util.hash_pandas_object(
            rides[["day", "ride"] if has_id.all() else ["day", "from", "to"]], index=False
        )
        is_repeat = key.duplicated().to_numpy() & has_id.all()
        by_date = rides.groupby("date").indices
        for date, rows in by_date.items() if len(files) > 1 else ():
            own, known = key.to_numpy()[rows], earlier.get(date, np.zeros(0, np.uint64))
            again = np.isin(own, known)
            is_repeat[rows] |= again & (has_id.all() or again.mean() > 0.9)
            earlier[date] = np.append(known, own)
        weights = np.where(is_repeat, 0, rides.get("count", 1))
        for date, rows in by_date.items():
            own = {
                side: pd.Series(np.bincount(rides[side].to_numpy()[rows], weights[rows]))
                for side in SIDES
            }
            counts.append(pd.DataFrame(own).rename_axis("spelling").reset_index().assign(date=date))
        repeats += is_repeat.sum()
    if repeats:
        log(f"{repeats} rides repeat an earlier one, and are counted once")
    return pd.concat(counts).groupby(["date", "spelling"]).sum().astype(int)


def _batches(
    source: Source, table: Table, header: list[str], wanted: list[str]
) -> Iterator[pd.DataFrame]:
    """Give the wanted columns, a batch of rows at a time."""
    if not (table.delimiter and table.rows):
        yield table.frame()[wanted].map(str).astype(TEXT)
        return
    odd: list[Any] = []  # the rows of another width
    reading = csv.ReadOptions(
        use_threads=False,
        block_size=BATCH_BYTES,
        skip_rows=table.line,
        column_names=header,
        encoding=table.encoding,
    )
    parsing = csv.ParseOptions(
        delimiter=table.delimiter,
        newlines_in_values=True,
        invalid_row_handler=lambda row: odd.append(row) or "skip",  # type: ignore[func-returns-value]
    )
    converting = csv.ConvertOptions(
        column_types=dict.fromkeys(wanted, pa.string()), include_columns=wanted
    )
    try:
        with source.open() as file:
            for batch in csv.open_csv(file, reading, parsing, converting):
                yield batch.to_pandas(types_mapper=pd.ArrowDtype)
                yield _mended(odd, table, header, wanted)
        yield _mended(odd, table, header, wanted)
    except (pa.ArrowInvalid, UnicodeError) as error:
        is_text = isinstance(error, UnicodeError) or "UTF8" in str(error)
        raise InputError(
            f"it is not all {table.encoding} text; {ENCODING_ADVICE}" if is_text else str(error)
        ) from None


def _mended(odd: list[Any], table: Table, header: list[str], wanted: list[str]) -> pd.DataFrame:
    """Take the rows out of the list. One may lack only cells that are not read."""
    least, rows = min(len(header), 2 + max(map(header.index, wanted))), {}
    while odd:
        row = odd.pop(0)
        for _, cells in csv_rows(row.text.strip("\x1a\0"), str(table.delimiter)):
            if len(cells) < least:
                raise InputError(
                    f"line {row.number} has {len(cells)} cells under {len(header)} headings; "
                    "is the file cut short?"
                )
            rows[row.number] = cells
    return table._replace(rows=rows).frame()[wanted].astype(TEXT)

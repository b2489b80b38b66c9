"""The tables of a folder as one: those of one header are stacked, and the others joined on their ids."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import reduce
from pathlib import Path

from bac.city.readers.headings import meaning, squeezed
from bac.city.readers.ids import as_id, bare, listed
from bac.city.readers.sheet import Sheet
from bac.errors import InputError
from bac.formats.files import Log

SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".json", ".jsonl", ".geojson", ".xlsx")
COUNTED = {"bikes", "free", "usable"}


def table_files(folder: Path) -> list[Path]:
    """Without hidden files, or the lock file of an open workbook."""
    files = (file for file in sorted(folder.iterdir()) if not file.name.startswith((".", "~$")))
    return [file for file in files if file.is_file() and file.suffix.lower() in SUFFIXES]


def read_folder(
    files: Collection[Path], read: Callable[[Path], Sheet], given: Mapping[str, str], log: Log
) -> Sheet:
    """The table with the counts leads: it has the rows, and wins where two have one heading."""
    alike: dict[frozenset[str], dict[str, Sheet]] = {}
    for file in files:
        try:
            sheet = read(file)
        except InputError as error:
            if file.suffix.lower() != ".txt":  # which may be a note on the data
                raise InputError(f"{file.name}: {error}") from None
            sheet = None
        if sheet and sheet.rows and (_keys(sheet, given) - {"name"}):
            alike.setdefault(frozenset(map(squeezed, sheet.header)), {})[file.name] = sheet
        else:
            log(f"{file.name} is not a table of stations, and is left out")
    if not alike:
        raise InputError("there is no table of stations in this folder")
    tables = [_stacked(sheets, given, log) for sheets in alike.values()]
    tables.sort(key=lambda table: -len(_keys(table[1], given) & COUNTED))
    return reduce(lambda lead, other: _joined(lead, other, given, log), tables)[1]


Named = tuple[str, Sheet]


def _keys(sheet: Sheet, given: Mapping[str, str]) -> set[str]:
    named = {key for key, h in given.items() if squeezed(h) in map(squeezed, sheet.header)}
    return named | {known[0] for heading in sheet.header if heading and (known := meaning(heading))}


def _column(sheet: Sheet, heading: str) -> list[str]:
    same = [k for k, other in enumerate(sheet.header) if squeezed(other) == squeezed(heading)]
    return sheet.cells(sheet.header.index(heading) if heading in sheet.header else same[0])


def _ids(sheet: Sheet, given: Mapping[str, str]) -> dict[str, list[str]]:
    """The columns that may hold ids, by heading. A row's number is none."""
    return {
        heading: list(map(as_id, _column(sheet, heading)))
        for heading in sheet.header
        if ((known := meaning(heading)) and known[0] == "id" and known[1] < 90)
        or (heading and squeezed(heading) == squeezed(given.get("id", "")))
    }


def _stacked(sheets: dict[str, Sheet], given: Mapping[str, str], log: Log) -> Named:
    """Pages of one list, or else snapshots, each of which is a day."""
    (name, first), *more = sheets.items()
    if not more:
        return name, first
    ids = [set(next(iter(_ids(sheet, given).values()), ())) for sheet in sheets.values()]
    are_days = "day" not in _keys(first, given) and sum(map(len, ids)) > 1.2 * len(
        set().union(*ids)
    )
    rows = [
        (line, [*cells, *[Path(file).stem] * are_days])
        for file, sheet in sheets.items()
        for (line, _), *cells in zip(sheet.rows, *(_column(sheet, h) for h in first.header))
    ]
    log(
        f"{listed(sheets)} have one header, and are read as {'a day each' if are_days else 'one table'}"
    )
    return listed(sheets, 1), replace(first, header=first.header + ["day"] * are_days, rows=rows)


def _joined(lead: Named, other: Named, given: Mapping[str, str], log: Log) -> Named:
    (name, sheet), (other_name, extra) = lead, other
    ours, theirs = _ids(sheet, given), _ids(extra, given)

    def fit(pair: tuple[str, str]) -> tuple[bool, int]:
        shared = len(set(map(bare, ours[pair[0]])) & set(map(bare, theirs[pair[1]])) - {""})
        return bool(shared) and squeezed(pair[0]) == squeezed(pair[1]), shared

    pair = max(((a, b) for a in ours for b in theirs), key=fit, default=None)
    if pair is None or not fit(pair)[1]:
        log(f"Warning: {other_name} shares no ids with {name}, and is left out")
        return lead
    on = repr(pair[0]) if pair[0] == pair[1] else f"{pair[0]!r} and {pair[1]!r}"
    log(f"{name} and {other_name} are joined on {on}")
    ids, other_ids = ours[pair[0]], theirs[pair[1]]
    match = _matches(
        ids, _days(sheet), other_ids, _days(extra), lambda s: log(f"Warning: {other_name} {s}")
    )
    if lacking := [id_ for id_, row in zip(ids, match) if row is None]:
        log(f"Warning: {other_name} has no row for {listed(lacking)}")
    if unused := set(other_ids) - {other_ids[row] for row in match if row is not None}:
        log(f"{name} has no row for {listed(sorted(unused))}, which are left out")

    header, columns = list(sheet.header), [sheet.cells(k) for k in range(len(sheet.header))]
    for place, heading in enumerate(extra.header):
        cells = extra.cells(place)
        cells = ["" if row is None else cells[row] for row in match]
        if heading == pair[1] or not heading:
            continue
        if squeezed(heading) not in map(squeezed, sheet.header):
            header, columns = [*header, heading], [*columns, cells]
        elif any(a and a != b for a, b in zip(cells, _column(sheet, heading))):
            log(f"the two differ under {heading!r}, where {name} is used")
    rows = [(line, list(row)) for (line, _), *row in zip(sheet.rows, *columns)]
    return name, replace(sheet, header=header, rows=rows)


def _days(sheet: Sheet) -> list[str] | None:
    days = [h for h in sheet.header if (known := meaning(h)) and known[0] == "day"]
    return _column(sheet, days[0]) if days else None


def _matches(
    ids: list[str],
    days: list[str] | None,
    others: list[str],
    other_days: list[str] | None,
    warn: Log,
) -> list[int | None]:
    """For each id, its row of the other table: by its very spelling, or else by the only one like it."""
    if not (days and other_days and len(set(others)) < len(others)):
        days, other_days = [""] * len(ids), [""] * len(others)
    keys = list(zip(others, other_days))
    if repeated := [id_ for (id_, _), times in Counter(keys).items() if id_ and times > 1]:
        warn(f"repeats the ids {listed(repeated)}. The first row of each is taken")
    exact = {key: row for row, key in reversed(list(enumerate(keys))) if key[0]}
    spellings, own = Counter(bare(id_) for id_ in set(others)), set(ids)
    alike = {
        (bare(id_), day): row
        for (id_, day), row in exact.items()
        if spellings[bare(id_)] == 1 and id_ not in own
    }
    return [exact.get((id_, day), alike.get((bare(id_), day))) for id_, day in zip(ids, days)]

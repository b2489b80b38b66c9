"""Several tables of stations as one: those of one header are stacked, and the others joined on their ids."""

from collections.abc import Mapping
from functools import reduce
from pathlib import Path

import pandas as pd

from bac.city.readers.cells import as_id, bare
from bac.city.readers.headings import meaning, squeezed
from bac.errors import InputError, listed
from bac.formats.files import Log

COUNTED = {"bikes", "free", "usable"}
Named = tuple[str, pd.DataFrame]


def combined(
    tables: Mapping[str, pd.DataFrame], given: Mapping[str, str], log: Log
) -> pd.DataFrame:
    """The table with the counts leads, and supplies the rows."""
    alike: dict[frozenset[str], dict[str, pd.DataFrame]] = {}
    for name, cells in tables.items():
        if len(cells) and _keys(cells, given).keys() - {"name"}:
            alike.setdefault(frozenset(map(squeezed, cells.columns)), {})[name] = cells
        else:
            log(f"{name} is not a table of stations, and is left out")
    if not alike:
        raise InputError("there is no table of stations in this folder")
    stacks = [_stacked(group, given, log) for group in alike.values()]
    stacks.sort(key=lambda stack: -len(_keys(stack[1], given).keys() & COUNTED))
    return reduce(lambda lead, other: _joined(lead, other, given, log), stacks)[1]


def _keys(cells: pd.DataFrame, given: Mapping[str, str]) -> dict[str, list[str]]:
    """List the headings of each key. A row's number is no id."""
    keys: dict[str, list[str]] = {}
    named = {squeezed(heading): (key, 0) for key, heading in given.items()}
    for heading in cells.columns:
        if (known := named.get(squeezed(heading)) or meaning(heading)) and known[1] < 90:
            keys.setdefault(known[0], []).append(heading)
    return keys


def _stacked(tables: dict[str, pd.DataFrame], given: Mapping[str, str], log: Log) -> Named:
    """Stack the pages of one list, or else snapshots, each of which is a day."""
    (name, first), *more = tables.items()
    if not more:
        return name, first
    spelt, keys = {squeezed(heading): heading for heading in first.columns}, _keys(first, given)
    cells = pd.concat(
        {n: t.rename(columns=lambda h: spelt[squeezed(h)]) for n, t in tables.items()}
    )
    is_days = (
        "id" in keys and "day" not in keys and len(cells) > 1.2 * cells[keys["id"][0]].nunique()
    )
    if is_days:
        cells["day"] = pd.Series(
            [str(Path(file).with_suffix("")) for file, _ in cells.index], cells.index, object
        )
    log(
        f"{listed(tables)} have one header, and are read as {'a day each' if is_days else 'one table'}"
    )
    return listed(tables, 1), cells.set_axis([", ".join(where) for where in cells.index])


def _joined(lead: Named, other: Named, given: Mapping[str, str], log: Log) -> Named:
    (name, cells), (other_name, extra) = lead, other
    ours, theirs = _keys(cells, given), _keys(extra, given)

    def fit(pair: tuple[str, str]) -> tuple[bool, int]:
        ids, others = (
            {bare(as_id(id_)) for id_ in own} for own in (cells[pair[0]], extra[pair[1]])
        )
        shared = len(ids & others - {""})
        return bool(shared) and squeezed(pair[0]) == squeezed(pair[1]), shared

    pair = max(
        ((a, b) for a in ours.get("id", ()) for b in theirs.get("id", ())), key=fit, default=None
    )
    if pair is None or not fit(pair)[1]:
        log(f"Warning: {other_name} shares no ids with {name}, and is left out")
        return lead
    log(f"{name} and {other_name} are joined on {' and '.join(map(repr, dict.fromkeys(pair)))}")
    ids, others = cells[pair[0]].map(as_id), extra[pair[1]].map(as_id)
    if all(own.map(bare).nunique() == own.nunique() for own in (ids, others)):
        ids, others = ids.map(bare), others.map(bare)
    if "day" in ours and "day" in theirs and not others.is_unique:
        ids = ids + " on " + cells[ours["day"][0]]
        others = others + " on " + extra[theirs["day"][0]]
    extra = extra.set_axis(others)[(~extra.duplicated() & (extra[pair[1]] != "")).to_numpy()]
    for id_ in extra[pair[1]][extra.index.duplicated()]:
        raise InputError(f"{other_name} has rows that differ for the id {id_!r}; keep one")
    if len(lacking := cells[pair[0]][~ids.isin(extra.index)]):
        log(f"Warning: {other_name} has no row for {listed(lacking)}")
    if len(unused := extra[pair[1]][~extra.index.isin(ids)]):
        log(f"{name} has no row for {listed(unused)}, which are left out")
    extra = extra.reindex(ids, fill_value="").set_axis(cells.index).drop(columns=pair[1])
    shared = [h for h in extra.columns if squeezed(h) in map(squeezed, cells.columns)]
    doubted = [h for key in (*COUNTED, "docks", "lat", "lon") for h in theirs.get(key, ())]
    extra = extra.drop(columns=[h for h in shared if h not in doubted])
    return name, pd.concat([cells, extra.rename(columns={h: h + " " for h in shared})], axis=1)

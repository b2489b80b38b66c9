"""Counts of bikes that may not be the stock of the moment: capped, incomplete or stale."""

import pandas as pd

from bac.city.sanity.positions import called
from bac.errors import listed
from bac.formats.files import Log

STALE_DAYS = 2
"""A quiet station may report only when a bike moves, so one day's silence means little."""
SHORT = 2
"""From this many docks that are neither taken nor free, a station's counts do not add up."""


def uncapped(rows: pd.DataFrame, log: Log) -> pd.DataFrame:
    """Mend counts that an operator caps at a few bikes. The free docks then tell the true one."""
    capped = [_capped(own) for _, own in rows[rows.fault == ""].groupby("day")]
    if not (capped := [own for own in capped if len(own)]):
        return rows
    log(
        f"Warning: {len(capped[0])} stations count {capped[0].bikes.max():g} bikes, none counts more, "
        "and their docks do not add up, so the counts look capped. "
        "Their bikes are taken as the docks less the free ones"
    )
    return rows.assign(bikes=rows.bikes.add(_unexplained(pd.concat(capped)).clip(0), fill_value=0))


def doubt(rows: pd.DataFrame) -> str | None:
    """Say why a table's counts cannot be trusted. Its column may be capped, or count one kind of bike."""
    for _, own in rows[(rows.fault == "") & rows.bikes.notna()].groupby("day"):
        if len(_capped(own)):
            continue
        cap, missing = own.bikes.max(), _unexplained(own)
        piled = _piled(own)
        roomy = piled[~(piled.docks < cap + SHORT) & ~(_unexplained(piled) < SHORT)]
        if len(own) > len(piled) and len(roomy) >= max(
            5, 3 * (own.bikes == cap - 1).sum(), len(piled) / 2
        ):
            return f"{len(piled)} stations count {cap:g} bikes and none more, so the counts may be capped"
        total = own.docks[missing.notna()].sum()
        if missing.sum() > total / 5 and 2 * (missing >= SHORT).sum() >= missing.count():
            return f"the bikes and the free docks fall short of the {total:g} docks by {missing.sum():g}"
    return None


def warn_of_stale(rows: pd.DataFrame, log: Log) -> None:
    stale = (
        rows[rows.behind > STALE_DAYS].sort_values("behind", ascending=False).drop_duplicates("id")
    )
    if len(stale):
        named = listed(
            (f"{called(row)} by {row.behind:.0f} days" for row in stale.itertuples()), 30
        )
        log(f"Warning: some counts are older than the others, and are used as they are: {named}")


def _piled(rows: pd.DataFrame) -> pd.DataFrame:
    """Pick the stations with the highest count, if they are many."""
    piled = rows[(rows.bikes == rows.bikes.max()) & (rows.bikes >= 3)]
    return piled if len(piled) >= max(2, rows.bikes.count() / 5) else piled[:0]


def _capped(rows: pd.DataFrame) -> pd.DataFrame:
    """Pick them only if their docks do not add up, where those of the others do."""
    piled, is_short = _piled(rows), _unexplained(rows) >= SHORT
    others = is_short[rows.bikes < rows.bikes.max()]
    return (
        piled
        if 3 * is_short[piled.index].sum() >= len(piled) and 4 * others.sum() <= len(others)
        else piled[:0]
    )


def _unexplained(rows: pd.DataFrame) -> pd.Series:
    """Count the docks that are neither taken nor free. NaN where the counts cannot show it."""
    docks = rows.docks - rows.bikes - rows.free - rows.broken.fillna(0) - rows.blocked
    return docks.where(rows.returning & (rows.docks > 0) & ~rows.summed)

"""Counts of bikes that are not the stock of the moment: capped, incomplete or stale."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from bac.city.readers.docks import Dock
from bac.city.readers.ids import listed
from bac.formats.files import Log

STALE_DAYS = 2
"""A quiet station may report only when a bike moves, so one day's silence means little."""
SHORT = 2
"""Docks that are neither taken nor free, from which a station's counts do not add up."""


def uncapped(docks: Sequence[Dock], log: Log) -> list[Dock]:
    """Some operators publish no count above a few bikes. The free docks then tell the true one.

    A cap shows as many stations at the highest count, whose docks do not add up where the others' do.
    """
    counted = [dock for dock in docks if dock.bikes is not None and not dock.fault]
    cap = max((dock.bikes or 0 for dock in counted), default=0)
    at_cap = [dock for dock in counted if dock.bikes == cap]
    below = [dock for dock in counted if dock.bikes != cap]
    if cap < 3 or len(at_cap) < max(2, len(counted) / 5):
        return list(docks)
    short = {dock.id for dock in at_cap if _unexplained(dock) >= SHORT}
    piled = f"{len(at_cap)} of {len(counted)} stations count {cap:g} bikes, and none counts more"
    if 3 * len(short) >= len(at_cap) and 4 * sum(_unexplained(d) >= SHORT for d in below) <= len(
        below
    ):
        log(
            f"Warning: {piled}, so the counts look capped. For those stations, the bikes are "
            "taken as the docks less the free ones"
        )
        mended = {dock: replace(dock, bikes=cap + max(0, _unexplained(dock))) for dock in at_cap}
        return [mended.get(dock, dock) for dock in docks]
    next_most = sum(dock.bikes == cap - 1 for dock in below)
    roomy = [dock for dock in at_cap if (dock.capacity or cap + SHORT) >= cap + SHORT]
    unconfirmed = [dock for dock in roomy if not _is_checkable(dock) or dock.id in short]
    if below and len(unconfirmed) >= max(5, 3 * next_most, len(at_cap) / 2):
        log(f"Warning: {piled}, so the counts may be capped, and the true ones higher")
    return list(docks)


def warn_of_shortfall(docks: Sequence[Dock], log: Log) -> None:
    """A table's column may count one kind of bike only, which a feed's never does."""
    known = [d for d in docks if d.bikes is not None and not d.fault and _is_checkable(d)]
    missing, total = sum(map(_unexplained, known)), sum(dock.capacity or 0 for dock in known)
    if missing > total / 5 and 2 * sum(_unexplained(dock) >= SHORT for dock in known) >= len(known):
        log(
            f"Warning: the bikes and the free docks fall short of the {total:g} docks by {missing:g}, "
            "so some bikes may not be counted"
        )


def warn_of_stale(ages: Mapping[str, float], log: Log) -> None:
    """`ages` has the days by which each station's report is older than the others'."""
    stale = sorted((name for name in ages if ages[name] > STALE_DAYS), key=lambda name: -ages[name])
    if stale:
        named = listed((f"{name} by {ages[name]:.0f} days" for name in stale), 30)
        log(f"Warning: some counts are older than the others, and are used as they are: {named}")


def _is_checkable(dock: Dock) -> bool:
    return dock.returning and dock.free is not None and bool(dock.capacity) and not dock.summed


def _unexplained(dock: Dock) -> float:
    if not _is_checkable(dock):
        return 0
    counts = dock.bikes, dock.free, dock.disabled, dock.blocked
    return (dock.capacity or 0) - sum(filter(None, counts))

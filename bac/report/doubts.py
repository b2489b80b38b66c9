"""What a solve that ends with a gap has left in doubt, in a sentence and a few rows."""

from collections.abc import Iterator

from bac.problem.result import OpenDesigns, Result
from bac.report.table import Table
from bac.report.text import Shown, money, open_depots, shown, vehicle_count
from bac.search.designs import span

SHOWN = 5


def doubt_lines(result: Result) -> Iterator[str]:
    if not (rows := result.designs):
        return
    yield sentence(result, rows)
    cells = [
        [
            ",".join(row.open) or "-",
            _may_open(row),
            Shown(span(range(row.vehicles[0], row.vehicles[1] + 1))),
            money(row.lower_bound),
            shown(row.work, ".1f"),
        ]
        for row in rows[:SHOWN]
    ]
    more = f"The result file has {len(rows) - SHOWN} more." if len(rows) > SHOWN else ""
    header = ["Open", "May open", "Vehicles", "Lower bound", "Work"]
    yield from Table("designs", "", header, cells, more).text().split("\n")


def sentence(result: Result, rows: tuple[OpenDesigns, ...]) -> str:
    """Say what holds the bound down: the fleet of the lowest row, and where it is still possible."""
    fewest, best = rows[0].vehicles[0], (set(open_depots(result)), vehicle_count(result))
    if all(not r.may_open and (set(r.open), *r.vehicles) == (*best, best[1]) for r in rows):
        return "The depots and the number of vehicles are settled. Only the routes are in doubt."
    own = [row for row in rows if row.vehicles[0] <= fewest <= row.vehicles[1]]
    sets = len({row.open for row in own})
    where = "1 set of depots" if sets == 1 else f"{sets} sets of depots"
    if any(row.may_open for row in own):
        where = "some sets of depots"
    subject = "1 vehicle is" if fewest == 1 else f"{fewest} vehicles are"
    return f"{subject} not ruled out at {where}."


def _may_open(row: OpenDesigns) -> str:
    return (
        f"any of {len(row.may_open)}"
        if len(row.may_open) > SHOWN
        else ",".join(row.may_open) or "-"
    )

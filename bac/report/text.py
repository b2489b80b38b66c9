"""Numbers, names and costs as text, for every kind of output."""

import math
import unicodedata
from typing import Self

from bac.problem.checker import Costs
from bac.problem.result import Alternative, Progress, Result

COST_NAMES = ("Depots", "Usable bike handling", "Broken bike handling", "Vehicles", "Distance")
HEADLINES = {
    "optimal": "optimal",
    "within_gap": "within the wanted gap",
    "feasible": "feasible, not proven optimal",
    "time_limit": "stopped at the time limit",
    "node_limit": "stopped at the node limit",
    "work_limit": "stopped at the work limit",
    "cutoff": "no plan within the upper bound",
    "stalled": "no plan, since the heuristic has stalled",
    "interrupted": "interrupted",
    "infeasible": "infeasible",
}
CONDITIONS = {
    "constraints": "Under the constraints",
    "open_depots": "With these depots fixed open",
    "closed_depots": "With these depots closed",
    "plugins": "The bound rests on the plug-ins",
    "resumed_from": "The bound rests on what was resumed",
}


def printable(text: str) -> str:
    """A name from a file, with nothing left in it that a terminal would act on."""
    return "".join(
        repr(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cs", "Zl", "Zp") else char
        for char in text
    )


class Shown(str):
    """A figure in words, which keeps its numbers for a CSV file. Each further number gets a column there."""

    numbers: dict[str, float | None]

    def __new__(cls, text: str, value: float | None = None, /, **further: float | None) -> Self:
        made = super().__new__(cls, text)
        made.numbers = {"": value, **further}
        return made


def shown(value: float | None, spec: str) -> Shown:
    return Shown("-" if value is None else format(value, spec), value)


def money(value: float | None) -> Shown:
    """Show it to two decimals, or to as many digits as tell plans apart if the unit of money is large."""
    in_cents = (
        value is None or abs(value) >= 100 or math.isclose(value, round(value, 2), rel_tol=1e-9)
    )
    return shown(value, ",.2f" if in_cents else ".9g")


def percent(value: float | None) -> Shown:
    return shown(value, ".2%")


def limit_in_words(limit: float | None) -> str:
    return "no route limit" if limit is None else f"a route limit of {limit:.10g}"


def progress_line(now: Progress) -> str:
    return (
        f"{now.seconds:7.1f} s  best {money(now.objective):>13}  bound {money(now.lower_bound):>13}"
        f"  gap {percent(now.gap):>7}  nodes {now.nodes}"
    )


def conditions(result: Result) -> list[tuple[str, str]]:
    """List what its bound holds under, or rests on."""
    found = [
        (words, ", ".join(result.stats[key]))
        for key, words in CONDITIONS.items()
        if key in result.stats
    ]
    if result.problem and result.problem.vehicles:
        fewest, most = result.problem.vehicles
        sizes = (
            str(most) if fewest == most else f"{fewest} to {most}" if most else f"{fewest} or more"
        )
        found.append(("With this number of vehicles", sizes))
    return found


def open_depots(result: Result) -> list[str]:
    based = [row.depot for row in result.fleet or () if row.count]
    return list(dict.fromkeys([*based, *(route.depot for route in result.routes)]))


def vehicle_count(result: Result | Alternative) -> int:
    return sum(row.count for row in result.fleet) if result.fleet else len(result.routes)


def cost_lines(costs: Costs) -> list[str]:
    rows = [*zip(COST_NAMES, costs), ("Total", costs.total)]
    return [f"{name:<22}{money(value):>16}" for name, value in rows]


def labelled(id_: str, name: str | None) -> str:
    return f"{id_} ({name})" if name and name != id_ else id_

"""A result, and the progress towards it, as plain text."""

import math
import unicodedata

from bac.problem.checker import Costs
from bac.problem.instance import Instance
from bac.problem.plan import Route, by_day
from bac.problem.result import Progress, Result

COST_NAMES = ("Depots", "Usable bike handling", "Broken bike handling", "Vehicles", "Distance")
HEADLINES = {
    "optimal": "optimal",
    "within_gap": "within the wanted gap",
    "feasible": "feasible, not proven optimal",
    "time_limit": "stopped at the time limit",
    "node_limit": "stopped at the node limit",
    "work_limit": "stopped at the work limit",
    "cutoff": "no plan within the upper bound",
    "interrupted": "interrupted",
    "infeasible": "infeasible",
}
SCREEN = 50
"""Lines above which the headline is repeated at the end."""
CONDITIONS = {
    "constraints": "Under the constraints",
    "open_depots": "With these depots fixed open",
    "closed_depots": "With these depots closed",
    "plugins": "The bound rests on the plug-ins",
}
HEURISTIC = (
    "The heuristic {name}: {calls} calls in {seconds:.2f} s, {taken} plans taken "
    "({improved} of them a new best), {refused} refused"
)


def printable(text: str) -> str:
    """A name from a file, with nothing left in it that a terminal would act on."""
    return "".join(
        repr(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cs", "Zl", "Zp") else char
        for char in text
    )


def money(value: float | None) -> str:
    """To two decimals, or to as many digits as tell plans apart if the unit of money is large."""
    if value is None:
        return "-"
    in_cents = abs(value) >= 100 or math.isclose(value, round(value, 2), rel_tol=1e-9)
    return f"{value:,.2f}" if in_cents else f"{value:.9g}"


def percent(value: float | None) -> str:
    return "-" if value is None else f"{value:.2%}"


def progress_line(now: Progress) -> str:
    return (
        f"{now.seconds:7.1f} s  best {money(now.objective):>13}  bound {money(now.lower_bound):>13}"
        f"  gap {percent(now.gap):>7}  nodes {now.nodes}"
    )


def describe(instance: Instance, result: Result) -> str:
    lines = [_headline(result)]
    if result.stats.get("stop_reason") not in (None, "proof", "gap", result.status):
        lines.append(f"The search ended because {result.stats['reason']}.")
    lines += [
        f"{words}: {', '.join(result.stats[key])}"
        for key, words in CONDITIONS.items()
        if key in result.stats
    ]
    for name, tally in result.stats.get("heuristics", {}).items():
        lines.append(HEURISTIC.format(name=name, **tally))
    if result.status == "cutoff":
        lines.append(f"No plan costs {money(result.lower_bound)} or less.")
    elif result.status == "infeasible":
        lines.append(f"No plan exists: {result.stats['reason']}.")
    elif result.costs is None:
        lines.append(f"No plan was found. Any plan costs at least {money(result.lower_bound)}.")
    else:
        lines.append(
            f"Cost {money(result.objective)}, lower bound {money(result.lower_bound)}, "
            f"gap {percent(result.gap)}"
        )
        used = open_depots(result)
        opened = [labelled(depot.id, depot.name) for depot in instance.depots if depot.id in used]
        lines += ["", f"Open depots: {', '.join(opened)}"]
        if instance.days:
            lines += [
                f"Based at {row.depot}: {row.count} of type {row.vehicle}"
                for row in result.fleet or ()
            ]
        for id_, _, routes in by_day(instance, result.routes):
            if id_ is not None:
                lines += ["", f"Day {id_}: {len(routes)} of {vehicle_count(result)} vehicles"]
            for number, route in enumerate(routes, 1):
                lines += ["", *_route(instance, number, route)]
        lines += ["", *cost_lines(result.costs)]
    if len(lines) > SCREEN:
        lines += ["", lines[0]]
    return "\n".join(map(printable, lines))


def _headline(result: Result) -> str:
    """The status of a heuristic that has found nothing is `time_limit`, with or without a limit."""
    stats, method = result.stats, result.method
    in_vain = stats.get("stop_reason") == "stalled" and not result.routes
    ran = [stats[key] for key in ("lp_solver", "mip_solver") if key in stats] or [result.solver]
    if engines := " and ".join(dict.fromkeys(filter(None, ran))):
        method = f"{method} on {engines}"
    return (
        f"{result.instance or 'Instance'}: {'no plan' if in_vain else HEADLINES[result.status]} "
        f"({method}, {result.seconds:.2f} s, {stats['nodes']} nodes)"
    )


def open_depots(result: Result) -> list[str]:
    based = [row.depot for row in result.fleet or () if row.count]
    return list(dict.fromkeys([*based, *(route.depot for route in result.routes)]))


def vehicle_count(result: Result) -> int:
    return sum(row.count for row in result.fleet) if result.fleet else len(result.routes)


def cost_lines(costs: Costs) -> list[str]:
    rows = [*zip(COST_NAMES, costs), ("Total", costs.total)]
    return [f"{name:<22}{money(value):>16}" for name, value in rows]


def labelled(id_: str, name: str | None) -> str:
    return f"{id_} ({name})" if name and name != id_ else id_


def _route(instance: Instance, number: int, route: Route) -> list[str]:
    names = {station.id: station.name for station in instance.stations}
    stops = [f"depot {route.depot}", *(labelled(id_, names[id_]) for id_ in route.stations)]
    return [
        f"Route {number}: {route.vehicle}, distance {route.distance:,.10g}",
        "  usable  broken  on board after",
        *(
            f"{usable:8}{broken:8}  {stop}"
            for stop, (usable, broken) in zip(stops, route.loads or ())
        ),
    ]

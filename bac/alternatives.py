"""The cheapest sets of depots, by Lawler's (1972) method for the k best solutions.

A *part* is the plans with some depots fixed open and others closed. Once the best plan of a part is
ranked, the part's other sets are shared out among new parts, by the first depot in which they differ.
"""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from bac.options import Options
from bac.problem.instance import Instance
from bac.problem.result import Alternative, Result
from bac.search.budget import StopReason

ENDED = (StopReason.PROOF, StopReason.GAP)


class Part(NamedTuple):
    cost: float  # of its best plan. Until that is known, no plan of it is cheaper by more than the gap
    opened: list[str]
    closed: list[str]
    result: Result | None = None


def with_alternatives(
    instance: Instance, options: Options, first: Result, solve: Callable[[Options], Result]
) -> Result:
    """Rank the sets after that of the `first` result. All solves share the limits of the options."""
    wanted, started = options.best_designs or 1, time.perf_counter() - (first.seconds or 0)
    ranked, solves, parts = list[Result](), [first], list[Part]()
    if first.objective is not None:
        parts.append(Part(first.objective, options.open_depots, options.closed_depots, first))
    while parts and len(ranked) < wanted and solves[-1].stats["stop_reason"] in ENDED:
        parts.sort(key=lambda part: (part.cost, part.result is None))
        part = parts.pop(0)
        if part.result:
            ranked.append(part.result)
            parts += _other_sets(instance, part, _depots(instance, part.result))
            continue
        rivals = [other.cost for other in parts if other.result][: wanted - len(ranked)]
        result = solve(
            _left(options, solves, time.perf_counter() - started).changed(
                open_depots=part.opened,
                closed_depots=part.closed,
                upper_bound=max(rivals, default=options.upper_bound),
            )
        )
        solves.append(result)
        if result.objective is not None:
            parts.append(part._replace(cost=result.objective, result=result))
        elif result.status == "cutoff" and rivals:
            parts.append(part._replace(cost=max(rivals)))
    found = ranked + [part.result for part in parts if part.result]
    found = sorted(found, key=lambda result: result.objective or 0)[:wanted]
    return replace(_joined(instance, solves, found), seconds=time.perf_counter() - started)


def _other_sets(instance: Instance, part: Part, used: list[str]) -> Iterator[Part]:
    opened, closed = list(part.opened), list(part.closed)
    for depot in [depot for depot in used if depot not in opened]:
        yield Part(part.cost, list(opened), [*closed, depot])
        opened.append(depot)
    for depot in [depot.id for depot in instance.depots if depot.id not in opened + closed]:
        yield Part(part.cost, [*opened, depot], list(closed))
        closed.append(depot)


def _depots(instance: Instance, result: Result) -> list[str]:
    used = {route.depot for route in result.routes}
    return [depot.id for depot in instance.depots if depot.id in used]


def _left(options: Options, solves: list[Result], seconds: float) -> Options:
    """Take what has been spent off the limits."""
    work, nodes = (sum(result.stats[key] for result in solves) for key in ("work", "nodes"))
    return options.changed(
        time_limit=max(
            0, (math.inf if options.time_limit is None else options.time_limit) - seconds
        ),
        work_limit=options.work_limit and max(0, options.work_limit - work),
        node_limit=options.node_limit and max(1, options.node_limit - nodes),
    )


def _joined(instance: Instance, solves: list[Result], found: list[Result]) -> Result:
    """Join the results. The first solve bounds all plans, and the last says whether the ranking is proven."""
    first, last = solves[0], solves[-1]
    status, stats = first.status, dict(first.stats)
    for key in ("work", "nodes", "cpu_seconds"):
        stats[key] = sum(result.stats[key] for result in solves)
    if last is not first and last.stats["stop_reason"] not in ENDED:
        status = "feasible" if last.status == "stalled" else last.status
        stats["stop_reason"] = last.stats["stop_reason"]
        stats["reason"] = f"{last.stats['reason']} while it ranked the other sets of depots"
    elif any(result.status == "within_gap" for result in solves):
        status, stats["stop_reason"] = "within_gap", StopReason.GAP.value
    alternatives = tuple(
        Alternative(
            depots=tuple(_depots(instance, result)),
            objective=result.objective or 0,
            lower_bound=max(
                result.lower_bound or 0, min(first.lower_bound or 0, result.objective or 0)
            ),
            routes=result.routes,
            fleet=result.fleet,
        )
        for result in found
    )
    best = found[0] if found else first  # within a gap, a later solve may find a cheaper plan
    plan = {key: getattr(best, key) for key in ("objective", "routes", "costs", "fleet")}
    return replace(first, **plan, status=status, stats=stats, alternatives=alternatives)

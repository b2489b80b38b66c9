"""From a search to its Result, and from an earlier Result back to a search that goes on with its doubts."""

import copy
import math
import platform
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np

from bac import tolerances
from bac.errors import InputError
from bac.problem.result import OpenDesigns, Progress, Result, RuledOut, Status
from bac.search.budget import OUT_OF_TIME, Stop, StopReason
from bac.search.designs import Designs, Doubt, rows_of
from bac.search.search import Search
from bac.version import __version__
from cuts.kit.registry import BUILT_IN

UNFINISHED = (StopReason.SIGNAL, StopReason.ERROR, StopReason.RUNNING)
"""The search could have gone on."""
LIMITS: dict[StopReason, Status] = {
    StopReason.TIME_LIMIT: "time_limit",
    StopReason.NODE_LIMIT: "node_limit",
    StopReason.WORK_LIMIT: "work_limit",
}


def result_of(search: Search, stop: Stop | None) -> Result:
    """The last result, which ends the log. `stop` is what ended the search, if no proof or limit did."""
    result = result_so_far(search, stop)
    search.journal.summarise(search.progress(), result.status, result.stats["seconds"])
    return result


def result_so_far(search: Search, stop: Stop | None) -> Result:
    search = copy.copy(search)  # its tasks may still be running
    search.ledger = ledger = search.ledger.snapshot()
    now, verdict = search.progress(), ledger.incumbent.verdict if ledger.has_answer else None
    status, stop = _ending(search, now, stop)
    if status == "cutoff":
        now = now._replace(lower_bound=ledger.upper_bound)
    stats, is_proven = _stats(search, status, stop), stop.reason == StopReason.PROOF
    below = ledger.bound if is_proven else ledger.doubted_below()
    return Result(
        instance=search.instance.name,
        method=search.journal.method,
        solver=search.journal.solver.NAME if search.journal.solver else None,
        status=status,
        objective=now.objective,
        lower_bound=now.lower_bound,
        seconds=now.seconds,
        routes=verdict.routes if verdict else (),
        costs=verdict.costs if verdict else None,
        stats=stats,
        _solved=search.instance,
        fleet=(verdict.fleet if verdict else ()) if search.instance.format > 1 else None,
        problem=search.problem.statement,
        designs=() if is_proven else rows_of(search.instance, ledger.in_doubt()),
        ruled_out=RuledOut(
            below=None if below == math.inf else below, digest=search.problem.digest_with_ids
        ),
    )


def _ending(search: Search, now: Progress, stop: Stop | None) -> tuple[Status, Stop]:
    """Find the status, and why the solve stopped. A proof stands, whatever came after it."""
    ledger = search.ledger
    settled = ledger.is_finished() or ledger.bound >= ledger.cost * (1 - tolerances.OPTIMAL_GAP)
    if ledger.upper_bound < math.inf and not ledger.has_answer and settled:
        return "cutoff", Stop(StopReason.PROOF)
    if ledger.bound == math.inf:
        return "infeasible", Stop(StopReason.PROOF)
    if now.gap is not None and now.gap <= tolerances.OPTIMAL_GAP:
        return "optimal", Stop(StopReason.PROOF)
    if now.gap is not None and ledger.is_finished():
        return "within_gap", Stop(StopReason.GAP)
    stop = stop or _limit_reached(search)
    return _unproven(stop.reason, now.objective is not None, search.journal.method), stop


def _limit_reached(search: Search) -> Stop:
    if search.budget.nodes_left() <= 0:
        return Stop(StopReason.NODE_LIMIT, "it reached the node limit")
    if search.budget.work.left == 0:
        return Stop(StopReason.WORK_LIMIT, "it reached the work limit")
    if search.budget.seconds_left() == 0:
        return OUT_OF_TIME
    return Stop(StopReason.PRECISION, "its last bound falls short by the solver's tolerances")


def _unproven(reason: StopReason, has_plan: bool, method: str | None) -> Status:
    if reason in UNFINISHED:
        return "interrupted"
    if has_plan and (
        reason not in LIMITS or (method, reason) == ("heuristic", StopReason.TIME_LIMIT)
    ):
        return "feasible"
    return "stalled" if reason == StopReason.STALLED else LIMITS.get(reason, "interrupted")


@cache
def _version(library: str) -> str:
    return metadata.version(library)


def _stats(search: Search, status: Status, stop: Stop) -> dict[str, Any]:
    versions = {"bac": __version__, "python": platform.python_version()}
    versions |= {name: _version(name) for name in ("numba", "numpy", "highspy")}
    if search.journal.solver:
        versions[search.journal.solver.NAME] = search.journal.solver.version()
    stats: dict[str, Any] = {"nodes": search.budget.nodes, "seconds_to_paper_gap": None}
    stats |= {
        "work": search.budget.work.total,
        "work_by_activity": search.budget.work.by_activity(),
    }
    stats["cpu_seconds"] = search.budget.cpu_seconds()
    stats["cuts"] = {name: dict(vars(tally)) for name, tally in list(search.journal.tally.items())}
    stats |= copy.deepcopy(dict(search.journal.stats))
    stats["seconds"] = dict(search.journal.seconds)
    if tallies := list(search.journal.plan_tally.items()):
        stats["heuristics"] = {name: dict(vars(tally)) for name, tally in tallies}
    stats |= _conditions(search)
    stats["stop_reason"] = stop.reason.value
    if stop.words:
        stats["reason"] = stop.words
    elif status == "infeasible" and search.problem.is_restricted:
        evident = f": {stats['reason']}" if "reason" in stats else ""
        stats["reason"] = f"no plan keeps to the {_restrictions(search)}{evident}"
    elif status == "infeasible":
        stats.setdefault("reason", _proof_of_infeasibility(search))
    if search.instance.notes:
        stats["notes"] = list(search.instance.notes)
    history = [[round(p.seconds, 4), p.objective, p.lower_bound] for p in search.journal.history]
    return stats | {
        "history": history,
        "threads": search.options.thread_count,
        "versions": versions,
    }


def _conditions(search: Search) -> dict[str, Any]:
    """What the bound holds under or rests on, and how the search was steered. Only if given."""
    options = search.options
    chosen = {*options.chosen_cuts(pricing=False), *options.constraints}
    outside = [f for f in options.families if f not in BUILT_IN]
    if search.journal.method == "bpc" and "fell_back_to" not in search.journal.stats:
        outside = [family for family in outside if not family.needs_loads]
    plugins = [family.name for family in outside if family.required or family.name in chosen]
    given: dict[str, Any] = {
        "constraints": options.constraints,
        "open_depots": options.open_depots,
        "closed_depots": options.closed_depots,
        "plugins": list(dict.fromkeys([*search.journal.inherited_plugins, *plugins])),
        "branching_rules": [rule.name for rule in options.rules],
        "node_limit": options.node_limit,
        "work_limit": options.work_limit,
        "limit_replaced": None if search.instance.has_own_limit else True,
        "repeatable": options.repeatable or None,
        "upper_bound": options.upper_bound,
        "settings": dict(options.settings),
    }
    return {key: value for key, value in given.items() if value or value == 0}


def _restrictions(search: Search) -> str:
    fleet = ", and the number of vehicles" if search.options.vehicles else ""
    return f"constraints and fixed depots{fleet}"


def _proof_of_infeasibility(search: Search) -> str:
    """Say what the search has ruled out, where the data alone show no cause."""
    instance = search.instance
    fleet = sum(vehicle.count for vehicle in instance.vehicles)
    limits = ["their capacity"]
    if instance.max_route_distance is not None:
        limits.append(f"the route limit of {instance.max_route_distance:.10g}")
    if any(depot.capacity is not None for depot in instance.depots):
        limits.append("the depots' capacities")
    if any(depot.max_routes is not None for depot in instance.depots):
        limits.append("the depots' max_routes")
    within = f"within {' and '.join(limits)}"
    if fleet < len(instance.stations):
        return f"too few vehicles: {fleet} cannot serve every station {within}, from any depots"
    return f"no routes over the given arcs serve every station once {within}"


def resume(search: Search, earlier: Result, name: str) -> None:
    """Take over its doubts. Each plan lies in a row of them, or costs at least what it has ruled out.

    So one more doubt holds all designs under that cost. It matters only if a smaller gap is wanted now.
    """
    below = _ruled_out(search, earlier).below
    whole, rows = search.problem.all_designs(math.inf), earlier.designs or ()
    doubts = [Doubt(_designs_of(search, whole, row), row.lower_bound, row.work) for row in rows]
    search.ledger.resume([*doubts, Doubt(whole, math.inf if below is None else below)])
    search.journal.stats["resumed_from"] = [*earlier.stats.get("resumed_from", ()), name]
    search.journal.inherited_plugins = earlier.stats.get("plugins", [])


def _ruled_out(search: Search, earlier: Result) -> RuledOut:
    """Refuse a result whose bounds are not of this very problem."""
    if not (earlier.problem and earlier.ruled_out and earlier.designs is not None):
        raise InputError("it does not say which designs are ruled out; `--start` takes its plan")
    for key, value in search.problem.statement:
        if value != (other := getattr(earlier.problem, key)):
            what = (
                "its data differ" if key == "digest" else f"its {key} is {other}, and not {value}"
            )
            raise InputError(f"it is a result of another problem: {what}")
    if earlier.ruled_out.digest != search.problem.digest_with_ids:
        raise InputError("it is a result of an instance whose depots have other ids")
    return earlier.ruled_out


def _designs_of(search: Search, whole: Designs, row: OpenDesigns) -> Designs:
    ids = [depot.id for depot in search.instance.depots]
    for unknown in {*row.open, *row.may_open}.difference(ids):
        raise InputError(f"its designs name the depot {unknown!r}, which the instance lacks")
    return whole.narrowed(
        opened=np.isin(ids, row.open),
        high=whole.high * np.isin(ids, row.open + row.may_open)[:, None],
        depots=range(row.depots[0], row.depots[1] + 1),
        vehicles=range(row.vehicles[0], row.vehicles[1] + 1),
    )

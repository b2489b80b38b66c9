"""The front door: options in, method chosen, plan checked, Result out."""

from __future__ import annotations

import copy
import math
import platform
import time
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from importlib import import_module, metadata
from threading import Event, Thread
from typing import Any

from bac import tolerances
from bac.errors import (
    InputError,
    LicenceError,
    PrecisionError,
    require_choice,
)
from bac.methods.known_plan import KnownPlan
from bac.methods.options import Options
from bac.methods.scale import extremes
from bac.methods.search import Progress, Search
from bac.methods.warm_up import warm_up
from bac.plugins import Plugin, families
from bac.problem.checker import check
from bac.problem.instance import Instance
from bac.problem.plan import Plan, Route, to_plan
from bac.problem.result import Result, Status
from bac.version import __version__
from cuts.registry import BUILT_IN
from cuts.separator import Tally

METHODS = {
    "auto": "bac.methods.auto",
    "bac": "bac.methods.branch_and_cut",
    "bpc": "bac.methods.branch_price_cut",
    "compact": "bac.methods.compact",
    "heuristic": "bac.methods.heuristic",
}
TICK = 0.1
GRACE = 0.4
"""Seconds for which a method may run on after it was told to stop."""


def solve(
    instance: Instance,
    method: str = "auto",
    *,
    solver: str = "auto",
    time_limit: float | None = None,
    gap: float = 0.0,
    threads: int | None = None,
    seed: int = 0,
    cuts: Collection[str] | None = None,
    flow: str = "compiled",
    plugins: Iterable[Plugin] = (),
    start: Result | Sequence[Route] | None = None,
    debug_plan: Result | Sequence[Route] | None = None,
    log: Callable[[str], None] | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Design a distribution system for the instance.

    Nothing is printed: `log` gets a few lines, and `progress` the bounds ten times a second.
    Ctrl-C ends the search, and the result then has the status "interrupted".
    """
    started = time.perf_counter()
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance from bac.read, not {type(instance).__name__}")
    require_choice("method", method, METHODS)
    if isinstance(cuts, str):
        cuts = [name.strip() for name in cuts.split(",") if name.strip() not in ("", "none")]
    options = Options(solver, time_limit, gap, threads, seed, cuts, flow, families(plugins))
    first, known = _checked(instance, start, "start"), _checked(instance, debug_plan, "debug")
    started += warm_up(log)
    search = Search(instance, options, started, log)
    search.method = method
    search.tally = {family.name: Tally() for family in options.families if family not in BUILT_IN}
    if first:
        search.offer(first[0])
    interrupted = _supervise(search, lambda: _run(search, method, known), progress)
    return _result(search, interrupted)


def _checked(
    instance: Instance, routes: Result | Sequence[Route] | None, role: str
) -> tuple[Plan, float] | None:
    """A given plan and its cost. The figures stated in its routes may be another instance's."""
    if routes is None:
        return None
    if isinstance(routes, Result):
        routes = routes.routes
    bare = [Route(depot=r.depot, vehicle=r.vehicle, stations=r.stations) for r in routes]
    verdict = check(instance, bare)
    if verdict.costs is None:
        raise InputError(f"the {role} plan is not feasible: {verdict.faults[0]}")
    return to_plan(instance, bare), verdict.costs.total


def _run(search: Search, method: str, known: tuple[Plan, float] | None) -> None:
    presolved = search.presolved
    if known:
        search.known = KnownPlan(search.instance, *known, presolved)
    if presolved.obstacle:
        search.stats["reason"] = presolved.obstacle
        search.prove(math.inf)
        return
    if method != "compact":
        search.prove(presolved.lower_bound)
    with suppress(PrecisionError):
        _run_licensed(search, import_module(METHODS[method]).solve)
    if search.is_open() and not _ended_early(search):
        best = f", the best plan found costs {search.cost:.10g}" * bool(search.plan)
        search.stats["reason"] = (
            f"the numbers span too much for a proof: {extremes(search.instance)}{best}"
        )
        if search.options.time_limit is None:
            raise InputError(f"{search.stats['reason']}; use coarser units, or give a time limit")


def _run_licensed(search: Search, method: Callable[[Search], None]) -> None:
    """If a licence fails in mid-solve, go on with another solver if that is allowed, or stop."""
    try:
        method(search)
    except LicenceError as error:
        if search.solver is None:
            raise
        if search.options.solver == "auto":
            search.log(str(error).removesuffix("; try --solver scip"))
            search.options = replace(search.options, solver="scip")
            method(search)
        else:
            search.stats["reason"] = str(error)


def _ended_early(search: Search) -> bool:
    """Whether there is a known cause for having no proof."""
    heuristic = "heuristic" in (search.method, search.stats.get("fell_back_to"))
    return heuristic or "reason" in search.stats or search.seconds_left() <= TICK


def _supervise(
    search: Search, work: Callable[[], None], progress: Callable[[Progress], None] | None
) -> bool:
    """Run the work on its own thread, and return whether Ctrl-C was pressed.

    This thread stays free to report and to take signals. If the work is deep in a solver when it
    should stop, it is left to end by itself, and the plan and bound so far are used.
    """
    errors, ended = search.faults, Event()

    def guarded() -> None:
        try:
            work()
        except BaseException as error:
            errors.append(error)
        ended.set()

    try:
        Thread(target=guarded, name="bac-search", daemon=True).start()
        while not ended.wait(min(TICK, search.seconds_left())) and search.seconds_left() > 0:
            if progress:
                progress(search.progress())
    except KeyboardInterrupt as error:
        errors.append(error)
    finally:
        search.halt()
        try:
            ended.wait(GRACE)
        except KeyboardInterrupt as error:
            errors.append(error)
    for failure in tuple(errors):
        if not isinstance(failure, KeyboardInterrupt):
            raise failure
    return bool(errors)


def _result(search: Search, interrupted: bool) -> Result:
    with search.lock:
        now, verdict = search.progress(), search.verdict
        status = _status(search, now, interrupted)
        stats = _stats(search, status)
    return Result(
        instance=search.instance.name,
        method=search.method,
        solver=search.solver.NAME if search.solver else None,
        status=status,
        objective=now.objective,
        lower_bound=now.lower_bound,
        seconds=now.seconds,
        routes=verdict.routes if verdict else (),
        costs=verdict.costs if verdict else None,
        stats=stats,
    )


def _status(search: Search, now: Progress, interrupted: bool) -> Status:
    if search.bound == math.inf:
        return "infeasible"
    if now.gap is not None and now.gap <= tolerances.OPTIMAL_GAP:
        return "optimal"
    if now.gap is not None and search.finished():
        return "within_gap"
    if interrupted or (now.objective is None and "reason" in search.stats):
        return "interrupted"
    if now.objective is not None and (search.method == "heuristic" or search.seconds_left() > TICK):
        return "feasible"
    return "time_limit"


def _stats(search: Search, status: Status) -> dict[str, Any]:
    versions = {"bac": __version__, "python": platform.python_version()}
    versions |= {name: metadata.version(name) for name in ("numba", "numpy")}
    if search.solver:
        versions[search.solver.NAME] = search.solver.version()
    stats: dict[str, Any] = {"nodes": search.nodes, "seconds_to_paper_gap": None}
    stats["cuts"] = {name: dict(vars(tally)) for name, tally in list(search.tally.items())}
    stats |= copy.deepcopy(dict(search.stats))
    if status == "infeasible":
        stats.setdefault("reason", _proof_of_infeasibility(search))
    if search.instance.notes:
        stats["notes"] = list(search.instance.notes)
    history = [[round(p.seconds, 4), p.objective, p.lower_bound] for p in search.history]
    return stats | {
        "history": history,
        "threads": search.options.thread_count,
        "versions": versions,
    }


def _proof_of_infeasibility(search: Search) -> str:
    """The data alone show no cause, so say what the search has ruled out."""
    instance = search.instance
    fleet = sum(vehicle.count for vehicle in instance.vehicles)
    limits = ["their capacity"]
    if instance.max_route_distance is not None:
        limits.append(f"the route limit of {instance.max_route_distance:.10g}")
    if any(depot.capacity is not None for depot in instance.depots):
        limits.append("the depots' capacities")
    within = f"within {' and '.join(limits)}"
    if fleet < len(instance.stations):
        return f"too few vehicles: {fleet} cannot serve every station {within}, from any depots"
    return f"no routes over the given arcs serve every station once {within}"

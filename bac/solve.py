"""The front door: options in, method chosen, plan checked, Result out."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from bac import days
from bac.alternatives import with_alternatives
from bac.cores import without_blas_threads
from bac.errors import InputError, require_choice
from bac.formats.files import Log, forgiving, lines_to, naming
from bac.formats.native import read_result
from bac.options import Options
from bac.plugins import Plugin, load, parts, unknown_ids_as_input
from bac.problem.checker import Verdict, check
from bac.problem.fleet import FleetLimits
from bac.problem.instance import Instance
from bac.problem.plan import Route, to_plan, with_units
from bac.problem.result import Progress, Result, check_result
from bac.run import METHODS, run
from bac.search.journal import PlanTally
from bac.search.outcome import resume as resume_from
from bac.search.search import Search
from bac.search.watch import Watch
from bac.solvers import SOLVERS
from bac.solvers.interface import keeping_seat
from bac.warm_up import needed_by, warm_up
from cuts.design_hull import DesignHull
from cuts.kit.registry import BUILT_IN
from cuts.kit.separator import Tally


@keeping_seat()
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
    log: Callable[[str], None] | str | PathLike[str] | None = None,
    progress: Callable[[Progress], None] | None = None,
    node_limit: int | None = None,
    upper_bound: float | None = None,
    open_depots: Iterable[str | int] | None = None,
    closed_depots: Iterable[str | int] | None = None,
    settings: Mapping[str, Any] | None = None,
    work_limit: float | None = None,
    checkpoint: Callable[[Result], None] | None = None,
    repeatable: bool = False,
    vehicles: int | tuple[int | None, int | None] | str | None = None,
    resume: Result | str | PathLike[str] | None = None,
    best_designs: int | None = None,
    _fleet_limits: FleetLimits = FleetLimits(),  # noqa: B008
) -> Result:
    """Design a distribution system for the instance.

    Nothing is printed unless `log` is given: a function of a line, a file, or "-" for standard error.
    `progress` gets the bounds ten times a second. `checkpoint` gets a Result with the best plan every
    few seconds, and before an error is raised.
    With `repeatable`, several threads give the same plan, nodes and work each time, as one always does.
    Ctrl-C ends the search, and the result then has the status "interrupted".
    """
    started = time.perf_counter()
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance from bac.read, not {type(instance).__name__}")
    require_choice("method", method, METHODS)
    plugins = [plugins] if isinstance(plugins, str | PathLike | type) else list(plugins)
    options = Options(
        solver=solver, time_limit=time_limit, gap=gap, threads=threads, seed=seed, cuts=cuts, flow=flow,
        node_limit=node_limit, work_limit=work_limit, upper_bound=upper_bound, open_depots=open_depots,
        closed_depots=closed_depots, settings=settings, repeatable=repeatable, fleet_limits=_fleet_limits,
        vehicles=vehicles, best_designs=best_designs, **parts(plugins),
    )  # fmt: skip
    require_honoured(method, options)
    require_supported(instance, method, options)
    if debug_plan is not None:
        instance.require_one_day("a debug plan")
        instance.require_one_trip("a debug plan")
        if resume is not None:
            raise InputError("a debug plan needs a solve from the start, which is not resumed")
    with lines_to(log) as write, unknown_ids_as_input(), without_blas_threads():
        shown = progress and forgiving(progress, "the progress", write or warnings.warn)
        search = _search(instance, method, options, started, write)
        for line in idle_plugins(plugins, method, options):
            (write or warnings.warn)(line)
        walks = options.families != BUILT_IN or search.problem.is_restricted
        search.budget.started += warm_up(write, needed_by(method, walks))
        search.budget.cpu_started = time.process_time()
        if resume is not None:
            _resume(search, resume)
        if start is not None:
            _keep(search, _checked(search, start, "start"))
        known = None if debug_plan is None else _checked(search, debug_plan, "debug")
        result = _watched(search, method, shown, checkpoint, known)
        if not options.best_designs:
            return result
        if checkpoint and result.routes:
            checkpoint(result)
        return with_alternatives(
            instance,
            options,
            result,
            lambda own: _watched(_search(instance, method, own, None, write), method, shown),
        )


def _search(
    instance: Instance, method: str, options: Options, started: float | None, log: Log | None
) -> Search:
    search = Search(instance, options, started, log)
    search.journal.method = method
    search.journal.tally = {f.name: Tally() for f in options.families if f not in BUILT_IN}
    search.journal.plan_tally = {h.name: PlanTally() for h in options.heuristics}
    return search


def _watched(
    search: Search,
    method: str,
    progress: Callable[[Progress], None] | None,
    checkpoint: Callable[[Result], None] | None = None,
    known: Verdict | None = None,
) -> Result:
    """Run the method. No step may remove the `known` plan."""
    work = partial(days.solve if search.instance.days else run, search, method)
    if known:
        work = partial(run, search, method, (to_plan(search.instance, known.routes), known.cost))
    try:
        return Watch(search, progress, checkpoint).run(work)
    finally:
        search.journal.close()


def _resume(search: Search, given: Result | str | PathLike[str]) -> None:
    earlier = given if isinstance(given, Result) else read_result(Path(given))
    name = "an earlier result" if isinstance(given, Result) else Path(given).name
    with naming(f"cannot resume from {name}"):
        resume_from(search, earlier, name)
        if earlier.routes:
            check_result(search.instance, earlier)
            _keep(search, _checked(search, earlier, "resumed"))


def _keep(search: Search, verdict: Verdict) -> None:
    instance = search.instance
    search.ledger.keep(verdict, () if instance.days else to_plan(instance, verdict.routes))


def require_honoured(method: str, options: Options) -> None:
    """Refuse a control that the method cannot honour."""
    parameters = [key for key in options.settings if key.partition(".")[0] in SOLVERS]
    on_loads = set(options.constraints) & set(options.load_families)
    if on_loads and options.rules:
        raise InputError("a constraint on the loads needs the method bac, and a branching rule bpc")
    needs = {
        "a constraint on the loads": (on_loads, ("bac", "heuristic")),
        "a node limit": (options.node_limit, ("bac", "bpc", "compact")),
        "an upper bound": (options.upper_bound is not None, ("bac", "bpc", "compact")),
        "best_designs": (options.best_designs, ("bac", "bpc", "compact")),
        "a side constraint": (options.constraints, ("bac", "bpc", "heuristic")),
        "a branching rule": (options.rules, ("bpc",)),
        "a MIP solver's parameter": (parameters, ("bac", "bpc", "compact")),
        "heuristic.enabled=false": (
            options.settings.get("heuristic.enabled") is False,
            ("bac", "bpc", "compact"),
        ),
    }
    for control, (given, methods) in needs.items():
        if given and method not in ("auto", *methods):
            able = ", ".join(methods)
            raise InputError(f"the method {method} cannot honour {control}; use {able} or auto")


def idle_plugins(plugins: Iterable[Plugin], method: str, options: Options) -> Iterator[str]:
    """A line for each cut family or heuristic that was given, and that will not run."""
    given = [part for plugin in plugins for part in load(plugin)]
    for heuristic in options.chosen_heuristics if method in ("compact", "heuristic") else ():
        yield f"The plug-in {heuristic.name!r} does not run, since the method {method} shows no LP points"
    for name in options.load_families if method == "bpc" or options.rules else ():
        yield f"The plug-in {name!r} is left out, since bpc has no bikes on its arcs; use --method bac"
    for family in options.families:
        if family not in given or family.name in options.constraints:
            continue
        idle = f"The plug-in {family.name!r} does not run"
        if method in ("compact", "heuristic"):
            yield f"{idle}, since the method {method} separates no cuts"
        elif not family.required and family.name not in [
            *options.chosen_cuts(False),
            *options.left_out,
        ]:
            named = ",".join(
                [*(["default"] if options.cuts is None else options.cuts), family.name]
            )
            yield f"{idle}, since the cuts do not name it; name it, as in --cuts {named}"


def require_supported(instance: Instance, method: str, options: Options) -> None:
    if options.constraints:
        instance.require_one_day("a side constraint")
    if method not in ("auto", "bpc", "heuristic"):
        instance.require_one_trip(f"the method {method}")
    if set(options.constraints) & set(options.load_families):
        instance.require_one_trip("a constraint on the loads")
    if DesignHull.name in options.chosen_cuts(pricing=True):
        instance.require_one_trip(f"the cut family {DesignHull.name}")


def _checked(search: Search, given: Result | Sequence[Route], role: str) -> Verdict:
    """Check a given plan without the figures that it states, which may be another instance's."""
    routes = given.routes if isinstance(given, Result) else given
    instance, fewest = search.instance, search.problem.sizes.start
    routes = with_units(
        instance, [route.bare() for route in routes], 1 if instance.days else fewest
    )
    verdict = check(instance, routes)
    if instance.days and isinstance(given, Result) and sum(r.count for r in verdict.fleet) < fewest:
        verdict = check(instance, routes, given.fleet)  # it may have idle vehicles, as asked
    for fault in verdict.faults or filter(None, [search.problem.fault(verdict)]):
        raise InputError(f"the {role} plan is not feasible: {fault}")
    return verdict

import time
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

import bac
from bac import plugins
from bac.cli import model_file, signals, streams
from bac.cli.common import (
    OUTPUT_KINDS,
    Close,
    Exit,
    File,
    Flow,
    Format,
    Gap,
    MaxDistance,
    Method,
    NodeLimit,
    Open,
    Output,
    Plugins,
    Repeatable,
    Rounding,
    Seed,
    Set,
    Solver,
    Threads,
    UpperBound,
    Vehicles,
    WorkLimit,
    depots,
    load,
    pairs,
    require_same_data,
    say,
    was_signalled,
)
from bac.formats.files import Log, is_same_file, is_stream, lines_to, require_harmless, write_json
from bac.formats.native import read_result
from bac.options import Options
from bac.problem.result import Progress, Result
from bac.report.live import Display
from bac.report.plan_text import describe
from bac.report.text import printable
from bac.search.journal import VerboseLine
from bac.shipped import find_instance


def solve(
    file: File,
    method: Method = "auto",
    solver: Solver = "auto",
    time_limit: Annotated[
        float | None, Option(help="Stop after this many seconds. By default there is no limit.")
    ] = None,
    work_limit: WorkLimit = None,
    gap: Gap = 0.0,
    threads: Threads = None,
    repeatable: Repeatable = False,
    seed: Seed = 0,
    cuts: Annotated[
        str | None,
        Option(help="The cut families: a,b,..., classic, default or none. -a leaves out a."),
    ] = None,
    flow: Flow = "compiled",
    plugin: Plugins = None,
    start: Annotated[Path | None, Option(help="A result file whose plan to begin from.")] = None,
    resume: Annotated[
        Path | None, Option(help="A result file to go on from, with its plan and its bounds.")
    ] = None,
    debug_plan: Annotated[
        Path | None,
        Option(help="A result file. Stop at the first cut or reduction that removes it."),
    ] = None,
    node_limit: NodeLimit = None,
    upper_bound: UpperBound = None,
    open_: Open = None,
    close: Close = None,
    vehicles: Vehicles = None,
    best_designs: Annotated[
        int | None, Option(metavar="N", help="List the N cheapest sets of depots.")
    ] = None,
    set_: Set = None,
    log: Annotated[
        Path | None, Option(help="Write a solver's log here; - for standard error.")
    ] = None,
    max_distance: MaxDistance = None,
    format: Format = None,
    rounding: Rounding = None,
    output: Output = None,
    plot: Annotated[list[Path] | None, Option(help=OUTPUT_KINDS)] = None,
    write_model: Annotated[
        Path | None,
        Option(
            help="Write the compact model, or the root of --method bac, as .lp or .mps, and stop."
        ),
    ] = None,
    routes: Annotated[
        bool, Option("--routes", help="With several days, print each day's routes too.")
    ] = False,
    quiet: Annotated[bool, Option("--quiet", "-q", help="Print the result only.")] = False,
) -> None:
    """Find the cheapest depots, fleet and routes, and prove it."""
    started = time.perf_counter()
    to_file = log if log and str(log) != "-" else None
    in_place = [path for path in (start, resume) if path and output and is_same_file(path, output)]
    earlier = [path for path in (start, resume) if path not in in_place]
    inputs = [find_instance(file), *earlier, debug_plan, *(plugin or ())]
    require_harmless([output, to_file, write_model, *(plot or ())], inputs)
    instance = load(file, format, rounding, max_distance)
    if write_model:
        if upper_bound is not None or (method != "bac" and (open_ or close or vehicles or plugin)):
            raise bac.InputError(
                "--write-model takes no upper bound, and restrictions or plug-ins only with --method bac"
            )
        options = Options(
            solver=solver, time_limit=time_limit, cuts=cuts, families=plugins.families(plugin or ()),
            node_limit=node_limit, work_limit=work_limit, settings=pairs(set_, "--set"),
            open_depots=depots(instance, open_), closed_depots=depots(instance, close), vehicles=vehicles,
        )  # fmt: skip
        model_file.write_model(instance, method, options, write_model)
        return
    first, known = _read_plan(start, instance), _read_plan(debug_plan, instance)
    former = read_result(in_place[0]) if in_place else None
    if plot:
        from bac.report import outputs

        for path in plot:
            outputs.require_possible(instance, path)
    if time_limit is not None and time_limit > 0:  # reading the file counts
        time_limit = max(0.0, time_limit - (time.perf_counter() - started))
    with Display() as display, lines_to(to_file, display.log) as write:

        def tell(line: str) -> None:
            if write:
                write(printable(line))
            if (log and not to_file) or not (quiet or isinstance(line, VerboseLine)):
                display.log(line)

        def report(now: Progress) -> None:
            signals.poll()
            if not (quiet or (log and not to_file)):
                display.progress(now)

        result = bac.solve(
            instance,
            method,
            solver=solver,
            time_limit=time_limit,
            work_limit=work_limit,
            gap=gap,
            threads=threads,
            repeatable=repeatable,
            seed=seed,
            cuts=cuts,
            flow=flow,
            plugins=plugin or (),
            start=first,
            debug_plan=known,
            log=tell,
            progress=report,
            node_limit=node_limit,
            upper_bound=upper_bound,
            open_depots=depots(instance, open_),
            closed_depots=depots(instance, close),
            vehicles=vehicles,
            resume=resume,
            best_designs=best_designs,
            settings=pairs(set_, "--set"),
            checkpoint=_checkpoints_to(output, former, display.log),
        )
    try:
        if output and _is_worse(result, former):
            say(f"{output} is left as it was, since this solve has not improved on it")
        elif output:
            write_json(output, result.to_dict())
        if plot and not result.routes:
            say(f"There is no plan, so {', '.join(map(str, plot))} is not written")
        for path in plot if plot and result.routes else ():
            outputs.write(instance, result, path)
    finally:
        streams.show(describe(instance, result, routes), is_only_copy=output is None)
    raise typer.Exit(exit_status(result))


def _read_plan(path: Path | None, instance: bac.Instance) -> Result | None:
    """Only its routes are used, so it may have been solved under another limit or other controls."""
    if path is None:
        return None
    result = read_result(path)
    require_same_data(instance, result, path)
    return result


def _is_worse(result: Result, former: Result | None) -> bool:
    """Whether writing it over the result that it started from would lose the plan, or only a bound."""
    if former is None:
        return False
    if former.routes and not result.routes:
        return True
    is_same = (result.problem, result.objective) == (former.problem, former.objective)
    return is_same and (result.lower_bound or 0) < (former.lower_bound or 0)


def _checkpoints_to(
    path: Path | None, former: Result | None, log: Log
) -> Callable[[Result], None] | None:
    """A pipe or a device cannot be rewritten, so it gets only the last result."""
    if path is None or is_stream(path):
        return None
    complaints = set()

    def save(result: Result) -> None:
        try:
            if not _is_worse(result, former):
                write_json(path, result.to_dict())
        except bac.InputError as error:  # there may be room again later
            if str(error) not in complaints:
                complaints.add(str(error))
                log(f"The plan so far could not be saved: {error}")

    return save


def exit_status(result: Result) -> Exit:
    if was_signalled(result):
        return Exit.INTERRUPTED
    if result.status == "infeasible":
        return Exit.INFEASIBLE
    return Exit.OK if result.routes else Exit.NO_PLAN

"""`bac solve`, its `--write-model`, and the list of its settings."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import bac
from bac import plugins
from bac.cli import common
from bac.cli.arguments import (
    ALL_CONTROLS,
    OUTPUT_KINDS,
    RESTRICTIONS,
    Controls,
    File,
    Method,
    Output,
    Plugins,
    Quiet,
    Reading,
    for_instance,
    taking,
)
from bac.cli.common import Display, Exit, load, require_same_data, say, shown_on, was_signalled
from bac.errors import InputError, require_choice
from bac.formats.files import (
    Log,
    is_same_file,
    is_stream,
    lines_to,
    replacing,
    require_harmless,
    write_json,
)
from bac.formats.native import read_result
from bac.options import Options, Setting, catalogue
from bac.plugins import unknown_ids_as_input
from bac.problem.instance import Instance
from bac.problem.result import Result
from bac.report.plan_text import describe
from bac.report.text import Table, printable
from bac.search.journal import VerboseLine
from bac.shipped import find_instance
from bac.solvers.interface import Model
from cuts.kit.registry import BUILT_IN


@taking(*ALL_CONTROLS)
def solve(
    file: File,
    method: Method = "auto",
    plugin: Plugins = None,
    start: Annotated[Path | None, Option(help="A result file whose plan to begin from.")] = None,
    resume: Annotated[
        Path | None, Option(help="A result file to go on from, with its plan and its bounds.")
    ] = None,
    debug_plan: Annotated[
        Path | None,
        Option(help="A result file. Stop at the first cut or reduction that removes it."),
    ] = None,
    best_designs: Annotated[
        int | None, Option(metavar="N", help="List the N cheapest sets of depots.")
    ] = None,
    log: Annotated[
        Path | None, Option(help="Write a solver's log here; - for standard error.")
    ] = None,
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
    quiet: Quiet = False,
    *,
    reading: Reading,
    controls: Controls,
) -> None:
    """Find the cheapest depots, fleet and routes, and prove it."""
    started = time.perf_counter()
    to_file = log if log and str(log) != "-" else None
    in_place = [path for path in (start, resume) if path and output and is_same_file(path, output)]
    earlier = [path for path in (start, resume) if path not in in_place]
    inputs = [find_instance(file), *earlier, debug_plan, *(plugin or ())]
    require_harmless([output, to_file, write_model, *(plot or ())], inputs)
    instance = load(file, reading)
    controls = for_instance(controls, instance)
    if write_model:
        return _write_model(instance, method, controls, plugin or [], write_model)
    first, known = _read_plan(start, instance), _read_plan(debug_plan, instance)
    former = read_result(in_place[0]) if in_place else None
    if plot:
        from bac.report import outputs

        for path in plot:
            outputs.require_possible(instance, path)
    if (limit := controls["time_limit"]) is not None and limit > 0:  # reading the file counts
        controls["time_limit"] = max(0.0, limit - (time.perf_counter() - started))
    with Display() as display, lines_to(to_file, display.log) as write:

        def tell(line: str) -> None:
            if write:
                write(printable(line))
            if (log and not to_file) or not (quiet or isinstance(line, VerboseLine)):
                display.log(line)

        result = bac.solve(
            instance,
            method,
            **controls,
            plugins=plugin or (),
            start=first,
            resume=resume,
            debug_plan=known,
            best_designs=best_designs,
            log=tell,
            progress=shown_on(display, quiet or bool(log and not to_file)),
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
        common.show(describe(instance, result, routes), is_only_copy=output is None)
    raise typer.Exit(exit_status(result))


def _read_plan(path: Path | None, instance: bac.Instance) -> Result | None:
    """Read a result for its routes alone, so it may be of another limit or other controls."""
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


def settings(
    part: Annotated[str | None, Argument(help="Only those of this part, such as bpc.")] = None,
    all_: Annotated[bool, Option("--all", help="Also show the range of each.")] = False,
) -> None:
    """List what `--set KEY=VALUE` can change, with each default and meaning."""
    known = catalogue()
    if part:
        require_choice("part", part, dict.fromkeys(key.partition(".")[0] for key in known))
    rows = [
        [key, _shown(setting.default), *([_range(setting)] if all_ else []), setting.meaning]
        for key, setting in known.items()
        if part in (None, key.partition(".")[0])
    ]
    header = ["Key", "Default", *(["Range"] if all_ else []), "Meaning"]
    print(Table("settings", "", header, rows).text())
    print("\nThe manual's pages on the methods define these words, starting at docs/search.md.")
    print("Pricing makes about 2e7 comparisons of labels a second.")
    print("scip.NAME and gurobi.NAME set a parameter of the MIP solver.")


def _shown(value: bool | float) -> str:
    return str(value).lower() if isinstance(value, bool) else f"{value:g}"


def _range(setting: Setting) -> str:
    return "true or false" if isinstance(setting.default, bool) else setting.limits


def _write_model(
    instance: Instance, method: str, controls: Controls, files: list[Path], path: Path
) -> None:
    """Write the model to a file, which is the same whichever solver is named."""
    from bac.solvers import scip

    options = Options(**controls, families=plugins.families(files))
    is_restricted = files or any(controls[name] for name in RESTRICTIONS)
    if options.upper_bound is not None or (method != "bac" and is_restricted):
        raise InputError(
            "--write-model takes no upper bound, and restrictions or plug-ins only with --method bac"
        )
    if path.suffix not in (".lp", ".mps"):
        raise InputError(f"{path}: the name should end in .lp or .mps")
    instance.require_one_day("--write-model")
    instance.require_one_trip("--write-model")
    model, about = _root(instance, options) if method == "bac" else _compact(instance, method)
    with replacing(path) as draft:
        scip.write_model(model, draft)
    print(f"Wrote {path}: {len(model.cost)} variables, {len(model.rows)} rows. {about}")


def _compact(instance: Instance, method: str) -> tuple[Model, str]:
    from bac import compact

    other = "" if method in ("auto", "compact") else f", and not the model of --method {method}"
    return compact.build(instance)[0], f"It is the paper's compact model{other}."


def _root(instance: Instance, options: Options) -> tuple[Model, str]:
    from bac.cutlab.root import root_model
    from bac.warm_up import warm_up

    if options.node_limit not in (None, 1):
        raise InputError(
            "--write-model writes the root, so the only --node-limit that it takes is 1"
        )
    warm_up(print)
    with unknown_ids_as_input():
        model, cuts, bound = root_model(instance, options)
    added = f", with {cuts} cuts of the root" if options.node_limit else ""
    lines = [f"It is the base of bac{added}."]
    lines += ["Its LP has no solution." if bound is None else f"Its LP bound is {bound:.12g}."]
    lines += [
        "It lacks the rows that bac adds lazily, so a whole solution of it need not be a plan."
    ]
    if options.families != BUILT_IN and not options.node_limit:
        lines += ["The rows of plug-ins come only with --node-limit 1."]
    return model, "\n".join(lines)

from functools import partial
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from bac.bench.runner import record_path
from bac.cli import campaigns, common
from bac.cli.common import TABLE_KINDS, Exit, Plugins, say
from bac.errors import InputError, InternalError
from bac.formats.files import require_harmless, write_json, write_text
from bac.report.live import plain_console

SUFFIXES = (*TABLE_KINDS, ".png", ".svg", ".pdf", ".json")


def trial(
    family: Annotated[str, Argument(help="A family's name, or a file.")],
    instances: Annotated[
        list[str] | None,
        Argument(help="Instances, named as in a suite. The default set takes five minutes."),
    ] = None,
    scope: Annotated[
        str, Option(help="routing fixes each instance's depots and fleet. whole leaves them free.")
    ] = "routing",
    method: Annotated[
        str | None, Option(help="bac, bpc or auto. Default: bac, or bpc for a family over routes.")
    ] = None,
    cuts: Annotated[
        str | None,
        Option(help="The families of both sides. Default: classic, or the method's own."),
    ] = None,
    seeds: Annotated[
        int | None,
        Option(min=1, help="Run each instance in this many random orders. The default is 3."),
    ] = None,
    time_limit: Annotated[
        float | None, Option(help="Give each run at most this many seconds. The default is 20.")
    ] = None,
    records: Annotated[
        Path | None, Option(help="Keep the records in this folder, and resume from it.")
    ] = None,
    output: Annotated[
        list[Path] | None,
        Option("--output", "-o", help=f"Write the verdict as {', '.join(SUFFIXES)}. Repeatable."),
    ] = None,
    jobs: Annotated[
        int | None, Option(min=1, help="Use this many cores. The default is all of them, up to 4.")
    ] = None,
    solver: Annotated[str, Option(help="The MIP solver: scip or gurobi.")] = "scip",
    plugin: Plugins = None,
    gap: common.Gap = 0.0,
    threads: Annotated[int, Option(help="Give each run this many cores.")] = 1,
    repeatable: common.Repeatable = False,
    work_limit: common.WorkLimit = None,
    node_limit: common.NodeLimit = None,
    upper_bound: common.UpperBound = None,
    open_: common.Open = None,
    close: common.Close = None,
    vehicles: common.Vehicles = None,
    flow: common.Flow = "compiled",
    set_: common.Set = None,
    max_distance: common.MaxDistance = None,
    format: common.Format = None,
    rounding: common.Rounding = None,
) -> None:
    """Say whether a family or a heuristic helps, from paired runs with it and without it."""
    from bac.bench import trial_runs

    for path in output or ():
        if path.suffix not in SUFFIXES:
            raise InputError(f"{path}: the name should end in {', '.join(SUFFIXES)}")
    names, runs = trial_runs.paired_runs(
        family, instances or (), scope=scope, method=method, cuts=cuts, seeds=seeds, time_limit=time_limit,
        solver=solver, plugins=plugin or (), gap=gap, threads=threads, repeatable=repeatable,
        work_limit=work_limit, node_limit=node_limit, upper_bound=upper_bound, vehicles=vehicles,
        open_depots=",".join(open_ or ()), closed_depots=",".join(close or ()), flow=flow,
        settings=common.pairs(set_, "--set"), max_distance=max_distance, format=format, rounding=rounding,
    )  # fmt: skip
    inputs = [*map(Path, runs[0].settings.plugins), *(Path(run.source) for run in runs)]
    if records:
        inputs += [record_path(run, records) for run in runs]
    require_harmless(output or (), inputs)
    shown = partial(campaigns.shown, plain_console(stderr=True))
    try:
        outcome = trial_runs.conduct(names, runs, records, jobs, say, shown)
    except InternalError as error:
        for line in str(error).splitlines():
            say(f"bac: {line}")
        raise typer.Exit(Exit.INTERNAL_ERROR) from None
    table = outcome.table()
    print(table.text())
    for path in output or ():
        if path.suffix in TABLE_KINDS:
            write_text(path, TABLE_KINDS[path.suffix](table))
        elif path.suffix == ".json":
            write_json(path, outcome.to_dict())
        else:
            outcome.draw(path)

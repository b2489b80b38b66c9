from functools import partial
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from bac.bench.runner import record_path
from bac.cli import campaigns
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
    method: Annotated[str, Option(help="The method: bac, bpc or auto.")] = "bac",
    cuts: Annotated[
        str | None, Option(help="The families that both sides have. Default: the method's own.")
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
) -> None:
    """Say whether a family or a heuristic helps, from paired runs with it and without it."""
    from bac.bench import trial_runs

    for path in output or ():
        if path.suffix not in SUFFIXES:
            raise InputError(f"{path}: the name should end in {', '.join(SUFFIXES)}")
    names, runs = trial_runs.paired_runs(
        family, instances or (), method=method, cuts=cuts, seeds=seeds, time_limit=time_limit,
        solver=solver, plugins=plugin or (),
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

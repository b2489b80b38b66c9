from pathlib import Path
from typing import Annotated

import typer
from typer import Option

import bac
from bac.cli.common import (
    Exit,
    File,
    Gap,
    MaxDistance,
    Method,
    Seed,
    Solver,
    TableFile,
    Threads,
    load,
    require_outputs,
    was_signalled,
    write_table,
)
from bac.problem.fleet import FleetLimits
from bac.report import variation as study
from bac.report.live import Display
from bac.report.text import money, percent
from bac.warm_up import warm_up


def variation(
    file: File,
    output: TableFile = None,
    plot: Annotated[Path | None, Option(help="The picture: .png, .svg or .pdf.")] = None,
    method: Method = "auto",
    solver: Solver = "auto",
    time_limit: Annotated[float, Option(help="Give each solve at most this many seconds.")] = 60,
    gap: Gap = 0.0,
    threads: Threads = None,
    seed: Seed = 0,
    max_distance: MaxDistance = None,
) -> None:
    """Compare the design for all days with those for the average day and for each single day."""
    instance, rows, status = load(file, None, None, max_distance), [], Exit.OK
    require_outputs(output, plot, file)

    def solve(variant: bac.Instance, limits: FleetLimits) -> bac.Result:
        result = bac.solve(
            variant,
            method,
            solver=solver,
            time_limit=time_limit,
            gap=gap,
            threads=threads,
            seed=seed,
            _fleet_limits=limits,
        )
        if was_signalled(result):
            raise KeyboardInterrupt
        return result

    with Display() as display:
        warm_up(display.log)
        try:
            for row in study.rows(instance, solve):
                own = row.planned
                display.log(
                    f"For {row.name}: {own.status}, cost {money(own.objective)}, gap {percent(own.gap)}"
                )
                rows.append(row)
        except KeyboardInterrupt:
            status = Exit.INTERRUPTED
    if rows:
        write_table(study.tabulate(instance, rows), output)
    if rows and plot:
        study.draw(instance, rows, plot)
    raise typer.Exit(status)
